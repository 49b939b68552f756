"""Scores orders on a set of probes: packs visits and tiles into the arrays on which _anneal.pyx works."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from types import SimpleNamespace
from typing import Self

import numpy as np

from scanpath_cli.machine import Machine
from scanpath_cli.objectives.dose_rate._anneal import VisitAnnealer
from scanpath_cli.objectives.dose_rate.probes import Probes
from scanpath_cli.objectives.dose_rate.sequence import Block, Visits
from scanpath_cli.plan import Floats, Order
from scanpath_cli.search.costs import longest_unbroken_move_mm, travel_metric
from scanpath_cli.threads import side_by_side

_LARGEST_AREA_SIGMAS = 2.0  # squared
_PRICE_PER_SIGMA = 0.007
_SPRAY_FROM_SIGMAS = 3.0
_SPRAY_PRICE_PER_SIGMA = 0.1
# Orders are scored some milliseconds' worth at a time, or threads would mostly wait for the GIL.
_PAIRS_AT_A_TIME = 200_000


@dataclass(frozen=True)
class Prices:
    """The unit of the objective is the area of one spot, covered."""

    spot_area_mm2: float
    per_mm: float  # of any move: keeps the path short where coverage does not care
    spray_from_mm: float
    spray_per_mm: float  # of a move with the beam on, beyond `spray_from_mm`

    @classmethod
    def of(cls, visits: Visits, sigma_mm: float) -> Self:
        """A spot's area is taken from how many there are in the occupied cells of a coarse grid."""
        cell_mm = 3 * sigma_mm
        cells = np.column_stack([visits.xy_mm // cell_mm, visits.sweep])
        _, cell, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
        area_mm2 = min(cell_mm**2 / float(np.median(counts[cell])), _LARGEST_AREA_SIGMAS * sigma_mm**2)
        return cls(
            area_mm2, _PRICE_PER_SIGMA / sigma_mm, _SPRAY_FROM_SIGMAS * sigma_mm, _SPRAY_PRICE_PER_SIGMA / sigma_mm
        )


class Scorer:
    """Scores orders on one set of probes, which has a tile at least. It never changes, so threads may share it."""

    def __init__(self, visits: Visits, probes: Probes, machine: Machine, prices: Prices, softness: float) -> None:
        sizes, margins_gy, allowed_s, pair_visit, pair_gy, is_anchor = probes.tiles
        pair_tile = np.repeat(np.arange(len(sizes), dtype=np.intc), sizes)
        # Each visit's tiles are listed from the nearest, where a bad move shows first.
        by_visit = np.lexsort((-(pair_gy * (allowed_s[pair_tile] > 0)).sum(axis=1), pair_visit))
        anchors = by_visit[is_anchor[by_visit]]

        has_tiles = np.bincount(pair_visit, minlength=len(visits)) > 0
        block_of, self.is_movable = np.full(len(visits), -1, np.intc), np.zeros(len(visits), np.bool_)
        for number, block in enumerate(visits.blocks):
            places = np.arange(block.first, block.stop)
            block_of[places] = number
            in_all_paintings = places + block.stride * np.arange(block.paintings)[:, None]
            self.is_movable[places] = has_tiles[in_all_paintings].any(axis=0)
        self.blocks: list[Block] = [visits.blocks[number] for number in np.unique(block_of[self.is_movable])]
        probe_weight = probes.area_mm2 / prices.spot_area_mm2
        self.highest_score = probe_weight * int((allowed_s > 0).sum())
        self._layers = len(visits.stop_starts)
        first_anchors = np.searchsorted(pair_tile[is_anchor], np.arange(len(sizes)))
        self._tile_layers = visits.layer[pair_visit[is_anchor][first_anchors]]

        self._arrays = SimpleNamespace(
            xy_mm=visits.xy_mm,
            duration_s=visits.duration_s,
            switch_s=visits.switch_s,
            blocks=np.array(visits.blocks, np.intc).reshape(-1, len(Block._fields)),
            block_of=block_of,
            movable=np.flatnonzero(self.is_movable).astype(np.intc),
            tile_starts=_starts(pair_tile, len(sizes)),
            largest_tile=int(sizes.max()),
            pair_visit=pair_visit,
            pair_gy=pair_gy,
            margins_gy=margins_gy,
            allowed_s=allowed_s,
            visit_tile_starts=_starts(pair_visit[by_visit], len(visits)),
            visit_tiles=pair_tile[by_visit],
            anchor_starts=_starts(pair_visit[anchors], len(visits)),
            anchor_tiles=pair_tile[anchors],
        )
        metric = travel_metric(machine)
        self._settings = {
            "s_per_mm_x": metric.x_weight,
            "s_per_mm_y": metric.y_weight,
            "delay_s": machine.spot_delay_s,
            "beam_on_up_to_mm": longest_unbroken_move_mm(machine) if machine.beam_on_between_spots else -1.0,
            "price_per_mm": prices.per_mm,
            "spray_from_mm": prices.spray_from_mm,
            "spray_price_per_mm": prices.spray_per_mm,
            "probe_weight": probe_weight,
            "softness": softness,
            "reach_s": float(allowed_s.max()) * (1 + softness),
        }

    def annealer(self, order: Order, seed: int = 0) -> VisitAnnealer:
        """Anneal with it only if there are `blocks`."""
        annealer = VisitAnnealer(self._settings, self._arrays)
        annealer.start(order, seed)
        return annealer

    def score(self, order: Order) -> float:
        return float(np.sum(self.annealer(order).scores))

    def by_layer(self, orders: Iterable[Order]) -> Iterator[tuple[Order, Floats]]:
        """Each order with its layers' scores. A tile counts towards a layer that gives it much of its dose."""

        def scored(batch: list[Order]) -> Iterable[tuple[Order, Floats]]:
            return zip(batch, VisitAnnealer(self._settings, self._arrays).score_each(np.array(batch)), strict=True)

        remaining = iter(orders)
        count = 1 + _PAIRS_AT_A_TIME // (len(self._arrays.pair_visit) + len(self.is_movable))
        for batch in side_by_side(scored, iter(lambda: list(islice(remaining, count)), []), at_once=8):
            for order, scores in batch:
                yield order, np.bincount(self._tile_layers, scores, self._layers).astype(np.float64)

    def ranked(self, orders: Iterable[Order], least_score: float = 0.0) -> list[Order]:
        """Those with that score at least, from the best."""
        scored = [(scores.sum(), order) for order, scores in self.by_layer(orders)]
        return [order for score, order in sorted(scored, key=lambda pair: -pair[0]) if score >= least_score]


def _starts(sorted_numbers: Order, count: int) -> Order:
    """Where each number from 0 to `count` starts."""
    return np.searchsorted(sorted_numbers, np.arange(count + 1)).astype(np.intc)
