"""`--objective dose`: anneals a beam on the coarse grid, and lets the full dose model decide what is kept."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.compare import compare
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.objectives import BeamTask, Refinement, TransitError
from scanpath_cli.objectives.dose.anneal import SCHEDULES, Schedule, anneal_beam
from scanpath_cli.objectives.dose.error import BeamError
from scanpath_cli.options import require
from scanpath_cli.plan import Order

# Runs with different seeds differ by about this much. A beam that gains less has been through this search before.
_SCATTER_PERCENT = 10.0
# For a second try, where the first lowered the mean but not the worst cube.
_CUBES_FIRST = (2.0, 2.0)


class _Candidate(NamedTuple):
    orders: list[Order]
    gamma_mean: float
    max_local_difference_percent: float

    @property
    def error(self) -> TransitError:
        return TransitError(self.max_local_difference_percent, self.gamma_mean)

    def is_no_worse(self, *others: "_Candidate") -> bool:
        return all(
            self.gamma_mean <= other.gamma_mean
            and self.max_local_difference_percent <= other.max_local_difference_percent
            for other in others
        )

    def gain_percent(self, given: "_Candidate") -> float:
        return 100 * (1 - self.gamma_mean / given.gamma_mean) if given.gamma_mean else 0.0


def check_beam(model: BeamModel) -> None:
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


def refine(task: BeamTask) -> Refinement:
    """Never above the given order or the shortest path, in mean gamma or in the 1 cm difference."""
    if all(layer.keep_reason for layer in task.model.beam.layers):
        return measure(task)
    # First, so that a grid too large is refused before any search.
    simulation = Simulation(task.model, task.options.physics.voxel_mm)
    schedule = SCHEDULES[task.options.effort]
    given, shortest, annealed = _judged(simulation, task, [task.given_orders, task.orders, _annealed(task, schedule)])
    if not given.gamma_mean:
        return _as_given(given, "it has no transit dose to lower. --objective time shortens its delivery")
    is_settled = given.is_no_worse(shortest) and annealed.gain_percent(given) < _SCATTER_PERCENT
    if is_settled and task.options.min_gain_percent:
        return _as_given(given, f"no order was found that lowers its mean gamma by {_SCATTER_PERCENT:g}% or more")
    if not annealed.is_no_worse(given, shortest):
        (annealed,) = _judged(simulation, task, [_annealed(task, replace(schedule, cube_share=_CUBES_FIRST))])
    for candidate in (annealed, shortest):
        if candidate.is_no_worse(given, shortest):
            return Refinement(candidate.orders, given.error, candidate.error, candidate.gain_percent(given))
    return _as_given(given, "no order was found that lowers both its mean gamma and its 1 cm difference")


def measure(task: BeamTask) -> Refinement:
    simulation = Simulation(task.model, task.options.physics.voxel_mm)
    given, found = _judged(simulation, task, [task.given_orders, task.orders])
    return Refinement(task.orders, given.error, found.error, found.gain_percent(given))


def _as_given(given: _Candidate, reason: str) -> Refinement:
    return Refinement(given.orders, given.error, given.error, note=reason)


def _annealed(task: BeamTask, schedule: Schedule) -> list[Order]:
    options = task.options
    error = BeamError(task.model, options.pin, options.physics.cutoff_used_percent)
    error.reorder(task.orders)
    free = [index for index, layer in enumerate(task.model.beam.layers) if not layer.keep_reason]
    anneal_beam(error, free, schedule, options.seed)
    return error.orders


def _judged(simulation: Simulation, task: BeamTask, choices: Sequence[list[Order]]) -> list[_Candidate]:
    layers = task.model.beam.layers
    deliveries = [
        simulation.deliver([layer.reordered(order) for layer, order in zip(layers, orders, strict=True)])
        for orders in choices
    ]
    assert simulation.reference_gy is not None
    candidates = []
    for orders, dose_gy in zip(choices, simulation.delivered_doses_gy(deliveries), strict=True):
        comparison = compare(simulation.reference_gy, dose_gy, task.options.physics)
        candidates.append(_Candidate(orders, comparison.gamma_mean, comparison.max_local_difference_percent))
    return candidates
