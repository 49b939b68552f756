"""The Bragg curve of any species: primaries that slow down, their nuclear collisions, and fragments.

Primaries leave what they lose in slowing down, and a share exp(-depth / free path) of them has escaped collisions.
Each collision leaves some energy on the spot, and some that builds up with depth. A lost ion's fragments give a dose
that rises towards the peak, and falls beyond it as two exponentials, for heavy and light ones. The peak is a Gaussian
in range, from straggling, energy spread and the ripple filter in quadrature. docs/dose.md has the accuracy.
"""

import math

import numpy as np

from scanpath_cli.delivery.depth.curve import DepthCurve
from scanpath_cli.delivery.depth.species import (
    Collisions,
    Fragments,
    Species,
    csda_range_mm,
    kinetic_energy_mev,
    proton_ranges_per_range,
)
from scanpath_cli.plan import Floats

# Bortfeld, Med. Phys. 24, 2024 (1997): range goes with energy to this power, and straggling with range.
_RANGE_POWER = 1.77
_STRAGGLING_CM, _STRAGGLING_POWER = 0.012, 0.935
# Highland scatter of protons: this share of the range at the end, and 0.3 of that half way.
_END_SCATTER, _SCATTER_POWER = 0.023, math.log(0.3) / math.log(0.5)
# Ridges of PMMA, 1.165 times as dense to the beam as water, whose thicknesses have a triangular distribution.
_SIGMA_PER_RIPPLE_FILTER = 1.165 / math.sqrt(24)
# A spread that is constant in range would swamp the shortest ranges.
_MOST_SPREAD_RANGES = 0.04
_MOST_SIGMA_RANGES = 0.25
_TAIL_RANGES = 3.0
_FALL_OFF_SIGMAS = 5.0

# Depths crowd at the peak: as shares of the range before it, and of the curve's rest behind it.
_BEFORE_PEAK = 1 - np.linspace(1, 0, 281) ** 2
_BEHIND_PEAK = np.linspace(0, 1, 161)[1:] ** 3


def _straggled_ranges() -> tuple[Floats, Floats]:
    """For each mean residual range, what to add to get the range of the mean residual energy. Both are in sigmas."""
    step, half = 0.02, 250
    sigmas = step * np.arange(-2 * half, 2000 + half + 1, dtype=np.float64)
    gaussian = np.exp(-0.5 * (step * np.arange(-half, half + 1)) ** 2)
    mean_energy = np.convolve(np.maximum(sigmas, 0) ** (1 / _RANGE_POWER), gaussian / gaussian.sum(), "valid")
    mean_sigmas = sigmas[half:-half]
    return mean_sigmas, np.asarray(mean_energy**_RANGE_POWER - np.maximum(mean_sigmas, 0), np.float64)


_MEAN_SIGMAS, _ADDED_SIGMAS = _straggled_ranges()


def bragg_curve(species: Species, energy_mev: float, spread_mev: float | None, ripple_filter_mm: float) -> DepthCurve:
    """Energies are per nucleon. With no `spread_mev`, the species' own spread is used."""
    full_range_mm = csda_range_mm(species, energy_mev)
    range_mm = full_range_mm - species.upstream_mm
    sigma_mm = _peak_sigma_mm(species, energy_mev, full_range_mm, spread_mev, ripple_filter_mm)
    sigma_mm = min(sigma_mm, _MOST_SIGMA_RANGES * range_mm)
    rest_mm = _TAIL_RANGES * range_mm if species.fragments else _FALL_OFF_SIGMAS * sigma_mm
    depth_mm = np.concatenate([range_mm * _BEFORE_PEAK, range_mm + rest_mm * _BEHIND_PEAK])

    mean_left_mm = range_mm - depth_mm
    left_mm = np.maximum(mean_left_mm, 0) + sigma_mm * np.interp(mean_left_mm / sigma_mm, _MEAN_SIGMAS, _ADDED_SIGMAS)
    left_mev = kinetic_energy_mev(species, left_mm)
    travelled_mm = left_mm[0] - left_mm
    surviving = np.exp(travelled_mm / -species.collisions.free_path_mm)

    slabs_mev = _middles(surviving) * (left_mev[:-1] - left_mev[1:])
    nearby = _share_left_nearby(species.collisions, depth_mm / range_mm, left_mev / left_mev[0])
    slabs_mev += left_mev[0] * _middles(nearby) * (surviving[:-1] - surviving[1:])
    travelled = travelled_mm / left_mm[0]
    scatter_mm = primary_scatter_mm(species.nucleons, range_mm, travelled)
    if species.fragments:
        beyond_mm = np.maximum(-mean_left_mm, 0)
        shape = (1 - surviving) * _fragment_shape(species.fragments, depth_mm, travelled, beyond_mm / range_mm)
        slabs_mev += left_mev[0] / range_mm * _middles(shape) * (depth_mm[1:] - depth_mm[:-1])
        scatter_mm = np.sqrt(scatter_mm**2 + (species.fragments.angle_rad * beyond_mm) ** 2)
    return DepthCurve(depth_mm, np.concatenate([[0.0], slabs_mev.cumsum()]), scatter_mm)


def primary_scatter_mm(nucleons: int, range_mm: float, travelled: Floats) -> Floats:
    """The sigma of multiple scattering after each share of the range."""
    return np.asarray(_END_SCATTER * range_mm / math.sqrt(nucleons) * travelled**_SCATTER_POWER, np.float64)


def _peak_sigma_mm(
    species: Species, energy_mev: float, range_mm: float, spread_mev: float | None, ripple_filter_mm: float
) -> float:
    """The spread in range from straggling, the machine and the ripple filter."""
    proton_cm = range_mm * proton_ranges_per_range(species) / 10
    proton_share = _STRAGGLING_CM * math.pow(proton_cm, _STRAGGLING_POWER - 1)
    straggling_mm = range_mm * proton_share / math.sqrt(species.nucleons)
    if spread_mev is None:
        spread_mm = min(species.spread_mm, _MOST_SPREAD_RANGES * range_mm)
    else:
        spread_mm = spread_mev * (csda_range_mm(species, 1.01 * energy_mev) - range_mm) / (0.01 * energy_mev)
    return math.hypot(straggling_mm, spread_mm, _SIGMA_PER_RIPPLE_FILTER * ripple_filter_mm)


def _share_left_nearby(collisions: Collisions, depth_ranges: Floats, energy_left: Floats) -> Floats:
    """What each collision leaves at this depth. It and `energy_left` are shares of the energy at the surface."""
    # Secondaries of all ranges add up, so the build-up is steep at first and slow to end.
    built_up = 1 - np.exp(-np.sqrt(depth_ranges / collisions.build_up_ranges))
    share: Floats = collisions.local_share * energy_left + collisions.carried_share * built_up
    return share


def _fragment_shape(fragments: Fragments, depth_mm: Floats, travelled: Floats, beyond_ranges: Floats) -> Floats:
    """The dose of one lost ion's fragments, over the ion's mean energy loss a mm."""
    heavy = fragments.heavy_share * np.exp(beyond_ranges / -fragments.heavy_ranges)
    light = (1 - fragments.heavy_share) * np.exp(beyond_ranges / -fragments.light_ranges)
    slowed = 1 + fragments.rise * travelled**2
    return fragments.dose_share * slowed * np.exp(depth_mm / -fragments.free_path_mm) * (heavy + light)


def _middles(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2
