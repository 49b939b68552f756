"""The full evaluation of two orders of a plan."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from scanpath_cli.delivery.assumptions import NOT_COMPUTED
from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.errors import NoDoseError, OptionError
from scanpath_cli.evaluation.beam_run import BeamEvaluation, DoseSink, evaluate_beam
from scanpath_cli.evaluation.judge import Measured, Reading, judge
from scanpath_cli.evaluation.outcome import OrderName, Outcome, Worst, passes, worst_of
from scanpath_cli.evaluation.paths import PathLengths, path_lengths
from scanpath_cli.evaluation.study import Pair, Study
from scanpath_cli.evaluation.worst_places import WorstPlaces, worst_places
from scanpath_cli.machine import MachineChoice, MachineRule
from scanpath_cli.options import EvaluateOptions, Options
from scanpath_cli.plan import Beam, Plan
from scanpath_cli.progress import SILENT, Progress, in_steps
from scanpath_cli.search.baselines import zigzag_order
from scanpath_cli.verdict import DoubtKind, Quantity, Verdict


@dataclass(frozen=True)
class Evaluation:
    plan: Plan
    reordered: Plan | None
    options: EvaluateOptions
    search: Options
    beams: list[BeamEvaluation]
    machine_choice: MachineChoice | None = None  # None where it is simply that of `search`
    in_other_fraction_groups: list[Beam] = field(default_factory=list)  # and so not evaluated
    warnings: list[str] = field(default_factory=list)  # besides the plan's own
    pair: Pair | None = field(default=None, repr=False)  # None where `beams` hold all that is known of the orders
    notes: list[str] = field(default_factory=list)  # on how the optimized order was found

    def worst(self, order: OrderName) -> Worst:
        return worst_of(self._outcomes(order))

    @property
    def passed(self) -> bool | None:
        """Whether the optimized order reaches `min_pass_percent` in every beam, at every setting."""
        return passes(self._outcomes(OrderName.OPTIMIZED), self.options.min_pass_percent)

    @cached_property
    def verdict(self) -> Verdict:
        """The optimized order against the given one, over all beams and settings."""
        return judge(self.pair or self._pair_of_beams(), [_measured(beam) for beam in self.beams])

    @property
    def no_worse(self) -> bool | None:
        """Whether all that was asked for is computed, and none of it worse beyond its margin. None unless asked."""
        if not self.options.no_worse:
            return None
        return not (self.verdict.losses or self.verdict.doubts_of(DoubtKind.NOT_COMPUTED))

    @cached_property
    def path_lengths(self) -> PathLengths:
        """Over all beams. Computed on first use, since the bound costs about as much as a search."""
        given = [layer for beam in self.beams for layer in beam.orders[OrderName.GIVEN]]
        optimized = [layer for beam in self.beams for layer in beam.orders[OrderName.OPTIMIZED]]
        return path_lengths(given, optimized)

    def worst_places(self, beam_index: int) -> WorstPlaces:
        """Where each order of one of `beams` does worst. Computed on first use, since only pictures need it."""
        if beam_index not in self._worst_places:
            self._worst_places[beam_index] = worst_places(self.beams[beam_index], self.options)
        return self._worst_places[beam_index]

    @cached_property
    def _worst_places(self) -> dict[int, WorstPlaces]:
        return {}

    def _outcomes(self, order: OrderName) -> list[Outcome]:
        return [outcome for beam in self.beams for outcome in beam.outcomes if outcome.order == order]

    def _pair_of_beams(self) -> Pair:
        optimized_of = {layer: layer for layer in self.plan.layers}
        for beam in self.beams:
            optimized_of.update(zip(beam.orders[OrderName.GIVEN], beam.orders[OrderName.OPTIMIZED], strict=True))
        choice = self.machine_choice or MachineRule.of(self.search.machine).choose([])
        return Pair(Study(self.plan, self.options, choice, [beam.part for beam in self.beams]), optimized_of)


def evaluate_pair(
    pair: Pair,
    search: Options,
    reordered: Plan | None = None,
    on_dose: DoseSink | None = None,
    stages: Progress = SILENT,
) -> Evaluation:
    """By the full model, of every part that is judged and has no problem. The verdict has a doubt for the rest."""
    study, options = pair.study, pair.study.options
    parts = [part for part in study.judged if not part.problem]
    steps = in_steps(stages.stage("Computing the dose"), [sum(map(len, part.layers)) for part in parts])
    beams: list[BeamEvaluation] = []
    for part, advance in zip(parts, steps, strict=True):
        assert part.model
        orders = {OrderName.GIVEN: part.layers, OrderName.OPTIMIZED: pair.optimized(part.layers)}
        if options.zigzag:
            orders[OrderName.ZIGZAG] = [layer.reordered(zigzag_order(layer.xy_mm)) for layer in part.layers]
        try:
            simulation = Simulation(part.model, options.voxel_mm)
            known = dict(zip(orders, pair.known_interplay.get(part, ()), strict=False))
            beams.append(evaluate_beam(len(beams), part, simulation, orders, known, options, on_dose, advance))
        except NoDoseError as error:
            noted = [replace(each, problem=str(error)) if each is part else each for each in pair.study.parts]
            pair = replace(pair, study=replace(study, parts=noted))
        except OptionError as error:
            raise OptionError(f"{study.plan.name}: beam {part.beam.number}: {error}") from None
    choice, left_out = study.machine_choice, study.beams_left_out
    return Evaluation(study.plan, reordered, options, search, beams, choice, left_out, study.warnings, pair)


def _measured(beam: BeamEvaluation) -> Measured:
    """The zigzag is only a yardstick, and is not weighed."""
    readings = {(outcome.setting, outcome.order): _reading(outcome, beam.model) for outcome in beam.outcomes}
    pairs = {
        each: (readings[each, OrderName.GIVEN], readings[each, OrderName.OPTIMIZED]) for each in beam.model.settings
    }
    return Measured(beam.part, beam.model, pairs, [note.text for note in beam.notes if note.kind in NOT_COMPUTED])


def _reading(outcome: Outcome, model: BeamModel) -> Reading:
    has_transit = model.machine.beam_on_between_spots
    values = {Quantity.DELIVERY_TIME: outcome.times.delivery_time_s}
    if has_transit and outcome.comparison:
        values[Quantity.TRANSIT_ERROR] = outcome.comparison.max_local_difference_percent
        values[Quantity.PASS_RATE] = outcome.comparison.gamma_pass_percent
    elif has_transit:
        values[Quantity.FLUENCE_DIFFERENCE] = outcome.max_fluence_difference_percent
    if outcome.interplay:
        values[Quantity.INTERPLAY] = outcome.interplay.rms_percent
    if outcome.dose_rate and outcome.dose_rate.coverage_percent is not None:
        values[Quantity.DOSE_RATE_COVERAGE] = outcome.dose_rate.coverage_percent
    return Reading(values, outcome.times)
