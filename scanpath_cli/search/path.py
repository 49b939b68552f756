"""Orders one set of distinct positions by the chosen method."""

import numpy as np

from scanpath_cli.options import Method, Options, Start
from scanpath_cli.plan import Floats, Order
from scanpath_cli.search.anneal import BUDGETS
from scanpath_cli.search.baselines import nearest_order, zigzag_order
from scanpath_cli.search.classic import TracePoint, classic_order
from scanpath_cli.search.costs import LENGTH, Ends, Metric, Route
from scanpath_cli.search.windows import annealed_order

# DICOM holds positions as 32-bit floats, so equal steps differ by about this share of a path.
_NOISE = 1e-6


def improves(before_mm: Floats, after_mm: Floats, metric: Metric, closed: bool) -> bool:
    """Cheaper by more than rounding noise, or no dearer and shorter by more than that."""
    before, after = metric.total(before_mm, closed), metric.total(after_mm, closed)
    if after < before * (1 - _NOISE):
        return True
    return after <= before and LENGTH.total(after_mm, closed) < LENGTH.total(before_mm, closed) * (1 - _NOISE)


def search_order(
    xy_mm: Floats, metric: Metric, ends: Ends, options: Options, threads: int = 1
) -> tuple[Order, list[TracePoint]]:
    """The method's order if it improves on the given one, else the given one; and the classic method's trace."""
    given = np.arange(len(xy_mm), dtype=np.intc)
    fewest_with_a_choice = 4 if ends.pin_last else 3
    if len(xy_mm) < fewest_with_a_choice:
        return given, []
    trace: list[TracePoint] = []
    if options.method == Method.ANNEAL:
        order = _annealed(xy_mm, metric, ends, options, threads)
    elif options.method == Method.CLASSIC:
        start = _simple_order(options.classic.start, xy_mm, metric, ends, options.seed)
        order, trace = classic_order(xy_mm, metric, ends, start, options.classic, options.seed)
    else:
        order = _simple_order(Start(options.method), xy_mm, metric, ends, options.seed)
    if ends.closed and not ends.pin_last:
        order = _open_loop(order, metric.steps(xy_mm[order], closed=True), ends.pin_first)
    if improves(xy_mm, xy_mm[order], metric, ends.closed):
        return order, trace
    return given, trace


def _annealed(xy_mm: Floats, metric: Metric, ends: Ends, options: Options, threads: int) -> Order:
    route = Route.through(xy_mm, metric.with_ties_broken(), ends)
    order = annealed_order(route, BUDGETS[options.effort], options.seed, threads)
    if len(route) < len(xy_mm):
        # The route of a loop leaves out the first spot.
        return np.insert(order + 1, 0, 0)
    if ends.pin_last:
        return order if order[-1] == len(order) - 1 else order[::-1]
    # Start at the end that came earlier in the plan.
    return order if order[0] < order[-1] else order[::-1]


def _simple_order(kind: Start, xy_mm: Floats, metric: Metric, ends: Ends, seed: int) -> Order:
    if kind == Start.NEAREST:
        order = nearest_order(xy_mm, metric, ends.closed, 0 if ends.pin_first else None)
    elif kind == Start.ZIGZAG:
        order = zigzag_order(xy_mm)
    else:
        order = np.random.default_rng(seed).permutation(len(xy_mm)).astype(np.intc)
    last = len(order) - 1
    if ends.pin_first:
        order = np.insert(order[order != 0], 0, 0)
    if ends.pin_last:
        order = np.insert(order[order != last], last, last)
    return order


def _open_loop(order: Order, steps: Floats, keep_first: bool) -> Order:
    """Make the dearest step the jump back, which is made once less than the others."""
    if not keep_first:
        return np.roll(order, -1 - int(steps.argmax()))
    if steps[0] > steps[-1]:
        return np.roll(order[::-1], 1)
    return order
