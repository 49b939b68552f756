"""Finds a CSV file's separator, its header, and which column is which."""

import csv
import re
from dataclasses import dataclass, field

from scanpath_cli.errors import NotAPlanError, OptionError, PlanError
from scanpath_cli.formats.csv.columns import (
    LABEL_ROLES,
    NUMERIC_ROLES,
    SCALES,
    Column,
    parse_column,
    squeezed,
)
from scanpath_cli.options import ReadOptions

SPACES = " "
SEPARATORS = ("\t", ";", ",", "|", SPACES)
_HEADER_WITHIN_LINES = 1000
_COMMENT_MARK = re.compile(r"\s*(#+|//|%)\s*")
_LOOKS_NUMERIC = re.compile(r"[-+\u2212]?[.,]?[0-9][-+0-9.,eE]*")
_EXAMPLE = "--columns energy_mev,x_mm,y_mm,weight"


@dataclass
class Layout:
    separator: str
    columns: list[Column]
    first_data_line: int  # from 0
    header_line: str | None
    warnings: list[str] = field(default_factory=list)

    def places(self, role: str) -> list[int]:
        return [place for place, column in enumerate(self.columns) if column.role == role]

    def place(self, role: str) -> int | None:
        return next(iter(self.places(role)), None)


def split_cells(line: str, separator: str) -> list[str]:
    """Raises csv.Error where a quote is left open."""
    if '"' in line:
        if separator == SPACES:
            line = line.replace("\t", " ").strip()
        # Strict reading tells an open quote from a closed one, but allows no space after the latter.
        line = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', line)
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True))
        return [cell.strip() for cell in cells]
    return line.split() if separator == SPACES else [cell.strip() for cell in line.split(separator)]


def is_comment(line: str) -> bool:
    spreadsheet_error = re.match(r"#(N/A|[A-Z/0]+[!?])", line)
    return _COMMENT_MARK.match(line.lstrip('"')) is not None and not spreadsheet_error


def looks_numeric(cell: str) -> bool:
    return _LOOKS_NUMERIC.fullmatch(cell) is not None


def try_split(line: str, separator: str) -> list[str]:
    try:
        return split_cells(line, separator)
    except csv.Error:
        return []


def find_layout(lines: list[str], options: ReadOptions) -> Layout:
    lines = lines[:_HEADER_WITHIN_LINES]
    layout = _given_layout(lines, options.columns) if options.columns else _header_layout(lines)
    _check_units(layout)
    return layout


def _header_layout(lines: list[str]) -> Layout:
    """The header is the last row that names x and y before the numbers begin."""
    layout = None
    for index, line in enumerate(lines):
        if layout and not is_comment(line) and sum(map(looks_numeric, try_split(line, layout.separator))) > 1:
            break
        # A comment that lists the columns does not overrule a real header above it.
        if not (layout and is_comment(line) and not is_comment(layout.header_line or "")):
            layout = _as_header(line, index) or layout
    if layout is None:
        raise NotAPlanError(
            f"no header row names the x and y columns. If this is a spot list, name its columns in order, "
            f"with units: {_EXAMPLE}"
        )
    _take_units_row(layout, lines)
    found = {column.role for column in layout.columns}
    for role, present in (("energy", found & {"energy", "layer"}), ("weight", "weight" in found)):
        if not present:
            # With neither, it is some other table of x and y, such as a contour.
            raise (PlanError if found & {"energy", "layer", "weight"} else NotAPlanError)(
                f"line {layout.first_data_line}: the header names no {role} column. "
                f"Name the columns in order: {_EXAMPLE}"
            )
    for role in NUMERIC_ROLES:
        first, *others = [place + 1 for place in layout.places(role)] or [0]
        if others and role == "weight":
            layout.warnings.append(f"Several columns hold weights; column {first} is used. --columns picks another.")
        elif others:
            raise PlanError(
                f"line {layout.first_data_line}: columns {first} and {others[0]} both name {role}. "
                "Say which with --columns, writing - for a column to ignore."
            )
    return layout


