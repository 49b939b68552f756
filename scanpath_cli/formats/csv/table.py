"""Splits a CSV file into rows, and picks out those that are spots."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from scanpath_cli import limits
from scanpath_cli.errors import PlanError
from scanpath_cli.formats.checks import check_count
from scanpath_cli.formats.csv.advice import columns_advice, numeric_rows
from scanpath_cli.formats.csv.cells import SPACES, is_comment, looks_numeric, split_cells
from scanpath_cli.formats.csv.columns import LABEL_ROLES, NUMERIC_ROLES, Role
from scanpath_cli.formats.csv.layout import HEADER_WITHIN_LINES, Layout
from scanpath_cli.formats.stated import CUT_SHORT

_MOST_LINES_IN_A_ROW = 100
_MOST_UNKNOWN_CELLS = 2_000_000  # they are only looked at for signs of order, which the first rows show
_TOTALS = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|mean|average):?$", re.IGNORECASE)


@dataclass
class SpotRows:
    rows: list[str]  # one row spans several lines where a quoted cell does
    ends: list[str]
    cells: dict[int, list[str]]  # by column, one for each spot
    unknown_cells: dict[int, list[str]]  # likewise for the columns with no role, but of a huge file only its start
    spot_rows: list[int] = field(default_factory=list)
    line_numbers: list[int] = field(default_factory=list)
    section_starts: list[int] = field(default_factory=list)  # spots that follow a repeated header
    warnings: list[str] = field(default_factory=list)

    def add_spot(self, line_number: int, cells: list[str]) -> None:
        """The row that was added last is a spot."""
        self.spot_rows.append(len(self.rows) - 1)
        self.line_numbers.append(line_number)
        check_count(len(self.spot_rows) * len(self.cells), limits.MAX_TABLE_CELLS, "cells")
        for place, column in self.cells.items():
            column.append(cells[place])
        if len(self.spot_rows) * len(self.unknown_cells) <= _MOST_UNKNOWN_CELLS:
            for place, column in self.unknown_cells.items():
                column.append(cells[place])


def read_table(lines: list[str], ends: list[str], layout: Layout) -> SpotRows:
    numeric = layout.places(*NUMERIC_ROLES)
    placing = layout.places(Role.ENERGY, Role.X, Role.Y)
    width = len(layout.columns)
    # Some programs leave out the empty cells that end a row. Between spaces, nothing shows which are missing.
    fewest = width if layout.separator == SPACES else layout.places(*NUMERIC_ROLES, *LABEL_ROLES)[-1] + 1
    start = layout.first_data_line
    table = SpotRows(
        lines[:start],
        ends[:start],
        cells={place: [] for place, column in enumerate(layout.columns) if column.role},
        unknown_cells={place: [] for place in layout.places(None)},
    )
    footer_line = None
    last_spot_label = None  # a beam may be called "Sum"

    for line_number, row, end, cells in _rows(lines, ends, layout):
        table.rows.append(row)
        table.ends.append(end)
        if not any(cells):
            continue
        if _TOTALS.match(cells[0]) and table.spot_rows and cells[0] != last_spot_label:
            footer_line = footer_line or line_number
            continue
        is_whole = len(cells) >= fewest
        is_plainly_a_spot = is_whole and looks_numeric(cells[numeric[0]]) and row[0] not in '#/% \t"'
        if not is_plainly_a_spot:
            if row.lstrip("\ufeff") == layout.header_line:
                table.section_starts.append(len(table.spot_rows))
                continue
            if is_comment(row):
                if is_whole and all(looks_numeric(cells[place]) for place in numeric):
                    raise PlanError(
                        f"line {line_number}: this is either a comment or a spot. "
                        "Delete the row, or the mark that it starts with."
                    )
                continue
            if _is_footer(cells, placing):
                footer_line = footer_line or line_number
                continue
        if footer_line:
            raise PlanError(f"line {footer_line}: text among the spots. Delete the row, or start it with #.")
        if not is_whole or any(cells[width:]):
            raise _wrong_width(lines, layout, line_number, len(cells))
        if not end and table.spot_rows and _lacks_a_value(cells, table):
            raise PlanError(f"line {line_number}: the last row ends early. {CUT_SHORT}")
        last_spot_label = cells[0]
        cells += [""] * (width - len(cells))
        table.add_spot(line_number, cells)

    check_count(len(table.spot_rows), limits.MAX_PLAN_SPOTS, "spots in a plan")
    if not table.spot_rows:
        raise PlanError("there are no spots under the header. Export the plan again.")
    if footer_line:
        table.warnings.append(f"The text from line {footer_line} on holds no spot and stays where it is.")
    return table


def _wrong_width(lines: list[str], layout: Layout, line_number: int, found: int) -> PlanError:
    """Where all rows agree with each other, the fault is the header's."""
    start, width = layout.first_data_line, len(layout.columns)
    commas = ""
    if layout.separator == "," and found > width:
        commas = " Any decimal commas must be in quotes or between semicolons."
    rows = numeric_rows(lines[start : start + HEADER_WITHIN_LINES])
    if layout.header_line and len(rows) > 1 and {len(row) for row in rows} == {found}:
        advice = columns_advice(lines[start : start + HEADER_WITHIN_LINES], layout.columns)
        return PlanError(f"line {line_number}: the header has {width} names over {found} columns.{commas} {advice}")
    return PlanError(f"line {line_number}: {found} cells, where {width} are expected. Correct that row.{commas}")


def _lacks_a_value(cells: list[str], table: SpotRows) -> bool:
    """Whether a row stops before a known column that the spot above it fills."""
    return any(column[-1] for place, column in table.cells.items() if place >= len(cells))


def _is_footer(cells: list[str], placing: list[int]) -> bool:
    """A note or a row of totals: a word at most where the energy and position would be."""
    filled = [cells[place] for place in placing if place < len(cells) and cells[place]]
    words = [cell for cell in cells if cell and not looks_numeric(cell)]
    return bool(words) and len(filled) <= 1 and not any(map(looks_numeric, filled))


def _rows(lines: list[str], ends: list[str], layout: Layout) -> Iterator[tuple[int, str, str, list[str]]]:
    """Each row's line number, text, line end and cells."""
    index = layout.first_data_line
    while index < len(lines):
        first, row = index, lines[index]
        while True:
            try:
                cells = split_cells(row.rstrip("\x1a"), layout.separator)
                break
            except csv.Error:
                if is_comment(row):
                    cells = [row]
                    break
                index += 1
                if index == len(lines) or index - first > _MOST_LINES_IN_A_ROW:
                    raise PlanError(f"line {first + 1}: a quote is not closed. Correct that row.") from None
                row += ends[index - 1] + lines[index]
        yield first + 1, row, ends[index], cells
        index += 1
