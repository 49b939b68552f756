"""Checks that one plan is another with only its spots' order changed. It uses no writer's code."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from scanpath_cli.errors import PlanError
from scanpath_cli.formats import format_named
from scanpath_cli.passes import split_passes
from scanpath_cli.plan import Difference, Layer, Plan


def verify(original: Plan, reordered: Plan) -> list[Difference]:
    """Every difference besides an allowed new order and the fields of a derived plan. Empty means safe."""
    if original.format != reordered.format:
        return [Difference("format", f"{original.format} became {reordered.format}")]
    differences = list(_spot_differences(original, reordered))
    return differences + list(format_named(original.format).differences(original, reordered))


def require_same_spots(original: Plan, reordered: Plan) -> None:
    """For comparing two orders, which may be in different formats and need not be allowed ones."""
    for difference in _spot_differences(original, reordered):
        if difference.field != "order":
            raise PlanError(f"{reordered.name}: not {original.name} in another order ({difference}). Check both paths.")


def _spot_differences(original: Plan, reordered: Plan) -> Iterator[Difference]:
    if len(original.beams) != len(reordered.beams):
        yield Difference("beams", f"{len(original.beams)} became {len(reordered.beams)}")
    for beam, other in zip(original.beams, reordered.beams, strict=False):
        if len(beam.layers) != len(other.layers):
            energies = [[layer.energy_mev for layer in side.layers] for side in (beam, other)]
            same = next((i for i, (a, b) in enumerate(zip(*energies, strict=False)) if a != b), min(map(len, energies)))
            yield Difference("layers", f"{len(beam.layers)} became {len(other.layers)}", beam.number, same + 1)
            continue
        for number, (before, after) in enumerate(zip(beam.layers, other.layers, strict=True), 1):
            if before.energy_mev != after.energy_mev:
                yield Difference("energy", f"{before.energy_mev} became {after.energy_mev}", beam.number, number)
            if found := _layer_difference(before, after):
                yield Difference(*found, beam.number, number)


def _layer_difference(before: Layer, after: Layer) -> tuple[str, str] | None:
    if len(before) != len(after):
        return "spots", f"{len(before)} became {len(after)}"
    old, new = _bits(before), _bits(after)
    if np.array_equal(old, new):
        return None
    for field, columns in (("positions", slice(2)), ("weights", slice(3))):
        if not np.array_equal(_sorted_rows(old[:, columns]), _sorted_rows(new[:, columns])):
            kept = set(map(bytes, new[:, columns]))
            lost = [index for index, row in enumerate(old[:, columns]) if bytes(row) not in kept]
            if not lost:
                return field, "repeated spots come a different number of times"
            x_mm, y_mm = before.xy_mm[lost[0]]
            return field, f"{len(lost)} differ, first that of spot {lost[0] + 1} at ({x_mm:g}, {y_mm:g}) mm"
    if before.keep_reason:
        return "order", f"changed, though it must stay: {before.keep_reason}"
    stop_starts, bounds = split_passes(before.xy_mm)
    pass_of_spot = np.searchsorted(stop_starts[bounds[:-1]], np.arange(len(before)), "right")
    # A stable sort by pass and position leaves adjacent repeats in the order that they came.
    old_order, new_order = (np.lexsort((*layer.xy_mm.T, pass_of_spot)) for layer in (before, after))
    if not np.array_equal(old[old_order], new[new_order]):
        return "order", "a spot left its rescanning pass, or its place among adjacent repeats"
    if len(split_passes(after.xy_mm)[0]) != len(stop_starts):
        return "order", "adjacent repeats were parted, or two passes now meet at one position"
    return None


def _bits(layer: Layer) -> NDArray[np.uint64]:
    return np.column_stack([layer.xy_mm, layer.weights]).view(np.uint64)


def _sorted_rows(rows: NDArray[np.uint64]) -> NDArray[np.uint64]:
    return rows[np.lexsort(rows.T)]
