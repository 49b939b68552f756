"""The built-in depth doses: which there are, what they assume, and how a report says so."""

from functools import lru_cache

from scanpath_cli.delivery.depth.bragg import bragg_curve
from scanpath_cli.delivery.depth.curve import DepthCurve
from scanpath_cli.delivery.depth.species import SPECIES, USUAL_RIPPLE_FILTER_MM, Species, csda_range_mm
from scanpath_cli.errors import OptionError
from scanpath_cli.particles import Particle


def has_builtin(particle: Particle) -> bool:
    return particle in SPECIES


@lru_cache(maxsize=512)
def builtin_curve(
    particle: Particle, energy_mev: float, spread_mev: float | None = None, ripple_filter_mm: float | None = 0.0
) -> DepthCurve:
    """The physical depth dose and scatter of one particle in water.

    Args:
        particle: Protons, helium, carbon or oxygen.
        energy_mev: The mean energy per nucleon.
        spread_mev: Its standard deviation. None gives that of a typical machine.
        ripple_filter_mm: As in `Beam`. 0 is none stated: carbon and oxygen then get the usual filter.
            None is a filter of unstated thickness, which is taken as the usual one.

    Raises:
        OptionError: The model lacks this particle or does not cover this energy.

    Example:
        >>> round(builtin_curve(Particle.named("carbon"), 290.0).peak_mm)
        162
    """
    species = _species(particle, energy_mev)
    curve = bragg_curve(species, energy_mev, spread_mev, _filter_mm(species, ripple_filter_mm))
    for values in (curve.depth_mm, curve.deposited_mev, curve.scatter_sigma_mm):
        values.flags.writeable = False  # the cache shares them
    return curve


def range_mm(particle: Particle, energy_mev: float) -> float:
    """The mean range in water of `builtin_curve`, near its distal 80%. Raises OptionError as that does."""
    species = _species(particle, energy_mev)
    return csda_range_mm(species, energy_mev) - species.upstream_mm


def describe_builtin(particle: Particle, ripple_filter_mm: float | None = 0.0, calibrated: bool = False) -> str:
    """What `builtin_curve` assumes, for a report. `calibrated`: energies or spreads came from a calibration."""
    species = SPECIES[particle]
    if calibrated:
        energies = "calibrated energies or spreads"
    else:
        energies = "nominal energies and, where none is stated, a typical energy spread"
    sentences = [f"Dose is physical dose in water, from the built-in {particle} model with {energies}."]
    if species.upstream_mm:
        sentences.append(f"The beam line is taken to hold {species.upstream_mm:g} mm of water.")
    filter_mm = _filter_mm(species, ripple_filter_mm)
    if ripple_filter_mm is None:
        sentences.append(f"The ripple filter has no stated thickness; {filter_mm:g} mm is assumed.")
    elif ripple_filter_mm > 0:
        sentences.append(f"The {filter_mm:g} mm ripple filter widens the peaks; its shift of the range is left out.")
    elif filter_mm:
        sentences.append(f"The plan states no ripple filter; the usual {filter_mm:g} mm one is assumed.")
    return " ".join(sentences)


def _species(particle: Particle, energy_mev: float) -> Species:
    if particle not in SPECIES:
        raise OptionError(f"there is no built-in depth dose for {particle}. Give --depth-table.")
    species = SPECIES[particle]
    lowest, highest = species.energies_mev
    if not lowest <= energy_mev <= highest:
        unit = "MeV" if species.nucleons == 1 else "MeV/u"
        raise OptionError(
            f"the built-in {particle} model covers {lowest:g} to {highest:g} {unit}, but the plan has "
            f"{energy_mev:g} {unit}. Check the energy unit and --particle, or give --depth-table."
        )
    return species


def _filter_mm(species: Species, stated_mm: float | None) -> float:
    if stated_mm is None:
        return USUAL_RIPPLE_FILTER_MM
    return stated_mm if stated_mm > 0 else species.ripple_filter_mm
