"""Writes any plan's spots as scanpath's own CSV, and says what that leaves out."""

import re
from collections.abc import Iterator

import numpy as np

from scanpath_cli.formats.csv.properties import UNSTATED
from scanpath_cli.formats.stated import is_off, listing
from scanpath_cli.plan import Beam, Layer, Plan, ScanType, Unit

_Cells = dict[str, float | str]  # by heading
_METERSET_HEADINGS = {Unit.MU: "mu_per_weight", Unit.NP: "particles_per_weight"}
_ISOCENTRE_HEADINGS = ("isocentre_x_mm", "isocentre_y_mm", "isocentre_z_mm")
# What a layer that lacks one of these has in its column. Any other such cell is empty.
_DEFAULTS = {"paintings": 1, "range_shifter_mm": 0.0, "ripple_filter_mm": 0.0, "setup_id": 1, "keep_order": 0}


def spot_csv(plan: Plan) -> Iterator[bytes]:
    """Numbers read back exactly. Columns beyond the basic four appear only where the plan needs them."""
    beams = [beam for beam in plan.beams if beam.layers]
    leading = list(_leading_cells(beams))
    trailing = [cells for beam in beams for cells in _trailing_cells(beam)]
    headings = list(dict.fromkeys(heading for cells in trailing for heading in cells))
    # Scripts find the paintings straight after the weight.
    headings.sort(key=lambda heading: heading != "paintings")
    yield ",".join([*leading[0], "x_mm", "y_mm", "weight", *headings]).encode() + b"\n"

    for layer, before, after in zip(plan.layers, leading, trailing, strict=True):
        start = "".join(f"{value}," for value in before.values())
        end = "".join(f",{after.get(heading, _DEFAULTS.get(heading, ''))}" for heading in headings)
        spots = np.column_stack([layer.xy_mm, layer.weights]).tolist()
        yield "".join(f"{start}{x!r},{y!r},{weight!r}{end}\n" for x, y, weight in spots).encode()


def export_warnings(plan: Plan) -> list[str]:
    """What the plan states and `spot_csv` does not carry."""
    lost = list(dict.fromkeys(_left_out(plan)))
    warnings = []
    if lost:
        warnings.append(f"The CSV leaves out {listing(lost, most=20)}.")
    if any(layer.keep_reason for layer in plan.layers):
        warnings.append(
            "Some layers must keep their order. The keep_order column marks them, but other programs will not know it."
        )
    return warnings


def _beam_numbers(beams: list[Beam]) -> list[int]:
    """The numbers that the beams have when the CSV is read."""
    numbers = [beam.number for beam in beams]
    if len(beams) > 1 and len(set(numbers)) == len(numbers) and min(numbers) >= 0:
        return numbers
    return list(range(1, len(beams) + 1))


def _leading_cells(beams: list[Beam]) -> Iterator[_Cells]:
    """For each layer, what tells it from the others."""
    energies = [[layer.energy_mev for layer in beam.layers] for beam in beams]
    has_energies = not any(None in of_beam for of_beam in energies)
    energies_repeat = any(len(set(of_beam)) < len(of_beam) for of_beam in energies)
    for beam, beam_number in zip(beams, _beam_numbers(beams), strict=True):
        for layer_number, layer in enumerate(beam.layers, 1):
            cells: _Cells = {}
            if len(beams) > 1:
                cells["beam"] = beam_number
            if energies_repeat or not has_energies:
                cells["layer"] = layer_number
            if has_energies and layer.energy_mev is not None:
                cells["energy_mev"] = layer.energy_mev
            yield cells


def _trailing_cells(beam: Beam) -> Iterator[_Cells]:
    """For each layer, the rest of what the plan states. They are numbers, so that numeric readers can load them."""
    of_beam = _beam_cells(beam)
    setups: dict[tuple[tuple[str, str], ...], int] = {}
    for layer in beam.layers:
        isocentre, rest = _split_setup(layer)
        cells = {**_layer_cells(layer, beam), **of_beam, **isocentre}
        setup_id = setups.setdefault(rest, len(setups) + 1)
        if setup_id > 1:
            cells["setup_id"] = setup_id
        yield cells


