"""Cuts a layer into windows of about one breath, and hands each to the annealer with all that lies outside it."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scanpath_cli.delivery.compare import median
from scanpath_cli.objectives.interplay._window import Window
from scanpath_cli.objectives.interplay.field import Field, FieldLayer
from scanpath_cli.objectives.interplay.modes import Terms
from scanpath_cli.objectives.interplay.rows import along_and_across_mm
from scanpath_cli.options import Pin
from scanpath_cli.passes import free_places
from scanpath_cli.plan import Floats, Order
from scanpath_cli.search._kdtree import KdTree
from scanpath_cli.search.costs import LENGTH, beam_stays_on, longest_unbroken_move_mm, travel_metric

# `TERMS` terms hold a mode for about this long.
_LONGEST_PERIODS = 1.3
_MOST_STOPS = 1200
_NEIGHBOURS = 16
# A window's nodes leave room for it to grow by this share.
_ROOM = 1.25
_MOST_KEPT_PAIRS = 12_000_000


class PathPrices(NamedTuple):
    """In variance: of a second of delivery, and of transit dose as a multiple of its own variance."""

    per_s: float
    transit: float


class Stretch(NamedTuple):
    """Where a window lies."""

    layer: int
    places: slice  # in the layer's order


class OpenWindow(NamedTuple):
    stops: Order  # rising; the annealer counts them from 0
    order: Order  # in that count
    annealer: Window

    def cheapest(self, orders: Sequence[Order]) -> Order:
        own, shared, price = self.annealer.measure(np.array(orders, np.intc)).T
        return orders[int(np.argmin(own + 2 * shared + price))]


class Windows:
    """Several threads may open different stretches at once. What is kept from one to the next only saves time."""

    def __init__(self, field: Field, pin: Pin) -> None:
        self._model, self._modes, self._pin = field.model, field.modes, pin
        self._terms: dict[int, Terms] = {}
        # A pass that is one window keeps its overlaps from sweep to sweep, as far as memory allows.
        self._kept: dict[tuple[int, int, int], Window] = {}
        self._kept_pairs = 0

    def free_places(self, layer: FieldLayer) -> list[tuple[int, int]]:
        """Of each pass that has more than one."""
        return [(start, stop) for start, stop in free_places(layer.pass_bounds, self._pin) if stop - start > 1]

    def cut(self, layer: FieldLayer, start: int, stop: int, shift: float = 0.0) -> list[slice]:
        """`shift`, from 0 to 1, moves the cuts along, so that no two sweeps have the same."""
        times_s = layer.times_s[layer.order[start:stop], 0]
        steps = np.maximum(np.diff(times_s) / (_LONGEST_PERIODS * self._modes.period_s), 1 / _MOST_STOPS)
        filled = np.minimum(steps, 1).cumsum()
        if not len(filled) or filled[-1] <= 1:
            return [slice(start, stop)]
        size = filled[-1] / math.ceil(filled[-1])
        cuts = start + 1 + np.searchsorted(filled, np.arange(size * (1 - shift), filled[-1] - size / 100, size))
        return [slice(*ends) for ends in pairwise(dict.fromkeys([start, *cuts.tolist(), stop]))]

    def stretches(self, layer: FieldLayer, shift: float = 0.0) -> list[Stretch]:
        """Those that are worth opening."""
        cuts = (places for start, stop in self.free_places(layer) for places in self.cut(layer, start, stop, shift))
        return [Stretch(layer.index, cut) for cut in cuts if cut.stop - cut.start > 1 and self._is_brief(layer, cut)]

    def _is_brief(self, layer: FieldLayer, places: slice) -> bool:
        """Stops that last many breaths, or are far apart in time, have nothing to gain from each other."""
        stops, period_s = layer.order[places], self._modes.period_s
        in_one_painting_s = np.ptp(layer.times_s[stops, 0]) + layer.stops_s[stops].max()
        return bool(in_one_painting_s < 8 * period_s and np.ptp(layer.times_s[stops]) < 500 * period_s)

    def variance(self, field: Field) -> float:
        """Of the whole beam, as the search sees it."""
        total = 0.0
        for layer in field.layers:
            for places in self.cut(layer, 0, len(layer.order)):
                window = self.opened(field, Stretch(layer.index, places), PathPrices(0.0, 0.0))
                ((own, shared, _),) = window.annealer.measure(window.order[None])
                total += own + shared
        return total

    def opened(self, field: Field, stretch: Stretch, prices: PathPrices) -> OpenWindow:
        layer, places = field.layers[stretch.layer], stretch.places
        stops, nodes_s = np.sort(layer.order[places]), self._nodes_s(layer, places)
        start_s = float(nodes_s[0, 0])
        terms = self._terms_for(nodes_s - start_s)
        annealer = self._annealer(field, layer, places, stops)
        annealer.set_scene(
            terms.own,
            field.modes.node_s,
            field.image_of_others(layer.index, np.delete(layer.order, places), start_s, terms),
            (prices.per_s * layer.paintings, prices.transit * _transit_variance(field, layer)),
        )
        return OpenWindow(stops, np.searchsorted(stops, layer.order[places]).astype(np.intc), annealer)

    def _annealer(self, field: Field, layer: FieldLayer, places: slice, stops: Order) -> Window:
        key = layer.index, places.start, places.stop
        if key in self._kept:
            return self._kept[key]
        xy_mm, machine = layer.xy_mm[stops], self._model.machine
        ends_mm = [
            layer.xy_mm[layer.order[place]] if 0 <= place < len(layer.order) else (math.nan, math.nan)
            for place in (places.start - 1, places.stop)
        ]
        metric = travel_metric(machine)
        off_above_mm = longest_unbroken_move_mm(machine) if machine.beam_on_between_spots else -1.0
        out_of_place_mm = round(math.sqrt(8 * layer.sigma_mm.prod()), 2)
        window = Window(
            layer.footprints[stops],
            layer.corners[stops],
            field.weights(layer.index, layer.index),
            np.vstack([xy_mm, ends_mm]),
            along_and_across_mm(xy_mm, field.direction)[0],
            layer.stops_s[stops],
            _neighbours(xy_mm, _NEIGHBOURS),
            (metric.x_weight, metric.y_weight, machine.spot_delay_s, off_above_mm, out_of_place_mm),
        )
        if (places.start, places.stop) in self.free_places(layer) and self._kept_pairs < _MOST_KEPT_PAIRS:
            self._kept[key] = window
            self._kept_pairs += len(stops) ** 2
        return window

    def _nodes_s(self, layer: FieldLayer, places: slice) -> Floats:
        """[painting, node]: the annealer's clock knows neither paintings nor spills, and this is what its ticks are."""
        machine, stops = self._model.machine, layer.order[places]
        with_one_before = layer.xy_mm[layer.order[max(places.start - 1, 0) : places.stop]]
        moves_s = travel_metric(machine).steps(with_one_before) + machine.spot_delay_s
        moves_s[beam_stays_on(with_one_before, machine)[1:]] = 0
        lasts_s = layer.stops_s[stops]
        clock_s = (np.append(0.0, moves_s)[-len(stops) :] + lasts_s).cumsum() - lasts_s / 2
        node_s = self._modes.node_s
        ticks_s = node_s * np.arange(math.ceil(_ROOM * (clock_s[-1] + lasts_s[-1] / 2) / node_s) + 2)
        return np.array(
            [ticks_s + np.interp(ticks_s, clock_s, times_s - clock_s) for times_s in layer.times_s[stops].T]
        )

    def _terms_for(self, nodes_s: Floats) -> Terms:
        modes, count = self._modes, nodes_s.shape[1]
        ticks_s = modes.node_s * np.arange(count, dtype=np.float64)[None]
        if len(nodes_s) > 1 or np.abs(nodes_s - ticks_s).max() > modes.node_s / 10:
            return modes.terms(np.round(nodes_s, 3))
        if count not in self._terms:
            self._terms[count] = modes.terms(ticks_s)
        return self._terms[count]


def _transit_variance(field: Field, layer: FieldLayer) -> float:
    """Of what the beam gives in a second of each painting, if it all lands out of place."""
    weights = field.weights(layer.index, layer.index)
    peak = layer.rate_per_s * layer.paintings * layer.peak_per_mm2 / layer.unit
    nodes = math.pi * float(layer.sigma_mm.prod()) / field.plane.x.pitch_mm**2
    return float(np.float32(peak**2 * nodes * weights.max()))


def spacing_mm(xy_mm: Floats) -> float:
    """The usual distance from a stop to the nearest other one."""
    return median(LENGTH.costs(xy_mm - xy_mm[_neighbours(xy_mm, 1)[:, 0]])) or 1.0


def _neighbours(xy_mm: Floats, count: int) -> Order:
    if len(xy_mm) < 2:
        return np.zeros((1, 1), np.intc)
    pairs = KdTree(xy_mm, LENGTH).near_edges(np.zeros(len(xy_mm)), count)
    return np.ascontiguousarray(pairs[:, 1].reshape(len(xy_mm), -1))
