"""What an optimization yields."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scanpath_cli.machine import MachineChoice
from scanpath_cli.optimization.figures import Figures, layer_figures, total
from scanpath_cli.optimization.pairs import LayerPair
from scanpath_cli.options import Options
from scanpath_cli.plan import Beam, Layer, Order, Plan
from scanpath_cli.search.layer import LayerSolution


@dataclass(frozen=True, eq=False)
class Result:
    """A plan and a new order for each of its layers."""

    plan: Plan
    options: Options
    solutions: tuple[LayerSolution, ...]
    forgone_gain_percent: float | None = None  # what the search found, where that was too little for a new plan
    machine_choice: MachineChoice | None = None  # how `options.machine` came to be chosen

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
    def warnings(self) -> list[str]:
        """Those of the plan, and any about the machine."""
        warnings = list(self.plan.warnings)
        if self.machine_choice and self.machine_choice.is_doubtful:
            warnings.append(self.machine_choice.statement)
        if slower := self._slower_warning():
            warnings.append(slower)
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
