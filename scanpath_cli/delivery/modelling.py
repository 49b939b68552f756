"""Settles what a plan leaves open about a beam (species, spot size, depth dose, intensity), and says how."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from scanpath_cli.delivery.assumptions import Assumed, Assumption
from scanpath_cli.delivery.beam_model import BeamModel, LayerModel, Setting, layers_by_direction
from scanpath_cli.delivery.compare import median
from scanpath_cli.delivery.in_water import depth_curves, range_shifters_mm
from scanpath_cli.delivery.least_spot import least_spot_warnings
from scanpath_cli.delivery.motion import beam_motion
from scanpath_cli.delivery.scale import fraction_group, with_particle_numbers
from scanpath_cli.delivery.tables import Tables
from scanpath_cli.delivery.track import SIGMA_PER_FWHM
from scanpath_cli.errors import NoDoseError, OptionError
from scanpath_cli.machine import PRESETS, Machine
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.particles import PROTON, Particle
from scanpath_cli.plan import Beam, FractionGroup, Layer, ScanType, Unit
from scanpath_cli.search._kdtree import KdTree
from scanpath_cli.search.costs import LENGTH

_LONE_SPOT_FWHM_MM = 10.0
_FWHM_PER_SPACING = 3
_CHARGES_PER_NA_S = 1e-9 / 1.602176634e-19


def beam_models(
    beam: Beam, options: EvaluateOptions, machine: Machine, tables: Tables | None = None
) -> list[BeamModel]:
    """A model for each direction of a beam that has layers; most beams have one. No 3D dose is computed.

    `tables` saves reading the options' files again for each beam. Raises OptionError where the beam gives no dose,
    or lies outside the tables.

        (model,) = beam_models(plan.beams[0], EvaluateOptions(dose_gy=2), PRESETS["cnao"])
    """
    tables = tables or Tables.read(options)
    species = layer_species(beam, options)
    tables.require_tied(species)
    directions = layers_by_direction(beam)
    if not directions:
        raise NoDoseError("all its weights are 0, so it gives no dose. Check the weight column.")
    notes: list[Assumption] = []
    if len(directions) > 1:
        notes.append(Assumed.ONE_DIRECTION.worded(count=len(directions)))
    ions = [particle for particle in species if particle != PROTON]
    if ions and tables.calibration and tables.calibration.counts_protons:
        notes.append(Assumed.CALIBRATION_OF_PROTONS.worded(calibration=tables.calibration.name, particle=ions[0]))
        tables = replace(tables, calibration=None)
    group = fraction_group(beam, options.fraction_group, notes)
    if group:
        beam = replace(beam, meterset_per_weight=group.meterset_per_weight)
    models = [_unscaled_model(beam, indices, group, options, machine, tables, list(notes)) for indices in directions]
    models = with_particle_numbers(models, options, tables.calibration)
    warnings = tuple(least_spot_warnings(models))
    return [replace(model, assumptions=(*model.assumptions, *warnings)) for model in models]


def layer_species(beam: Beam, options: EvaluateOptions) -> list[Particle]:
    return [options.particle or layer.particle or beam.particle or PROTON for layer in beam.layers]


def _unscaled_model(
    whole: Beam,
    indices: tuple[int, ...],
    group: FractionGroup | None,
    options: EvaluateOptions,
    machine: Machine,
    tables: Tables,
    notes: list[Assumption],
) -> BeamModel:
    """With one particle for each unit of weight."""
    beam = replace(whole, layers=tuple(whole.layers[index] for index in indices))
    particles = _particles(beam, options, notes)
    sigmas_mm = _spot_sigmas_mm(beam.layers, options, notes)
    shifters_mm = range_shifters_mm(beam, notes)
    curves = depth_curves(beam, particles, shifters_mm, options, tables, notes)
    if beam.scan_type in (ScanType.LINEAR, ScanType.MIXED):
        notes.append(Assumed.LINES_AS_SPOTS.worded())
    settings = _settings(beam, particles, options, machine, notes)
    motion = beam_motion(beam, options, tables, notes)

    layers = []
    for particle, sigma_mm, curve, shifter_mm in zip(particles, sigmas_mm, curves, shifters_mm, strict=True):
        layers.append(LayerModel(particle, 1.0, sigma_mm, curve, shifter_mm, _rate_or_default(machine, particle)))
    return BeamModel(beam, indices, tuple(layers), machine, settings, tuple(dict.fromkeys(notes)), group, motion=motion)


def _particles(beam: Beam, options: EvaluateOptions, notes: list[Assumption]) -> list[Particle]:
    stated = [layer.particle or beam.particle for layer in beam.layers]
    if options.particle:
        others = [particle for particle in dict.fromkeys(stated) if particle and particle != options.particle]
        kind = Assumed.PARTICLE_OVERRIDDEN if others else Assumed.PARTICLE_GIVEN
        notes.append(kind.worded(particle=options.particle, stated=" and ".join(others)))
    elif None in stated:
        notes.append(Assumed.PROTONS.worded())
    return layer_species(beam, options)


def _spot_sigmas_mm(
    layers: Sequence[Layer], options: EvaluateOptions, notes: list[Assumption]
) -> list[tuple[float, float]]:
    stated_mm = [layer.spot_fwhm_mm for layer in layers]
    fallback_mm = _LONE_SPOT_FWHM_MM
    if options.spot_fwhm_mm:
        stated_mm, fallback_mm = [None] * len(layers), options.spot_fwhm_mm
        notes.append(Assumed.SPOT_SIZE_GIVEN.worded(fwhm_mm=fallback_mm))
    elif all(stated_mm):
        notes.append(Assumed.SPOT_SIZE_OF_PLAN.worded())
    elif spacing_mm := _spot_spacing_mm(layers):
        fallback_mm = _FWHM_PER_SPACING * spacing_mm
        notes.append(Assumed.SPOT_SIZE_FROM_SPACING.worded(fwhm_mm=fallback_mm))
    else:
        notes.append(Assumed.SPOT_SIZE_DEFAULT.worded(fwhm_mm=fallback_mm))
    fwhms_mm = [size_mm or (fallback_mm, fallback_mm) for size_mm in stated_mm]
    return [(x_mm * SIGMA_PER_FWHM, y_mm * SIGMA_PER_FWHM) for x_mm, y_mm in fwhms_mm]


def _spot_spacing_mm(layers: Sequence[Layer]) -> float:
    """The median distance from a spot to its nearest neighbour; 0 where no layer has two positions."""
    distances_mm = []
    for layer in layers:
        positions = np.sort(layer.xy_mm.view(np.complex128).ravel())
        distinct = positions[np.append(True, positions[1:] != positions[:-1])]
        points = distinct.view(np.float64).reshape(-1, 2)
        if len(points) > 1:
            pairs = KdTree(points, LENGTH).near_edges(np.zeros(len(points)), 1)
            distances_mm.append(LENGTH.costs(points[pairs[:, 0]] - points[pairs[:, 1]]))
    if not distances_mm:
        return 0.0
    return median(np.concatenate(distances_mm))


def _settings(
    beam: Beam, particles: Sequence[Particle], options: EvaluateOptions, machine: Machine, notes: list[Assumption]
) -> tuple[Setting, ...]:
    rates = [Setting(intensity_per_s, None, None) for intensity_per_s in options.intensities_per_s]
    rates += [_current_setting(current_na, particles, notes) for current_na in options.currents_na]
    if not rates:
        rates = [_machine_setting(beam, list(dict.fromkeys(particles)), machine, notes)]
    if machine.lightest_spot_time_s:
        notes.append(Assumed.INTENSITY_BY_LAYER.worded(time_ms=1000 * machine.lightest_spot_time_s))
        rates = [replace(rate, is_ceiling=True) for rate in rates]
    repaints: Sequence[int | None] = options.repaints or [None]
    return tuple(dict.fromkeys(replace(rate, repaint=repaint) for repaint, rate in product(repaints, rates)))


def _current_setting(current_na: float, particles: Sequence[Particle], notes: list[Assumption]) -> Setting:
    """The ions of a therapy beam are fully stripped."""
    charge, *other_charges = {particle.atomic_number for particle in particles}
    if other_charges or not charge:
        raise OptionError("--current needs one species of known charge. Give --intensity, or --particle.")
    rate_per_s = current_na * _CHARGES_PER_NA_S / charge
    notes.append(Assumed.CURRENT.worded(current_na=current_na, rate_per_s=rate_per_s, charge=charge))
    return Setting(rate_per_s, None, None)


def _machine_setting(beam: Beam, species: Sequence[Particle], machine: Machine, notes: list[Assumption]) -> Setting:
    has_particle_rates = all(_stated_rate(machine, particle) for particle in species)
    if not has_particle_rates and machine.mu_per_s and beam.unit == Unit.MU and beam.meterset_per_weight:
        notes.append(Assumed.MACHINE_MU_RATE.worded(mu_per_s=machine.mu_per_s))
        return Setting(None, machine.mu_per_s, None)
    for particle in species:
        if _stated_rate(machine, particle):
            kind = Assumed.MACHINE_INTENSITY
        else:
            kind = Assumed.NO_CEILING if machine.lightest_spot_time_s else Assumed.DEFAULT_INTENSITY
        notes.append(kind.worded(machine=machine.name, rate_per_s=_rate_or_default(machine, particle)))
    rates_per_s = {_rate_or_default(machine, particle) for particle in species}
    is_one_rate = len(rates_per_s) == 1 and math.inf not in rates_per_s
    return Setting(rates_per_s.pop() if is_one_rate else None, None, None)


def _stated_rate(machine: Machine, particle: Particle) -> float | None:
    return machine.protons_per_s if particle == PROTON else machine.ions_per_s


def _rate_or_default(machine: Machine, particle: Particle) -> float:
    default_per_s = math.inf if machine.lightest_spot_time_s else _stated_rate(PRESETS["cnao"], particle)
    rate_per_s = _stated_rate(machine, particle) or default_per_s
    assert rate_per_s
    return rate_per_s
