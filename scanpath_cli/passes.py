"""The stops and rescanning passes of a layer, which a new order must keep."""

import numpy as np

from scanpath_cli.plan import Floats, Order


def split_passes(xy_mm: Floats) -> tuple[Order, list[int]]:
    """Where each stop starts, and which stops bound the passes.

    A stop is a run of adjacent spots at one position. A pass ends where a position comes again.
    """
    positions = xy_mm[:, 0] + 1j * xy_mm[:, 1]
    stop_starts = np.flatnonzero(np.append(True, positions[1:] != positions[:-1])).astype(np.intc)
    stops = positions[stop_starts].tolist()
    bounds = [0]
    if len(set(stops)) < len(stops):
        seen: set[complex] = set()
        for index, position in enumerate(stops):
            if position in seen:
                bounds.append(index)
                seen = set()
            seen.add(position)
    return stop_starts, [*bounds, len(stops)]


def order_of_spots(stop_order: Order, stop_starts: Order, spots: int) -> Order:
    """An order of stops as one of their spots. The spots of a stop stay together, and in their given order."""
    rank_of_spot = np.repeat(np.argsort(stop_order), np.diff(stop_starts, append=spots))
    return np.argsort(rank_of_spot, kind="stable").astype(np.intc)
