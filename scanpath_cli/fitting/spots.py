"""The spots of all logs as one set of arrays, with the move to each spot and the time until the next."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from scanpath_cli.formats.log import LoggedLayer
from scanpath_cli.plan import Floats

Mask = NDArray[np.bool_]

SIGMA_PER_MEDIAN = 1.4826  # of the absolute values of a normal distribution
_LEAST_POSITION_NOISE_MM = 0.01
_BINS_PER_SIGMA = 4
_DECONVOLVED_SIGMAS = 60  # on a longer move the noise is of no account
_DECONVOLUTION_ROUNDS = 300
_PEAK_SIGMAS = 3


@dataclass(frozen=True, eq=False)
class TimedSpots:
    """An entry for each spot. A step is the time from a spot's start to that of the next one in its layer."""

    layer: NDArray[np.intp]
    metersets: Floats
    times_lightest: Floats  # the meterset over the least of its layer
    move_mm: Floats  # [spot, x or y]: how far each axis goes to reach it; 0 for a layer's first spot
    is_first: Mask
    step_s: Floats  # 0 for a layer's last spot
    has_step: Mask  # not so a layer's last spot, nor one beside a spot with no position
    position_noise_mm: float

    @cached_property
    def length_mm(self) -> Floats:
        return np.hypot(self.move_mm[:, 0], self.move_mm[:, 1])

    @cached_property
    def typical_step_s(self) -> float:
        return float(np.median(self.step_s[self.has_step & (self.step_s > 0)]))

    @cached_property
    def tick_s(self) -> float:
        """The resolution of the time stamps, if they are rounded to more than a few microseconds; else 0."""
        steps_s = self.step_s[self.has_step]
        gaps_s = np.diff(np.unique(np.append(steps_s, 0)))
        tick_s = float(gaps_s.min(where=gaps_s > 5e-6, initial=np.inf))
        is_whole = np.abs(steps_s / tick_s - np.round(steps_s / tick_s)) < 0.05
        return tick_s if np.isfinite(tick_s) and is_whole.mean() > 0.95 else 0.0

    def by_layer(self, values: Floats) -> Floats:
        """The sum over each layer."""
        return np.bincount(self.layer, values).astype(float)


def timed_spots(layers: Sequence[LoggedLayer]) -> TimedSpots:
    layer = np.repeat(np.arange(len(layers)), [len(each.metersets) for each in layers])
    metersets = np.concatenate([each.metersets for each in layers])
    lightest = np.array([each.metersets.min(where=each.metersets > 0, initial=np.inf) for each in layers])
    is_first = np.diff(layer, prepend=-1) > 0
    step_s = np.concatenate([np.diff(each.start_s, append=each.start_s[-1]) for each in layers])

    move_mm = np.concatenate([np.abs(np.diff(each.xy_mm, axis=0, prepend=each.xy_mm[:1])) for each in layers])
    is_known = np.isfinite(move_mm).all(axis=1)
    has_step = is_known & np.roll(is_known & ~is_first, -1)
    move_mm[~is_known] = 0
    is_move = is_known & ~is_first
    noise_mm = _move_noise_mm(move_mm[is_move])
    if noise_mm:
        for axis in range(2):
            move_mm[is_move, axis] = _without_noise_mm(move_mm[is_move, axis], noise_mm)
    times_lightest = metersets / lightest[layer]
    return TimedSpots(layer, metersets, times_lightest, move_mm, is_first, step_s, has_step, noise_mm / np.sqrt(2))


def _move_noise_mm(move_mm: Floats) -> float:
    """Measured positions show their noise in the axis that stands still along a row. 0 where there are no rows."""
    across_mm, along_mm = move_mm.min(axis=1), move_mm.max(axis=1)
    in_rows = np.count_nonzero(across_mm < 0.2 * along_mm)
    oblique = np.count_nonzero((across_mm > 0.25 * along_mm) & (across_mm < 0.45 * along_mm))
    if in_rows <= 2 * oblique:
        return 0.0
    noise_mm = SIGMA_PER_MEDIAN * float(np.median(across_mm[across_mm < 0.45 * along_mm]))
    return noise_mm if noise_mm > _LEAST_POSITION_NOISE_MM else 0.0


def _without_noise_mm(measured_mm: Floats, noise_mm: float) -> Floats:
    """The true distance to expect for each measured one. A regression on noisy distances gives speeds too high.

    The spread of the true distances comes from that of the measured ones by Richardson-Lucy deconvolution.
    """

    def blurred(values: Floats) -> Floats:
        smooth: Floats = gaussian_filter1d(values, _BINS_PER_SIGMA, mode="mirror", truncate=6)
        return np.maximum(smooth, 1e-300)

    bin_mm = noise_mm / _BINS_PER_SIGMA
    is_short = measured_mm < _DECONVOLVED_SIGMAS * noise_mm
    bins = np.round(measured_mm[is_short] / bin_mm).astype(int)
    counts = np.bincount(bins, minlength=(_DECONVOLVED_SIGMAS + 6) * _BINS_PER_SIGMA).astype(float)
    counts[0] *= 2  # it is half as wide as the others
    true_counts = blurred(counts)
    for _ in range(_DECONVOLUTION_ROUNDS):
        true_counts *= blurred(counts / blurred(true_counts))
    expected_mm = bin_mm * blurred(true_counts * np.arange(len(counts))) / blurred(true_counts)
    # The moves of one peak are one length. What still differs between them would pass for lengths that all take
    # the same time, and so for a high speed.
    density = np.pad(blurred(counts), 1)
    peaks_mm = bin_mm * np.flatnonzero((density[1:-1] > density[:-2]) & (density[1:-1] >= density[2:]))
    nearest = np.abs(expected_mm[:, None] - peaks_mm).argmin(axis=1)
    is_in_peak = np.abs(expected_mm - peaks_mm[nearest]) < _PEAK_SIGMAS * noise_mm
    weights = counts * is_in_peak
    means_mm = np.bincount(nearest, weights * expected_mm) / np.maximum(np.bincount(nearest, weights), 1)
    result_mm: Floats = measured_mm.copy()
    result_mm[is_short] = np.where(is_in_peak, means_mm[nearest], expected_mm)[bins]
    return result_mm
