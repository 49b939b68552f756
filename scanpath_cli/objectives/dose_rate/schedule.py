"""How each effort spends its work: rounds of annealing, in which ever fewer orders go on.

A field has several good layouts that annealing does not turn into each other, and the temperature at which it loses
its layout depends on the current. So the first round tries several starts, each at its own temperature.
"""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from scanpath_cli.machine import Machine
from scanpath_cli.objectives.dose_rate.annealer import Counter, Prices
from scanpath_cli.objectives.dose_rate.probes import Prober
from scanpath_cli.options import Effort
from scanpath_cli.plan import Order
from scanpath_cli.progress import Advance, in_steps


class Round(NamedTuple):
    """Each pair holds a first and a last value, and those between lie on a geometric series."""

    runs: int
    starts: int  # how many of the best orders so far the runs take in turn
    work_per_visit: float  # in the annealer's own steps, for all runs together
    stages: int  # each has new probes, so that an order cannot fit itself to them
    hot: tuple[float, float]  # the starting temperature of the first and the last run, in spot areas
    cold: float
    softness: tuple[float, float]  # by stage
    pitch_sigmas: tuple[float, float]  # of the probes, by stage


ROUNDS = {
    Effort.FAST: (Round(1, 1, 3e5, 3, (0.035, 0.035), 0.008, (0.25, 0.06), (0.7, 0.5)),),
    Effort.NORMAL: (
        Round(6, 5, 2.1e6, 3, (0.07, 0.17), 0.03, (0.3, 0.15), (0.75, 0.6)),
        Round(1, 1, 1.2e6, 4, (0.06, 0.06), 0.008, (0.15, 0.03), (0.5, 0.3)),
    ),
    Effort.BEST: (
        Round(24, 12, 1.7e7, 4, (0.08, 0.25), 0.03, (0.25, 0.12), (0.7, 0.55)),
        Round(6, 3, 1.2e7, 6, (0.08, 0.16), 0.02, (0.15, 0.06), (0.55, 0.4)),
        Round(1, 1, 5e6, 6, (0.04, 0.04), 0.004, (0.06, 0.015), (0.35, 0.2)),
    ),
}
# Comes first where no start covers much: with so soft a score, probes far below the threshold still pull.
GATHERING = Round(3, 3, 4e5, 4, (0.005, 0.02), 0.005, (2.0, 0.4), (0.8, 0.7))


def annealed(
    orders: list[Order],
    prober: Prober,
    machine: Machine,
    prices: Prices,
    rounds: Sequence[Round],
    seed: int,
    advance: Advance,
) -> Order:
    """`orders` are the starts, from the best."""
    draws, runs = count(1), count(seed * 1009)
    for each, of_round in zip(rounds, in_steps(advance, [each.work_per_visit for each in rounds]), strict=True):
        before, starts = orders[0], orders[: each.starts]
        orders = [starts[run % len(starts)] for run in range(each.runs)]
        temperatures = [_series((hot, each.cold), each.stages + 1) for hot in _series(each.hot, each.runs)]
        work = each.work_per_visit / (each.runs * each.stages)
        stages = zip(_series(each.softness, each.stages), _series(each.pitch_sigmas, each.stages), strict=True)
        counter = None
        for stage, (softness, pitch_sigmas) in enumerate(stages):
            probes = prober.probes(pitch_sigmas, next(draws), softness)
            if not probes.tiles:
                continue
            counter = Counter(prober.visits, probes, machine, prices, softness)
            for run, falling in enumerate(temperatures):
                hot_and_cold = falling[stage], falling[stage + 1]
                orders[run] = counter.annealed(orders[run], work, hot_and_cold, next(runs) % 2**64)
                of_round((stage + (run + 1) / each.runs) / each.stages)
        orders = counter.ranked([before, *orders]) if counter else [before]
    return orders[0]


def _series(ends: tuple[float, float], length: int) -> list[float]:
    """Rounded, so that the last digits do not depend on the CPU."""
    return [round(float(value), 6) for value in np.geomspace(*ends, length)]
