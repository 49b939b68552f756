"""The second stage of an optimization: hands each beam's shortest paths to the objective for whole beams."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from scanpath_cli.errors import OptionError
from scanpath_cli.objectives import BeamTask, Refinement, beam_objective
from scanpath_cli.options import Options
from scanpath_cli.plan import Beam, Order, Plan
from scanpath_cli.workers.pool import Workers

if TYPE_CHECKING:
    from scanpath_cli.delivery.beam_model import BeamModel


@dataclass(frozen=True)
class BeamPart:
    """A beam, or those of its layers that come from one direction. It has a model, or else a problem."""

    beam: Beam
    layer_indices: list[int]  # into `Plan.layers`
    model: "BeamModel | None" = None
    problem: str | None = None
    refinement: Refinement | None = None


def beam_parts(plan: Plan, options: Options) -> list[BeamPart]:
    """Raises OptionError if the objective needs a model, and no beam that may be reordered has one."""
    needs_model = options.objective.is_for_whole_beams
    if not (needs_model or options.machine.beam_on_between_spots):
        return []
    parts = list(_modelled(plan, options))
    layers = plan.layers
    free = [part for part in parts if not all(layers[index].keep_reason for index in part.layer_indices)]
    if needs_model and free:
        _require_one_served(plan, free)
    return parts


def refine_parts(
    plan: Plan,
    parts: Sequence[BeamPart],
    orders: Sequence[Order],
    options: Options,
    workers: Workers,
    progress: Callable[[int], None] | None = None,
) -> tuple[list[BeamPart], list[Order]]:
    """The parts with their refinements, and the orders of all the plan's layers."""
    needs_model = options.objective.is_for_whole_beams
    tasks = _tasks(parts, orders, options)
    if needs_model:
        # The largest beam takes as long in a pool as out of it; any other one is worth a second or so.
        outcomes = workers.run(_refine, tasks, workers.pays_off(2.0 * (len(tasks) - 1)))
    else:
        outcomes = map(_refine, tasks)
    # An objective for whole beams is not served by a path that is only short.
    final = [np.sort(order) for order in orders] if needs_model else list(orders)
    refined, layers = [], plan.layers
    for part in _with_outcomes(parts, outcomes):
        if part.refinement:
            for index, order in zip(part.layer_indices, part.refinement.orders, strict=True):
                final[index] = order
        if progress:
            progress(sum(len(layers[index]) for index in part.layer_indices if not layers[index].keep_reason))
        refined.append(part)
    if needs_model:
        _require_one_served(plan, refined)
    return refined, final


def measure_parts(parts: Sequence[BeamPart], orders: Sequence[Order], options: Options) -> list[BeamPart]:
    """The parts with what is known of these orders. Nothing is searched."""
    return list(_with_outcomes(parts, map(_measure, _tasks(parts, orders, options))))


def _modelled(plan: Plan, options: Options) -> Iterator[BeamPart]:
    # Here, so that a run on a machine with no transit dose never loads the physics.
    from scanpath_cli.delivery.modelling import beam_models
    from scanpath_cli.delivery.tables import Tables

    objective = beam_objective(options.objective)
    tables = None
    first = 0
    for beam in plan.beams:
        if not beam.layers:
            continue
        try:
            tables = tables or Tables.read(options.physics)
            models = beam_models(beam, options.physics, options.machine, tables)
            for model in models:
                objective.check_beam(model)
        except OptionError as error:
            yield BeamPart(beam, list(range(first, first + len(beam.layers))), problem=str(error))
        else:
            for model in models:
                yield BeamPart(beam, [first + index for index in model.layer_indices], model)
        first += len(beam.layers)


def _require_one_served(plan: Plan, parts: Sequence[BeamPart]) -> None:
    if all(part.problem for part in parts):
        raise OptionError(f"{plan.name}: beam {parts[0].beam.number}: {parts[0].problem}")


def _tasks(parts: Sequence[BeamPart], orders: Sequence[Order], options: Options) -> list[BeamTask]:
    # Tasks may travel to a cluster, which is to learn no name of a plan, a beam, a room or a file.
    options = replace(options, label=None, physics=replace(options.physics, depth_table=None, calibration=None))
    tasks = []
    for part in parts:
        if part.model:
            beam = replace(part.model.beam, name="", treatment_machine=None)
            model = replace(part.model, beam=beam, assumptions=())
            tasks.append(BeamTask(model, [orders[index] for index in part.layer_indices], options))
    return tasks


def _with_outcomes(parts: Sequence[BeamPart], outcomes: Iterable[Refinement | str]) -> Iterator[BeamPart]:
    remaining = iter(outcomes)
    for part in parts:
        if part.model is None:
            yield part
        elif isinstance(outcome := next(remaining), Refinement):
            yield replace(part, refinement=outcome)
        else:
            yield replace(part, problem=outcome)


def _refine(task: BeamTask) -> Refinement | str:
    """A problem comes back as text, so that one beam does not stop the others."""
    try:
        return beam_objective(task.options.objective).refine(task)
    except OptionError as error:
        return str(error)


def _measure(task: BeamTask) -> Refinement | str:
    try:
        return beam_objective(task.options.objective).measure(task)
    except OptionError as error:
        return str(error)
