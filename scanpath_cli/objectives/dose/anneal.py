"""Lowers a beam's transit error in sweeps over its layers, each annealed against all the others."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from scanpath_cli.delivery.grid import Image
from scanpath_cli.objectives.base import visit_seed
from scanpath_cli.objectives.dose.error import BeamError, Estimate
from scanpath_cli.objectives.dose.layer import CoarseLayer, Rules
from scanpath_cli.options import Effort
from scanpath_cli.plan import NDArray, Order
from scanpath_cli.progress import Advance, unwatched
from scanpath_cli.search.costs import LENGTH
from scanpath_cli.threads import in_relay


@dataclass(frozen=True)
class Schedule:
    """An effort, counted in work so that results repeat. Pairs hold the first and the last sweep's value."""

    sweeps: int
    work_per_spot: float
    # In the first sweep, as a share of what it costs to put one usual step's transit in the wrong place.
    temperature: float
    length_slack_steps: float  # 0 keeps every layer's length
    smoothing: tuple[float, float] = (15.0, 3.5)
    cube_share: tuple[float, float] = (0.27, 0.27)


SCHEDULES = {
    Effort.FAST: Schedule(20, 1500, 0.015, 0.5),
    Effort.NORMAL: Schedule(60, 4800, 0.022, 0.62),
    Effort.BEST: Schedule(500, 70_000, 0.028, 0.8, cube_share=(0.27, 0.4)),
}
FREE_CHOICES = Schedule(1, 50, 0.0, 0.0, smoothing=(20.0, 20.0), cube_share=(0.5, 0.5))

# Making the whole path twice as long must lower the error by this share.
_LENGTH_PRICE = 0.07
# Above this temperature a path would melt and not recover, so each step of added length costs a multiple of the excess.
_MELTING_TEMPERATURE, _PRICE_OF_EXCESS = 0.01, 8.0
_SWEEPS_AT_ZERO = 2
# Layers smaller than this recover from more heat, and need it to get out of a poor order.
_SMALL_LAYER_SPOTS = 55
# The farther apart the spots, the more even the mildest move costs. Heat follows the squared step within these pitches.
_STEP_RANGE = (0.6, 1.2)
# Small beams gain the most from more work, and it costs little there.
_USUAL_SPOTS, _WORK_RANGE = 4000, (0.8, 3.0)
# Turning a layer round undoes what annealing has fitted to it, so it is tried in the early sweeps only.
_TURNING_UNTIL = 0.3
_ROUNDING = 1e-5  # costs are shares of the beam's error
# A refused move rests for one draw for each so many temperatures that it cost. Lower temperatures count as the second.
_REST_TEMPERATURES, _LEAST_REST_TEMPERATURE = 2.0, 0.005
_RESTS_PER_SPOT = 128
# Where layers have so many spots on average, two are annealed at once. Each would mend the same error as the other, so
# they keep to opposite halves of the field, and change sides in the next sweep.
_SPOTS_FOR_TWO_AT_ONCE = 150
_ACROSS_THE_HALVES = ((1, 0), (0, 1), (1, 1), (1, -1))


def anneal_beam(
    error: BeamError, free: Sequence[int], schedule: Schedule, seed: int, advance: Advance = unwatched
) -> None:
    """Reorder the layers with these indices. The estimate ends no higher than it starts."""
    free = [index for index in free if len(error.layers[index]) > 1]
    if not free:
        return
    annealer = _Annealer(error, free, schedule, seed)
    best_score, best_orders = _score(error.estimate()), annealer.stop_orders()
    # Before any annealing, a sweep of directions alone finds what a step costs, which sets the temperature.
    for sweep in range(-1 if schedule.temperature else 0, schedule.sweeps):
        if not annealer.sweep(sweep):
            return
        advance((sweep + 1) / schedule.sweeps)
        if (score := _score(error.estimate())) < best_score:
            best_score, best_orders = score, annealer.stop_orders()
    if score > best_score:
        annealer.restore(best_orders)


def _score(estimate: Estimate) -> float:
    return estimate.mean_difference_percent**3 * estimate.max_local_difference_percent


def _between(ends: tuple[float, float], progress: float) -> float:
    first, last = ends
    return first * math.pow(last / first, progress)


class _Visit(NamedTuple):
    layer_index: int
    slope: Image
    curvature: Image
    is_aimed: NDArray[np.bool_]  # for each stop
    work: int
    seed: int


