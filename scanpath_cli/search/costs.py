"""What a step between spots costs, and the problem that every search method is given."""

import math
from typing import NamedTuple

import numpy as np

from scanpath_cli.frozen import frozen
from scanpath_cli.machine import Machine
from scanpath_cli.options import Objective
from scanpath_cli.plan import Floats, NDArray, Order

# Small enough to decide only between orders that the objective finds equal.
_TIE_BREAK_WEIGHT = 2e-4
# Plans hold positions in single precision, so a step of 10 mm can come out a little longer.
_POSITION_ROUNDING_MM = 1e-4


class Metric(NamedTuple):
    """A step costs max(x_weight |dx|, y_weight |dy|) + length_weight * its length."""

    x_weight: float
    y_weight: float
    length_weight: float

    def costs(self, offsets_mm: Floats) -> Floats:
        dx, dy = offsets_mm[..., 0], offsets_mm[..., 1]
        costs: Floats
        if not self.x_weight:
            costs = np.sqrt(dx * dx + dy * dy)
            return costs if self.length_weight == 1 else self.length_weight * costs
        costs = np.maximum(self.x_weight * np.abs(dx), self.y_weight * np.abs(dy))
        if self.length_weight:
            costs += self.length_weight * np.sqrt(dx * dx + dy * dy)
        return costs

    def steps(self, xy_mm: Floats, closed: bool = False) -> Floats:
        """The cost of each step; with `closed`, also of the jump back to the start."""
        if closed:
            xy_mm = np.concatenate([xy_mm, xy_mm[:1]])
        return self.costs(xy_mm[1:] - xy_mm[:-1])

    def total(self, xy_mm: Floats, closed: bool = False) -> float:
        # An exact sum, so that the same steps in another order never compare as better or worse.
        return math.fsum(self.steps(xy_mm, closed).tolist())

    def painted(self, xy_mm: Floats, paintings: int) -> float:
        """All paintings of a path, with the jumps back between them."""
        total = self.total(xy_mm)
        if paintings > 1:
            total += (paintings - 1) * self.total(xy_mm, closed=True)
        return total

    def with_ties_broken(self) -> "Metric":
        return self._replace(length_weight=self.length_weight or _TIE_BREAK_WEIGHT)


LENGTH = Metric(0.0, 0.0, 1.0)


def metric_for(objective: Objective, machine: Machine) -> Metric:
    """Costs are in mm. For time, they are the distance that the faster axis would cover in that time."""
    objective = Objective(objective).of_paths
    if objective == Objective.LENGTH:
        return LENGTH
    if objective == Objective.CHEBYSHEV:
        return Metric(1.0, 1.0, 0.0)
    fastest = machine.fastest_m_per_s
    return Metric(fastest / machine.speed_x_m_per_s, fastest / machine.speed_y_m_per_s, 0.0)


def travel_metric(machine: Machine) -> Metric:
    """The one model of a move, with costs in seconds: both magnets move at once, and the slower one decides."""
    return Metric(1 / (1000 * machine.speed_x_m_per_s), 1 / (1000 * machine.speed_y_m_per_s), 0.0)


def longest_unbroken_move_mm(machine: Machine) -> float:
    """A machine that keeps the beam on between spots still turns it off for a move longer than this."""
    if machine.beam_off_above_mm is None:
        return math.inf
    return machine.beam_off_above_mm + _POSITION_ROUNDING_MM


def beam_stays_on(xy_mm: Floats, machine: Machine) -> NDArray[np.bool_]:
    """For each spot, whether the beam is on along the move to it. For the first, that is the jump back."""
    if machine.beam_off_above_mm is None:
        return np.full(len(xy_mm), machine.beam_on_between_spots)
    moves_mm = np.roll(LENGTH.steps(xy_mm, closed=True), 1)
    return moves_mm <= longest_unbroken_move_mm(machine)


def travel_time_s(xy_mm: Floats, paintings: int, machine: Machine) -> float:
    """Of all paintings. The delay after a long jump counts too, since the order decides how many there are."""
    travel_s = travel_metric(machine).painted(xy_mm, paintings)
    if machine.beam_off_above_mm is None:
        return travel_s
    is_long = ~beam_stays_on(xy_mm, machine)
    long_jumps = paintings * int(is_long.sum()) - int(is_long[0])
    return travel_s + long_jumps * machine.spot_delay_s


class Ends(NamedTuple):
    """Whether the first and last spot stay where they are, and whether the jump back counts."""

    pin_first: bool = False
    pin_last: bool = False
    closed: bool = False


@frozen()
class Route:
    """Spots to put in order. The cost is that of the steps plus `end_cost` at each of the two ends.

    An end cost of -inf forces an end there. A closed loop is a route through all spots but the first,
    whose end costs are the steps to that spot. The order as given is always a valid one.
    """

    xy_mm: Floats
    metric: Metric
    end_cost: Floats

    @classmethod
    def through(cls, xy_mm: Floats, metric: Metric, ends: Ends) -> "Route":
        if ends.closed and not ends.pin_last:
            return cls(xy_mm[1:], metric, metric.costs(xy_mm[1:] - xy_mm[0]))
        end_cost = np.zeros(len(xy_mm))
        end_cost[[0, -1]] = np.where([ends.pin_first, ends.pin_last], -np.inf, 0.0)
        return cls(xy_mm, metric, end_cost)

    def __len__(self) -> int:
        return len(self.xy_mm)

    def cost(self, order: Order) -> float:
        ends = np.maximum(self.end_cost[order[[0, -1]]], 0)
        return self.metric.total(self.xy_mm[order]) + float(ends.sum())
