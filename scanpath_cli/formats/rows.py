"""What the text formats share: spots are rows, and a new order moves whole rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from scanpath_cli.errors import PlanError
from scanpath_cli.formats.checks import first_bad_spot
from scanpath_cli.plan import Difference, Floats, Order, Plan, Rewritten
from scanpath_cli.text import Decoded


@dataclass(frozen=True)
class RowSource:
    """Line ends, and rows that hold no spot, stay where they are."""

    decoded: Decoded
    rows: list[str]
    ends: list[str]
    spot_rows: list[Order]  # for each layer, an array of (spots, rows a spot) indices into `rows`

    def rewrite(self, orders: Sequence[Order], label: str | None = None) -> Rewritten:
        moved = np.concatenate([rows[order].ravel() for rows, order in zip(self.spot_rows, orders, strict=True)])
        taken_from = np.arange(len(self.rows))
        taken_from[np.sort(moved)] = moved
        lines = (self.rows[row] + end for row, end in zip(taken_from.tolist(), self.ends, strict=True))
        return Rewritten(self.decoded.encode("".join(lines)))


def check_rows(xy_mm: Floats, weights: Floats, line_numbers: Sequence[int]) -> None:
    if bad := first_bad_spot(xy_mm, weights):
        raise PlanError(f"line {line_numbers[bad[0]]}: {bad[1]}. Correct that row.")


def row_differences(original: Plan, reordered: Plan) -> Iterator[Difference]:
    """Each layer must have the same rows, and all other text must be as it was."""
    before, after = cast(RowSource, original.source), cast(RowSource, reordered.source)
    if (before.decoded.encoding, before.decoded.mark) != (after.decoded.encoding, after.decoded.mark):
        yield Difference("encoding", "differs")
    if len(before.rows) != len(after.rows):
        yield Difference("rows", f"{len(before.rows)} became {len(after.rows)}")
    else:
        if before.ends != after.ends:
            yield Difference("line ends", "differ")
        for index, (old, new) in enumerate(zip(_other_rows(before), _other_rows(after), strict=True)):
            if old != new:
                yield Difference(f"row {index + 1}", "differs, though it holds no spot")
    if len(before.spot_rows) == len(after.spot_rows):
        for index, (beam, number, layer) in enumerate(original.numbered_layers()):
            old_spots, new_spots = (_spot_texts(source, index) for source in (before, after))
            if old_spots != new_spots and (layer.keep_reason or sorted(old_spots) != sorted(new_spots)):
                yield Difference("rows", "their text differs", beam.number, number)


def _other_rows(source: RowSource) -> list[str | None]:
    rows: list[str | None] = list(source.rows)
    for layer_rows in source.spot_rows:
        for index in layer_rows.ravel().tolist():
            rows[index] = None
    return rows


def _spot_texts(source: RowSource, layer_index: int) -> list[tuple[str, ...]]:
    columns = source.spot_rows[layer_index].T.tolist()
    return list(zip(*([source.rows[row] for row in column] for column in columns), strict=True))
