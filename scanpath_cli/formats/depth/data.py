"""Depth doses as a file gives them, in common units, and the checks that every format shares."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np

from scanpath_cli.errors import OptionError, PlanError
from scanpath_cli.limits import MAX_COORDINATE_MM, MAX_ENERGY_MEV
from scanpath_cli.particles import Particle
from scanpath_cli.plan import Floats

_MOST_DOSE_MEV_CM2_PER_G = 1e15
_SHALLOWEST_PEAK_MM = 1e-3
_ELEMENTS = ("h", "he", "li", "be", "b", "c", "n", "o", "f", "ne", "na", "mg", "al", "si", "p", "s", "cl", "ar")
# As TRiP98 writes them: the mass number, the element and perhaps its charge.
_NUCLIDE = re.compile(r"([1-9][0-9]?)([a-z]{1,2})[0-9]{0,2}\+?")


@dataclass(frozen=True, eq=False)
class SampledCurve:
    """One energy's curve. Raises PlanError if it is no depth dose."""

    energy_mev: float  # per nucleon
    depth_mm: Floats  # rising
    dose_mev_cm2_per_g: Floats  # laterally integrated, for one particle
    sigma_mm: Floats | None  # scatter in water alone; None where the file has none

    def __post_init__(self) -> None:
        if not 0 < self.energy_mev <= MAX_ENERGY_MEV:
            raise PlanError(f"an energy of {self.energy_mev:g} MeV is out of range. Correct it.")
        self._check_values("depth", self.depth_mm, -MAX_COORDINATE_MM, MAX_COORDINATE_MM)
        self._check_values("dose", self.dose_mev_cm2_per_g, 0, _MOST_DOSE_MEV_CM2_PER_G)
        if self.sigma_mm is not None:
            self._check_values("width", self.sigma_mm, 0, MAX_COORDINATE_MM)
        if len(self.depth_mm) < 3 or not (np.diff(self.depth_mm) > 0).all():
            raise self._error("needs three or more different depths, each once and in rising order")
        if self.peak_mm < _SHALLOWEST_PEAK_MM or not self.dose_mev_cm2_per_g.any():
            raise self._error("needs a peak below the surface")

    @property
    def peak_mm(self) -> float:
        return float(self.depth_mm[self.dose_mev_cm2_per_g.argmax()])

    def _check_values(self, what: str, values: Floats, lowest: float, highest: float) -> None:
        if values.ndim != 1:
            shape = " x ".join(map(str, values.shape))
            raise self._error(f"has its {what}s in a {shape} array, where a list is expected")
        if len(values) != len(self.depth_mm):
            raise self._error(f"needs one {what} for each depth, but has {len(values)} for {len(self.depth_mm)} depths")
        valid = (values >= lowest) & (values <= highest)
        if not valid.all():
            point = valid.argmin()
            raise self._error(
                f"has a {what} that is out of range, at its point {point + 1}: "
                f"{values[point]:g}, where {lowest:g} to {highest:g} is expected"
            )

    def _error(self, fault: str) -> PlanError:
        return PlanError(f"the curve for {self.energy_mev:g} MeV {fault}. Correct it.")


@dataclass(frozen=True)
class DepthData:
    name: str
    curves: tuple[SampledCurve, ...]  # by rising energy
    particle: Particle | None
    notes: tuple[str, ...]  # what the file holds that is left out

    @classmethod
    def of(
        cls, path: Path, curves: Iterable[SampledCurve], particle: Particle | None, notes: Iterable[str] = ()
    ) -> Self:
        """Raises PlanError if there are no curves, or two for one energy."""
        rising = sorted(curves, key=lambda curve: curve.energy_mev)
        if not rising:
            raise PlanError("holds no depth-dose curves. Check that it is the right file.")
        for lower, upper in pairwise(rising):
            if lower.energy_mev == upper.energy_mev:
                raise PlanError(f"has two curves for {lower.energy_mev:g} MeV. Keep one for each energy.")
        return cls(table_name(path), tuple(rising), particle, tuple(notes))


def table_name(path: Path) -> str:
    """Also of a folder that was given as `.`."""
    return path.name or path.absolute().name


def only_particle(names: Iterable[str]) -> Particle | None:
    """The one species that these names spell, or None if all are empty. Raises PlanError for any other case."""
    try:
        particles = sorted({_particle(name) for name in set(names) if name})
    except OptionError as error:
        raise PlanError(str(error)) from None
    if len(particles) > 1:
        raise PlanError(f"mixes {' and '.join(particles)}. Give the curves of one particle.")
    return particles[0] if particles else None


def _particle(name: str) -> Particle:
    nuclide = _NUCLIDE.fullmatch(name.lower())
    if nuclide and nuclide[2] in _ELEMENTS:
        return Particle.named(f"Z={_ELEMENTS.index(nuclide[2]) + 1} A={nuclide[1]}")
    return Particle.named(name)
