"""Each layer's depth-dose curve, and what lies in the beam before the water."""

from collections.abc import Sequence

from scanpath_cli.delivery.assumptions import Assumed, Assumption
from scanpath_cli.delivery.depth import ENERGY_SPREAD, HIGHEST_PROTON_MEV, DepthCurve, proton_curve
from scanpath_cli.delivery.tables import Tables
from scanpath_cli.errors import OptionError
from scanpath_cli.particles import PROTON, Particle
from scanpath_cli.plan import Beam


def depth_curves(
    beam: Beam, particles: Sequence[Particle], tables: Tables, notes: list[Assumption]
) -> Sequence[DepthCurve | None]:
    """A curve for every layer, or for none."""
    energies_mev = [layer.energy_mev for layer in beam.layers if layer.energy_mev]
    if len(energies_mev) < len(beam.layers):
        notes.append(Assumed.NO_ENERGIES.worded())
        return [None] * len(beam.layers)
    if tables.depth:
        notes.append(Assumed.DEPTH_TABLE.worded(table=tables.depth.name))
        return [tables.depth.curve(energy_mev) for energy_mev in energies_mev]
    for particle in particles:
        if particle != PROTON:
            notes.append(Assumed.NO_DEPTH_DOSE.worded(particle=particle))
            return [None] * len(beam.layers)
    if not 1 <= min(energies_mev) <= max(energies_mev) <= HIGHEST_PROTON_MEV:
        raise OptionError(
            f"the built-in proton model covers 1 to {HIGHEST_PROTON_MEV:g} MeV, and the plan goes beyond. "
            "Check the energy unit and --particle, or give --depth-table."
        )
    calibration, curves = tables.calibration, []
    for nominal_mev in energies_mev:
        mean_mev = calibration.at("mean_mev", nominal_mev) if calibration else None
        spread_mev = calibration.at("sigma_mev", nominal_mev) if calibration else None
        curves.append(
            proton_curve(mean_mev or nominal_mev, ENERGY_SPREAD * nominal_mev if spread_mev is None else spread_mev)
        )
    energies = "nominal energies" if mean_mev is None else "calibrated energies"
    spread = f"an energy spread of {ENERGY_SPREAD:.1%}" if spread_mev is None else "the calibrated spread"
    notes.append(Assumed.DEPTH_BUILT_IN.worded(energies=energies, spread=spread))
    return curves


def range_shifters_mm(beam: Beam, notes: list[Assumption]) -> list[float]:
    stated_mm = [layer.range_shifter_mm for layer in beam.layers]
    if None in stated_mm:
        notes.append(Assumed.SHIFTER_LEFT_OUT.worded())
    shifters_mm = [max(thickness_mm or 0.0, 0.0) for thickness_mm in stated_mm]
    if any(shifters_mm):
        notes.append(Assumed.SHIFTER_AS_WATER.worded(thickness_mm=max(shifters_mm)))
    return shifters_mm
