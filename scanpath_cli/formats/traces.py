"""Reads recorded breathing: a table of time and one or more displacements. Nothing is mended here."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scanpath_cli.errors import PlanError
from scanpath_cli.formats.csv.cells import (
    SEPARATORS,
    is_comment,
    looks_numeric,
    row_separator,
    split_headings,
    try_split,
)
from scanpath_cli.formats.csv.headings import LONGEST_HEADING, readings, squeezed, words
from scanpath_cli.formats.csv.layout import HEADER_WITHIN_LINES
from scanpath_cli.formats.csv.numbers import decimal_mark, parse_numbers
from scanpath_cli.formats.tables import TIME_S, joined_with_units, number_rows, table_lines
from scanpath_cli.plan import Floats

_TIME_NAME = re.compile(r"t|(elapsed|relative|rel|sample)?time(stamp|elapsed)?|elapsed|zeit|temps|tempo|tiempo")
# Words that mark a column as something other than a displacement.
_OTHER_COLUMN = re.compile(
    r"frames?|index|idx|samples?|rows?|no|nr|id|unnamed|count(er)?|time(stamp)?|date|phase|valid(flag)?|flag|mark"
    r"|ttl(in|out)?|beam|gate|gating|status|state|trigger|quality|velocity|speed|pitch|roll|yaw|rtn|rot(ation)?|deg"
)
_AXIS = re.compile(r"[xyz]|d[xyz]|lr|rl|si|is|cc|ap|pa|lat(eral)?|lng|long(itudinal)?|vrt|vert(ical)?")
_NO_VALUE = re.compile(r"|-+|[-+]?nan|#?n/?a|null|none", re.IGNORECASE)
_LARGEST_VALUE = 1e30


@dataclass(frozen=True)
class Signal:
    """One displacement, or the coordinates of one marker."""

    headings: tuple[str, ...]
    values: Floats  # [row, heading]; NaN where a cell is empty


@dataclass(frozen=True)
class TraceTable:
    times_s: Floats
    signals: list[Signal]
    is_time_unit_stated: bool
    notes: list[str]  # each to follow the file's name


def read_trace_table(path: Path) -> TraceTable:
    """Raises PlanError, without the file's name, for a table that cannot be read."""
    lines = table_lines(path, "time and displacement")
    start, separator, headings, notes = _layout(lines)
    time_place, unit = _time_column(headings)
    line_numbers, rows = number_rows(lines, start, separator, len(headings), time_place)
    columns = [[_cell(row, place) for row in rows] for place in range(len(headings))]

    places = [
        place
        for place, heading in enumerate(headings)
        if place != time_place and _is_displacement(heading, columns[place])
    ]
    if not places:
        raise PlanError("no column holds a displacement. Add one beside the time, with a heading such as amplitude.")
    if others := [heading for place, heading in enumerate(headings) if heading and place not in (time_place, *places)]:
        notes.append(f"has columns that are not read: {', '.join(others)}.")

    used = {f"column {place + 1}": columns[place] for place in (time_place, *places)}
    decimal = decimal_mark(used, line_numbers, separator, large=[f"column {time_place + 1}"])
    times, *displacements = (_numbers(cells, decimal, line_numbers, name) for name, cells in used.items())
    scale_s = TIME_S.get(unit)
    if scale_s is None:
        # Nobody records breathing only once a second.
        is_in_ms = np.count_nonzero(np.diff(times) >= 1) > np.count_nonzero(np.diff(times) > 0) / 2
        scale_s = 1e-3 if is_in_ms else 1.0
        notes.append(f"gives no unit for its time; by its steps, it is in {'ms' if is_in_ms else 's'}.")
    return TraceTable(
        times * scale_s, _signals([headings[place] for place in places], displacements), bool(unit), notes
    )


