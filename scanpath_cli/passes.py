"""The stops and rescanning passes of a layer, which a new order must keep."""

from itertools import pairwise

import numpy as np

from scanpath_cli.options import Pin
from scanpath_cli.plan import Floats, Order


def split_passes(xy_mm: Floats) -> tuple[Order, list[int]]:
    """Where each stop starts, and which stops bound the passes.

    A stop is a run of adjacent spots at one position. A pass ends where a position comes again.
    """
    positions = xy_mm[:, 0] + 1j * xy_mm[:, 1]
    if len(set(positions.tolist())) == len(positions):
        return np.arange(len(positions), dtype=np.intc), [0, len(positions)]
    stop_starts = np.flatnonzero(np.append(True, positions[1:] != positions[:-1])).astype(np.intc)
    stops = positions[stop_starts].tolist()
    bounds = [0]
    seen: set[complex] = set()
    for index, position in enumerate(stops):
        if position in seen:
            bounds.append(index)
            seen = set()
        seen.add(position)
    return stop_starts, [*bounds, len(stops)]


def free_places(pass_bounds: list[int], pin: Pin) -> list[tuple[int, int]]:
    """For each pass, the first place in an order of stops that may be rearranged, and the first after it that may not.

    The joins between passes stay as they are, so that whoever reads the new plan finds the same passes in it. Where
    a pass has no free place, the second number is no larger than the first.
    """
    places = [(start + 1, stop - 1) for start, stop in pairwise(pass_bounds)]
    if pin is Pin.NONE:
        places[0] = 0, places[0][1]
    if pin is not Pin.BOTH:
        places[-1] = places[-1][0], pass_bounds[-1]
    return places


def order_of_spots(stop_order: Order, stop_starts: Order, spots: int) -> Order:
    """An order of stops as one of their spots. The spots of a stop stay together, and in their given order."""
    if len(stop_starts) == spots:
        return stop_order.astype(np.intc)
    rank_of_spot = np.repeat(np.argsort(stop_order), np.diff(stop_starts, append=spots))
    return np.argsort(rank_of_spot, kind="stable").astype(np.intc)


def order_of_stops(spot_order: Order, stop_starts: Order) -> Order:
    """The reverse of `order_of_spots`. A stop comes where its first spot does."""
    stop_of_spot = np.full(len(spot_order), -1, np.intc)
    stop_of_spot[stop_starts] = np.arange(len(stop_starts))
    stops: Order = stop_of_spot[spot_order]
    return stops[stops >= 0]
