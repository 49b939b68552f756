"""The default search on one window of spots: rank neighbours, anneal several runs, merge them.

A tour is a row of node numbers: the spots, and the hub, which joins the two ends of the path and has the last number.
"""

from typing import NamedTuple

import numpy as np

from scanpath_cli._sa_core import Annealer, Graph, Merger
from scanpath_cli.frozen import frozen
from scanpath_cli.options import Effort
from scanpath_cli.plan import Floats, Order
from scanpath_cli.search._kdtree import KdTree
from scanpath_cli.search.costs import Route
from scanpath_cli.threads import side_by_side, using_threads


class Budget(NamedTuple):
    """An effort, counted in work so that results repeat. Work is kicks plus moves looked for."""

    ascent_steps: int
    neighbours: int
    runs: int
    large_runs: int  # in their place, on a large window
    agreeing_runs: int  # stop if so many first runs all end at the same cost
    run_work_per_spot: float
    final_work_per_spot: float
    sweeps: int  # of windows over a layer too large to solve whole
    tolerance: float  # stop this close to the bound, as a share of the path


BUDGETS = {
    Effort.FAST: Budget(
        ascent_steps=16,
        neighbours=5,
        runs=5,
        large_runs=10,
        agreeing_runs=3,
        run_work_per_spot=1,
        final_work_per_spot=10,
        sweeps=2,
        tolerance=2e-4,
    ),
    Effort.NORMAL: Budget(
        ascent_steps=25,
        neighbours=7,
        runs=12,
        large_runs=32,
        agreeing_runs=6,
        run_work_per_spot=2,
        final_work_per_spot=45,
        sweeps=3,
        tolerance=3e-5,
    ),
    Effort.BEST: Budget(
        ascent_steps=60,
        neighbours=7,
        runs=80,
        large_runs=128,
        agreeing_runs=24,
        run_work_per_spot=3,
        final_work_per_spot=150,
        sweeps=4,
        tolerance=2e-6,
    ),
}

# From this size on, a window gains from threads.
THREADED_SPOTS = 1000
# A small window gets fewer runs, since nearly all end in the same tour.
_SMALL_SPOTS = 120
_LARGE_SPOTS = 1000
_LEAST_RUNS = 3
# Partners of each spot for the first ascent, and for what follows it.
_FIRST_PARTNERS = 5
_PARTNERS = 8
_MOMENTUM = 0.8
_GROUP_RUNS = 16
_ROUNDS_PER_DEAL = 10
_MERGE_PATIENCE = 3

# These are in mean steps, so that they suit any grid and objective.
_TEMPERATURE = 0.2
_COARSE_ASCENT = (0.15, 0.04)  # the first step and the last
_FINE_ASCENT = (0.04, 0.003)
_LONG_STEP = 2.2
_SAME_COST = 0.003


class _MergeOutcome(NamedTuple):
    best: Order
    is_over: bool


@frozen()
class _Search:
    """The search on one window, once its neighbours are ranked. Any thread may call the methods."""

    graph: Graph
    budget: Budget
    start: Order
    mean_step: float
    good_enough: int

    @property
    def spots(self) -> int:
        return len(self.start) - 1

    @property
    def temperature(self) -> float:
        return _TEMPERATURE * self.mean_step

    @property
    def runs(self) -> int:
        if self.spots >= _LARGE_SPOTS:
            return self.budget.large_runs
        return max(_LEAST_RUNS, round(self.budget.runs * min(self.spots / _SMALL_SPOTS, 1)))

    def short_run(self, run: int, seed: int) -> tuple[Order, int]:
        """A tour and its cost. The first run goes on from `start`, so that the result is never worse than that."""
        annealer = Annealer(self.graph, seed)
        tour = self.start.copy()
        if run > 0:
            annealer.start(tour)
        work = int(self.budget.run_work_per_spot * self.spots)
        return tour, annealer.anneal(tour, work, self.temperature, 1, self.good_enough)

    def is_settled(self, costs: list[int]) -> bool:
        """Whether a run has met the bound, or all agree, so that more are unlikely to do better."""
        if min(costs) <= self.good_enough:
            return True
        return len(costs) == self.budget.agreeing_runs and max(costs) - min(costs) <= _SAME_COST * self.mean_step

    def merge(self, tours: Order, seed: int) -> _MergeOutcome:
        """Improve a group of tours in place, for a few rounds."""
        merger = Merger(self.graph, tours, seed)
        is_over = merger.merge(_ROUNDS_PER_DEAL, _MERGE_PATIENCE, self.good_enough)
        return _MergeOutcome(tours[merger.cheapest()], is_over)


