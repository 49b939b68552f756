"""What a model of a beam can assume, each with its wording."""

from enum import Enum, unique
from typing import NamedTuple


@unique
class Assumed(Enum):
    ONE_DIRECTION = (
        "The beam comes from {count} directions, and each is evaluated by itself. The time between them is left out."
    )
    FRACTION_GROUP = "The meterset and dose are those of fraction group {number}, of {numbers} (--fraction-group)."
    NOT_IN_FRACTION_GROUP = "Fraction group {number} does not hold this beam, so --fraction-group does not apply."

    PARTICLE_GIVEN = "The particle is {particle}, as given."
    PARTICLE_OVERRIDDEN = "The particle is {particle}, as given, although the plan states {stated}."
    PROTONS = "The plan names no particle; protons are assumed (--particle)."

    SPOT_SIZE_GIVEN = "Spots are {fwhm_mm:g} mm FWHM in air, as given."
    SPOT_SIZE_OF_PLAN = "Spot sizes in air are the plan's."
    SPOT_SIZE_FROM_SPACING = (
        "Where the plan has no spot size, {fwhm_mm:.3g} mm FWHM is used, three times the spacing (--spot-fwhm)."
    )
    SPOT_SIZE_DEFAULT = "Where the plan has no spot size, {fwhm_mm:.3g} mm FWHM is used (--spot-fwhm)."

    NO_ENERGIES = "No 3D dose or gamma: the plan lacks energies."
    NO_DEPTH_DOSE = "No 3D dose or gamma: a depth-dose table for {particle} is missing (--depth-table)."
    BEYOND_BUILT_IN = "No 3D dose or gamma: {cause}"
    DEPTH_TABLE = "Depth dose and scatter are from {table}, taken as physical dose for {particle}."
    TABLE_NOTE = "{note}"
    TABLE_MISFIT = "{table} does not fit {particle}, so doses and times may be far off (--depth-table). {fault}"
    TABLE_OF_OTHER_PARTICLE = "{table} is for {own}, so it is not used for {particle} (--depth-table-particle)."
    DEPTH_BUILT_IN = "{model}"
    SPREAD_OF_PLAN = "The plan's own energy spread replaces the typical one."
    SPREAD_LEFT_OUT = "The plan's energy spread is left out; that of {source} applies."
    RIPPLE_FILTER_LEFT_OUT = "The plan's ripple filter is left out, unless {table} already includes it."
    DIVERGENCE = "{divergence}"
    PARALLEL = "The plan has no source distances, so the beam is parallel and --isocentre-depth does not apply."
    DIVERGENCE_LEFT_OUT = "The beam is taken as parallel, since {cause}"
    SHIFTER_LEFT_OUT = "A range shifter of unstated thickness is left out."
    SHIFTER_AS_WATER = "The range shifter or bolus (up to {thickness_mm:.3g} mm) is water on the surface."
    DEVICES_LEFT_OUT = "In the beam, but left out of the dose: {devices}."

    PARTICLES_PER_SPOT = "Weights are scaled to {particles:g} particles for the mean spot."
    PARTICLES_OF_PLAN = "Particle numbers are the plan's own (NP)."
    NP_WITHOUT_METERSET = "The beam counts particles (NP), but the plan has no BeamMeterset to say how many."
    WEIGHTS_AS_MU = "The weights have no unit and are taken as MU."
    NO_MU = "The beam counts particles (NP) and not MU, so {flag} does not apply."
    CALIBRATION_UNUSED = (
        "The plan has no BeamMeterset, so the calibration cannot be used (--calibration, --particles-per-mu)."
    )
    CALIBRATION_OF_PROTONS = (
        "{calibration} counts protons, so it is not used for a beam with {particle} (--calibration)."
    )
    CALIBRATED = "Particle numbers come from the plan's MU and {calibration}."
    DOSE_UNUSED = "--dose does not apply, since particle numbers are known."
    MEAN_SPOT_DEFAULT = "Particle numbers are unknown: 1e6 is assumed for the mean spot (--particles-per-spot)."
    DOSE_WITHOUT_3D = "With no 3D dose, the beam cannot be scaled to {dose_gy:g} Gy (--dose)."
    BEAM_DOSE_WITHOUT_3D = "With no 3D dose, the beam cannot be scaled to {dose_gy:g} Gy."
    SCALED_TO_DOSE = (
        "Particle numbers are unknown, so {what} is scaled to {dose_gy:g} Gy in its high-dose region "
        "(--dose, --calibration)."
    )
    SCALED_TO_BEAM_DOSE = (
        "Particle numbers are unknown, so the beam is scaled to its BeamDose of {dose_gy:.4g} Gy in its high-dose "
        "region. That is a point dose, so the scale is approximate (--dose, --calibration)."
    )
    BEAM_DOSE_OVERRIDDEN = "--dose replaces the plan's BeamDose of {dose_gy:.4g} Gy."
    BEAM_DOSE_SHARED = "The directions keep their weights, and their high-dose regions add up to the BeamDose."
    EFFECTIVE_PROTON_DOSE = "The BeamDose is effective dose, so it is divided by an RBE of {rbe:g}."
    EFFECTIVE_ION_DOSE = (
        "The BeamDose is effective dose, but is taken as physical since the RBE is unknown. That gives too many "
        "particles, and so too small an error (--dose)."
    )

    LINES_AS_SPOTS = "Line scanning is modelled as if its points were spots."
    CURRENT = "A current of {current_na:g} nA is {rate_per_s:.4g} particles a second, each of charge {charge}."
    MACHINE_INTENSITY = "The intensity is the machine's, {rate_per_s:g} particles a second (--intensity)."
    MACHINE_MU_RATE = "The intensity is the machine's, {mu_per_s:g} MU a second."
    DEFAULT_INTENSITY = (
        "{machine} has no intensity that fits this beam's unit, so cnao's {rate_per_s:g} particles a second "
        "is assumed (--intensity)."
    )
    NO_CEILING = (
        "{machine} has no intensity that fits this beam's unit, so the layers' intensities have no ceiling "
        "(--intensity)."
    )
    INTENSITY_BY_LAYER = (
        "Each layer's intensity makes its lightest spot last {time_ms:g} ms in a painting, but is never above a stated "
        "intensity."
    )

    BELOW_LEAST_SPOT = (
        "With {paintings}, {count} of {spots} spots get less than the machine's least of {least:g} {unit} at a time, "
        "down to {lightest:.3g}. {remedy}"
    )
    LEAST_MU_UNCHECKED = (
        "The least spot of {least:g} MU is not checked, since the plan does not give this beam's MU. For a plan in "
        "particles, add min_spot_particles to the machine file."
    )
    LEAST_PARTICLES_UNCHECKED = (
        "The least spot of {least:g} particles is not checked, since particle numbers are unknown (--calibration, "
        "--particles-per-mu). For a plan in MU, add min_spot_mu to the machine file."
    )

    SETUP_NOT_STATED = "The plan does not state all of its setup, so the motion is projected for {assumed}."
    ANGLES_LEFT_OUT = "In projecting the motion, these angles are left out: {angles}."
    MOTION_PROJECTED = (
        "Of the motion, {across_mm:.1f} mm lie across the beam. The {along_mm:.1f} mm along it are left out."
    )
    MOTION_MOSTLY_ALONG_BEAM = (
        "Most of the motion lies along the beam and is left out: {along_mm:.1f} mm, against {across_mm:.1f} mm across."
    )
    MOTION_ALONG_BEAM = (
        "The motion lies along the beam ({along_mm:.1f} mm, against {across_mm:.1f} mm across), where it is left out. "
        "So a low interplay here is no result."
    )
    NO_INNER_TARGET = "There is no D95, since no part of the target stays in the high-dose region as it moves."

    TOLERANCE_ON_FLUENCE = "With no 3D dose, the tolerance applies to the largest fluence difference."
    NO_INTERPLAY = "With no 3D dose, the interplay with motion is not computed."
    NO_DOSE_RATE = "With no 3D dose, the dose rate is not computed."
    NO_VOXEL_COUNTS = (
        "There is no dose rate, since no voxel that counts gets more than {threshold_gy:g} Gy; the most is "
        "{highest_gy:.3g} Gy (--dose-threshold, --dose, --depth-range, --region)."
    )
    NO_SUCH_LAYER = "It has no layer {number}; its worst is drawn instead (--layer)."

    def worded(self, **values: object) -> "Assumption":
        return Assumption(self, self.value.format(**values))


# These are warnings too.
WARNED_OF = frozenset(
    {
        Assumed.NOT_IN_FRACTION_GROUP,
        Assumed.TABLE_MISFIT,
        Assumed.TABLE_OF_OTHER_PARTICLE,
        Assumed.PARALLEL,
        Assumed.NO_MU,
        Assumed.CALIBRATION_UNUSED,
        Assumed.CALIBRATION_OF_PROTONS,
        Assumed.DOSE_UNUSED,
        Assumed.DOSE_WITHOUT_3D,
        Assumed.SETUP_NOT_STATED,
        Assumed.ANGLES_LEFT_OUT,
        Assumed.MOTION_MOSTLY_ALONG_BEAM,
        Assumed.BELOW_LEAST_SPOT,
        Assumed.LEAST_MU_UNCHECKED,
        Assumed.LEAST_PARTICLES_UNCHECKED,
    }
)
# These are doubts too.
NOT_COMPUTED = frozenset(
    {Assumed.NO_INTERPLAY, Assumed.MOTION_ALONG_BEAM, Assumed.NO_DOSE_RATE, Assumed.NO_VOXEL_COUNTS}
)


class Assumption(NamedTuple):
    kind: Assumed
    text: str
