"""Checks that one plan is another with only its spots' order changed. It uses no writer's code."""

import math
from collections.abc import Iterator, Sequence, Set
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from scanpath_cli.errors import PlanError
from scanpath_cli.formats import format_named
from scanpath_cli.passes import split_passes
from scanpath_cli.plan import Beam, Difference, Layer, NDArray, Plan

# What a plan says of a delivery, by the name that people read. None stands for a value that it does not state.
_Facts = dict[str, object]
_Finding = tuple[str, str]  # a field, and how it differs
# A value that one format stores in 32 bits and another as a decimal agrees to about seven digits.
_RELATIVE_TOLERANCE = 1e-6


class Verification(NamedTuple):
    differences: list[Difference]
    notes: list[str]  # how two DICOM files differ in their encoding
    is_copy: bool  # the very same plan, unless there are differences


def verify(original: Plan, reordered: Plan) -> list[Difference]:
    """Find every difference besides an allowed new order and the fields of a derived plan.

    DICOM plans are compared by what they say, in any encoding. An element that cannot be compared is a difference.

    Parameters:
        original: the plan as it was given.
        reordered: the plan to check, read with the same options.

    Returns the differences, each with its beam, layer and field. An empty list means that it is verified.
    Raises PlanError where pydicom cannot read one of two DICOM plans.

    Example:
        for difference in verify(read_plan("plan.dcm"), read_plan("plan.optimized.dcm")):
            print(difference)
    """
    return compare_plans(original, reordered).differences


def compare_plans(original: Plan, reordered: Plan) -> Verification:
    """What `verify` finds, with what it lets pass."""
    if not original.format == reordered.format == "dicom":
        return Verification(verify_as_written(original, reordered), [], original.data == reordered.data)
    from scanpath_cli.formats.dicom.compare import compare_contents, is_copy

    contents = compare_contents(original, reordered)
    differences = [*_spot_differences(original, reordered, contents.settled_reasons), *contents.differences]
    return Verification(differences, contents.notes, is_copy(original, reordered))


def verify_as_written(original: Plan, written: Plan) -> list[Difference]:
    """As `verify`, for scanpath's own output: a new encoding is a difference too."""
    if original.format != written.format:
        return [Difference("format", f"{original.format} became {written.format}")]
    return [*_spot_differences(original, written), *format_named(original.format).differences(original, written)]


def _spot_differences(original: Plan, reordered: Plan, settled_reasons: Set[str] = frozenset()) -> Iterator[Difference]:
    yield from _count_differences(original.beams, reordered.beams)
    for beam, _, number, before, after in _layer_pairs(original.beams, reordered.beams):
        if before.energy_mev != after.energy_mev:
            yield Difference("energy", f"{before.energy_mev} became {after.energy_mev}", beam.number, number)
        if before.keep_reason in settled_reasons:
            before = replace(before, keep_reason=after.keep_reason)
        if finding := _spot_finding(before, after) or _order_finding(before, after):
            yield Difference(*finding, beam.number, number)


def require_same_spots(original: Plan, reordered: Plan) -> None:
    """Raise PlanError unless the two plans are one delivery in all but the order within each layer.

    The order need not be an allowed one. Of two plans in different formats, only what both state is compared.
    """
    if original.identity and reordered.identity and original.identity.patient_id != reordered.identity.patient_id:
        raise PlanError(
            f"{reordered.name}: not {original.name} in another order (its PatientID differs). "
            "The two must be one patient's plan: check both paths."
        )
    # Not every format can hold a beam without spots.
    beams = [beam for beam in original.beams if beam.layers]
    others = [beam for beam in reordered.beams if beam.layers]
    same_format = original.format == reordered.format
    for difference in chain(_count_differences(beams, others), _delivery_differences(beams, others, same_format)):
        raise PlanError(
            f"{reordered.name}: not {original.name} in another order ({difference}). "
            "The two must be the same delivery in all but the order of spots: check both paths."
        )


def _count_differences(beams: Sequence[Beam], others: Sequence[Beam]) -> Iterator[Difference]:
    if len(beams) != len(others):
        yield Difference("beams", f"{len(beams)} became {len(others)}")
    for beam, other in zip(beams, others, strict=False):
        if len(beam.layers) != len(other.layers):
            detail = f"{len(beam.layers)} became {len(other.layers)}"
            yield Difference("layers", detail, beam.number, _first_unmatched_layer(beam, other))


def _first_unmatched_layer(beam: Beam, other: Beam) -> int:
    number = 1
    for before, after in zip(beam.layers, other.layers, strict=False):
        if before.energy_mev != after.energy_mev:
            break
        number += 1
    return number


def _layer_pairs(beams: Sequence[Beam], others: Sequence[Beam]) -> Iterator[tuple[Beam, Beam, int, Layer, Layer]]:
    """Both beams, the layer's number and both layers, wherever two beams have equally many."""
    for beam, other in zip(beams, others, strict=False):
        if len(beam.layers) == len(other.layers):
            for index, layer in enumerate(beam.layers):
                yield beam, other, index + 1, layer, other.layers[index]


def _spot_finding(before: Layer, after: Layer) -> _Finding | None:
    """How two layers differ as sets of spots."""
    if len(before) != len(after):
        return "spots", f"{len(before)} became {len(after)}"
    old, new = _bits(before), _bits(after)
    if _same_rows(old, new):
        return None
    field = "weights"
    if not _same_rows(old[:, :2], new[:, :2]):
        field, old, new = "positions", old[:, :2], new[:, :2]
    kept = set(map(bytes, new))
    lost = [index for index, row in enumerate(old) if bytes(row) not in kept]
    if not lost:
        return field, "repeated spots come a different number of times"
    x_mm, y_mm = before.xy_mm[lost[0]]
    return field, f"{len(lost)} differ, first that of spot {lost[0] + 1} at ({x_mm:g}, {y_mm:g}) mm"


