"""Spot lists as delimited text, in the forms that people and spreadsheets save them."""

import re

from scanpath_cli import text
from scanpath_cli.formats import Parsed
from scanpath_cli.formats.csv.layers import build_beams
from scanpath_cli.formats.csv.layout import find_layout
from scanpath_cli.formats.csv.table import read_table
from scanpath_cli.formats.rows import RowSource, row_differences
from scanpath_cli.options import ReadOptions

differences = row_differences


def recognizes(head: bytes) -> bool:
    lines = text.head_lines(head)
    return bool(lines) and not re.search(r"[\x01-\x08\x0e-\x19]", lines[0][:200])


def screen(head: bytes, options: ReadOptions) -> bool:
    find_layout(text.head_lines(head), options)
    return False


def read(data: bytes, options: ReadOptions) -> Parsed:
    decoded = text.decode(data, options.encoding)
    lines, ends = decoded.lines()
    layout = find_layout(lines, options)
    table = read_table(lines, ends, layout)
    beams, spot_rows, warnings = build_beams(table, layout, options)
    guessed = decoded.encoding == text.FALLBACK_ENCODING and not options.encoding
    if guessed and not all(beam.name.isascii() for beam in beams):
        warnings.append("Beam names are shown as Windows-1252; --encoding sets another. No byte is changed.")
    source = RowSource(decoded, table.rows, table.ends, spot_rows)
    return Parsed(beams, source, [*layout.warnings, *table.warnings, *warnings])
