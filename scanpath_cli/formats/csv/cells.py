"""Splits the lines of delimited text into cells."""

import csv
import re

SPACES = " "
SEPARATORS = ("\t", ";", ",", "|", SPACES)
_COMMENT_MARK = re.compile(r"\s*(#+|\*+|//|%)\s*")
_LOOKS_NUMERIC = re.compile(r"[-+\u2212]?[.,]?[0-9][-+0-9.,eE]*")


def split_cells(line: str, separator: str) -> list[str]:
    """Raises csv.Error where a quote is left open."""
    if '"' in line:
        if separator == SPACES:
            line = line.replace("\t", " ").strip()
        # Strict reading tells an open quote from a closed one, but allows no space after the latter.
        line = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', line)
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True))
        return [cell.strip() for cell in cells]
    if separator == SPACES:
        return line.split()
    return [cell.strip() for cell in line.split(separator)]


def try_split(line: str, separator: str) -> list[str]:
    """No cells where a quote is left open."""
    try:
        return split_cells(line, separator)
    except csv.Error:
        return []


def split_headings(line: str, separator: str) -> list[str]:
    """The cells of a header row, which may be written as a comment."""
    cells = try_split(line, separator)
    mark = _COMMENT_MARK.match(line)
    if mark and cells:
        cells[0] = cells[0].removeprefix(mark[1]).strip()
    if separator != SPACES:
        return cells
    headings: list[str] = []
    for cell in filter(None, cells):
        # "Energy (MeV)" and "E [GeV or GeV/n]" are each one heading.
        if headings and (cell[0] in "([" or re.search(r"[(\[][^)\]]{0,20}$", headings[-1][-21:])):
            headings[-1] += f" {cell}"
        else:
            headings.append(cell)
    return headings


def is_comment(line: str) -> bool:
    spreadsheet_error = re.match(r"#(N/A|[A-Z/0]+[!?])", line)
    return _COMMENT_MARK.match(line.lstrip('"')) is not None and not spreadsheet_error


def looks_numeric(cell: str) -> bool:
    return _LOOKS_NUMERIC.fullmatch(cell) is not None


def row_separator(lines: list[str], header_separator: str, width: int) -> str:
    """The separator of the rows under a header of `width` cells: it may have commas where they have spaces."""
    row = next((line for line in lines if line.strip() and not is_comment(line)), "")
    splits = {separator: try_split(row, separator) for separator in (header_separator, *SEPARATORS)}
    numeric = {separator: cells for separator, cells in splits.items() if all(map(looks_numeric, cells))}
    fitting = [separator for separator, cells in numeric.items() if len(cells) == width]
    # Rows of another width must be split too, for the error to count their columns.
    if len(splits[header_separator]) == 1:
        fitting += [separator for separator, cells in numeric.items() if len(cells) > 2]
    return fitting[0] if fitting else header_separator
