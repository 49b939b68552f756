"""The orders from which annealing starts: strips, and fans that go once round the field."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest

import numpy as np

from scanpath_cli.objectives.dose_rate.annealer import Counter
from scanpath_cli.objectives.dose_rate.sequence import Visits, arrange
from scanpath_cli.objectives.dose_rate.strips import all_strips, spot_lines
from scanpath_cli.plan import Floats, Order

_FANS = 12
# In a wide field a fan covers next to nothing, and is not worth a run.
_LEAST_SHARE_OF_BEST = 0.3


def starting_orders(visits: Visits, counter: Counter) -> list[Order]:
    """The best strips first, or the given order if that is better; then fans and other strips by turns.

    A fan scores less than strips as it is, but in a compact field it often anneals to more.
    """
    # Visits that reach no probe are left for last, so that they lengthen no window.
    matters = [np.isin(np.arange(block.first, block.stop), counter.movable) for block in counter.blocks]
    points_mm = [visits.xy_mm[b.first : b.stop][each] for b, each in zip(counter.blocks, matters, strict=True)]

    def whole_order(block_orders: Iterable[Order]) -> Order:
        order = visits.given_order()
        for block, chosen, within in zip(counter.blocks, matters, block_orders, strict=True):
            arrange(order, block, np.append(np.flatnonzero(chosen)[within], np.flatnonzero(~chosen)).astype(np.intc))
        return order

    lines = [spot_lines(each) for each in points_mm]
    kinds = (
        ((strips.axis, strips.width), whole_order(map(strips.order, lines)))
        for strips in all_strips(max(int(each.max()) for each in lines) + 1)
    )
    in_strips = counter.ranked(_best_of_each_kind(kinds, visits, counter))
    fans = [whole_order(_fan(each, number / _FANS) for each in points_mm) for number in range(_FANS)]
    least_score = _LEAST_SHARE_OF_BEST * counter.tile_scores(in_strips[0]).sum()
    fans = [fan for fan in counter.ranked(fans) if counter.tile_scores(fan).sum() >= least_score]
    return _by_turns(in_strips, fans)


def _best_of_each_kind(kinds: Iterable[tuple[tuple[int, int], Order]], visits: Visits, counter: Counter) -> list[Order]:
    """With the given order and, for several layers, a mix of each layer's own best."""
    mixed = visits.given_order()
    best_by_layer = counter.layer_scores(mixed)
    best: dict[tuple[int, int], tuple[float, Order]] = {}
    for kind, order in kinds:
        by_layer = counter.layer_scores(order)
        if kind not in best or by_layer.sum() > best[kind][0]:
            best[kind] = float(by_layer.sum()), order
        mixed = np.where((by_layer > best_by_layer)[visits.layer], order, mixed)
        best_by_layer = np.maximum(best_by_layer, by_layer)
    orders = [visits.given_order(), *(order for _, order in best.values())]
    if len(counter.blocks) > 1:
        orders.append(mixed)
    return orders


def _fan(xy_mm: Floats, start_turns: float) -> Order:
    """By the angle about the centre."""
    x_mm, y_mm = (xy_mm - xy_mm.mean(axis=0)).T
    # Rounded, so that spots on one ray are in the same order on every CPU.
    turns = np.round(np.arctan2(y_mm, x_mm) / (2 * np.pi) - start_turns, 6) % 1
    return np.argsort(turns, kind="stable").astype(np.intc)


def _by_turns(first: Sequence[Order], second: Sequence[Order]) -> list[Order]:
    return [order for pair in zip_longest(first, second) for order in pair if order is not None]
