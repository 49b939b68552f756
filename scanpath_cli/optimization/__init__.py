"""Finds a new order for every layer of a plan that may have one."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from scanpath_cli import limits
from scanpath_cli.errors import OptionError, PlanError
from scanpath_cli.evaluation.study import Study
from scanpath_cli.formats.checks import check_count, first_bad_spot
from scanpath_cli.formats.dicom import check_label
from scanpath_cli.machine import MachineChoice, MachineRule
from scanpath_cli.objectives.registry import beam_objective
from scanpath_cli.optimization.beams import BeamPart, beam_parts, measure_parts, refine_parts
from scanpath_cli.optimization.result import Result
from scanpath_cli.options import Effort, EvaluateOptions, Method, Objective, Options, require
from scanpath_cli.plan import Beam, Layer, Order, Plan
from scanpath_cli.progress import SILENT, Advance, Progress, unwatched
from scanpath_cli.search.layer import LayerSolution, LayerTask, solve_layer, solve_points
from scanpath_cli.survey import count_passes
from scanpath_cli.workers.pool import Workers

_SECONDS_PER_SPOT = {Effort.FAST: 1.2e-5, Effort.NORMAL: 3e-5, Effort.BEST: 2e-4}
_SECONDS_PER_CLASSIC_MOVE = 4e-8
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
        jobs: The number of processes, or None for all usable cores. It never changes the result.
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
    return optimized(_study(plan, options, machines), options, jobs, stages, progress)


def optimized(
    study: Study, options: Options, jobs: Jobs, stages: Progress, on_spots: Callable[[int], None] | None = None
) -> Result:
    """`optimize`, for a plan that has been modelled."""
    plan, asked, options = study.plan, options, settled(options, study)
    # Before any search, so that an objective that cannot serve this plan says so at once.
    parts = beam_parts(study, options)
    is_for_beams = options.objective.is_for_whole_beams
    with _workers(jobs) as workers:
        advance = stages.stage("Searching paths")
        solutions = _solve(plan.layers, options, workers, advance, None if is_for_beams else on_spots)
        result = Result(plan, options, solutions, machine_choice=study.machine_choice, modelled=study, asked=asked)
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
    search = replace(options, objective=options.objective.of_paths, method=Method.ZIGZAG)
    with _workers(jobs) as workers:
        solutions = _for_objective(_solve(reordered.layers, search, workers), options)
    result = Result(plan, options, solutions, machine_choice=study.machine_choice, modelled=study, asked=asked)
    return _measured(result, list(map(_order_between, plan.layers, reordered.layers)), beam_parts(study, options))


def optimize_path(xy_mm: ArrayLike, options: Options = Options()) -> Order:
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


def _workers(jobs: Jobs) -> AbstractContextManager[Workers]:
    return nullcontext(jobs) if isinstance(jobs, Workers) else Workers(jobs)


def _solve(
    layers: Sequence[Layer],
    options: Options,
    workers: Workers,
    advance: Advance = unwatched,
    on_spots: Callable[[int], None] | None = None,
) -> tuple[LayerSolution, ...]:
    solutions = {
        index: LayerSolution(_given_order(layer), count_passes(layer))
        for index, layer in enumerate(layers)
        if layer.keep_reason
    }
    free = [index for index in range(len(layers)) if index not in solutions]
    free.sort(key=lambda index: -len(layers[index]))
    # Tasks may travel to a cluster, which is to learn no label and no file name.
    search = replace(options, objective=options.objective.of_paths, label=None, physics=EvaluateOptions())
    if not (beam_objective(options.objective).starts_from_paths or options.certify):
        search = replace(search, method=Method.ZIGZAG)  # the cheapest way to the passes
    # The largest layer takes as long in a pool as out of it.
    shared_s = sum(len(layers[index]) for index in free[1:]) * _seconds_per_spot(options)
    is_pooled = workers.pays_off(shared_s)
    # Without a pool, the cores are free for a large layer's own threads.
    threads = 1 if is_pooled else workers.jobs
    tasks = (LayerTask(layers[index].xy_mm, layers[index].paintings, search, threads) for index in free)
    done, spots = 0, sum(len(layers[index]) for index in free)
    for index, solution in zip(free, workers.run(solve_layer, tasks, is_pooled), strict=True):
        solutions[index] = solution
        done += len(solution.order)
        advance(done / spots)
        if on_spots:
            on_spots(len(solution.order))
    return _for_objective([solutions[index] for index in range(len(layers))], options)


def _seconds_per_spot(options: Options) -> float:
    """Roughly, and only to judge whether a pool is worth starting."""
    if options.method is Method.CLASSIC:
        return _SECONDS_PER_CLASSIC_MOVE * options.classic.moves_per_spot * options.classic.max_steps
    return _SECONDS_PER_SPOT[options.effort]


def _for_objective(solutions: Sequence[LayerSolution], options: Options) -> tuple[LayerSolution, ...]:
    """A bound on the length is none on an objective for whole beams."""
    if options.objective.is_for_whole_beams:
        return tuple(replace(solution, objective_bound_mm=None) for solution in solutions)
    return tuple(solutions)


def _study(plan: Plan, options: Options, machines: MachineRule | None) -> Study:
    choice = machine_for(plan, machines or MachineRule.of(options.machine))
    return Study.of(plan, beam_objective(options.on(choice.machine).objective).physics(options.physics), choice)


def _measured(result: Result, orders: Sequence[Order], parts: Sequence[BeamPart]) -> Result:
    return replace(result.with_orders(orders), parts=tuple(measure_parts(result.plan, parts, orders, result.options)))


def _as_given(result: Result, parts: Sequence[BeamPart]) -> Result:
    return _measured(result, [_given_order(layer) for layer in result.plan.layers], parts)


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
