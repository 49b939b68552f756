"""Lowers a beam's interplay in sweeps over its layers, each ordered against all the others.

Time and transit dose each have a price, which is raised or lowered after every sweep until they just keep their limits.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scanpath_cli.objectives.interplay.field import Field, FieldLayer
from scanpath_cli.objectives.interplay.rows import in_rows, row_orders
from scanpath_cli.objectives.interplay.windows import PathPrices, Windows, spacing_mm
from scanpath_cli.options import Effort, Pin
from scanpath_cli.plan import Order
from scanpath_cli.progress import Advance, unwatched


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
    Effort.NORMAL: Cooling(2, 4, 3_200, (0.003, 0.0002)),
    Effort.BEST: Cooling(3, 16, 24_000, (0.006, 0.0002)),
}

# What a usual allowance of time is first taken to be worth, and is worth at least, as shares of the variance that the
# beam would have in a random order.
_FIRST_PRICE, _LEAST_PRICE = 0.007, 0.001
_USUAL_ALLOWANCE = 0.05
# Its own variance alone lets transit dose pile up at the rim, so it starts dearer than that.
_FIRST_TRANSIT_PRICE = 4.0
# With a limit still broken after the last sweep, there are up to this many more at ever higher prices.
_REPAIRS, _REPAIR_FACTOR = 6, 3.0
_DRIFT_PERIODS = 0.02
# These average the breathing out by themselves, and would take long to model.
_MOST_PAINTINGS = 32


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
    steps = (cooling.choices + cooling.sweeps) * len(search.layers)
    for sweep in range(-cooling.choices, cooling.sweeps):
        for done, layer in enumerate(search.layers, (cooling.choices + sweep) * len(search.layers) + 1):
            if sweep < 0:
                search.choose(layer)
            else:
                search.anneal(layer, sweep, (temperatures[sweep], temperatures[sweep + 1]))
            advance(done / steps)
        search.take_stock(is_annealed=sweep >= 0)
    for repair in range(_REPAIRS):
        if search.keeps_limits:
            break
        search.raise_prices()
        for layer in search.layers:
            if repair > 1:
                search.choose(layer)
            search.anneal(layer, cooling.sweeps + repair, (cold, cold))
        search.take_stock(is_annealed=True)
    return search.allowed[::-1]


class _Search:
    def __init__(
        self, field: Field, shortest: Sequence[Order], limits: Limits, cooling: Cooling, pin: Pin, seed: int
    ) -> None:
        self._field, self._limits, self._cooling, self._seed = field, limits, cooling, seed
        self._windows = Windows(field, pin)
        pairs = zip(field.layers, field.model.beam.layers, strict=True)
        self.layers = [each for each, layer in pairs if not layer.keep_reason and each.paintings <= _MOST_PAINTINGS]
        self._rank_in_shortest = {each: np.argsort(each.stop_order(shortest[each.index])) for each in self.layers}
        self.allowed: list[list[Order]] = []
        self.random_variance = float(np.float32(sum(map(field.random_variance, self.layers))))
        self._allowance_s = _USUAL_ALLOWANCE * field.starts_s[-1]
        self._prices = PathPrices(_FIRST_PRICE * self.random_variance / self._allowance_s, _FIRST_TRANSIT_PRICE)
        self._transit_share = 0.0
        self._visits = 0

    @property
    def _spare_s(self) -> float:
        return self._limits.delivery_s - self._field.starts_s[-1]

    @property
    def keeps_limits(self) -> bool:
        return self._spare_s >= 0 and self._transit_share <= 1

    def lay_long_layers_in_rows(self) -> None:
        """No window sees all of such a layer, so none could turn its rows along the motion."""
        for layer in self.layers:
            order = layer.order.copy()
            for start, stop in self._windows.free_places(layer):
                if len(self._windows.cut(layer, start, stop)) > 1:
                    xy_mm = layer.xy_mm[order[start:stop]]
                    order[start:stop] = order[start:stop][in_rows(xy_mm, self._field.direction, spacing_mm(xy_mm))]
            layer.reorder(order)

    def choose(self, layer: FieldLayer) -> None:
        """The best of many whole orders, each in both directions."""
        for window in self._windows.of(layer, self._prices):
            xy_mm = layer.xy_mm[window.stops]
            shortest = np.argsort(self._rank_in_shortest[layer][window.stops]).astype(np.intc)
            orders = [window.order, np.sort(window.order), shortest]
            orders += row_orders(xy_mm, self._field.direction, spacing_mm(xy_mm), self._cooling.tries_all_rows)
            both_ways = (np.ascontiguousarray(order[::way]) for order in orders for way in (1, -1))
            distinct = {order.tobytes(): order for order in both_ways}
            window.put(layer, min(distinct.values(), key=window.cost))

    def anneal(self, layer: FieldLayer, sweep: int, temperatures: tuple[float, float]) -> None:
        cooling = self._cooling
        # The golden ratio keeps each sweep's cuts far from all earlier ones.
        for window in self._windows.of(layer, self._prices, shift=(0.382 * (sweep + 1)) % 1):
            self._visits += 1
            window.annealer.anneal(
                window.order,
                cooling.work_per_stop * len(window.order) / cooling.sweeps,
                temperatures,
                # Until the last sweep only the price holds the time, so that no layer takes what others need more.
                self._spare_s / layer.paintings if sweep >= cooling.sweeps - 1 else math.inf,
                _DRIFT_PERIODS * self._field.modes.period_s,
                # Any odd factor keeps the visits' seeds apart.
                (self._seed + self._visits * 0xD1342543DE82EF95) % 2**64,
            )
            window.put(layer, window.order)

    def take_stock(self, is_annealed: bool) -> None:
        orders = [layer.spot_order for layer in self._field.layers]
        self._transit_share = round(self._limits.transit_share(orders), 3)
        if self.keeps_limits:
            self.allowed.append(orders)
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
