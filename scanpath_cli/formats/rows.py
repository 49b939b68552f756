"""What the text formats share: spots are rows, and a new order moves whole rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from scanpath_cli import text
from scanpath_cli.errors import PlanError
from scanpath_cli.formats.checks import first_bad_spot
from scanpath_cli.plan import Difference, Floats, Order, Plan, Rewritten


@dataclass(frozen=True)
class RowSource:
    """A text file as rows. Line ends, and rows that hold no spot, stay where they are."""

    decoded: text.Decoded
    rows: list[str]
    ends: list[str]
    spot_rows: list[Order]  # for each layer, an array of (spots, rows a spot) indices into `rows`
    # By layer index, the same for a second list of the layer's spots that follows it and takes the same order.
    closing_rows: dict[int, Order] = field(default_factory=dict)

    def rewrite(self, orders: Sequence[Order], label: str | None = None) -> Rewritten:
        """The spots' rows fill the places that spots had, layer by layer, which also gathers scattered rows."""
        in_new_order = []
        for layer_index, order in zip(range(len(self.spot_rows)), orders, strict=True):
            in_new_order += [rows[order].ravel() for rows in self.spot_lists(layer_index)]
        taken_from = np.arange(len(self.rows))
        if in_new_order:
            moved = np.concatenate(in_new_order)
            taken_from[np.sort(moved)] = moved
        lines = (self.rows[row] + end for row, end in zip(taken_from.tolist(), self.ends, strict=True))
        return Rewritten(self.decoded.encode("".join(lines)))

    def spot_lists(self, layer_index: int) -> list[Order]:
        if layer_index in self.closing_rows:
            return [self.spot_rows[layer_index], self.closing_rows[layer_index]]
        return [self.spot_rows[layer_index]]

    def place(self, row: int) -> str:
        """How a message names a row."""
        return f"row {row + 1}"


def check_rows(xy_mm: Floats, weights: Floats, line_numbers: Sequence[int]) -> None:
    bad = first_bad_spot(xy_mm, weights)
    if bad:
        index, cause = bad
        raise PlanError(f"line {line_numbers[index]}: {cause}. Correct that row.")


def parse_spots(rows: Sequence[Sequence[str]], line_numbers: Sequence[int], weight_name: str) -> tuple[Floats, Floats]:
    """The positions and weights in rows that start with x, y and a weight. Raises PlanError for a bad one."""
    names = ("x", "y", weight_name)
    values = np.empty((len(rows), 3))
    for index, (words, line_number) in enumerate(zip(rows, line_numbers, strict=True)):
        values[index] = [text.number(word, line_number, name) for word, name in zip(words[:3], names, strict=True)]
    xy_mm, weights = values[:, :2], values[:, 2]
    check_rows(xy_mm, weights, line_numbers)
    return xy_mm, weights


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
        for row, (old, new) in enumerate(zip(_other_rows(before), _other_rows(after), strict=True)):
            if old != new:
                yield Difference(before.place(row), "differs, though it holds no spot")
    if len(before.spot_rows) != len(after.spot_rows):
        return
    for layer_index, (beam, number, layer) in enumerate(original.numbered_layers()):
        old_spots, new_spots = _spot_texts(before, layer_index), _spot_texts(after, layer_index)
        if not layer.keep_reason:
            old_spots.sort()
            new_spots.sort()
        if old_spots != new_spots:
            yield Difference("rows", "their text differs", beam.number, number)


def _other_rows(source: RowSource) -> list[str | None]:
    """The rows, with None for those of spots."""
    rows: list[str | None] = list(source.rows)
    for layer_rows in (*source.spot_rows, *source.closing_rows.values()):
        for row in layer_rows.ravel().tolist():
            rows[row] = None
    return rows


def _spot_texts(source: RowSource, layer_index: int) -> list[tuple[str, ...]]:
    """For each spot, the text of all its rows."""
    columns = np.hstack(source.spot_lists(layer_index)).T.tolist()
    texts = [[source.rows[row] for row in column] for column in columns]
    return list(zip(*texts, strict=True))
