"""Finds a new order for every layer of a plan that may have one."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from scanpath_cli import limits
from scanpath_cli.errors import OptionError, PlanError
from scanpath_cli.formats.checks import check_count, first_bad_spot
from scanpath_cli.formats.dicom import check_label
from scanpath_cli.machine import MachineChoice, MachineRule
from scanpath_cli.optimization.result import Result
from scanpath_cli.optimization.survey import count_passes
from scanpath_cli.options import Effort, EvaluateOptions, Method, Options
from scanpath_cli.plan import Layer, Order, Plan
from scanpath_cli.search.layer import LayerSolution, LayerTask, solve_layer, solve_points
from scanpath_cli.workers.pool import Workers

# Roughly, and only to judge whether a pool is worth starting.
_SECONDS_PER_SPOT = {Effort.FAST: 2.5e-5, Effort.NORMAL: 6e-5, Effort.BEST: 4e-4}
_MOST_REASONS_SHOWN = 4

Jobs = int | Workers | None


def optimize(
    plan: Plan,
    options: Options = Options(),
    *,
    jobs: Jobs = 1,
    progress: Callable[[int], None] | None = None,
    machines: MachineRule | None = None,
) -> Result:
    """Find a short order for each layer that may be reordered. Nothing is written.

    Parameters:
        plan: What `read_plan` returned.
        options: How to search. If the plan as a whole would gain less than `min_gain_percent`, it keeps its order.
        jobs: The number of processes, or None for all usable cores. It never changes the result.
        progress: Called with the number of spots of each layer that is finished.
        machines: Picks the machine by the plan's TreatmentMachineName, in place of that of `options`.

    Raises:
        PlanError: No layer may be reordered, or the plan cannot take the label.
        OptionError: `jobs` is below 1, or the plan's beams need different machines.

    Example:
        result = optimize(read_plan("plan.dcm"), Options(objective="time", machine="hitachi"))
        print(result.figures.travel_time_after_s)
    """
    if all(layer.keep_reason for layer in plan.layers):
        raise PlanError(f"{plan.name}: no layer may be reordered: {_reasons(plan)}. Use the plan as it is.")
    if options.label:
        check_label(plan, options.label)
    choice = machine_for(plan, machines or MachineRule(options.machine))
    options = replace(options, machine=choice.machine)
    solutions = _solve(plan.layers, options, jobs, progress)
    return _if_worth_a_new_plan(Result(plan, options, tuple(solutions), machine_choice=choice))


def machine_for(plan: Plan, machines: MachineRule) -> MachineChoice:
    try:
        return machines.choose(beam.treatment_machine for beam in plan.beams if beam.layers)
    except OptionError as error:
        raise OptionError(f"{plan.name}: {error}") from None


def optimize_if_allowed(
    plan: Plan, options: Options, jobs: Jobs = 1, machines: MachineRule | None = None
) -> list[Layer]:
    """The optimized layers, or the plan's own where none may be reordered."""
    if all(layer.keep_reason for layer in plan.layers):
        return plan.layers
    return optimize(plan, options, jobs=jobs, machines=machines).layers


def result_of(
    plan: Plan, reordered: Plan, options: Options, jobs: Jobs = 1, machines: MachineRule | None = None
) -> Result:
    """The result that led to `reordered`, which must have been verified against `plan`. Nothing is searched."""
    choice = machine_for(plan, machines or MachineRule(options.machine))
    options = replace(options, machine=choice.machine)
    # Only the passes and bounds are wanted, and those hold whatever the method. This is the cheapest one.
    solutions = _solve(reordered.layers, replace(options, method=Method.ZIGZAG), jobs)
    orders = map(_order_between, plan.layers, reordered.layers)
    found = (replace(solution, order=order) for solution, order in zip(solutions, orders, strict=True))
    return Result(plan, options, tuple(found), machine_choice=choice)


