"""The highest intensity at which an order still meets a tolerance (the paper's section III.C.4)."""

import math
from collections.abc import Callable

_HIGHEST_PER_S = 1e15
_PRECISION = 1.02


def highest_intensity(difference_at: Callable[[float], float], tolerance: float, start_per_s: float) -> float | None:
    """An intensity that meets `tolerance`, within 2% of one that does not. None if none fails.

    The difference grows nearly in proportion to the intensity, so that guess goes first, and halving the
    bracket takes over where it does not hold.
    """
    meets, fails, trial = 0.0, math.inf, start_per_s
    for attempt in range(80):
        difference = difference_at(trial)
        meets, fails = (trial, fails) if difference <= tolerance else (meets, trial)
        if meets >= _HIGHEST_PER_S:
            return None
        if fails <= meets * _PRECISION:
            break
        # Slightly past the guess, to land on the other side of the answer.
        trial *= min(max(tolerance / max(difference, 1e-12), 1e-2), 1e2) * (1.008 if trial == meets else 0.992)
        if attempt > 3 or not meets < trial < fails:
            trial = math.sqrt(meets * fails) if meets and fails < math.inf else meets * 10 or fails / 10
    return meets or None
