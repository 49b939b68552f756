"""The default method for a route of any size.

A large route is annealed one window at a time, with the path outside the window held still. That bounds
the cost table, so time and memory grow linearly with the spots.
"""

import math
from collections.abc import Iterator

import numpy as np

from scanpath_cli.plan import Floats, Order
from scanpath_cli.search._kdtree import KdTree
from scanpath_cli.search._uncross import uncross
from scanpath_cli.search.anneal import Budget, anneal_window
from scanpath_cli.search.costs import Route
from scanpath_cli.search.exact import EXACT_SPOTS, exact_order

WHOLE_SPOTS = 2000
WINDOW_SPOTS = 800
_GOLDEN_ANGLE_RAD = math.pi * (3 - math.sqrt(5))


def annealed_order(route: Route, budget: Budget, seed: int) -> Order:
    if len(route) <= EXACT_SPOTS:
        return exact_order(route)
    tree = KdTree(route.xy_mm, route.metric)
    if len(route) <= WHOLE_SPOTS:
        order = anneal_window(route, np.full(len(route), -1, np.intc), budget, seed)
    else:
        order = uncross(tree, route.end_cost, _starting_order(route, tree))
        for sweep in range(budget.sweeps):
            order = _improve_window(route, order, _around_long_steps(route, order), budget, seed)
            for window in _tiles(route.xy_mm, sweep):
                order = _improve_window(route, order, window, budget, seed)
    return uncross(tree, route.end_cost, order)


def _starting_order(route: Route, tree: KdTree) -> Order:
    given = np.arange(len(route), dtype=np.intc)
    nearest = tree.nearest_neighbour_path(0)
    if route.end_cost[-1] < 0:
        nearest = np.concatenate([nearest[nearest != given[-1]], given[-1:]])
    return min(given, nearest, key=route.cost)


def _tiles(xy_mm: Floats, sweep: int) -> Iterator[Order]:
    """Compact windows that cover the spots. Each sweep cuts at another angle, so seams move."""
    cos, sin = (round(turn(sweep * _GOLDEN_ANGLE_RAD), 3) for turn in (math.cos, math.sin))
    x, y = xy_mm.T
    turned = np.column_stack([cos * x + sin * y, cos * y - sin * x])
    pending = [(np.arange(len(xy_mm), dtype=np.intc), math.ceil(len(xy_mm) / WINDOW_SPOTS) + sweep)]
    while pending:
        spots, tiles = pending.pop()
        if tiles == 1:
            yield spots
            continue
        points = turned[spots]
        spots = spots[np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")]
        cut = len(spots) * (tiles // 2) // tiles
        pending += [(spots[cut:], tiles - tiles // 2), (spots[:cut], tiles // 2)]


def _around_long_steps(route: Route, order: Order) -> Order:
    """The two ends and the longest steps, which may lie too far apart for any one tile to mend."""
    longest = np.argsort(-route.metric.steps(route.xy_mm[order]), kind="stable")[: WINDOW_SPOTS // 4]
    places = np.append(longest, [0, len(order) - 2])[:, None] + np.arange(-1, 3)
    return np.take(order, np.unique(places.clip(0, len(order) - 1)))


def _improve_window(route: Route, order: Order, window: Order, budget: Budget, seed: int) -> Order:
    # Padded at both ends for the hub, which belongs to every window.
    inside = np.zeros(len(order), bool)
    inside[window] = True
    inside = np.concatenate([[True], inside[order], [True]])
    # A spot whose two neighbours are both outside cannot move.
    places = np.flatnonzero(inside[1:-1] & (inside[:-2] | inside[2:]))
    if len(places) < 4:
        return order

    # Each stretch of path outside the window becomes one locked edge.
    mate = np.full(len(places), -1, np.intc)
    jumps = np.flatnonzero(np.diff(places) > 1)
    mate[jumps], mate[jumps + 1] = jumps + 1, jumps
    end_cost = route.end_cost[order[places]]
    outer = [places[0] > 0, places[-1] < len(order) - 1]
    end_cost[[0, -1]] = np.where(outer, -np.inf, end_cost[[0, -1]])
    found = anneal_window(Route(route.xy_mm[order[places]], route.metric, end_cost), mate, budget, seed)
    if (outer[0] and found[0] != 0) or (outer[1] and found[-1] != len(places) - 1):
        found = found[::-1]

    pieces, start = [order[: places[0]]], 0
    for index in np.flatnonzero(mate[found[:-1]] == found[1:]).tolist():
        leave, enter = places[found[index]], places[found[index + 1]]
        pieces.append(order[places[found[start : index + 1]]])
        pieces.append(order[leave + 1 : enter] if leave < enter else order[enter + 1 : leave][::-1])
        start = index + 1
    return np.concatenate([*pieces, order[places[found[start:]]], order[places[-1] + 1 :]])