def _layout(lines: list[str]) -> tuple[int, str, list[str], list[str]]:
    """The index of the first row of numbers, its separator, the headings and any note on them."""
    header = None
    for index, line in enumerate(lines[:HEADER_WITHIN_LINES]):
        is_data = not is_comment(line)
        if header and is_data and (_separator_of_numbers(line) or _is_row_under(header, line)):
            separator, headings = header
            return index, row_separator(lines[index:], separator, len(headings)), headings, []
        if is_data and (found := _separator_of_numbers(line)) and all(map(_is_blank_or_comment, lines[:index])):
            others = [f"column {place + 1}" for place in range(1, len(try_split(line, found)))]
            return index, found, ["time", *others], ["has no header, so its first column is taken as time."]
        if header and (with_units := joined_with_units(header[1], line, header[0])):
            header = header[0], with_units
        elif is_data or not header:
            header = _as_header(line) or header
    if header:
        raise PlanError("there are no rows of numbers under the header. Fill in the table.")
    raise PlanError("no header row names a time column. Add one, such as time_s,amplitude_mm.")


def _separator_of_numbers(line: str) -> str | None:
    return next((each for each in SEPARATORS if sum(map(looks_numeric, try_split(line, each))) > 1), None)


def _is_row_under(header: tuple[str, list[str]], line: str) -> bool:
    """Also one with a faulty cell, which must not pass for a remark."""
    separator, headings = header
    cells = try_split(line, separator)
    return len(cells) == len(headings) and any(map(looks_numeric, cells))


def _is_blank_or_comment(line: str) -> bool:
    return not line.strip() or is_comment(line)


def _as_header(line: str) -> tuple[str, list[str]] | None:
    for separator in SEPARATORS:
        headings = split_headings(line, separator)
        if len(headings) > 1 and any(_time_unit(heading) is not None for heading in headings):
            return separator, [heading[:LONGEST_HEADING] for heading in headings]
    return None


def _time_unit(heading: str) -> str | None:
    """Empty for a time with no unit; None for another column."""
    if len(squeezed(heading)) > 1 and squeezed(heading) in TIME_S and squeezed(heading) != "min":
        return squeezed(heading)
    found = readings(heading[:LONGEST_HEADING], TIME_S)
    return next((unit for name, unit in found if _TIME_NAME.fullmatch(name)), None)


def _time_column(headings: list[str]) -> tuple[int, str]:
    """Its place and unit. Of several, the first with a unit."""
    found = [(place, unit) for place, heading in enumerate(headings) if (unit := _time_unit(heading)) is not None]
    if not found:
        raise PlanError("the time has one unit in its heading and another in the row under it. Keep one of them.")
    place, unit = next((each for each in found if each[1] in TIME_S), found[0])
    if unit and unit not in TIME_S:
        raise PlanError(f"the unit of column {place + 1} must be s or ms. Convert it.")
    return place, unit


def _cell(row: list[str], place: int) -> str:
    return "" if place >= len(row) or _NO_VALUE.fullmatch(row[place]) else row[place]


def _is_displacement(heading: str, cells: list[str]) -> bool:
    if not heading or _time_unit(heading) is not None:
        return False
    is_length = words(heading)[-1:] in (["mm"], ["cm"])
    if not is_length and any(map(_OTHER_COLUMN.fullmatch, words(heading))):
        return False
    # Numbers in a form that is not read are an error, and no reason to leave the column out.
    return any(map(looks_numeric, cells)) or all(re.search(r"\d", cell) for cell in cells)


def _numbers(cells: list[str], decimal: str, line_numbers: list[int], name: str) -> Floats:
    values = parse_numbers([cell or "0" for cell in cells], decimal, line_numbers, name)
    in_range = np.abs(values) < _LARGEST_VALUE
    if not in_range.all():
        raise PlanError(f"line {line_numbers[int(in_range.argmin())]}: {name} is out of range. Correct that row.")
    values[[not cell for cell in cells]] = np.nan
    return values


def _signals(headings: list[str], columns: list[Floats]) -> list[Signal]:
    """Columns whose headings differ only in an axis, such as x1, y1 and z1, are one marker."""
    groups: defaultdict[object, list[int]] = defaultdict(list)
    for place, heading in enumerate(headings):
        rest = [word for word in words(heading) if not _AXIS.fullmatch(word)]
        has_axis = len(rest) < len(words(heading))
        # A heading that comes again starts another marker.
        marker = (*rest, *re.findall(r"\d+", heading), headings[:place].count(heading))
        groups[marker if has_axis else place].append(place)
    return [
        Signal(tuple(headings[place] for place in places), np.column_stack([columns[place] for place in places]))
        for places in groups.values()
    ]
