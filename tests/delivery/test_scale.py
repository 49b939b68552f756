"""Where particle numbers come from, and in which order of preference."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from beam_models import machine
from builders import SAMPLES, scattered

from scanpath_cli import Beam, EvaluateOptions, Layer, OptionError, read_plan
from scanpath_cli.delivery.assumptions import Assumed
from scanpath_cli.delivery.modelling import beam_models
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.particles import CARBON
from scanpath_cli.plan import Direction, FractionGroup, Unit

LAYERS = (Layer(100, [[0, 0], [5, 0], [10, 0]], [2, 4, 0]), Layer(90, [[0, 0]], [6]))
FLAT = tuple(replace(layer, energy_mev=None) for layer in LAYERS)
OTHER_NOTES = {
    Assumed.PROTONS, Assumed.SPOT_SIZE_GIVEN, Assumed.DEPTH_BUILT_IN, Assumed.NO_ENERGIES, Assumed.DEFAULT_INTENSITY,
    Assumed.ONE_DIRECTION,
}  # fmt: skip


def beam(unit=Unit.MU, meterset=3.0, dose_gy=None, effective=False, layers=LAYERS, **fields):
    groups = (FractionGroup(1, meterset, dose_gy, effective),)
    return Beam(1, layers, unit=unit, meterset_per_weight=meterset, **{"fraction_groups": groups} | fields)


def models(of, **options):
    return beam_models(of, EvaluateOptions(spot_fwhm_mm=12, **options), machine())


def said(model):
    return {note.kind.name for note in model.assumptions if note.kind not in OTHER_NOTES}


def text(model):
    return " ".join(note.text for note in model.assumptions)


def plateau_gy(model):
    """Of the model's particles as they are, with no scaling."""
    dose_gy = Simulation(replace(model, scaled_to_gy=None), 2.0).reference_gy
    return np.median(dose_gy[dose_gy >= 0.9 * dose_gy.max()])


@pytest.mark.parametrize(
    ("of", "options", "per_weight", "notes"),
    [
        (beam(Unit.NP, 5e6, 0.5), {"particles_per_spot": 8e6}, 2e6, {"PARTICLES_PER_SPOT"}),
        (beam(Unit.NP, 5e6, 0.5), {"particles_per_mu": 7}, 5e6, {"PARTICLES_OF_PLAN", "NO_MU"}),
        (beam(Unit.NP, 5e6), {"dose_gy": 1}, 5e6, {"PARTICLES_OF_PLAN", "DOSE_UNUSED"}),
        (beam(dose_gy=0.5), {"particles_per_mu": 2e6}, 6e6, {"CALIBRATED"}),
        (beam(None, None), {"particles_per_mu": 2e6}, 2e6, {"CALIBRATED", "WEIGHTS_AS_MU"}),
        (beam(layers=FLAT), {}, 2.5e5, {"MEAN_SPOT_DEFAULT"}),
        (beam(layers=FLAT, dose_gy=0.5), {}, 2.5e5, {"MEAN_SPOT_DEFAULT", "BEAM_DOSE_WITHOUT_3D"}),
        (beam(layers=FLAT), {"dose_gy": 1}, 2.5e5, {"MEAN_SPOT_DEFAULT", "DOSE_WITHOUT_3D"}),
    ],
)
def test_particle_numbers_win_over_any_dose(of, options, per_weight, notes):
    (model,) = models(of, **options)
    assert model.layer_particles == pytest.approx([6 * per_weight] * 2)
    assert (said(model), model.scaled_to_gy) == (notes, None)


def test_a_calibration_goes_by_each_layers_energy():
    Path("cal.csv").write_text("nominal_mev,protons_per_mu\n80,1e6\n100,3e6\n")
    (model,) = models(beam(dose_gy=0.5), calibration="cal.csv")
    assert model.layer_particles == pytest.approx([18 * 3e6, 18 * 2e6]) and "MU and cal.csv" in text(model)
    with pytest.raises(OptionError, match="the plan has none"):
        models(beam(layers=FLAT), calibration="cal.csv")


