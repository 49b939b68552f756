"""Finds a new order for every layer of a plan that may have one."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from scanpath_cli import limits
from scanpath_cli.errors import OptionError, PlanError
from scanpath_cli.evaluation.study import Study
from scanpath_cli.formats.checks import check_count, first_bad_spot
from scanpath_cli.formats.dicom import check_label
from scanpath_cli.machine import MachineChoice, MachineRule
from scanpath_cli.objectives.registry import beam_objective
from scanpath_cli.optimization.beams import BeamPart, beam_parts, measure_parts, refine_parts
from scanpath_cli.optimization.paths import PathSearch, given_order, searching
from scanpath_cli.optimization.result import Result
from scanpath_cli.options import Method, Objective, Options, require
from scanpath_cli.plan import Beam, Layer, Order, Plan
from scanpath_cli.progress import SILENT, Progress
from scanpath_cli.search.layer import LayerSolution, solve_points
from scanpath_cli.workers.pool import Workers

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_MOST_REASONS_SHOWN = 4

Jobs = int | Workers | None


def optimize(
    plan: Plan,
    options: Options = Options(),
    *,
    jobs: Jobs = 1,
    progress: Callable[[int], None] | None = None,
    machines: MachineRule | None = None,
    stages: Progress = SILENT,
) -> Result:
    """Find the best order for each layer that may be reordered. Nothing is written.

    Parameters:
        plan: What `read_plan` returned.
        options: How to search. If the plan as a whole would gain less than `min_gain_percent`, it keeps its order,
            and so it does with `only_better` unless its verdict is better.
        jobs: The number of cores to use, or None for all. It never changes the result.
        progress: Called with the number of spots of each layer that is finished, or of each beam for an
            objective of whole beams.
        machines: Picks the machine by the plan's TreatmentMachineName, in place of that of `options`.
        stages: Is told of each stage of the work, and how far it is.

    Raises:
        PlanError: No layer may be reordered, or the plan cannot take the label.
        OptionError: `jobs` is below 1, the plan's beams need different machines, the objective can serve none, or a
            table is missing, broken or does not cover the plan.

    Example:
        result = optimize(read_plan("plan.dcm"), Options(objective="time", machine="hitachi"))
        print(result.figures.travel_time_after_s)
    """
    if all(layer.keep_reason for layer in plan.layers):
        raise PlanError(f"{plan.name}: no layer may be reordered: {_reasons(plan)}. Use the plan as it is.")
    if options.label:
        check_label(plan, options.label)
    with workers_for(jobs) as workers:
        if options.objective is Objective.AUTO:  # only the model says what to search for
            return optimized(_study(plan, options, machines), options, workers, stages, progress)
        machine = machine_for(plan, machines or MachineRule.of(options.machine)).machine
        with searching(plan.layers, options.on(machine), workers) as search:
            # A pool is already at work while the plan is modelled.
            return _finished(_study(plan, options, machines), options, search, workers, stages, progress)


def optimized(
    study: Study, options: Options, workers: Workers, stages: Progress, on_spots: Callable[[int], None] | None = None
) -> Result:
    """`optimize`, for a plan that has been modelled."""
    with searching(study.plan.layers, settled(options, study), workers) as search:
        return _finished(study, options, search, workers, stages, on_spots)


def _finished(
    study: Study,
    asked: Options,
    search: PathSearch,
    workers: Workers,
    stages: Progress,
    on_spots: Callable[[int], None] | None,
) -> Result:
    plan, options = study.plan, settled(asked, study)
    # Before the search is waited for, so that an objective that cannot serve this plan says so at once.
    parts = beam_parts(study, options)
    is_for_beams = options.objective.is_for_whole_beams
    advance = stages.stage("Searching paths")
    solutions = search.solutions(advance, None if is_for_beams else on_spots)
    result = _result_of_paths(study, asked, options, solutions, workers)
    advance = stages.stage(f"Ordering by {options.objective}" if is_for_beams else "Estimating the dose")
    refined, orders = refine_parts(
        plan, parts, result.orders, options, workers, advance, on_spots if is_for_beams else None
    )
    found = replace(result.with_orders(orders), parts=tuple(refined))
    # A new plan costs a new QA. The free choices leave the length as it is, so the paths alone decide there.
    gain_percent = (found if is_for_beams else result).gain_percent
    if any(found.changed) and gain_percent < options.min_gain_percent:
        return replace(_as_given(found, parts), forgone_gain_percent=gain_percent)
    if any(found.changed) and options.only_better:
        found = found.judged(stages=stages)
        if not found.verdict.is_surely_better:
            return replace(_as_given(found, parts), forgone_verdict=found.verdict)
    return found


def settled(options: Options, study: Study) -> Options:
    """With the plan's machine and, for `auto`, the objective that suits it."""
    machine = study.machine_choice.machine
    if options.objective is not Objective.AUTO:
        return replace(options, machine=machine)
    return replace(options, machine=machine, objective=options.fitting(machine, study.has_dose)[0])


