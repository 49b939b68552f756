"""The interplay of a moving target with the scan: how much its dose depends on the breathing that it meets."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from scanpath_cli.delivery.beam_model import Setting
from scanpath_cli.delivery.compare import Comparison, compare, plateau
from scanpath_cli.delivery.grid import Image
from scanpath_cli.delivery.motion import Motion
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.delivery.timeline import Segments, timeline
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.plan import Floats, Layer

# The target is taken to move straight within this share of a period, which is true to 0.12% of the amplitude.
_PIECES_PER_PERIOD = 64
_TARGET_LEVEL = 0.9
_MOST_VOXELS_AT_ONCE = 25_000_000


@dataclass(frozen=True)
class Interplay:
    """The error is a starting phase's dose less the mean over phases, in percent of the static plateau.

    It is judged in the target, which is where the static dose is above 90% of that plateau.
    """

    rms_percent: float
    worst_phase_deg: float | None  # of the pattern with the highest RMS; None unless it is a sine
    worst_phase_rms_percent: float
    worst_phase_max_percent: float
    worst_phase_comparison: Comparison  # with the static reference, so it includes the blur at the edges
    # Maps across the beam, at the depth where the target is widest.
    depth_mm: float
    mean_gy: Image
    worst_phase_gy: Image


def interplay_rms_percent(
    simulation: Simulation, orders: Sequence[Sequence[Layer]], setting: Setting | None = None
) -> list[float]:
    """Only `Interplay.rms_percent`, for each order of the model's layers."""
    reference_gy, motion = simulation.reference_gy, simulation.model.motion
    assert reference_gy is not None and motion
    plateau_gy = plateau(reference_gy)
    in_target = reference_gy > _TARGET_LEVEL * plateau_gy
    results = []
    for layers in orders:
        tracks = moving_tracks(simulation, layers, setting, motion)
        targets_gy = [dose_gy[in_target] for dose_gy in _doses_gy(simulation, tracks, reference_gy.size)]
        results.append(100 * math.sqrt(np.var(targets_gy, axis=0, dtype=np.float64).mean()) / plateau_gy)
    return results


def interplay(simulation: Simulation, layers: Sequence[Layer], setting: Setting, options: EvaluateOptions) -> Interplay:
    """Of the model's layers in this order. The model must have a motion and a 3D dose."""
    motion = simulation.model.motion
    reference_gy, volume = simulation.reference_gy, simulation.volume
    assert reference_gy is not None and volume and motion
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
        worst_phase_deg=360 * worst / motion.phases if motion.is_sine else None,
        worst_phase_rms_percent=math.sqrt(mean_squares[worst]),
        worst_phase_max_percent=float(np.abs(errors_percent[worst]).max()),
        worst_phase_comparison=compare(reference_gy, worst_gy, options),
        depth_mm=float(volume.z.centres_mm[widest]),
        mean_gy=np.mean(planes_gy, axis=0),
        worst_phase_gy=planes_gy[worst],
    )


def moving_tracks(
    simulation: Simulation, layers: Sequence[Layer], setting: Setting | None, motion: Motion
) -> list[list[Image]]:
    """[pattern][layer]: the tracks as the target sees them."""
    patterns = motion.patterns
    tracks = [[np.zeros(canvas.nodes.shape, np.float32) for canvas in simulation.canvases] for _ in patterns]
    for steps in timeline(simulation.model, layers, setting):
        canvas, segments = simulation.canvases[steps.layer], steps.segments()
        for of_phase, (trace, start_s) in zip(tracks, patterns, strict=True):
            pieces = _in_short_pieces(_within_one_period(segments, trace.duration_s), trace.period_s)
            from_mm = pieces.from_mm - np.outer(trace.at(pieces.start_s + start_s), motion.peak_to_peak_mm)
            to_mm = pieces.to_mm - np.outer(trace.at(pieces.end_s + start_s), motion.peak_to_peak_mm)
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
