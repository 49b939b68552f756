"""Orders one layer, keeping repeated positions and rescanning passes as the plan meant them."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from scanpath_cli.options import Objective, Options, Pin
from scanpath_cli.passes import split_passes
from scanpath_cli.plan import Floats, Order
from scanpath_cli.search.bounds import lower_bound
from scanpath_cli.search.classic import TracePoint
from scanpath_cli.search.costs import LENGTH, Ends, Metric, Route, metric_for
from scanpath_cli.search.path import improves, search_order


@dataclass(frozen=True)
class LayerTask:
    """All that a worker is told of a plan."""

    xy_mm: Floats
    paintings: int
    options: Options


@dataclass(frozen=True)
class LayerSolution:
    order: Order
    passes: int = 1
    length_bound_mm: float | None = None
    objective_bound_mm: float | None = None
    trace: list[TracePoint] = field(default_factory=list)


def solve_layer(task: LayerTask) -> LayerSolution:
    options = task.options
    metric = metric_for(options.objective, options.machine)
    ends = _ends(options, task.paintings)
    stop_starts, bounds = split_passes(task.xy_mm)
    stops_mm = task.xy_mm[stop_starts]

    if len(bounds) == 2:
        order, trace = search_order(stops_mm, metric, ends, options)
    else:
        order, trace = _order_passes(stops_mm, bounds, metric, ends, options)
    # The last painting has no jump back, so a shorter loop is not always a gain.
    if ends.closed and metric.painted(stops_mm[order], task.paintings) > metric.painted(stops_mm, task.paintings):
        order = np.sort(order)

    length_mm = objective_mm = None
    if options.certify:
        length_mm = objective_mm = _layer_bound(stops_mm[order], bounds, LENGTH, ends)
        if options.objective != Objective.LENGTH:
            objective_mm = _layer_bound(stops_mm[order], bounds, metric, ends)

    spot_order = _spot_order(order, stop_starts, len(task.xy_mm))
    return LayerSolution(spot_order, len(bounds) - 1, length_mm, objective_mm, trace)


def solve_points(xy_mm: Floats, options: Options) -> Order:
    """Bare points have no passes: equal ones are gathered at the first of them, and move as one."""
    _, first, group = np.unique(xy_mm[:, 0] + 1j * xy_mm[:, 1], return_index=True, return_inverse=True)
    rank = first[group]
    if options.pin == Pin.BOTH:
        # The last point stays last even where the path must come back to it.
        rank[(group == group[-1]) & (group != group[0])] = rank[-1] = len(rank)
    gathered = np.argsort(rank, kind="stable").astype(np.intc)
    starts = np.flatnonzero(np.diff(rank[gathered], prepend=-1)).astype(np.intc)
    metric = metric_for(options.objective, options.machine)
    order, _ = search_order(xy_mm[gathered[starts]], metric, _ends(options, 1), options)
    order = gathered[_spot_order(order, starts, len(xy_mm))]
    return order if improves(xy_mm, xy_mm[order], metric, False) else np.sort(order)


def length_bound_mm(xy_mm: Floats, paintings: int) -> float:
    """No allowed order of this layer is shorter. The better the order given, the tighter the bound."""
    stop_starts, bounds = split_passes(xy_mm)
    return _layer_bound(xy_mm[stop_starts], bounds, LENGTH, Ends(closed=paintings > 1))


def _ends(options: Options, paintings: int) -> Ends:
    return Ends(options.pin != Pin.NONE, options.pin == Pin.BOTH, paintings > 1)


def _spot_order(stop_order: Order, stop_starts: Order, spots: int) -> Order:
    rank_of_spot = np.repeat(np.argsort(stop_order), np.diff(stop_starts, append=spots))
    return np.argsort(rank_of_spot, kind="stable").astype(np.intc)


def _order_passes(
    stops_mm: Floats, bounds: list[int], metric: Metric, ends: Ends, options: Options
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
            order, points = search_order(stops_mm[start:stop], metric, Ends(pin_first, pin_last), options)
            order = order + start
            if orders and not (pin_first or pin_last) and len(order) > 2:
                order = _face_previous(order, stops_mm, stops_mm[orders[-1][-1]])
            orders.append(order)
            trace += points
        order = np.concatenate(orders)
        # Whoever reads the new plan must find the same passes in it.
        starts, found_bounds = split_passes(stops_mm[order])
        same_passes = len(starts) == len(order) and found_bounds == bounds
        if same_passes and improves(stops_mm[best], stops_mm[order], metric, ends.closed):
            best, best_trace = order, trace
    return best, best_trace


def _face_previous(order: Order, stops_mm: Floats, previous_mm: Floats) -> Order:
    """Start at the nearer end, but never on the spot just given: that would be no rescan of it."""
    first_mm, last_mm = LENGTH.costs(stops_mm[order[[0, -1]]] - previous_mm)
    return order[::-1] if first_mm == 0 or 0 < last_mm < first_mm else order


def _layer_bound(stops_mm: Floats, bounds: list[int], metric: Metric, ends: Ends) -> float:
    """Of several passes, each is bounded with free ends and the jumps between them count as nothing."""
    if len(bounds) > 2:
        return sum(_layer_bound(stops_mm[a:b], [a, b], metric, Ends()) for a, b in pairwise(bounds))
    if len(stops_mm) < 3:
        return metric.total(stops_mm, ends.closed)
    route = Route.through(stops_mm, metric, ends)
    jump_back = metric.total(stops_mm[[0, -1]]) if ends.closed and ends.pin_last else 0.0
    return lower_bound(route, metric.total(stops_mm, ends.closed) - jump_back) + jump_back
