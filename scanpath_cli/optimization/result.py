"""What an optimization yields."""

from collections.abc import Iterator, Sequence
from dataclasses import field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from scanpath_cli.evaluation.estimate import estimated_verdict
from scanpath_cli.evaluation.study import Pair, Study
from scanpath_cli.frozen import frozen
from scanpath_cli.machine import MachineChoice, MachineRule
from scanpath_cli.objectives.base import Values
from scanpath_cli.optimization.beams import BeamPart
from scanpath_cli.optimization.figures import Figures, layer_figures, path_gain_percent, total
from scanpath_cli.optimization.totals import CoverageChange, TransitChange, coverage_change, totals, transit_change
from scanpath_cli.options import Objective, Options
from scanpath_cli.options.unused import no_effect, unused_in_optimization
from scanpath_cli.plan import Beam, Layer, Order, Plan
from scanpath_cli.progress import SILENT, Progress
from scanpath_cli.search.layer import LayerSolution
from scanpath_cli.threads import using_threads
from scanpath_cli.verdict import Quantity, Rating, Verdict

if TYPE_CHECKING:
    from scanpath_cli.evaluation.results import Evaluation
    from scanpath_cli.optimization.pairs import LayerPair


@frozen(public=True, eq=False)
class Result:
    """A plan and a new order for each of its layers."""

    plan: Plan
    options: Options
    solutions: tuple[LayerSolution, ...]
    forgone_gain_percent: float | None = None  # what the search found, where that was too little for a new plan
    machine_choice: MachineChoice | None = None  # how `options.machine` came to be chosen
    parts: tuple[BeamPart, ...] = ()  # what the second stage found for each beam
    forgone_verdict: Verdict | None = None  # of what the search found, where `only_better` turned that down
    asked: Options | None = field(default=None, repr=False)  # `options` before the machine and `auto` were settled
    evaluation: "Evaluation | None" = field(default=None, repr=False)  # see `judged`
    modelled: Study | None = field(default=None, repr=False)  # saves reading the tables again
    threads: int = field(default=1, repr=False)  # that `judged` may use

    def with_orders(self, orders: Sequence[Order]) -> Self:
        """Without what was known of the old orders' dose."""
        pairs = zip(self.solutions, orders, strict=True)
        solutions = tuple(replace(solution, order=order) for solution, order in pairs)
        return replace(self, solutions=solutions, parts=(), evaluation=None)

    @property
    def orders(self) -> list[Order]:
        """For each of `plan.layers`, the old indices of its spots in their new order."""
        return [solution.order for solution in self.solutions]

    @cached_property
    def layers(self) -> list[Layer]:
        """The layers in their new order."""
        return [layer.reordered(order) for layer, order in zip(self.plan.layers, self.orders, strict=True)]

    @property
    def pairs(self) -> "list[LayerPair]":
        """Each layer in both orders."""
        from scanpath_cli.optimization.pairs import LayerPair  # late, since only pictures need it

        layers = zip(self.plan.numbered_layers(), self.layers, strict=True)
        return [LayerPair(*given, new, self.options.machine) for given, new in layers]

    @cached_property
    def layer_figures(self) -> list[Figures]:
        pairs = zip(self.plan.layers, self.solutions, strict=True)
        return [layer_figures(layer, solution, self.options) for layer, solution in pairs]

    @cached_property
    def figures(self) -> Figures:
        """Totals over the plan."""
        return total(self.layer_figures)

    @property
    def beam_figures(self) -> list[tuple[Beam, Figures]]:
        """Totals over each beam that has layers."""
        remaining = iter(self.layer_figures)
        return [(beam, total([next(remaining) for _ in beam.layers])) for beam in self.plan.beams if beam.layers]

    @property
    def changed(self) -> list[bool]:
        """For each of `plan.layers`, whether its order differs from the given one."""
        return [bool((order[1:] < order[:-1]).any()) for order in self.orders]

    @property
    def gain_percent(self) -> float:
        """In the objective; for one of whole beams, that of the beam that gains most."""
        if self.options.objective.is_for_whole_beams:
            return max((part.refinement.gain_percent for part in self.parts if part.refinement), default=0.0)
        return path_gain_percent(self.plan.layers, self.orders, self.options)

    def reported(self, beam: Beam | None = None) -> tuple[Values, Values]:
        """The objective's own numbers before and after, of one beam or of the plan."""
        found = [part.refinement for part in self.parts if part.refinement and beam in (None, part.beam)]
        return totals([each.before for each in found]), totals([each.after for each in found])

    def transit(self, beam: Beam | None = None) -> TransitChange | None:
        """The transit error before and after, of one beam or of the worst. None where no dose model applies."""
        return transit_change(*self.reported(beam))

    def coverage(self, beam: Beam | None = None) -> CoverageChange | None:
        """The dose-rate coverage before and after, of one beam or of all. Only that objective has it."""
        return coverage_change(*self.reported(beam))

    @cached_property
    def verdict(self) -> Verdict:
        """The optimized order against the given one. Its rating is the one that `evaluate` gives."""
        evaluation = self.evaluation or self.judged().evaluation
        verdict = evaluation.verdict if evaluation else self._estimated_verdict
        assert verdict
        return verdict

    def judged(self, with_dose: bool = False, stages: Progress = SILENT) -> Self:
        """With its `evaluation`, if the verdict needs one or, `with_dose`, if there is any dose to show."""
        if self.evaluation or (not (with_dose and self._study.order_affects_dose) and self._estimated_verdict):
            return self
        from scanpath_cli.evaluation.results import evaluate_pair  # late, since most runs need none

        with using_threads(self.threads):
            return replace(self, evaluation=evaluate_pair(self._pair, self.options, stages=stages))

    @cached_property
    def _study(self) -> Study:
        choice = self.machine_choice or MachineRule.of(self.options.machine).choose([])
        return self.modelled or Study.of(self.plan, self.options.physics, choice)

    @property
    def _pair(self) -> Pair:
        found = {each.part: each.refinement for each in self.parts if each.refinement}
        known = {part: refinement.interplay for part, refinement in found.items() if refinement.interplay}
        return Pair(self._study, dict(zip(self.plan.layers, self.layers, strict=True)), known_interplay=known)

    @cached_property
    def _estimated_verdict(self) -> Verdict | None:
        estimates = {each.part: each.refinement.estimate for each in self.parts if each.refinement}
        return estimated_verdict(self._pair, {part: estimate for part, estimate in estimates.items() if estimate})

    @property
    def most_changed_layer(self) -> int:
        """Its index in `plan.layers`, by the length of its path."""
        return int(np.argmax([abs(each.length_before_mm - each.length_after_mm) for each in self.layer_figures]))

    @property
    def notes(self) -> list[str]:
        """What `auto` picked, and why a beam keeps its given order or has no estimate of its transit error."""
        notes = []
        if self.asked and self.asked.objective is Objective.AUTO:
            notes.append(self.asked.auto_statement(self.options.machine, self._study.has_dose))
        for part in self.parts:
            if part.refinement and part.refinement.note:
                notes.append(f"{self._kept(part.beam)}: {part.refinement.note}.")
            elif part.problem and not self.options.objective.is_for_whole_beams:
                notes.append(f"Beam {part.beam.number} has no estimate of its transit error: {part.problem}")
        return list(dict.fromkeys(notes))

    @property
    def warnings(self) -> list[str]:
        """Those of the plan, and any about the machine, an option with no effect, or what the new order does."""
        warnings = [*self.plan.warnings, *self._study.warnings]
        warnings += unused_in_optimization(replace(self.options, physics=self._study.options))
        if self.options.label and not self.plan.identity:
            warnings += no_effect(["--label"], "on a plan whose format has no label")
        if self.options.objective.is_for_whole_beams:
            warnings += [f"{self._kept(part.beam)}: {part.problem}" for part in self.parts if part.problem]
        elif slower := self._slower_warning():
            warnings.append(slower)
        return list(dict.fromkeys([*warnings, *self._transit_warnings(), *self.verdict.interplay_warnings()]))

    def _kept(self, beam: Beam) -> str:
        """One direction of a beam can keep its order while another gets a new one."""
        subject = "A direction of beam" if self._pair.is_changed(beam.layers) else "Beam"
        return f"{subject} {beam.number} keeps its order"

    def _transit_warnings(self) -> Iterator[str]:
        for change in self.verdict.finding(Quantity.TRANSIT_ERROR).largest_by_beam(Rating.WORSE):
            assert change.place
            rise = f"its transit error rises from {change.before:.2f}% to {change.after:.2f}%"
            if self.options.objective.is_for_whole_beams:
                yield f"Beam {change.place.beam}: {rise}."
            else:
                yield (
                    f"The shorter path is the worse one for beam {change.place.beam}: {rise}. "
                    "--objective dose never gives a higher one."
                )

    def _slower_warning(self) -> str | None:
        whole, machine = self.figures, self.options.machine
        slower_layers = sum(layer.is_slower for layer in self.layer_figures)
        if whole.is_slower:
            slower = (
                f"The optimized path is slower on {machine.name}: {whole.travel_time_after_s:.4g} s of travel "
                f"against {whole.travel_time_before_s:.4g} s."
            )
        elif slower_layers:
            slower = (
                f"{slower_layers} of {len(self.solutions)} layers are slower on {machine.name}, though the plan as "
                "a whole is not."
            )
        else:
            return None
        # The search knows nothing of the delay after a long jump.
        if machine.beam_off_above_mm is None:
            slower += " --objective time never gives a slower one."
        return slower
