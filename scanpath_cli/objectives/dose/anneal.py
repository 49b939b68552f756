"""Lowers a beam's transit error in sweeps over its layers, each annealed against all the others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scanpath_cli.delivery.grid import Image
from scanpath_cli.objectives.dose._stack import add_laplacian
from scanpath_cli.objectives.dose.error import BeamError, Estimate
from scanpath_cli.objectives.dose.layer import CoarseLayer
from scanpath_cli.options import Effort
from scanpath_cli.plan import Order
from scanpath_cli.progress import Advance, unwatched
from scanpath_cli.search.costs import LENGTH


@dataclass(frozen=True)
class Schedule:
    """An effort, counted in work so that results repeat. Pairs hold the first and the last sweep's value."""

    sweeps: int
    work_per_spot: float
    # As a share of what it costs to put one usual step's transit in the wrong place.
    temperature: tuple[float, float]
    length_slack_steps: float  # 0 keeps every layer's length
    smoothing: tuple[float, float] = (20.0, 4.0)
    cube_share: tuple[float, float] = (0.2, 0.4)


SCHEDULES = {
    Effort.FAST: Schedule(14, 8_000, (0.012, 0.003), 0.6),
    Effort.NORMAL: Schedule(80, 40_000, (0.02, 0.005), 0.7),
    Effort.BEST: Schedule(800, 550_000, (0.025, 0.0055), 0.9, smoothing=(16.0, 3.5), cube_share=(0.25, 0.5)),
}
FREE_CHOICES = Schedule(1, 100, (0.0, 0.0), 0.0, cube_share=(0.5, 0.5))

# Making the whole path twice as long must lower the error by this share.
_LENGTH_PRICE = 0.1
# Above this temperature a path would melt and not recover, so each step of added length costs ten times the excess.
_MELTING_TEMPERATURE, _PRICE_OF_EXCESS = 0.01, 10.0
# Layers smaller than this recover from more heat, and need it to get out of a poor order.
_SMALL_LAYER_SPOTS = 70
# Small beams gain the most from more work, and it costs little there.
_USUAL_SPOTS, _WORK_RANGE = 4000, (0.8, 3.0)
# Turning a layer round undoes what annealing has fitted to it, so it is tried in the early sweeps only.
_TURNING_UNTIL = 0.3
_ROUNDING = 1e-5  # costs are shares of the beam's error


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
    for sweep in range(-1 if any(schedule.temperature) else 0, schedule.sweeps):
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
    return first * math.pow(last / first, progress) if first else 0.0


class _Annealer:
    def __init__(self, error: BeamError, free: Sequence[int], schedule: Schedule, seed: int) -> None:
        self._error, self._schedule, self._seed = error, schedule, seed
        self._layers = {index: error.layers[index] for index in free}
        self._spots = sum(map(len, self._layers.values()))
        steps = np.concatenate([LENGTH.steps(layer.xy[layer.order]) for layer in self._layers.values()])
        self._step = float(np.partition(steps, len(steps) // 2)[len(steps) // 2])
        small_beam_bonus = np.clip(math.sqrt(_USUAL_SPOTS / self._spots), *_WORK_RANGE)
        self._work_per_spot = schedule.work_per_spot * small_beam_bonus / schedule.sweeps
        self._extra_heat = max(_SMALL_LAYER_SPOTS * len(free) / self._spots, 1.0)
        self._step_costs: dict[int, float] = {}  # of putting one usual step's transit in the wrong place
        self._temperature = self._length_price = 0.0

    def stop_orders(self) -> list[Order]:
        return [layer.order.copy() for layer in self._layers.values()]

    def restore(self, orders: Sequence[Order]) -> None:
        for (index, layer), order in zip(self._layers.items(), orders, strict=True):
            before = layer.error_image()
            layer.order[:] = order
            self._error.add_change(index, layer.error_image() - before)

    def sweep(self, number: int) -> bool:
        """Visit each layer once. Sweep -1 only turns layers round. False where no error is left."""
        schedule = self._schedule
        progress = max(number, 0) / max(schedule.sweeps - 1, 1)
        if not self._error.reweigh(_between(schedule.smoothing, progress), _between(schedule.cube_share, progress)):
            return False
        step_cost = sum(len(self._layers[index]) * cost for index, cost in self._step_costs.items()) / self._spots
        first, last = schedule.temperature
        share = _between((first * self._extra_heat, last), progress) if progress < 1 else 0.0
        excess = max(share - _MELTING_TEMPERATURE * self._extra_heat, 0.0)
        self._temperature = share * step_cost
        self._length_price = (_LENGTH_PRICE / self._spots + _PRICE_OF_EXCESS * excess * step_cost) / self._step
        for index, layer in self._layers.items():
            before = image = layer.error_image()
            slope, curvature = self._error.cost_of_changes(index, before)
            mean_curvature = float(curvature.take(layer.nodes).mean())
            self._step_costs[index] = mean_curvature * layer.squares_per_pitch * self._step**2
            if layer.may_turn_round and progress < _TURNING_UNTIL:
                image = _turn_if_better(layer, before, slope, curvature)
            if number >= 0:
                self._anneal_layer(layer, slope, curvature, number * len(self._error.layers) + index)
                image = layer.error_image()
            self._error.add_change(index, image - before)
        return True

    def _anneal_layer(self, layer: CoarseLayer, slope: Image, curvature: Image, visit: int) -> None:
        layer.path.anneal(
            slope,
            curvature,
            layer.xy,
            layer.neighbours,
            layer.free_places,
            _aims(layer, slope, curvature),
            int(self._work_per_spot * len(layer)),
            self._temperature,
            self._length_price,
            self._schedule.length_slack_steps * self._step,
            # Any odd factor keeps the visits' seeds apart.
            (self._seed + visit * 0xD1342543DE82EF95) % 2**64,
        )


def _turn_if_better(layer: CoarseLayer, image: Image, slope: Image, curvature: Image) -> Image:
    """The layer's error image afterwards. `slope` is kept up to date."""
    layer.turn_round()
    turned = layer.error_image()
    change = turned - image
    if (change * (2 * slope + curvature * change)).sum() < -_ROUNDING:
        slope += curvature * change
        return turned
    layer.turn_round()
    return image


def _aims(layer: CoarseLayer, slope: Image, curvature: Image) -> Order:
    """Stops to try moves at, each about as often as there is error around it that this layer could take away."""
    gains = slope**2 / (curvature + np.float32(1e-20))
    spread = np.zeros(gains.shape, np.float32)
    add_laplacian(gains, spread)
    shares = np.sqrt(np.abs(gains + 0.2 * spread).take(layer.nodes), dtype=np.float64)
    totals = np.cumsum(shares + 0.3 * shares.mean() + 1e-30)
    draws = 4 * len(layer)
    aims: Order = np.searchsorted(totals, (np.arange(draws) + 0.5) * (totals[-1] / draws)).astype(np.intc)
    return aims
