"""What the heading of a plan's column says of its role and unit."""

import math
import re
from enum import StrEnum
from typing import NamedTuple

from scanpath_cli.formats.csv.headings import (
    ENERGY_MEV,
    ENERGY_NAME,
    LENGTH_MM,
    LONGEST_HEADING,
    readings,
    squeezed,
    words,
)


class Role(StrEnum):
    """What a column holds. The value names it in messages."""

    ENERGY = "energy"
    X = "x"
    Y = "y"
    WEIGHT = "weight"
    PAINTINGS = "paintings"
    BEAM = "beam"
    LAYER = "layer"

    GANTRY = "gantry angle"
    COUCH = "couch angle"
    SETUP = "patient setup"  # the isocentre, or a couch position other than its angle
    SHIFTER = "range shifter"
    RIPPLE_FILTER = "ripple filter"
    DEVICE = "device"  # any other that lies in the beam
    SETTING = "setting"  # anything else that cannot change within a layer
    PARTICLE = "particle"
    ATOMIC_NUMBER = "atomic number"
    MASS_NUMBER = "mass number"
    SCAN_TYPE = "scan type"
    KEEP_ORDER = "keep order"

    FWHM_X = "FWHM in x"
    FWHM_Y = "FWHM in y"
    FWHM = "FWHM"
    SIGMA_X = "sigma in x"
    SIGMA_Y = "sigma in y"
    SIGMA = "sigma"
    SPOT_SIZE = "spot size"  # not said to be a FWHM or a sigma
    ENERGY_SPREAD = "energy spread"

    MU_PER_WEIGHT = "MU per weight"
    PARTICLES_PER_WEIGHT = "particles per weight"
    BEAM_DOSE = "beam dose"
    EFFECTIVE_BEAM_DOSE = "effective beam dose"
    SOURCE_DISTANCE_X = "source distance in x"
    SOURCE_DISTANCE_Y = "source distance in y"
    ISOCENTRE_DEPTH = "isocentre depth"


# Every spot has a number in each of these that the file has.
NUMERIC_ROLES = (Role.ENERGY, Role.X, Role.Y, Role.WEIGHT, Role.PAINTINGS)
LABEL_ROLES = (Role.BEAM, Role.LAYER)
# A change in one of these ends a layer.
SETTING_ROLES = (
    Role.GANTRY, Role.COUCH, Role.SETUP, Role.SHIFTER, Role.RIPPLE_FILTER, Role.DEVICE, Role.SETTING,
    Role.PARTICLE, Role.ATOMIC_NUMBER, Role.MASS_NUMBER, Role.SCAN_TYPE, Role.KEEP_ORDER,
)  # fmt: skip
SIZE_ROLES = (Role.FWHM_X, Role.FWHM_Y, Role.FWHM, Role.SIGMA_X, Role.SIGMA_Y, Role.SIGMA, Role.SPOT_SIZE)

SCALES = {Role.X: LENGTH_MM, Role.Y: LENGTH_MM, Role.ENERGY: ENERGY_MEV}
ANGLE_DEG = {"": 1.0, "deg": 1.0, "degree": 1.0, "degrees": 1.0, "grad": 1.0, "rad": math.degrees(1)}
DOSE_GY = {"gy": 1.0, "cgy": 0.01}
_UNITS = ["mm", "cm", *ENERGY_MEV, *DOSE_GY, "mu", "np", "gp", "deg", "rad"]

