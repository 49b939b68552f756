"""Reads what a CSV file's further columns state of a layer: its direction, spot size, particle and devices.

No such column stops a file from being reordered. One that cannot be understood is left out, with a warning.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping

from scanpath_cli.errors import OptionError
from scanpath_cli.formats.csv.columns import ANGLE_DEG, Role, isocentre_axis
from scanpath_cli.formats.csv.headings import ENERGY_MEV, LENGTH_MM, scaled, squeezed
from scanpath_cli.formats.csv.layers import Indices, setting_key
from scanpath_cli.formats.csv.layout import Layout
from scanpath_cli.formats.csv.numbers import optional_number
from scanpath_cli.formats.csv.table import SpotRows
from scanpath_cli.formats.stated import FWHM_PER_SIGMA, direction_of, is_off
from scanpath_cli.particles import Particle
from scanpath_cli.plan import Direction

UNSTATED = "nan"  # the cell for a value that exists but is not known, such as a range shifter's thickness


class Properties:
    """Each method takes the spots of one layer, or of one beam for what holds for a beam."""

    def __init__(self, table: SpotRows, layout: Layout, decimal: str) -> None:
        self._cells, self._layout, self._decimal = table.cells, layout, decimal
        self._places = {role: layout.places(role) for role in Role}
        self._warnings: dict[str, None] = {}

    @property
    def warnings(self) -> list[str]:
        return list(self._warnings)

    def warn(self, warning: str) -> None:
        """Each warning is given once, however many layers it holds for."""
        self._warnings[warning] = None

    def text(self, role: Role, spots: Indices) -> str:
        """The first spot's cell; empty if the file has no such column."""
        places = self._places[role]
        return self._cells[places[0]][spots[0]] if places else ""

    def differs(self, role: Role, spots: Indices) -> bool:
        places = self._places[role]
        if not places:
            return False
        cells = {self._cells[places[0]][spot] for spot in spots.tolist()}
        return len({setting_key(cell, self._decimal) for cell in cells}) > 1

    def number(self, role: Role, spots: Indices, scales: Mapping[str, float]) -> float | None:
        """In the unit whose scale is 1."""
        places = self._places[role]
        return self._number_at(places[0], spots, scales) if places else None

    def positive(self, role: Role, spots: Indices, scales: Mapping[str, float]) -> float | None:
        value = self.number(role, spots, scales)
        if value is None or value == 0:
            return None
        if not 1e-30 < value < 1e30:
            self._leave_out(self._places[role][0], "has a value out of range")
            return None
        return value

    def direction(self, spots: Indices, before: Direction) -> Direction:
        """An empty cell means "as before"."""
        other = dict(before.other)
        angles_deg = []
        for role, before_deg in ((Role.GANTRY, before.gantry_deg), (Role.COUCH, before.couch_deg)):
            angle_deg = self.number(role, spots, ANGLE_DEG)
            if not self.text(role, spots):
                angle_deg = before_deg
            angles_deg.append(angle_deg)
        places = self._places[Role.SETUP] + self._places[Role.GANTRY][1:] + self._places[Role.COUCH][1:]
        # An angle that is not understood still tells two directions apart.
        for role, angle_deg in zip((Role.GANTRY, Role.COUCH), angles_deg, strict=True):
            if angle_deg is None:
                places += self._places[role][:1]
        other.update(self._setup(place, spots) for place in places if self._cells[place][spots[0]])
        return direction_of(angles_deg[0], angles_deg[1], other.items())

    def spot_fwhm_mm(self, spots: Indices) -> tuple[float, float] | None:
        x_mm = self._size_mm(spots, Role.FWHM_X, Role.SIGMA_X)
        y_mm = self._size_mm(spots, Role.FWHM_Y, Role.SIGMA_Y)
        both_mm = self._size_mm(spots, Role.FWHM, Role.SIGMA)
        x_mm, y_mm = x_mm or both_mm or y_mm, y_mm or both_mm or x_mm
        if x_mm and y_mm:
            return x_mm, y_mm
        return self._plain_size_mm(spots)

    def energy_spread_mev(self, spots: Indices) -> float | None:
        scales = {**ENERGY_MEV, "": ENERGY_MEV.get(self._layout.unit(Role.ENERGY), 1.0)}
        return self.positive(Role.ENERGY_SPREAD, spots, scales)

    def thickness_mm(self, role: Role, spots: Indices) -> float | None:
        """Of a range shifter or ripple filter: 0 if it is out, None if it is in but has no stated thickness."""
        settings, thicknesses_mm = [], []
        for place in self._places[role]:
            column, cell = self._layout.columns[place], self._cells[place][spots[0]]
            if column.unit not in LENGTH_MM and not squeezed(column.heading).endswith("wet"):
                settings.append(cell)
            elif is_off(cell):
                thicknesses_mm.append(0.0)
            else:
                thickness_mm = self._number_at(place, spots, {**LENGTH_MM, "": 1.0})
                if thickness_mm is None:
                    return None
                thicknesses_mm.append(thickness_mm)
        if any(setting.lower() == "out" for setting in settings):
            return 0.0
        if any(thicknesses_mm):
            return sum(thicknesses_mm)
        return 0.0 if all(map(is_off, settings)) else None

    def devices(self, spots: Indices) -> list[str]:
        places = [place for place in self._places[Role.DEVICE] if not is_off(self._cells[place][spots[0]])]
        return [f"the device in {self._layout.title(place)}" for place in places]

    def particle(self, spots: Indices) -> Particle | None:
        name = self.text(Role.PARTICLE, spots)
        if self.text(Role.ATOMIC_NUMBER, spots) or self.text(Role.MASS_NUMBER, spots):
            numbers = [self.positive(role, spots, {"": 1.0}) for role in (Role.ATOMIC_NUMBER, Role.MASS_NUMBER)]
            atomic_number, mass_number = (round(number) if number else None for number in numbers)
            return Particle.of(atomic_number, mass_number)
        if not name:
            return None
        try:
            return Particle.named(name)
        except OptionError:
            if name.lower() in ("ion", "ions"):
                return Particle.of(None, None)
            self._leave_out(self._places[Role.PARTICLE][0], "names no known particle")
            return None

    def keep_reason(self, spots: Indices, has_zero_weight: bool) -> str | None:
        scan_type = self.text(Role.SCAN_TYPE, spots).lower()
        if re.match("line|mixed|continuous", scan_type):
            return "weight is given along the moves between spots (its scan type)"
        if scan_type == "leaping" and has_zero_weight:
            return "in LEAPING mode a zero weight turns the beam off on the way to that spot"
        if not is_off(self.text(Role.KEEP_ORDER, spots)):
            return "its keep_order column says so"
        return None

    def _setup(self, place: int, spots: Indices) -> tuple[str, str]:
        """A name and a value for `Direction.other`. The isocentre has one name and unit, however it is headed."""
        column = self._layout.columns[place]
        axis = isocentre_axis(column)
        position_mm = self._number_at(place, spots, {**LENGTH_MM, "": 1.0}) if axis else None
        if position_mm is not None:
            return f"isocentre_{axis}_mm", str(position_mm)
        return column.heading, str(setting_key(self._cells[place][spots[0]], self._decimal))

    def _size_mm(self, spots: Indices, fwhm: Role, sigma: Role) -> float | None:
        for role, factor in ((fwhm, 1.0), (sigma, FWHM_PER_SIGMA)):
            size_mm = self.positive(role, spots, self._size_scales(role))
            if size_mm:
                return factor * size_mm
        return None

    def _plain_size_mm(self, spots: Indices) -> tuple[float, float] | None:
        places = self._places[Role.SPOT_SIZE]
        if not places:
            return None
        scales = self._size_scales(Role.SPOT_SIZE)
        x_mm, y_mm = (self._number_at(place, spots, scales) for place in (places[0], places[-1]))
        if not (x_mm and y_mm and min(x_mm, y_mm) > 0):
            return None
        self.warn(f"{self._layout.title(places[0])} is taken as a FWHM. If it is a sigma, name it so.")
        return x_mm, y_mm

    def _size_scales(self, role: Role) -> dict[str, float]:
        """A size with no unit has that of the positions."""
        unit = self._layout.unit(Role.X) or "mm"
        for place in self._places[role][:1]:
            if not self._layout.columns[place].unit:
                self.warn(f"{self._layout.title(place)} has no unit, so it is read in {unit}, as x is.")
        return {**LENGTH_MM, "": LENGTH_MM[unit]}

    def _number_at(self, place: int, spots: Indices, scales: Mapping[str, float]) -> float | None:
        column, unit = self._cells[place], self._layout.columns[place].unit
        counts = Counter(column[spot] for spot in spots.tolist())
        if all(cell.lower() in ("", UNSTATED) for cell in counts):
            return None
        if unit not in scales:
            self._leave_out(place, "has no known unit")
            return None
        values: Counter[float] = Counter()
        for cell, count in counts.items():
            value = optional_number(cell, self._decimal)
            if value is None or abs(value) > 1e30:
                self._leave_out(place, "has a cell that is no number")
                return None
            values[value] += count
        if len(values) > 1:
            self.warn(f"{self._layout.title(place)} differs within a layer; the layer's mean is used.")
        mean = math.fsum(value * (count / len(spots)) for value, count in values.items())
        return scaled(mean, scales[unit])

    def _leave_out(self, place: int, cause: str) -> None:
        self.warn(f"{self._layout.title(place)} {cause}, so that value is not used. Its cells stay with their rows.")
