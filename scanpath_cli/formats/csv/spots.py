"""The numbers of a CSV file's spots, in millimetres and MeV."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scanpath_cli import limits
from scanpath_cli.errors import PlanError
from scanpath_cli.formats.csv.columns import NUMERIC_ROLES, SCALES, Role
from scanpath_cli.formats.csv.layout import Layout
from scanpath_cli.formats.csv.numbers import decimal_mark, parse_numbers
from scanpath_cli.formats.csv.table import SpotRows
from scanpath_cli.formats.rows import check_rows
from scanpath_cli.plan import Floats

_LOWEST_LIKELY_MEV = 10.0  # a proton with less stops within 1.3 mm
_HIGHEST_LIKELY_MEV = 1000.0


@dataclass(frozen=True)
class Spots:
    xy_mm: Floats
    weights: Floats
    paintings: Floats
    energies_mev: Floats | None
    decimal: str
    warnings: list[str]

    def __len__(self) -> int:
        return len(self.weights)


def read_spots(table: SpotRows, layout: Layout, decimal: str | None) -> Spots:
    cells: dict[str, list[str]] = {}
    for role in NUMERIC_ROLES:
        place = layout.place(role)
        if place is not None:
            cells[role] = table.cells[place]
    decimal = decimal or decimal_mark(cells, table.line_numbers, layout.separator, large=[Role.WEIGHT])
    values = {name: parse_numbers(column, decimal, table.line_numbers, name) for name, column in cells.items()}
    with np.errstate(over="ignore"):
        for role, scales in SCALES.items():
            if layout.unit(role):
                values[role] *= scales[layout.unit(role)]

    ones = np.ones(len(table.spot_rows))
    xy_mm = np.column_stack([values[Role.X], values[Role.Y]])
    weights = values.get(Role.WEIGHT, ones)
    paintings = values.get(Role.PAINTINGS, ones)
    energies_mev = values.get(Role.ENERGY)
    check_rows(xy_mm, weights, table.line_numbers)
    _require(table, (paintings >= 1) & (paintings == np.floor(paintings)) & np.isfinite(paintings), Role.PAINTINGS)
    warnings = []
    if energies_mev is not None:
        _require(table, (energies_mev > 0) & np.isfinite(energies_mev), Role.ENERGY)
        if len(weights) > 2 and _ends_in_its_sum(energies_mev) and _ends_in_its_sum(weights):
            raise PlanError(f"line {table.line_numbers[-1]}: this row is the sum of those above it. Delete it.")
        _require(table, energies_mev < limits.MAX_ENERGY_MEV, Role.ENERGY)
        warnings += _energy_warnings(energies_mev)
    if Role.WEIGHT not in values:
        warnings.append("No column holds weights, so every spot counts as 1.")
    return Spots(xy_mm, weights, paintings, energies_mev, decimal, warnings)


def _ends_in_its_sum(values: Floats) -> bool:
    with np.errstate(over="ignore"):
        return bool(np.isclose(values[-1], values[:-1].sum()))


def _require(table: SpotRows, valid: NDArray[np.bool_], role: Role) -> None:
    if not valid.all():
        line_number = table.line_numbers[int(valid.argmin())]
        raise PlanError(f"line {line_number}: {role} is out of range. Check its value and unit.")


def _energy_warnings(energies_mev: Floats) -> list[str]:
    if energies_mev.min() < _LOWEST_LIKELY_MEV:
        return [
            f"An energy of {energies_mev.min():g} MeV is too low for a treatment beam. "
            "If the file is in GeV, name that column energy_gev, in its header or with --columns."
        ]
    if energies_mev.max() > _HIGHEST_LIKELY_MEV:
        return [
            f"An energy of {energies_mev.max():g} MeV is too high for a treatment beam. "
            "Check its unit, and that it is per nucleon."
        ]
    return []
