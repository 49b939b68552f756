"""The PBS dose rate of each voxel in water (Folkerts 2020, doi:10.1002/mp.14456), and its coverage.

A voxel with the dose D and the margin d has the rate D - 2d over the time from when its dose passes d until it
passes D - d.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scanpath_cli.delivery.beam_model import BeamModel, Setting
from scanpath_cli.delivery.dose_rate._slab import follow_pulses
from scanpath_cli.delivery.dose_rate.grid import RateGrid, in_region
from scanpath_cli.delivery.dose_rate.pulses import Pulses, pulses
from scanpath_cli.delivery.grid import Image, Volume
from scanpath_cli.options.dose_rate import DoseRateOptions
from scanpath_cli.plan import Floats, Layer


@dataclass(frozen=True)
class DoseRateSummary:
    """Over the voxels that count: above the dose threshold, and in the chosen depths and region.

    The first three are None where no voxel counts.
    """

    coverage_percent: float | None
    median_gy_per_s: float | None
    percentile_5_gy_per_s: float | None
    volume_cm3: float
    highest_dose_gy: float  # in the chosen depths and region


@dataclass(frozen=True)
class DoseRates:
    """The arrays are [z, y, x]. The rate is NaN where the dose is not above the threshold."""

    volume: Volume
    dose_gy: Image
    rate_gy_per_s: Image
    region: NDArray[np.bool_]  # [y, x]
    options: DoseRateOptions

    @property
    def counted(self) -> NDArray[np.bool_]:
        counted: NDArray[np.bool_] = ~np.isnan(self.rate_gy_per_s) & self.region
        return counted

    def summary(self) -> DoseRateSummary:
        rates = self.rate_gy_per_s[self.counted]
        highest_gy = float(self.dose_gy.max(where=self.region, initial=0))
        if not len(rates):
            return DoseRateSummary(None, None, None, 0.0, highest_gy)
        median, percentile_5 = np.percentile(rates, [50, 5])
        coverage_percent = 100 * float(np.mean(rates >= self.options.rate_threshold_gy_per_s))
        volume_cm3 = len(rates) * self.volume.z.pitch_mm**3 / 1000
        return DoseRateSummary(coverage_percent, float(median), float(percentile_5), volume_cm3, highest_gy)

    def histogram(self, points: int = 201) -> tuple[Floats, Floats]:
        """The cumulative dose-rate volume histogram: rising rates, and the percent of the voxels that reach each."""
        rates = self.rate_gy_per_s[self.counted]
        if not len(rates):
            return np.empty(0), np.empty(0)
        percents = np.linspace(0, 100, points)
        return np.percentile(rates, percents).astype(np.float64), 100 - percents


def dose_rates(
    model: BeamModel, layers: Sequence[Layer], grid: RateGrid, options: DoseRateOptions, setting: Setting | None = None
) -> DoseRates:
    """Follow the timeline of the model's layers in this order, by default at the model's own setting.

    Time grows with the spots times the slabs. Raises OptionError for a delivery too long to hold.

        grid = RateGrid.of(model, options, voxel_mm=2)
        dose_rates(model, model.beam.layers, grid, options).summary().coverage_percent
    """
    delivery = pulses(model, layers, setting)
    plane = grid.volume.plane
    doses_gy = np.zeros(grid.volume.shape, np.float32)
    rates_gy_per_s = np.full(grid.volume.shape, np.nan, np.float32)
    for slab in range(grid.volume.z.size):
        dose_gy, _ = _follow(delivery, grid, slab, np.full((2, *plane.shape), np.inf))
        doses_gy[slab] = dose_gy
        above = dose_gy > options.dose_threshold_gy
        if not above.any():
            continue
        margin_gy = options.fixed_margin_gy + options.margin_share * dose_gy
        levels_gy = np.where(above, [margin_gy, dose_gy - margin_gy], np.inf)
        _, (start_s, end_s) = _follow(delivery, grid, slab, levels_gy)
        # A pulse late in a long delivery can be shorter than the clock's rounding.
        window_s = np.maximum(end_s - start_s, np.spacing(end_s))
        rates_gy_per_s[slab, above] = (dose_gy - 2 * margin_gy)[above] / window_s[above]
    region = in_region(plane.x.centres_mm, plane.y.centres_mm[:, None], options)
    return DoseRates(grid.volume, doses_gy, rates_gy_per_s, region, options)


def _follow(delivery: Pulses, grid: RateGrid, slab: int, levels_gy: Floats) -> tuple[Floats, Floats]:
    """A slab's dose, and the times at which each voxel passes its two levels."""
    plane = grid.volume.plane
    dose_gy, passed_s = np.zeros(plane.shape), np.zeros((2, *plane.shape))
    follow_pulses(
        *delivery,
        grid.peak_gy[:, slab].copy(),
        grid.sigma_mm[:, slab].copy(),
        plane.x.first_mm,
        plane.y.first_mm,
        plane.x.pitch_mm,
        levels_gy,
        np.empty((2, max(plane.shape))),
        dose_gy,
        passed_s,
    )
    return dose_gy, passed_s
