"""What an optimization yields."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from scanpath_cli.machine import MachineChoice
from scanpath_cli.optimization.beams import BeamPart
from scanpath_cli.optimization.coverage import CoverageChange, coverage_change
from scanpath_cli.optimization.figures import Figures, layer_figures, total
from scanpath_cli.optimization.pairs import LayerPair
from scanpath_cli.optimization.transit import TransitChange, transit_change
from scanpath_cli.options import Options
from scanpath_cli.plan import Beam, Layer, Order, Plan
from scanpath_cli.search.layer import LayerSolution
from scanpath_cli.verdict import Verdict


@dataclass(frozen=True, eq=False)
class Result:
    """A plan and a new order for each of its layers."""

    plan: Plan
    options: Options
    solutions: tuple[LayerSolution, ...]
    forgone_gain_percent: float | None = None  # what the search found, where that was too little for a new plan
    machine_choice: MachineChoice | None = None  # how `options.machine` came to be chosen
    parts: tuple[BeamPart, ...] = ()  # what the second stage found for each beam

    def with_orders(self, orders: Sequence[Order]) -> Self:
        pairs = zip(self.solutions, orders, strict=True)
        return replace(self, solutions=tuple(replace(solution, order=order) for solution, order in pairs))

    @property
    def orders(self) -> list[Order]:
        """For each of `plan.layers`, the old indices of its spots in their new order."""
        return [solution.order for solution in self.solutions]

    @cached_property
    def layers(self) -> list[Layer]:
        """The layers in their new order."""
        return [layer.reordered(order) for layer, order in zip(self.plan.layers, self.orders, strict=True)]

    @property
    def pairs(self) -> list[LayerPair]:
        """Each layer in both orders."""
        return [LayerPair(*given, new) for given, new in zip(self.plan.numbered_layers(), self.layers, strict=True)]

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
        return [bool((np.diff(order) < 0).any()) for order in self.orders]

    @property
    def gain_percent(self) -> float:
        """In the objective; for one of whole beams, that of the beam that gains most."""
        if self.options.objective.is_for_whole_beams:
            return max((part.refinement.gain_percent for part in self.parts if part.refinement), default=0.0)
        return self.figures.gain_percent

    def transit(self, beam: Beam | None = None) -> TransitChange | None:
        """The transit error before and after, of one beam or of the worst. None where no dose model applies."""
        return transit_change([part for part in self.parts if beam in (None, part.beam)])

    def coverage(self, beam: Beam | None = None) -> CoverageChange | None:
        """The dose-rate coverage before and after, of one beam or of all. Only that objective has it."""
        return coverage_change([part for part in self.parts if beam in (None, part.beam)])

    @cached_property
    def verdict(self) -> Verdict:
        """The optimized order against the given one, by what the search computed and the delivery time."""
        from scanpath_cli.optimization.judging import judge

        return judge(self)

    @property
    def most_changed_layer(self) -> int:
        """Its index in `plan.layers`, by the length of its path."""
        return int(np.argmax([abs(each.length_before_mm - each.length_after_mm) for each in self.layer_figures]))

    @property
    def notes(self) -> list[str]:
        """Why a beam keeps its given order, or has no estimate of its transit error."""
        notes = []
        for part in self.parts:
            if part.refinement and part.refinement.note:
                notes.append(f"Beam {part.beam.number} keeps its order: {part.refinement.note}.")
            elif part.problem and not self.options.objective.is_for_whole_beams:
                notes.append(f"Beam {part.beam.number} has no estimate of its transit error: {part.problem}")
        return list(dict.fromkeys(notes))

    @property
    def warnings(self) -> list[str]:
        """Those of the plan, any about the machine, and any about what the new order does."""
        warnings = list(self.plan.warnings)
        if self.machine_choice and self.machine_choice.is_doubtful:
            warnings.append(self.machine_choice.statement)
        if self.options.objective.is_for_whole_beams:
            unserved = [
                f"Beam {part.beam.number} keeps its order: {part.problem}" for part in self.parts if part.problem
            ]
            if (transit := self.transit()) and transit.is_worse:
                warnings.append(
                    f"The transit error rises from {transit.before.max_local_difference_percent:.2f}% to "
                    f"{transit.after.max_local_difference_percent:.2f}%. Check the new order's dose with `evaluate`."
                )
            return warnings + list(dict.fromkeys(unserved))
        if slower := self._slower_warning():
            warnings.append(slower)
        for beam in self.plan.beams:
            if (transit := self.transit(beam)) and transit.is_worse:
                warnings.append(
                    f"The shorter path is the worse one for beam {beam.number}: its estimated transit error rises from "
                    f"{transit.before.max_local_difference_percent:.2f}% to "
                    f"{transit.after.max_local_difference_percent:.2f}%. --objective dose never gives a higher one."
                )
        return warnings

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
