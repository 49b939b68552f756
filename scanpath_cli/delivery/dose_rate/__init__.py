"""The PBS dose rate of each voxel in water (Folkerts 2020, doi:10.1002/mp.14456), and its coverage.

A voxel with the dose D and the margin d has the rate D - 2d over the time from when its dose passes d until it
passes D - d.
"""

from scanpath_cli.delivery.dose_rate.grid import RateGrid
from scanpath_cli.delivery.dose_rate.rates import DoseRates, DoseRateSummary, dose_rates

__all__ = ["DoseRateSummary", "DoseRates", "RateGrid", "dose_rates"]
