"""Spot lists as delimited text, in the forms that people, spreadsheets and Monte Carlo tools save them."""

import re

import numpy as np

from scanpath_cli import text
from scanpath_cli.formats import Parsed
from scanpath_cli.formats.csv.beams import BeamBuilder, read_preamble
from scanpath_cli.formats.csv.layers import group_spots
from scanpath_cli.formats.csv.layout import find_layout
from scanpath_cli.formats.csv.order_signs import order_warnings
from scanpath_cli.formats.csv.properties import Properties
from scanpath_cli.formats.csv.spots import read_spots
from scanpath_cli.formats.csv.table import read_table
from scanpath_cli.formats.foreign import identify
from scanpath_cli.formats.rows import RowSource, row_differences
from scanpath_cli.options import ReadOptions

differences = row_differences


def recognizes(head: bytes) -> bool:
    """Any text may be a spot list, unless it is known to be something else."""
    lines = text.head_lines(head)
    return bool(lines) and not re.search(r"[\x01-\x08\x0e-\x19]", lines[0][:200]) and identify(head) is None


def screen(head: bytes, options: ReadOptions) -> bool:
    find_layout(text.head_lines(head), options)
    return False


def read(data: bytes, options: ReadOptions) -> Parsed:
    decoded = text.decode(data, options.encoding)
    lines, ends = decoded.lines()
    layout = find_layout(lines, options)
    table = read_table(lines, ends, layout)
    spots = read_spots(table, layout, options.decimal)
    grouping = group_spots(table, layout, spots, options.group_rows)
    preamble = read_preamble(lines[: layout.first_data_line], spots)
    properties = Properties(table, layout, spots.decimal)
    beams = BeamBuilder(layout, spots, properties, preamble).beams(grouping)

    warnings = [
        *layout.warnings,
        *table.warnings,
        *grouping.warnings,
        *spots.warnings,
        *preamble.warnings,
        *properties.warnings,
        *order_warnings(table, layout, grouping.layers, spots.decimal),
    ]
    encoding_is_guessed = decoded.encoding == text.FALLBACK_ENCODING and not options.encoding
    if encoding_is_guessed and not all(beam.name.isascii() for beam in beams):
        warnings.append("Beam names are shown as Windows-1252; --encoding sets another. No byte is changed.")
    rows = np.array(table.spot_rows, np.intc)
    source = RowSource(decoded, table.rows, table.ends, [rows[layer, None] for layer in grouping.layers])
    return Parsed(beams, source, warnings)
