"""Depth dose and beam broadening in water: built in for protons, or from the user's table."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scanpath_cli.errors import OptionError
from scanpath_cli.formats.tables import read_columns
from scanpath_cli.plan import Floats

# CSDA ranges in water, from a second-hand copy of NIST's PSTAR table.
_PSTAR_MEV = np.array([70, 100, 125, 150, 175, 200, 225, 250.0])
_PSTAR_CM = np.array([4.080, 7.718, 11.46, 15.77, 20.62, 25.96, 31.74, 37.94])
# Bortfeld, Med. Phys. 24, 2024 (1997).
_ALPHA_CM, _POWER = 0.0022, 1.77
_NUCLEAR_LOSS_PER_CM, _LOCAL_SHARE, _TAIL = 0.012, 0.6, 0.1
ENERGY_SPREAD = 0.007
# Highland scatter: this share of the range at the end, and 0.3 of that half way.
_END_SCATTER, _SCATTER_POWER = 0.023, math.log(0.3) / math.log(0.5)
HIGHEST_PROTON_MEV = 350.0


@dataclass(frozen=True)
class DepthCurve:
    """For one particle: the energy left in water from the surface down to each depth, and the scatter."""

    depth_mm: Floats
    deposited_mev: Floats
    scatter_sigma_mm: Floats

    @property
    def reach_mm(self) -> float:
        """The depth by which all but a trace of the energy is given."""
        return float(self.depth_mm[np.searchsorted(self.deposited_mev, 0.9999 * self.deposited_mev[-1])])

    def in_slabs(self, edges_mm: Floats) -> tuple[Floats, Floats]:
        """The energy in MeV left between each two edges, and the scatter half way."""
        middles_mm = (edges_mm[1:] + edges_mm[:-1]) / 2
        energy_mev = np.diff(np.interp(edges_mm, self.depth_mm, self.deposited_mev))
        return energy_mev, np.interp(middles_mm, self.depth_mm, self.scatter_sigma_mm)


def proton_range_cm(energy_mev: float) -> float:
    if energy_mev < _PSTAR_MEV[0]:
        return float(_ALPHA_CM * energy_mev**_POWER)
    upper = int(np.clip(np.searchsorted(_PSTAR_MEV, energy_mev), 1, len(_PSTAR_MEV) - 1))
    (low_mev, high_mev), (low_cm, high_cm) = _PSTAR_MEV[upper - 1 : upper + 1], _PSTAR_CM[upper - 1 : upper + 1]
    return float(low_cm * (energy_mev / low_mev) ** (math.log(high_cm / low_cm) / math.log(high_mev / low_mev)))


def proton_curve(energy_mev: float, spread_mev: float) -> DepthCurve:
    """Bortfeld's unstraggled curve, integrated over thin slabs, then convolved with a Gaussian in range."""
    range_cm = proton_range_cm(energy_mev)
    sigma_cm = math.hypot(0.012 * range_cm**0.935, spread_mev * _POWER * range_cm / energy_mev)
    step_cm, half = sigma_cm / 8, 40
    edges_cm = step_cm * np.arange(-half, math.ceil(range_cm / step_cm) + 2 * half + 1, dtype=np.float64)
    left_cm = np.maximum(range_cm - edges_cm, 0)
    nuclear_per_cm = _NUCLEAR_LOSS_PER_CM * (1 + _LOCAL_SHARE * _POWER)
    shape = left_cm ** (1 / _POWER) * (1 + _POWER + (nuclear_per_cm + _TAIL * _POWER / range_cm) * left_cm)
    # The scale is an energy balance: a proton leaves all it has, less what nuclear products carry away.
    # Bortfeld's own scale adds the tail on top, and so would leave more than the proton brought.
    kept_mev = energy_mev * (1 + nuclear_per_cm * range_cm / (1 + _POWER)) / (1 + _NUCLEAR_LOSS_PER_CM * range_cm)
    to_come_mev = shape * kept_mev / shape[half]
    gaussian = np.exp(-0.5 * (np.arange(-half, half + 1) / 8) ** 2)
    slabs_mev = np.convolve(-np.diff(to_come_mev), gaussian / gaussian.sum(), "valid")
    depth_mm = np.asarray(10 * edges_cm[half:-half], np.float64)
    scatter_mm = 10 * _END_SCATTER * range_cm * np.minimum(depth_mm / (10 * range_cm), 1) ** _SCATTER_POWER
    return DepthCurve(depth_mm, np.append(0, np.cumsum(slabs_mev)), scatter_mm)


@dataclass(frozen=True)
class DepthTable:
    """The user's curves. Between two energies, they are stretched to a common peak depth and mixed."""

    name: str
    energies_mev: Floats
    peaks_mm: Floats
    curves: list[DepthCurve]

    @classmethod
    def read(cls, path: Path) -> "DepthTable":
        names = ("energy_mev", "depth_mm", "dose_mev_cm2_per_g", "sigma_mm")
        rows = np.column_stack(list(read_columns(path, names).values()))
        rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
        energies_mev, starts = np.unique(rows[:, 0], return_index=True)
        curves, peaks_mm = [], []
        for part in np.split(rows, starts[1:]):
            (energy_mev, *_), depth_mm, dose, sigma_mm = part.T
            if len(part) < 3 or not (energy_mev and np.diff(depth_mm).all() and depth_mm[dose.argmax()]):
                raise OptionError(
                    f"{path}: the curve for {energy_mev:g} MeV needs three or more different depths and a peak "
                    "below the surface. Correct it."
                )
            peaks_mm.append(depth_mm[dose.argmax()])
            fine_mm = np.union1d(depth_mm, np.linspace(0, depth_mm[-1], 2000))
            # In water, MeV cm2/g is MeV per cm.
            per_mm = np.interp(fine_mm, depth_mm, dose) / 10
            deposited_mev = np.append(0, np.cumsum(np.diff(fine_mm) * (per_mm[1:] + per_mm[:-1]) / 2))
            curves.append(DepthCurve(fine_mm, deposited_mev, np.interp(fine_mm, depth_mm, sigma_mm)))
        return cls(path.name, energies_mev, np.array(peaks_mm), curves)

    def curve(self, energy_mev: float) -> DepthCurve:
        lowest, highest = self.energies_mev[[0, -1]]
        if not lowest * 0.9999 <= energy_mev <= highest * 1.0001:
            raise OptionError(
                f"{self.name}: covers {lowest:g} to {highest:g} MeV, but the plan has {energy_mev:g} MeV. "
                "Extend the table."
            )
        place = float(np.interp(math.log(energy_mev), np.log(self.energies_mev), np.arange(len(self.curves))))
        lower, upper, share = math.floor(place), math.ceil(place), place % 1
        peak_mm = self.peaks_mm[lower] ** (1 - share) * self.peaks_mm[upper] ** share
        stretched_mm = [self.curves[i].depth_mm * peak_mm / self.peaks_mm[i] for i in (lower, upper)]
        depth_mm = np.union1d(*stretched_mm)
        deposited_mev, scatter_mm = np.zeros((2, len(depth_mm)))
        for index, own_mm, weight in zip((lower, upper), stretched_mm, (1 - share, share), strict=True):
            deposited_mev += weight * np.interp(depth_mm, own_mm, self.curves[index].deposited_mev)
            scatter_mm += weight * np.interp(depth_mm, own_mm, self.curves[index].scatter_sigma_mm)
        return DepthCurve(depth_mm, deposited_mev, scatter_mm)
