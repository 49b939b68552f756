"""How many particles a unit of weight stands for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scanpath_cli.delivery.assumptions import Assumed, Assumption
from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.calibration import Calibration
from scanpath_cli.delivery.quick_dose import estimated_plateau_gy
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.plan import Beam, Unit

_DEFAULT_PARTICLES_PER_SPOT = 1e6


def with_particle_numbers(
    models: Sequence[BeamModel], options: EvaluateOptions, calibration: Calibration | None
) -> list[BeamModel]:
    """The directions of one beam, which come with one particle for each unit of weight, at their true scale."""
    weights = np.concatenate([layer.weights for model in models for layer in model.beam.layers])
    mean_weight = float(weights[weights > 0].mean())
    scaled = []
    for model in models:
        notes: list[Assumption] = []
        known = _known_particles_per_weight(model.beam, mean_weight, options, calibration, notes)
        if known:
            parts = zip(model.layers, known, strict=True)
            model = replace(model, layers=tuple(replace(a, particles_per_weight=scale) for a, scale in parts))
        elif model.has_depth_dose:
            notes.append(Assumed.SCALED_TO_DOSE.worded(dose_gy=options.dose_gy))
            factor = options.dose_gy / estimated_plateau_gy(model, options.voxel_mm)
            model = replace(model.scaled(factor), scaled_to_gy=options.dose_gy)
        else:
            notes.append(Assumed.MEAN_SPOT_DEFAULT.worded())
            model = model.scaled(_DEFAULT_PARTICLES_PER_SPOT / mean_weight)
        scaled.append(replace(model, assumptions=(*model.assumptions, *notes)))
    return scaled


def _known_particles_per_weight(
    beam: Beam, mean_weight: float, options: EvaluateOptions, calibration: Calibration | None, notes: list[Assumption]
) -> list[float] | None:
    """For each layer, where the options or the plan tell."""
    meterset_per_weight = beam.meterset_per_weight
    if options.particles_per_spot:
        notes.append(Assumed.PARTICLES_PER_SPOT.worded(particles=options.particles_per_spot))
        return [options.particles_per_spot / mean_weight] * len(beam.layers)
    if beam.unit == Unit.NP and meterset_per_weight:
        notes.append(Assumed.PARTICLES_OF_PLAN.worded())
        return [meterset_per_weight] * len(beam.layers)
    if not (calibration or options.particles_per_mu):
        return None
    if beam.unit is None:
        notes.append(Assumed.WEIGHTS_AS_MU.worded())
    elif meterset_per_weight is None:
        notes.append(Assumed.CALIBRATION_UNUSED.worded())
        return None
    mu_per_weight = meterset_per_weight or 1.0
    if calibration:
        notes.append(Assumed.CALIBRATED.worded(calibration=calibration.name))
        return [mu_per_weight * (calibration.at("particles_per_mu", a.energy_mev or 0) or 0) for a in beam.layers]
    assert options.particles_per_mu
    notes.append(Assumed.CALIBRATED.worded(calibration=f"{options.particles_per_mu:g} a MU"))
    return [mu_per_weight * options.particles_per_mu] * len(beam.layers)
