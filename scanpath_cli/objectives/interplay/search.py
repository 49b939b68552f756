"""Lowers a beam's interplay in sweeps over its layers, each ordered against all the others.

Time and transit dose each have a price, which is raised or lowered after every sweep until they just keep their limits.
Up to four stretches of the beam are ordered at once, each against the others as they were when its turn came. Which
those are depends only on the beam, so the number of threads never changes the order.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from scanpath_cli.objectives.base import visit_seed
from scanpath_cli.objectives.interplay.field import Field
from scanpath_cli.objectives.interplay.rows import Rows, in_rows
from scanpath_cli.objectives.interplay.windows import OpenWindow, PathPrices, Stretch, Windows, spacing_mm
from scanpath_cli.options import Effort, Pin
from scanpath_cli.plan import Order
from scanpath_cli.progress import Advance, in_steps, unwatched
from scanpath_cli.threads import side_by_side


@dataclass(frozen=True)
class Cooling:
    """An effort, counted in work so that results repeat."""

    choices: int  # sweeps that only choose among whole orders
    sweeps: int
    work_per_stop: float
    temperature: tuple[float, float]  # the first and the last, as shares of the variance of one stop by itself
    tries_all_rows: bool = True


COOLINGS = {
    Effort.FAST: Cooling(1, 1, 200, (0.001, 0.0002), tries_all_rows=False),
    Effort.NORMAL: Cooling(2, 4, 4_600, (0.003, 0.0002)),
    Effort.BEST: Cooling(3, 16, 24_000, (0.006, 0.0002)),
}

# What a usual allowance of time is first taken to be worth, and is worth at least, as shares of the variance that the
# beam would have in a random order.
_FIRST_PRICE, _LEAST_PRICE = 0.007, 0.001
_USUAL_ALLOWANCE = 0.05
# Its own variance alone lets transit dose pile up at the rim, so it starts dearer than that.
_FIRST_TRANSIT_PRICE = 4.0
# With a limit still broken in the end, there are up to this many more at ever higher prices.
_REPAIRS, _REPAIR_FACTOR = 6, 3.0
_DRIFT_PERIODS = 0.02
# These average the breathing out by themselves, and would take long to model.
_MOST_PAINTINGS = 32
# With three stretches in a lane, no two that are at work together are neighbours.
_SHORTEST_LANE, _MOST_LANES = 3, 4


class Limits(NamedTuple):
    delivery_s: float
    transit_share: Callable[[Sequence[Order]], float]  # of the transit error that is allowed, which these orders have


def search_orders(
    field: Field,
    shortest: Sequence[Order],
    limits: Limits,
    cooling: Cooling,
    pin: Pin,
    seed: int,
    advance: Advance = unwatched,
) -> list[list[Order]]:
    """The beam's orders after each sweep that has kept the limits, the last and best first."""
    search = _Search(field, shortest, limits, cooling, pin, seed)
    if not search.random_variance:
        return []
    search.lay_long_layers_in_rows()
    hot, cold = cooling.temperature
    temperatures = [round(float(each), 7) for each in np.geomspace(hot, cold, cooling.sweeps + 1)]
    steps = in_steps(advance, [1] * (cooling.choices + cooling.sweeps))
    for of_sweep in steps[: cooling.choices]:
        search.choose(of_sweep)
        search.take_stock(is_annealed=False)
    for sweep, of_sweep in enumerate(steps[cooling.choices :]):
        search.anneal(sweep, (temperatures[sweep], temperatures[sweep + 1]), of_sweep)
        search.take_stock(is_annealed=True)
    # A repair loses more than the later sweeps gain, so any of those that kept the limits will do.
    later_sweeps = math.ceil(cooling.sweeps / 2)
    for repair in range(_REPAIRS):
        if any(search.outcomes[-later_sweeps:]):
            break
        search.raise_prices()
        if repair > 1:
            search.choose()
        search.anneal(cooling.sweeps + repair, (cold, cold))
        search.take_stock(is_annealed=True)
    return [orders for orders in reversed(search.outcomes) if orders]


