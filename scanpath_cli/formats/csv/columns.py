"""What a column's name says of its role and unit."""

import re
import unicodedata
from typing import NamedTuple

NUMERIC_ROLES = ("energy", "x", "y", "weight", "paintings")
# A change in one of these starts a new layer. "setting" is anything else that cannot change within one.
LABEL_ROLES = ("beam", "layer", "setting")

_AXIS = r"(scan)?(spot)?(pos|position|coord|coordinate)?{}(pos|position|coord|coordinate|iso|spot)?"
_LABEL = r"(id|no|nr|num|number|index|idx|name)?"
_ROLE_PATTERNS = {
    "energy": r"e|en|ekin|(nominal|kinetic|layer)?(beam)?energy(nominal)?|energie|energia",
    "x": _AXIS.format("x"),
    "y": _AXIS.format("y"),
    "weight": r"(scan)?(spot)?(w|wt|(meterset|relative|rel)?weights?|mus?|monitorunits?|meterset|np"
    r"|(n|num|numberof)?(particles|protons|ions))(perspot)?",
    "paintings": r"(n|num|numberof)?(re)?paintings",
    "beam": rf"(beam|field|port){_LABEL}",
    "layer": rf"((energy)?layer|slice|controlpoint){_LABEL}",
    "setting": rf"(gantry|couch)(angle)?|(plan|fraction|rangeshifter|pass|painting|rescan){_LABEL}",
}
_LENGTH_MM = {"mm": 1.0, "cm": 10.0, "m": 1000.0}
_ENERGY_MEV = {
    prefix + per: scale
    for prefix, scale in (("kev", 1e-3), ("mev", 1.0), ("gev", 1e3))
    for per in ("", "u", "n", "peru", "nucleon", "amu")
}
SCALES = {"x": _LENGTH_MM, "y": _LENGTH_MM, "energy": _ENERGY_MEV}
_BARE_UNIT = re.compile(r"(.+?)(?:in)?(mm|cm|[kmg]ev(?:u|n|peru|nucleon|amu)?|mu|np|deg)")


class Column(NamedTuple):
    role: str | None
    unit: str = ""


def squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).lower())


def _role(name: str) -> str | None:
    return next((role for role, pattern in _ROLE_PATTERNS.items() if re.fullmatch(pattern, name)), None)


def parse_column(heading: str) -> Column:
    """Understands `X [cm]`, `Energy (MeV)`, `x_pos`, `y/mm`, `MU` and the like."""
    # A prime marks an angle, as in x'.
    if len(heading) > 80 or re.match(r"\s*[xy]'", heading, re.IGNORECASE):
        return Column(None)
    name, unit = squeezed(heading), ""
    if bracketed := re.fullmatch(r"(.*?)[(\[](.*)[)\]]\s*", heading, re.DOTALL):
        name, unit = squeezed(bracketed[1]), squeezed(bracketed[2])
    elif not _role(name) and (bare := _BARE_UNIT.fullmatch(name) or re.fullmatch(r"([xy])(m)", name)):
        name, unit = bare[1], bare[2]
    role = _role(name)
    if role == "weight" and not unit:
        if re.search(r"mu|monitorunit", name) and "num" not in name:
            unit = "mu"
        elif re.search(r"np|particles|protons|ions", name):
            unit = "np"
    return Column(role, unit)
