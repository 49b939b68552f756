"""The choices of an evaluation. Light to import, for a quick --help."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from scanpath_cli.limits import MAX_PAINTINGS
from scanpath_cli.options import coerce_choices, require


class GammaForm(StrEnum):
    PAPER = "paper"
    INTERPOLATED = "interpolated"


@dataclass(frozen=True, kw_only=True)
class EvaluateOptions:
    """None means: as the plan or the machine says, or else a default that the output states."""

    intensities_per_s: tuple[float, ...] = ()
    repaints: tuple[int, ...] = ()
    zigzag: bool = False
    particle: str | None = None
    spot_fwhm_mm: float | None = None
    depth_table: Path | None = None
    calibration: Path | None = None
    particles_per_mu: float | None = None
    particles_per_spot: float | None = None
    dose_gy: float = 2.0
    voxel_mm: float = 2.0
    gamma: GammaForm = GammaForm.PAPER
    gamma_dose_percent: float = 3.0
    gamma_distance_mm: float = 3.0
    cutoff_percent: float | None = None
    tolerance_percent: float | None = None
    min_pass_percent: float | None = None
    layer: int | None = None  # of each beam, whose fluence maps are kept

    def __post_init__(self) -> None:
        coerce_choices(self, gamma=GammaForm)
        ranges = (
            ("--intensity", self.intensities_per_s, 1, 1e18),
            ("--repaint", self.repaints, 1, MAX_PAINTINGS),
            ("--spot-fwhm", [self.spot_fwhm_mm], 0.1, 500),
            ("--particles-per-mu", [self.particles_per_mu], 1e-3, 1e15),
            ("--particles-per-spot", [self.particles_per_spot], 1e-3, 1e15),
            ("--dose", [self.dose_gy], 1e-6, 1e4),
            ("--voxel", [self.voxel_mm], 1e-3, 10),
            ("--gamma-dose", [self.gamma_dose_percent], 0.01, 100),
            ("--gamma-distance", [self.gamma_distance_mm], 0.01, 20),
            ("--cutoff", [self.cutoff_percent], 0, 99),
            ("--tolerance", [self.tolerance_percent], 0.001, 100),
            ("--min-pass-rate", [self.min_pass_percent], 0, 100),
            ("--layer", [self.layer], 1, 1e6),
        )
        for flag, values, least, most in ranges:
            within = all(value is None or least <= value <= most for value in values)
            require(within, f"{flag} must lie between {least:g} and {most:g}.")
        scalings = (self.calibration, self.particles_per_mu, self.particles_per_spot)
        require(
            sum(scaling is not None for scaling in scalings) <= 1,
            "Give only one of --calibration, --particles-per-mu and --particles-per-spot.",
        )

    @property
    def cutoff_used_percent(self) -> float:
        if self.cutoff_percent is not None:
            return self.cutoff_percent
        return 10.0 if self.gamma == GammaForm.PAPER else 20.0
