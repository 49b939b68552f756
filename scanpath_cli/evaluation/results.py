"""What an evaluation returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from scanpath_cli.delivery.assumptions import Assumption
from scanpath_cli.delivery.beam_model import BeamModel, Setting
from scanpath_cli.delivery.grid import Image, Plane, Volume
from scanpath_cli.evaluation.dose_rate import DoseRateViews
from scanpath_cli.evaluation.gate import Worst, passes, worst_of
from scanpath_cli.evaluation.judging import judge
from scanpath_cli.evaluation.outcome import OrderName, Outcome
from scanpath_cli.evaluation.parts import Part
from scanpath_cli.evaluation.paths import PathLengths, path_lengths
from scanpath_cli.machine import MachineChoice
from scanpath_cli.options import EvaluateOptions, Options
from scanpath_cli.plan import Beam, Layer, Plan
from scanpath_cli.verdict import Verdict

# Takes the index in `Evaluation.beams`, the order, the setting, the grid and the dose in Gy.
DoseSink = Callable[[int, OrderName, Setting | None, Volume, Image], None]


@dataclass(frozen=True)
class IntensityLimit:
    order: OrderName
    repaint: int | None
    intensity_per_s: float | None
    delivery_time_s: float | None


@dataclass
class Views:
    """Maps of the reference and of each order at the first setting, all at one place. See also `worst_places`."""

    layer: int  # whose fluence it is, from 1, in `BeamEvaluation.beam`
    pixels: Plane
    volume: Volume | None
    fluence: dict[OrderName, Image] = field(default_factory=dict)
    slice_y_mm: float = 0.0
    dose_slice_gy: dict[OrderName, Image] = field(default_factory=dict)  # [z, x]
    dose_rate: DoseRateViews | None = None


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


@dataclass(frozen=True)
class Evaluation:
    plan: Plan
    reordered: Plan | None
    options: EvaluateOptions
    search: Options
    beams: list[BeamEvaluation]
    machine_choice: MachineChoice
    in_other_fraction_groups: list[Beam]  # and so not evaluated
    warnings: list[str]  # besides the plan's own

    def worst(self, order: OrderName) -> Worst:
        return worst_of(self._outcomes(order))

    @property
    def passed(self) -> bool | None:
        """Whether the optimized order reaches `min_pass_percent` in every beam, at every setting."""
        return passes(self._outcomes(OrderName.OPTIMIZED), self.options.min_pass_percent)

    @cached_property
    def verdict(self) -> Verdict:
        """The optimized order against the given one, over all beams and settings."""
        return judge(self)

    @property
    def no_worse(self) -> bool | None:
        """Whether nothing is worse than in the given order, beyond its margin. None unless the options ask."""
        return not self.verdict.losses if self.options.no_worse else None

    @cached_property
    def path_lengths(self) -> PathLengths:
        """Over all beams. Computed on first use, since the bound costs about as much as a search."""
        given = [layer for beam in self.beams for layer in beam.orders[OrderName.GIVEN]]
        optimized = [layer for beam in self.beams for layer in beam.orders[OrderName.OPTIMIZED]]
        return path_lengths(given, optimized)

    def _outcomes(self, order: OrderName) -> list[Outcome]:
        return [outcome for beam in self.beams for outcome in beam.outcomes if outcome.order == order]
