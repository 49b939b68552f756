"""A depth table as CSV: one row for each energy and depth."""

import re
from pathlib import Path

import numpy as np

from scanpath_cli.files import read_input
from scanpath_cli.formats.csv.layout import SEPARATORS, is_comment, try_split
from scanpath_cli.formats.depth.data import DepthData, SampledCurve, errors_about, only_particle
from scanpath_cli.formats.tables import read_columns
from scanpath_cli.text import decode

_COLUMNS = ("energy_mev", "depth_mm", "dose_mev_cm2_per_g", "sigma_mm")
_PARTICLE_HEADINGS = ("particle", "ion", "species", "projectile")
_HEADER_WITHIN_LINES = 1000
# A spreadsheet may quote the comment, and pad it with separators.
_PARTICLE_COMMENT = re.compile(r'"?#\s*particle\s*[:=]([^"]*)"?', re.IGNORECASE)


def read_csv_table(path: Path) -> DepthData:
    """Rows may come in any order. A `particle` column or comment names the species. Raises OptionError."""
    columns = read_columns(path, _COLUMNS)
    rows = np.column_stack([columns[name] for name in _COLUMNS])
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    _, starts = np.unique(rows[:, 0], return_index=True)
    with errors_about(path):
        lines, _ = decode(read_input(path), None).lines()
        particle = only_particle(_names_in_comments(lines) + _names_in_column(lines))
        curves = [SampledCurve(float(part[0, 0]), *part.T[1:]) for part in np.split(rows, starts[1:])]
        return DepthData.of(path, curves, particle)


def _names_in_comments(lines: list[str]) -> list[str]:
    comments = (_PARTICLE_COMMENT.fullmatch(line.strip(" \t,;")) for line in lines)
    return [comment[1].strip() for comment in comments if comment]


def _names_in_column(lines: list[str]) -> list[str]:
    for index, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
        for separator in SEPARATORS:
            headings = [cell.lower() for cell in try_split(line.lstrip("# "), separator)]
            places = [place for place, heading in enumerate(headings) if heading in _PARTICLE_HEADINGS]
            if places and any(heading.startswith("sigma") for heading in headings):
                rows = (try_split(row, separator) for row in lines[index + 1 :] if not is_comment(row))
                return [row[places[0]] for row in rows if len(row) > places[0] and row[places[0]]]
    return []
