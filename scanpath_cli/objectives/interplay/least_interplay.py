"""`--objective interplay`: orders a beam against breathing, and lets the full model decide what is kept."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.breathing import IRREGULAR_PERIODS_S, irregular_traces
from scanpath_cli.delivery.compare import max_local_difference_percent
from scanpath_cli.delivery.interplay import Interplay, interplay
from scanpath_cli.delivery.motion import Motion
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.delivery.timeline import times
from scanpath_cli.objectives.base import TRANSIT_ERROR, BeamObjective, BeamTask, Refinement, Reported, Total, Values
from scanpath_cli.objectives.dose.error import BeamError
from scanpath_cli.objectives.interplay.field import Field
from scanpath_cli.objectives.interplay.modes import Modes
from scanpath_cli.objectives.interplay.search import COOLINGS, Limits, search_orders
from scanpath_cli.options import Breathing, EvaluateOptions, require
from scanpath_cli.options.declare import Group
from scanpath_cli.plan import Order
from scanpath_cli.progress import Advance, in_steps, unwatched
from scanpath_cli.threads import side_by_side
from scanpath_cli.verdict import Change, Quantity, Rating

INTERPLAY = Reported("Interplay", "%", 2, "interplay_{}_percent")
DELIVERY_TIME = Reported("Delivery time", "s", 2, "delivery_time_{}_s", Total.SUM)

# Not the seed of the patterns on which orders are judged.
_TRAINING_SEED, _TRAINING_TRACES, _TRAINING_BREATHS = 1, 24, 40
# A stated period or a recording is one day's breathing. The search sees it this much slower, and never as it is.
_STRETCHES = (0.77, 0.83, 0.89, 0.96, 1.04, 1.12, 1.2, 1.3)
# Within a layer that lasts less of a breath than this, the target hardly moves.
_SHORT_LAYER_PERIODS = 0.22
_MOST_CANDIDATES = 3


class _Judged(NamedTuple):
    """An order by the full model, on the patterns of the verdict."""

    orders: list[Order]
    values: Values
    interplay: Interplay


class LeastInterplay(BeamObjective):
    depends_on = (Group.BEAM, Group.COMPARISON, Group.MOTION)
    reports = (INTERPLAY, TRANSIT_ERROR, DELIVERY_TIME)

    def physics(self, stated: EvaluateOptions) -> EvaluateOptions:
        require(
            stated.has_motion,
            "--objective interplay needs the target's motion. Give --motion-si, --motion-ap and --motion-lr, "
            "or --motion-x and --motion-y.",
        )
        if stated.breathing is None and not stated.motion_trace:
            stated = replace(stated, breathing=Breathing.IRREGULAR)
        # As a plain float the default counts as stated, and so the verdict allows that slowdown.
        return replace(stated, max_slowdown_percent=float(stated.max_slowdown_percent))

    def check_beam(self, model: BeamModel) -> None:
        require(
            model.has_depth_dose,
            "interplay needs a 3D dose, and it lacks energies or is of a rare ion. Give energies or --depth-table.",
        )

    def refine(self, task: BeamTask, advance: Advance = unwatched) -> Refinement:
        """Never above the given order's interplay, beyond the margin in transit error, or slower than is allowed."""
        options, motion = task.options, task.model.motion
        assert motion
        simulation = Simulation(task.model, options.physics.voxel_mm)
        judge = partial(_judged, simulation, task)
        if not any(motion.peak_to_peak_mm):
            given = judge(task.given_orders)
            return _refinement(given, given, "its target does not move across the beam")
        field = Field(simulation, motion.peak_to_peak_mm, _modes(motion))
        longest_s = field.starts_s[-1] * (1 + options.physics.max_slowdown_percent / 100)
        # Clocks in the search are rounded.
        limits = Limits(max(longest_s * (1 - 1e-5), field.starts_s[-1]), _transit_share(simulation.model, task))
        why_not = _why_no_gain(field)
        of_search, _ = in_steps(advance, [9, 1])
        found = search_orders(
            field, task.orders, limits, COOLINGS[options.effort], options.pin, options.seed, of_search
        )

        # The given order and the best one side by side. The others are seldom needed.
        given, *best = side_by_side(judge, [task.given_orders, *found[:1]])
        for new in chain(best, map(judge, found[1:_MOST_CANDIDATES])):
            if not _keeps_limits(given.values, new.values, options.physics):
                continue
            gain = Change(Quantity.INTERPLAY, given.values[INTERPLAY], new.values[INTERPLAY])
            # A gain within the margin is worth no new plan, and no longer delivery.
            if gain.rating is Rating.BETTER or (gain.gain > 0 and not options.min_gain_percent):
                return _refinement(given, new)
            break
        return _refinement(given, given, why_not)

    def measure(self, task: BeamTask) -> Refinement:
        simulation = Simulation(task.model, task.options.physics.voxel_mm)
        given = _judged(simulation, task, task.given_orders)
        is_given = all(map(np.array_equal, task.orders, task.given_orders))
        return _refinement(given, given if is_given else _judged(simulation, task, task.orders))