@pytest.mark.parametrize(
    ("of", "options", "dose_gy", "notes"),
    [
        (beam(), {}, 2, {"SCALED_TO_DOSE"}),
        (beam(fraction_groups=()), {"dose_gy": 5}, 5, {"SCALED_TO_DOSE"}),
        (beam(dose_gy=0.5), {}, 0.5, {"SCALED_TO_BEAM_DOSE"}),
        (beam(dose_gy=0.5), {"dose_gy": 2}, 2, {"SCALED_TO_DOSE", "BEAM_DOSE_OVERRIDDEN"}),
        (beam(dose_gy=0.55, effective=True), {}, 0.5, {"SCALED_TO_BEAM_DOSE", "EFFECTIVE_PROTON_DOSE"}),
        (beam(dose_gy=3, effective=True, particle=CARBON), {}, 3, {"SCALED_TO_BEAM_DOSE", "EFFECTIVE_ION_DOSE"}),
        (beam(Unit.NP, None), {"particles_per_mu": 7}, 2, {"SCALED_TO_DOSE", "NP_WITHOUT_METERSET", "NO_MU"}),
        (beam(meterset=None), {"particles_per_mu": 7}, 2, {"SCALED_TO_DOSE", "CALIBRATION_UNUSED"}),
    ],
)
def test_an_explicit_dose_wins_over_the_beam_dose_and_that_over_2_gy(of, options, dose_gy, notes):
    (model,) = models(of, **options)
    assert (said(model), model.scaled_to_gy) == (notes, pytest.approx(dose_gy))
    assert plateau_gy(model) == pytest.approx(dose_gy, rel=0.04)
    assert plateau_gy(Simulation(model, 2.0).model) == pytest.approx(dose_gy, rel=1e-4)


def test_directions_share_the_beam_dose_by_their_weights_but_each_gets_an_explicit_dose():
    layers = (LAYERS[0], replace(LAYERS[0], weights=3 * LAYERS[0].weights, direction=Direction(90)))
    shared = models(beam(layers=layers, dose_gy=0.8))
    assert [model.scaled_to_gy for model in shared] == pytest.approx([0.2, 0.6])
    assert said(shared[1]) == {"SCALED_TO_BEAM_DOSE", "BEAM_DOSE_SHARED"}
    each = models(beam(layers=layers), dose_gy=1.5)
    assert [model.scaled_to_gy for model in each] == [1.5, 1.5] and "each direction is scaled to 1.5 Gy" in text(
        each[0]
    )
    assert [sum(m.layer_particles) for m in models(beam(layers=layers), particles_per_spot=6)] == pytest.approx([6, 18])


@pytest.mark.parametrize(("asked", "used", "per_weight"), [(None, 4, 2), (7, 7, 5), (9, 4, 2)])
def test_the_fraction_group_is_the_chosen_one_or_the_first_with_a_meterset(asked, used, per_weight):
    groups = (FractionGroup(1), FractionGroup(4, 2.0), FractionGroup(7, 5.0))
    (model,) = models(beam(Unit.NP, 2.0, fraction_groups=groups), fraction_group=asked)
    assert model.layer_particles[0] == 6 * per_weight and f"fraction group {used}, of 1, 4, 7" in text(model)
    assert ("group 9 does not hold" in text(model)) == (asked == 9)


def test_an_only_fraction_group_is_named_only_when_it_is_asked_for():
    assert "fraction group" not in text(models(beam())[0])
    assert "fraction group 1" in text(models(beam(), fraction_group=1)[0])


@pytest.mark.parametrize("voxel_mm", [2, 4])
@pytest.mark.parametrize("shape", ["sample", "one spot", "far apart", "scattered", "carbon"])
def test_the_quick_scale_is_near_that_of_the_3d_dose(shape, voxel_mm):
    of = {
        "sample": replace(read_plan(SAMPLES / "head_and_neck.dcm").beams[0], unit=None),
        "one spot": beam(layers=LAYERS[1:]),
        "far apart": beam(layers=(Layer(100, [[-150, 3], [141, 77]], [1, 2]),)),
        "scattered": beam(layers=(Layer(150, scattered(200), np.arange(200)),)),
        "carbon": beam(particle=CARBON),
    }[shape]
    (model,) = models(of, voxel_mm=voxel_mm)
    assert model.layer_particles == pytest.approx(Simulation(model, voxel_mm).model.layer_particles, rel=0.06)


def test_a_beam_that_stops_in_its_range_shifter_is_refused():
    with pytest.raises(OptionError, match="no dose in water"):
        models(beam(layers=(replace(LAYERS[0], range_shifter_mm=300),)))


@pytest.mark.parametrize(
    ("options", "flag"),
    [({"calibration": "room.csv"}, "--calibration"), ({"particles_per_mu": 7}, "--particles-per-mu")],
)
def test_a_beam_in_particles_names_the_calibration_that_it_has_no_use_for(options, flag):
    Path("room.csv").write_text("nominal_mev,particles_per_mu\n50,1e8\n200,1e8\n")
    assert f"so {flag} does not apply" in text(models(beam(Unit.NP, 5e6), **options)[0])
