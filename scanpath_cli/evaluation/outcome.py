"""What one order of one beam does at one setting."""

from dataclasses import dataclass
from enum import StrEnum

from scanpath_cli.delivery.beam_model import Setting
from scanpath_cli.delivery.compare import Comparison
from scanpath_cli.delivery.dose_rate import DoseRateSummary
from scanpath_cli.delivery.motion import Interplay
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