class _Annealer:
    def __init__(self, error: BeamError, free: Sequence[int], schedule: Schedule, seed: int) -> None:
        self._error, self._schedule, self._seed = error, schedule, seed
        self._layers = {index: error.layers[index] for index in free}
        self._spots = sum(map(len, self._layers.values()))
        steps = np.concatenate([LENGTH.steps(layer.xy[layer.order]) for layer in self._layers.values()])
        self._step = float(np.partition(steps, len(steps) // 2)[len(steps) // 2])
        small_beam_bonus = np.clip(math.sqrt(_USUAL_SPOTS / self._spots), *_WORK_RANGE)
        self._sweep_work = self._spots * schedule.work_per_spot * small_beam_bonus / schedule.sweeps
        self._extra_heat = max(_SMALL_LAYER_SPOTS * len(free) / self._spots, 1.0)
        self._step_heat = float(np.clip(self._step, *_STEP_RANGE)) ** 2
        has_large_layers = len(free) > 1 and self._spots >= _SPOTS_FOR_TWO_AT_ONCE * len(free)
        self._two_at_once = has_large_layers and schedule.temperature > 0
        self._step_costs = dict.fromkeys(free, 0.0)  # of putting one usual step's transit in the wrong place
        self._work: dict[int, int] = {}  # for each layer, in the order of their visits
        rests_per_spot = _RESTS_PER_SPOT if schedule.temperature else 1
        self._rests = {index: np.zeros(rests_per_spot * len(error.layers[index]), np.uint16) for index in free}

    def stop_orders(self) -> list[Order]:
        return [layer.order.copy() for layer in self._layers.values()]

    def restore(self, orders: Sequence[Order]) -> None:
        for (index, layer), order in zip(self._layers.items(), orders, strict=True):
            layer.order[:] = order
            self._error.set_image(index, layer.error_image())

    def sweep(self, number: int) -> bool:
        """Visit each layer once. Sweep -1 only turns layers round. False where no error is left."""
        schedule = self._schedule
        progress = max(number, 0) / max(schedule.sweeps - 1, 1)
        if not self._error.reweigh(_between(schedule.smoothing, progress), _between(schedule.cube_share, progress)):
            return False
        if number % 2 == 0 or not self._work:
            self._share_out_work()
        anneal, visits = partial(self._annealed, self._rules(number)), self._visits(number, progress)
        if self._two_at_once:
            in_relay(anneal, visits, lambda annealed: self._error.set_image(*annealed))
        else:
            for visit in visits:
                self._error.set_image(*anneal(visit))
        return True

    def _share_out_work(self) -> None:
        """More for the layers that weigh more in the error."""
        # The tiny cost decides only while no costs are known.
        shares = {index: len(self._layers[index]) * math.sqrt(cost + 1e-30) for index, cost in self._step_costs.items()}
        total = math.fsum(shares.values())
        self._work = {index: int(self._sweep_work * share / total) for index, share in shares.items()}
        if self._two_at_once:
            # Visits that run together then take about equally long.
            self._work = dict(sorted(self._work.items(), key=lambda item: -item[1]))

    def _rules(self, sweep: int) -> Rules:
        schedule = self._schedule
        step_cost = math.fsum(len(self._layers[index]) * cost for index, cost in self._step_costs.items()) / self._spots
        heat_left = max(1 - sweep / max(schedule.sweeps - _SWEEPS_AT_ZERO, 1), 0.0)
        share = schedule.temperature * self._extra_heat * self._step_heat * heat_left
        excess = max(share - _MELTING_TEMPERATURE * self._extra_heat, 0.0)
        cost_of_rest = _REST_TEMPERATURES * max(share, _LEAST_REST_TEMPERATURE) * step_cost
        return Rules(
            temperature=share * step_cost,
            length_price=(_LENGTH_PRICE / self._spots + _PRICE_OF_EXCESS * excess * step_cost) / self._step,
            length_slack=schedule.length_slack_steps * self._step,
            rest_per_cost=1 / cost_of_rest if cost_of_rest else 0.0,
        )

    def _visits(self, sweep: int, progress: float) -> Iterator[_Visit]:
        """Each is made when its turn comes, from the error as it is then."""
        for rank, (index, work) in enumerate(self._work.items()):
            layer = self._layers[index]
            # Without heat there is one sweep, and no later one to undo a mistake.
            slope, curvature = self._error.cost_of_changes(index, is_cautious=not self._schedule.temperature)
            mean_curvature = float(curvature.take(layer.nodes).sum()) / len(layer)
            self._step_costs[index] = mean_curvature * layer.squares_per_pitch * self._step**2
            if layer.may_turn_round and progress < _TURNING_UNTIL:
                self._turn_if_better(index, slope, curvature)
            if sweep >= 0:
                is_aimed = _one_half(layer, sweep, rank) if self._two_at_once else np.ones(len(layer), np.bool_)
                seed = visit_seed(self._seed, sweep * len(self._error.layers) + index)
                yield _Visit(index, slope, curvature, is_aimed, work, seed)

    def _turn_if_better(self, index: int, slope: Image, curvature: Image) -> None:
        """`slope` is kept up to date."""
        layer = self._layers[index]
        layer.turn_round()
        turned = layer.error_image()
        change = turned - self._error.images[index]
        if (change * (2 * slope + curvature * change)).sum() < -_ROUNDING:
            slope += curvature * change
            self._error.set_image(index, turned)
        else:
            layer.turn_round()

    def _annealed(self, rules: Rules, visit: _Visit) -> tuple[int, Image]:
        """The layer's new error image. It changes that layer alone, so any thread may call it."""
        index, slope, curvature, is_aimed, work, seed = visit
        self._layers[index].anneal(slope, curvature, is_aimed, self._rests[index], rules, work, seed)
        return index, self._layers[index].error_image()


def _one_half(layer: CoarseLayer, sweep: int, rank: int) -> NDArray[np.bool_]:
    x, y = _ACROSS_THE_HALVES[sweep // 2 % len(_ACROSS_THE_HALVES)]
    across = (-1) ** (rank + sweep) * (x * layer.xy[:, 0] + y * layer.xy[:, 1])
    is_beyond: NDArray[np.bool_] = across >= np.partition(across, len(layer) // 2)[len(layer) // 2]
    return is_beyond