_AXIS = r"(scan)?(spot)?(pos|position|coord|coordinate)?{}(pos|position|coord|coordinate|iso|spot)?"
_LABEL = r"(id|no|nr|num|number|index|idx|name)?"
_FWHM = r"(spot)?(size)?(fwhm{0}|{0}fwhm)(air)?"
_SIGMA = r"(spot)?(size)?(sigma{0}|{0}sigma)(air)?"
_COUCH = r"(patient|treatment)?(couch|table|support|chair|tisch)"
_ISOCENTRE_AXIS = r"iso(?:cent(?:re|er))?(?:pos|position)?([xyz])"
_TURN = r"(angle|ang|rotation|rot|rotationangle|kick|yaw|winkel)?"
# Each pattern must match the whole of a squeezed name.
_NAMES = {
    Role.ENERGY: ENERGY_NAME,
    Role.X: _AXIS.format("x"),
    Role.Y: _AXIS.format("y"),
    Role.WEIGHT: r"(scan)?(spot)?(w|wt|(meterset|relative|rel)?weights?|mus?|monitorunits?|meterset|np|gp"
    r"|(n|num|numberof)?(primary)?(particles|(giga)?protons|ions|primaries)|(primary)?(particle|proton|ion)count)"
    r"(perspot)?",
    Role.PAINTINGS: r"(n|num|numberof)?(re)?paintings",
    Role.BEAM: rf"(beam|field|port){_LABEL}",
    Role.LAYER: rf"((energy)?layer|slice|controlpoint){_LABEL}",
    Role.GANTRY: rf"gantry{_TURN}|(beam|field)angle|ga",
    Role.COUCH: rf"{_COUCH}{_TURN}|psa",
    Role.SETUP: rf"setup{_LABEL}|iso|ziso|{_ISOCENTRE_AXIS}",
    Role.SHIFTER: rf"(rangeshift(er)?|shifter|rs|rashi|bolus)({_LABEL}|setting|wet|(waterequivalent)?thickness)",
    Role.RIPPLE_FILTER: rf"((ripple|ridge)(filter)?|rifi)({_LABEL}|setting|thickness)",
    Role.SETTING: rf"(plan|fraction|pass|painting|rescan){_LABEL}|(arc)?angle",
    Role.PARTICLE: r"(particle|ion|radiation)(type|name|species)?|species|projectile",
    Role.ATOMIC_NUMBER: r"(radiation)?atomicnumber",
    Role.MASS_NUMBER: r"(radiation)?massnumber",
    Role.SCAN_TYPE: r"(modulated)?scan(mode|type|modetype)",
    Role.KEEP_ORDER: r"keeporder",
    Role.FWHM_X: _FWHM.format("x"),
    Role.FWHM_Y: _FWHM.format("y"),
    Role.FWHM: _FWHM.format("(xy)?"),
    Role.SIGMA_X: _SIGMA.format("x"),
    Role.SIGMA_Y: _SIGMA.format("y"),
    Role.SIGMA: _SIGMA.format("(xy)?"),
    Role.SPOT_SIZE: r"(scanning)?spotsize[xy]?",
    Role.ENERGY_SPREAD: r"de|sigma(e|t0?|energy)|(e|energy)?spread|(e|energy)sigma",
    Role.MU_PER_WEIGHT: r"muperweight",
    Role.PARTICLES_PER_WEIGHT: r"(particles|np)perweight",
    Role.BEAM_DOSE: r"beamdose",
    Role.EFFECTIVE_BEAM_DOSE: r"effectivebeamdose",
    Role.SOURCE_DISTANCE_X: r"sourcedistancex",
    Role.SOURCE_DISTANCE_Y: r"sourcedistancey",
    Role.ISOCENTRE_DEPTH: r"isocent(re|er)depth",
}
# Any other heading with a word that starts so is of the machine too, as `TableTopLateralPosition` is.
_WORD_STARTS = {
    Role.SETTING: r"snout|nozzle|airgap|tune|spottun|scanspottun|focus|(range)?shifter|rs\b|ripple|ridge|machine|room",
    Role.DEVICE: r"aperture|block|collimat|mlc|lea(f|ves)|jaw|(range)?(compensator|modulator)|bolus|degrader"
    r"|(pre)?absorber|wedge|applicator|filter|scatterer|(lateral)?spreading|device|accessory",
    # Last, since a distance from the isocentre to a device is that device's.
    Role.SETUP: r"gantry|couch|table|tisch|chair|patientsupport|iso([cz]ent|[xyz]?\b)|pitch|roll|yaw",
}


class SpotColumn(NamedTuple):
    role: Role | None
    unit: str = ""  # squeezed
    heading: str = ""  # as the file has it


def parse_column(heading: str) -> SpotColumn:
    """Understands `X [cm]`, `Energy (MeV)`, `x_pos`, `y/mm`, `MU`, `table_angle` and the like."""
    # A prime marks an angle, as in x'.
    if len(heading) > LONGEST_HEADING or re.match(r"\s*[xy]'", heading, re.IGNORECASE):
        return SpotColumn(None)
    # After any other name, a last m is too likely a part of it.
    names_and_units = readings(heading, ["m"] if squeezed(heading) in ("xm", "ym") else _UNITS)
    for role, pattern in _NAMES.items():
        for name, unit in names_and_units:
            if re.fullmatch(pattern, name):
                return _column(role, name, unit, heading)
    for name, unit in names_and_units:
        if name == "n" and unit in ("gp", "gigaprotons", "particles", "protons", "ions"):
            return SpotColumn(Role.WEIGHT, unit, heading)
    return SpotColumn(_machine_role(heading), "", heading)


def may_be_x(heading: str) -> bool:
    """A quick test, which spares most lines of a long text from `parse_column`."""
    return re.match(r"(scan|spot|pos|position|coord|coordinate)*x", squeezed(heading)) is not None


def isocentre_axis(column: SpotColumn) -> str | None:
    """x, y or z, for a coordinate of the isocentre."""
    match = re.fullmatch(rf"{_ISOCENTRE_AXIS}(?:in)?{column.unit}", squeezed(column.heading))
    return match[1] if match else None


def _column(role: Role, name: str, unit: str, heading: str) -> SpotColumn:
    """Where a name leaves it open, the unit settles the role."""
    if role is Role.WEIGHT:
        unit = _weight_unit(name, unit)
    elif role is Role.SIGMA and unit in ENERGY_MEV:
        role = Role.ENERGY_SPREAD
    elif role in (Role.GANTRY, Role.COUCH) and unit in LENGTH_MM:
        role = Role.SETUP
    return SpotColumn(role, unit, heading)


def _machine_role(heading: str) -> Role | None:
    parts = words(heading)
    # Joined from each word on, since `air_gap` and `AIRGAP` are one name.
    tails = ["".join(parts[start:]) for start in range(len(parts))]
    for role, pattern in _WORD_STARTS.items():
        if any(re.match(pattern, text) for text in parts + tails):
            return role
    return None


def _weight_unit(name: str, unit: str) -> str:
    """A weight's name often is its unit, which may have a factor in brackets: `Protons (1e6)`."""
    if unit and not re.fullmatch(r"1?e[0-9]+|millions?", unit):
        return unit
    if re.search(r"mu|monitorunit", name) and "num" not in name:
        return unit + "mu"
    counted = re.search(r"gp|gigaprotons|np|particle|proton|ion|primaries", name)
    return unit + counted[0] if counted else unit
