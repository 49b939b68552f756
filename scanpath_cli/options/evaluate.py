"""The choices of an evaluation: the beam's physics, and how doses are compared."""

from dataclasses import field, replace
from enum import StrEnum
from pathlib import Path
from typing import Self

from scanpath_cli.frozen import frozen
from scanpath_cli.limits import MAX_PAINTINGS
from scanpath_cli.options.declare import Group, Unstated, option, require
from scanpath_cli.options.dose_rate import DoseRateOptions
from scanpath_cli.particles import Particle

DEFAULT_DOSE_GY = Unstated(2.0)
DEFAULT_PERIOD_S = Unstated(4.0)
IRREGULAR_PERIODS_S = (3.0, 6.0)
PATTERNS = 16  # of irregular breathing, and at least as many of recorded breathing


class GammaForm(StrEnum):
    PAPER = "paper"
    INTERPOLATED = "interpolated"


class Breathing(StrEnum):
    SINE = "sine"
    IRREGULAR = "irregular"


@frozen(public=True, kw_only=True)
class EvaluateOptions(DoseRateOptions):
    """How to model a delivery and judge it.

    None means: as the plan or the machine says, or else a default that the output states. Each field takes what
    its flag takes, as in `EvaluateOptions(calibration="room2.csv")`. A wrong value raises `OptionError`.
    """

    intensities_per_s: tuple[float, ...] = option(
        (), "--intensity", "Particles per second; may be repeated.", Group.BEAM, "N",
        between=(1, 1e18), otherwise="the machine's",
    )  # fmt: skip
    currents_na: tuple[float, ...] = option(
        (), "--current", "The intensity as a beam current in nA; may be repeated.", Group.BEAM, "NA",
        between=(1e-6, 1e8),
    )  # fmt: skip
    repaints: tuple[int, ...] = option(
        (), "--repaint", "Paintings of each layer; may be repeated.", Group.BEAM, "M",
        between=(1, MAX_PAINTINGS), otherwise="the plan's",
    )  # fmt: skip
    no_worse: bool = option(
        False, "--no-worse", "Exit with 1 if any beam is worse than in the given order, beyond a margin.",
        Group.CHECKS,
    )  # fmt: skip
    zigzag: bool = option(False, "--zigzag", "Evaluate the zigzag order too.", Group.CHECKS)
    dose_rate: bool = option(False, "--dose-rate", "Weigh each voxel's dose rate too, for FLASH.", Group.DOSE_RATE)
    particle: Particle | None = option(
        None, "--particle", "proton, helium, carbon, oxygen, or a symbol such as 12C.", Group.BEAM, "NAME",
        otherwise="the plan's",
    )  # fmt: skip
    spot_fwhm_mm: float | None = option(
        None, "--spot-fwhm", "Spot size in air.", Group.BEAM, "MM", between=(0.1, 500), otherwise="the plan's"
    )
    depth_table: Path | None = option(
        None, "--depth-table", "Depth dose and scatter: CSV, a .ddd folder or a .mat machine.", Group.BEAM, "FILE",
        otherwise="built in",
    )  # fmt: skip
    depth_table_particle: Particle | None = option(
        None, "--depth-table-particle", "The species that the depth table is for.", Group.BEAM, "NAME",
        otherwise="what its file or its curves show",
    )  # fmt: skip
    isocentre_depth_mm: float | None = option(
        None, "--isocentre-depth", "Depth of the isocentre in water, for divergence.", Group.BEAM, "MM",
        between=(0, 1000), otherwise="the plan's, or the target's middle",
    )  # fmt: skip
    calibration: Path | None = option(None, "--calibration", "CSV of particles per MU by energy.", Group.BEAM, "FILE")
    particles_per_mu: float | None = option(
        None, "--particles-per-mu", "One calibration for all energies.", Group.BEAM, "N", between=(1e-3, 1e15)
    )
    particles_per_spot: float | None = option(
        None, "--particles-per-spot", "Scale the mean spot to N particles.", Group.BEAM, "N", between=(1e-3, 1e15)
    )
    dose_gy: float | None = option(
        None, "--dose", "Scale to this dose where particle numbers are unknown.", Group.BEAM, "GY",
        between=(1e-6, 1e4), otherwise=f"the plan's BeamDose, or {DEFAULT_DOSE_GY:g}",
    )  # fmt: skip
    fraction_group: int | None = option(
        None, "--fraction-group", "Take the beams, metersets and doses of this group.", Group.BEAM, "N",
        between=(0, 2**31), otherwise="each beam's first",
    )  # fmt: skip
    motion_x_mm: float | None = option(
        None, "--motion-x", "The target's motion along x, peak to peak.", Group.MOTION, "MM", between=(0, 100)
    )
    motion_y_mm: float | None = option(
        None, "--motion-y", "The target's motion along y, peak to peak.", Group.MOTION, "MM", between=(0, 100)
    )
    motion_si_mm: float | None = option(
        None, "--motion-si", "Its motion in the patient instead, from exhale to inhale; superior is positive.",
        Group.MOTION, "MM", between=(-100, 100),
    )  # fmt: skip
    motion_ap_mm: float | None = option(
        None, "--motion-ap", "The same; anterior is positive.", Group.MOTION, "MM", between=(-100, 100)
    )
    motion_lr_mm: float | None = option(
        None, "--motion-lr", "The same; the patient's left is positive.", Group.MOTION, "MM", between=(-100, 100)
    )
    breathing: Breathing | None = option(
        None, "--breathing", "A sine, or breaths that vary in length and depth.", Group.MOTION,
        otherwise="sine, or irregular with --objective interplay",
    )  # fmt: skip
    motion_trace: tuple[Path, ...] = option(
        (), "--motion-trace", "Recorded breathing: a table of time and displacement; may be repeated.", Group.MOTION,
        "FILE",
    )  # fmt: skip
    period_s: float = option(
        DEFAULT_PERIOD_S, "--period", "The period of the motion.", Group.MOTION, "S",
        between=(0.01, 1e6), otherwise=f"{DEFAULT_PERIOD_S:g}, or 3 to 6 if irregular",
    )  # fmt: skip
    phases: int = option(8, "--phases", "Starting phases of a sine, evenly spread.", Group.MOTION, "N", between=(2, 64))
    max_slowdown_percent: float = option(
        Unstated(5.0), "--max-slowdown", "How much longer a delivery may take for less interplay.", Group.MOTION,
        "PERCENT", between=(0, 1000), otherwise="5; under a sine 0, except with --objective interplay",
    )  # fmt: skip
    voxel_mm: float = option(2.0, "--voxel", "Voxel size.", Group.COMPARISON, "MM", between=(1e-3, 10))
    gamma: GammaForm = option(GammaForm.PAPER, "--gamma", "Voxel to voxel, or as clinics compute it.", Group.COMPARISON)
    gamma_dose_percent: float = option(
        3.0, "--gamma-dose", "Gamma's dose criterion.", Group.COMPARISON, "PERCENT", between=(0.01, 100)
    )
    gamma_distance_mm: float = option(
        3.0, "--gamma-distance", "Gamma's distance criterion.", Group.COMPARISON, "MM", between=(0.01, 20)
    )
    cutoff_percent: float | None = option(
        None, "--cutoff", "Leave lower doses out of gamma.", Group.COMPARISON, "PERCENT",
        between=(0, 99), otherwise="10, or 20 if interpolated",
    )  # fmt: skip
    tolerance_percent: float | None = option(
        None, "--tolerance", "Find the highest intensity within this transit error.", Group.CHECKS, "PERCENT",
        between=(0.001, 100),
    )  # fmt: skip
    min_pass_percent: float | None = option(
        None, "--min-pass-rate", "Exit with 1 if the optimized gamma pass rate is lower.", Group.CHECKS, "PERCENT",
        between=(0, 100),
    )  # fmt: skip
    layer: int | None = option(
        None, "--layer", "The layer of each beam whose fluence is drawn.", Group.OUTPUT, "N",
        between=(1, 1e6), otherwise="each order's worst",
    )  # fmt: skip
    is_dose_given: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        is_dose_given = self.dose_gy is not None and not isinstance(self.dose_gy, Unstated)
        super().__post_init__()
        object.__setattr__(self, "is_dose_given", is_dose_given)
        if not is_dose_given:
            object.__setattr__(self, "dose_gy", DEFAULT_DOSE_GY)
        require(not (self.intensities_per_s and self.currents_na), "Give only one of --intensity and --current.")
        require(
            not self.has_patient_motion or (self.motion_x_mm is None and self.motion_y_mm is None),
            "Give the motion either across the beam (--motion-x, --motion-y) or in the patient (--motion-si, "
            "--motion-ap, --motion-lr), not both.",
        )
        scalings = (self.calibration, self.particles_per_mu, self.particles_per_spot)
        require(
            sum(scaling is not None for scaling in scalings) <= 1,
            "Give only one of --calibration, --particles-per-mu and --particles-per-spot.",
        )

    def without_files(self) -> Self:
        """For a worker, which gets what they hold and is not to learn their names."""
        return replace(self, depth_table=None, calibration=None, motion_trace=())

    @property
    def files(self) -> list[Path]:
        """All that these options name."""
        return [path for path in (self.depth_table, self.calibration, *self.motion_trace) if path]

    @property
    def given_period_s(self) -> float | None:
        """None unless a period was given. `period_s` then reads as that of a sine."""
        return None if isinstance(self.period_s, Unstated) else self.period_s

    @property
    def allowed_slowdown_percent(self) -> float:
        """What a verdict does not count against a beam whose interplay is better. With a sine, only what is stated."""
        return 0.0 if self.is_sine and isinstance(self.max_slowdown_percent, Unstated) else self.max_slowdown_percent

    @property
    def is_sine(self) -> bool:
        return self.breathing is not Breathing.IRREGULAR and not self.motion_trace

    @property
    def given_dose_gy(self) -> float | None:
        """None unless a dose was given. `dose_gy` then reads as the default, which yields to a plan's BeamDose."""
        return self.dose_gy if self.is_dose_given else None

    @property
    def dose_used_gy(self) -> float:
        """For a beam with neither particle numbers nor a BeamDose."""
        return float(self.dose_gy or DEFAULT_DOSE_GY)

    @property
    def has_motion(self) -> bool:
        return self.motion_x_mm is not None or self.motion_y_mm is not None or self.has_patient_motion

    @property
    def has_patient_motion(self) -> bool:
        return any(size_mm is not None for size_mm in (self.motion_si_mm, self.motion_ap_mm, self.motion_lr_mm))

    @property
    def cutoff_used_percent(self) -> float:
        if self.cutoff_percent is not None:
            return self.cutoff_percent
        return 10.0 if self.gamma == GammaForm.PAPER else 20.0
