"""Finds a new order for every layer of a plan that may have one."""

from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from scanpath_cli import limits
from scanpath_cli.errors import PlanError
from scanpath_cli.formats.checks import check_count, first_bad_spot
from scanpath_cli.optimization.figures import Figures, layer_figures, total
from scanpath_cli.options import Effort, Method, Options
from scanpath_cli.plan import Beam, Layer, Order, Plan
from scanpath_cli.search.layer import LayerSolution, LayerTask, solve_layer, solve_points
from scanpath_cli.workers.pool import Workers

# Roughly, and only to judge whether a pool is worth starting.
_SECONDS_PER_SPOT = {Effort.FAST: 2.5e-5, Effort.NORMAL: 6e-5, Effort.BEST: 4e-4}


@dataclass(frozen=True, eq=False)
class Result:
    """A plan and a new order for each of its layers."""

    plan: Plan
    options: Options
    solutions: tuple[LayerSolution, ...]

    @property
    def orders(self) -> list[Order]:
        """For each of `plan.layers`, the old indices of its spots in their new order."""
        return [solution.order for solution in self.solutions]

    @cached_property
    def layers(self) -> list[Layer]:
        """The layers in their new order."""
        return [layer.reordered(order) for layer, order in zip(self.plan.layers, self.orders, strict=True)]

    @cached_property
    def layer_figures(self) -> list[Figures]:
        pairs = zip(self.plan.layers, self.solutions, strict=True)
        return [layer_figures(layer, solution, self.options) for layer, solution in pairs]

    @property
    def figures(self) -> Figures:
        """Totals over the plan."""
        return total(self.layer_figures)

    @property
    def beam_figures(self) -> list[tuple[Beam, Figures]]:
        """Totals over each beam that has layers."""
        remaining = iter(self.layer_figures)
        return [(beam, total([next(remaining) for _ in beam.layers])) for beam in self.plan.beams if beam.layers]

    @property
    def changed(self) -> list[bool]:
        """For each of `plan.layers`, whether its order differs from the given one."""
        return [bool((np.diff(order) < 0).any()) for order in self.orders]

    @property
    def warnings(self) -> list[str]:
        """Those of the plan, and one if the optimized order is slower on the machine."""
        warnings = list(self.plan.warnings)
        whole, machine = self.figures, self.options.machine.name
        slower_layers = sum(layer.is_slower for layer in self.layer_figures)
        remedy = "--objective time never gives a slower one."
        if whole.is_slower:
            warnings.append(
                f"The optimized path is slower on {machine}: {whole.travel_time_after_s:.4g} s of travel against "
                f"{whole.travel_time_before_s:.4g} s. {remedy}"
            )
        elif slower_layers:
            warnings.append(
                f"{slower_layers} of {len(self.solutions)} layers are slower on {machine}, though the plan as a whole "
                f"is not. {remedy}"
            )
        return warnings


def optimize(
    plan: Plan,
    options: Options = Options(),
    *,
    jobs: int | Workers | None = 1,
    progress: Callable[[int], None] | None = None,
) -> Result:
    """Search every layer. `jobs` (None for all usable cores) never changes the result.

    `progress` is called with the number of spots in each layer that is finished.
    """
    layers = plan.layers
    free = sorted((i for i, layer in enumerate(layers) if not layer.keep_reason), key=lambda i: -len(layers[i]))
    if not free:
        raise PlanError(f"{plan.name}: no layer may be reordered: {_reasons(plan)}. Use the plan as it is.")
    solutions = [LayerSolution(np.arange(len(layer), dtype=np.intc)) for layer in layers]
    tasks = (LayerTask(layers[i].xy_mm, layers[i].paintings, options) for i in free)
    effort = Effort.BEST if options.method == Method.CLASSIC else options.effort
    # The largest layer takes as long in a pool as out of it.
    shared_s = sum(len(layers[i]) for i in free[1:]) * _SECONDS_PER_SPOT[effort]
    with ExitStack() as stack:
        workers = jobs if isinstance(jobs, Workers) else stack.enter_context(Workers(jobs))
        for index, solution in zip(free, workers.run(solve_layer, tasks, workers.pays_off(shared_s)), strict=True):
            solutions[index] = solution
            if progress:
                progress(len(solution.order))
    return Result(plan, options, tuple(solutions))


def optimize_if_allowed(plan: Plan, options: Options, jobs: int | Workers | None = 1) -> list[Layer]:
    """The optimized layers, or the plan's own where none may be reordered."""
    return plan.layers if all(layer.keep_reason for layer in plan.layers) else optimize(plan, options, jobs=jobs).layers


def _reasons(plan: Plan) -> str:
    reasons = Counter(f"beam {beam.number}: {layer.keep_reason}" for beam, _, layer in plan.numbered_layers())
    reasons.update(f"beam {beam.number}: {beam.pass_reason}" for beam in plan.beams if beam.pass_reason)
    return "; ".join(reason for reason, _ in reasons.most_common(4)) or "it has no spots"


def optimize_path(xy_mm: ArrayLike, options: Options = Options()) -> Order:
    """A short order for bare points, as indices into an (n, 2) array. Equal points are visited together."""
    points = np.array(xy_mm, np.float64, order="C")
    if points.size == 0:
        return np.empty(0, np.intc)
    if points.ndim != 2 or points.shape[1] != 2:
        raise PlanError(f"The points have the shape {points.shape}. Pass an (n, 2) array of x and y in mm.")
    check_count(len(points), limits.MAX_LAYER_SPOTS, "spots in a layer")
    if bad := first_bad_spot(points, np.ones(len(points))):
        raise PlanError(f"Point {bad[0]}: {bad[1]}. Pass x and y in mm.")
    return solve_points(points, options)
