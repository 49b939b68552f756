"""Packs visits and probes into the arrays on which _anneal.pyx works."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Self

import numpy as np

from scanpath_cli.machine import Machine
from scanpath_cli.objectives.dose_rate._anneal import CROSSINGS_BYTES, VisitAnnealer
from scanpath_cli.objectives.dose_rate.probes import Probes
from scanpath_cli.objectives.dose_rate.sequence import Block, Visits
from scanpath_cli.plan import Floats, Order
from scanpath_cli.search.costs import longest_unbroken_move_mm, travel_metric

_LARGEST_AREA_SIGMAS = 2.0
_PRICE_PER_SIGMA = 0.007
_SPRAY_FROM_SIGMAS = 3.0
_SPRAY_PRICE = 0.1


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
        return cls(area_mm2, _PRICE_PER_SIGMA / sigma_mm, _SPRAY_FROM_SIGMAS * sigma_mm, _SPRAY_PRICE / sigma_mm)


class Counter:
    """Scores and anneals orders on one set of probes, which has a tile at least. A pair is a tile and a visit."""

    def __init__(self, visits: Visits, probes: Probes, machine: Machine, prices: Prices, softness: float) -> None:
        tiles = probes.tiles
        sizes = [len(tile.visits) for tile in tiles]
        pair_visit = np.concatenate([tile.visits for tile in tiles])
        pair_tile = np.repeat(np.arange(len(tiles), dtype=np.intc), sizes)
        pair_gy = np.concatenate([tile.dose_gy for tile in tiles])
        is_anchor = np.concatenate([tile.is_anchor for tile in tiles])
        allowed_s = np.array([tile.allowed_s for tile in tiles])
        # Each visit's tiles are listed from the nearest, where a bad move shows first.
        by_visit = np.lexsort((-(pair_gy * (allowed_s[pair_tile] > 0)).sum(axis=1), pair_visit))
        anchors = by_visit[is_anchor[by_visit]]

        has_tiles = np.bincount(pair_visit, minlength=len(visits)) > 0
        block_of, movable = np.full(len(visits), -1, np.intc), np.zeros(len(visits), np.bool_)
        for number, block in enumerate(visits.blocks):
            places = np.arange(block.first, block.stop)
            block_of[places] = number
            movable[places] = has_tiles[places + block.stride * np.arange(block.paintings)[:, None]].any(axis=0)
        self.movable = np.flatnonzero(movable).astype(np.intc)
        self.blocks: list[Block] = [visits.blocks[number] for number in np.unique(block_of[movable])]
        probe_weight = probes.area_mm2 / prices.spot_area_mm2
        self.highest_score = probe_weight * int((allowed_s > 0).sum())
        self._layers = len(visits.stop_starts)
        self._tile_layers = visits.layer[[tile.visits[tile.is_anchor][0] for tile in tiles]]

        self._arrays = SimpleNamespace(
            xy_mm=visits.xy_mm,
            duration_s=visits.duration_s,
            switch_s=visits.switch_s,
            blocks=np.array(visits.blocks, np.intc).reshape(-1, len(Block._fields)),
            block_of=block_of,
            movable=self.movable,
            tile_starts=np.cumsum([0, *sizes], dtype=np.intc),
            pair_visit=pair_visit,
            pair_gy=pair_gy,
            margins_gy=np.array([tile.margins_gy for tile in tiles]),
            allowed_s=allowed_s,
            visit_tile_starts=_starts(pair_visit[by_visit], len(visits)),
            visit_tiles=pair_tile[by_visit],
            anchor_starts=_starts(pair_visit[anchors], len(visits)),
            anchor_tiles=pair_tile[anchors],
            # The rest is the annealer's own state.
            by_visit=np.zeros((3, len(visits)), np.intc),
            times_s=np.zeros((2, len(visits))),
            by_pair=np.zeros((3, len(pair_visit)), np.intc),
            by_tile=np.zeros((2, len(tiles)), np.intc),
            scores=np.zeros(len(tiles)),
            crossing_bytes=np.zeros(2 * len(tiles) * CROSSINGS_BYTES, np.uint8),
        )
        metric = travel_metric(machine)
        settings = {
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
        self._annealer = VisitAnnealer(settings, self._arrays)

    @property
    def present_scores(self) -> Floats:
        """Of each tile, for the order that was last scored or annealed."""
        return np.array(self._arrays.scores)

    def tile_scores(self, order: Order) -> Floats:
        self._arrays.by_visit[0] = order
        self._annealer.count()
        return self.present_scores

    def layer_scores(self, order: Order) -> Floats:
        """Each tile counts towards a layer that gives it much of its dose."""
        return np.bincount(self._tile_layers, self.tile_scores(order), self._layers).astype(np.float64)

    def ranked(self, orders: list[Order]) -> list[Order]:
        """From the best score."""
        return sorted(orders, key=lambda order: -self.tile_scores(order).sum())

    def annealed(self, order: Order, work_per_visit: float, temperatures: tuple[float, float], seed: int) -> Order:
        self.tile_scores(order)
        if self.blocks:
            self._annealer.anneal(int(work_per_visit * len(self.movable)), *temperatures, seed)
        return np.array(self._arrays.by_visit[0])


def _starts(sorted_visits: Order, visits: int) -> Order:
    return np.searchsorted(sorted_visits, np.arange(visits + 1)).astype(np.intc)
