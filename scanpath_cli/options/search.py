"""The choices that decide the order of a plan's spots."""

import math
from dataclasses import replace
from enum import StrEnum
from numbers import Integral
from typing import Self

from scanpath_cli.frozen import frozen
from scanpath_cli.machine import DEFAULT_MACHINE, Machine
from scanpath_cli.options.declare import Group, nested, option, require, settle
from scanpath_cli.options.evaluate import EvaluateOptions

# The options of `evaluate` that describe a delivery, and not what to check or draw.
PHYSICS_GROUPS = (Group.BEAM, Group.COMPARISON, Group.MOTION, Group.DOSE_RATE)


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
    DOSE = "dose"
    DOSE_RATE = "dose-rate"
    INTERPLAY = "interplay"
    AUTO = "auto"  # one of the others, by the plan's machine and what is stated

    @property
    def is_for_whole_beams(self) -> bool:
        """Whether it is a second stage, which follows the search for the shortest paths."""
        return self not in (Objective.LENGTH, Objective.CHEBYSHEV, Objective.TIME)

    @property
    def of_paths(self) -> "Objective":
        """What the search of each layer's path minimizes."""
        return Objective.LENGTH if self.is_for_whole_beams else self


class Pin(StrEnum):
    NONE = "none"
    FIRST = "first"
    BOTH = "both"


class Start(StrEnum):
    NEAREST = "nearest"
    ZIGZAG = "zigzag"
    RANDOM = "random"


@frozen(public=True, kw_only=True)
class ClassicOptions:
    """The parameters of Pardo et al. 2009, with the paper's values as defaults."""

    start: Start = option(Start.NEAREST, "--start", "The starting path.", Group.CLASSIC)
    temperature_mm: float = option(0.5, "--temperature", "The starting temperature, T0.", Group.CLASSIC, "MM")
    cooling: float = option(0.9, "--cooling", "The cooling factor: at step i, T = A^i T0.", Group.CLASSIC, "A")
    moves_per_spot: int = option(100, "--moves-per-spot", "Moves tried at each temperature.", Group.CLASSIC, "N")
    segment_fraction: float = option(
        1.0, "--segment-fraction", "The longest segment to move, as a share of the layer.", Group.CLASSIC, "F"
    )
    segment_size: int | None = option(None, "--segment-size", "Move segments of this size only.", Group.CLASSIC, "N")
    patience: int = option(5, "--patience", "Stop after this many steps with no gain.", Group.CLASSIC, "N")
    max_steps: int = option(50, "--max-steps", "Stop after this many cooling steps.", Group.CLASSIC, "N")
    trace: bool = False

    def __post_init__(self) -> None:
        settle(self)
        require(0 <= self.temperature_mm < math.inf, "--temperature must be 0 mm or more.")
        require(0 < self.cooling < 1, "--cooling must lie between 0 and 1.")
        require(0 < self.segment_fraction <= 1, "--segment-fraction must be above 0 and at most 1.")
        require(self.moves_per_spot >= 1, "--moves-per-spot must be 1 or more.")
        require(self.segment_size is None or self.segment_size >= 1, "--segment-size must be 1 or more.")
        require(self.patience >= 1, "--patience must be 1 or more.")
        require(self.max_steps >= 1, "--max-steps must be 1 or more.")

    def segment_range(self, spots: int) -> tuple[int, int]:
        if self.segment_size:
            return min(self.segment_size, spots), min(self.segment_size, spots)
        return 1, max(1, int(self.segment_fraction * spots))


@frozen(public=True, kw_only=True)
class Options:
    """How to order a plan. The same plan and options always give the same order.

    Each field takes what its flag takes, as in `Options(effort="fast", machine="hitachi")`.
    `physics` says how dose is modelled. A wrong value raises `OptionError`.
    """

    seed: int = option(0, "--seed", "The same seed gives the same order.", Group.SEARCH, "N")
    effort: Effort = option(Effort.NORMAL, "--effort", "How much work the search does.", Group.EVERYDAY)
    method: Method = option(
        Method.ANNEAL, "--method", "classic is the paper's method; nearest and zigzag are baselines.", Group.SEARCH
    )
    objective: Objective = option(
        Objective.LENGTH, "--objective",
        "What to minimize: the path's length, its length by the longer axis of each step (chebyshev), its travel time, "
        "the error from transit dose, the volume below a FLASH dose rate, or the interplay with breathing. "
        "auto picks by the machine and the other options.", Group.EVERYDAY,
    )  # fmt: skip
    machine: Machine = option(
        DEFAULT_MACHINE, "--machine", "A preset (see `scanpath machines`) or a TOML file.", Group.EVERYDAY, "NAME|FILE"
    )
    pin: Pin = option(Pin.NONE, "--pin", "Keep each layer's first spot, or both ends, in place.", Group.SEARCH)
    certify: bool = option(False, "--certify", "Prove how close the path is to the shortest.", Group.SEARCH)
    min_gain_percent: float = option(
        0.1, "--min-gain", "Keep a plan as it is if it would gain less than this.", Group.SEARCH, "PERCENT",
        between=(0, 100),
    )  # fmt: skip
    only_better: bool = option(
        False, "--only-better", "Keep a plan as it is unless its verdict is better.", Group.EVERYDAY
    )
    label: str | None = option(
        None, "--label", "Label of a new DICOM plan; {label} stands for the old one.", Group.EVERYDAY, "TEXT",
        otherwise="the old one",
    )  # fmt: skip
    classic: ClassicOptions = ClassicOptions()
    physics: EvaluateOptions = nested(EvaluateOptions(), PHYSICS_GROUPS)

    def __post_init__(self) -> None:
        whole = isinstance(self.seed, Integral)
        require(whole and 0 <= self.seed < 2**64, "--seed must be a whole number from 0 to 2^64 - 1.")
        settle(self)
        require(isinstance(self.classic, ClassicOptions), f"classic must be ClassicOptions, not {self.classic!r}.")
        require(isinstance(self.physics, EvaluateOptions), f"physics must be EvaluateOptions, not {self.physics!r}.")
        if self.objective.is_for_whole_beams:
            require(self.method is Method.ANNEAL, f"--objective {self.objective} needs --method anneal.")
        if self.label == "":
            # So that a flag can turn off the site's label.
            object.__setattr__(self, "label", None)

    @property
    def makes_free_choices(self) -> bool:
        """Whether dose decides among equally short paths."""
        return self.objective is Objective.LENGTH and self.method is Method.ANNEAL

    def on(self, machine: Machine) -> Self:
        """For a plan that gets this machine, with `auto` settled."""
        objective = self.fitting(machine)[0] if self.objective is Objective.AUTO else self.objective
        return replace(self, machine=machine, objective=objective)

    def fitting(self, machine: Machine, has_dose: bool = True) -> tuple[Objective, str]:
        """What `auto` picks, and why."""
        if has_dose and self.physics.has_motion:
            return Objective.INTERPLAY, "the target moves"
        if has_dose and self.physics.dose_rate:
            return Objective.DOSE_RATE, "--dose-rate is given"
        if not machine.beam_on_between_spots or machine.beam_off_above_mm == 0:
            return Objective.TIME, f"{machine.name} turns the beam off between spots"
        if has_dose:
            return Objective.DOSE, f"{machine.name} keeps the beam on between spots"
        return Objective.LENGTH, f"{machine.name} keeps the beam on between spots, but not every beam has a 3D dose"

    def auto_statement(self, machine: Machine, has_dose: bool) -> str:
        objective, reason = self.fitting(machine, has_dose)
        return f"--objective auto picked {objective}, since {reason}."
