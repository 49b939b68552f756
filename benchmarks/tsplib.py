"""TSPLIB instances as closed loops, against their proven optima: `python benchmarks/tsplib.py [EFFORT...] [lkh]`."""

import csv
import time
from collections.abc import Callable
from functools import partial
from statistics import mean
from typing import NamedTuple

import numpy as np
from common import SHARED, chosen_parts, print_machine, print_table, require_shared

from scanpath_cli import Options
from scanpath_cli.options import Effort
from scanpath_cli.plan import Floats, Order
from scanpath_cli.search.costs import LENGTH
from scanpath_cli.search.layer import LayerTask, solve_layer

Solver = Callable[[Floats], tuple[Order, float]]


class Instance(NamedTuple):
    name: str
    xy: Floats
    optimum: int


def read_instances() -> list[Instance]:
    require_shared()
    instances = []
    with (SHARED / "tsplib/optimal.csv").open() as file:
        for row in csv.DictReader(file):
            text = (SHARED / f"tsplib/{row['instance']}.tsp").read_text()
            numbers = text.split("NODE_COORD_SECTION")[1].replace("EOF", "").split()
            xy = np.array(numbers, float).reshape(-1, 3)[:, 1:]
            # pr2392 lists its points in the optimal order, which the search would simply keep.
            shuffled = np.random.default_rng(0).permutation(xy)
            instances.append(Instance(row["instance"], shuffled, int(row["optimal_closed_tour"])))
    return instances


def ours(xy: Floats, effort: Effort) -> tuple[Order, float]:
    start = time.perf_counter()
    # A layer with several paintings is a closed loop.
    order = solve_layer(LayerTask(xy, paintings=2, options=Options(effort=effort))).order
    return order, time.perf_counter() - start


def lkh_quick(xy: Floats) -> tuple[Order, float]:
    from peers import LKH_QUICK, lkh_loop

    return lkh_loop(xy, LKH_QUICK)


def result_row(name: str, solver: Solver, instances: list[Instance]) -> list[str]:
    excess_percent = []
    seconds = 0.0
    for instance in instances:
        order, taken = solver(instance.xy)
        assert sorted(order) == list(range(len(instance.xy)))
        # TSPLIB rounds each distance to a whole number.
        length = np.floor(LENGTH.steps(instance.xy[order], closed=True) + 0.5).sum()
        excess_percent.append(100 * (length / instance.optimum - 1))
        seconds += taken
    return [name, *(f"{percent:.3f}%" for percent in [*excess_percent, mean(excess_percent)]), f"{seconds:.1f}"]


def main() -> None:
    solvers: dict[str, tuple[str, Solver]] = {"lkh": ("LKH quick", lkh_quick)}
    for effort in Effort:
        solvers[effort.value] = (f"`--effort {effort}`", partial(ours, effort=effort))
    parts = chosen_parts(__doc__, list(solvers))
    instances = read_instances()
    print_machine()
    headings = ["Solver", *(instance.name for instance in instances), "Mean", "Seconds"]
    print_table("Length above the optimum", headings, (result_row(*solvers[part], instances) for part in parts))


if __name__ == "__main__":
    main()
