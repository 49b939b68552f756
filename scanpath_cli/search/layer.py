"""Orders one layer, keeping repeated positions and rescanning passes as the plan meant them."""

from dataclasses import field
from itertools import pairwise

import numpy as np

from scanpath_cli.frozen import frozen
from scanpath_cli.options import Objective, Options, Pin
from scanpath_cli.passes import order_of_spots, split_passes
from scanpath_cli.plan import Floats, Order
from scanpath_cli.search.bounds import lower_bound
from scanpath_cli.search.classic import TracePoint
from scanpath_cli.search.costs import LENGTH, Ends, Metric, Route, metric_for
from scanpath_cli.search.path import improves, search_order


@frozen()
class LayerTask:
    """All that a worker is told of a plan. A large layer is searched on `threads` threads, with the same result."""

    xy_mm: Floats
    paintings: int
    options: Options
    threads: int = 1


@frozen()
class LayerSolution:
    """`order` holds the spots' given indices in their optimized order. The bounds come with `Options.certify`."""

    order: Order
    passes: int = 1
    length_bound_mm: float | None = None
    objective_bound_mm: float | None = None
    trace: list[TracePoint] = field(default_factory=list)


def solve_layer(task: LayerTask) -> LayerSolution:
    """Order one layer, never worse than as given.

    A stop is a run of adjacent spots at one position, and moves as one. Spots stay within their rescanning pass.

    Example:
        >>> xy_mm = np.array([[0.0, 0.0], [10.0, 0.0], [5.0, 0.0]])
        >>> solve_layer(LayerTask(xy_mm, paintings=1, options=Options())).order.tolist()
        [0, 2, 1]
    """
    options = task.options
    metric = metric_for(options.objective, options.machine)
    ends = _ends(options, task.paintings)
    stop_starts, bounds = split_passes(task.xy_mm)
    stops_mm = task.xy_mm[stop_starts]

    if len(bounds) == 2:
        order, trace = search_order(stops_mm, metric, ends, options, task.threads)
    else:
        order, trace = _order_passes(stops_mm, bounds, metric, ends, task)
    # The last painting has no jump back, so a shorter loop is not always a gain.
    if ends.closed and metric.painted(stops_mm[order], task.paintings) > metric.painted(stops_mm, task.paintings):
        order = np.sort(order)

    length_mm = objective_mm = None
    if options.certify:
        length_mm = objective_mm = _layer_bound(stops_mm[order], bounds, LENGTH, ends)
        if options.objective != Objective.LENGTH:
            objective_mm = _layer_bound(stops_mm[order], bounds, metric, ends)

    spot_order = order_of_spots(order, stop_starts, len(task.xy_mm))
    return LayerSolution(spot_order, len(bounds) - 1, length_mm, objective_mm, trace)


def solve_points(xy_mm: Floats, options: Options, threads: int = 1) -> Order:
    """Bare points have no passes: equal ones are gathered at the first of them, and move as one."""
    _, first, group = np.unique(xy_mm[:, 0] + 1j * xy_mm[:, 1], return_index=True, return_inverse=True)
    rank = first[group]
    if options.pin == Pin.BOTH:
        # The last point stays last even where the path must come back to it.
        rank[-1] = len(rank)
        if group[-1] != group[0]:
            rank[group == group[-1]] = len(rank)
    gathered = np.argsort(rank, kind="stable").astype(np.intc)
    starts = np.flatnonzero(np.diff(rank[gathered], prepend=-1)).astype(np.intc)
    metric = metric_for(options.objective, options.machine)
    order, _ = search_order(xy_mm[gathered[starts]], metric, _ends(options, 1), options, threads)
    order = gathered[order_of_spots(order, starts, len(xy_mm))]
    if improves(xy_mm, xy_mm[order], metric, closed=False):
        return order
    return np.sort(order)


def length_bound_mm(xy_mm: Floats, paintings: int) -> float:
    """No allowed order of this layer is shorter. The better the order given, the tighter the bound."""
    stop_starts, bounds = split_passes(xy_mm)
    return _layer_bound(xy_mm[stop_starts], bounds, LENGTH, Ends(closed=paintings > 1))


def _ends(options: Options, paintings: int) -> Ends:
    return Ends(pin_first=options.pin != Pin.NONE, pin_last=options.pin == Pin.BOTH, closed=paintings > 1)


def _order_passes(
    stops_mm: Floats, bounds: list[int], metric: Metric, ends: Ends, task: LayerTask
) -> tuple[Order, list[TracePoint]]:
    """The better of two tries: with the jumps between passes as given, and with every pass free."""
    best = np.arange(len(stops_mm), dtype=np.intc)
    best_trace: list[TracePoint] = []
    for hold_joins in (True, False):
        orders: list[Order] = []
        trace: list[TracePoint] = []
        for start, stop in pairwise(bounds):
            pin_first = ends.pin_first if start == 0 else hold_joins
            pin_last = ends.pin_last if stop == len(stops_mm) else hold_joins
            pins = Ends(pin_first, pin_last)
            order, points = search_order(stops_mm[start:stop], metric, pins, task.options, task.threads)
            order = order + start
            may_turn = not (pin_first or pin_last) and len(order) > 2
            if orders and may_turn:
                order = _face_previous(order, stops_mm, stops_mm[orders[-1][-1]])
            orders.append(order)
            trace += points
        order = np.concatenate(orders)
        if _has_passes(stops_mm[order], bounds) and improves(stops_mm[best], stops_mm[order], metric, ends.closed):
            best, best_trace = order, trace
    return best, best_trace


def _has_passes(stops_mm: Floats, bounds: list[int]) -> bool:
    """Whoever reads the optimized plan must find the same stops and passes in it."""
    starts, found_bounds = split_passes(stops_mm)
    return len(starts) == len(stops_mm) and found_bounds == bounds


def _face_previous(order: Order, stops_mm: Floats, previous_mm: Floats) -> Order:
    """Start at the nearer end, but never on the spot just given: that would be no rescan of it."""
    first_mm, last_mm = LENGTH.costs(stops_mm[order[[0, -1]]] - previous_mm)
    if first_mm == 0 or 0 < last_mm < first_mm:
        return order[::-1]
    return order


def _layer_bound(stops_mm: Floats, bounds: list[int], metric: Metric, ends: Ends) -> float:
    """Of several passes, each is bounded with free ends and the jumps between them count as nothing."""
    if len(bounds) > 2:
        return sum(_layer_bound(stops_mm[a:b], [a, b], metric, Ends()) for a, b in pairwise(bounds))
    if len(stops_mm) < 3:
        return metric.total(stops_mm, ends.closed)
    route = Route.through(stops_mm, metric, ends)
    # Between two pinned ends the jump back is the same for every order, and no part of the route.
    jump_back = 0.0
    if ends.closed and ends.pin_last:
        jump_back = metric.total(stops_mm[[0, -1]])
    return lower_bound(route, metric.total(stops_mm, ends.closed) - jump_back) + jump_back
