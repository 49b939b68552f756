"""A cost that no order of a route can beat (Held and Karp, doi:10.1007/BF01584070).

Penalties come from an ascent on a sparse graph, but the bound is always that of the cheapest 1-tree over
all pairs of spots. It holds for any penalties, however poor.
"""

import math

import numpy as np

from scanpath_cli._sa_core import OneTree
from scanpath_cli.plan import Floats, Order
from scanpath_cli.search._kdtree import KdTree
from scanpath_cli.search.costs import Route
from scanpath_cli.search.windows import EXACT_SPOTS, exact_order

# First and last step of each ascent, as shares of the mean step. The graph grows between them.
_ASCENTS = ((0.3, 0.2), (0.2, 0.1), (0.1, 0.05), (0.05, 0.01), (0.01, 0.001))
_ASCENT_STEPS = 120
_MOMENTUM = 0.9
_NEIGHBOURS = 6
_CLOSE_ENOUGH = 1e-7
# Taken off the bound, so that rounding can never lift it above the true optimum.
_ROUNDING = 1e-9


def lower_bound(route: Route, known_cost: float) -> float:
    """`known_cost`, that of a good order, sets the step size and ends the work once it is met."""
    if len(route) <= EXACT_SPOTS:
        return route.cost(exact_order(route)) * (1 - _ROUNDING)
    tree = KdTree(route.xy_mm, route.metric)
    penalty = np.zeros(len(route))
    edges = np.empty((0, 2), np.intc)
    mean_step = known_cost / len(route)
    # Finite for the ascent, yet low enough that a pinned spot is always chosen as an end.
    end_cost = np.maximum(route.end_cost, -10 * known_cost)
    spanning = tree.spanning_tree(penalty)
    best = _one_tree_cost(route, spanning, penalty)
    for first, last in _ASCENTS:
        if best >= known_cost * (1 - _CLOSE_ENOUGH):
            break
        edges = _union(edges, spanning, tree.near_edges(penalty, _NEIGHBOURS))
        a, b = edges.T
        costs = route.metric.costs(route.xy_mm[a] - route.xy_mm[b]) + penalty[a] + penalty[b]
        one_tree = OneTree(len(route), len(edges))
        one_tree.set_costs(edges, costs, end_cost + penalty)
        one_tree.ascend(_ASCENT_STEPS, first * mean_step, (last / first) ** (1 / _ASCENT_STEPS), _MOMENTUM)
        one_tree.add_penalties_to(penalty)
        spanning = tree.spanning_tree(penalty)
        best = max(best, _one_tree_cost(route, spanning, penalty))
    return best * (1 - _ROUNDING)


def _union(*edge_lists: Order) -> Order:
    """Each pair of spots once."""
    pairs = np.sort(np.concatenate(edge_lists)).astype(np.int64)
    # As single numbers they sort much faster than as rows.
    numbers = np.unique(pairs[:, 0] << 32 | pairs[:, 1])
    return np.column_stack(np.divmod(numbers, 1 << 32)).astype(np.intc)


def _one_tree_cost(route: Route, spanning: Order, penalty: Floats) -> float:
    ends = np.argsort(route.end_cost + penalty, kind="stable")[:2]
    excess = np.bincount(np.append(spanning, ends), minlength=len(route)) - 2
    steps = route.metric.costs(route.xy_mm[spanning[:, 0]] - route.xy_mm[spanning[:, 1]])
    return math.fsum(np.concatenate([steps, np.maximum(route.end_cost[ends], 0), excess * penalty]).tolist())
