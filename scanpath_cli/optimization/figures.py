"""The numbers that a report gives for a layer, a beam and a plan."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from scanpath_cli.frozen import frozen
from scanpath_cli.options import Options
from scanpath_cli.plan import Floats, Layer, Order
from scanpath_cli.search.baselines import zigzag_order
from scanpath_cli.search.costs import LENGTH, metric_for, travel_time_s
from scanpath_cli.search.layer import LayerSolution


@frozen()
class Figures:
    """Lengths are of one painting, and include the jump back where there are several."""

    spots: int
    length_before_mm: float
    length_zigzag_mm: float
    length_after_mm: float
    longest_jump_before_mm: float
    longest_jump_after_mm: float
    travel_time_before_s: float
    travel_time_after_s: float
    objective_before_mm: float
    objective_after_mm: float
    lower_bound_mm: float | None
    objective_lower_bound_mm: float | None

    @property
    def reduction_percent(self) -> float:
        return percent_saved(self.length_before_mm, self.length_after_mm)

    @property
    def gain_percent(self) -> float:
        """The reduction of what the path search minimizes."""
        return max(percent_saved(self.objective_before_mm, self.objective_after_mm), 0.0)

    @property
    def above_optimum_percent(self) -> float | None:
        """At most this far above the best possible value of the objective."""
        bound_mm = self.objective_lower_bound_mm
        if bound_mm is None:
            return None
        return max(100 * (self.objective_after_mm / bound_mm - 1), 0.0) if bound_mm else 0.0

    @property
    def is_slower(self) -> bool:
        """Whether the optimized order takes longer to travel, by more than rounding noise."""
        return self.travel_time_after_s > self.travel_time_before_s * (1 + 1e-6)

    def as_dict(self) -> dict[str, float]:
        derived = {"reduction_percent": self.reduction_percent, "above_optimum_percent": self.above_optimum_percent}
        return {name: value for name, value in (vars(self) | derived).items() if value is not None}


def percent_saved(before: float, after: float) -> float:
    return 100 * (1 - after / before) if before else 0.0


def path_gain_percent(layers: Sequence[Layer], orders: Sequence[Order], options: Options) -> float:
    """The `gain_percent` of their total figures, at a tenth of the cost."""
    metric = metric_for(options.objective.of_paths, options.machine)
    before_mm = sum(metric.total(layer.xy_mm, layer.paintings > 1) for layer in layers)
    pairs = zip(layers, orders, strict=True)
    after_mm = sum(metric.total(layer.xy_mm[order], layer.paintings > 1) for layer, order in pairs)
    return max(percent_saved(before_mm, after_mm), 0.0)


def layer_figures(layer: Layer, solution: LayerSolution, options: Options) -> Figures:
    given = _measure(layer.xy_mm, layer.paintings, options)
    optimized = _measure(layer.xy_mm[solution.order], layer.paintings, options)
    length_bound_mm, objective_bound_mm = solution.length_bound_mm, solution.objective_bound_mm
    if options.certify and layer.keep_reason:
        # Its own order is the only one allowed.
        length_bound_mm = given.length_mm
        objective_bound_mm = None if options.objective.is_for_whole_beams else given.objective_mm
    return Figures(
        spots=len(layer),
        length_before_mm=given.length_mm,
        length_zigzag_mm=LENGTH.total(layer.xy_mm[zigzag_order(layer.xy_mm)], closed=layer.paintings > 1),
        length_after_mm=optimized.length_mm,
        longest_jump_before_mm=given.longest_jump_mm,
        longest_jump_after_mm=optimized.longest_jump_mm,
        travel_time_before_s=given.travel_time_s,
        travel_time_after_s=optimized.travel_time_s,
        objective_before_mm=given.objective_mm,
        objective_after_mm=optimized.objective_mm,
        lower_bound_mm=length_bound_mm,
        objective_lower_bound_mm=objective_bound_mm,
    )


class _PathMeasures(NamedTuple):
    length_mm: float
    longest_jump_mm: float
    travel_time_s: float
    objective_mm: float


def _measure(xy_mm: Floats, paintings: int, options: Options) -> _PathMeasures:
    closed = paintings > 1
    steps_mm = LENGTH.steps(xy_mm, closed).tolist()
    length_mm = math.fsum(steps_mm)
    objective = metric_for(options.objective.of_paths, options.machine)
    return _PathMeasures(
        length_mm=length_mm,
        longest_jump_mm=max(steps_mm, default=0.0),
        travel_time_s=travel_time_s(xy_mm, paintings, options.machine),
        objective_mm=length_mm if objective == LENGTH else objective.total(xy_mm, closed),
    )


def total(parts: Sequence[Figures]) -> Figures:
    return Figures(
        spots=sum(part.spots for part in parts),
        length_before_mm=sum(part.length_before_mm for part in parts),
        length_zigzag_mm=sum(part.length_zigzag_mm for part in parts),
        length_after_mm=sum(part.length_after_mm for part in parts),
        longest_jump_before_mm=max(part.longest_jump_before_mm for part in parts),
        longest_jump_after_mm=max(part.longest_jump_after_mm for part in parts),
        travel_time_before_s=sum(part.travel_time_before_s for part in parts),
        travel_time_after_s=sum(part.travel_time_after_s for part in parts),
        objective_before_mm=sum(part.objective_before_mm for part in parts),
        objective_after_mm=sum(part.objective_after_mm for part in parts),
        lower_bound_mm=_sum_if_known([part.lower_bound_mm for part in parts]),
        objective_lower_bound_mm=_sum_if_known([part.objective_lower_bound_mm for part in parts]),
    )


def _sum_if_known(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) if len(known) == len(values) else None
