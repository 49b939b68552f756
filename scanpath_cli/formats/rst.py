"""TRiP98 .rst: a keyword header, then for each layer a few keyword rows and its spots.

A leading # marks a count here, not a comment.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from scanpath_cli import text
from scanpath_cli.errors import PlanError
from scanpath_cli.formats import Parsed
from scanpath_cli.formats.rows import RowSource, check_rows, row_differences
from scanpath_cli.options import ReadOptions
from scanpath_cli.particles import Particle
from scanpath_cli.plan import Beam, Layer, Unit

differences = row_differences
_CUT_SHORT = "The file may be cut short: export it again."


@dataclass
class _Submachine:
    line_number: int
    energy_mev: float
    fwhm_mm: float
    stated_points: int | None = None
    stated_particles: float | None = None
    rows: list[int] = field(default_factory=list)
    values: list[list[float]] = field(default_factory=list)


def recognizes(head: bytes) -> bool:
    keywords = [line.lower().split()[:1] for line in text.head_lines(head)[:200]]
    return ["rstfile"] in keywords or ["submachine#"] in keywords


def screen(head: bytes, options: ReadOptions) -> bool:
    return False


def read(data: bytes, options: ReadOptions) -> Parsed:
    decoded = text.decode(data, options.encoding)
    lines, ends = decoded.lines()
    header, submachines = _sections(lines)
    if "#submachines" in header and header["#submachines"] != len(submachines):
        raise PlanError(
            f"#submachines states {header['#submachines']} layers, but {len(submachines)} follow. {_CUT_SHORT}"
        )
    if not submachines:
        raise PlanError(f"there is no submachine# row, so no layer. {_CUT_SHORT}")
    for submachine in submachines:
        _check_count(submachine)
    filled = [submachine for submachine in submachines if submachine.rows]
    if filled and filled[-1].rows[-1] == len(lines) - 1:
        _check_last_number(filled[-1])
    particle = Particle.of(header.get("charge"), header.get("mass"))
    beam = Beam(1, tuple(map(_layer, filled)), particle=particle, unit=Unit.NP, meterset_per_weight=1.0)
    spot_rows = [np.array(submachine.rows, np.intc)[:, None] for submachine in filled]
    return Parsed([beam], RowSource(decoded, lines, ends, spot_rows), [])


def _sections(lines: list[str]) -> tuple[dict[str, int], list[_Submachine]]:
    header: dict[str, int] = {}
    submachines: list[_Submachine] = []
    for line_number, line in enumerate(lines, 1):
        words = line.rstrip("\x1a").split()
        if not words:
            continue
        keyword = words[0].lower()
        if keyword == "submachine#":
            if len(words) < 5:
                raise PlanError(f"line {line_number}: submachine# needs four values. {_CUT_SHORT}")
            energy_mev = text.number(words[2], line_number, "the energy")
            submachines.append(_Submachine(line_number, energy_mev, text.number(words[4], line_number, "the focus")))
        elif not submachines:
            if keyword in ("#submachines", "charge", "mass") and words[1:]:
                header[keyword] = text.count(words[1], line_number, keyword)
        elif submachines[-1].stated_points is not None:
            if len(words) != 3:
                raise PlanError(f"line {line_number}: a spot row needs x, y and particles. {_CUT_SHORT}")
            submachines[-1].rows.append(line_number - 1)
            names = ("x", "y", "the particle number")
            submachines[-1].values.append([text.number(w, line_number, n) for w, n in zip(words, names, strict=True)])
        elif keyword == "#points":
            submachines[-1].stated_points = text.count("".join(words[1:2]), line_number, "#points")
        elif keyword == "#particles" and len(words) == 4:
            submachines[-1].stated_particles = text.number(words[3], line_number, "#particles")
        elif text.is_number(keyword):
            raise PlanError(f"line {line_number}: a spot row comes before #points. Export the file again.")
    return header, submachines


def _check_count(submachine: _Submachine) -> None:
    if submachine.stated_points != len(submachine.rows):
        stated = "no #points" if submachine.stated_points is None else f"{submachine.stated_points} points"
        raise PlanError(
            f"line {submachine.line_number}: the layer states {stated}, but {len(submachine.rows)} follow. "
            + _CUT_SHORT
        )


def _check_last_number(submachine: _Submachine) -> None:
    """With no line end after it, only the layer's total shows whether the last number is whole."""
    total = sum(particles for _, _, particles in submachine.values)
    if submachine.stated_particles and not math.isclose(total, submachine.stated_particles, rel_tol=1e-5):
        raise PlanError(
            f"line {submachine.rows[-1] + 1}: the last row has no line end, and its layer does not add up "
            f"to #particles. {_CUT_SHORT}"
        )


def _layer(submachine: _Submachine) -> Layer:
    values = np.array(submachine.values)
    check_rows(values[:, :2], values[:, 2], [row + 1 for row in submachine.rows])
    fwhm_mm = (submachine.fwhm_mm, submachine.fwhm_mm) if 0 < submachine.fwhm_mm < math.inf else None
    return Layer(submachine.energy_mev, values[:, :2], values[:, 2], spot_fwhm_mm=fwhm_mm)
