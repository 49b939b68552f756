"""How the dose rate is defined, and which voxels count towards its coverage."""

import math
import re
from typing import NamedTuple

from scanpath_cli.errors import OptionError
from scanpath_cli.frozen import frozen
from scanpath_cli.options.declare import Group, option, require, settle

_DEFAULT_MARGIN_GY = 0.1
_DEPTH_FORM = "--depth-range takes two depths in mm, the smaller first, such as 20,60."
_REGION_FORM = (
    "--region takes a rectangle X1,X2,Y1,Y2 in mm, each smaller value first, such as -20,0,-10,10, or a circle X,Y,R."
)


class Rectangle(NamedTuple):
    low_x_mm: float
    high_x_mm: float
    low_y_mm: float
    high_y_mm: float


class Circle(NamedTuple):
    x_mm: float
    y_mm: float
    radius_mm: float


@frozen(public=True, kw_only=True)
class DoseRateOptions:
    """A part of `EvaluateOptions`. Each field takes what its flag takes, and a wrong value raises `OptionError`.

    DoseRateOptions(percentile=95, depth_range="20,60", region="-20,0,-10,10")
    """

    rate_threshold_gy_per_s: float = option(
        40.0, "--dose-rate-threshold", "The dose rate that a voxel must reach.", Group.DOSE_RATE, "GY/S",
        between=(1e-6, 1e9),
    )  # fmt: skip
    dose_threshold_gy: float = option(
        8.0, "--dose-threshold", "Only voxels above this dose count.", Group.DOSE_RATE, "GY", between=(1e-4, 1e4)
    )
    margin_gy: float | None = option(
        None, "--dose-margin", "The dose left out at each end of a voxel's irradiation.", Group.DOSE_RATE, "GY",
        between=(1e-5, 1e3), otherwise=f"{_DEFAULT_MARGIN_GY:g}",
    )  # fmt: skip
    percentile: float | None = option(
        None, "--dose-rate-percentile", "Time this middle share of each voxel's dose instead, such as 95.",
        Group.DOSE_RATE, "PERCENT", between=(1, 99.9),
    )  # fmt: skip
    depth_range: str | None = option(
        None, "--depth-range", "Count only these depths in water, in mm.", Group.DOSE_RATE, "FROM,TO", otherwise="all"
    )
    region: str | None = option(
        None, "--region", "Count only this rectangle of the field, or a circle X,Y,R, in mm.", Group.DOSE_RATE,
        "X1,X2,Y1,Y2", otherwise="all",
    )  # fmt: skip

    def __post_init__(self) -> None:
        settle(self)
        require(
            self.margin_gy is None or self.percentile is None,
            "Give only one of --dose-margin and --dose-rate-percentile.",
        )
        require(
            2 * self.fixed_margin_gy < self.dose_threshold_gy,
            f"--dose-threshold must be more than twice --dose-margin ({self.fixed_margin_gy:g} Gy). "
            "Lower the margin, or use --dose-rate-percentile.",
        )
        _depths_mm(self.depth_range)
        _shape(self.region)

    @property
    def fixed_margin_gy(self) -> float:
        """A voxel's margin is this, plus `margin_share` of its dose. One of the two is 0."""
        if self.percentile is not None:
            return 0.0
        return self.margin_gy or _DEFAULT_MARGIN_GY

    @property
    def margin_share(self) -> float:
        return 0.0 if self.percentile is None else (100 - self.percentile) / 200

    @property
    def depths_mm(self) -> tuple[float, float]:
        return _depths_mm(self.depth_range)

    @property
    def shape(self) -> Rectangle | Circle | None:
        return _shape(self.region)


def _depths_mm(text: str | None) -> tuple[float, float]:
    if text is None:
        return 0.0, math.inf
    numbers = _numbers(text, _DEPTH_FORM)
    require(len(numbers) == 2 and 0 <= numbers[0] < numbers[1], _DEPTH_FORM)
    return numbers[0], numbers[1]


def _shape(text: str | None) -> Rectangle | Circle | None:
    if text is None:
        return None
    numbers = _numbers(text, _REGION_FORM)
    if len(numbers) == 3 and numbers[2] > 0:
        return Circle(*numbers)
    require(len(numbers) == 4 and numbers[0] < numbers[1] and numbers[2] < numbers[3], _REGION_FORM)
    return Rectangle(*numbers)


def _numbers(text: str, form: str) -> list[float]:
    try:
        numbers = [float(part) for part in re.split(r"[,:\s]+", text.strip())]
    except ValueError:
        raise OptionError(form) from None
    require(all(abs(number) < 1e6 for number in numbers), form)
    return numbers
