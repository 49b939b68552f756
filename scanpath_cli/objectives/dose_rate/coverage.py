"""`--objective dose-rate`: orders a beam for its coverage, and measures what the report says of it."""

from dataclasses import replace

from scanpath_cli.delivery.beam_model import BeamModel, Setting
from scanpath_cli.delivery.dose_rate import DoseRateSummary, RateGrid, dose_rates
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.delivery.timeline import times
from scanpath_cli.objectives.base import BeamObjective, BeamTask, Refinement, Reported, Total, Values
from scanpath_cli.objectives.dose.least_error import LeastError
from scanpath_cli.objectives.dose_rate.search import order_for_dose_rate
from scanpath_cli.options import EvaluateOptions, Method, Options, require
from scanpath_cli.options.declare import Group
from scanpath_cli.plan import Order
from scanpath_cli.progress import Advance, unwatched

_LOWER_CURRENT_SHARE = 0.9

VOLUME = Reported("Volume that counts", "cm3", 1, "dose_rate_volume_{}_cm3", Total.SUM)
COVERAGE = Reported("Dose-rate coverage", "%", 1, "dose_rate_coverage_{}_percent", Total.MEAN, VOLUME)
AT_LOWER_CURRENT = Reported("At 10% less current", "%", 1, "lower_current_coverage_{}_percent", Total.MEAN, VOLUME)
DELIVERY_TIME = Reported("Delivery time", "s", 3, "delivery_time_{}_s", Total.SUM, VOLUME)


class MostCoverage(BeamObjective):
    depends_on = (Group.BEAM, Group.COMPARISON, Group.DOSE_RATE)
    reports = (*LeastError.reports, COVERAGE, AT_LOWER_CURRENT, DELIVERY_TIME)

    def path_search(self, stated: Options) -> Options:
        """It starts from strips. A zigzag is the cheapest way to the passes, but a proof needs a good path."""
        return stated if stated.certify else replace(stated, method=Method.ZIGZAG)

    def physics(self, stated: EvaluateOptions) -> EvaluateOptions:
        return replace(stated, dose_rate=True)

    def check_beam(self, model: BeamModel) -> None:
        require(
            model.has_depth_dose,
            "a dose rate needs a 3D dose, and it lacks energies or is of a rare ion. Give energies or --depth-table.",
        )

    def refine(self, task: BeamTask, advance: Advance = unwatched) -> Refinement:
        """Never below the given order's coverage."""
        task, options = _scaled_as_in_evaluate(task), task.options
        found = order_for_dose_rate(
            task.model,
            options.physics,
            voxel_mm=options.physics.voxel_mm,
            effort=options.effort,
            pin=options.pin,
            seed=options.seed,
            advance=advance,
        )
        refinement = _described(replace(task, orders=found.orders), found.given, found.optimized)
        return replace(refinement, note=found.kept_because)

    def measure(self, task: BeamTask) -> Refinement:
        task = _scaled_as_in_evaluate(task)
        given, found = (_summary(task, task.model, orders) for orders in (task.given_orders, task.orders))
        return _described(task, given, found)


def _scaled_as_in_evaluate(task: BeamTask) -> BeamTask:
    """A model that is scaled to a dose meets it only roughly until its 3D dose is known."""
    if not task.model.scaled_to_gy:
        return task
    return replace(task, model=Simulation(task.model, task.options.physics.voxel_mm).model)


def _described(task: BeamTask, given: DoseRateSummary, found: DoseRateSummary) -> Refinement:
    transit = LeastError().measure(task) if task.model.machine.beam_on_between_spots else Refinement(task.orders)
    before = transit.before | _values(task, task.given_orders, given)
    after = transit.after | _values(task, task.orders, found)
    return Refinement(task.orders, before, after, after[COVERAGE] - before[COVERAGE])


def _values(task: BeamTask, orders: list[Order], summary: DoseRateSummary) -> Values:
    lower = _summary(task, _at_lower_current(task.model), orders) if summary.volume_cm3 else summary
    return {
        VOLUME: summary.volume_cm3,
        COVERAGE: summary.coverage_percent or 0.0,
        AT_LOWER_CURRENT: lower.coverage_percent or 0.0,
        DELIVERY_TIME: times(task.model, task.layers_in(orders)).delivery_time_s,
    }


def _summary(task: BeamTask, model: BeamModel, orders: list[Order]) -> DoseRateSummary:
    physics = task.options.physics
    return dose_rates(model, task.layers_in(orders), RateGrid.of(model, physics, physics.voxel_mm), physics).summary()


def _at_lower_current(model: BeamModel) -> BeamModel:
    layers = [
        replace(layer, machine_rate_per_s=_LOWER_CURRENT_SHARE * model.rate_per_s(index))
        for index, layer in enumerate(model.layers)
    ]
    return replace(model, layers=tuple(layers), settings=(Setting(None, None, model.setting.repaint),))
