"""The path search against LKH and fast-tsp, on one core.

lengths    every effort and the peers, against a proved lower bound and the shortest path that any of them finds
baselines  adds the classic method and nearest neighbours to that table
seeds      adds four other seeds to it
plans      each plan's saving, and its travel time on a machine
shapes     synthetic layers, unlike those that the search was tuned on
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import argument_parser, print_machine, print_table, timed
from inputs import LENGTH_PLANS, find_inputs
from peers import fast_tsp_path, lkh_path
from synthetic import sparse_grid

from scanpath_cli import Options, load_machine, read_plan
from scanpath_cli.options import Effort
from scanpath_cli.plan import Floats, Order
from scanpath_cli.search.costs import LENGTH, Metric, metric_for
from scanpath_cli.search.layer import LayerTask, length_bound_mm, solve_layer

Solver = Callable[[Floats], tuple[Order, float]]  # the order, and the CPU seconds that it took
Layers = dict[str, list[Floats]]  # the positions of each layer, by plan
LKH, NORMAL = "LKH quick", "`--effort normal`"


class Run(NamedTuple):
    """What one solver made of every layer."""

    paths: Layers
    seconds: float


def ours(**options: object) -> Solver:
    chosen = Options(**options)
    return lambda xy_mm: timed(lambda: solve_layer(LayerTask(xy_mm, 1, chosen)).order)


def solve(solver: Solver, xy_mm: Floats) -> tuple[Floats, float]:
    if len(xy_mm) <= 2:
        return xy_mm, 0.0
    order, seconds = solver(xy_mm)
    assert sorted(order) == list(range(len(xy_mm)))
    return xy_mm[order], seconds


def run_in_turns(plans: Layers, solvers: dict[str, Solver]) -> dict[str, Run]:
    """The solvers take turns on each layer, so that a drift in the machine's speed falls on all alike."""
    paths = {name: {plan: [] for plan in plans} for name in solvers}
    seconds = dict.fromkeys(solvers, 0.0)
    for plan, layers in plans.items():
        for xy_mm in layers:
            for name, solver in solvers.items():
                path, taken = solve(solver, xy_mm)
                paths[name][plan].append(path)
                seconds[name] += taken
    return {name: Run(paths[name], seconds[name]) for name in solvers}


def costs(plans: Layers, metric: Metric = LENGTH) -> Floats:
    """Of each plan."""
    return np.array([sum(map(metric.total, layers)) for layers in plans.values()])


def length_table(plans: Layers, parts: list[str]) -> None:
    solvers = {f"`--effort {effort}`": ours(effort=effort) for effort in Effort} | {LKH: lkh_path}
    if "baselines" in parts:
        solvers |= {f"`--method {method}`": ours(method=method) for method in ("classic", "nearest")}
    if "seeds" in parts:
        solvers |= {f"`--seed {seed}`": ours(seed=seed) for seed in (1, 2, 3, 4)}
    runs = run_in_turns(plans, solvers)
    spots = sum(len(xy_mm) for layers in plans.values() for xy_mm in layers)
    per_spot_s = runs[NORMAL].seconds / spots
    runs |= run_in_turns(plans, {"fast-tsp": lambda xy_mm: fast_tsp_path(xy_mm, per_spot_s * len(xy_mm))})

    shortest = {
        plan: [min(paths, key=LENGTH.total) for paths in zip(*(run.paths[plan] for run in runs.values()), strict=True)]
        for plan in plans
    }
    shortest_mm = costs(shortest)
    bound_mm = sum(length_bound_mm(path, 1) for paths in shortest.values() for path in paths)
    rows = []
    for name, run in runs.items():
        own_mm = costs(run.paths)
        ratios = (own_mm.sum() / bound_mm, own_mm.sum() / shortest_mm.sum(), max(own_mm / shortest_mm))
        rows.append([name, *(f"{ratio - 1:.3%}" for ratio in ratios), f"{run.seconds:.1f}"])
    title = f"{len(plans)} plans, {sum(map(len, plans.values()))} layers and {spots:,} spots"
    print_table(title, ["Solver", "Above the bound", "Above the shortest", "Worst plan", "CPU seconds"], rows)


def plan_table(plans: Layers) -> None:
    machine = load_machine("hitachi")
    metric = metric_for("time", machine)
    solvers = {NORMAL: ours(), "time": ours(objective="time", machine=machine), LKH: partial(lkh_path, metric=metric)}
    shortest, *quickest = (run.paths for run in run_in_turns(plans, solvers).values())
    saved = 1 - costs(shortest) / costs(plans)
    travel_s = np.transpose([costs(paths, metric) for paths in (plans, *quickest)]) / machine.fastest_m_per_s / 1000
    rows = [
        [plan, f"{share:.1%}", *(f"{each:.3f}" for each in seconds)]
        for plan, share, seconds in zip(plans, saved, travel_s, strict=True)
    ]
    headings = ["Plan", "Length saved", "Travel as given, s", "`--objective time`", LKH]
    print_table("Each plan at normal effort; travel is on hitachi", headings, rows)


def other_shapes() -> Layers:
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
    shapes = other_shapes()
    peer, *runs = run_in_turns(shapes, {LKH: lkh_path} | {effort: ours(effort=effort) for effort in Effort}).values()
    ratios = np.transpose([costs(run.paths) / costs(peer.paths) for run in runs])
    rows = [[name, *(f"{ratio - 1:+.3%}" for ratio in row)] for name, row in zip(shapes, ratios, strict=True)]
    rows.append(["times as fast", *(f"{peer.seconds / run.seconds:.1f}" for run in runs)])
    print_table("Other shapes: length against LKH quick", ["Shape", *Effort], rows)


def read_layers(folder: Path | None) -> Layers:
    paths = find_inputs(LENGTH_PLANS, folder)
    return {name: [layer.xy_mm for layer in read_plan(path).layers] for name, path in paths.items()}


def main() -> None:
    table_parts = ["lengths", "baselines", "seeds"]
    arguments = argument_parser(__doc__, [*table_parts, "plans", "shapes"]).parse_args()
    print_machine()
    if set(table_parts) & set(arguments.parts):
        length_table(read_layers(arguments.plans), arguments.parts)
    if "plans" in arguments.parts:
        plan_table(read_layers(arguments.plans))
    if "shapes" in arguments.parts:
        shape_table()


if __name__ == "__main__":
    main()
