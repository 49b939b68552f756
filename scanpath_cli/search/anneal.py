"""The default search on one window of spots: rank neighbours, anneal several runs, merge them."""

from dataclasses import dataclass

import numpy as np

from scanpath_cli._sa_core import Annealer
from scanpath_cli.options import Effort
from scanpath_cli.plan import Order
from scanpath_cli.search._ascent import ascend
from scanpath_cli.search._merge import merge_runs
from scanpath_cli.search._table import CostTable
from scanpath_cli.search.costs import Route


@dataclass(frozen=True)
class Budget:
    """An effort, counted in work so that results repeat."""

    ascent_steps: int
    neighbours: int
    runs: int
    run_steps_per_spot: float
    final_steps_per_spot: float
    rounds: int
    sweeps: int  # of windows over a large layer
    tolerance: float  # stop this close to the bound, as a share of the path


BUDGETS = {
    Effort.FAST: Budget(25, 5, 5, 0.02, 0.3, rounds=1, sweeps=2, tolerance=3e-4),
    Effort.NORMAL: Budget(40, 6, 16, 0.05, 1.2, rounds=1, sweeps=3, tolerance=3e-5),
    Effort.BEST: Budget(60, 6, 24, 0.05, 1.5, rounds=4, sweeps=4, tolerance=2e-6),
}

# Temperatures and ascent steps are shares of the mean step, so they suit any grid and objective.
_TEMPERATURE = 0.2
_FIRST_ASCENT = (0.15, 0.04)
_LATER_ASCENT = (0.04, 0.003)
_MOMENTUM = 0.8
_CHAIN_LIMIT = 40
_MERGE_PATIENCE = 3
_FULL_EFFORT_SPOTS = 120


def anneal_window(route: Route, mate: Order, budget: Budget, seed: int) -> Order:
    """An order no worse than the given one, in which each spot stays beside its `mate` (-1 for none)."""
    spots = len(route)
    table = CostTable(route.xy_mm, route.metric, route.end_cost, mate)
    annealer = Annealer(table, _CHAIN_LIMIT, seed)
    best, trial = np.tile(np.arange(spots + 1, dtype=np.intc), (2, 1))

    bound = table.rank_neighbours(budget.neighbours)
    annealer.start(trial)
    if annealer.anneal(trial, 0, 0, 0, bound) < table.cost_of(best):
        best = trial
    mean_step = max(table.mean_step(best), 1.0)
    slack = int(budget.tolerance * mean_step * spots)

    for stage, (first, last) in enumerate([_FIRST_ASCENT] + [_LATER_ASCENT] * budget.rounds):
        if table.cost_of(best) <= bound + slack:
            break
        steps = budget.ascent_steps
        table.add_penalties(ascend(table.sparse_graph(), steps, first * mean_step, last * mean_step, _MOMENTUM))
        bound = table.rank_neighbours(budget.neighbours)
        if stage:
            best = _round(table, annealer, best, budget, _TEMPERATURE * mean_step, bound + slack)

    hub_place = int(np.argmax(best))
    return np.concatenate([best[hub_place + 1 :], best[:hub_place]])


def _round(
    table: CostTable, annealer: Annealer, best: Order, budget: Budget, temperature: float, good_enough: int
) -> Order:
    """Fresh runs, merged with each other and with `best`, then one longer run with wider kicks."""
    spots = len(best) - 1
    # Runs on a small layer nearly all end in the same tour.
    runs = np.tile(best, (max(3, round(budget.runs * min(spots / _FULL_EFFORT_SPOTS, 1))), 1))
    for index, run in enumerate(runs):
        if index:
            annealer.start(run)
        if annealer.anneal(run, int(budget.run_steps_per_spot * spots), temperature, 1, good_enough) <= good_enough:
            return np.array(run)
    best = np.array(runs[merge_runs(table, runs, _MERGE_PATIENCE, good_enough, annealer.draw_seed())])
    annealer.anneal(best, int(budget.final_steps_per_spot * spots), temperature, 2, good_enough)
    return best
