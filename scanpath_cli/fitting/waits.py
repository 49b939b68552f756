"""The long waits of a log: switches between layers, and the pauses between spills."""

from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scanpath_cli.fitting.regression import OUTLIER_SIGMAS, FittedValue, coverage_factor
from scanpath_cli.fitting.spots import SIGMA_PER_MEDIAN, Mask, TimedSpots
from scanpath_cli.formats.log import LoggedLayer
from scanpath_cli.plan import Floats

LONGEST_SWITCH_S = 30.0  # a longer wait is for the next beam, or an interlock
_LEAST_SCATTER_SHARE = 0.03  # so that a few waits which happen to agree do not cast out the next
_MANY = 100  # degrees of freedom
_FEWEST_SPILLS = 3
_MOST_SPILL_TRIALS = 100
_SPILL_TOLERANCE = 0.03  # of a spill
_LEAST_SHARE_OF_SPILLS_SEEN = 0.8


class EnergyChange(Enum):
    DOWN = auto()
    UP = auto()
    NONE_OR_UNKNOWN = auto()


class Waits(NamedTuple):
    mean_s: FittedValue
    used: int
    left_out: int


class Spills(NamedTuple):
    size: FittedValue  # in the unit of the amounts that it was found in
    pause_s: FittedValue
    seen: int
    miss: float  # how far the pauses lie from where it puts them, in spills


def switches(
    layers: Sequence[LoggedLayer], last_spot_s: Floats, last_spot_doubt_s: float, noise_share: float
) -> dict[EnergyChange, Waits]:
    """`last_spot_s` is the time from the start of each layer's last spot to its end, which no log holds."""
    waits_s: dict[EnergyChange, list[float]] = {}
    for (before, after), spot_s in zip(pairwise(layers), last_spot_s.tolist(), strict=False):
        gap_s = float(after.start_s[0] - before.start_s[-1])
        if after.continues_clock and 0 < gap_s < LONGEST_SWITCH_S:
            waits_s.setdefault(_energy_change(before, after), []).append(max(gap_s - spot_s, 0.0))
    kept_s = {change: _without_interlocks(np.array(each)) for change, each in waits_s.items()}
    # Few switches say little of their own scatter, so all kinds are taken to scatter by the same share at least.
    freedom = sum(len(each) - 1 for each in kept_s.values())
    if freedom > 1:
        share = np.sqrt(sum(_squared_shares(each) for each in kept_s.values()) / freedom)
    else:
        share, freedom = noise_share, _MANY
    return {
        change: Waits(
            _mean(each, share, freedom).widened(last_spot_doubt_s), len(each), len(waits_s[change]) - len(each)
        )
        for change, each in kept_s.items()
    }


def _energy_change(before: LoggedLayer, after: LoggedLayer) -> EnergyChange:
    if before.energy_mev is None or after.energy_mev is None or before.energy_mev == after.energy_mev:
        return EnergyChange.NONE_OR_UNKNOWN
    return EnergyChange.DOWN if after.energy_mev < before.energy_mev else EnergyChange.UP


def _without_interlocks(waits_s: Floats) -> Floats:
    # The lower of two middle values, since an interlock only ever adds time.
    median_s = float(np.quantile(waits_s, 0.5, method="lower"))
    errors_s = np.abs(waits_s - median_s)
    scatter_s = max(SIGMA_PER_MEDIAN * np.quantile(errors_s, 0.5, method="lower"), _LEAST_SCATTER_SHARE * median_s)
    return waits_s[errors_s <= OUTLIER_SIGMAS * scatter_s]


def _squared_shares(waits_s: Floats) -> float:
    return float(((waits_s / waits_s.mean() - 1) ** 2).sum()) if waits_s.any() else 0.0


def _mean(waits_s: Floats, least_share: float, freedom: int) -> FittedValue:
    count, mean_s = len(waits_s), float(waits_s.mean())
    share = max(np.sqrt(_squared_shares(waits_s) / max(count - 1, 1)), least_share)
    return FittedValue(mean_s, float(coverage_factor(freedom) * share * mean_s / np.sqrt(count)))


def find_spills(spots: TimedSpots, amounts: Floats, paused: Mask, excess_s: Floats) -> Spills | None:
    """Pauses that come each time a layer has used up the same amount, be it of particles or of time.

    `amounts` holds what each step uses, and `excess_s` how much longer it took than the model says.
    """
    if paused.sum() < _FEWEST_SPILLS:
        return None
    totals = spots.by_layer(amounts * spots.has_step)
    running = np.cumsum(amounts)
    ends = (running - (running - amounts)[spots.is_first][spots.layer])[paused]
    halves = amounts[paused] / 2
    middles = ends - halves
    is_first_pause = np.diff(spots.layer[paused], prepend=-1) > 0
    distances = np.where(is_first_pause, middles, np.diff(middles, prepend=0))

    best = None
    trials = np.quantile(distances, np.linspace(0, 1, _MOST_SPILL_TRIALS), method="nearest")
    for size in np.unique(trials[trials > 4 * np.median(halves)]).tolist():
        for tolerance in (5 * _SPILL_TOLERANCE, _SPILL_TOLERANCE, _SPILL_TOLERANCE):
            numbers = np.maximum(np.round(middles / size), 1)
            misses = np.maximum(np.abs(middles - numbers * size) - halves, 0) / size
            fits = misses < tolerance * np.sqrt(numbers)
            if fits.any():
                size = float(np.median(middles[fits] / numbers[fits]))
        seen, expected = int(fits.sum()), int((totals // size).sum())
        if seen < max(_FEWEST_SPILLS, _LEAST_SHARE_OF_SPILLS_SEEN * expected) or (best and best.seen >= seen):
            continue
        # A pause shows only in which step it came, so the size is known no better than a step allows.
        scatter = coverage_factor(seen - 1) * np.std(middles[fits] / numbers[fits]) / np.sqrt(seen)
        uncertainty = float(np.hypot(scatter, np.median(halves[fits] / numbers[fits])))
        pauses_s = _without_interlocks(excess_s[paused][fits])
        if len(pauses_s) >= _FEWEST_SPILLS:
            pause_s = _mean(pauses_s, 0.0, len(pauses_s) - 1)
            best = Spills(FittedValue(size, uncertainty), pause_s, seen, float(misses[fits].mean()))
    return best
