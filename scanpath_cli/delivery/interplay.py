"""The interplay of a moving target with the scan: how much its dose depends on the breathing that it meets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scanpath_cli.delivery._track import lay_moving
from scanpath_cli.delivery.beam_model import Setting
from scanpath_cli.delivery.compare import Comparison, compare, plateau
from scanpath_cli.delivery.dose import MOST_VOXELS, doses
from scanpath_cli.delivery.grid import Axis, Image, Plane, Volume
from scanpath_cli.delivery.motion import Motion
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.delivery.timeline import Steps, timeline
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.plan import Floats, Layer
from scanpath_cli.progress import Advance, in_steps, unwatched
from scanpath_cli.threads import side_by_side

# The target is taken to move straight within this share of a breath, which is true to 0.12% of a sine's amplitude.
_PIECES_PER_BREATH = 64
_LAYERS_AT_ONCE = 4  # each holds a track for every pattern
TARGET_LEVEL = 0.9  # of the static plateau
VOLUMES_PERCENT = np.linspace(0, 100, 201)


class OverPatterns(NamedTuple):
    still_percent: float  # with no motion and no transit
    mean_percent: float
    worst_percent: float


@dataclass(frozen=True)
class DoseVolumes:
    """The dose that each of `VOLUMES_PERCENT` of the inner target gets at least, in percent of the static plateau.

    The inner target is what stays within the static target wherever it moves. The rest would show only the blur.
    """

    volume_cm3: float
    still_percent: Floats  # [volume]
    moving_percent: Floats  # [pattern, volume]

    @property
    def d95(self) -> OverPatterns:
        still, moving = self._at(95)
        return OverPatterns(still, float(moving.mean()), float(moving.min()))

    @property
    def d5_d95(self) -> OverPatterns:
        (still_5, moving_5), (still_95, moving_95) = self._at(5), self._at(95)
        spreads = moving_5 - moving_95
        return OverPatterns(still_5 - still_95, float(spreads.mean()), float(spreads.max()))

    def _at(self, volume_percent: float) -> tuple[float, Floats]:
        index = VOLUMES_PERCENT.searchsorted(volume_percent)
        return float(self.still_percent[index]), self.moving_percent[:, index]


@dataclass(frozen=True)
class Interplay:
    """The error is a pattern's dose less the mean over patterns, in percent of the static plateau.

    It is judged in the target, which is where the static dose is above 90% of that plateau. The worst phase is the
    pattern with the highest RMS.
    """

    rms_percent: float
    worst_phase_deg: float | None  # None unless the motion is a sine
    worst_phase_rms_percent: float
    worst_phase_max_percent: float
    worst_phase_comparison: Comparison  # with the static reference, so it includes the blur at the edges
    # Maps across the beam, at the depth where the target is widest.
    depth_mm: float
    mean_gy: Image
    worst_phase_gy: Image
    dose_volumes: DoseVolumes | None = None  # None where the motion leaves no inner target


def interplay_rms_percent(
    simulation: Simulation, orders: Sequence[Sequence[Layer]], setting: Setting | None = None
) -> list[float]:
    """Only `Interplay.rms_percent`, for each order of the model's layers."""
    target = _Target(simulation)
    doses_percent = (target.doses_percent(moving_tracks(simulation, layers, setting)) for layers in orders)
    return [math.sqrt(each.var(axis=0, dtype=np.float64).mean()) for each in doses_percent]


def interplay(
    simulation: Simulation,
    layers: Sequence[Layer],
    setting: Setting | None,
    options: EvaluateOptions,
    advance: Advance = unwatched,
) -> Interplay:
    """Of the model's layers in this order. The model must have a motion and a 3D dose."""
    reference_gy, volume, motion = simulation.reference_gy, simulation.volume, simulation.model.motion
    assert reference_gy is not None and volume and motion
    of_tracks, of_doses, _ = in_steps(advance, [1, 1, 1])
    target, tracks = _Target(simulation), moving_tracks(simulation, layers, setting, of_tracks)
    doses_percent = target.doses_percent(tracks, of_doses)
    errors_percent = doses_percent - doses_percent.mean(axis=0, dtype=np.float64)
    mean_squares = np.mean(errors_percent**2, axis=1)
    worst = int(mean_squares.argmax())

    mean_tracks = [np.mean(of_layer, axis=0) for of_layer in zip(*tracks, strict=True)]
    mean_gy, worst_gy = simulation.doses_gy([mean_tracks, tracks[worst]])
    return Interplay(
        rms_percent=math.sqrt(mean_squares.mean()),
        worst_phase_deg=360 * worst / motion.phases if motion.is_sine else None,
        worst_phase_rms_percent=math.sqrt(mean_squares[worst]),
        worst_phase_max_percent=float(np.abs(errors_percent[worst]).max()),
        worst_phase_comparison=compare(reference_gy, worst_gy, options),
        depth_mm=float(volume.z.centres_mm[target.widest]),
        mean_gy=mean_gy[target.widest].copy(),
        worst_phase_gy=worst_gy[target.widest].copy(),
        dose_volumes=target.dose_volumes(doses_percent, motion),
    )


