"""How each effort spends its work: rounds of annealing, in which ever fewer orders go on.

A field has several good layouts that annealing does not turn into each other, and the temperature at which it loses
its layout depends on the current. So the first round tries several starts, each at its own temperature.
Every round has two runs or more, since the runs are what threads share.
"""

import math
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from scanpath_cli.machine import Machine
from scanpath_cli.objectives.dose_rate._anneal import VisitAnnealer
from scanpath_cli.objectives.dose_rate.probes import Prober
from scanpath_cli.objectives.dose_rate.scorer import Prices, Scorer
from scanpath_cli.options import Effort
from scanpath_cli.plan import Floats, Order
from scanpath_cli.progress import Advance, in_steps
from scanpath_cli.threads import side_by_side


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
    Effort.FAST: (Round(2, 2, 5e5, 3, (0.035, 0.035), 0.008, (0.25, 0.06), (0.7, 0.5)),),
    Effort.NORMAL: (
        Round(6, 5, 2.1e6, 3, (0.07, 0.17), 0.03, (0.3, 0.15), (0.75, 0.6)),
        Round(2, 2, 1.6e6, 4, (0.06, 0.06), 0.008, (0.15, 0.03), (0.5, 0.3)),
    ),
    Effort.BEST: (
        Round(24, 12, 1.7e7, 4, (0.08, 0.25), 0.03, (0.25, 0.12), (0.7, 0.55)),
        Round(6, 3, 1.2e7, 6, (0.08, 0.16), 0.02, (0.15, 0.06), (0.55, 0.4)),
        Round(2, 2, 6e6, 6, (0.04, 0.04), 0.004, (0.06, 0.015), (0.35, 0.2)),
    ),
}
# Comes first where no start covers much: with so soft a score, probes far below the threshold still pull.
GATHERING = Round(3, 3, 4e5, 4, (0.005, 0.02), 0.005, (2.0, 0.4), (0.8, 0.7))
# A run is annealed some hundredths of a second at a time, so that threads end together and Ctrl-C is soon heard.
_WORK_AT_A_TIME = 4e6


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
    draws, seeds = count(1), (number % 2**64 for number in count(seed * 1009))
    for each, of_round in zip(rounds, in_steps(advance, [each.work_per_visit for each in rounds]), strict=True):
        before, starts = orders[0], orders[: each.starts]
        orders = [starts[run % len(starts)] for run in range(each.runs)]
        temperatures = np.array([_series((hot, each.cold), each.stages + 1) for hot in _series(each.hot, each.runs)])
        softnesses, pitches_sigmas = _series(each.softness, each.stages), _series(each.pitch_sigmas, each.stages)
        scorer = None
        for stage, of_stage in enumerate(in_steps(of_round, [1] * each.stages)):
            if probes := prober.probes(pitches_sigmas[stage], next(draws), softnesses[stage]):
                scorer = Scorer(prober.visits, probes, machine, prices, softnesses[stage])
                work = each.work_per_visit * np.count_nonzero(scorer.is_movable) / (each.runs * each.stages)
                runs = [scorer.annealer(order, next(seeds)) for order in orders]
                _cool(runs, temperatures[:, stage : stage + 2], work, of_stage)
                orders = [np.array(run.order) for run in runs]
        orders = scorer.ranked([before, *orders]) if scorer else [before]
    return orders[0]


def _cool(runs: list[VisitAnnealer], hot_and_cold: Floats, work: float, advance: Advance) -> None:
    """Spend so much work on each run, between its own two temperatures."""
    steps = math.ceil(work / _WORK_AT_A_TIME)
    temperatures = np.linspace(hot_and_cold[:, 0], hot_and_cold[:, 1], steps + 1)

    def anneal(turn: int) -> None:
        step, run = divmod(turn, len(runs))
        runs[run].anneal(int(work / steps), *temperatures[step : step + 2, run])

    turns = range(steps * len(runs))
    # With no more at once, a run's turn starts only after its last one has ended.
    for turn, _ in enumerate(side_by_side(anneal, turns, at_once=len(runs))):
        advance((turn + 1) / len(turns))


def _series(ends: tuple[float, float], length: int) -> list[float]:
    """Rounded, so that the last digits do not depend on the CPU."""
    return [round(float(value), 6) for value in np.geomspace(*ends, length)]