def machine_for(plan: Plan, machines: MachineRule, beams: Sequence[Beam] = ()) -> MachineChoice:
    """By default, that of all its scanned beams."""
    try:
        return machines.choose(beam.treatment_machine for beam in beams or plan.beams if beam.layers)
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
    study = _study(plan, options, machines)
    asked, options = options, settled(options, study)
    # Only the passes and bounds are wanted, and those hold whatever the method. This is the cheapest one.
    cheapest = replace(options, objective=options.objective.of_paths, method=Method.ZIGZAG)
    with workers_for(jobs) as workers, searching(reordered.layers, cheapest, workers) as search:
        result = _result_of_paths(study, asked, options, search.solutions(), workers)
    return _measured(result, list(map(_order_between, plan.layers, reordered.layers)), beam_parts(study, options))


def optimize_path(xy_mm: "ArrayLike", options: Options = Options()) -> Order:
    """Find a short order for bare points. Equal points are visited together.

    Parameters:
        xy_mm: An (n, 2) array, or a list of n pairs, of x and y in mm.
        options: How to search. `min_gain_percent` is for plans, and does not apply.

    Returns:
        The indices of the points, in their new order.

    Raises:
        PlanError: The points are no pairs of finite numbers, or are past a limit.
        OptionError: The objective needs a whole plan.

    Example:
        optimize_path([[0, 0], [10, 0], [5, 0]]).tolist() == [0, 2, 1]
    """
    require(
        not options.objective.is_for_whole_beams,
        f"The objective {options.objective} needs weights and energies. Pass a plan to optimize instead.",
    )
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


def workers_for(jobs: Jobs) -> AbstractContextManager[Workers]:
    """The caller's own stay open after the block."""
    return nullcontext(jobs) if isinstance(jobs, Workers) else Workers(jobs)


def _result_of_paths(
    study: Study, asked: Options, options: Options, solutions: Sequence[LayerSolution], workers: Workers
) -> Result:
    if options.objective.is_for_whole_beams:  # a bound on the length is none on such an objective
        solutions = [replace(solution, objective_bound_mm=None) for solution in solutions]
    return Result(
        study.plan,
        options,
        tuple(solutions),
        machine_choice=study.machine_choice,
        asked=asked,
        modelled=study,
        threads=workers.threads_for(1),
    )


def _study(plan: Plan, options: Options, machines: MachineRule | None) -> Study:
    choice = machine_for(plan, machines or MachineRule.of(options.machine))
    return Study.of(plan, beam_objective(options.on(choice.machine).objective).physics(options.physics), choice)


def _measured(result: Result, orders: Sequence[Order], parts: Sequence[BeamPart]) -> Result:
    measured = measure_parts(result.plan, parts, orders, result.options, result.threads)
    return replace(result.with_orders(orders), parts=tuple(measured))


def _as_given(result: Result, parts: Sequence[BeamPart]) -> Result:
    return _measured(result, [given_order(layer) for layer in result.plan.layers], parts)


def _order_between(given: Layer, reordered: Layer) -> Order:
    """Spots at one position never overtake each other, so two stable sorts pair them up."""
    order = np.empty(len(given), np.intc)
    order[np.lexsort(reordered.xy_mm.T)] = np.lexsort(given.xy_mm.T)
    return order


def _reasons(plan: Plan) -> str:
    reasons = Counter(f"beam {beam.number}: {layer.keep_reason}" for beam, _, layer in plan.numbered_layers())
    reasons.update(f"beam {beam.number}: {beam.pass_reason}" for beam in plan.beams if beam.pass_reason)
    return "; ".join(reason for reason, _ in reasons.most_common(_MOST_REASONS_SHOWN)) or "it has no spots"
