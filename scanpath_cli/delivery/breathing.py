"""Breathing over time, with no size or direction yet: a sine, irregular patterns, or a recording."""

import math

import numpy as np

from scanpath_cli.frozen import frozen
from scanpath_cli.options.evaluate import IRREGULAR_PERIODS_S
from scanpath_cli.plan import Floats

PERIOD_SPREAD = 0.1  # of the patterns' mean periods, to either side of a stated one
BREATH_VARIATION = 0.12  # one sigma of a breath's length and depth
_MOST_SIGMAS = 2.5
_SAMPLES_PER_BREATH = 64
_SINE_SAMPLES = 4096  # true to 3e-7


@frozen(eq=False)
class Trace:
    """A displacement about its mean, in units of the stated peak-to-peak motion. At its end it starts again."""

    step_s: float
    values: Floats
    period_s: float  # of its mean breath

    @property
    def duration_s(self) -> float:
        return self.step_s * len(self.values)

    def at(self, times_s: Floats) -> Floats:
        """Interpolated linearly."""
        places = times_s / self.step_s % len(self.values)
        return np.interp(places, np.arange(len(self.values) + 1), np.append(self.values, self.values[0]))


def sine_trace(period_s: float) -> Trace:
    return Trace(period_s / _SINE_SAMPLES, np.sin(2 * np.pi * np.arange(_SINE_SAMPLES) / _SINE_SAMPLES) / 2, period_s)


def irregular_traces(period_s: float | None, seed: int, count: int, duration_s: float) -> list[Trace]:
    """Breaths of the shape cos^4, which rest at exhale, each with its own length and depth.

    The traces' mean periods are spread evenly around `period_s`, or else from 3 to 6 s. Each lasts at least
    `duration_s`, and starts anywhere in a breath.
    """
    random = np.random.default_rng(seed)
    shortest_s, longest_s = IRREGULAR_PERIODS_S
    if period_s:
        shortest_s, longest_s = period_s * (1 - PERIOD_SPREAD), period_s * (1 + PERIOD_SPREAD)
    periods_s = shortest_s + (longest_s - shortest_s) * (np.arange(count) + random.random(count)) / count
    starts = (random.permutation(count) + random.random(count)) / count
    return [_irregular(random, float(own_s), start, duration_s) for own_s, start in zip(periods_s, starts, strict=True)]


def _irregular(random: "np.random.Generator", period_s: float, start: float, duration_s: float) -> Trace:
    """`start` is the share of the first breath that has passed."""
    breaths = max(math.ceil(duration_s / period_s), 2)
    lengths, depths = 1 + BREATH_VARIATION * random.normal(size=(2, breaths)).clip(-_MOST_SIGMAS, _MOST_SIGMAS)
    ends = np.append(0, lengths.cumsum()) / lengths.mean()
    phases = np.interp(np.arange(breaths * _SAMPLES_PER_BREATH) / _SAMPLES_PER_BREATH, ends, np.arange(breaths + 1))
    values = (depths / depths.mean())[phases.astype(np.intp)] * np.square(np.sin(np.pi * phases) ** 2)
    values = np.roll(values, -int(start * ends[1] * _SAMPLES_PER_BREATH))
    return Trace(period_s / _SAMPLES_PER_BREATH, values - values.mean(), period_s)