def _order_finding(before: Layer, after: Layer) -> _Finding | None:
    """Why the same spots may not come in this order."""
    old, new = _bits(before), _bits(after)
    if np.array_equal(old, new):
        return None
    if before.keep_reason:
        return "order", f"changed, though it must stay: {before.keep_reason}"
    stop_starts, bounds = split_passes(before.xy_mm)
    if bounds == [0, len(before)]:  # one pass with no repeats, in which any order will do
        return None
    pass_of_spot = np.searchsorted(stop_starts[bounds[:-1]], np.arange(len(before)), "right")
    # A stable sort by pass and position leaves adjacent repeats in the order that they came.
    old_order, new_order = (np.lexsort((*layer.xy_mm.T, pass_of_spot)) for layer in (before, after))
    if not np.array_equal(old[old_order], new[new_order]):
        return "order", "a spot left its rescanning pass, or its place among adjacent repeats"
    # Parting one stop and joining two others would leave the count as it is, so the stops themselves are compared.
    if _stops(before) != _stops(after):
        return "order", "adjacent repeats were parted, or two passes now meet at one position"
    return None


def _stops(layer: Layer) -> list[tuple[float, float, int]]:
    """The position and number of spots of each run of adjacent repeats, sorted."""
    starts, _ = split_passes(layer.xy_mm)
    sizes = np.diff(starts, append=len(layer))
    x_mm, y_mm = layer.xy_mm[starts].T
    return sorted(zip(x_mm.tolist(), y_mm.tolist(), sizes.tolist(), strict=True))


def _bits(layer: Layer) -> NDArray[np.uint64]:
    """A row of x, y and weight for each spot."""
    return np.concatenate([layer.xy_mm, layer.weights[:, None]], axis=1).view(np.uint64)


def _same_rows(old: NDArray[np.uint64], new: NDArray[np.uint64]) -> bool:
    """In any order."""
    return np.array_equal(old[np.lexsort(old.T)], new[np.lexsort(new.T)])


def _delivery_differences(beams: Sequence[Beam], others: Sequence[Beam], same_format: bool) -> Iterator[Difference]:
    # Layers first: another weight also changes the meterset per weight, and is the cause to name.
    for beam, other, number, before, after in _layer_pairs(beams, others):
        if finding := _spot_finding(before, after):
            yield Difference(*finding, beam.number, number)
        facts = _layer_facts(beam, before, same_format), _layer_facts(other, after, same_format)
        for finding in _fact_findings(*facts, same_format):
            yield Difference(*finding, beam.number, number)
    for beam, other in zip(beams, others, strict=False):
        for finding in _fact_findings(_beam_facts(beam, same_format), _beam_facts(other, same_format), same_format):
            yield Difference(*finding, beam.number)


def _layer_facts(beam: Beam, layer: Layer, same_format: bool) -> _Facts:
    fwhm_x_mm, fwhm_y_mm = layer.spot_fwhm_mm or (None, None)
    facts: _Facts = {
        "energy": layer.energy_mev,
        "energy spread": layer.energy_spread_mev,
        "particle": layer.particle or beam.particle,
        "paintings": layer.paintings,
        "spot size in x": fwhm_x_mm,
        "spot size in y": fwhm_y_mm,
        "range shifter": _thickness(layer.range_shifter_mm, same_format),
        "gantry angle": layer.direction.gantry_deg,
        "couch angle": layer.direction.couch_deg,
    }
    if same_format:
        # Each format has its own names for these.
        facts = dict(layer.direction.other) | facts
    return facts


def _beam_facts(beam: Beam, same_format: bool) -> _Facts:
    source_x_mm, source_y_mm = beam.source_distances_mm or (None, None)
    facts: _Facts = {
        "meterset unit": beam.unit,
        "meterset per weight": beam.meterset_per_weight,
        "scan type": beam.scan_type,
        "source distance in x": source_x_mm,
        "source distance in y": source_y_mm,
        "isocentre depth": beam.isocentre_depth_mm,
        "ripple filter": _thickness(beam.ripple_filter_mm, same_format),
    }
    if same_format:
        facts["treatment machine"] = beam.treatment_machine
        facts["patient position"] = beam.patient_position
        facts["devices"] = ", ".join(sorted(beam.devices)) or "none"
        facts["fraction groups"] = ", ".join(str(group.number) for group in beam.fraction_groups) or "none"
    for group in beam.fraction_groups:
        facts[f"meterset per weight in fraction group {group.number}"] = group.meterset_per_weight
        facts[f"beam dose in fraction group {group.number}"] = group.beam_dose_gy
        if group.beam_dose_gy is not None:
            kind = "effective" if group.dose_is_effective else "physical"
            facts[f"dose type in fraction group {group.number}"] = kind
    return facts


def _thickness(thickness_mm: float | None, same_format: bool) -> float | None:
    """A format with no word for a device reads as 0 mm, so across formats that states nothing."""
    if thickness_mm == 0 and not same_format:
        return None
    return thickness_mm


def _fact_findings(before: _Facts, after: _Facts, same_format: bool) -> Iterator[_Finding]:
    for name in before | after:
        old, new = before.get(name), after.get(name)
        both_state_it = old is not None and new is not None
        if (same_format or both_state_it) and not _agree(old, new):
            yield name, f"{_in_words(old)} became {_in_words(new)}"


def _agree(old: object, new: object) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=_RELATIVE_TOLERANCE)
    return old == new


def _in_words(value: object) -> str:
    if value is None:
        return "unstated"
    return f"{value:.7g}" if isinstance(value, float) else str(value)
