from scanpath_cli.delivery.dose_rate.pulses import Pulses
from scanpath_cli.delivery.grid import Image, Plane
from scanpath_cli.options.dose_rate import DoseRateOptions
from scanpath_cli.plan import Floats

class SlabTimer:
    def __init__(self, pulses: Pulses, plane: Plane, peak_gy: Floats, sigma_mm: Floats) -> None: ...
    def fill(self, dose_gy: Image, rate_gy_per_s: Image, options: DoseRateOptions) -> None: ...
