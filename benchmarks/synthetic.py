"""Synthetic inputs of the benchmarks: plans, transmission fields and breathing. inputs.py hands them out by name."""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from scanpath_cli.delivery.breathing import irregular_traces
from scanpath_cli.particles import CARBON
from scanpath_cli.plan import Floats
from scanpath_cli.search.baselines import zigzag_order

sys.path.append(str(Path(__file__).resolve().parents[1] / "sample_plans"))
from make_samples import Sample, ball, make_layers

BREATHING_SEED = 2013  # not one that scanpath itself draws breathing with
FIELD_GRID_MM, FIELD_MEV, FIELD_PROTONS_A_SPOT = 5.0, 244, 6e9  # about 15 Gy


def write_csv(path: Path, header: str, rows: Floats) -> None:
    np.savetxt(path, rows, "%.10g", ",", header=header, comments="")


def sparse_grid(spots: int, seed: int = 0) -> Floats:
    """A layer's positions: 60% of a square 1 mm grid, row by row."""
    side = int(np.sqrt(spots / 0.6)) + 1
    cells = np.sort(np.random.default_rng(seed).permutation(side * side)[:spots])
    return np.column_stack(np.divmod(cells, side)[::-1]) - side / 2


def write_grid_plan(path: Path, energies_mev: Sequence[float], spots: int, spacing_mm: float = 1) -> None:
    """A plan of any size: one sparse grid of `spots` equal spots for each energy."""
    layers = [
        np.column_stack([np.full(spots, energy_mev), spacing_mm * sparse_grid(spots, seed), np.ones(spots)])
        for seed, energy_mev in enumerate(energies_mev)
    ]
    write_csv(path, "energy_mev,x_mm,y_mm,weight", np.vstack(layers))


def islands(x: Floats, y: Floats, z: Floats) -> Floats:
    """Three targets, with slanting holes as round organs at risk, and a ragged edge."""
    targets = (((-30, 25, 0), (42, 48, 1.3)), ((45, -30, 0.2), (28, 40, 1.0)), ((-35, -58, -0.3), (24, 15, 0.8)))
    outline = np.min([ball(x + 0.3, y + 0.2, z, *target) for target in targets], axis=0)
    in_hole = (np.hypot(x + 32 - 12 * z, y - 30) < 15) | (np.hypot(x - 45, y + 28 + 10 * z) < 10)
    return np.where(in_hole, np.inf, outline + np.random.default_rng(0).normal(0, 0.15, x.shape))


def lung_tumour(x: Floats, y: Floats, z: Floats) -> Floats:
    return ball(x, y, z, (0.6, 0.3, 0.02), (25, 28, 1.1))


def skull_base(x: Floats, y: Floats, z: Floats) -> Floats:
    """A small target, dented on one side."""
    return np.where(ball(x, y, z, (4, 22, 0), (8, 12, 9)) < 1, np.inf, ball(x, y, z, (0.4, 0.2, 0.02), (18, 18, 1.1)))


def write_target(sample: Sample, path: Path) -> None:
    """Shaped and weighted as the sample plans are."""
    lines = ["energy_mev,x_mm,y_mm,np,fwhm_x_mm,fwhm_y_mm,particle"]
    for layer in make_layers(sample):
        for (x_mm, y_mm), particles in zip(layer.xy_mm, layer.weights, strict=True):
            numbers = (layer.energy_mev, x_mm, y_mm, particles, *layer.spot_fwhm_mm)
            lines.append(",".join([*(f"{number:g}" for number in numbers), str(sample.particle)]))
    path.write_text("\n".join([*lines, ""]))


def write_field(outline: Callable[[Floats, Floats], Floats], rim_weight: float, path: Path) -> None:
    """One layer that passes through a patient. It fills where `outline` is below 1, and its rim is heavier."""
    x, y = np.meshgrid(*[FIELD_GRID_MM * np.arange(-10.0, 11)] * 2)
    reach = outline(x, y)
    inside = reach < 1
    protons = FIELD_PROTONS_A_SPOT * np.where(reach[inside] > 0.8, rim_weight, 1)
    rows = np.column_stack([np.full(len(protons), FIELD_MEV), x[inside], y[inside], protons])
    write_csv(path, "energy_mev,x_mm,y_mm,np", rows[zigzag_order(rows[:, 1:3])])


def write_flat_depth_table(path: Path) -> None:
    """The fields' dose, the same at every depth, so that one slab judges them. A table needs a peak, however low."""
    curve = ((0, 4), (5, 4), (10, 4.001))
    rows = [(energy_mev, depth_mm, dose, 0) for energy_mev in (240, 250) for depth_mm, dose in curve]
    write_csv(path, "energy_mev,depth_mm,dose_mev_cm2_per_g,sigma_mm", np.array(rows))


def write_irregular_breathing(path: Path) -> None:
    """16 traces of 150 s and 10 mm, with mean periods from 3 to 6 s. Each breath has its own length and depth."""
    times_s = np.arange(1500) / 10
    traces = irregular_traces(None, BREATHING_SEED, count=16, duration_s=150)
    header = ",".join(["time_s", *(f"trace{number}_mm" for number in range(1, len(traces) + 1))])
    write_csv(path, header, np.column_stack([times_s, *(10 * trace.at(times_s) for trace in traces)]).round(2))


TARGETS = (
    Sample("synthetic_holes", islands, 10_800, 30, 4.0, 175.0, 3.0),
    Sample("synthetic_lung", lung_tumour, 800, 19, 6.0, 105.0, 3.0),
    Sample("synthetic_carbon", skull_base, 1900, 26, 3.0, 103.0, 2.0, CARBON),
)
WRITERS: dict[str, Callable[[Path], None]] = {
    **{f"{sample.name}.csv": partial(write_target, sample) for sample in TARGETS},
    "disc.csv": partial(write_field, lambda x, y: np.hypot(x, y) / 23, 1.3),
    "square.csv": partial(write_field, lambda x, y: np.maximum(abs(x), abs(y)) / 26, 1),
    "lobed.csv": partial(write_field, lambda x, y: np.hypot(x, y) / (39 + 8 * np.cos(3 * np.arctan2(x, y))), 1.15),
    "flat_depth_table.csv": write_flat_depth_table,
    "irregular.csv": write_irregular_breathing,
}
