"""The dose rate of each order of a beam: its numbers, and the maps that pictures show."""

from dataclasses import dataclass, field

from scanpath_cli.delivery.assumptions import Assumed, Assumption
from scanpath_cli.delivery.beam_model import BeamModel, Setting
from scanpath_cli.delivery.dose_rate import DoseRateSummary, RateGrid, dose_rates
from scanpath_cli.delivery.grid import Image, Plane
from scanpath_cli.evaluation.outcome import OrderName
from scanpath_cli.options.dose_rate import DoseRateOptions
from scanpath_cli.plan import Floats, Layer


@dataclass
class DoseRateViews:
    """Of each order at the first setting. The maps are at the median depth of the given order's counted voxels."""

    options: DoseRateOptions
    plane: Plane
    depth_mm: float
    maps_gy_per_s: dict[OrderName, Image] = field(default_factory=dict)
    histograms: dict[OrderName, tuple[Floats, Floats]] = field(default_factory=dict)
    summaries: dict[OrderName, DoseRateSummary] = field(default_factory=dict)


class DoseRateRun:
    """For a beam with a 3D dose, starting with its given order. `views` stays None where no voxel counts."""

    def __init__(self, model: BeamModel, options: DoseRateOptions, voxel_mm: float) -> None:
        self.model, self.options = model, options
        self.grid = RateGrid.of(model, options, voxel_mm)
        self.views: DoseRateViews | None = None
        self.notes: list[Assumption] = []
        self._slab = 0

    def summary(self, order: OrderName, layers: list[Layer], setting: Setting) -> DoseRateSummary:
        rates = dose_rates(self.model, layers, self.grid, self.options, setting)
        summary = rates.summary()
        if setting != self.model.setting:
            return summary
        if order is OrderName.GIVEN and summary.volume_cm3:
            so_far = rates.counted.sum(axis=(1, 2)).cumsum()
            self._slab = int(so_far.searchsorted(so_far[-1] / 2))
            self.views = DoseRateViews(self.options, rates.volume.plane, float(rates.volume.z.centres_mm[self._slab]))
        elif order is OrderName.GIVEN:
            threshold_gy, highest_gy = self.options.dose_threshold_gy, summary.highest_dose_gy
            self.notes.append(Assumed.NO_VOXEL_COUNTS.worded(threshold_gy=threshold_gy, highest_gy=highest_gy))
        if self.views:
            self.views.maps_gy_per_s[order] = rates.rate_gy_per_s[self._slab].copy()
            self.views.histograms[order] = rates.histogram()
            self.views.summaries[order] = summary
        return summary
