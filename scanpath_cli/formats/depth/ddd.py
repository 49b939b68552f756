"""TRiP98 depth-dose files, one an energy: http://bio.gsi.de/DOCS/TRiP98/CLASSIC/DOCS/trip98fmtddd.html."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from scanpath_cli.errors import PlanError
from scanpath_cli.files import errors_about, read_input
from scanpath_cli.formats.depth.data import DepthData, SampledCurve, only_particle, table_name
from scanpath_cli.formats.stated import FWHM_PER_SIGMA
from scanpath_cli.plan import Floats
from scanpath_cli.text import decode, number

_COLUMNS = ("the depth", "the dose", "FWHM1", "the factor", "FWHM2")
_USED_KEYWORDS = ("filetype", "projectile", "material", "density", "energy")
_WATER = ("h2o", "water")
_MM_PER_G_PER_CM2 = 10.0
# The format has widths in g/cm2. Some converters write mm, and say so in the comment that heads the columns.
_WIDTHS_IN_MM = re.compile(r"fwhm1?\s*\[mm\]", re.IGNORECASE)


@dataclass
class _File:
    keywords: dict[str, tuple[str, int]] = field(default_factory=dict)  # the value and its line number
    rows: list[list[float]] = field(default_factory=list)
    mm_per_width: float = _MM_PER_G_PER_CM2


def read_ddd(path: Path) -> DepthData:
    """From one .ddd file, or from all that lie directly in a folder. Raises OptionError if any is unusable."""
    with errors_about(path):
        paths = _files_in(path) if path.is_dir() else [path]
    curves, projectiles, notes = [], [], set()
    for file_path in paths:
        with errors_about(file_path):
            file = _parse(decode(read_input(file_path), None).lines()[0])
            _check_kind(file)
            curves.append(_curve(file))
            if "projectile" in file.keywords:
                projectiles.append(file.keywords["projectile"][0])
                only_particle(projectiles[-1:])  # an unknown one is reported with its own file
        if len(file.rows[0]) == len(_COLUMNS):
            notes.add(f"Of the two lateral Gaussians in {table_name(path)}, the second is left out.")
        if any(len(row) > 2 and row[2] < 0 for row in file.rows):
            notes.add(f"Negative widths in {table_name(path)} are taken as no scatter.")
    with errors_about(path):
        return DepthData.of(path, curves, only_particle(projectiles), sorted(notes))


def _files_in(folder: Path) -> list[Path]:
    try:
        # macOS leaves a hidden twin beside each file that it copies.
        paths = [path for path in folder.iterdir() if path.suffix.lower() == ".ddd" and not path.name.startswith(".")]
    except OSError as error:
        raise PlanError(f"cannot be read: {error.strerror}. Check the folder's permissions.") from None
    if not paths:
        raise PlanError("holds no .ddd files. Give the folder of one particle and ripple filter, such as 12C/RF3MM.")
    return sorted(paths)


def _parse(lines: list[str]) -> _File:
    file = _File()
    in_rows = False
    for line_number, line in enumerate(lines, 1):
        if _WIDTHS_IN_MM.search(line):
            file.mm_per_width = 1.0
        words = line.partition("#")[0].rstrip("\x1a").split()
        if not words:
            continue
        if words[0].startswith("!"):
            keyword = words[0][1:].lower()
            if keyword in file.keywords or (keyword == "ddd" and in_rows):
                raise PlanError(f"line {line_number}: a second !{keyword}. Keep one curve in each file.")
            if keyword == "ddd":
                in_rows = True
            elif keyword in _USED_KEYWORDS and (len(words) > 1 or keyword == "energy"):
                # A converter leaves empty what it was not told. Only the energy is needed.
                file.keywords[keyword] = " ".join(words[1:]), line_number
        elif in_rows:
            file.rows.append(_row(words, line_number, len(file.rows[0]) if file.rows else None))
    if not file.rows:
        raise PlanError("has no !ddd line with rows under it. Check that it is a whole TRiP98 depth-dose file.")
    return file


def _row(words: list[str], line_number: int, columns_so_far: int | None) -> list[float]:
    if columns_so_far and len(words) != columns_so_far:
        raise PlanError(f"line {line_number}: {len(words)} columns after rows of {columns_so_far}. Correct that row.")
    if not 2 <= len(words) <= len(_COLUMNS):
        raise PlanError(
            f"line {line_number}: a row needs 2 to {len(_COLUMNS)} numbers, with spaces between, "
            f"but has {len(words)}. Correct that row."
        )
    return [number(word, line_number, name) for word, name in zip(words, _COLUMNS, strict=False)]


def _check_kind(file: _File) -> None:
    filetype, line_number = file.keywords.get("filetype", ("ddd", 0))
    if filetype.lower() != "ddd":
        raise PlanError(f"line {line_number}: the file type is not ddd. Give a TRiP98 depth-dose file.")
    material, line_number = file.keywords.get("material", ("H2O", 0))
    if material.lower() not in _WATER:
        raise PlanError(f"line {line_number}: the material is not H2O. Give depth doses in water.")
    density, line_number = file.keywords.get("density", ("1", 0))
    if abs(number(density, line_number, "the density") - 1) > 0.01:
        raise PlanError(f"line {line_number}: the density is not that of water. Give depth doses in water.")


def _curve(file: _File) -> SampledCurve:
    if "energy" not in file.keywords:
        raise PlanError("has no !energy line. Add one, in MeV/u.")
    energy_mev = number(*file.keywords["energy"], "the energy")
    columns: Floats = np.array(file.rows).T
    with np.errstate(over="ignore"):
        depth_mm = columns[0] * _MM_PER_G_PER_CM2
        sigma_mm = np.maximum(columns[2], 0) * file.mm_per_width / FWHM_PER_SIGMA if len(columns) > 2 else None
    return SampledCurve(energy_mev, depth_mm, columns[1], sigma_mm)
