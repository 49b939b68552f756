"""Estimates the transit error of the shortest paths, and lowers it by the choices that cost no length.

Those are the direction of a layer, where a loop starts, and ties between equally short paths.
"""

import numpy as np

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.objectives import BeamTask, Refinement, TransitError
from scanpath_cli.objectives.dose.anneal import FREE_CHOICES, anneal_beam
from scanpath_cli.objectives.dose.error import BeamError
from scanpath_cli.options import Method, Objective, require
from scanpath_cli.search.costs import LENGTH


def check_beam(model: BeamModel) -> None:
    require(model.has_depth_dose, "it lacks energies, or a depth table for its ion (--depth-table).")


def refine(task: BeamTask) -> Refinement:
    """Layers that the path search left as they were stay so."""
    options, layers = task.options, task.model.beam.layers
    if options.objective != Objective.LENGTH or options.method != Method.ANNEAL:
        return measure(task)
    error, before = _in_task_order(task)
    reordered = [index for index, order in enumerate(task.orders) if (np.diff(order) < 0).any()]
    anneal_beam(error, reordered, FREE_CHOICES, options.seed)
    orders = error.orders
    # The last painting makes no jump back, so a loop that starts elsewhere can be longer in all than the given one.
    too_long = [
        index
        for index in reordered
        if LENGTH.painted(layers[index].xy_mm[orders[index]], layers[index].paintings)
        > LENGTH.painted(layers[index].xy_mm, layers[index].paintings)
    ]
    if too_long:
        for index in too_long:
            orders[index] = task.orders[index]
        error.reorder(orders)
    return Refinement(orders, before, _estimate(error))


def measure(task: BeamTask) -> Refinement:
    error, before = _in_task_order(task)
    return Refinement(task.orders, before, _estimate(error))


def _in_task_order(task: BeamTask) -> tuple[BeamError, TransitError]:
    """With the estimate for the given order."""
    error = BeamError(task.model, task.options.pin, task.options.physics.cutoff_used_percent)
    before = _estimate(error)
    error.reorder(task.orders)
    return error, before


def _estimate(error: BeamError) -> TransitError:
    return TransitError(error.estimate().max_local_difference_percent)
