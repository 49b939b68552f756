"""Builds the beams and layers of a CSV file."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from scanpath_cli.formats.csv.advice import FEWEST_PARTICLES
from scanpath_cli.formats.csv.cells import SEPARATORS, is_comment
from scanpath_cli.formats.csv.columns import DOSE_GY, SIZE_ROLES, Role
from scanpath_cli.formats.csv.headings import ENERGY_MEV, LENGTH_MM, split_factor
from scanpath_cli.formats.csv.layers import Grouping, Indices
from scanpath_cli.formats.csv.layout import Layout
from scanpath_cli.formats.csv.numbers import optional_number
from scanpath_cli.formats.csv.properties import Properties
from scanpath_cli.formats.csv.spots import Spots
from scanpath_cli.formats.stated import adds_up, direction_of
from scanpath_cli.particles import PROTON, Particle
from scanpath_cli.plan import Beam, Direction, FractionGroup, Layer, ScanType, Unit

_NO_UNIT = {"": 1.0}
# Patterns for the whole of a squeezed unit, with the meterset's unit and how much of it a weight of 1 is.
_WEIGHT_UNITS = {
    r"mus?|monitorunits?": (Unit.MU, 1.0),
    r"gp|gigaprotons?": (Unit.NP, 1e9),
    r"np|(n|no|num|number)?(of)?(primary)?(particles?|protons?|ions?|primaries)(count|number)?": (Unit.NP, 1.0),
}
_RELATIVE = re.compile(r"|1|au|arb(itrary)?(u|units?)?|rel(ative)?(units?|weight)?|norm(ali[sz]ed)?|percent|none")
_PADDING = "".join(SEPARATORS) + '"'  # what a spreadsheet leaves around a value


@dataclass(frozen=True)
class Preamble:
    """The `# key value` comments above the header, in which Astroid and dicomexport describe a beam."""

    beam_name: str
    direction: Direction
    warnings: list[str]


def read_preamble(lines: list[str], spots: Spots) -> Preamble:
    values = {}
    for line in lines:
        if line.lstrip(_PADDING).startswith("#"):
            key, _, value = line.strip(_PADDING + "#").replace("\t", " ").partition(" ")
            values[key.lower().rstrip(":")] = value.strip(_PADDING)

    def number(key: str) -> float | None:
        return optional_number(values.get(key, ""), spots.decimal)

    warnings = []
    rows_key = "rows_total" if "rows_total" in values else "spots"
    rows, gigaprotons = number(rows_key), number("gigaproton_total")
    if rows is not None and rows != len(spots):
        warnings.append(
            f"The header's {rows_key} states {rows:g} rows, but {len(spots)} follow. Check that the file is whole."
        )
    elif gigaprotons is not None and not adds_up(gigaprotons, spots.weights.sum()):
        warnings.append(
            f"gigaproton_total states {gigaprotons:g}, but the rows sum to {spots.weights.sum():g}. Check the file."
        )
    direction = direction_of(number("gantry"), number("couch_rotation"))
    return Preamble(values.get("beam_name", values.get("fieldname", ""))[:64], direction, warnings)


class BeamBuilder:
    """Warnings are left in `properties`."""

    def __init__(self, layout: Layout, spots: Spots, properties: Properties, preamble: Preamble) -> None:
        self._layout, self._spots, self._properties, self._preamble = layout, spots, properties, preamble
        self._weight_factor, self._weight_unit = split_factor(layout.unit(Role.WEIGHT))
        if not layout.unit(Role.WEIGHT) and _is_sobp(layout):
            if spots.weights.max() >= FEWEST_PARTICLES:
                self._weight_unit = "particles"
            else:
                properties.warn("The weights are too small to be particle numbers, so they are taken as relative.")
        self._weight_meterset = _meterset_of(self._weight_unit)
        if not (self._weight_meterset or _RELATIVE.fullmatch(self._weight_unit)):
            properties.warn(
                f"The unit of {layout.title(layout.places(Role.WEIGHT)[0])} is not understood, so the weights are "
                "taken as relative. If they are MU or particles, name that column mu or np."
            )

    def beams(self, grouping: Grouping) -> list[Beam]:
        by_beam = groupby(grouping.layers, lambda spots: int(grouping.beam_ids[spots[0]]))
        beams = [self._beam(beam_id, list(layers)) for beam_id, layers in by_beam]
        lone = [beam for beam in beams if sum(map(len, beam.layers)) == 1]
        if lone and len(beams) > 1:
            self._properties.warn(
                f"Beam {lone[0].number} has only one spot. Check that its name is spelt like the others."
            )
        return beams

    def _beam(self, beam_id: int, layer_spots: list[Indices]) -> Beam:
        properties = self._properties
        layers = self._layers(layer_spots)
        particle = None
        if len({layer.particle for layer in layers}) == 1:
            particle = layers[0].particle
            layers = [replace(layer, particle=None) for layer in layers]

        spots = np.concatenate(layer_spots)
        number, name = beam_id + 1, properties.text(Role.BEAM, spots)
        if re.fullmatch("[0-9]{1,9}", name):
            number, name = int(name), ""
        unit, meterset_per_weight = self._meterset(spots)
        filters_mm = {properties.thickness_mm(Role.RIPPLE_FILTER, layer) for layer in layer_spots}
        source_x_mm = self._of_beam(Role.SOURCE_DISTANCE_X, spots, LENGTH_MM)
        source_y_mm = self._of_beam(Role.SOURCE_DISTANCE_Y, spots, LENGTH_MM)
        return Beam(
            number,
            tuple(layers),
            name or self._preamble.beam_name,
            particle=particle,
            unit=unit,
            meterset_per_weight=meterset_per_weight,
            scan_type=_scan_type(properties.text(Role.SCAN_TYPE, layer) for layer in layer_spots),
            fraction_groups=self._fraction_groups(spots, meterset_per_weight),
            ripple_filter_mm=filters_mm.pop() if len(filters_mm) == 1 else None,
            devices=tuple(dict.fromkeys(device for layer in layer_spots for device in properties.devices(layer))),
            source_distances_mm=(source_x_mm, source_y_mm) if source_x_mm and source_y_mm else None,
            isocentre_depth_mm=properties.number(Role.ISOCENTRE_DEPTH, spots, LENGTH_MM),
        )

    def _layers(self, layer_spots: list[Indices]) -> list[Layer]:
        properties = self._properties
        layers = []
        direction = self._preamble.direction
        for spots in layer_spots:
            direction = properties.direction(spots, direction)
            weights = self._spots.weights[spots]
            layers.append(
                Layer(
                    self._energy_mev(spots),
                    self._spots.xy_mm[spots],
                    weights,
                    paintings=int(self._spots.paintings[spots[0]]),
                    spot_fwhm_mm=properties.spot_fwhm_mm(spots),
                    range_shifter_mm=properties.thickness_mm(Role.SHIFTER, spots),
                    keep_reason=properties.keep_reason(spots, has_zero_weight=not weights.all()),
                    particle=self._particle(spots),
                    direction=direction,
                    energy_spread_mev=properties.energy_spread_mev(spots),
                )
            )
        return layers

    def _energy_mev(self, spots: Indices) -> float | None:
        if self._spots.energies_mev is None:
            return None
        energy_mev = float(self._spots.energies_mev[spots[0]])
        if ENERGY_MEV.get(self._layout.unit(Role.ENERGY), 1) == 1:
            return energy_mev
        # Rounded, so that 0.1505 GeV is 150.5 MeV exactly.
        return float(f"{energy_mev:.15g}")

    def _particle(self, spots: Indices) -> Particle | None:
        stated = self._properties.particle(spots)
        if stated is None and self._weight_meterset and re.search("^gp|proton", self._weight_unit):
            return PROTON
        return stated

    def _meterset(self, spots: Indices) -> tuple[Unit | None, float | None]:
        """The unit of a beam's meterset, and how much of it a weight of 1 is."""
        for role, unit in ((Role.MU_PER_WEIGHT, Unit.MU), (Role.PARTICLES_PER_WEIGHT, Unit.NP)):
            if self._properties.text(role, spots):
                return unit, self._of_beam(role, spots, _NO_UNIT)
        if self._weight_meterset is None:
            return None, None
        unit, scale = self._weight_meterset
        return unit, scale * self._weight_factor

    def _fraction_groups(self, spots: Indices, meterset_per_weight: float | None) -> tuple[FractionGroup, ...]:
        for role in (Role.BEAM_DOSE, Role.EFFECTIVE_BEAM_DOSE):
            dose_gy = self._of_beam(role, spots, DOSE_GY)
            if dose_gy:
                return (FractionGroup(1, meterset_per_weight, dose_gy, role is Role.EFFECTIVE_BEAM_DOSE),)
        return ()

    def _of_beam(self, role: Role, spots: Indices, scales: Mapping[str, float]) -> float | None:
        """A value that holds for a whole beam. A mean of differing ones would be a guess."""
        if self._properties.differs(role, spots):
            self._properties.warn(f"The {role} differs within a beam, so it is not used. Give each beam one value.")
            return None
        return self._properties.positive(role, spots, scales)


def _meterset_of(weight_unit: str) -> tuple[Unit, float] | None:
    for pattern, meterset in _WEIGHT_UNITS.items():
        if re.fullmatch(f"({pattern})((per)?(spot|fraction|fx))?", weight_unit):
            return meterset
    return None


def _is_sobp(layout: Layout) -> bool:
    """A sobp.dat counts particles, though its header may only say WEIGHT."""
    return (
        is_comment(layout.header_line or "")
        and layout.unit(Role.ENERGY).startswith("gev")
        and layout.unit(Role.X) == "cm"
        and bool(layout.places(*SIZE_ROLES))
    )


def _scan_type(cells: Iterable[str]) -> ScanType | None:
    names = {cell.upper() for cell in cells}
    return next((scan_type for scan_type in ScanType if names == {scan_type.value}), None)
