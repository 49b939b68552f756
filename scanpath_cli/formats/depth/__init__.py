"""Reads the depth doses that a centre already has: a CSV table, TRiP98 .ddd files, or a matRad machine."""

import re
from pathlib import Path

import numpy as np

from scanpath_cli.files import errors_about
from scanpath_cli.formats.depth.data import DepthData, SampledCurve, only_particle
from scanpath_cli.formats.depth.ddd import read_ddd
from scanpath_cli.formats.depth.matrad import read_machine
from scanpath_cli.formats.tables import Columns, read_columns

_COLUMNS = ("energy_mev", "depth_mm", "dose_mev_cm2_per_g", "sigma_mm")
_PARTICLE_HEADINGS = ("particle", "ion", "species", "projectile")
# A spreadsheet may quote the comment, and pad it with separators.
_PARTICLE_COMMENT = re.compile(r'"?#\s*particle\s*[:=]([^"]*)"?', re.IGNORECASE)


def read_depth_data(path: Path) -> DepthData:
    """A folder or a .ddd file is TRiP98's, a .mat file is a matRad or pyRadPlan machine, and any other is CSV.

    Raises OptionError, with the file and the cause, if the data cannot be used.
    """
    suffix = path.suffix.lower()
    if suffix == ".ddd" or path.is_dir():
        return read_ddd(path)
    if suffix == ".mat":
        return read_machine(path)
    return _read_csv_table(path)


def _read_csv_table(path: Path) -> DepthData:
    """One row for each energy and depth, in any order. A `particle` column or comment names the species."""
    columns = read_columns(path, _COLUMNS, of_text=_PARTICLE_HEADINGS)
    rows = np.column_stack([columns[name] for name in _COLUMNS])
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    _, starts = np.unique(rows[:, 0], return_index=True)
    with errors_about(path):
        particle = only_particle(_particle_names(columns))
        curves = [SampledCurve(float(part[0, 0]), *part.T[1:]) for part in np.split(rows, starts[1:])]
        return DepthData.of(path, curves, particle, columns.notes)


def _particle_names(columns: Columns) -> list[str]:
    comments = (_PARTICLE_COMMENT.fullmatch(line.strip(" \t,;")) for line in columns.lines)
    names = [comment[1].strip() for comment in comments if comment]
    for place, heading in enumerate(columns.headings):
        if heading.lower() in _PARTICLE_HEADINGS:
            names += [row[place] for row in columns.rows if place < len(row) and row[place]]
    return names
