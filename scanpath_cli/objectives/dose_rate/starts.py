"""The orders from which annealing starts: strips, and fans that go once round the field."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest

import numpy as np

from scanpath_cli.objectives.dose_rate.scorer import Scorer
from scanpath_cli.objectives.dose_rate.sequence import Visits, arrange
from scanpath_cli.objectives.dose_rate.strips import Strips, all_strips, spot_lines
from scanpath_cli.plan import Floats, Order

_FANS = 12
# In a wide field a fan covers next to nothing, and is not worth a run.
_LEAST_SHARE_OF_BEST = 0.3


def starting_orders(visits: Visits, scorer: Scorer) -> list[Order]:
    """The best strips first, or the given order if that is better; then fans and other strips by turns.

    A fan scores less than strips as it is, but in a compact field it often anneals to more.
    """
    layouts = _Layouts(visits, scorer)
    in_strips = scorer.ranked(_best_of_each_kind(layouts, visits, scorer))
    fans = [layouts.fan(number / _FANS) for number in range(_FANS)]
    return _by_turns(in_strips, scorer.ranked(fans, _LEAST_SHARE_OF_BEST * scorer.score(in_strips[0])))


class _Layouts:
    """Orders of the beam with one pattern in every block. Visits that reach no probe go last, to lengthen no window."""

    def __init__(self, visits: Visits, scorer: Scorer) -> None:
        self._visits, self._blocks = visits, scorer.blocks
        matters = [scorer.is_movable[block.first : block.stop] for block in self._blocks]
        self._chosen = [np.flatnonzero(each) for each in matters]
        self._others = [np.flatnonzero(~each) for each in matters]
        self._points_mm = [visits.xy_mm[b.first + each] for b, each in zip(self._blocks, self._chosen, strict=True)]
        self._lines = [spot_lines(each) for each in self._points_mm]
        self.columns = max(int(each.max()) for each in self._lines) + 1

    def in_strips(self, strips: Strips) -> Order:
        return self._whole(map(strips.order, self._lines))

    def fan(self, start_turns: float) -> Order:
        return self._whole(_fan(each, start_turns) for each in self._points_mm)

    def _whole(self, patterns: Iterable[Order]) -> Order:
        order = self._visits.given_order()
        for block, chosen, others, pattern in zip(self._blocks, self._chosen, self._others, patterns, strict=True):
            arrange(order, block, np.concatenate([chosen[pattern], others], dtype=np.intc))
        return order


def _best_of_each_kind(layouts: _Layouts, visits: Visits, scorer: Scorer) -> list[Order]:
    """A kind is an axis and a width. With the given order and, for several layers, a mix of each layer's own best."""
    ((mixed, best_by_layer),) = scorer.by_layer([visits.given_order()])
    best: dict[tuple[int, int], tuple[float, Order]] = {}
    candidates = list(all_strips(layouts.columns))
    for strips, (order, by_layer) in zip(candidates, scorer.by_layer(map(layouts.in_strips, candidates)), strict=True):
        kind = strips.axis, strips.width
        if kind not in best or by_layer.sum() > best[kind][0]:
            best[kind] = float(by_layer.sum()), order
        mixed = np.where((by_layer > best_by_layer)[visits.layer], order, mixed)
        best_by_layer = np.maximum(best_by_layer, by_layer)
    orders = [visits.given_order(), *(order for _, order in best.values())]
    if len(scorer.blocks) > 1:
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
