"""Each layer's depth-dose curve, and what lies in the beam before the water."""

from collections.abc import Sequence

from scanpath_cli.delivery.assumptions import Assumed, Assumption
from scanpath_cli.delivery.calibration import Calibration
from scanpath_cli.delivery.depth import DepthCurve, DepthTable, Divergence, builtin_curve, describe_builtin, has_builtin
from scanpath_cli.delivery.tables import Tables
from scanpath_cli.errors import NoDoseError, OptionError
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.particles import PROTON, Particle
from scanpath_cli.plan import Beam, Layer


def range_shifters_mm(beam: Beam, notes: list[Assumption]) -> list[float]:
    """The water before the surface, for each layer. Whatever else lies in the beam is named as left out."""
    stated_mm = [layer.range_shifter_mm for layer in beam.layers]
    if None in stated_mm:
        notes.append(Assumed.SHIFTER_LEFT_OUT.worded())
    shifters_mm = [max(thickness_mm or 0.0, 0.0) for thickness_mm in stated_mm]
    if any(shifters_mm):
        notes.append(Assumed.SHIFTER_AS_WATER.worded(thickness_mm=max(shifters_mm)))
    if beam.devices:
        notes.append(Assumed.DEVICES_LEFT_OUT.worded(devices=", ".join(beam.devices)))
    return shifters_mm


def depth_curves(
    beam: Beam,
    particles: Sequence[Particle],
    shifters_mm: Sequence[float],
    options: EvaluateOptions,
    tables: Tables,
    notes: list[Assumption],
) -> Sequence[DepthCurve | None]:
    """A curve for every layer, or for none."""
    if not all(layer.energy_mev for layer in beam.layers):
        notes.append(Assumed.NO_ENERGIES.worded())
        if tables.depth:
            raise OptionError(f"{tables.depth.name}: goes by energy, but the plan has none. Leave --depth-table out.")
        return [None] * len(beam.layers)
    table_of = {particle: _table_for(particle, tables.depth, notes) for particle in dict.fromkeys(particles)}
    for particle, table in table_of.items():
        if not table and not has_builtin(particle):
            notes.append(Assumed.NO_DEPTH_DOSE.worded(particle=particle))
            return [None] * len(beam.layers)
        if table:
            own = [layer for layer, species in zip(beam.layers, particles, strict=True) if species == particle]
            if fault := table.misfit(particle, (layer.energy_mev for layer in own if layer.energy_mev)):
                notes.append(Assumed.TABLE_MISFIT.worded(table=table.name, particle=particle, fault=fault))

    curves = []
    for layer, particle in zip(beam.layers, particles, strict=True):
        table = table_of[particle]
        if table:
            curves.append(_curve_of_table(beam, layer, particle, table, notes))
            continue
        try:
            curves.append(_curve_built_in(beam, layer, particle, tables.calibration, notes))
        except OptionError as error:
            # Such an energy is a mistake for protons. An ion's may be the total, and its fluence is still of use.
            if tables.calibration:
                raise
            if particle == PROTON:
                raise NoDoseError(str(error)) from None
            notes.append(Assumed.BEYOND_BUILT_IN.worded(cause=error))
            return [None] * len(beam.layers)
    return _diverging(curves, beam, shifters_mm, options, notes)


def _table_for(particle: Particle, table: DepthTable | None, notes: list[Assumption]) -> DepthTable | None:
    if table and table.particle not in (None, particle):
        notes.append(Assumed.TABLE_OF_OTHER_PARTICLE.worded(table=table.name, own=table.particle, particle=particle))
        return None
    return table


def _curve_of_table(
    beam: Beam, layer: Layer, particle: Particle, table: DepthTable, notes: list[Assumption]
) -> DepthCurve:
    assert layer.energy_mev
    notes.append(Assumed.DEPTH_TABLE.worded(table=table.name, particle=particle))
    notes += [Assumed.TABLE_NOTE.worded(note=note) for note in table.notes]
    if beam.ripple_filter_mm != 0:
        notes.append(Assumed.RIPPLE_FILTER_LEFT_OUT.worded(table=table.name))
    if layer.energy_spread_mev is not None:
        notes.append(Assumed.SPREAD_LEFT_OUT.worded(source=table.name))
    return table.curve(layer.energy_mev)


def _curve_built_in(
    beam: Beam, layer: Layer, particle: Particle, calibration: Calibration | None, notes: list[Assumption]
) -> DepthCurve:
    assert layer.energy_mev
    mean_mev = spread_mev = None
    if calibration:
        mean_mev, spread_mev = calibration.mean_mev(layer.energy_mev), calibration.spread_mev(layer.energy_mev)
    description = describe_builtin(particle, beam.ripple_filter_mm, (mean_mev, spread_mev) != (None, None))
    used = [Assumed.DEPTH_BUILT_IN.worded(model=description)]
    if layer.energy_spread_mev is not None:
        if spread_mev is None:
            spread_mev = layer.energy_spread_mev
            used.append(Assumed.SPREAD_OF_PLAN.worded())
        else:
            used.append(Assumed.SPREAD_LEFT_OUT.worded(source="the calibration"))
    curve = builtin_curve(particle, mean_mev or layer.energy_mev, spread_mev, beam.ripple_filter_mm)
    notes += used
    return curve


def _diverging(
    curves: list[DepthCurve],
    beam: Beam,
    shifters_mm: Sequence[float],
    options: EvaluateOptions,
    notes: list[Assumption],
) -> list[DepthCurve]:
    if beam.source_distances_mm is None:
        if options.isocentre_depth_mm is not None:
            notes.append(Assumed.PARALLEL.worded())
        return curves
    depth_mm = beam.isocentre_depth_mm if options.isocentre_depth_mm is None else options.isocentre_depth_mm
    peaks_mm = [curve.peak_mm - shifter_mm for curve, shifter_mm in zip(curves, shifters_mm, strict=True)]
    try:
        divergence = Divergence.of(beam.source_distances_mm, depth_mm, peaks_mm)
    except OptionError as error:
        if options.isocentre_depth_mm is not None:
            raise
        notes.append(Assumed.DIVERGENCE_LEFT_OUT.worded(cause=error))
        return curves
    notes.append(Assumed.DIVERGENCE.worded(divergence=divergence.description))
    return [divergence.applied(curve, shifter_mm) for curve, shifter_mm in zip(curves, shifters_mm, strict=True)]
