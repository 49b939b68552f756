"""The built-in species: their constants, and their range in water from Bethe's stopping power.

benchmarks/depth_fit.py fits the constants to the generic machines of pyRadPlan 0.5.0
(copyright 2024 DKFZ, BSD-3-Clause).
"""

import numpy as np

from scanpath_cli.frozen import frozen
from scanpath_cli.particles import CARBON, HELIUM, OXYGEN, PROTON, Particle
from scanpath_cli.plan import Floats

USUAL_RIPPLE_FILTER_MM = 3.0
PROTON_MASS_MEV = 938.272
_ELECTRON_MASS_MEV = 0.510999
_BETHE_MEV_PER_MM = 0.0307075 * 0.55509  # 4 pi N r^2 m c^2, times water's Z / A
_MEAN_EXCITATION_MEV = 75e-6  # as in NIST's PSTAR tables
# Bethe's formula fails for slower protons than this, so the rest of their way is one step.
_SLOWEST_MEV, _SLOWEST_RANGE_MM = 0.1, 0.0016


@frozen()
class Collisions:
    """Nuclear collisions take particles out of the beam, and leave some of their energy close by."""

    free_path_mm: float
    local_share: float  # of a lost particle's energy, left on the spot
    carried_share: float  # of its energy at the surface, left by secondaries once their dose has built up
    build_up_ranges: float  # the scale of that build-up


@frozen()
class Fragments:
    """Pieces of a lost ion fly on at its speed. They are lighter, so they go beyond the peak."""

    dose_share: float  # of the ion's mean energy loss a mm
    rise: float  # how much that has grown at the peak, as they slow down
    free_path_mm: float
    heavy_share: float  # of their dose at the peak
    heavy_ranges: float  # the distance beyond the peak in which the heavy ones' dose falls to 1 / e
    light_ranges: float
    angle_rad: float  # how fast they spread beyond the peak


@frozen()
class Species:
    charge: int
    nucleons: int
    mass_mev: float
    energies_mev: tuple[float, float]  # the lowest and highest, per nucleon
    spread_mm: float  # a machine's energy spread, as a sigma in range
    collisions: Collisions
    fragments: Fragments | None = None
    ripple_filter_mm: float = 0.0  # where a plan states none
    upstream_mm: float = 0.0  # water-equivalent material in the beam line


SPECIES: dict[Particle, Species] = {
    PROTON: Species(
        charge=1,
        nucleons=1,
        mass_mev=PROTON_MASS_MEV,
        energies_mev=(1, 350),
        spread_mm=2.53,
        collisions=Collisions(733.2, 0, 1, 1.463),
    ),
    HELIUM: Species(
        charge=2,
        nucleons=4,
        mass_mev=3727.379,
        energies_mev=(20, 300),
        spread_mm=0.85,
        collisions=Collisions(289.1, 0.058, 0.007, 0.122),
        fragments=Fragments(0.619, 0, 5000, 0.626, 0.013, 0.533, 0.219),
        upstream_mm=2.0,
    ),
    CARBON: Species(
        charge=6,
        nucleons=12,
        mass_mev=11174.863,
        energies_mev=(20, 500),
        spread_mm=0.61,
        collisions=Collisions(218.7, 0, 0.063, 2),
        fragments=Fragments(0.349, 0.403, 3110, 0.435, 0.172, 1.024, 0.112),
        ripple_filter_mm=USUAL_RIPPLE_FILTER_MM,
    ),
    OXYGEN: Species(
        charge=8,
        nucleons=16,
        mass_mev=14895.081,
        energies_mev=(20, 550),
        spread_mm=0.79,
        collisions=Collisions(196.3, 0, 0.036, 0.134),
        fragments=Fragments(0.279, 1.224, 988.2, 0.698, 0.164, 1.2, 0.112),
        ripple_filter_mm=USUAL_RIPPLE_FILTER_MM,
    ),
}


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