def moving_tracks(
    simulation: Simulation, layers: Sequence[Layer], setting: Setting | None = None, advance: Advance = unwatched
) -> list[list[Image]]:
    """[pattern][layer]: the tracks as the target sees them."""
    motion = simulation.model.motion
    assert motion
    patterns = motion.patterns
    tracks = [[np.zeros(canvas.nodes.shape, np.float32) for canvas in simulation.canvases] for _ in patterns]

    def laid(steps: Steps) -> tuple[int, list[Floats]]:
        canvas, segments = simulation.canvases[steps.layer], steps.segments()
        nodes = canvas.nodes.x.first_mm, canvas.nodes.y.first_mm, canvas.nodes.x.pitch_mm
        pieces = [canvas.blank() for _ in patterns]
        for piece, (trace, start_s) in zip(pieces, patterns, strict=True):
            timing_s = trace.step_s, start_s, trace.period_s / _PIECES_PER_BREATH
            lay_moving(segments, trace.values, timing_s, motion.peak_to_peak_mm, nodes, piece)
        return steps.layer, pieces

    for index, pieces in side_by_side(laid, timeline(simulation.model, layers, setting), _LAYERS_AT_ONCE):
        for of_pattern, piece in zip(tracks, pieces, strict=True):
            of_pattern[index] += piece
        advance((index + 1) / len(layers))
    return tracks


class _Target:
    """The voxels that are judged. Doses are computed only in the box around them, a small part of the whole grid."""

    def __init__(self, simulation: Simulation) -> None:
        reference_gy, volume = simulation.reference_gy, simulation.volume
        assert reference_gy is not None and volume
        plateau_gy = plateau(reference_gy)
        inside = reference_gy > TARGET_LEVEL * plateau_gy
        depths, rows, columns = box = tuple(slice(each.min(), each.max() + 1) for each in inside.nonzero())
        plane = Plane(_part(volume.plane.x, columns), _part(volume.plane.y, rows))
        self.widest = int(inside.sum(axis=(1, 2)).argmax())  # an index of depth in the whole grid
        self._box = Volume(plane, _part(volume.z, depths))
        self._inside = inside[box]
        self._pencils = simulation.pencils
        self._percent_per_gy = np.float32(100 / plateau_gy)
        self._still_percent = reference_gy[inside] * self._percent_per_gy

    def doses_percent(self, tracks: Sequence[Sequence[Image]], advance: Advance = unwatched) -> Image:
        """[pattern, voxel]. Several patterns at once, since they share their Gaussians, but no more than fit."""
        at_once = max(MOST_VOXELS // self._inside.size, 1)
        targets_gy = []
        for start in range(0, len(tracks), at_once):
            doses_gy = doses(self._box, self._pencils, tracks[start : start + at_once])
            targets_gy += [dose_gy[self._inside] for dose_gy in doses_gy]
            advance(len(targets_gy) / len(tracks))
        return np.array(targets_gy) * self._percent_per_gy

    def dose_volumes(self, doses_percent: Image, motion: Motion) -> DoseVolumes | None:
        inner = self._inner(motion)[self._inside]
        if not inner.any():
            return None
        return DoseVolumes(
            volume_cm3=int(inner.sum()) * self._box.z.pitch_mm**3 / 1000,
            still_percent=_histogram(self._still_percent[inner]),
            moving_percent=np.array([_histogram(of_pattern[inner]) for of_pattern in doses_percent]),
        )

    def _inner(self, motion: Motion) -> NDArray[np.bool_]:
        """The voxels that are still inside after every displacement, to the nearest voxel."""
        stroke = np.array(motion.peak_to_peak_mm) / self._box.z.pitch_mm
        low, high = motion.extremes
        places = np.linspace(low, high, math.ceil(2 * (high - low) * np.abs(stroke).max()) + 1)
        shifts = np.rint(np.outer(places, stroke)).astype(np.intp)
        border = int(np.abs(shifts).max())
        padded = np.pad(self._inside, ((0, 0), (border, border), (border, border)))
        inner, (rows, columns) = self._inside.copy(), self._box.plane.shape
        for x, y in set(map(tuple, (shifts + border).tolist())):
            inner &= padded[:, y : y + rows, x : x + columns]
        return inner


def _part(axis: Axis, cells: slice) -> Axis:
    return Axis(float(axis.centres_mm[cells.start]), axis.pitch_mm, int(cells.stop - cells.start))


def _histogram(doses_percent: Image) -> Floats:
    falling = np.sort(doses_percent)[::-1]
    return np.interp(VOLUMES_PERCENT / 100 * (len(falling) - 1), np.arange(len(falling)), falling)
