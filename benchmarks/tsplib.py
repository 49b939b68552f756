"""TSPLIB instances as closed loops, against their proven optima. The parts are the solvers."""

import gzip
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np
from common import argument_parser, print_machine, print_table, timed
from inputs import find_inputs
from peers import lkh_loop

from scanpath_cli import Options
from scanpath_cli.options import Effort
from scanpath_cli.plan import Floats, Order
from scanpath_cli.search.costs import LENGTH
from scanpath_cli.search.layer import LayerTask, solve_layer

Solver = Callable[[Floats], tuple[Order, float]]
# As published with TSPLIB (Reinelt 1991).
OPTIMA = {"fl1400.tsp": 20_127, "d2103.tsp": 80_450, "pr2392.tsp": 378_032, "pcb3038.tsp": 137_694}


def read_points(path: Path) -> Floats:
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    numbers = data.decode().split("NODE_COORD_SECTION")[1].replace("EOF", "").split()
    # pr2392 lists its points in the optimal order, which the search would simply keep.
    return np.random.default_rng(0).permutation(np.array(numbers, float).reshape(-1, 3)[:, 1:])


def ours(xy: Floats, effort: Effort) -> tuple[Order, float]:
    # A layer with several paintings is a closed loop.
    return timed(lambda: solve_layer(LayerTask(xy, paintings=2, options=Options(effort=effort))).order)


def result_row(label: str, solver: Solver, instances: dict[str, Floats]) -> list[str]:
    excesses, seconds = [], 0.0
    for name, xy in instances.items():
        order, taken = solver(xy)
        assert sorted(order) == list(range(len(xy)))
        # TSPLIB rounds each distance to a whole number.
        length = np.floor(LENGTH.steps(xy[order], closed=True) + 0.5).sum()
        excesses.append(length / OPTIMA[name] - 1)
        seconds += taken
    return [label, *(f"{excess:.3%}" for excess in [*excesses, mean(excesses)]), f"{seconds:.1f}"]


def main() -> None:
    solvers = {effort.value: partial(ours, effort=effort) for effort in Effort} | {"lkh": lkh_loop}
    arguments = argument_parser(__doc__, list(solvers)).parse_args()
    print_machine()
    if instances := {name: read_points(path) for name, path in find_inputs(OPTIMA, arguments.plans).items()}:
        rows = (result_row(part, solvers[part], instances) for part in arguments.parts)
        print_table("Length above the optimum", ["Solver", *instances, "Mean", "CPU seconds"], rows)


if __name__ == "__main__":
    main()