def _as_header(line: str, index: int) -> Layout | None:
    if not (re.search("[xX]", line) and re.search("[yY]", line)):
        return None
    mark = _COMMENT_MARK.match(line)
    candidates = []
    for separator in SEPARATORS:
        headings = try_split(line, separator)
        if mark and headings:
            headings[0] = headings[0][len(mark[0].strip()) :]
        if separator == SPACES:
            # "Energy (MeV)" is one heading.
            headings = [h for h in re.sub(r"\0(?=[(\[])", "", "\0".join(headings)).split("\0") if h]
        columns = [parse_column(heading) for heading in headings[:1000]]
        if {"x", "y"} <= {column.role for column in columns}:
            candidates.append(Layout(separator, columns, index + 1, line))
    return next(iter(candidates), None)


def _take_units_row(layout: Layout, lines: list[str]) -> None:
    """Some exports put the units in a row of their own under the names."""
    line = "".join(lines[layout.first_data_line :][:1])
    units = [squeezed(cell) for cell in try_split(line.lstrip("# "), layout.separator)]
    if all(place < len(units) and units[place] in SCALES["x"] for place in layout.places("x")):
        for place, unit in enumerate(units[: len(layout.columns)]):
            layout.columns[place] = layout.columns[place]._replace(unit=layout.columns[place].unit or unit)
        layout.first_data_line += 1


def _given_layout(lines: list[str], names: str) -> Layout:
    columns = [parse_column(name) for name in names.split(",")]
    for name, column in zip(names.split(","), columns, strict=True):
        if column.role is None and name.strip() not in ("", "-", "_", "skip"):
            roles = ", ".join(NUMERIC_ROLES + LABEL_ROLES[:2])
            raise OptionError(f"--columns: {name!r} is not one of {roles} or -. For example: {_EXAMPLE}")
    roles_given = [column.role for column in columns]
    if not {"x", "y"} <= set(roles_given) or any(roles_given.count(role) > 1 for role in NUMERIC_ROLES):
        raise OptionError(f"--columns must name x and y, and nothing twice. For example: {_EXAMPLE}")

    numeric = [place for place, role in enumerate(roles_given) if role in NUMERIC_ROLES]
    for index, line in enumerate(lines):
        for separator in () if is_comment(line) else SEPARATORS:
            cells = try_split(line, separator)
            # Decimal commas between spaces also split on the comma, but into cells with spaces inside.
            if len(cells) < len(columns) or any(re.search(r"[0-9]\s+[-0-9]", cells[p]) for p in numeric[:2]):
                continue
            # Most, not all: a first row with one bad cell is an error to report, not a title to skip.
            if 2 * sum(looks_numeric(cells[place]) for place in numeric) >= len(numeric):
                extra = [Column(None)] * (len(cells) - len(columns))
                return Layout(separator, columns + extra, index, None)
    raise NotAPlanError(f"no row has the {len(columns)} columns that --columns names. Check the option.")


def _check_units(layout: Layout) -> None:
    place = f"line {layout.first_data_line}" if layout.header_line else "--columns"
    units = {column.role: column.unit for column in layout.columns if column.role in SCALES}
    for role, unit in units.items():
        if role and unit and unit not in SCALES[role]:
            known = "MeV, GeV or keV" if role == "energy" else "mm, cm or m"
            raise PlanError(f"{place}: the unit of {role} is not {known}. Convert it, or use --columns.")
    if bool(units["x"]) != bool(units["y"]) and "mm" not in (units["x"], units["y"]):
        raise PlanError(f"{place}: only one of x and y has a unit. Give both, as in x_cm and y_cm.")
    if missing := [str(role) for role, unit in units.items() if not unit]:
        assumed = ", ".join(f"{role} in {'MeV' if role == 'energy' else 'mm'}" for role in missing)
        layout.warnings.append(f"No unit is given, so the file is read with {assumed}. --columns sets others.")
