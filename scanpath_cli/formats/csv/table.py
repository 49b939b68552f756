"""Splits a CSV file into rows, and picks out those that are spots."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from scanpath_cli import limits
from scanpath_cli.errors import PlanError
from scanpath_cli.formats.checks import check_count
from scanpath_cli.formats.csv.columns import NUMERIC_ROLES
from scanpath_cli.formats.csv.layout import SPACES, Layout, is_comment, looks_numeric, split_cells

_MOST_LINES_IN_A_ROW = 100
_TOTALS = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|mean|average):?$", re.IGNORECASE)


@dataclass
class Table:
    rows: list[str]  # one row spans several lines where a quoted cell does
    ends: list[str]
    cells: dict[int, list[str]]  # by column, one for each spot
    spot_rows: list[int] = field(default_factory=list)
    line_numbers: list[int] = field(default_factory=list)
    section_starts: list[int] = field(default_factory=list)  # spots that follow a repeated header
    warnings: list[str] = field(default_factory=list)


def read_table(lines: list[str], ends: list[str], layout: Layout) -> Table:
    used = [place for place, column in enumerate(layout.columns) if column.role]
    numeric = [place for place in used if layout.columns[place].role in NUMERIC_ROLES]
    placing = [place for place in numeric if layout.columns[place].role in ("energy", "x", "y")]
    width = len(layout.columns)
    fewest = width if layout.separator == SPACES else used[-1] + 1
    start = layout.first_data_line
    table = Table(lines[:start], ends[:start], {place: [] for place in used})
    footer_line = first_cell = None

    for line_number, row, end, cells in _rows(lines, ends, layout):
        table.rows.append(row)
        table.ends.append(end)
        if not any(cells):
            continue
        if _TOTALS.match(cells[0]) and table.spot_rows and cells[0] != first_cell:
            footer_line = footer_line or line_number
            continue
        if not (len(cells) >= fewest and looks_numeric(cells[numeric[0]]) and row[0] not in '#/% \t"'):
            if row.lstrip("\ufeff") == layout.header_line:
                table.section_starts.append(len(table.spot_rows))
                continue
            if is_comment(row):
                if len(cells) >= fewest and all(looks_numeric(cells[place]) for place in numeric):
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
        if len(cells) < fewest or any(cells[width:]):
            raise PlanError(
                f"line {line_number}: {len(cells)} cells, where {width} are expected. Check that the row is "
                "whole, and that any decimal commas are in quotes or between semicolons."
            )
        first_cell = cells[0]
        table.spot_rows.append(len(table.rows) - 1)
        table.line_numbers.append(line_number)
        for place, column in table.cells.items():
            column.append(cells[place])

    check_count(len(table.spot_rows), limits.MAX_PLAN_SPOTS, "spots in a plan")
    if not table.spot_rows:
        raise PlanError("there are no spots under the header. Export the plan again.")
    if footer_line:
        table.warnings.append(f"The text from line {footer_line} on holds no spot and stays where it is.")
    return table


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
