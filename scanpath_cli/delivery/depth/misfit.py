"""Holds a user's depth dose to its energy. A table in the wrong unit has the right shape, so nothing else shows it."""

import math
from dataclasses import replace

import numpy as np

from scanpath_cli.delivery.depth.curve import DepthCurve
from scanpath_cli.delivery.depth.species import SPECIES, Species, csda_range_mm, kinetic_energy_mev
from scanpath_cli.particles import PROTON, Particle

_NUCLEON_MASS_MEV = 931.494
# Of the energy that a particle loses. Neutrons, and fragments beyond the last depth, carry the rest away.
_LEAST_SHARE, _USUAL_SHARE, _MOST_SHARE = 0.5, 0.9, 1.2
# What one MeV cm2/g is in the units that tables come in.
_DOSE_UNITS = {
    "MeV/mm or keV/um": 0.1,
    "tenths of MeV cm2/g (as when MeV/cm is headed MeV/mm)": 10.0,
    "keV cm2/g": 1e3,
    "GeV cm2/g": 1e-3,
    "Gy cm2": 1.602e-10,
    "Gy mm2": 1.602e-8,
    "Gy mm2 for 1e6 particles": 1.602e-2,
    "Gy cm2 for 1e9 particles": 0.1602,
    "Gy mm2 for 1e9 particles": 16.02,
}
_LEAST_AREA_CM2, _MOST_AREA_CM2 = 5, 2000  # over which a simulation may have averaged the dose


def curve_misfit(curve: DepthCurve, particle: Particle, energy_mev: float) -> str | None:
    """Sentences on a range or an integral that this particle cannot have, and on the likely cause."""
    species = _species(particle)
    if species is None:
        return None
    range_mm = csda_range_mm(species, energy_mev)
    start = f"Its curve for {energy_mev:g} {'MeV' if species.nucleons == 1 else 'MeV/u'}"
    if _is_flat(curve) and curve.distal_edge_mm < range_mm:
        # Made on purpose, for a beam that shoots through: only its dose can be checked.
        entering_mev, leaving_mev = kinetic_energy_mev(species, np.array([range_mm, range_mm - curve.distal_edge_mm]))
        lost_mev = entering_mev - leaving_mev
    elif _is_near(curve.distal_edge_mm, range_mm):
        lost_mev = kinetic_energy_mev(species, np.array(min(curve.distal_edge_mm, range_mm)))
    else:
        return (
            f"{start} ends at {curve.distal_edge_mm:.4g} mm, but the range is {range_mm:.4g} mm. "
            f"{_range_cause(curve, range_mm, energy_mev)}"
        )
    share = float(curve.deposited_mev[-1] / lost_mev)
    if _LEAST_SHARE <= share <= _MOST_SHARE:
        return None
    return (
        f"{start} adds up to {curve.deposited_mev[-1]:.4g} MeV, but one particle loses {lost_mev:.4g} MeV. "
        f"{_dose_cause(curve, share, species)}"
    )


def _species(particle: Particle) -> Species | None:
    """Range and energy need only the charge and the mass. None for an ion that states neither."""
    if particle in SPECIES:
        return SPECIES[particle]
    charge, nucleons = particle.atomic_number, particle.mass_number
    if not (charge and nucleons):
        return None
    return replace(SPECIES[PROTON], charge=charge, nucleons=nucleons, mass_mev=nucleons * _NUCLEON_MASS_MEV)


def _is_flat(curve: DepthCurve) -> bool:
    return bool(curve.mev_per_mm.min() > 0.99 * curve.mev_per_mm.max())


def _is_near(depth_mm: float, range_mm: float) -> bool:
    """A nozzle and a ripple filter shorten a range by some mm, and an energy spread blurs it."""
    return 0.85 * range_mm - 10 <= depth_mm <= 1.1 * range_mm + 5


def _range_cause(curve: DepthCurve, range_mm: float, energy_mev: float) -> str:
    depth_mm = curve.distal_edge_mm
    if _is_near(depth_mm / 10, range_mm) and depth_mm > 5 * range_mm:
        return "Its depths seem to be in mm, but are read as cm or g/cm2: divide them by 10."
    if _is_near(depth_mm * 10, range_mm):
        return "Its depths seem to be in cm or g/cm2, but are read as mm: multiply them by 10."
    if depth_mm == curve.depth_mm[-1] and depth_mm < range_mm:
        return "It seems to be cut short, and there is no dose beyond its last depth."
    others = [name for name, other in SPECIES.items() if abs(depth_mm / csda_range_mm(other, energy_mev) - 1) < 0.05]
    if others:
        return f"That is the range for {' or '.join(others)}: check the particle."
    return "Check the unit of its depths, its energies, and what lay in the beam before the water."


def _dose_cause(curve: DepthCurve, share: float, species: Species) -> str:
    peak = 10 * curve.mev_per_mm.max()
    if any(math.isclose(peak, top, rel_tol=0.01) for top in (1, 100)):
        causes = ["relative to their peak"]
    else:
        factors = {f"in {unit}": factor for unit, factor in _DOSE_UNITS.items()}
        factors["for one nucleon"] = 1 / species.nucleons
        causes = [cause for cause, factor in factors.items() if 0.7 <= share / factor <= 1.1]
        if _LEAST_AREA_CM2 * share <= _USUAL_SHARE <= _MOST_AREA_CM2 * share:
            area_cm2 = float(f"{_USUAL_SHARE / share:.2g}")
            causes.append(f"a mean over an area of about {area_cm2:g} cm2, such as a cylinder's")
    likely = f"Its doses may be {', or '.join(causes)}. " if causes else ""
    return f"{likely}Give them in MeV cm2/g for one particle, integrated over the whole plane."
