"""The search against LKH and fast-tsp, on one core: `python benchmarks/search.py [PART...]`.

The parts efforts, fast-tsp, baselines and lkh-default are rows of one table, which always has LKH quick.
"""

import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from common import Case, benchmark_set, chosen_parts, print_machine, print_table, sparse_grid
from peers import LKH_DEFAULT, LKH_QUICK, fast_tsp_for, lkh

from scanpath_cli import Options, load_machine
from scanpath_cli.options import Effort
from scanpath_cli.plan import Floats, Order
from scanpath_cli.search.costs import LENGTH, Metric, metric_for
from scanpath_cli.search.layer import LayerTask, length_bound_mm, solve_layer

Solver = Callable[[Floats, Metric], tuple[Order, float]]
OTHER_SEEDS = (1, 2, 3, 4)
LENGTH_PARTS = {"efforts", "fast-tsp", "baselines", "lkh-default"}


class Score(NamedTuple):
    cost: Counter[str]  # by plan
    seconds: float


def ours(**options: object) -> Solver:
    chosen = Options(**options)

    def solve(xy_mm: Floats, _: Metric) -> tuple[Order, float]:
        start = time.perf_counter()
        order = solve_layer(LayerTask(xy_mm, 1, chosen)).order
        return order, time.perf_counter() - start

    return solve


def score(cases: list[Case], solver: Solver, metric: Metric = LENGTH) -> Score:
    cost: Counter[str] = Counter()
    seconds = 0.0
    for case in cases:
        order, taken = np.arange(len(case.xy_mm)), 0.0
        if len(case.xy_mm) > 2:
            order, taken = solver(case.xy_mm, metric)
        assert sorted(order) == list(range(len(case.xy_mm)))
        cost[case.plan] += metric.total(case.xy_mm[order])
        seconds += taken
    return Score(cost, seconds)


def same_time_as(result: Score, cases: list[Case]) -> Solver:
    per_spot_s = result.seconds / sum(len(case.xy_mm) for case in cases)
    return lambda xy_mm, metric: fast_tsp_for(xy_mm, metric, per_spot_s * len(xy_mm))


def excess(result: Score, best: Counter[str]) -> tuple[float, float]:
    """In percent, for the whole set and for the worst plan."""
    worst = max(result.cost[plan] / best[plan] for plan in best)
    return 100 * (result.cost.total() / best.total() - 1), 100 * (worst - 1)


def best_known(cases: list[Case]) -> Counter[str]:
    best: Counter[str] = Counter()
    for case in cases:
        best[case.plan] += case.best_known_mm
    return best


def scores_in_turns(cases: list[Case], solvers: dict[str, Solver]) -> dict[str, Score]:
    """The solvers take turns on each layer, so that a drift in the machine's speed falls on all alike."""
    totals = {name: Score(Counter(), 0.0) for name in solvers}
    for case in cases:
        for name, solver in solvers.items():
            one = score([case], solver)
            totals[name] = Score(totals[name].cost + one.cost, totals[name].seconds + one.seconds)
    return totals


def length_table(cases: list[Case], parts: list[str]) -> None:
    solvers: dict[str, Solver] = {"LKH quick": partial(lkh, parameters=LKH_QUICK)}
    if "efforts" in parts or "fast-tsp" in parts:
        solvers |= {f"`--effort {effort}`": ours(effort=effort) for effort in Effort}
    if "baselines" in parts:
        solvers |= {f"`--method {method}`": ours(method=method) for method in ("classic", "nearest")}
    if "lkh-default" in parts:
        solvers["LKH default"] = partial(lkh, parameters=LKH_DEFAULT)
    scores = scores_in_turns(cases, solvers)
    if "fast-tsp" in parts:
        for effort in Effort:
            peer = same_time_as(scores[f"`--effort {effort}`"], cases)
            scores[f"fast-tsp, given the time of {effort}"] = score(cases, peer)
    rows = []
    for name, own in scores.items():
        whole_set, worst_plan = excess(own, best_known(cases))
        speed = scores["LKH quick"].seconds / own.seconds
        rows.append([name, f"{whole_set:.4f}%", f"{worst_plan:.4f}%", f"{own.seconds:.2f}", f"{speed:.1f}"])
    headings = ["Solver", "Whole set", "Worst plan", "Seconds", "Speed against LKH quick"]
    print_table("Length above the best known", headings, rows)


