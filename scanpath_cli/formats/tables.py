"""Reads the small numeric tables that users supply, such as depth doses and calibrations."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scanpath_cli.errors import PlanError
from scanpath_cli.files import errors_about, read_input
from scanpath_cli.formats import HEAD_BYTES
from scanpath_cli.formats.csv.cells import (
    SEPARATORS,
    SPACES,
    is_comment,
    looks_numeric,
    row_separator,
    split_cells,
    split_headings,
    try_split,
)
from scanpath_cli.formats.csv.headings import (
    ENERGY_MEV,
    ENERGY_NAME,
    LENGTH_MM,
    LONGEST_HEADING,
    readings,
    scaled,
    split_factor,
    squeezed,
)
from scanpath_cli.formats.csv.layout import HEADER_WITHIN_LINES
from scanpath_cli.formats.csv.numbers import decimal_mark, parse_numbers
from scanpath_cli.formats.foreign import identify
from scanpath_cli.formats.stated import listing
from scanpath_cli.plan import Floats
from scanpath_cli.text import decode

TIME_S = (
    dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0)
    | dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3)
    | dict.fromkeys(("us", "\u03bcs", "usec", "microseconds"), 1e-6)
    | {"ns": 1e-9, "min": 60.0}
)
_LARGEST_VALUE = 1e15
_MEV_PER_G_PER_GY = 1e-3 / 1.602176634e-13


@dataclass(frozen=True)
class _Units:
    scales: Mapping[str, float]  # by squeezed spelling
    default: str  # the one whose scale is 1, in words
    choices: str


_ENERGY = _Units(ENERGY_MEV, "MeV", "MeV, GeV or keV")
_LENGTH = _Units({**LENGTH_MM, "gcm2": 10.0}, "mm", "mm, cm or m")
# In water, a stopping power in MeV/cm has the number of one in MeV cm2/g.
_DEPTH_DOSE = _Units(
    {"mevcm2g": 1.0, "mevcm2perg": 1.0, "mevgcm2": 1.0, "mevcm": 1.0, "mevmm": 10.0, "kevum": 10.0, "kev\u03bcm": 10.0}
    | {"gycm2": _MEV_PER_G_PER_GY, "gymm2": _MEV_PER_G_PER_GY / 100},
    "MeV cm2/g",
    "MeV cm2/g, MeV/cm, keV/um or Gy cm2, for one particle",
)
_PER_MU = _Units(dict.fromkeys(("", "mu", "1mu", "mu1", "permu", "protonsmu", "particlesmu"), 1.0), "", "1/MU or 1e6")
_NO_UNITS = _Units({"": 1.0}, "", "left out")
_UNITS_BY_SUFFIX = {"_mev_cm2_per_g": _DEPTH_DOSE, "_mev": _ENERGY, "_mm": _LENGTH, "_per_mu": _PER_MU}

_COUNT = r"(n|no|nr|num|number)?(of)?"
_PROTONS = rf"{_COUNT}(protons?|p)(per)?mu|(calibration|factor)protons(per)?mu"
_PARTICLES = rf"{_COUNT}(particles?|ions?|primaries|n)(per)?mu|(calibration|factor)particles(per)?mu"
_ACTUAL = r"(mean|actual|real|true|measured)"
_ACTUAL_ENERGY = rf"{_ACTUAL}(e|energy)|(e|energy){_ACTUAL}"
# Other names for a column, as patterns for the whole of a squeezed name.
_ALIASES = {
    "energy_mev": ENERGY_NAME,
    "nominal_mev": rf"{ENERGY_NAME}|e?nom(inal)?e?",
    "mean_mev": rf"{_ACTUAL}|{_ACTUAL_ENERGY}",
    "sigma_mev": rf"de|(sigma|spread)(e|energy|{_ACTUAL_ENERGY})?|(e|energy|{_ACTUAL_ENERGY})(sigma|spread)",
    "depth_mm": r"z|(water)?depth(inwater)?|tiefe",
    "dose_mev_cm2_per_g": r"(integrated|integral)?(depth)?dose|idd|ddd|dedx|dedz|edep|dosis",
    "sigma_mm": r"(lateral|scatter|scattering|mcs)?sigma|scatter",
    "protons_per_mu": _PROTONS,
    "particles_per_mu": _PARTICLES,
}
_TWINS = {"protons_per_mu": "particles_per_mu", "particles_per_mu": "protons_per_mu"}


class Columns(dict[str, Floats]):
    """A table's columns by name, with its text for a caller that reads more from it."""

    def __init__(self, lines: list[str], headings: list[str], rows: list[list[str]]) -> None:
        super().__init__()
        self.lines = lines
        self.headings = headings
        self.rows = rows  # the cells of each row of numbers; empty ones at its end may be missing
        self.notes: tuple[str, ...] = ()  # sentences on the units that were assumed and the columns that were left out


