"""`--objective dose`: anneals a beam on the coarse grid, and lets the full dose model decide what is kept."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.objectives.base import MEAN_GAMMA, TRANSIT_ERROR, BeamObjective, BeamTask, Refinement, Values
from scanpath_cli.objectives.dose.anneal import SCHEDULES, Schedule, anneal_beam
from scanpath_cli.objectives.dose.error import BeamError
from scanpath_cli.options import Effort, Objective, Options, require
from scanpath_cli.options.declare import Group
from scanpath_cli.plan import Order
from scanpath_cli.progress import Advance, unwatched

# Runs with different seeds differ by about this much. A beam that gains less has been through this search before.
_SCATTER_PERCENT = 10.0
_UNEQUAL_SPEEDS = 1.4  # as a ratio
# For a second try, where the first lowered the mean but not the worst cube.
_CUBES_FIRST = (2.0, 2.0)


class _Candidate(NamedTuple):
    orders: list[Order]
    gamma_mean: float
    transit_error_percent: float

    @property
    def values(self) -> Values:
        return {TRANSIT_ERROR: self.transit_error_percent, MEAN_GAMMA: self.gamma_mean}

    def is_no_worse(self, *others: "_Candidate") -> bool:
        return all(
            self.gamma_mean <= other.gamma_mean and self.transit_error_percent <= other.transit_error_percent
            for other in others
        )

    def against(self, given: "_Candidate", note: str | None = None) -> Refinement:
        gain_percent = 100 * (1 - self.gamma_mean / given.gamma_mean) if given.gamma_mean else 0.0
        return Refinement(self.orders, given.values, self.values, gain_percent, note)


class LeastError(BeamObjective):
    depends_on = (Group.BEAM, Group.COMPARISON)
    reports = (TRANSIT_ERROR, MEAN_GAMMA)

    def path_search(self, stated: Options) -> Options:
        """Annealing undoes a path's last refinements, but does not find the rows that unequal speeds call for."""
        speeds = stated.machine.speed_x_m_per_s, stated.machine.speed_y_m_per_s
        objective = Objective.TIME if max(speeds) > _UNEQUAL_SPEEDS * min(speeds) else Objective.LENGTH
        return replace(stated, objective=objective, effort=Effort.FAST)

    def check_beam(self, model: BeamModel) -> None:
        require(
            model.machine.beam_on_between_spots,
            f"{model.machine.name} turns the beam off between spots, so there is no transit dose to lower. "
            "Use --objective time.",
        )
        require(
            model.has_depth_dose,
            "there is no 3D dose model for it, since it lacks energies or is of a rare ion. "
            "Give energies or --depth-table, or use --objective length.",
        )

    def refine(self, task: BeamTask, advance: Advance = unwatched) -> Refinement:
        """Never above the given order, in mean gamma or in the transit error."""
        if all(layer.keep_reason for layer in task.model.beam.layers):
            return self.measure(task)
        simulation = Simulation(task.model, task.options.physics.voxel_mm)
        schedule = SCHEDULES[task.options.effort]
        choices = [task.given_orders, task.orders, _annealed(task, schedule, advance)]
        given, shortest, annealed = _compared(simulation, task, choices)
        if not given.gamma_mean:
            return given.against(given, "it has no transit dose to lower. --objective time shortens its delivery")
        is_settled = given.is_no_worse(shortest) and annealed.against(given).gain_percent < _SCATTER_PERCENT
        if is_settled and task.options.min_gain_percent:
            reason = f"no order was found that lowers its mean gamma by {_SCATTER_PERCENT:g}% or more"
            return given.against(given, reason)
        if annealed.is_no_worse(given, shortest):
            return annealed.against(given)

        (second,) = _compared(simulation, task, [_annealed(task, replace(schedule, cube_share=_CUBES_FIRST), advance)])
        for candidate in (second, shortest):
            if candidate.is_no_worse(given, shortest):
                return candidate.against(given)
        if allowed := [candidate for candidate in (annealed, second) if candidate.is_no_worse(given)]:
            return min(allowed, key=lambda candidate: candidate.gamma_mean).against(given)
        return given.against(given, "no order was found that lowers both its mean gamma and its transit error")

    def measure(self, task: BeamTask) -> Refinement:
        simulation = Simulation(task.model, task.options.physics.voxel_mm)
        given, found = _compared(simulation, task, [task.given_orders, task.orders])
        return found.against(given)


def _annealed(task: BeamTask, schedule: Schedule, advance: Advance) -> list[Order]:
    options = task.options
    error = BeamError(task.model, options.pin, options.physics.cutoff_used_percent)
    error.reorder(task.orders)
    free = [index for index, layer in enumerate(task.model.beam.layers) if not layer.keep_reason]
    anneal_beam(error, free, schedule, options.seed, advance)
    return error.orders


def _compared(simulation: Simulation, task: BeamTask, choices: Sequence[list[Order]]) -> list[_Candidate]:
    comparisons = simulation.compare_orders([task.layers_in(orders) for orders in choices], task.options.physics)
    return [
        _Candidate(orders, comparison.gamma_mean, comparison.max_local_difference_percent)
        for orders, comparison in zip(choices, comparisons, strict=True)
    ]
