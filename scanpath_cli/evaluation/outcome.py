"""What one order of one beam does at one setting, and the worst of several such outcomes."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from scanpath_cli.delivery.beam_model import Setting
from scanpath_cli.delivery.compare import Comparison
from scanpath_cli.delivery.dose_rate import DoseRateSummary
from scanpath_cli.delivery.interplay import Interplay
from scanpath_cli.delivery.timeline import Times


class OrderName(StrEnum):
    """The values are those of the JSON."""

    REFERENCE = "reference"  # the plan with no transit, in which order plays no part
    GIVEN = "input"
    OPTIMIZED = "optimized"
    ZIGZAG = "zigzag"

    @property
    def label(self) -> str:
        """What people read."""
        return self.name.lower()


@dataclass(frozen=True)
class LayerOutcome:
    transit_percent: float
    spots_never_reached: int
    max_fluence_difference_percent: float


@dataclass(frozen=True)
class Outcome:
    """`comparison` is None where there is no 3D dose, and `interplay` also where the target is still."""

    order: OrderName
    setting: Setting
    transit_percent: float
    times: Times
    layers: list[LayerOutcome]
    comparison: Comparison | None
    length_mm: float = 0.0  # of one painting, with the jump back where there are several
    interplay: Interplay | None = None
    dose_rate: DoseRateSummary | None = None  # on request

    @property
    def spots_never_reached(self) -> int:
        return sum(layer.spots_never_reached for layer in self.layers)

    @property
    def max_fluence_difference_percent(self) -> float:
        return max(layer.max_fluence_difference_percent for layer in self.layers)


@dataclass(frozen=True)
class Worst:
    """Each number by itself, over all beams, directions and settings. None where no beam has it."""

    gamma_mean: float | None
    max_local_difference_percent: float | None
    max_fluence_difference_percent: float
    transit_percent: float
    gamma_pass_percent: float | None
    interplay_rms_percent: float | None


def worst_of(outcomes: Sequence[Outcome]) -> Worst:
    compared = [outcome.comparison for outcome in outcomes if outcome.comparison]
    interplays = [outcome.interplay for outcome in outcomes if outcome.interplay]
    return Worst(
        gamma_mean=max((each.gamma_mean for each in compared), default=None),
        max_local_difference_percent=max((each.max_local_difference_percent for each in compared), default=None),
        max_fluence_difference_percent=max(outcome.max_fluence_difference_percent for outcome in outcomes),
        transit_percent=max(outcome.transit_percent for outcome in outcomes),
        gamma_pass_percent=min((each.gamma_pass_percent for each in compared), default=None),
        interplay_rms_percent=max((each.rms_percent for each in interplays), default=None),
    )


def passes(outcomes: Sequence[Outcome], min_pass_percent: float | None) -> bool | None:
    """Whether every outcome reaches the pass rate; one with no gamma does not. None where none is asked for."""
    if min_pass_percent is None:
        return None
    return all(
        outcome.comparison is not None and outcome.comparison.gamma_pass_percent >= min_pass_percent
        for outcome in outcomes
    )
