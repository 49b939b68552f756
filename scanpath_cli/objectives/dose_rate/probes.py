"""Points in the water at which the search measures the dose rate, in square tiles that share their nearby visits."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scanpath_cli.delivery.dose_rate import DoseRates, RateGrid
from scanpath_cli.delivery.dose_rate.grid import in_region
from scanpath_cli.objectives.dose_rate.sequence import Visits
from scanpath_cli.plan import Floats, Order

Singles = NDArray[np.float32]

TILE_SIDE = 4  # _anneal.pyx is compiled for its square
_REACH_SIGMAS = 4.2
# A tile does not follow the visits that together give each of its probes less than this share of the margin.
_NEGLIGIBLE_SHARE = 0.25
# Multiples of these, modulo 1, spread evenly.
_EVEN_STEPS = np.array([0.7548776662, 0.5698402910])
_GOLDEN_STEP = 0.6180339887
_IN_TILE = np.stack(np.meshgrid(np.arange(TILE_SIDE), np.arange(TILE_SIDE)), axis=-1).reshape(-1, 2)


class Tile(NamedTuple):
    visits: Order  # those that give it dose
    is_anchor: NDArray[np.bool_]  # in any order, each probe's window holds a part of one of these visits
    dose_gy: Singles  # [visit, probe]
    margins_gy: Singles  # [start or end, probe]: of the dose from these visits
    allowed_s: Singles  # the longest window that meets the threshold; negative for a probe that cannot count


@dataclass(frozen=True)
class Probes:
    tiles: list[Tile]  # only those with a probe that some order might cover
    area_mm2: float  # that each probe stands for
    best_rate_gy_per_s: float  # no order gives any probe more, transit aside


class Prober:
    """Lays probes over the voxels that count. Each has its own depth, so one sheet of them samples the volume."""

    def __init__(self, visits: Visits, grid: RateGrid, given: DoseRates) -> None:
        self.visits, self.grid, self.options = visits, grid, given.options
        counted = given.counted
        self.slabs = np.flatnonzero(counted.any(axis=(1, 2)))
        plane = grid.volume.plane
        rows, columns = np.nonzero(counted.any(axis=0))
        centres_mm = np.column_stack([plane.x.centres_mm[columns], plane.y.centres_mm[rows]])
        self.low_mm = centres_mm.min(axis=0) - plane.x.pitch_mm
        self.high_mm = centres_mm.max(axis=0) + plane.x.pitch_mm

        peaks_gy, sigmas_mm = grid.peak_gy[:, self.slabs], grid.sigma_mm[:, self.slabs]
        gives_dose = peaks_gy > 0.01 * peaks_gy.max()
        self.sigma_mm = float(np.median(sigmas_mm[gives_dose]))
        self.reach_mm = _REACH_SIGMAS * float(sigmas_mm[gives_dose].max())

        sweep_s = np.bincount(visits.sweep, visits.duration_s)
        waits_s = np.bincount(visits.sweep, np.maximum(visits.switch_s, 0))
        self.sweep_end_s = np.cumsum(sweep_s + waits_s)
        self.sweep_start_s = self.sweep_end_s - sweep_s

    def probes(self, pitch_sigmas: float, draw: int, slack: float) -> Probes:
        """Each `draw` gives other points. Probes that miss the threshold by more than `slack` in any order go."""
        # A small region still gets a few tiles.
        pitch_mm = min(pitch_sigmas * self.sigma_mm, math.sqrt((self.high_mm - self.low_mm).prod()) / (2 * TILE_SIDE))
        side_mm = TILE_SIDE * pitch_mm
        origin_mm = self.low_mm - pitch_mm * ((0.5 + draw * _EVEN_STEPS) % 1)
        tiles, best_rate = [], 0.0
        numbered = draw
        for y_mm in np.arange(origin_mm[1], self.high_mm[1], side_mm):
            in_row = self._near(np.arange(len(self.visits), dtype=np.intc), 1, y_mm, side_mm)
            for x_mm in np.arange(origin_mm[0], self.high_mm[0], side_mm):
                near = self._near(in_row, 0, x_mm, side_mm)
                if not len(near):
                    continue
                depth_shares = (numbered + np.arange(TILE_SIDE**2)) * _GOLDEN_STEP % 1
                numbered += TILE_SIDE**2
                slabs = self.slabs[(depth_shares * len(self.slabs)).astype(int)]
                tile, rate = self._tile(near, pitch_mm * _IN_TILE + (x_mm, y_mm), slabs, slack)
                best_rate = max(best_rate, rate)
                if tile:
                    tiles.append(tile)
        return Probes(tiles, pitch_mm**2, best_rate)

    def _near(self, visits: Order, axis: int, low_mm: float, side_mm: float) -> Order:
        offsets_mm = self.visits.xy_mm[visits, axis] - (low_mm + side_mm / 2)
        return visits.compress(np.abs(offsets_mm) < self.reach_mm + side_mm / 2)

    def _tile(self, near: Order, xy_mm: Floats, slabs: Order, slack: float) -> tuple[Tile | None, float]:
        """The tile, unless no probe of it has a chance, and the best rate that any could have."""
        options = self.options
        dose_gy = self._doses_gy(near, xy_mm, slabs)
        total_gy = dose_gy.sum(axis=0)
        counts = (total_gy > options.dose_threshold_gy) & in_region(xy_mm[:, 0], xy_mm[:, 1], options)
        if not counts.any():
            return None, 0.0
        dose_gy, total_gy = dose_gy[:, counts], total_gy[counts]
        margin_gy = options.fixed_margin_gy + options.margin_share * total_gy
        timed_gy = total_gy - 2 * margin_gy

        # The paintings in which a probe's window starts and ends are the same in every order.
        so_far_gy, sweep = np.cumsum(dose_gy, axis=0), self.visits.sweep[near]
        first_sweep = sweep[(so_far_gy > margin_gy).argmax(axis=0)]
        last_sweep = sweep[(so_far_gy >= total_gy - margin_gy).argmax(axis=0)]
        between_s = self.sweep_start_s[last_sweep] - self.sweep_end_s[first_sweep]
        least_s = np.maximum(between_s, _least_times_s(dose_gy, self.visits.duration_s[near], timed_gy))
        best_rates = timed_gy / least_s
        hopeful = best_rates * (1 + slack) > options.rate_threshold_gy_per_s
        if not hopeful.any():
            return None, float(best_rates.max())

        dose_gy, margin_gy, timed_gy = dose_gy[:, hopeful], margin_gy[hopeful], timed_gy[hopeful]
        earlier, later = sweep < first_sweep[hopeful].min(), sweep > last_sweep[hopeful].max()
        margins_gy = margin_gy - np.array([dose_gy[earlier].sum(axis=0), dose_gy[later].sum(axis=0)])
        followed = ~(earlier | later)
        followed[followed] = ~_negligible(dose_gy[followed], margins_gy.min(axis=0))
        dose_gy = dose_gy[followed]
        tile = Tile(
            near[followed],
            _anchors(dose_gy, margins_gy.sum(axis=0)),
            _filled(dose_gy, 1),
            _filled(margins_gy, 1e-3),
            _filled(timed_gy / options.rate_threshold_gy_per_s, -1),
        )
        return tile, float(best_rates.max())

    def _doses_gy(self, near: Order, xy_mm: Floats, slabs: Order) -> Floats:
        """[visit, probe]"""
        layer = self.visits.layer[near]
        sigmas_mm = self.grid.sigma_mm[:, slabs][layer]
        squares = ((self.visits.xy_mm[near, None] - xy_mm) / sigmas_mm) ** 2
        # Far smaller doses would be denormal in single precision, which is slow.
        shares = np.exp(np.maximum(-0.5 * (squares[..., 0] + squares[..., 1]), -30))
        dose_gy: Floats = self.visits.particles[near, None] * self.grid.peak_gy[:, slabs][layer] * shares
        return dose_gy


def _least_times_s(dose_gy: Floats, duration_s: Floats, wanted_gy: Floats) -> Floats:
    """For each probe, the time in which its most intense visits, one after another, give it the wanted dose."""
    rates = dose_gy / np.maximum(duration_s, 1e-300)[:, None]
    falling = np.argsort(-rates, axis=0)
    sorted_gy = np.take_along_axis(dose_gy, falling, axis=0)
    still_wanted_gy = wanted_gy - (np.cumsum(sorted_gy, axis=0) - sorted_gy)
    shares = np.clip(still_wanted_gy, 0, sorted_gy) / np.maximum(sorted_gy, 1e-300)
    times_s: Floats = (shares * duration_s[falling]).sum(axis=0)
    return times_s


def _negligible(dose_gy: Floats, margin_gy: Floats) -> NDArray[np.bool_]:
    shares = dose_gy / np.maximum(margin_gy, 1e-300)
    rising = np.argsort(shares.max(axis=1), kind="stable")
    negligible = np.empty(len(shares), np.bool_)
    negligible[rising] = np.cumsum(shares[rising], axis=0).max(axis=1) < _NEGLIGIBLE_SHARE
    return negligible


def _anchors(dose_gy: Floats, outside_gy: Floats) -> NDArray[np.bool_]:
    """Each probe's heaviest visits, until they give more than can lie outside its window."""
    falling = np.argsort(-dose_gy, axis=0, kind="stable")
    sorted_gy = np.take_along_axis(dose_gy, falling, axis=0)
    is_anchor = np.zeros(len(dose_gy), np.bool_)
    is_anchor[falling[np.cumsum(sorted_gy, axis=0) - sorted_gy <= outside_gy]] = True
    return is_anchor


def _filled(values: Floats, filler: float) -> Singles:
    """With as many probes as a whole tile has."""
    whole = np.full((*values.shape[:-1], TILE_SIDE**2), filler, np.float32)
    whole[..., : values.shape[-1]] = values
    return whole