@dataclass(frozen=True)
class _Found:
    place: int
    unit: str


def read_columns(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), of_text: Sequence[str] = ()
) -> Columns:
    """Read the named columns of a table, whose headings may be as free as a plan's.

    Parameters:
        path: A text file with a header row.
        required: Names that end in their unit, such as `depth_mm`. That one also matches `Depth [cm]`, converted.
        optional: Further names, which the result holds only if the table does.
        of_text: Headings, in lower case, of the columns that the caller takes from `rows`. Any other gets a note.

    Raises:
        OptionError: The file cannot be read, a required column is missing, or a value is negative or no number.

    Example:
        depth_mm = read_columns(Path("table.csv"), ["depth_mm"], ["sigma_mm"])["depth_mm"]
    """
    with errors_about(path):
        columns = _columns(table_lines(path, ", ".join(required)), required, optional, of_text)
    columns.notes = tuple(f"{path.name} {note}" for note in columns.notes)
    return columns


def table_lines(path: Path, content: str) -> list[str]:
    """Raises PlanError for a file that is no text. `content` is what the table should hold."""
    data = read_input(path)
    if foreign := identify(data[:HEAD_BYTES]):
        advice = foreign.advice if foreign.is_container else f"Give a CSV table of {content}."
        raise PlanError(f"this is {foreign.kind}, which is not read as a table. {advice}")
    lines, _ = decode(data, None).lines()
    return lines


def _columns(lines: list[str], required: Sequence[str], optional: Sequence[str], of_text: Sequence[str]) -> Columns:
    start, separator, headings = _header(lines, required)
    header_line_number = start
    if start < len(lines):
        with_units = joined_with_units(headings, lines[start], separator)
        if with_units:
            headings, start = with_units, start + 1
    found = _find_columns(headings, required, optional, header_line_number)
    separator = row_separator(lines[start:], separator, len(headings))
    line_numbers, rows = number_rows(
        lines, start, separator, len(headings), max(column.place for column in found.values())
    )

    cells = {name: [row[column.place] for row in rows] for name, column in found.items()}
    decimal = decimal_mark(cells, line_numbers, separator, large=[name for name in cells if _units(name) is _PER_MU])
    columns = Columns(lines, headings, rows)
    for name, column in found.items():
        if name in optional and not any(cells[name]):
            continue
        scale = _scale(name, column.unit)
        if scale is None:
            raise PlanError(
                f"line {header_line_number}: the unit of column {column.place + 1} must be {_units(name).choices}. "
                "Convert it, or rename the column to leave it out."
            )
        if not column.unit and _units(name).default:
            columns.notes += (f'gives no unit for "{headings[column.place]}"; {_units(name).default} is assumed.',)
        values = parse_numbers(cells[name], decimal, line_numbers, name)
        valid = (values >= 0) & (values < _LARGEST_VALUE / scale)
        if not valid.all():
            raise PlanError(f"line {line_numbers[int(valid.argmin())]}: {name} is out of range. Correct that row.")
        columns[name] = values if scale == 1 else np.array([scaled(value, scale) for value in values])
    places = {column.place for column in found.values()}
    others = [heading for place, heading in enumerate(headings) if place not in places]
    if unread := [f'"{each[:LONGEST_HEADING]}"' for each in others if each and each.lower() not in of_text]:
        columns.notes += (f"has columns that are not read: {listing(unread)}.",)
    return columns


def _header(lines: list[str], required: Sequence[str]) -> tuple[int, str, list[str]]:
    """The line number, separator and headings of the last row that names the columns before the numbers begin."""
    header = None
    for line_number, line in enumerate(lines[:HEADER_WITHIN_LINES], 1):
        splits = [(separator, split_headings(line, separator)) for separator in SEPARATORS]
        if header and not is_comment(line) and any(sum(map(looks_numeric, cells)) > 1 for _, cells in splits):
            break
        # A comment that names the columns does not overrule a real header above it.
        if header and is_comment(line) and not is_comment(lines[header[0] - 1]):
            continue
        for separator, headings in splits:
            if len(headings) > 1 and all(_candidates(headings, name, required) for name in required):
                header = line_number, separator, headings
                break
    if header is None:
        raise PlanError(f"no header row names the columns {', '.join(required)}. Add one.")
    return header


