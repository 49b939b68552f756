"""General solvers. A free extra node turns an open path into a tour. Only the solver's call is timed."""

import elkai._elkai
import fast_tsp
import numpy as np
from common import timed

from scanpath_cli.plan import Floats, Order
from scanpath_cli.search.costs import LENGTH, Metric

LKH_QUICK = "RUNS = 1\nMAX_TRIALS = 1\nPROBLEM_FILE = :stdin:\n"


def _matrix(xy_mm: Floats, metric: Metric, largest: int) -> np.ndarray:
    costs = metric.costs(xy_mm[:, None] - xy_mm)
    return np.pad(np.rint(costs * min(1000, largest / costs.max())).astype(int), (0, 1))


def _path(tour: list[int]) -> Order:
    opening = int(np.argmax(tour))
    return np.array(tour[opening + 1 :] + tour[:opening], np.intc)


def _run_lkh(problem: str) -> tuple[list[int], float]:
    tour, seconds = timed(lambda: elkai._elkai.solve_problem(LKH_QUICK, problem))
    return [node - 1 for node in tour], seconds


def lkh_path(xy_mm: Floats, metric: Metric = LENGTH) -> tuple[Order, float]:
    matrix = _matrix(xy_mm, metric, 10**6)
    rows = "\n".join(" ".join(map(str, row)) for row in matrix.tolist())
    problem = (
        f"TYPE : TSP\nDIMENSION : {len(matrix)}\nEDGE_WEIGHT_TYPE : EXPLICIT\n"
        f"EDGE_WEIGHT_FORMAT : FULL_MATRIX\nEDGE_WEIGHT_SECTION\n{rows}\n"
    )
    tour, seconds = _run_lkh(problem)
    return _path(tour), seconds


def lkh_loop(xy: Floats) -> tuple[Order, float]:
    """A closed tour, with distances rounded to whole numbers as in TSPLIB."""
    rows = "\n".join(f"{node} {x} {y}" for node, (x, y) in enumerate(xy.tolist(), 1))
    problem = f"TYPE : TSP\nDIMENSION : {len(xy)}\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n{rows}\n"
    tour, seconds = _run_lkh(problem)
    return np.array(tour, np.intc), seconds


def fast_tsp_path(xy_mm: Floats, allowed_s: float) -> tuple[Order, float]:
    matrix = _matrix(xy_mm, LENGTH, 2**16 - 1).tolist()
    tour, seconds = timed(lambda: fast_tsp.find_tour(matrix, allowed_s))
    return _path(list(tour)), seconds
