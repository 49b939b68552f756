"""A depth table as CSV: one row for each energy and depth."""

import re
from pathlib import Path

import numpy as np

from scanpath_cli.files import read_input
from scanpath_cli.formats.depth.data import DepthData, SampledCurve, errors_about, only_particle
from scanpath_cli.formats.tables import read_columns
from scanpath_cli.text import decode

_COLUMNS = ("energy_mev", "depth_mm", "dose_mev_cm2_per_g", "sigma_mm")
# A spreadsheet may quote the comment, and pad it with separators.
_PARTICLE_COMMENT = re.compile(r'"?#\s*particle\s*[:=]([^"]*)"?', re.IGNORECASE)


def read_csv_table(path: Path) -> DepthData:
    """Rows may come in any order. A comment such as `# particle: carbon` names the species. Raises OptionError."""
    columns = read_columns(path, _COLUMNS)
    rows = np.column_stack([columns[name] for name in _COLUMNS])
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    _, starts = np.unique(rows[:, 0], return_index=True)
    with errors_about(path):
        curves = [SampledCurve(float(part[0, 0]), *part.T[1:]) for part in np.split(rows, starts[1:])]
        lines, _ = decode(read_input(path), None).lines()
        comments = (_PARTICLE_COMMENT.fullmatch(line.strip(" \t,;")) for line in lines)
        return DepthData.of(path, curves, only_particle(comment[1].strip() for comment in comments if comment))
