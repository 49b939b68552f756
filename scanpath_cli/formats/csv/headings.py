"""Splits a column's heading into a name and a unit, for plans and for the tables that users supply."""

import re
import unicodedata
from collections.abc import Iterable

LONGEST_HEADING = 80
LENGTH_MM = {"mm": 1.0, "cm": 10.0, "m": 1000.0}
ENERGY_NAME = r"e|en|ekin|(nominal|kinetic|layer)?(beam)?energy(nominal)?|energie|energia"


def _energy_units() -> dict[str, float]:
    units = {}
    for unit, scale in (("kev", 1e-3), ("mev", 1.0), ("gev", 1e3)):
        units[unit] = scale
        for per_nucleon in ("u", "n", "peru", "nucleon", "pernucleon", "amu"):
            units[unit + per_nucleon] = scale
            units[f"{unit}or{unit}{per_nucleon}"] = scale  # as in "GeV or GeV/n"
    return units


ENERGY_MEV = _energy_units()


def squeezed(name: str) -> str:
    """Only the letters and digits, in lower case. Factors in a unit are kept: 10^6 as 1e6, and % as percent."""
    name = re.sub(r"(?:\b[x\u00d7] ?)?10(?:\^|\*\*|(?=[\u00b3\u2076\u2079]))", "1e", name)
    name = re.sub(r"%(?=\s*([)\]]|$))", "percent", name)
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).lower())


def words(heading: str) -> list[str]:
    """`PatientTableAngle` and `patient_table_angle` both have three."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", heading)
    return re.findall(r"[^\W\d_]+", spaced.lower())


def readings(heading: str, units: Iterable[str]) -> list[tuple[str, str]]:
    """The ways to take a heading as a name and a unit, both squeezed, the likeliest first.

    Whatever stands in brackets is the unit. With no brackets, the heading may end in one of `units`.
    """
    bracketed = re.fullmatch(r"(.*?)[(\[](.*)[)\]]\s*", heading, re.DOTALL)
    if bracketed:
        return [(squeezed(bracketed[1]), squeezed(bracketed[2]))]
    whole = squeezed(heading)
    found = [(whole, "")]
    for unit in sorted(units, key=len, reverse=True):
        if whole.endswith(unit):
            name = whole.removesuffix(unit)
            found += [(name.removesuffix("in"), unit), (name, unit)]
    return found


def split_factor(unit: str) -> tuple[float, str]:
    """A unit such as "1e6protons" as its factor and the rest."""
    match = re.fullmatch(r"(?:1?e([0-9]{1,2})|(millions?))(?:of)?([a-z]*)", unit)
    if not match:
        return 1.0, unit
    exponent = 6 if match[2] else int(match[1])
    return 10.0**exponent, match[3]


def scaled(value: float, scale: float) -> float:
    """In another unit. Rounded, so that 0.7 cm is 7 mm exactly, and a table from 0.07 GeV covers 70 MeV."""
    return value if scale == 1 else float(f"{value * scale:.15g}")
