"""Builds synthetic depth tables for tests, from the built-in curves."""

from pathlib import Path

import numpy as np

from scanpath_cli.delivery.depth import builtin_curve, range_mm
from scanpath_cli.particles import PROTON, Particle

STEP_MM = 0.5


def sampled(particle, energy_mev):
    """Depths in mm, doses in MeV cm2/g and sigmas in mm."""
    edges_mm = np.arange(0, 1.2 * range_mm(particle, energy_mev), STEP_MM)
    slabs_mev, sigma_mm = builtin_curve(particle, energy_mev).in_slabs(edges_mm)
    return edges_mm[:-1] + STEP_MM / 2, 10 * slabs_mev / STEP_MM, sigma_mm


def write_depth_table(path, energies_mev, particle=None):
    """With no particle: proton curves, in a table that names no species."""
    rows = [f"# particle: {particle}"] if particle else []
    rows.append("energy_mev,depth_mm,dose_mev_cm2_per_g,sigma_mm")
    for energy_mev in energies_mev:
        columns = sampled(Particle.named(particle) if particle else PROTON, energy_mev)
        rows += [f"{energy_mev},{depth},{dose:.5f},{sigma:.4f}" for depth, dose, sigma in zip(*columns, strict=True)]
    Path(path).write_text("\n".join(rows))
    return Path(path)