def anneal_window(route: Route, tree: KdTree, mate: Order, budget: Budget, seed: int, threads: int = 1) -> Order:
    """An order no worse than the given one, in which each spot stays beside its `mate` (-1 for none).

    `tree` holds the route's spots. The number of `threads` never changes the result.
    """
    graph = Graph(route.xy_mm, route.metric, route.end_cost, mate, budget.neighbours)
    annealer = Annealer(graph, seed)
    search = _prepare(graph, annealer, tree, mate, budget)
    tour = search.start
    if graph.cost_of(tour) > search.good_enough:
        with using_threads(threads if len(route) >= THREADED_SPOTS else 1):
            try:
                tour = _best_of_runs(search, annealer)
            finally:
                # After Ctrl-C or an early stop, nobody waits for what the threads are working on.
                graph.abandoned = True
    hub_place = int(tour.argmax())
    return np.concatenate([tour[hub_place + 1 :], tour[:hub_place]])


def _edges(tree: KdTree, penalty: Floats, nearest: int, mate: Order) -> Order:
    edges = tree.surrounding_edges(penalty, nearest)
    (mated,) = (mate >= 0).nonzero()
    if len(mated) == 0:
        return edges
    return np.concatenate([edges, np.column_stack([mated, mate[mated]]).astype(np.intc)])


def _prepare(graph: Graph, annealer: Annealer, tree: KdTree, mate: Order, budget: Budget) -> _Search:
    """Find a first tour, and raise the bound until that tour meets it or the ascents are over."""
    spots = len(mate)
    given = np.arange(spots + 1, dtype=np.intc)
    penalty = np.zeros(spots)
    graph.use_edges(_edges(tree, penalty, _FIRST_PARTNERS, mate))
    bound = graph.rank_neighbours(np.inf)
    start = np.empty_like(given)
    annealer.start(start)
    if graph.cost_of(given) <= annealer.anneal(start, 0, 0, 0, bound):
        start = given
    cost = graph.cost_of(start)
    mean_step = max(graph.mean_step(start), 1.0)
    slack = int(budget.tolerance * mean_step * spots)
    for ascent in (_COARSE_ASCENT, _FINE_ASCENT):
        if cost <= bound + slack:
            break
        first, last = ascent
        shrink = (last / first) ** (1 / budget.ascent_steps)
        graph.one_tree.ascend(budget.ascent_steps, first * mean_step, shrink, _MOMENTUM)
        graph.adopt_penalties(penalty)
        if ascent == _COARSE_ASCENT:
            # Penalties change which spots are near. Without those edges the bound could rise above the optimum.
            graph.use_edges(_edges(tree, penalty, _PARTNERS, mate))
        bound = graph.rank_neighbours(_LONG_STEP * mean_step)
    return _Search(graph, budget, start, mean_step, bound + slack)


def _best_of_runs(search: _Search, annealer: Annealer) -> Order:
    """Short runs, merged with each other, and the best annealed once more with wider kicks."""
    seeds = [annealer.draw_seed() for _ in range(search.runs)]
    tours: list[Order] = []
    costs: list[int] = []
    for tour, cost in side_by_side(lambda run: search.short_run(*run), enumerate(seeds)):
        tours.append(tour)
        costs.append(cost)
        if search.is_settled(costs):
            return tours[costs.index(min(costs))]
    best = _merged(search, np.array(tours), annealer)
    work = int(search.budget.final_work_per_spot * min(search.spots, _LARGE_SPOTS))
    annealer.anneal(best, work, search.temperature, 2, search.good_enough)
    return best


def _merged(search: _Search, tours: Order, annealer: Annealer) -> Order:
    """The best tour once merging gains no more. Many tours are dealt out in groups, and again every few rounds."""
    groups = max(1, len(tours) // _GROUP_RUNS)
    if search.spots >= _LARGE_SPOTS:
        groups = max(groups, 2)
    while True:
        seeds = [annealer.draw_seed() for _ in range(groups)]
        deals = zip(np.array_split(tours, groups), seeds, strict=True)
        outcomes = list(side_by_side(lambda deal: search.merge(*deal), deals))
        best = min((outcome.best for outcome in outcomes), key=search.graph.cost_of)
        if search.graph.cost_of(best) <= search.good_enough or all(outcome.is_over for outcome in outcomes):
            return best
        lots = np.array([annealer.draw_seed() for _ in tours], np.uint64)
        tours = tours[lots.argsort(kind="stable")]
