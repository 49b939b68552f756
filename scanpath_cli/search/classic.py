"""The cooling loop of Pardo et al. 2009, sections II.C and III.B (doi:10.1118/1.3121506)."""

from typing import NamedTuple

import numpy as np

from scanpath_cli.options import ClassicOptions
from scanpath_cli.plan import Floats, Order
from scanpath_cli.search._classic import ClassicPath
from scanpath_cli.search.costs import Ends, Metric

_ROUNDING = 1e-9


class TracePoint(NamedTuple):
    cooling_step: int  # 0 is the starting path
    moves: int
    temperature_mm: float
    cost_mm: float


def classic_order(
    xy_mm: Floats, metric: Metric, ends: Ends, start: Order, options: ClassicOptions, seed: int
) -> tuple[Order, list[TracePoint]]:
    """Anneal `start`, which has its pinned spots in place. The trace has a point every N moves."""
    # A loop may start anywhere, so one of its spots can be held still too.
    head = start[:1] if ends.pin_first or ends.closed else start[:0]
    tail = start[-1:] if ends.pin_last else start[:0]
    free = start[len(head) : len(start) - len(tail)]
    if len(free) < 2:
        return start, []
    points = xy_mm[free]
    first_cost = last_cost = np.zeros(len(free))
    if len(head):
        first_cost = metric.costs(points - xy_mm[head])
    if ends.pin_last:
        last_cost = metric.costs(points - xy_mm[tail])
    elif ends.closed:
        last_cost = first_cost
    sizes = options.segment_range(len(free))
    order = np.arange(len(free), dtype=np.intc)
    path = ClassicPath(points, metric, first_cost, last_cost, order, *sizes, seed)

    trace = []
    if options.trace:
        trace.append(TracePoint(0, 0, options.temperature_mm, path.cost))
    moves = idle_steps = 0
    for step in range(options.max_steps):
        temperature_mm = options.cooling**step * options.temperature_mm
        cost_before = path.cost
        for _ in range(options.moves_per_spot):
            path.run(len(free), temperature_mm)
            moves += len(free)
            if options.trace:
                trace.append(TracePoint(step + 1, moves, temperature_mm, path.cost))
        idle_steps = 0 if path.cost < cost_before * (1 - _ROUNDING) else idle_steps + 1
        if idle_steps == options.patience:
            break
    return np.concatenate([head, free[order], tail]), trace
