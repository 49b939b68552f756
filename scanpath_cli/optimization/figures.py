"""The numbers that a report gives for a layer, a beam and a plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from scanpath_cli.options import Options
from scanpath_cli.plan import Layer
from scanpath_cli.search.baselines import zigzag_order
from scanpath_cli.search.costs import LENGTH, metric_for, travel_time_s
from scanpath_cli.search.layer import LayerSolution


@dataclass(frozen=True)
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
        return 100 * (1 - self.length_after_mm / self.length_before_mm) if self.length_before_mm else 0.0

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

    def as_dict(self) -> dict[str, Any]:
        derived = {"reduction_percent": self.reduction_percent, "above_optimum_percent": self.above_optimum_percent}
        return {name: value for name, value in (vars(self) | derived).items() if value is not None}


def path_length_mm(layer: Layer) -> float:
    """Of one painting, with the jump back where there are several."""
    return LENGTH.total(layer.xy_mm, closed=layer.paintings > 1)


def layer_figures(layer: Layer, solution: LayerSolution, options: Options) -> Figures:
    closed = layer.paintings > 1
    objective = metric_for(options.objective, options.machine)
    paths = (layer.xy_mm, layer.xy_mm[solution.order])
    steps_mm = [LENGTH.steps(path, closed).tolist() for path in paths]
    lengths_mm = [math.fsum(steps) for steps in steps_mm]
    costs_mm = lengths_mm if objective == LENGTH else [objective.total(path, closed) for path in paths]
    bounds_mm = solution.length_bound_mm, solution.objective_bound_mm
    if options.certify and layer.keep_reason:
        # Its own order is the only one allowed.
        bounds_mm = lengths_mm[0], costs_mm[0]
    return Figures(
        spots=len(layer),
        length_before_mm=lengths_mm[0],
        length_zigzag_mm=LENGTH.total(layer.xy_mm[zigzag_order(layer.xy_mm)], closed),
        length_after_mm=lengths_mm[1],
        longest_jump_before_mm=max(steps_mm[0], default=0.0),
        longest_jump_after_mm=max(steps_mm[1], default=0.0),
        travel_time_before_s=travel_time_s(paths[0], layer.paintings, options.machine),
        travel_time_after_s=travel_time_s(paths[1], layer.paintings, options.machine),
        objective_before_mm=costs_mm[0],
        objective_after_mm=costs_mm[1],
        lower_bound_mm=bounds_mm[0],
        objective_lower_bound_mm=bounds_mm[1],
    )


def total(parts: Sequence[Figures]) -> Figures:
    totals: dict[str, Any] = {}
    for field in fields(Figures):
        values = [getattr(part, field.name) for part in parts]
        combine: Any = max if field.name.startswith("longest") else sum
        totals[field.name] = None if None in values else combine(values)
    return Figures(**totals)
