"""The default method for a route of any size.

A route is solved exactly up to EXACT_SPOTS, and annealed whole up to WHOLE_SPOTS. A larger one is annealed one window
at a time, with the path outside the window held still, because merging runs takes time that grows with the square of
their size.
"""

import math
from collections.abc import Iterator

import numpy as np

from scanpath_cli._sa_core import shortest_path
from scanpath_cli.plan import Floats, Order
from scanpath_cli.search._kdtree import KdTree, uncross
from scanpath_cli.search.anneal import Budget, anneal_window
from scanpath_cli.search.costs import Route

EXACT_SPOTS = 11
WHOLE_SPOTS = 12_000
WINDOW_SPOTS = 4000
_LEAST_WINDOW_SPOTS = 8
_GOLDEN_ANGLE_RAD = math.pi * (3 - math.sqrt(5))


def annealed_order(route: Route, budget: Budget, seed: int, threads: int = 1) -> Order:
    """A short order that no reversal improves. The number of `threads` never changes it."""
    if len(route) <= EXACT_SPOTS:
        return exact_order(route)
    tree = KdTree(route.xy_mm, route.metric)
    if len(route) <= WHOLE_SPOTS:
        order = anneal_window(route, tree, np.full(len(route), -1, np.intc), budget, seed, threads)
    else:
        order = _starting_order(route, tree)
        uncross(tree, route.end_cost, order)
        # Every spot comes up in each sweep, so a window does with fewer runs.
        budget = budget._replace(large_runs=budget.large_runs // 2)
        for sweep in range(budget.sweeps):
            order = _improve_window(route, order, _around_long_steps(route, order), budget, seed, threads)
            for window in _tiles(route.xy_mm, sweep):
                order = _improve_window(route, order, window, budget, seed, threads)
    uncross(tree, route.end_cost, order)
    return order


def exact_order(route: Route) -> Order:
    """The cheapest order there is. Time and memory double with each spot."""
    first_cost = np.maximum(route.end_cost, 0)
    last_cost = first_cost.copy()
    if route.end_cost[0] < 0:
        first_cost[1:] = np.inf
    if route.end_cost[-1] < 0:
        last_cost[:-1] = np.inf
    order = np.empty(len(route), np.intc)
    shortest_path(route.metric.costs(route.xy_mm[:, None] - route.xy_mm), first_cost, last_cost, order)
    return order


def _starting_order(route: Route, tree: KdTree) -> Order:
    given = np.arange(len(route), dtype=np.intc)
    nearest = tree.nearest_neighbour_path(0)
    if route.end_cost[-1] < 0:
        nearest = np.concatenate([nearest[nearest != given[-1]], given[-1:]])
    return min(given, nearest, key=route.cost)


def _tiles(xy_mm: Floats, sweep: int) -> Iterator[Order]:
    """Compact windows that cover the spots. Each sweep cuts at another angle, so seams move."""
    # Rounded, since the last bit of a sine differs between CPUs.
    cos = round(math.cos(sweep * _GOLDEN_ANGLE_RAD), 3)
    sin = round(math.sin(sweep * _GOLDEN_ANGLE_RAD), 3)
    x, y = xy_mm.T
    turned = np.column_stack([cos * x + sin * y, cos * y - sin * x])
    pending = [(np.arange(len(xy_mm), dtype=np.intc), math.ceil(len(xy_mm) / WINDOW_SPOTS) + sweep)]
    while pending:
        spots, tiles = pending.pop()
        if tiles == 1:
            yield spots
            continue
        points = turned[spots]
        longer_axis = np.ptp(points, axis=0).argmax()
        spots = spots[np.argsort(points[:, longer_axis], kind="stable")]
        cut = len(spots) * (tiles // 2) // tiles
        pending += [(spots[cut:], tiles - tiles // 2), (spots[:cut], tiles // 2)]


def _around_long_steps(route: Route, order: Order) -> Order:
    """The two ends and the longest steps, which may lie too far apart for any one tile to mend."""
    longest = np.argsort(-route.metric.steps(route.xy_mm[order]), kind="stable")[: WINDOW_SPOTS // 8]
    places = np.append(longest, [0, len(order) - 2])[:, None] + np.arange(-1, 3)
    return np.take(order, np.unique(places.clip(0, len(order) - 1)))


def _improve_window(route: Route, order: Order, window: Order, budget: Budget, seed: int, threads: int) -> Order:
    """Each stretch of path outside the window becomes one locked edge, or a pinned end."""
    places = _movable_places(order, window)
    if len(places) < _LEAST_WINDOW_SPOTS:
        return order
    mate = np.full(len(places), -1, np.intc)
    jumps = np.flatnonzero(np.diff(places) > 1)
    mate[jumps] = jumps + 1
    mate[jumps + 1] = jumps
    end_cost = route.end_cost[order[places]]
    starts_outside = places[0] > 0
    ends_outside = places[-1] < len(order) - 1
    if starts_outside:
        end_cost[0] = -np.inf
    if ends_outside:
        end_cost[-1] = -np.inf

    inner = Route(route.xy_mm[order[places]], route.metric, end_cost)
    found = anneal_window(inner, KdTree(inner.xy_mm, inner.metric), mate, budget, seed, threads)
    if (starts_outside and found[0] != 0) or (ends_outside and found[-1] != len(places) - 1):
        found = found[::-1]
    return _spliced(order, places, mate, found)


def _movable_places(order: Order, window: Order) -> Order:
    """Where the window's spots stand on the path, but for those whose two neighbours are both outside it."""
    in_window = np.zeros(len(order), bool)
    in_window[window] = True
    # Padded at both ends for the hub, which belongs to every window.
    inside = np.concatenate([[True], in_window[order], [True]])
    return np.flatnonzero(inside[1:-1] & (inside[:-2] | inside[2:])).astype(np.intc)


def _spliced(order: Order, places: Order, mate: Order, found: Order) -> Order:
    """The whole path, with the window's spots as `found` and each locked edge opened into its stretch again."""
    pieces = [order[: places[0]]]
    start = 0
    for index in np.flatnonzero(mate[found[:-1]] == found[1:]).tolist():
        pieces.append(order[places[found[start : index + 1]]])
        leave, enter = places[found[index]], places[found[index + 1]]
        if leave < enter:
            pieces.append(order[leave + 1 : enter])
        else:
            pieces.append(order[enter + 1 : leave][::-1])
        start = index + 1
    return np.concatenate([*pieces, order[places[found[start:]]], order[places[-1] + 1 :]])
