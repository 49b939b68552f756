"""The highest intensity at which an order still meets a tolerance (the paper's section III.C.4)."""

import math
from collections.abc import Callable

_HIGHEST_PER_S = 1e15
_PRECISION = 1.02
_GUESSES, _MOST_ATTEMPTS = 3, 80


def highest_intensity(difference_at: Callable[[float], float], tolerance: float, start_per_s: float) -> float | None:
    """An intensity that meets `tolerance`, within 2% of one that does not. None if none fails.

    The difference grows nearly in proportion to the intensity, so that guess goes first, and halving the
    bracket takes over where it does not hold.
    """
    meets, fails, trial = 0.0, math.inf, start_per_s
    for attempt in range(_MOST_ATTEMPTS):
        difference = difference_at(trial)
        # The next trial goes slightly past the guess, to land on the other side of the answer.
        if difference <= tolerance:
            meets, past = trial, 1.008
        else:
            fails, past = trial, 0.992
        if meets >= _HIGHEST_PER_S:
            return None
        if fails <= meets * _PRECISION:
            break
        proportional = tolerance / max(difference, 1e-12)
        trial *= min(max(proportional, 1e-2), 1e2) * past
        if attempt > _GUESSES or not meets < trial < fails:
            trial = _half_way(meets, fails)
    return meets or None


def _half_way(meets: float, fails: float) -> float:
    """On a logarithmic scale, or a decade on where one side is still open."""
    if fails == math.inf:
        return meets * 10
    if meets == 0:
        return fails / 10
    return math.sqrt(meets * fails)
