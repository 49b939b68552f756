"""The second stage of an optimization: hands each beam's shortest paths to the objective for whole beams."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from scanpath_cli.errors import OptionError
from scanpath_cli.evaluation.study import Part, Study
from scanpath_cli.frozen import frozen
from scanpath_cli.objectives.base import BeamTask, Refinement
from scanpath_cli.objectives.registry import beam_objective
from scanpath_cli.options import Options
from scanpath_cli.options.declare import Group
from scanpath_cli.plan import Beam, Order, Plan
from scanpath_cli.progress import Advance, unwatched
from scanpath_cli.threads import using_threads
from scanpath_cli.workers.pool import Workers

# Roughly, and only to judge how to share out the work.
_SECONDS_PER_BEAM, _ESTIMATE_S, _ESTIMATE_S_PER_SPOT = 2.0, 0.015, 8e-6


@frozen()
class BeamPart:
    """A part as the objective sees it: with a refinement once it is served, or else with the reason why it is not."""

    part: Part
    problem: str | None = None
    refinement: Refinement | None = None

    @property
    def beam(self) -> Beam:
        return self.part.beam

    @property
    def free_spots(self) -> int:
        return sum(len(layer) for layer in self.part.layers if not layer.keep_reason)


def beam_parts(study: Study, options: Options) -> list[BeamPart]:
    """Raises OptionError if the objective needs a model, and no beam that may be reordered has one."""
    needs_model = options.objective.is_for_whole_beams
    if not (needs_model or options.machine.beam_on_between_spots):
        return []
    parts = [BeamPart(part, _problem(part, options)) for part in study.parts]
    if needs_model and (free := [part for part in parts if part.free_spots]):
        _require_one_served(study.plan, free)
    return parts


def refine_parts(
    plan: Plan,
    parts: Sequence[BeamPart],
    orders: Sequence[Order],
    options: Options,
    workers: Workers,
    advance: Advance = unwatched,
    on_spots: Callable[[int], None] | None = None,
) -> tuple[list[BeamPart], list[Order]]:
    """The parts with their refinements, and the orders of all the plan's layers."""
    needs_model = options.objective.is_for_whole_beams
    tasks = _tasks(plan, parts, orders, options)
    sizes = [sum(map(len, task.orders)) for task in tasks]
    # The largest beam takes as long in a pool as out of it.
    other_sizes = sorted(sizes)[:-1]
    if needs_model:
        is_pooled = workers.pays_off(_SECONDS_PER_BEAM * len(other_sizes))
        tasks = [replace(task, threads=workers.threads_for(len(tasks) if is_pooled else 1)) for task in tasks]
    else:
        # For shortest paths, a cluster is told positions and nothing else.
        estimates_s = sum(_ESTIMATE_S + _ESTIMATE_S_PER_SPOT * size for size in other_sizes)
        is_pooled = workers.is_local and workers.pays_off(estimates_s)
    outcomes = workers.follow(_refine, tasks, is_pooled, sizes, advance)
    # An objective for whole beams is not served by a path that is only short.
    final = dict(zip(plan.layers, map(np.sort, orders) if needs_model else orders, strict=True))
    refined = []
    for each in _with_outcomes(parts, outcomes):
        if each.refinement:
            final.update(zip(each.part.layers, each.refinement.orders, strict=True))
        if on_spots:
            on_spots(each.free_spots)
        refined.append(each)
    if needs_model:
        _require_one_served(plan, refined)
    return refined, list(final.values())


def measure_parts(
    plan: Plan, parts: Sequence[BeamPart], orders: Sequence[Order], options: Options, threads: int
) -> list[BeamPart]:
    """The parts with what is known of these orders. Nothing is searched."""
    tasks = _tasks(plan, parts, orders, options)
    if options.objective.is_for_whole_beams:
        tasks = [replace(task, threads=threads) for task in tasks]
    return list(_with_outcomes(parts, (_refine(task, is_searched=False) for task in tasks)))


def _problem(part: Part, options: Options) -> str | None:
    # The path search's free choices need only a coarse grid.
    if part.model is None or (part.problem and options.objective.is_for_whole_beams):
        return part.problem
    try:
        beam_objective(options.objective).check_beam(part.model)
    except OptionError as error:
        return str(error)
    return None


def _require_one_served(plan: Plan, parts: Sequence[BeamPart]) -> None:
    if all(part.problem for part in parts):
        raise OptionError(f"{plan.name}: beam {parts[0].beam.number}: {parts[0].problem}")


def _tasks(plan: Plan, parts: Sequence[BeamPart], orders: Sequence[Order], options: Options) -> list[BeamTask]:
    # Tasks may travel to a cluster, which is to learn no name of a plan, a beam, a room or a file.
    options = replace(options, label=None, physics=options.physics.without_files())
    order_of = dict(zip(plan.layers, orders, strict=True))
    tasks = []
    for part in (each.part for each in parts if not each.problem):
        assert part.model
        model = replace(part.model, beam=replace(part.model.beam, name="", treatment_machine=None), assumptions=())
        if Group.MOTION not in beam_objective(options.objective).depends_on:
            model = replace(model, motion=None)  # its wider grids would round differently, and so change the order
        tasks.append(BeamTask(model, [order_of[layer] for layer in part.layers], options))
    return tasks


def _with_outcomes(parts: Sequence[BeamPart], outcomes: Iterable[Refinement | str]) -> Iterator[BeamPart]:
    remaining = iter(outcomes)
    for part in parts:
        if part.problem:
            yield part
        elif isinstance(outcome := next(remaining), Refinement):
            yield replace(part, refinement=outcome)
        else:
            yield replace(part, problem=outcome)


def _refine(task: BeamTask, advance: Advance = unwatched, is_searched: bool = True) -> Refinement | str:
    """A problem comes back as text, so that the beam keeps its order with that reason and the others go on."""
    objective = beam_objective(task.options.objective)
    try:
        with using_threads(task.threads):
            return objective.refine(task, advance) if is_searched else objective.measure(task)
    except OptionError as error:
        return str(error)
