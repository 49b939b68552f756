"""How many particles a unit of weight stands for.

The first of these that is known decides: --particles-per-spot, the plan's particle numbers, a calibration, --dose,
the plan's BeamDose, 2 Gy.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scanpath_cli.delivery.assumptions import Assumed, Assumption
from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.calibration import Calibration
from scanpath_cli.delivery.quick_dose import estimated_plateau_gy
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.particles import PROTON
from scanpath_cli.plan import Beam, FractionGroup, Unit

_DEFAULT_PARTICLES_PER_SPOT = 1e6
_PROTON_RBE = 1.1


def fraction_group(beam: Beam, number: int | None, notes: list[Assumption]) -> FractionGroup | None:
    """The one with that number, or else the first that states a meterset, or else the first."""
    groups = beam.fraction_groups
    chosen = [group for group in groups if group.number == number]
    if number is not None and not chosen:
        notes.append(Assumed.NOT_IN_FRACTION_GROUP.worded(number=number))
    if not groups:
        return None
    with_meterset = [group for group in groups if group.meterset_per_weight]
    group = (chosen or with_meterset or groups)[0]
    if chosen or len(groups) > 1:
        numbers = ", ".join(str(each.number) for each in groups)
        notes.append(Assumed.FRACTION_GROUP.worded(number=group.number, numbers=numbers))
    return group


def with_particle_numbers(
    models: Sequence[BeamModel], options: EvaluateOptions, calibration: Calibration | None
) -> list[BeamModel]:
    """The directions of one beam, which come with one particle for each unit of weight, at their true scale."""
    notes: list[Assumption] = []
    scaled = _counted(models, options, calibration, notes)
    if scaled is None:
        scaled = _estimated(models, options, notes)
    elif options.given_dose_gy is not None:
        notes.append(Assumed.DOSE_UNUSED.worded())
    return [replace(model, assumptions=(*model.assumptions, *notes)) for model in scaled]


def _counted(
    models: Sequence[BeamModel], options: EvaluateOptions, calibration: Calibration | None, notes: list[Assumption]
) -> list[BeamModel] | None:
    """Where the options or the plan give particle numbers."""
    unit, meterset_per_weight = models[0].beam.unit, models[0].beam.meterset_per_weight
    if options.particles_per_spot:
        notes.append(Assumed.PARTICLES_PER_SPOT.worded(particles=options.particles_per_spot))
        return _to_mean_spot(models, options.particles_per_spot)
    if unit == Unit.NP:
        if calibration or options.particles_per_mu:
            notes.append(Assumed.NO_MU.worded(flag="--calibration" if calibration else "--particles-per-mu"))
        if not meterset_per_weight:
            notes.append(Assumed.NP_WITHOUT_METERSET.worded())
            return None
        notes.append(Assumed.PARTICLES_OF_PLAN.worded())
        return [model.scaled(meterset_per_weight) for model in models]

    if not (calibration or options.particles_per_mu):
        return None
    if unit is None:
        notes.append(Assumed.WEIGHTS_AS_MU.worded())
    elif not meterset_per_weight:
        notes.append(Assumed.CALIBRATION_UNUSED.worded())
        return None
    mu_per_weight = meterset_per_weight or 1.0
    if calibration:
        notes.append(Assumed.CALIBRATED.worded(calibration=calibration.name))
        notes += [Assumed.TABLE_NOTE.worded(note=note) for note in calibration.notes]
        return [_calibrated(model, calibration).scaled(mu_per_weight) for model in models]
    assert options.particles_per_mu
    notes.append(Assumed.CALIBRATED.worded(calibration=f"{options.particles_per_mu:g} a MU"))
    return [model.scaled(mu_per_weight * options.particles_per_mu) for model in models]


def _estimated(models: Sequence[BeamModel], options: EvaluateOptions, notes: list[Assumption]) -> list[BeamModel]:
    """From a dose where there is a 3D one, and else from a usual spot."""
    group = models[0].fraction_group
    beam_dose_gy = group.beam_dose_gy if group else None
    if not all(model.has_depth_dose for model in models):
        if options.given_dose_gy:
            notes.append(Assumed.DOSE_WITHOUT_3D.worded(dose_gy=options.given_dose_gy))
        elif beam_dose_gy:
            notes.append(Assumed.BEAM_DOSE_WITHOUT_3D.worded(dose_gy=beam_dose_gy))
        notes.append(Assumed.MEAN_SPOT_DEFAULT.worded())
        return _to_mean_spot(models, _DEFAULT_PARTICLES_PER_SPOT)

    plateaus_gy = [estimated_plateau_gy(model, options.voxel_mm) for model in models]
    if group and beam_dose_gy and options.given_dose_gy is None:
        notes.append(Assumed.SCALED_TO_BEAM_DOSE.worded(dose_gy=beam_dose_gy))
        if len(models) > 1:
            notes.append(Assumed.BEAM_DOSE_SHARED.worded())
        if group.dose_is_effective:
            beam_dose_gy /= _rbe(models, notes)
        targets_gy = [beam_dose_gy * plateau_gy / sum(plateaus_gy) for plateau_gy in plateaus_gy]
    else:
        what = "each direction" if len(models) > 1 else "the beam"
        notes.append(Assumed.SCALED_TO_DOSE.worded(what=what, dose_gy=options.dose_used_gy))
        if beam_dose_gy:
            notes.append(Assumed.BEAM_DOSE_OVERRIDDEN.worded(dose_gy=beam_dose_gy))
        targets_gy = [options.dose_used_gy] * len(models)
    return [
        replace(model.scaled(target_gy / plateau_gy), scaled_to_gy=target_gy)
        for model, target_gy, plateau_gy in zip(models, targets_gy, plateaus_gy, strict=True)
    ]


def _rbe(models: Sequence[BeamModel], notes: list[Assumption]) -> float:
    if all(layer.particle == PROTON for model in models for layer in model.layers):
        notes.append(Assumed.EFFECTIVE_PROTON_DOSE.worded(rbe=_PROTON_RBE))
        return _PROTON_RBE
    notes.append(Assumed.EFFECTIVE_ION_DOSE.worded())
    return 1.0


def _calibrated(model: BeamModel, calibration: Calibration) -> BeamModel:
    """For weights in MU."""
    layers = [
        replace(physics, particles_per_weight=calibration.particles_per_mu(layer.energy_mev))
        for layer, physics in zip(model.beam.layers, model.layers, strict=True)
    ]
    return replace(model, layers=tuple(layers))


def _to_mean_spot(models: Sequence[BeamModel], particles: float) -> list[BeamModel]:
    weights = np.concatenate([layer.weights for model in models for layer in model.beam.layers])
    mean_weight = float(weights[weights > 0].mean())
    return [model.scaled(particles / mean_weight) for model in models]
