"""The built-in curves against closed forms and published values."""

import math

import numpy as np
import pytest

from scanpath_cli import OptionError
from scanpath_cli.delivery.depth import builtin_curve, describe_builtin, has_builtin, range_mm
from scanpath_cli.delivery.depth.species import SPECIES
from scanpath_cli.particles import CARBON, HELIUM, OXYGEN, PROTON, Particle

IONS = [HELIUM, CARBON, OXYGEN]


def profile(curve, to_mm, step_mm=0.05):
    edges_mm = np.arange(0, to_mm, step_mm)
    return edges_mm[:-1] + step_mm / 2, curve.in_slabs(edges_mm)[0] / step_mm


def mev_per_mm(curve, depth_mm):
    return curve.in_slabs(np.array([depth_mm, depth_mm + 0.1]))[0][0] / 0.1


def blur_mm2(sharp, wide, to_mm):
    """The variance of the Gaussian that best turns one curve into the other."""
    _, before = profile(sharp, to_mm)
    _, after = profile(wide, to_mm)
    sigmas_mm, errors = np.arange(0.2, 4, 0.01), []
    for sigma_mm in sigmas_mm:
        gaussian = np.exp(-0.5 * (np.arange(-400, 401) * 0.05 / sigma_mm) ** 2)
        errors.append(np.abs(np.convolve(before, gaussian / gaussian.sum(), "same") - after)[400:-400].max())
    return sigmas_mm[np.argmin(errors)] ** 2


@pytest.mark.parametrize(
    ("energy_mev", "pstar_mm"),
    [(70, 40.80), (100, 77.18), (150, 157.7), (200, 259.6), (250, 379.4), (275, 445.2), (300, 514.5), (350, 662.8)],
)
def test_proton_ranges_are_pstars_and_lie_at_the_distal_80(energy_mev, pstar_mm):
    depth_mm, dose = profile(builtin_curve(PROTON, energy_mev), 1.2 * pstar_mm)
    assert range_mm(PROTON, energy_mev) == pytest.approx(pstar_mm, abs=0.15)
    assert depth_mm[dose >= 0.8 * dose.max()][-1] == pytest.approx(pstar_mm, abs=0.5)


def test_an_ions_range_is_a_protons_of_that_speed_times_mass_over_charge_squared():
    protons_in_carbon = 11.91
    same_speed_mev = 200 * protons_in_carbon / 12
    assert range_mm(CARBON, same_speed_mev) == pytest.approx(259.6 * protons_in_carbon / 36, abs=0.1)


@pytest.mark.parametrize(("particle", "charge"), [(PROTON, 1), (CARBON, 6), (OXYGEN, 8)])
def test_the_surface_dose_is_the_stopping_power_times_charge_squared(particle, charge):
    pstar_mev_per_mm = (175 - 125) / (206.2 - 114.6)  # the slope of its ranges about 150 MeV
    assert mev_per_mm(builtin_curve(particle, 150), 0) == pytest.approx(charge**2 * pstar_mev_per_mm, rel=0.04)


def test_secondary_protons_build_up_below_the_surface():
    at_depth, at_its_own_surface = builtin_curve(PROTON, 225), builtin_curve(PROTON, 200)
    depth_mm = range_mm(PROTON, 225) - range_mm(PROTON, 200)
    # The same speed and fewer protons, and yet more dose.
    assert 1.03 < mev_per_mm(at_depth, depth_mm) / mev_per_mm(at_its_own_surface, 0) < 1.15


@pytest.mark.parametrize("particle", SPECIES)
@pytest.mark.parametrize(("spread_share", "filter_mm"), [(None, 0.0), (0.0, None), (0.5, 1000.0)])
def test_every_curve_is_sound_and_leaves_no_more_energy_than_it_brought(particle, spread_share, filter_mm):
    for energy_mev in np.geomspace(*SPECIES[particle].energies_mev, 15).tolist():
        spread_mev = None if spread_share is None else spread_share * energy_mev
        curve = builtin_curve(particle, energy_mev, spread_mev, filter_mm)
        assert (np.diff(curve.depth_mm) > 0).all() and (np.diff(curve.deposited_mev) >= 0).all()
        assert 0.65 < curve.deposited_mev[-1] / (energy_mev * particle.mass_number) <= 1
        assert np.isfinite(curve.scatter_sigma_mm).all()


