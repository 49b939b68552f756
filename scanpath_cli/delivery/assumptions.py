"""What a model of a beam can assume, each with its wording."""

from enum import Enum
from typing import NamedTuple


class Assumed(Enum):
    PARTICLE_GIVEN = "The particle is {particle}, as given."
    PROTONS = "The plan names no particle; protons are assumed (--particle)."

    SPOT_SIZE_GIVEN = "Spots are {fwhm_mm:g} mm FWHM in air, as given."
    SPOT_SIZE_OF_PLAN = "Spot sizes in air are the plan's."
    SPOT_SIZE_FROM_SPACING = (
        "Where the plan has no spot size, {fwhm_mm:.3g} mm FWHM is used, three times the spacing (--spot-fwhm)."
    )
    SPOT_SIZE_DEFAULT = "Where the plan has no spot size, {fwhm_mm:.3g} mm FWHM is used (--spot-fwhm)."

    NO_ENERGIES = "No 3D dose or gamma: the plan lacks energies."
    NO_DEPTH_DOSE = "No 3D dose or gamma: a depth-dose table for {particle} is missing (--depth-table)."
    DEPTH_TABLE = "Depth dose and scatter are from {table}."
    DEPTH_BUILT_IN = "Depth dose is Bortfeld's curve with PSTAR ranges, {energies} and {spread}."
    SHIFTER_LEFT_OUT = "A range shifter of unstated thickness is left out."
    SHIFTER_AS_WATER = "The range shifter (up to {thickness_mm:.3g} mm) is water on the surface."

    PARTICLES_PER_SPOT = "Weights are scaled to {particles:g} particles for the mean spot."
    PARTICLES_OF_PLAN = "Particle numbers are the plan's own (NP)."
    WEIGHTS_AS_MU = "The weights have no unit and are taken as MU."
    CALIBRATION_UNUSED = "The plan has no BeamMeterset, so the calibration cannot be used."
    CALIBRATED = "Particle numbers come from the plan's MU and {calibration}."
    MEAN_SPOT_DEFAULT = "Particle numbers are unknown: 1e6 is assumed for the mean spot (--particles-per-spot)."
    SCALED_TO_DOSE = (
        "Particle numbers are unknown, so the beam is scaled to {dose_gy:g} Gy in its high-dose region "
        "(--dose, --calibration)."
    )

    LINES_AS_SPOTS = "Line scanning is modelled as if its points were spots."
    MACHINE_INTENSITY = "The intensity is the machine's, {rate_per_s:g} particles a second (--intensity)."
    MACHINE_MU_RATE = "The intensity is the machine's, {mu_per_s:g} MU a second."
    DEFAULT_INTENSITY = (
        "{machine} has no intensity that fits this beam's unit, so cnao's {rate_per_s:g} particles a second "
        "is assumed (--intensity)."
    )

    TOLERANCE_ON_FLUENCE = "With no 3D dose, the tolerance applies to the largest fluence difference."
    NO_SUCH_LAYER = "It has no layer {number}; its largest is drawn instead."

    def worded(self, **values: object) -> "Assumption":
        return Assumption(self, self.value.format(**values))


class Assumption(NamedTuple):
    kind: Assumed
    text: str
