"""Evaluates one beam in each order at each setting."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product

from scanpath_cli.delivery.assumptions import Assumed, Assumption
from scanpath_cli.delivery.beam_model import BeamModel, Setting
from scanpath_cli.delivery.compare import compare, max_local_difference_percent, plateau
from scanpath_cli.delivery.grid import Image, Volume
from scanpath_cli.delivery.interplay import Interplay, interplay
from scanpath_cli.delivery.simulation import LayerDelivery, Simulation
from scanpath_cli.delivery.timeline import times
from scanpath_cli.delivery.tolerance import highest_intensity
from scanpath_cli.evaluation.dose_rate import DoseRateRun
from scanpath_cli.evaluation.outcome import LayerOutcome, OrderName, Outcome
from scanpath_cli.evaluation.study import Part
from scanpath_cli.evaluation.views import Views, add_order, reference_views
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.plan import Beam, Layer
from scanpath_cli.progress import Advance, in_steps
from scanpath_cli.search.costs import LENGTH

# The search for the highest intensity starts where the beam is on this long: low enough to be proportional.
_FIRST_TRIAL_S = 10

# Takes the index in `Evaluation.beams`, the order, the setting, the grid and the dose in Gy.
DoseSink = Callable[[int, OrderName, Setting | None, Volume, Image], None]


@dataclass(frozen=True)
class IntensityLimit:
    order: OrderName
    repaint: int | None
    intensity_per_s: float | None
    delivery_time_s: float | None


@dataclass(frozen=True)
class BeamEvaluation:
    """One beam or, where it comes from several directions, one of those."""

    beam: Beam  # with that direction's layers only
    orders: dict[OrderName, list[Layer]]
    particle: str
    particles: float
    plateau_gy: float | None
    notes: list[Assumption]
    outcomes: list[Outcome]
    intensity_limits: list[IntensityLimit]
    views: Views
    part: Part
    fraction_group: int | None
    model: BeamModel

    @property
    def assumptions(self) -> list[str]:
        return [note.text for note in self.notes]

    @property
    def layer_numbers(self) -> list[int]:
        """In the plan's beam, from 1."""
        return [index + 1 for index in self.part.layer_indices]


def evaluate_beam(
    index: int,
    part: Part,
    simulation: Simulation,
    orders: dict[OrderName, list[Layer]],
    known_interplay: dict[OrderName, Interplay],
    options: EvaluateOptions,
    on_dose: DoseSink | None,
    advance: Advance,
) -> BeamEvaluation:
    model, volume, reference_gy = simulation.model, simulation.volume, simulation.reference_gy
    notes = list(model.assumptions)
    # Motion, dose rates and intensity limits take several times as long as a dose.
    sizes = [1 + 3 * options.has_motion, 3 * options.dose_rate, 3 * bool(options.tolerance_percent)]
    of_doses, of_rates, of_limits = in_steps(advance, sizes)
    count = len(model.settings) * len(orders)
    of_outcomes = in_steps(of_doses, [1] * count)
    views = reference_views(simulation, options.layer, notes)
    if on_dose and volume and reference_gy is not None:
        on_dose(index, OrderName.REFERENCE, None, volume, reference_gy)

    outcomes: list[Outcome] = []
    for setting in model.settings:
        deliveries = [simulation.deliver(layers, setting) for layers in orders.values()]
        doses_gy: Sequence[Image | None] = simulation.delivered_doses_gy(deliveries) if volume else [None] * len(orders)
        for (order, layers), delivery, dose_gy in zip(orders.items(), deliveries, doses_gy, strict=True):
            of_outcome = of_outcomes[len(outcomes)]
            with_motion = known_interplay.get(order) if setting == model.setting else None
            if model.motion and volume and not with_motion:
                with_motion = interplay(simulation, layers, setting, options, of_outcome)
            outcomes.append(_outcome(simulation, order, layers, setting, delivery, dose_gy, options, with_motion))
            of_outcome(1)
            if setting == model.setting:
                add_order(views, simulation, order, delivery, dose_gy)
            if on_dose and volume and dose_gy is not None:
                on_dose(index, order, setting, volume, dose_gy)

    if options.dose_rate and volume is None:
        notes.append(Assumed.NO_DOSE_RATE.worded())
    elif options.dose_rate:
        run = DoseRateRun(model, options, options.voxel_mm)
        for place, each in enumerate(outcomes):
            outcomes[place] = replace(each, dose_rate=run.summary(each.order, orders[each.order], each.setting))
            of_rates((place + 1) / count)
        views.dose_rate = run.views
        notes += run.notes

    limits = []
    if options.tolerance_percent and model.machine.beam_on_between_spots:
        repaints = dict.fromkeys(setting.repaint for setting in model.settings)
        for repaint, (order, layers) in product(repaints, orders.items()):
            limits.append(_limit(simulation, order, layers, repaint, options))
            of_limits(len(limits) / (len(repaints) * len(orders)))
        if volume is None:
            notes.append(Assumed.TOLERANCE_ON_FLUENCE.worded())
    if options.has_motion and volume is None:
        notes.append(Assumed.NO_INTERPLAY.worded())
    if outcomes[0].interplay and not outcomes[0].interplay.dose_volumes:
        notes.append(Assumed.NO_INNER_TARGET.worded())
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
    with_motion: Interplay | None,
) -> Outcome:
    layer_particles = simulation.model.layer_particles
    differences_percent = simulation.fluence_differences_percent([layer.track for layer in delivery])
    layer_outcomes = [
        LayerOutcome(100 * layer.particles_in_transit / (particles or 1), layer.spots_never_reached, difference)
        for layer, particles, difference in zip(delivery, layer_particles, differences_percent, strict=True)
    ]
    comparison = None
    if simulation.reference_gy is not None and dose_gy is not None:
        comparison = compare(simulation.reference_gy, dose_gy, options)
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