@pytest.mark.parametrize("particle", SPECIES)
def test_curves_change_smoothly_with_energy(particle):
    edges_mm = np.arange(0, 250, 2.0)
    doses = [builtin_curve(particle, energy_mev).in_slabs(edges_mm)[0] for energy_mev in np.arange(150, 151, 0.02)]
    assert np.abs(np.diff(doses, 2, axis=0)).max() < 1e-3 * np.max(doses)


@pytest.mark.parametrize("particle", IONS)
def test_ions_have_a_falling_tail_of_which_the_grid_keeps_5_cm(particle):
    curve, end_mm = builtin_curve(particle, 200), range_mm(particle, 200)
    near, far = mev_per_mm(curve, end_mm + 15), mev_per_mm(curve, end_mm + 45)
    assert 0 < far < near < 0.1 * mev_per_mm(curve, curve.peak_mm) < 10 * near
    assert curve.reach_mm == pytest.approx(end_mm + 50, abs=2)
    assert curve.widest_scatter_mm < curve.in_slabs(end_mm + np.array([40.0, 50]))[1][0] / 2


def test_protons_have_no_tail():
    assert 259.6 < builtin_curve(PROTON, 200).reach_mm < 259.6 + 15


@pytest.mark.parametrize("particle", SPECIES)
def test_scatter_is_highlands_over_the_root_of_the_mass(particle):
    curve, end_mm = builtin_curve(particle, 200), range_mm(particle, 200)
    at_end_mm = 0.023 * end_mm / math.sqrt(particle.mass_number)
    found_mm = np.interp([end_mm / 2, end_mm], curve.depth_mm, curve.scatter_sigma_mm)
    assert found_mm == pytest.approx([0.3 * at_end_mm, at_end_mm], rel=0.02)


def test_an_energy_spread_blurs_the_peak_by_its_share_of_the_stopping_power():
    spread_mm = 1.5 / 0.7289  # PSTAR has 0.7289 MeV a mm at 100 MeV
    found_mm2 = blur_mm2(builtin_curve(PROTON, 100, 0.0), builtin_curve(PROTON, 100, 1.5), 120)
    assert found_mm2 == pytest.approx(spread_mm**2, rel=0.04)


def test_a_ripple_filter_blurs_the_peak_by_its_thickness():
    found_mm2 = blur_mm2(builtin_curve(HELIUM, 100), builtin_curve(HELIUM, 100, None, 6.0), 120)
    assert found_mm2 == pytest.approx((1.165 * 6) ** 2 / 24, rel=0.06)


@pytest.mark.parametrize(
    ("particle", "stated_mm", "is_3_mm", "words"),
    [
        (PROTON, 0.0, False, "typical energy spread."),
        (HELIUM, 0.0, False, "2 mm of water."),
        (CARBON, 0.0, True, "the usual 3 mm one is assumed."),
        (OXYGEN, 0.0, True, "the usual 3 mm one is assumed."),
        (PROTON, None, True, "no stated thickness; 3 mm is assumed."),
        (CARBON, 6.0, False, "6 mm ripple filter widens the peaks; its shift of the range is left out."),
    ],
)
def test_the_report_names_the_ripple_filter_that_is_used(particle, stated_mm, is_3_mm, words):
    found, with_3_mm = (builtin_curve(particle, 150, None, mm).deposited_mev for mm in (stated_mm, 3.0))
    assert np.array_equal(found, with_3_mm) == is_3_mm
    description = describe_builtin(particle, stated_mm)
    assert description.endswith(words) and "physical dose" in description


@pytest.mark.parametrize(("particle", "energy_mev"), [(PROTON, 0.9), (PROTON, 351), (CARBON, 3480), (HELIUM, math.nan)])
def test_energies_outside_the_model_are_refused(particle, energy_mev):
    with pytest.raises(OptionError, match=f"{particle} model covers .* Check the energy unit"):
        builtin_curve(particle, energy_mev)


@pytest.mark.parametrize("particle", [Particle.of(10, 20), Particle.of(2, 3), Particle.of(None, None)])
def test_other_species_need_a_table(particle):
    assert has_builtin(CARBON) and not has_builtin(particle)
    with pytest.raises(OptionError, match="Give --depth-table"):
        builtin_curve(particle, 200)


def test_a_cached_curve_cannot_be_altered():
    with pytest.raises(ValueError, match="read-only"):
        builtin_curve(CARBON, 200).deposited_mev[1] = 0