def optimize_path(xy_mm: ArrayLike, options: Options = Options()) -> Order:
    """Find a short order for bare points. Equal points are visited together.

    Parameters:
        xy_mm: An (n, 2) array, or a list of n pairs, of x and y in mm.
        options: How to search. `min_gain_percent` is for plans, and does not apply.

    Returns:
        The indices of the points, in their new order.

    Raises:
        PlanError: The points are no pairs of finite numbers, or are past a limit.

    Example:
        optimize_path([[0, 0], [10, 0], [5, 0]]).tolist() == [0, 2, 1]
    """
    remedy = "Pass an (n, 2) array of x and y in mm."
    try:
        points = np.array(xy_mm, np.float64, order="C")
    except (TypeError, ValueError):
        raise PlanError(f"The points are not pairs of numbers. {remedy}") from None
    if points.size == 0:
        return np.empty(0, np.intc)
    if points.ndim != 2 or points.shape[1] != 2:
        raise PlanError(f"The points have the shape {points.shape}. {remedy}")
    check_count(len(points), limits.MAX_LAYER_SPOTS, "spots in a layer")
    if bad := first_bad_spot(points, np.ones(len(points))):
        raise PlanError(f"Point {bad[0]}: {bad[1]}. {remedy}")
    return solve_points(points, options)


def _solve(
    layers: Sequence[Layer], options: Options, jobs: Jobs, progress: Callable[[int], None] | None = None
) -> list[LayerSolution]:
    solutions = {
        index: LayerSolution(_given_order(layer), count_passes(layer))
        for index, layer in enumerate(layers)
        if layer.keep_reason
    }
    free = [index for index in range(len(layers)) if index not in solutions]
    free.sort(key=lambda index: -len(layers[index]))
    # Tasks may travel to a cluster, which is to learn no label and no file name.
    search = replace(options, label=None, physics=EvaluateOptions())
    tasks = (LayerTask(layers[index].xy_mm, layers[index].paintings, search) for index in free)
    effort = Effort.BEST if options.method == Method.CLASSIC else options.effort
    # The largest layer takes as long in a pool as out of it.
    shared_s = sum(len(layers[index]) for index in free[1:]) * _SECONDS_PER_SPOT[effort]
    with ExitStack() as stack:
        workers = jobs if isinstance(jobs, Workers) else stack.enter_context(Workers(jobs))
        for index, solution in zip(free, workers.run(solve_layer, tasks, workers.pays_off(shared_s)), strict=True):
            solutions[index] = solution
            if progress:
                progress(len(solution.order))
    return [solutions[index] for index in range(len(layers))]


def _if_worth_a_new_plan(result: Result) -> Result:
    """A new plan costs a new QA, so below the least gain every layer gets its given order back."""
    gain_percent = result.figures.gain_percent
    if gain_percent >= result.options.min_gain_percent or not any(result.changed):
        return result
    pairs = zip(result.solutions, result.plan.layers, strict=True)
    given = tuple(replace(solution, order=_given_order(layer)) for solution, layer in pairs)
    return replace(result, solutions=given, forgone_gain_percent=gain_percent)


def _given_order(layer: Layer) -> Order:
    return np.arange(len(layer), dtype=np.intc)


def _order_between(given: Layer, reordered: Layer) -> Order:
    """Spots at one position never overtake each other, so two stable sorts pair them up."""
    order = np.empty(len(given), np.intc)
    order[np.lexsort(reordered.xy_mm.T)] = np.lexsort(given.xy_mm.T)
    return order


def _reasons(plan: Plan) -> str:
    reasons = Counter(f"beam {beam.number}: {layer.keep_reason}" for beam, _, layer in plan.numbered_layers())
    reasons.update(f"beam {beam.number}: {beam.pass_reason}" for beam in plan.beams if beam.pass_reason)
    return "; ".join(reason for reason, _ in reasons.most_common(_MOST_REASONS_SHOWN)) or "it has no spots"
