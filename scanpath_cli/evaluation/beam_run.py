"""Evaluates one beam in each order at each setting."""

from collections.abc import Sequence
from dataclasses import replace

from scanpath_cli.delivery.assumptions import Assumed
from scanpath_cli.delivery.beam_model import Setting
from scanpath_cli.delivery.compare import compare, max_local_difference_percent, plateau
from scanpath_cli.delivery.grid import Image
from scanpath_cli.delivery.motion import Motion, interplay
from scanpath_cli.delivery.simulation import LayerDelivery, Simulation
from scanpath_cli.delivery.timeline import times
from scanpath_cli.delivery.tolerance import highest_intensity
from scanpath_cli.evaluation.dose_rate import DoseRateRun
from scanpath_cli.evaluation.outcome import LayerOutcome, OrderName, Outcome
from scanpath_cli.evaluation.parts import Part
from scanpath_cli.evaluation.results import BeamEvaluation, DoseSink, IntensityLimit
from scanpath_cli.evaluation.views import add_order, reference_views
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.plan import Layer
from scanpath_cli.search.costs import LENGTH

# The search for the highest intensity starts where the beam is on this long: low enough to be proportional.
_FIRST_TRIAL_S = 10


def evaluate_beam(
    index: int,
    part: Part,
    simulation: Simulation,
    orders: dict[OrderName, list[Layer]],
    options: EvaluateOptions,
    on_dose: DoseSink | None,
) -> BeamEvaluation:
    model, volume, reference_gy = simulation.model, simulation.volume, simulation.reference_gy
    notes = list(model.assumptions)
    views = reference_views(simulation, options.layer, notes)
    if on_dose and volume and reference_gy is not None:
        on_dose(index, OrderName.REFERENCE, None, volume, reference_gy)

    outcomes = []
    for setting in model.settings:
        deliveries = [simulation.deliver(layers, setting) for layers in orders.values()]
        doses_gy: Sequence[Image | None] = simulation.delivered_doses_gy(deliveries) if volume else [None] * len(orders)
        for (order, layers), delivery, dose_gy in zip(orders.items(), deliveries, doses_gy, strict=True):
            outcomes.append(_outcome(simulation, order, layers, setting, delivery, dose_gy, options))
            if setting == model.setting:
                add_order(views, simulation, order, delivery, dose_gy)
            if on_dose and volume and dose_gy is not None:
                on_dose(index, order, setting, volume, dose_gy)

    if options.dose_rate and volume is None:
        notes.append(Assumed.NO_DOSE_RATE.worded())
    elif options.dose_rate:
        run = DoseRateRun(model, options, options.voxel_mm)
        outcomes = [
            replace(each, dose_rate=run.summary(each.order, orders[each.order], each.setting)) for each in outcomes
        ]
        views.dose_rate = run.views
        notes += run.notes

    limits = []
    if options.tolerance_percent and model.machine.beam_on_between_spots:
        for repaint in dict.fromkeys(setting.repaint for setting in model.settings):
            limits += [_limit(simulation, order, layers, repaint, options) for order, layers in orders.items()]
        if volume is None:
            notes.append(Assumed.TOLERANCE_ON_FLUENCE.worded())
    if options.has_motion and volume is None:
        notes.append(Assumed.NO_INTERPLAY.worded())
    return BeamEvaluation(
        beam=model.beam,
        orders=orders,
        particle=" and ".join(dict.fromkeys(layer.particle for layer in model.layers)),
        particles=sum(model.layer_particles),
        plateau_gy=None if reference_gy is None else plateau(reference_gy),
        notes=notes,
        outcomes=outcomes,
        intensity_limits=limits,
        views=views,
        part=part,
        fraction_group=model.fraction_group.number if model.fraction_group else None,
        model=model,
    )


def _outcome(
    simulation: Simulation,
    order: OrderName,
    layers: Sequence[Layer],
    setting: Setting,
    delivery: Sequence[LayerDelivery],
    dose_gy: Image | None,
    options: EvaluateOptions,
) -> Outcome:
    layer_particles = simulation.model.layer_particles
    differences_percent = simulation.fluence_differences_percent([layer.track for layer in delivery])
    layer_outcomes = [
        LayerOutcome(100 * layer.particles_in_transit / (particles or 1), layer.spots_never_reached, difference)
        for layer, particles, difference in zip(delivery, layer_particles, differences_percent, strict=True)
    ]
    comparison = with_motion = None
    if simulation.reference_gy is not None and dose_gy is not None:
        comparison = compare(simulation.reference_gy, dose_gy, options)
        if motion := Motion.of(options):
            with_motion = interplay(simulation, layers, setting, motion, options)
    return Outcome(
        order=order,
        setting=setting,
        transit_percent=100 * sum(layer.particles_in_transit for layer in delivery) / sum(layer_particles),
        times=times(simulation.model, layers, setting),
        layers=layer_outcomes,
        comparison=comparison,
        length_mm=sum(LENGTH.total(layer.xy_mm, setting.paintings(layer) > 1) for layer in layers),
        interplay=with_motion,
    )


def _limit(
    simulation: Simulation, order: OrderName, layers: Sequence[Layer], repaint: int | None, options: EvaluateOptions
) -> IntensityLimit:
    def difference_at(intensity_per_s: float) -> float:
        delivery = simulation.deliver(layers, Setting(intensity_per_s, None, repaint))
        if simulation.reference_gy is None:
            return max(simulation.fluence_differences_percent([layer.track for layer in delivery]))
        (dose_gy,) = simulation.delivered_doses_gy([delivery])
        return max_local_difference_percent(simulation.reference_gy, dose_gy, options.voxel_mm)

    assert options.tolerance_percent
    start_per_s = sum(simulation.model.layer_particles) / _FIRST_TRIAL_S
    highest_per_s = highest_intensity(difference_at, options.tolerance_percent, start_per_s)
    if highest_per_s is None:
        return IntensityLimit(order, repaint, None, None)
    delivery_s = times(simulation.model, layers, Setting(highest_per_s, None, repaint)).delivery_time_s
    return IntensityLimit(order, repaint, highest_per_s, delivery_s)
