"""Points in the water at which the search measures the dose rate, in square tiles that share their nearby visits."""

import math
from dataclasses import dataclass
from types import SimpleNamespace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from scanpath_cli.delivery.dose_rate import DoseRates, RateGrid
from scanpath_cli.delivery.dose_rate.grid import in_region
from scanpath_cli.objectives.dose_rate._tiles import SIDE, RowMaker
from scanpath_cli.objectives.dose_rate.sequence import Visits
from scanpath_cli.plan import Floats, Order
from scanpath_cli.threads import side_by_side

Singles = NDArray[np.float32]

_REACH_SIGMAS = 4.2
# Multiples of these, modulo 1, spread evenly.
_EVEN_STEPS = np.array([0.7548776662, 0.5698402910])
_GOLDEN_STEP = 0.6180339887
_IN_TILE = np.stack(np.meshgrid(np.arange(SIDE), np.arange(SIDE)), axis=-1).reshape(-1, 2)


class Tiles(NamedTuple):
    """A pair is a tile and a visit that gives it dose. Pairs are listed tile by tile."""

    sizes: Order  # [tile]: how many pairs it has
    margins_gy: Singles  # [tile, start or end, probe]: of the dose from these visits
    allowed_s: Singles  # [tile, probe]: the longest window that meets the threshold; negative if it cannot count
    pair_visit: Order
    pair_gy: Singles  # [pair, probe]
    is_anchor: NDArray[np.bool_]  # [pair]: in any order, each probe's window holds a part of one of these visits

    @classmethod
    def empty(cls, tiles: int, pairs: int) -> Self:
        return cls(
            np.empty(tiles, np.intc),
            np.empty((tiles, 2, SIDE**2), np.float32),
            np.empty((tiles, SIDE**2), np.float32),
            np.empty(pairs, np.intc),
            np.empty((pairs, SIDE**2), np.float32),
            np.empty(pairs, np.bool_),
        )

    def first(self, tiles: int, pairs: int) -> "Tiles":
        """A copy, so that the room for the rest is freed."""
        counts = (tiles, tiles, tiles, pairs, pairs, pairs)
        return Tiles._make(array[:count].copy() for array, count in zip(self, counts, strict=True))


@dataclass(frozen=True)
class Probes:
    tiles: Tiles  # only those with a probe that some order might cover
    area_mm2: float  # that each probe stands for
    best_rate_gy_per_s: float  # no order gives any probe more, transit aside

    def __bool__(self) -> bool:
        return len(self.tiles.sizes) > 0


class Prober:
    """Lays probes over the voxels that count. Each has its own depth, so one sheet of them samples the volume."""

    def __init__(self, visits: Visits, grid: RateGrid, given: DoseRates) -> None:
        self.visits, self._grid, self._options = visits, grid, given.options
        counted = given.counted
        self._slabs = np.flatnonzero(counted.any(axis=(1, 2)))
        plane = grid.volume.plane
        rows, columns = np.nonzero(counted.any(axis=0))
        centres_mm = np.column_stack([plane.x.centres_mm[columns], plane.y.centres_mm[rows]])
        self._low_mm = centres_mm.min(axis=0) - plane.x.pitch_mm
        self._high_mm = centres_mm.max(axis=0) + plane.x.pitch_mm

        peaks_gy, sigmas_mm = grid.peak_gy[:, self._slabs], grid.sigma_mm[:, self._slabs]
        gives_dose = peaks_gy > 0.01 * peaks_gy.max()
        self.sigma_mm = float(np.median(sigmas_mm[gives_dose]))
        self._reach_mm = _REACH_SIGMAS * float(sigmas_mm[gives_dose].max())

        sweep_s = np.bincount(visits.sweep, visits.duration_s)
        waits_s = np.bincount(visits.sweep, np.maximum(visits.switch_s, 0))
        self._sweep_end_s = np.cumsum(sweep_s + waits_s)
        self._sweep_start_s = self._sweep_end_s - sweep_s

    def probes(self, pitch_sigmas: float, draw: int, slack: float) -> Probes:
        """Each `draw` gives other points. Probes that miss the threshold by more than `slack` in any order go."""
        # A small region still gets a few tiles.
        pitch_mm = min(pitch_sigmas * self.sigma_mm, math.sqrt((self._high_mm - self._low_mm).prod()) / (2 * SIDE))
        origin_mm = self._low_mm - pitch_mm * ((0.5 + draw * _EVEN_STEPS) % 1)
        x_mm, y_mm = (np.arange(origin_mm[axis], self._high_mm[axis], SIDE * pitch_mm) for axis in (0, 1))

        def row(number: int) -> tuple[Tiles, float]:
            corners_mm = np.column_stack([x_mm, np.full(len(x_mm), y_mm[number])])
            first_probe = draw + number * len(x_mm) * SIDE**2
            return self._row(corners_mm[:, None] + pitch_mm * _IN_TILE, first_probe, SIDE * pitch_mm, slack)

        parts, best_rates = zip(*side_by_side(row, range(len(y_mm))), strict=True)
        return Probes(Tiles._make(map(np.concatenate, zip(*parts, strict=True))), pitch_mm**2, max(best_rates))

    def _row(self, probe_mm: Floats, first_probe: int, side_mm: float, slack: float) -> tuple[Tiles, float]:
        """Of probes [tile, probe, x or y]: the tiles that have a chance, and the best rate that any could have."""
        options = self._options
        depth_shares = (first_probe + np.arange(probe_mm.size // 2)) * _GOLDEN_STEP % 1
        probe_slab = self._slabs[(depth_shares * len(self._slabs)).astype(int)].astype(np.intc).reshape(-1, SIDE**2)
        probe_slab[~in_region(probe_mm[..., 0], probe_mm[..., 1], options)] = -1
        reach_mm = self._reach_mm + side_mm / 2
        centre_mm = (probe_mm[0, 0, 1] + probe_mm[0, -1, 1]) / 2
        in_row = np.flatnonzero(np.abs(self.visits.xy_mm[:, 1] - centre_mm) < reach_mm).astype(np.intc)
        rules = {
            "reach_mm": reach_mm,
            "dose_threshold_gy": options.dose_threshold_gy,
            "fixed_margin_gy": options.fixed_margin_gy,
            "margin_share": options.margin_share,
            "rate_threshold_gy_per_s": options.rate_threshold_gy_per_s,
            "least_rate_gy_per_s": options.rate_threshold_gy_per_s / (1 + slack),
        }
        row = SimpleNamespace(
            in_row=in_row,  # the visits within reach along y
            probe_mm=probe_mm,
            probe_slab=probe_slab,  # negative outside the region
            peak_gy=self._grid.peak_gy,
            sigma_mm=self._grid.sigma_mm,
            sweep_start_s=self._sweep_start_s,
            sweep_end_s=self._sweep_end_s,
        )
        most_tiles_of_a_visit = min(int(2 * reach_mm / side_mm) + 2, len(probe_mm))
        room = Tiles.empty(len(probe_mm), len(in_row) * most_tiles_of_a_visit)
        maker = RowMaker(rules, self.visits, row, room)
        maker.fill()
        return room.first(maker.tile_count, maker.pair_count), maker.best_rate_gy_per_s
