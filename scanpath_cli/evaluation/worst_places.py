"""Finds where each order of a beam does worst, for the pictures.

An evaluation keeps no 3D dose, so each order's worst delivery is simulated again. Only a picture pays for that.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scanpath_cli.delivery.compare import CUBE_MM, cube_differences, gamma_map, plateau
from scanpath_cli.delivery.grid import Image, Plane
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.evaluation.beam_run import BeamEvaluation
from scanpath_cli.evaluation.outcome import OrderName, Outcome
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.plan import Layer


@dataclass(frozen=True)
class WorstLayer:
    """The layer, at the setting, with the largest fluence difference."""

    outcome: Outcome
    index: int  # in `BeamEvaluation.beam`
    pixels: Plane
    reference_percent: Image  # of the layer's plateau
    difference_percent: Image


@dataclass(frozen=True)
class WorstCube:
    """A slice [z, x] through the 1 cm cube, at the setting, with the largest difference."""

    outcome: Outcome
    centre_mm: tuple[float, float, float]  # x, y and depth
    reference_gy: Image
    dose_gy: Image
    depth_index: int  # the row of the slice that passes through the cube


@dataclass(frozen=True)
class WorstGamma:
    """A slice [z, x] through the highest gamma, at the setting with the lowest pass rate."""

    outcome: Outcome
    y_mm: float
    gamma: Image  # NaN below the cutoff


@dataclass(frozen=True)
class WorstPlaces:
    """`cubes` and `gammas` are empty where there is no 3D dose, and `interplays` also where the target is still."""

    layers: dict[OrderName, WorstLayer]
    cubes: dict[OrderName, WorstCube]
    gammas: dict[OrderName, WorstGamma]
    interplays: dict[OrderName, Outcome]


def worst_places(beam: BeamEvaluation, options: EvaluateOptions) -> WorstPlaces:
    """`options.layer`, where the beam has it, takes the place of the worst layer."""
    simulation = Simulation(beam.model, options.voxel_mm)
    indices = list(range(len(beam.layer_numbers)))
    if options.layer in beam.layer_numbers:
        indices = [beam.layer_numbers.index(options.layer)]
    places = WorstPlaces({}, {}, {}, {})
    for order, layers in beam.orders.items():
        outcomes = [outcome for outcome in beam.outcomes if outcome.order is order]
        places.layers[order] = _worst_layer(simulation, layers, outcomes, indices)
        if simulation.volume is None:
            continue
        if outcomes[0].interplay:
            places.interplays[order] = max(outcomes, key=_interplay_percent)
        most_different, least_passing = max(outcomes, key=_local_difference), max(outcomes, key=_gamma_failure)
        dose_gy = _dose_gy(simulation, layers, most_different)
        places.cubes[order] = _worst_cube(simulation, most_different, dose_gy, options.voxel_mm)
        if least_passing is not most_different:
            dose_gy = _dose_gy(simulation, layers, least_passing)
        places.gammas[order] = _worst_gamma(simulation, least_passing, dose_gy, options)
    return places


def _interplay_percent(outcome: Outcome) -> float:
    assert outcome.interplay
    return outcome.interplay.rms_percent


def _local_difference(outcome: Outcome) -> float:
    assert outcome.comparison
    return outcome.comparison.max_local_difference_percent


def _gamma_failure(outcome: Outcome) -> tuple[float, float]:
    assert outcome.comparison
    return -outcome.comparison.gamma_pass_percent, outcome.comparison.gamma_mean


def _dose_gy(simulation: Simulation, layers: Sequence[Layer], outcome: Outcome) -> Image:
    return simulation.delivered_doses_gy([simulation.deliver(layers, outcome.setting)])[0]


def _worst_layer(
    simulation: Simulation, layers: Sequence[Layer], outcomes: Sequence[Outcome], indices: Sequence[int]
) -> WorstLayer:
    def badness(candidate: tuple[Outcome, int]) -> tuple[float, int]:
        outcome, index = candidate
        return outcome.layers[index].max_fluence_difference_percent, len(layers[index])

    outcome, index = max(((outcome, index) for outcome in outcomes for index in indices), key=badness)
    canvas, reference_track = simulation.canvases[index], simulation.reference_tracks[index]
    reference = canvas.fluence(reference_track)
    difference = canvas.fluence(simulation.deliver(layers, outcome.setting)[index].track - reference_track)
    to_percent = np.float32(100 / (plateau(reference) or 1.0))
    return WorstLayer(outcome, index, canvas.pixels, reference * to_percent, difference * to_percent)


def _worst_cube(simulation: Simulation, outcome: Outcome, dose_gy: Image, voxel_mm: float) -> WorstCube:
    reference_gy, volume = simulation.reference_gy, simulation.volume
    assert reference_gy is not None and volume
    sizes_gy = np.abs(cube_differences(reference_gy, dose_gy, voxel_mm))
    if not sizes_gy.any():
        # With no difference anywhere, the most dose is what is worth seeing.
        sizes_gy = cube_differences(np.zeros_like(reference_gy), reference_gy, voxel_mm)
    corner = np.unravel_index(sizes_gy.argmax(), sizes_gy.shape)
    axes = volume.z, volume.plane.y, volume.plane.x
    z_mm, y_mm, x_mm = (float(axis.edges_mm[index]) + CUBE_MM / 2 for axis, index in zip(axes, corner, strict=True))
    row = int(np.abs(volume.plane.y.centres_mm - y_mm).argmin())
    depth_index = int(np.abs(volume.z.centres_mm - z_mm).argmin())
    return WorstCube(outcome, (x_mm, y_mm, z_mm), reference_gy[:, row].copy(), dose_gy[:, row].copy(), depth_index)


def _worst_gamma(simulation: Simulation, outcome: Outcome, dose_gy: Image, options: EvaluateOptions) -> WorstGamma:
    reference_gy, volume = simulation.reference_gy, simulation.volume
    assert reference_gy is not None and volume
    gamma = gamma_map(reference_gy, dose_gy, options)
    telling = np.nan_to_num(gamma) if np.nanmax(gamma) else reference_gy
    row = int(telling.max(axis=(0, 2)).argmax())
    return WorstGamma(outcome, float(volume.plane.y.centres_mm[row]), gamma[:, row].copy())
