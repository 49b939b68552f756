"""Range and energy in water, from Bethe's stopping power for a proton, scaled to each ion."""

import numpy as np

from scanpath_cli.delivery.depth.species import Species
from scanpath_cli.plan import Floats

PROTON_MASS_MEV = 938.272
_ELECTRON_MASS_MEV = 0.510999
_BETHE_MEV_PER_MM = 0.0307075 * 0.55509  # 4 pi N r^2 m c^2, times water's Z / A
_MEAN_EXCITATION_MEV = 75e-6  # as in NIST's PSTAR tables
# Bethe's formula fails for slower protons than this, so the rest of their way is one step.
_SLOWEST_MEV, _SLOWEST_RANGE_MM = 0.1, 0.0016


def _proton_ranges() -> tuple[Floats, Floats]:
    energy_mev = np.geomspace(_SLOWEST_MEV, 1500, 3000)
    gamma_squared = (1 + energy_mev / PROTON_MASS_MEV) ** 2
    beta_squared = 1 - 1 / gamma_squared
    logarithm = np.log(2 * _ELECTRON_MASS_MEV * beta_squared * gamma_squared / _MEAN_EXCITATION_MEV)
    mm_per_mev = beta_squared / (_BETHE_MEV_PER_MM * (logarithm - beta_squared))
    steps_mm = np.diff(energy_mev) * (mm_per_mev[1:] + mm_per_mev[:-1]) / 2
    return np.append(0, energy_mev), np.cumsum(np.append([0, _SLOWEST_RANGE_MM], steps_mm))


_PROTON_MEV, _PROTON_RANGE_MM = _proton_ranges()


def proton_ranges_per_range(species: Species) -> float:
    """At one speed, range goes with mass over charge squared."""
    return species.charge**2 * PROTON_MASS_MEV / species.mass_mev


def csda_range_mm(species: Species, energy_mev: float) -> float:
    """The mean range at this energy per nucleon."""
    same_speed_mev = energy_mev * species.nucleons * PROTON_MASS_MEV / species.mass_mev
    return float(np.interp(same_speed_mev, _PROTON_MEV, _PROTON_RANGE_MM)) / proton_ranges_per_range(species)


def kinetic_energy_mev(species: Species, range_mm: Floats) -> Floats:
    """The energy of a whole ion that has this far to go."""
    same_speed_mev = np.interp(range_mm * proton_ranges_per_range(species), _PROTON_RANGE_MM, _PROTON_MEV)
    return same_speed_mev * (species.mass_mev / PROTON_MASS_MEV)
