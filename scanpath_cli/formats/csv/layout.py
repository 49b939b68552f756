"""Finds a CSV file's separator, its header, and which column is which."""

import re
from dataclasses import dataclass, field

from scanpath_cli.errors import NotAPlanError, OptionError, PlanError
from scanpath_cli.formats.csv.advice import NAMES, columns_advice, numeric_rows
from scanpath_cli.formats.csv.cells import (
    SEPARATORS,
    SPACES,
    is_comment,
    looks_numeric,
    row_separator,
    split_headings,
    try_split,
)
from scanpath_cli.formats.csv.columns import NUMERIC_ROLES, SCALES, Role, SpotColumn, may_be_x, parse_column
from scanpath_cli.formats.csv.headings import LENGTH_MM, squeezed
from scanpath_cli.options import ReadOptions

HEADER_WITHIN_LINES = 1000
_MOST_COLUMNS = 1000
_SKIPPED = ("", "-", "_", "skip")


@dataclass
class Layout:
    separator: str
    columns: list[SpotColumn]
    first_data_line: int  # from 0
    header_line: str | None  # None where --columns names the columns
    warnings: list[str] = field(default_factory=list)

    def places(self, *roles: Role | None) -> list[int]:
        return [place for place, column in enumerate(self.columns) if column.role in roles]

    def place(self, role: Role) -> int | None:
        return next(iter(self.places(role)), None)

    def unit(self, role: Role) -> str:
        place = self.place(role)
        return "" if place is None else self.columns[place].unit

    def title(self, place: int) -> str:
        """How a message names a column."""
        heading = " ".join(self.columns[place].heading.split())
        return f'"{heading}"' if heading else f"column {place + 1}"


def find_layout(lines: list[str], options: ReadOptions) -> Layout:
    """Raises NotAPlanError where the lines hold no spot list."""
    lines = lines[:HEADER_WITHIN_LINES]
    layout = _given_layout(lines, options.columns) if options.columns else _header_layout(lines)
    _check_units(layout)
    return layout


def _header_layout(lines: list[str]) -> Layout:
    layout = _last_header(lines)
    if layout is None:
        if numeric_rows(lines):
            advice = columns_advice(lines)
        else:
            advice = "It is text with no rows of numbers. Export the plan as a DICOM RT Ion Plan, or its spots as CSV."
        raise NotAPlanError(f"no header row names the x and y columns. {advice}")
    _check_roles(layout, lines)
    _take_units_row(layout, lines)
    layout.separator = row_separator(lines[layout.first_data_line :], layout.separator, len(layout.columns))
    return layout


def _last_header(lines: list[str]) -> Layout | None:
    """The last row that names x and y before the numbers begin."""
    layout = None
    for index, line in enumerate(lines):
        if layout and _holds_numbers(line, layout.separator):
            break
        # A comment that lists the columns does not overrule a real header above it.
        if layout and is_comment(line) and not is_comment(layout.header_line or ""):
            continue
        layout = _as_header(line, index) or layout
    return layout


def _holds_numbers(line: str, separator: str) -> bool:
    if is_comment(line):
        return False
    return any(sum(map(looks_numeric, try_split(line, candidate))) > 1 for candidate in (separator, SPACES))


def _as_header(line: str, index: int) -> Layout | None:
    if not (re.search("[xX]", line) and re.search("[yY]", line)):
        return None
    for separator in SEPARATORS:
        headings = split_headings(line, separator)[:_MOST_COLUMNS]
        if not any(map(may_be_x, headings)):
            continue
        columns = [parse_column(heading) for heading in headings]
        if {Role.X, Role.Y} <= {column.role for column in columns}:
            return Layout(separator, columns, index + 1, line)
    return None


def _check_roles(layout: Layout, lines: list[str]) -> None:
    place = f"line {layout.first_data_line}"
    has_layers = bool(layout.places(Role.ENERGY, Role.LAYER))
    has_weights = bool(layout.places(Role.WEIGHT))
    if not (has_layers and has_weights):
        # With neither, it is some other table of x and y, such as a contour.
        error = PlanError if has_layers or has_weights else NotAPlanError
        missing = Role.WEIGHT if has_layers else Role.ENERGY
        raise error(f"{place}: the header names no {missing} column. {columns_advice(lines, layout.columns)}")
    for role in NUMERIC_ROLES:
        numbers = [place + 1 for place in layout.places(role)]
        if len(numbers) < 2:
            continue
        if role is not Role.WEIGHT:
            raise PlanError(
                f"{place}: columns {numbers[0]} and {numbers[1]} both name {role}. "
                "Say which with --columns, writing - for a column to ignore."
            )
        layout.warnings.append(f"Several columns hold weights; column {numbers[0]} is used. --columns picks another.")


