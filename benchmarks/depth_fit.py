"""Fits the constants in scanpath_cli/delivery/depth/species.py.

It uses every other energy of each reference table. benchmarks/depth_dose.py checks the rest apart.
"""

from dataclasses import astuple, replace

import numpy as np
from common import argument_parser
from depth_reference import OFFSET_MM, Reference, curve_distal_80_mm, dose_at, reference_curves
from scipy.optimize import least_squares

from scanpath_cli.delivery.depth.bragg import bragg_curve
from scanpath_cli.delivery.depth.species import SPECIES, Collisions, Fragments, Species, csda_range_mm
from scanpath_cli.particles import CARBON, HELIUM, OXYGEN, Particle

# Start, lowest and highest: the spread, the fields of Collisions, and those of Fragments but the angle.
SPREAD = [(0.5, 0, 5)]
COLLISIONS = [(400, 100, 2000), (0.05, 0, 0.5), (0.1, 0, 1), (0.1, 0.01, 2)]
FRAGMENTS = [(0.3, 0, 1), (0.5, 0, 3), (1000, 200, 5000), (0.5, 0, 1), (0.2, 0.005, 0.5), (0.8, 0.3, 1.2)]
# The errors that count alike, as shares of the local dose.
PLATEAU_ERROR, PEAK_ERROR, TAIL_ERROR = 0.01, 0.03, 0.04


def with_constants(species: Species, values: np.ndarray) -> Species:
    species = replace(species, spread_mm=values[0], collisions=Collisions(*values[1:5]))
    if species.fragments:
        species = replace(species, fragments=Fragments(*values[5:], species.fragments.angle_rad))
    return species


def residuals(species: Species, references: list[Reference], offset_mm: float) -> np.ndarray:
    """Each curve is stretched to the table's range first, so that an error in range does not bend the shape."""
    parts = []
    for reference in references:
        curve = bragg_curve(species, reference.energy_mev, None, species.ripple_filter_mm)
        stretch = (curve_distal_80_mm(curve) - offset_mm) / reference.range_mm
        regions = [(reference.plateau_depths_mm(0), PLATEAU_ERROR), (reference.peak_depths_mm(), PEAK_ERROR)]
        if species.fragments:
            regions.append((reference.tail_depths_mm(), TAIL_ERROR))
        for depth_mm, error in regions:
            ratio = dose_at(curve, depth_mm * stretch + offset_mm) / reference.dose_at(depth_mm)
            parts.append((ratio - 1) / error / np.sqrt(len(depth_mm)))
    return np.concatenate(parts)


def fragment_angle_rad(references: list[Reference]) -> float:
    beyond_mm, added_mm = [], []
    for reference in references:
        depth_mm = reference.tail_depths_mm()
        widths_mm = np.interp([reference.range_mm, *depth_mm], reference.table.depth_mm, reference.table.sigma_mm)
        beyond_mm.extend(depth_mm - reference.range_mm)
        added_mm.extend(np.sqrt(np.maximum(widths_mm[1:] ** 2 - widths_mm[0] ** 2, 0)))
    return float(np.dot(beyond_mm, added_mm) / np.dot(beyond_mm, beyond_mm))


def fit(particle: Particle, references: list[Reference], for_angle: list[Reference]) -> Species:
    species = SPECIES[particle]
    if particle == HELIUM:
        short_mm = [csda_range_mm(species, reference.energy_mev) - reference.range_mm for reference in references]
        species = replace(species, upstream_mm=round(float(np.mean(short_mm)), 1))
    limits = SPREAD + COLLISIONS
    if species.fragments:
        limits += FRAGMENTS
        species = replace(species, fragments=replace(species.fragments, angle_rad=fragment_angle_rad(for_angle)))
    start, lowest, highest = np.array(limits, float).T
    result = least_squares(
        lambda values: residuals(with_constants(species, values), references, OFFSET_MM.get(particle, 0.0)),
        start,
        bounds=(lowest, highest),
        x_scale=start,
        ftol=1e-5,
        max_nfev=60,
    )
    return with_constants(species, result.x)


def source_text(constants: Collisions | Fragments) -> str:
    return f"{type(constants).__name__}({', '.join(f'{round(value, 3):.4g}' for value in astuple(constants))})"


if __name__ == "__main__":
    folder = argument_parser(__doc__).parse_args().plans
    curves = {particle: reference_curves(folder, particle, fitted=True) for particle in SPECIES}
    for particle in SPECIES:
        # The carbon table's widths stand still beyond the peak, so carbon takes oxygen's angle.
        for_angle = curves[OXYGEN if particle == CARBON else particle]
        if not (curves[particle] and for_angle):
            print(f"{particle}: not fitted, for want of a table")
            continue
        fitted = fit(particle, curves[particle], for_angle)
        print(f"{particle}: spread_mm={fitted.spread_mm:.2f}, upstream_mm={fitted.upstream_mm:g}")
        print(f"    collisions={source_text(fitted.collisions)},")
        if fitted.fragments:
            print(f"    fragments={source_text(fitted.fragments)},")
