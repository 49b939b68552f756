"""What an evaluation returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

from scanpath_cli.delivery.compare import Comparison
from scanpath_cli.delivery.grid import Image, Plane, Volume
from scanpath_cli.delivery.setting import Setting, Times
from scanpath_cli.options import EvaluateOptions, Options
from scanpath_cli.plan import Beam, Layer, Plan

# Takes the beam's index, the order or "reference", the setting, the grid and the dose in Gy.
DoseSink = Callable[[int, str, Setting | None, Volume, Image], None]


@dataclass(frozen=True)
class LayerOutcome:
    transit_percent: float
    spots_never_reached: int
    max_fluence_difference_percent: float


@dataclass(frozen=True)
class Outcome:
    """One order at one setting. `comparison` is None where there is no 3D dose."""

    order: str
    setting: Setting
    transit_percent: float
    times: Times
    layers: list[LayerOutcome]
    comparison: Comparison | None


@dataclass(frozen=True)
class IntensityLimit:
    order: str
    repaint: int | None
    intensity_per_s: float | None
    delivery_time_s: float | None


@dataclass
class Views:
    """Maps for pictures, of the reference and of each order at the first setting."""

    layer: int
    pixels: Plane
    volume: Volume | None
    fluence: dict[str, Image] = field(default_factory=dict)
    slice_y_mm: float = 0.0
    dose_slice_gy: dict[str, Image] = field(default_factory=dict)  # [z, x]


@dataclass(frozen=True)
class BeamEvaluation:
    beam: Beam
    orders: dict[str, list[Layer]]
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
