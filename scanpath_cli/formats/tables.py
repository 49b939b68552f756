"""Reads the small numeric tables that users supply: depth doses and calibrations."""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scanpath_cli.errors import OptionError, PlanError
from scanpath_cli.files import read_input
from scanpath_cli.formats.csv.columns import squeezed
from scanpath_cli.formats.csv.layout import SEPARATORS, is_comment, split_cells, try_split
from scanpath_cli.formats.csv.numbers import decimal_mark, parse_numbers
from scanpath_cli.plan import Floats
from scanpath_cli.text import decode


def read_columns(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, Floats]:
    """The named columns, all finite and not negative."""
    try:
        return _columns(decode(read_input(path), None).lines()[0], required, optional)
    except PlanError as error:
        raise OptionError(f"{path}: {error}") from None


def _header(lines: list[str], required: Sequence[str]) -> tuple[int, str, list[str]]:
    for line_number, line in enumerate(lines[:1000], 1):
        for separator in SEPARATORS:
            headings = [squeezed(cell) for cell in try_split(line.lstrip("# "), separator)]
            if all(squeezed(name) in headings for name in required):
                return line_number, separator, headings
    raise PlanError(f"no header row names the columns {', '.join(required)}. Add one.")


def _columns(lines: list[str], required: Sequence[str], optional: Sequence[str]) -> dict[str, Floats]:
    header_line, separator, headings = _header(lines, required)
    places = {name: headings.index(squeezed(name)) for name in (*required, *optional) if squeezed(name) in headings}
    cells: dict[str, list[str]] = {name: [] for name in places}
    line_numbers = []
    for line_number, line in enumerate(lines[header_line:], header_line + 1):
        try:
            row = [] if is_comment(line) else split_cells(line.rstrip("\x1a"), separator)
        except csv.Error:
            raise PlanError(f"line {line_number}: a quote is not closed. Correct that row.") from None
        if any(row):
            if len(row) <= max(places.values()) or any(row[len(headings) :]):
                raise PlanError(f"line {line_number}: {len(row)} cells under {len(headings)} headings. Correct it.")
            line_numbers.append(line_number)
            for name, place in places.items():
                cells[name].append(row[place])
    if not line_numbers:
        raise PlanError("there are no rows under the header. Fill in the table.")
    decimal = decimal_mark(cells, line_numbers, separator, large=[name for name in cells if name.endswith("_per_mu")])
    columns = {name: parse_numbers(column, decimal, line_numbers, name) for name, column in cells.items()}
    for name, values in columns.items():
        if not (valid := (values >= 0) & (values < 1e15)).all():
            raise PlanError(f"line {line_numbers[int(np.argmin(valid))]}: {name} is out of range. Correct that row.")
    return columns
