"""Estimates the transit error of the shortest paths, and lowers it by the choices that cost no length.

Those are the direction of a layer, where a loop starts, and ties between equally short paths.
"""

import numpy as np

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.objectives.base import TRANSIT_ERROR, BeamObjective, BeamTask, Refinement
from scanpath_cli.objectives.dose.anneal import FREE_CHOICES, anneal_beam
from scanpath_cli.objectives.dose.error import BeamError
from scanpath_cli.options import require
from scanpath_cli.options.declare import Group
from scanpath_cli.plan import Order
from scanpath_cli.progress import Advance, unwatched
from scanpath_cli.search.costs import LENGTH
from scanpath_cli.verdict import ESTIMATE_FACTOR, TransitEstimate


class FreeChoices(BeamObjective):
    depends_on = (Group.BEAM, Group.COMPARISON)
    reports = (TRANSIT_ERROR,)

    def check_beam(self, model: BeamModel) -> None:
        require(model.has_depth_dose, "it lacks energies, or a depth table for its ion (--depth-table).")

    def refine(self, task: BeamTask, advance: Advance = unwatched) -> Refinement:
        """Layers that the path search left as they were stay so."""
        if not task.options.makes_free_choices:
            return self.measure(task)
        layers = task.model.beam.layers
        error, before_percent = _in_task_order(task)
        reordered = [index for index, order in enumerate(task.orders) if (np.diff(order) < 0).any()]
        anneal_beam(error, reordered, FREE_CHOICES, task.options.seed, advance)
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
        return _described(task, orders, before_percent, error)

    def measure(self, task: BeamTask) -> Refinement:
        error, before_percent = _in_task_order(task)
        return _described(task, task.orders, before_percent, error)


def _in_task_order(task: BeamTask) -> tuple[BeamError, float]:
    """With the transit error of the given order."""
    error = BeamError(task.model, task.options.pin, task.options.physics.cutoff_used_percent)
    before_percent = error.estimate().max_local_difference_percent
    error.reorder(task.orders)
    return error, before_percent


def _described(task: BeamTask, orders: list[Order], before_percent: float, error: BeamError) -> Refinement:
    after_percent = error.estimate().max_local_difference_percent
    at_risk_percent = error.voxels_above_percent(task.options.physics.gamma_dose_percent / ESTIMATE_FACTOR)
    estimate = TransitEstimate(before_percent, after_percent, at_risk_percent)
    return Refinement(orders, {TRANSIT_ERROR: before_percent}, {TRANSIT_ERROR: after_percent}, estimate=estimate)
