"""`--objective dose-rate`: orders a beam for its coverage, and measures what the report says of it."""

from collections.abc import Sequence
from dataclasses import replace

from scanpath_cli.delivery.beam_model import BeamModel, Setting
from scanpath_cli.delivery.dose_rate import DoseRateSummary, RateGrid, dose_rates
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.delivery.timeline import times
from scanpath_cli.objectives import BeamTask, Coverage, Refinement
from scanpath_cli.objectives.dose import least_error
from scanpath_cli.objectives.dose_rate.search import order_for_dose_rate
from scanpath_cli.options import require
from scanpath_cli.plan import Order

_LOWER_CURRENT_SHARE = 0.9


def check_beam(model: BeamModel) -> None:
    require(
        model.has_depth_dose,
        "a dose rate needs a 3D dose, and it lacks energies or is of a rare ion. Give energies or --depth-table.",
    )


def refine(task: BeamTask) -> Refinement:
    """Never below the given order's coverage. It starts from strips, so the shortest paths play no part."""
    task, options = _scaled_as_in_evaluate(task), task.options
    found = order_for_dose_rate(
        task.model,
        options.physics,
        voxel_mm=options.physics.voxel_mm,
        effort=options.effort,
        pin=options.pin,
        seed=options.seed,
    )
    return replace(
        _described(replace(task, orders=found.orders), found.given, found.optimized), note=found.kept_because
    )


def measure(task: BeamTask) -> Refinement:
    task = _scaled_as_in_evaluate(task)
    given, found = (_summary(task, task.model, orders) for orders in (task.given_orders, task.orders))
    return _described(task, given, found)


def _scaled_as_in_evaluate(task: BeamTask) -> BeamTask:
    """A model that is scaled to a dose meets it only roughly until its 3D dose is known."""
    if not task.model.scaled_to_gy:
        return task
    return replace(task, model=Simulation(task.model, task.options.physics.voxel_mm).model)


def _described(task: BeamTask, given: DoseRateSummary, found: DoseRateSummary) -> Refinement:
    refinement = Refinement(task.orders)
    if task.model.machine.beam_on_between_spots:
        refinement = least_error.measure(task)
    before, after = _coverage(task, task.given_orders, given), _coverage(task, task.orders, found)
    gain = after.percent - before.percent
    return replace(refinement, gain_percent=gain, coverage_before=before, coverage_after=after)


def _coverage(task: BeamTask, orders: Sequence[Order], summary: DoseRateSummary) -> Coverage:
    model = task.model
    lower = _summary(task, _at_lower_current(model), orders) if summary.volume_cm3 else summary
    layers = [layer.reordered(order) for layer, order in zip(model.beam.layers, orders, strict=True)]
    delivery_s = times(model, layers).delivery_time_s
    return Coverage(summary.volume_cm3, summary.coverage_percent or 0.0, lower.coverage_percent or 0.0, delivery_s)


def _summary(task: BeamTask, model: BeamModel, orders: Sequence[Order]) -> DoseRateSummary:
    physics = task.options.physics
    layers = [layer.reordered(order) for layer, order in zip(model.beam.layers, orders, strict=True)]
    return dose_rates(model, layers, RateGrid.of(model, physics, physics.voxel_mm), physics).summary()


def _at_lower_current(model: BeamModel) -> BeamModel:
    layers = [
        replace(layer, machine_rate_per_s=_LOWER_CURRENT_SHARE * model.rate_per_s(index))
        for index, layer in enumerate(model.layers)
    ]
    return replace(model, layers=tuple(layers), settings=(Setting(None, None, model.setting.repaint),))