def in_lanes(stretches: Sequence[Stretch]) -> tuple[list[Stretch], int]:
    """Deals a beam's stretches out so that those at work together are far apart, and says how many those are.

    The beam is cut into lanes, which take turns. A stretch waits for the one before it in its lane.
    """
    lanes = min(max(len(stretches) // _SHORTEST_LANE, 1), _MOST_LANES)
    indices = np.array_split(np.arange(len(stretches)), lanes)
    return [stretches[index] for turn in zip_longest(*indices) for index in turn if index is not None], lanes


class _Visit(NamedTuple):
    stretch: Stretch
    field: Field  # as it was when the stretch's turn came
    spare_s: float  # what it may add to the delivery
    seed: int


class _Search:
    def __init__(
        self, field: Field, shortest: Sequence[Order], limits: Limits, cooling: Cooling, pin: Pin, seed: int
    ) -> None:
        self._field, self._limits, self._cooling, self._seed = field, limits, cooling, seed
        self._windows = Windows(field, pin)
        pairs = zip(field.layers, field.model.beam.layers, strict=True)
        free = [each for each, layer in pairs if not layer.keep_reason and each.paintings <= _MOST_PAINTINGS]
        self._rank_in_shortest = {each.index: np.argsort(each.stop_order(shortest[each.index])) for each in free}
        self._free = [layer.index for layer in free]
        self.outcomes: list[list[Order] | None] = []  # of each sweep; None where it broke a limit
        self.random_variance = float(np.float32(sum(map(field.random_variance, free))))
        self._allowance_s = _USUAL_ALLOWANCE * field.starts_s[-1]
        self._prices = PathPrices(_FIRST_PRICE * self.random_variance / self._allowance_s, _FIRST_TRANSIT_PRICE)
        self._transit_share = 0.0
        self._visits = 0

    @property
    def _spare_s(self) -> float:
        return self._limits.delivery_s - self._field.starts_s[-1]

    def lay_long_layers_in_rows(self) -> None:
        """No window sees all of such a layer, so none could turn its rows along the motion."""
        for index in self._free:
            layer = self._field.layers[index]
            for start, stop in self._windows.free_places(layer):
                if len(self._windows.cut(layer, start, stop)) > 1:
                    stops = layer.order[start:stop]
                    xy_mm = layer.xy_mm[stops]
                    order = in_rows(xy_mm, self._field.direction, spacing_mm(xy_mm))
                    self._field.reorder(index, slice(start, stop), stops[order])

    def choose(self, advance: Advance = unwatched) -> None:
        """The best of many whole orders, each in both directions."""

        def chosen(window: OpenWindow, visit: _Visit) -> Order:
            index = visit.stretch.layer
            xy_mm = visit.field.layers[index].xy_mm[window.stops]
            shortest = np.argsort(self._rank_in_shortest[index][window.stops]).astype(np.intc)
            orders = [window.order, np.sort(window.order), shortest]
            orders += Rows(xy_mm, visit.field.direction).many_orders(spacing_mm(xy_mm), self._cooling.tries_all_rows)
            both_ways = (order[::way] for order in orders for way in (1, -1))
            return window.cheapest(list({order.tobytes(): order for order in both_ways}.values()))

        self._sweep(chosen, 0.0, advance)

    def anneal(self, sweep: int, temperatures: tuple[float, float], advance: Advance = unwatched) -> None:
        cooling = self._cooling

        def annealed(window: OpenWindow, visit: _Visit) -> Order:
            paintings = visit.field.layers[visit.stretch.layer].paintings
            window.annealer.anneal(
                window.order,
                cooling.work_per_stop * len(window.order) / cooling.sweeps,
                temperatures,
                # Until the last sweep only the price holds the time, so that no layer takes what others need more.
                visit.spare_s / paintings if sweep >= cooling.sweeps - 1 else math.inf,
                _DRIFT_PERIODS * visit.field.modes.period_s,
                visit.seed,
            )
            return window.order

        # The golden ratio keeps each sweep's cuts far from all earlier ones.
        self._sweep(annealed, (0.382 * (sweep + 1)) % 1, advance)

    def _sweep(self, new_order: Callable[[OpenWindow, _Visit], Order], shift: float, advance: Advance) -> None:
        field = self._field
        stretches, lanes = in_lanes(
            [stretch for index in self._free for stretch in self._windows.stretches(field.layers[index], shift)]
        )
        promised_s: deque[float] = deque(maxlen=lanes - 1)  # to the visits that are still at work

        def visit_to(stretch: Stretch) -> _Visit:
            self._visits += 1
            left_s = self._spare_s - sum(promised_s)
            # Half, so that the other lanes have some too.
            spare_s = left_s / 2 if left_s > 0 and lanes > 1 else left_s
            promised_s.append(max(spare_s, 0))
            return _Visit(stretch, field.snapshot(), spare_s, visit_seed(self._seed, self._visits))

        def new_stops(visit: _Visit) -> Order:
            window = self._windows.opened(visit.field, visit.stretch, self._prices)
            return window.stops[new_order(window, visit)]

        found = side_by_side(new_stops, map(visit_to, stretches), at_once=lanes)
        for done, (stretch, stops) in enumerate(zip(stretches, found, strict=True), 1):
            field.reorder(stretch.layer, stretch.places, stops)
            advance(done / len(stretches))

    def take_stock(self, is_annealed: bool) -> None:
        orders = [layer.spot_order for layer in self._field.layers]
        self._transit_share = round(self._limits.transit_share(orders), 3)
        self.outcomes.append(orders if self._spare_s >= 0 and self._transit_share <= 1 else None)
        # Annealing will lengthen orders that were only chosen.
        excess = (0.02 if is_annealed else 0.4) - self._spare_s / self._allowance_s
        least_per_s = _LEAST_PRICE * self.random_variance / self._allowance_s
        self._prices = PathPrices(
            max(self._prices.per_s * _factor(2 * excess), least_per_s),
            max(self._prices.transit * _factor(3 * (self._transit_share - 0.85)), 1.0),
        )

    def raise_prices(self) -> None:
        per_s, transit = self._prices
        self._prices = PathPrices(
            per_s * _REPAIR_FACTOR ** (self._spare_s < 0), transit * _REPAIR_FACTOR ** (self._transit_share > 1)
        )


def _factor(excess: float) -> float:
    """About 1 + `excess` for a small one, and from a half to four."""
    return min(1 + excess, 4.0) if excess > 0 else max(1 / (1 - excess), 0.5)