def _layer_cells(layer: Layer, beam: Beam) -> _Cells:
    cells: _Cells = {}
    if layer.paintings > 1:
        cells["paintings"] = layer.paintings
    particle = layer.particle or beam.particle
    if particle:
        cells["atomic_number"] = particle.atomic_number or UNSTATED
        cells["mass_number"] = particle.mass_number or UNSTATED
    if layer.spot_fwhm_mm:
        cells["fwhm_x_mm"], cells["fwhm_y_mm"] = layer.spot_fwhm_mm
    if layer.energy_spread_mev:
        cells["energy_spread_mev"] = layer.energy_spread_mev
    if layer.range_shifter_mm != 0:
        cells["range_shifter_mm"] = layer.range_shifter_mm or UNSTATED
    if layer.direction.gantry_deg is not None:
        cells["gantry_deg"] = layer.direction.gantry_deg
    if layer.direction.couch_deg is not None:
        cells["couch_deg"] = layer.direction.couch_deg
    if layer.keep_reason:
        cells["keep_order"] = 1
    return cells


def _beam_cells(beam: Beam) -> _Cells:
    cells: _Cells = {}
    if beam.unit:
        cells[_METERSET_HEADINGS[beam.unit]] = beam.meterset_per_weight or UNSTATED
    for group in beam.fraction_groups[:1]:
        if group.beam_dose_gy:
            cells["effective_beam_dose_gy" if group.dose_is_effective else "beam_dose_gy"] = group.beam_dose_gy
    if beam.ripple_filter_mm != 0:
        cells["ripple_filter_mm"] = beam.ripple_filter_mm or UNSTATED
    if beam.source_distances_mm:
        cells["source_distance_x_mm"], cells["source_distance_y_mm"] = beam.source_distances_mm
    if beam.isocentre_depth_mm is not None:
        cells["isocentre_depth_mm"] = beam.isocentre_depth_mm
    # The one column of words, so it is kept for the types that change the dose.
    if beam.scan_type not in (None, ScanType.STATIONARY):
        cells["scan_type"] = str(beam.scan_type)
    return cells


def _split_setup(layer: Layer) -> tuple[_Cells, tuple[tuple[str, str], ...]]:
    """The isocentre's cells, and the rest of the direction besides its angles."""
    cells: _Cells = {}
    rest = []
    for name, value in layer.direction.other:
        numbers = re.findall(r"-?[0-9]+(?:\.[0-9]*)?(?:e[-+]?[0-9]+)?", value)
        if "isocent" in name.lower() and len(numbers) == 3:
            cells.update(zip(_ISOCENTRE_HEADINGS, map(float, numbers), strict=True))
        elif name in _ISOCENTRE_HEADINGS and numbers == [value]:
            cells[name] = value
        else:
            rest.append((name, value))
    return cells, tuple(rest)


def _left_out(plan: Plan) -> Iterator[str]:
    beams = [beam for beam in plan.beams if beam.layers]
    if len({layer.energy_mev is None for layer in plan.layers}) > 1:
        yield "all energies, since some layers have none"
    for beam in beams:
        yield from beam.devices
        if len(beam.fraction_groups) > 1:
            yield "every fraction group but the first"
        if beam.scan_type is ScanType.STATIONARY:
            yield "that dose is given only at the spots (STATIONARY)"
        if beam.unit is None and beam.meterset_per_weight:
            yield "a meterset of unknown unit"
        if beam.particle and beam.particle.atomic_number is None:
            yield f"the particle's name ({beam.particle})"
        for layer in beam.layers:
            _, rest = _split_setup(layer)
            yield from (name for name, value in rest if not is_off(value))
        if beam.patient_position not in (None, "HFS"):  # which is assumed where none is stated
            yield f"the patient position ({beam.patient_position})"
        if beam.treatment_machine:
            yield "the treatment machine"
        if beam.name:
            yield "beam names"
    if _beam_numbers(beams) != [beam.number for beam in beams]:
        yield "beam numbers"
    if len(beams) < len(plan.beams):
        yield "the beams that have no spots"
    if plan.identity:
        yield "the plan's identity"
