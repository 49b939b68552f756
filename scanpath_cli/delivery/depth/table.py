"""Depth doses from the user's own data, at any energy between theirs."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from scanpath_cli.delivery.depth.bragg import primary_scatter_mm
from scanpath_cli.delivery.depth.curve import DepthCurve
from scanpath_cli.delivery.depth.misfit import curve_misfit
from scanpath_cli.errors import OptionError
from scanpath_cli.frozen import frozen
from scanpath_cli.particles import Particle
from scanpath_cli.plan import Floats

if TYPE_CHECKING:
    from scanpath_cli.formats.depth.data import SampledCurve

_FINE_DEPTHS = 2000
# Plans and tables round the same energy differently.
_ENERGY_TOLERANCE = 1e-4


@frozen(eq=False)
class DepthTable:
    """The user's curves. Between two energies, they are stretched to a common peak depth and mixed."""

    name: str
    energies_mev: Floats
    peaks_mm: Floats
    curves: list[DepthCurve]
    particle: Particle | None = None  # None where the file does not say
    notes: tuple[str, ...] = ()  # for the report: what was left out or filled in

    @classmethod
    def read(cls, path: Path) -> Self:
        """From a CSV table, a TRiP98 .ddd file or a folder of them, or a matRad or pyRadPlan machine file.

        Raises OptionError, with the file and the cause, if it cannot be used.
        """
        from scanpath_cli.formats.depth import read_depth_data

        data = read_depth_data(path)
        notes = data.notes
        if any(sampled.sigma_mm is None for sampled in data.curves):
            notes += (f"Where {data.name} has no lateral widths, the built-in scatter is used.",)
        energies_mev = np.array([sampled.energy_mev for sampled in data.curves])
        peaks_mm = np.array([sampled.peak_mm for sampled in data.curves])
        curves = [_integrated(sampled, data.particle) for sampled in data.curves]
        return cls(data.name, energies_mev, peaks_mm, curves, data.particle, notes)

    def curve(self, energy_mev: float) -> DepthCurve:
        """At this energy per nucleon. Raises OptionError outside the table's energies."""
        lowest, highest = self.energies_mev[[0, -1]]
        if not lowest * (1 - _ENERGY_TOLERANCE) <= energy_mev <= highest * (1 + _ENERGY_TOLERANCE):
            raise OptionError(
                f"{self.name}: covers {lowest:g} to {highest:g} MeV, but the plan has {energy_mev:g} MeV. "
                "Extend the table."
            )
        place = self._place(energy_mev)
        lower, upper, share = math.floor(place), math.ceil(place), place % 1
        peak_mm = self.peaks_mm[lower] ** (1 - share) * self.peaks_mm[upper] ** share
        stretched_mm = [self.curves[index].depth_mm * peak_mm / self.peaks_mm[index] for index in (lower, upper)]
        depth_mm = _merged(*stretched_mm)
        deposited_mev, scatter_mm = np.zeros((2, len(depth_mm)))
        for index, own_mm, weight in zip((lower, upper), stretched_mm, (1 - share, share), strict=True):
            deposited_mev += weight * np.interp(depth_mm, own_mm, self.curves[index].deposited_mev)
            scatter_mm += weight * np.interp(depth_mm, own_mm, self.curves[index].scatter_sigma_mm)
        return DepthCurve(depth_mm, deposited_mev, scatter_mm)

    def misfit(self, particle: Particle, energies_mev: Iterable[float]) -> str | None:
        """What is wrong with the deepest unsound curve among those that serve these energies."""
        places = [self._place(energy_mev) for energy_mev in energies_mev]
        for index in sorted({*map(math.floor, places), *map(math.ceil, places)}, reverse=True):
            if fault := curve_misfit(self.curves[index], particle, float(self.energies_mev[index])):
                return fault
        return None

    def _place(self, energy_mev: float) -> float:
        """An index into `curves`, with a fraction between two."""
        return float(np.interp(math.log(energy_mev), np.log(self.energies_mev), np.arange(len(self.curves))))


def _integrated(sampled: "SampledCurve", particle: Particle | None) -> DepthCurve:
    depth_mm = _merged(sampled.depth_mm[sampled.depth_mm > 0], np.linspace(0, sampled.depth_mm[-1], _FINE_DEPTHS))
    # In water, MeV cm2/g is MeV per cm.
    mev_per_mm = np.interp(depth_mm, sampled.depth_mm, sampled.dose_mev_cm2_per_g) / 10
    deposited_mev = np.append(0, np.cumsum(np.diff(depth_mm) * (mev_per_mm[1:] + mev_per_mm[:-1]) / 2))
    if sampled.sigma_mm is None:
        nucleons = particle.mass_number if particle else None
        scatter_mm = primary_scatter_mm(nucleons or 1, sampled.peak_mm, np.minimum(depth_mm / sampled.peak_mm, 1))
    else:
        scatter_mm = np.interp(depth_mm, sampled.depth_mm, sampled.sigma_mm)
    return DepthCurve(depth_mm, deposited_mev, scatter_mm)


def _merged(first_mm: Floats, second_mm: Floats) -> Floats:
    """Depths that differ only by rounding become one, since a slab between them would hold only noise."""
    return np.unique(np.concatenate([first_mm, second_mm]).round(6))