def _modes(motion: Motion) -> Modes:
    if motion.recordings:
        return Modes.of(motion.recordings, _STRETCHES)
    duration_s = _TRAINING_BREATHS * (motion.period_s or max(IRREGULAR_PERIODS_S))
    traces = irregular_traces(motion.period_s, _TRAINING_SEED, _TRAINING_TRACES, duration_s)
    return Modes.of(traces, _STRETCHES) if motion.period_s else Modes.of(traces)


def _transit_share(model: BeamModel, task: BeamTask) -> Callable[[Sequence[Order]], float]:
    """By the coarse estimate, which gets only half of the margin, since it is not exact."""
    if not model.machine.beam_on_between_spots:
        return lambda orders: 0.0
    error = BeamError(model, task.options.pin, task.options.physics.cutoff_used_percent)
    given_percent = error.estimate().max_local_difference_percent
    allowed_percent = given_percent + Change(Quantity.TRANSIT_ERROR, given_percent, given_percent).margin / 2

    def share(orders: Sequence[Order]) -> float:
        error.reorder(orders)
        return error.estimate().max_local_difference_percent / allowed_percent

    return share


def _usual_layer_s(field: Field) -> float:
    """Half of the particles are in layers that last no longer."""
    lasts_s = np.array([layer.lasts_s for layer in field.layers])
    so_far = np.array(field.model.layer_particles)[lasts_s.argsort()].cumsum()
    return float(np.sort(lasts_s)[so_far.searchsorted(so_far[-1] / 2)])


def _why_no_gain(field: Field) -> str:
    """In the given order."""
    if _usual_layer_s(field) >= _SHORT_LAYER_PERIODS * field.modes.period_s:
        return (
            "no order was found that lowers its interplay beyond the margin, within --max-slowdown and with no more "
            "transit error. Repainting would help"
        )
    return (
        f"its layers last about {_usual_layer_s(field):.2g} s, too short for their order to matter against breathing. "
        "Repainting would help, or a lower --intensity with this objective"
    )


def _keeps_limits(before: Values, after: Values, physics: EvaluateOptions) -> bool:
    if after[DELIVERY_TIME] > before[DELIVERY_TIME] * (1 + physics.max_slowdown_percent / 100):
        return False
    transit = Change(Quantity.TRANSIT_ERROR, before.get(TRANSIT_ERROR, 0.0), after.get(TRANSIT_ERROR, 0.0))
    return transit.rating is not Rating.WORSE


def _refinement(given: _Judged, new: _Judged, note: str | None = None) -> Refinement:
    before, after = given.values, new.values
    gain_percent = 100 * (1 - after[INTERPLAY] / before[INTERPLAY]) if before[INTERPLAY] else 0.0
    return Refinement(new.orders, before, after, gain_percent, note, interplay=(given.interplay, new.interplay))


def _judged(simulation: Simulation, task: BeamTask, orders: list[Order]) -> _Judged:
    layers, physics = task.layers_in(orders), task.options.physics
    moving = interplay(simulation, layers, None, physics)
    values = {INTERPLAY: moving.rms_percent, DELIVERY_TIME: times(simulation.model, layers).delivery_time_s}
    if simulation.model.machine.beam_on_between_spots:
        assert simulation.reference_gy is not None
        (dose_gy,) = simulation.delivered_doses_gy([simulation.deliver(layers)])
        values[TRANSIT_ERROR] = max_local_difference_percent(simulation.reference_gy, dose_gy, physics.voxel_mm)
    return _Judged(orders, values, moving)
