"""Scaling where a beam mixes species, has light spots or has two fraction groups."""

from dataclasses import replace
from pathlib import Path

import pytest
from beam_models import machine

from scanpath_cli import Beam, EvaluateOptions, Layer
from scanpath_cli.delivery.assumptions import Assumed
from scanpath_cli.delivery.calibration import Calibration
from scanpath_cli.delivery.modelling import beam_models
from scanpath_cli.delivery.scale import fraction_group, with_particle_numbers
from scanpath_cli.particles import CARBON, PROTON
from scanpath_cli.plan import Direction, FractionGroup, Unit

LAYER = Layer(100, [[0, 0], [5, 0], [10, 0]], [0.5, 1.5, 0], spot_fwhm_mm=(12, 12))


def models(*layers, groups=(), **options):
    return beam_models(Beam(1, layers, fraction_groups=groups), EvaluateOptions(**options), machine())


def kinds(model):
    return {note.kind for note in model.assumptions}


@pytest.mark.parametrize(("asked", "used"), [(None, 1), (2, 2)])
def test_with_two_fraction_groups_the_one_in_use_is_named_and_no_more(asked, used):
    notes = []
    group = fraction_group(Beam(1, (), fraction_groups=(FractionGroup(1), FractionGroup(2))), asked, notes)
    assert (group.number, [note.kind for note in notes]) == (used, [Assumed.FRACTION_GROUP])


def test_the_mean_spot_counts_every_weight_above_zero():
    (model,) = models(replace(LAYER, energy_mev=None))
    assert model.layer_particles == [2e6]


def test_one_direction_with_no_3d_dose_puts_the_whole_beam_on_the_mean_spot():
    found = models(LAYER, replace(LAYER, energy_mev=None, direction=Direction(90)))
    assert [(model.layer_particles, model.scaled_to_gy) for model in found] == [([2e6], None)] * 2


def test_an_effective_dose_is_divided_by_the_proton_rbe_only_where_all_layers_are_protons():
    layers = replace(LAYER, particle=PROTON), replace(LAYER, particle=CARBON)
    (model,) = models(*layers, groups=(FractionGroup(1, None, 2.2, True),))
    assert model.scaled_to_gy == pytest.approx(2.2) and Assumed.EFFECTIVE_ION_DOSE in kinds(model)


def test_a_beam_from_one_direction_is_scaled_as_a_beam():
    (model,) = models(LAYER)
    assert any("so the beam is scaled to 2 Gy" in note.text for note in model.assumptions)


def test_what_was_assumed_of_a_calibration_is_passed_on():
    Path("cal.csv").write_text("nominal_mev,protons_per_mu\n80,1e6\n100,3e6\n")
    calibration = replace(Calibration.read(Path("cal.csv")), notes=("MeV is assumed.",))
    (model,) = beam_models(Beam(1, (LAYER,), unit=Unit.MU, meterset_per_weight=1.0), EvaluateOptions(), machine())
    (scaled,) = with_particle_numbers([model], EvaluateOptions(), calibration)
    assert scaled.assumptions[-1] == (Assumed.TABLE_NOTE, "MeV is assumed.")