def seed_table(cases: list[Case]) -> None:
    rows = []
    for effort in Effort:
        by_seed = [excess(score(cases, ours(effort=effort, seed=seed)), best_known(cases)) for seed in OTHER_SEEDS]
        rows.append([effort, *(f"{percent:.4f}%" for percent in np.max(by_seed, axis=0))])
    print_table(f"The worst of the seeds {OTHER_SEEDS}", ["Effort", "Whole set", "Worst plan"], rows)


def plan_table(cases: list[Case]) -> None:
    machine = load_machine("hitachi")
    metric = metric_for("time", machine)
    timed = score(cases, ours(objective="time", machine=machine), metric).cost
    peer = score(cases, partial(lkh, parameters=LKH_QUICK), metric).cost
    rows = []
    for plan in timed:
        own = [case for case in cases if case.plan == plan]
        paths = [case.xy_mm[ours()(case.xy_mm, LENGTH)[0]] for case in own]
        saved = 1 - sum(map(LENGTH.total, paths)) / sum(LENGTH.total(case.xy_mm) for case in own)
        slack = 1 - sum(length_bound_mm(path, 1) for path in paths) / sum(case.best_known_mm for case in own)
        given = sum(metric.total(case.xy_mm) for case in own)
        seconds = [f"{cost / machine.fastest_m_per_s / 1000:.3f}" for cost in (given, timed[plan], peer[plan])]
        rows.append([plan, f"{100 * saved:.1f}%", f"{max(100 * slack, 0):.2f}%", *seconds])
    headings = [
        "Plan",
        "Length saved",
        "Bound below best known",
        "Travel as given (s)",
        "`--objective time`",
        "LKH quick",
    ]
    print_table("Each plan at normal effort; travel is on hitachi", headings, rows)


def other_shapes() -> dict[str, list[Floats]]:
    """Synthetic layers, unlike those the search was tuned on."""
    random = np.random.default_rng(2009)
    sizes = (150, 300, 450, 600, 900)
    lattice = np.indices((40, 40)).reshape(2, -1).T - 19.5

    def ring(spots: int) -> Floats:
        return 4 * lattice[np.argsort(np.abs(np.hypot(*(lattice + random.uniform(0, 1, 2)).T) - 12))[:spots]]

    return {
        "uniform random": [random.uniform(-80, 80, (n, 2)) for n in sizes],
        "tight clusters": [
            random.uniform(-90, 90, (9, 2))[random.integers(0, 9, n)] + random.normal(0, 4, (n, 2)) for n in sizes
        ],
        "jittered grid": [5 * sparse_grid(n, n) + random.normal(0, 0.4, (n, 2)) for n in sizes],
        "ring on a grid": [ring(n) for n in sizes],
    }


def shape_table() -> None:
    cases = [Case(name, xy_mm, 0.0) for name, layers in other_shapes().items() for xy_mm in layers]
    peer = score(cases, partial(lkh, parameters=LKH_QUICK))
    scores = [score(cases, ours(effort=effort)) for effort in Effort]
    rows = [
        [name, *(f"{100 * (own.cost[name] / cost - 1):+.3f}%" for own in scores)] for name, cost in peer.cost.items()
    ]
    rows.append(["speed against LKH quick", *(f"{peer.seconds / own.seconds:.1f}" for own in scores)])
    print_table("Other shapes: length against LKH quick", ["Shape", *Effort], rows)


def main() -> None:
    every_day = ["efforts", "fast-tsp", "baselines", "seeds", "plans", "shapes"]
    parts = chosen_parts(__doc__, every_day, on_request=["lkh-default"])
    print_machine()
    if "shapes" in parts:
        shape_table()
    if LENGTH_PARTS.intersection(parts):
        length_table(benchmark_set(), parts)
    if "seeds" in parts:
        seed_table(benchmark_set())
    if "plans" in parts:
        plan_table(benchmark_set())


if __name__ == "__main__":
    main()
