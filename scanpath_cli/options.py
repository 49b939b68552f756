"""The choices that decide how a plan is read and ordered. Light to import, for a quick --help."""

import math
from dataclasses import dataclass
from enum import StrEnum
from numbers import Integral

from scanpath_cli.errors import OptionError
from scanpath_cli.machine import PRESETS, Machine


class Effort(StrEnum):
    FAST = "fast"
    NORMAL = "normal"
    BEST = "best"


class Method(StrEnum):
    ANNEAL = "anneal"
    CLASSIC = "classic"
    NEAREST = "nearest"
    ZIGZAG = "zigzag"


class Objective(StrEnum):
    LENGTH = "length"
    CHEBYSHEV = "chebyshev"
    TIME = "time"


class Pin(StrEnum):
    NONE = "none"
    FIRST = "first"
    BOTH = "both"


class Start(StrEnum):
    NEAREST = "nearest"
    ZIGZAG = "zigzag"
    RANDOM = "random"


def require(condition: bool, message: str) -> None:
    if not condition:
        raise OptionError(message)


def coerce_choices(options: object, **choices: type[StrEnum]) -> None:
    """Let callers of a frozen dataclass pass plain strings."""
    for name, choice in choices.items():
        value = getattr(options, name)
        require(value in list(choice), f"{name} must be one of {', '.join(choice)}, not {value!r}.")
        object.__setattr__(options, name, choice(value))


@dataclass(frozen=True)
class ReadOptions:
    """What a file cannot say for itself."""

    columns: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    group_rows: bool = False
    override_not_allowed: bool = False

    def __post_init__(self) -> None:
        require(self.decimal in (None, ".", ","), "--decimal must be . or ,")


@dataclass(frozen=True, kw_only=True)
class ClassicOptions:
    """The paper's parameters, with its values as defaults."""

    start: Start = Start.NEAREST
    temperature_mm: float = 0.5
    cooling: float = 0.9
    moves_per_spot: int = 100
    segment_fraction: float = 1.0
    segment_size: int | None = None
    patience: int = 5
    max_steps: int = 50
    trace: bool = False

    def __post_init__(self) -> None:
        coerce_choices(self, start=Start)
        require(0 <= self.temperature_mm < math.inf, "--temperature must be 0 mm or more.")
        require(0 < self.cooling < 1, "--cooling must lie between 0 and 1.")
        require(0 < self.segment_fraction <= 1, "--segment-fraction must be above 0 and at most 1.")
        for name in ("moves_per_spot", "segment_size", "patience", "max_steps"):
            value = getattr(self, name)
            require(value is None or value >= 1, f"--{name.replace('_', '-')} must be 1 or more.")

    def segment_range(self, spots: int) -> tuple[int, int]:
        if self.segment_size:
            return min(self.segment_size, spots), min(self.segment_size, spots)
        return 1, max(1, int(self.segment_fraction * spots))


@dataclass(frozen=True, kw_only=True)
class Options:
    """The same spots and options always give the same order."""

    seed: int = 0
    effort: Effort = Effort.NORMAL
    method: Method = Method.ANNEAL
    objective: Objective = Objective.LENGTH
    machine: Machine = PRESETS["cnao"]
    pin: Pin = Pin.NONE
    certify: bool = False
    classic: ClassicOptions = ClassicOptions()

    def __post_init__(self) -> None:
        coerce_choices(self, effort=Effort, method=Method, objective=Objective, pin=Pin)
        whole = isinstance(self.seed, Integral)
        require(whole and 0 <= self.seed < 2**64, "--seed must be a whole number from 0 to 2^64 - 1.")
        object.__setattr__(self, "seed", int(self.seed))
