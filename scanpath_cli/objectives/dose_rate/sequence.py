"""A beam as the search sees it: one sequence of visits, through all layers and paintings."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.timeline import spot_rates_per_s, switch_times_s
from scanpath_cli.options import Pin
from scanpath_cli.passes import free_places, order_of_spots, split_passes
from scanpath_cli.plan import Floats, Layer, Order

# With more, the order decides under a twentieth of a voxel's time. Such a layer stays, and counts as this many.
MOST_PAINTINGS = 20


class Block(NamedTuple):
    """The places in a layer's first painting among which visits may be exchanged. Later paintings follow suit."""

    first: int
    stop: int
    stride: int  # from a place to the same one in the next painting
    paintings: int


@dataclass(frozen=True)
class Visits:
    """A visit is one painting of a stop, which is a run of adjacent spots at one position.

    Visits are numbered in the given order, and an order of the beam lists the visit at each place.
    """

    xy_mm: Floats
    particles: Floats
    duration_s: Floats
    layer: Order
    sweep: Order  # counts the paintings of all layers
    switch_s: Floats  # by place: the wait before a layer's first place, and -1 at all others
    blocks: tuple[Block, ...]
    stop_starts: tuple[Order, ...]  # for each layer, the first spot of each stop

    @classmethod
    def of(cls, model: BeamModel, pin: Pin) -> Self:
        parts, all_stop_starts = [], []
        blocks: list[Block] = []
        place = sweeps = 0
        switches_s = switch_times_s(model.beam.layers, model.machine)
        for index, layer in enumerate(model.beam.layers):
            stop_starts, bounds = split_passes(layer.xy_mm)
            stops, all_paintings = len(stop_starts), model.setting.paintings(layer)
            paintings = min(all_paintings, MOST_PAINTINGS)
            if layer.keep_reason is None and all_paintings <= MOST_PAINTINGS:
                free = free_places(bounds, pin)
                blocks += [Block(place + a, place + b, stops, paintings) for a, b in free if b - a > 1]
            particles, duration_s = _stop_totals(model, index, stop_starts)
            stop = np.tile(np.arange(stops), paintings)
            switch_s = np.full(len(stop), -1.0)
            switch_s[0] = switches_s[index]
            parts.append(
                (
                    layer.xy_mm[stop_starts][stop],
                    particles[stop] / paintings,
                    duration_s[stop] / paintings,
                    np.full(len(stop), index, np.intc),
                    np.repeat(np.arange(sweeps, sweeps + paintings, dtype=np.intc), stops),
                    switch_s,
                )
            )
            all_stop_starts.append(stop_starts)
            place += len(stop)
            sweeps += paintings
        xy_mm, particles, duration_s, layers, sweep, switch_s = map(np.concatenate, zip(*parts, strict=True))
        return cls(xy_mm, particles, duration_s, layers, sweep, switch_s, tuple(blocks), tuple(all_stop_starts))

    def __len__(self) -> int:
        return len(self.particles)

    def given_order(self) -> Order:
        return np.arange(len(self), dtype=np.intc)

    def spot_orders(self, order: Order, layers: tuple[Layer, ...]) -> list[Order]:
        """A permutation of each layer's spots."""
        orders = []
        for index, stop_starts in enumerate(self.stop_starts):
            first = int(np.searchsorted(self.layer, index))
            stop_order = order[first : first + len(stop_starts)] - first
            orders.append(order_of_spots(stop_order, stop_starts, len(layers[index])))
        return orders


def arrange(order: Order, block: Block, within: Order) -> None:
    """Put a block's visits in this order, in every painting. `within` counts from the block's first place."""
    for painting in range(block.paintings):
        first = block.first + painting * block.stride
        order[first : first + len(within)] = first + within


def _stop_totals(model: BeamModel, index: int, stop_starts: Order) -> tuple[Floats, Floats]:
    """The particles and the seconds of each stop of a layer, over all paintings."""
    layer, machine = model.beam.layers[index], model.machine
    paintings = model.setting.paintings(layer)
    particles = layer.weights * model.layers[index].particles_per_weight
    duration_s = particles / spot_rates_per_s(particles / paintings, model.rate_per_s(index), machine)
    if not machine.beam_on_between_spots:
        is_repeat = np.ones(len(layer), np.bool_)
        is_repeat[stop_starts] = False
        duration_s[is_repeat] += paintings * machine.spot_delay_s
    return np.add.reduceat(particles, stop_starts), np.add.reduceat(duration_s, stop_starts)