def _take_units_row(layout: Layout, lines: list[str]) -> None:
    """Some exports put the units in a row of their own under the names."""
    if layout.first_data_line == len(lines):
        return
    units = [squeezed(cell) for cell in try_split(lines[layout.first_data_line].lstrip("#* "), layout.separator)]
    if not all(place < len(units) and units[place] in LENGTH_MM for place in layout.places(Role.X)):
        return
    for place, (column, unit) in enumerate(zip(layout.columns, units, strict=False)):
        layout.columns[place] = column._replace(unit=column.unit or unit)
    layout.first_data_line += 1


def _given_layout(lines: list[str], names: str) -> Layout:
    columns = _given_columns(names)
    numeric = [place for place, column in enumerate(columns) if column.role in NUMERIC_ROLES]
    for index, line in enumerate(lines):
        if is_comment(line):
            continue
        for separator in SEPARATORS:
            cells = try_split(line, separator)
            if len(cells) >= len(columns) and _is_spot_row([cells[place] for place in numeric]):
                unnamed = [SpotColumn(None)] * (len(cells) - len(columns))
                return Layout(separator, columns + unnamed, index, None, _unnamed_warning(cells, len(columns)))
    raise NotAPlanError(f"no row has the {len(columns)} columns that --columns names. Check the option.")


def _given_columns(names: str) -> list[SpotColumn]:
    columns = []
    for name in names.split(","):
        if name.strip() in _SKIPPED:
            columns.append(SpotColumn(None))
            continue
        columns.append(parse_column(name))
        if columns[-1].role is None:
            raise OptionError(
                f"--columns: {name!r} is no known column. The main ones are {NAMES}. Others are paintings, beam, "
                "layer, fwhm and settings such as gantry; - skips one."
            )
    roles = [column.role for column in columns]
    if not {Role.X, Role.Y} <= set(roles) or any(roles.count(role) > 1 for role in NUMERIC_ROLES):
        raise OptionError(f"--columns must name x and y, and nothing twice. The main names are {NAMES}.")
    return columns


def _is_spot_row(numeric_cells: list[str]) -> bool:
    # Decimal commas between spaces also split on the comma, but into cells with spaces inside.
    if any(re.search(r"[0-9]\s+[-0-9]", cell) for cell in numeric_cells[:2]):
        return False
    # Most, not all: a first row with one bad cell is an error to report, not a title to skip.
    return 2 * sum(map(looks_numeric, numeric_cells)) >= len(numeric_cells)


def _unnamed_warning(cells: list[str], named: int) -> list[str]:
    if not any(cells[named:]):
        return []
    return [
        f"The rows have {len(cells)} columns, but --columns names only {named}, so the rest are unnamed and not used. "
        "Check that the names fit; - skips a column."
    ]


def _check_units(layout: Layout) -> None:
    place = f"line {layout.first_data_line}" if layout.header_line else "--columns"
    units = {column.role: column.unit for column in layout.columns if column.role in SCALES}
    assumed = []
    for role, unit in units.items():
        if not unit:
            assumed.append(f"{role} in {'MeV' if role is Role.ENERGY else 'mm'}")
        elif unit not in SCALES[role]:
            known = "MeV, GeV or keV" if role is Role.ENERGY else "mm, cm or m"
            raise PlanError(f"{place}: the unit of {role} is not {known}. Convert it, or use --columns.")
    if bool(units[Role.X]) != bool(units[Role.Y]) and "mm" not in (units[Role.X], units[Role.Y]):
        raise PlanError(f"{place}: only one of x and y has a unit. Give both, as in x_cm and y_cm.")
    if assumed:
        layout.warnings.append(
            f"No unit is given, so the file is read with {', '.join(assumed)}. --columns sets others."
        )
