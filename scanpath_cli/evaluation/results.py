"""What an evaluation returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from scanpath_cli.delivery.compare import Comparison
from scanpath_cli.delivery.grid import Image, Plane, Volume
from scanpath_cli.delivery.setting import Setting
from scanpath_cli.delivery.times import Times
from scanpath_cli.evaluation.paths import PathLengths, path_lengths
from scanpath_cli.options import EvaluateOptions, Options
from scanpath_cli.plan import Beam, Layer, Plan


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


# Takes the beam's index, the order, the setting, the grid and the dose in Gy.
DoseSink = Callable[[int, OrderName, Setting | None, Volume, Image], None]


@dataclass(frozen=True)
class LayerOutcome:
    transit_percent: float
    spots_never_reached: int
    max_fluence_difference_percent: float


@dataclass(frozen=True)
class Outcome:
    """One order at one setting. `comparison` is None where there is no 3D dose."""

    order: OrderName
    setting: Setting
    transit_percent: float
    times: Times
    layers: list[LayerOutcome]
    comparison: Comparison | None


@dataclass(frozen=True)
class IntensityLimit:
    order: OrderName
    repaint: int | None
    intensity_per_s: float | None
    delivery_time_s: float | None


@dataclass
class Views:
    """Maps for pictures, of the reference and of each order at the first setting."""

    layer: int
    pixels: Plane
    volume: Volume | None
    fluence: dict[OrderName, Image] = field(default_factory=dict)
    slice_y_mm: float = 0.0
    dose_slice_gy: dict[OrderName, Image] = field(default_factory=dict)  # [z, x]


@dataclass(frozen=True)
class BeamEvaluation:
    beam: Beam
    orders: dict[OrderName, list[Layer]]
    particle: str
    particles: float
    plateau_gy: float | None
    assumptions: list[str]
    outcomes: list[Outcome]
    intensity_limits: list[IntensityLimit]
    views: Views


@dataclass(frozen=True)
class Evaluation:
    plan: Plan
    reordered: Plan | None
    options: EvaluateOptions
    search: Options
    beams: list[BeamEvaluation]

    @cached_property
    def path_lengths(self) -> PathLengths:
        """Over all beams. Computed on first use, since the bound costs about as much as a search."""
        given = [layer for beam in self.beams for layer in beam.orders[OrderName.GIVEN]]
        optimized = [layer for beam in self.beams for layer in beam.orders[OrderName.OPTIMIZED]]
        return path_lengths(given, optimized)