def joined_with_units(headings: list[str], line: str, separator: str) -> list[str] | None:
    """The headings with the units that `line` gives for them, if it is a row of units."""
    units = [cell.strip("()[] ") for cell in try_split(line.lstrip("#* "), separator)]
    known = (*ENERGY_MEV, *LENGTH_MM, *TIME_S)
    only_dashes = set(units) == {"-"}
    if not (only_dashes or any(squeezed(unit) in known for unit in units)):
        return None
    if is_comment(line) and len(units) != len(headings):
        return None
    joined = list(headings)
    for place, (heading, unit) in enumerate(zip(headings, units, strict=False)):
        if squeezed(unit) and not squeezed(heading).endswith(squeezed(unit)):
            joined[place] = f"{heading} [{unit}]"
    return joined


def _find_columns(
    headings: list[str], required: Sequence[str], optional: Sequence[str], line_number: int
) -> dict[str, _Found]:
    names = [*required, *optional]
    found = {}
    for name in names:
        candidates = _candidates(headings, name, names)
        if name in optional:
            # A bare "sigma" could be anything.
            candidates = [column for column in candidates if column.unit or squeezed(headings[column.place]) != "sigma"]
        if len(candidates) > 1:
            raise PlanError(
                f"line {line_number}: columns {candidates[0].place + 1} and {candidates[1].place + 1} could both be "
                f"{name}. Give that name to the one that is meant."
            )
        if candidates:
            found[name] = candidates[0]
        elif name in required:
            raise PlanError(f"line {line_number}: no column is {name} in a unit that fits. Correct the header.")
    return found


def _candidates(headings: list[str], name: str, names: Sequence[str]) -> list[_Found]:
    """The columns that may be `name`. One with exactly that heading is the only one."""
    suffix = next((suffix for suffix in _UNITS_BY_SUFFIX if name.endswith(suffix)), "")
    units = _units(name)
    pattern = _ALIASES.get(name, re.escape(squeezed(name.removesuffix(suffix))))
    if name in _TWINS and _TWINS[name] not in names:
        pattern += f"|{_ALIASES[_TWINS[name]]}"
    candidates = []
    for place, heading in enumerate(headings):
        if len(heading) > LONGEST_HEADING:
            continue
        if squeezed(heading) == squeezed(name):
            return [_Found(place, squeezed(suffix))]
        # The whole comes first, since in "Protons (per MU)" the brackets hold a part of the name.
        for stem, unit in [(squeezed(heading), ""), *readings(heading, filter(None, units.scales))]:
            if re.fullmatch(pattern, stem) and not _is_of_another_quantity(unit, units):
                candidates.append(_Found(place, unit))
                break
    return candidates


def _is_of_another_quantity(unit: str, units: _Units) -> bool:
    """Tells `Sigma (mm)` from `Sigma (MeV)`."""
    return (units is _ENERGY and unit in LENGTH_MM) or (units is _LENGTH and unit in ENERGY_MEV)


def _units(name: str) -> _Units:
    return next((units for suffix, units in _UNITS_BY_SUFFIX.items() if name.endswith(suffix)), _NO_UNITS)


def _scale(name: str, unit: str) -> float | None:
    """The factor from `unit` to the one in `name`; None for a unit that is not known."""
    if not unit:
        return 1.0
    factor, rest = split_factor(unit)
    scale = _units(name).scales.get(re.sub(r"(per)?(primary|particle|proton|ion)$", "", rest))
    return None if scale is None else factor * scale


def number_rows(
    lines: list[str], start: int, separator: str, width: int, last_place: int
) -> tuple[list[int], list[list[str]]]:
    """The line numbers and cells of the rows of numbers."""
    # Between spaces, nothing shows which cells are missing.
    fewest = width if separator == SPACES else last_place + 1
    line_numbers: list[int] = []
    rows: list[list[str]] = []
    note_line_number = None
    for line_number, line in enumerate(lines[start:], start + 1):
        if is_comment(line):
            continue
        try:
            row = split_cells(line.rstrip("\x1a"), separator)
        except csv.Error:
            raise PlanError(f"line {line_number}: a quote is not closed. Correct that row.") from None
        if not any(row):
            continue
        if rows and not any(map(looks_numeric, row)):
            note_line_number = note_line_number or line_number
            continue
        if note_line_number:
            raise PlanError(f"line {note_line_number}: text among the numbers. Delete the row, or start it with #.")
        if len(row) < fewest or any(row[width:]):
            raise PlanError(f"line {line_number}: {len(row)} cells under {width} headings. Correct it.")
        line_numbers.append(line_number)
        rows.append(row)
    if not rows:
        raise PlanError("there are no rows under the header. Fill in the table.")
    return line_numbers, rows
