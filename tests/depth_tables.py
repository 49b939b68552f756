"""Builds depth tables for tests."""

from pathlib import Path

import numpy as np

from scanpath_cli.delivery.depth import proton_curve, proton_range_cm


def write_depth_table(path, energies_mev):
    rows = ["energy_mev,depth_mm,dose_mev_cm2_per_g,sigma_mm"]
    for energy in energies_mev:
        edges_mm = np.arange(0, 12 * proton_range_cm(energy), 0.5)
        for depth, mev, sigma in zip(
            edges_mm + 0.25, *proton_curve(energy, 0.007 * energy).in_slabs(edges_mm), strict=False
        ):
            rows.append(f"{energy},{depth},{mev / 0.05:.5f},{sigma:.4f}")
    Path(path).write_text("\n".join(rows))
    return Path(path)
