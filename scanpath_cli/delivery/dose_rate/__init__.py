"""The PBS dose rate of each voxel in water (Folkerts 2020, doi:10.1002/mp.14456), and its coverage.

A voxel with the dose D and the margin d has the rate D - 2d over the time from when its dose passes d until it
passes D - d.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scanpath_cli.delivery.beam_model import BeamModel, Setting
from scanpath_cli.delivery.dose_rate._slab import SlabTimer
from scanpath_cli.delivery.dose_rate.grid import RateGrid, in_region
from scanpath_cli.delivery.dose_rate.pulses import pulses
from scanpath_cli.delivery.grid import Image, Volume
from scanpath_cli.options.dose_rate import DoseRateOptions
from scanpath_cli.plan import Floats, Layer
from scanpath_cli.threads import side_by_side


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
        highest_gy = float(self.dose_gy.max(axis=0, initial=0).max(where=self.region, initial=0))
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
    dose_gy, rate_gy_per_s = np.empty((2, *grid.volume.shape), np.float32)

    def fill(slab: int) -> None:
        timer = SlabTimer(delivery, plane, grid.peak_gy[:, slab], grid.sigma_mm[:, slab])
        timer.fill(dose_gy[slab], rate_gy_per_s[slab], options)

    list(side_by_side(fill, range(grid.volume.z.size)))
    region = in_region(plane.x.centres_mm, plane.y.centres_mm[:, None], options)
    return DoseRates(grid.volume, dose_gy, rate_gy_per_s, region, options)
