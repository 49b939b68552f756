"""A target that moves rigidly across the beam as a sine, and the interplay of that with the scan."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from scanpath_cli.delivery.beam_model import Setting
from scanpath_cli.delivery.compare import Comparison, compare, plateau
from scanpath_cli.delivery.grid import Image
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.delivery.timeline import Segments, timeline
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.plan import Floats, Layer

# The target is taken to move straight within this share of a period, which is true to 0.12% of the amplitude.
_PIECES_PER_PERIOD = 64
_TARGET_LEVEL = 0.9
_MOST_VOXELS_AT_ONCE = 25_000_000


@dataclass(frozen=True)
class Motion:
    """At time t the target is displaced by half of `peak_to_peak_mm` times sin(2 pi t / period + starting phase)."""

    peak_to_peak_mm: tuple[float, float]  # along x and y
    period_s: float
    phases: int

    @classmethod
    def of(cls, options: EvaluateOptions) -> Self | None:
        if not options.has_motion:
            return None
        return cls((options.motion_x_mm or 0.0, options.motion_y_mm or 0.0), options.period_s, options.phases)

    @property
    def reach_mm(self) -> float:
        """The margin that a `Simulation` needs."""
        return max(self.peak_to_peak_mm) / 2

    @property
    def starting_phases_deg(self) -> list[float]:
        return [360 * index / self.phases for index in range(self.phases)]


@dataclass(frozen=True)
class Interplay:
    """The error is a starting phase's dose less the mean over phases, in percent of the static plateau.

    It is judged in the target, which is where the static dose is above 90% of that plateau.
    """

    rms_percent: float
    worst_phase_deg: float  # that with the highest RMS
    worst_phase_rms_percent: float
    worst_phase_max_percent: float
    worst_phase_comparison: Comparison  # with the static reference, so it includes the blur at the edges
    # Maps across the beam, at the depth where the target is widest.
    depth_mm: float
    mean_gy: Image
    worst_phase_gy: Image


def interplay(
    simulation: Simulation, layers: Sequence[Layer], setting: Setting, motion: Motion, options: EvaluateOptions
) -> Interplay:
    """Of the model's layers in this order. The simulation must have a 3D dose, and a margin of `motion.reach_mm`."""
    reference_gy, volume = simulation.reference_gy, simulation.volume
    assert reference_gy is not None and volume
    plateau_gy = plateau(reference_gy)
    in_target = reference_gy > _TARGET_LEVEL * plateau_gy
    widest = int(in_target.sum(axis=(1, 2)).argmax())

    tracks = moving_tracks(simulation, layers, setting, motion)
    targets_gy, planes_gy = [], []
    for dose_gy in _doses_gy(simulation, tracks, reference_gy.size):
        targets_gy.append(dose_gy[in_target])
        planes_gy.append(dose_gy[widest].copy())
    errors_percent = 100 * (np.array(targets_gy) - np.mean(targets_gy, axis=0, dtype=np.float64)) / plateau_gy
    mean_squares = np.mean(errors_percent**2, axis=1)
    worst = int(mean_squares.argmax())
    (worst_gy,) = simulation.doses_gy([tracks[worst]])
    return Interplay(
        rms_percent=math.sqrt(mean_squares.mean()),
        worst_phase_deg=motion.starting_phases_deg[worst],
        worst_phase_rms_percent=math.sqrt(mean_squares[worst]),
        worst_phase_max_percent=float(np.abs(errors_percent[worst]).max()),
        worst_phase_comparison=compare(reference_gy, worst_gy, options),
        depth_mm=float(volume.z.centres_mm[widest]),
        mean_gy=np.mean(planes_gy, axis=0),
        worst_phase_gy=planes_gy[worst],
    )


def moving_tracks(
    simulation: Simulation, layers: Sequence[Layer], setting: Setting, motion: Motion
) -> list[list[Image]]:
    """[starting phase][layer]: the tracks as the target sees them."""
    amplitude_mm = np.array(motion.peak_to_peak_mm) / 2
    radians_per_s = 2 * math.pi / motion.period_s
    tracks = [
        [np.zeros(canvas.nodes.shape, np.float32) for canvas in simulation.canvases] for _ in range(motion.phases)
    ]
    for steps in timeline(simulation.model, layers, setting):
        canvas = simulation.canvases[steps.layer]
        pieces = _in_short_pieces(_within_one_period(steps.segments(), motion.period_s), motion.period_s)
        for of_phase, phase_deg in zip(tracks, motion.starting_phases_deg, strict=True):
            phase_rad = math.radians(phase_deg)
            from_mm = pieces.from_mm - np.outer(np.sin(radians_per_s * pieces.start_s + phase_rad), amplitude_mm)
            to_mm = pieces.to_mm - np.outer(np.sin(radians_per_s * pieces.end_s + phase_rad), amplitude_mm)
            track = canvas.blank()
            canvas.lay(track, from_mm, to_mm, pieces.particles)
            of_phase[steps.layer] += track
    return tracks


def _within_one_period(segments: Segments, period_s: float) -> Segments:
    """A spot that lasts several periods becomes one period with the particles of all whole ones, and the rest.

    That bounds the work however low the intensity is.
    """
    durations_s = segments.end_s - segments.start_s
    long = np.flatnonzero(durations_s > period_s)
    if not len(long):
        return segments
    rest_s = durations_s[long] % period_s
    rest_particles = segments.particles[long] * rest_s / durations_s[long]
    particles, end_s = segments.particles.copy(), segments.end_s.copy()
    particles[long] -= rest_particles
    end_s[long] = segments.start_s[long] + period_s
    return Segments(
        np.concatenate([segments.from_mm, segments.from_mm[long]]),
        np.concatenate([segments.to_mm, segments.to_mm[long]]),
        np.concatenate([particles, rest_particles]),
        np.concatenate([segments.start_s, segments.start_s[long]]),
        np.concatenate([end_s, segments.start_s[long] + rest_s]),
    )


def _in_short_pieces(segments: Segments, period_s: float) -> Segments:
    """Each segment in equal pieces, so short that the target moves straight in each."""
    durations_s = segments.end_s - segments.start_s
    counts = np.maximum(np.ceil(durations_s * _PIECES_PER_PERIOD / period_s), 1).astype(np.intp)
    whole = np.repeat(np.arange(len(counts)), counts)
    place = np.arange(len(whole)) - (counts.cumsum() - counts)[whole]
    begins: Floats = place / counts[whole]
    ends: Floats = (place + 1) / counts[whole]
    from_mm, offsets_mm = segments.from_mm[whole], (segments.to_mm - segments.from_mm)[whole]
    return Segments(
        from_mm + begins[:, None] * offsets_mm,
        from_mm + ends[:, None] * offsets_mm,
        (segments.particles / counts)[whole],
        segments.start_s[whole] + begins * durations_s[whole],
        segments.start_s[whole] + ends * durations_s[whole],
    )


def _doses_gy(simulation: Simulation, tracks: Sequence[Sequence[Image]], voxels: int) -> Iterator[Image]:
    """Several phases at once, since they share their Gaussians, but no more than memory holds."""
    at_once = max(_MOST_VOXELS_AT_ONCE // voxels, 1)
    for start in range(0, len(tracks), at_once):
        yield from simulation.doses_gy(tracks[start : start + at_once])
