import math

import numpy as np
import pytest
from flash_fields import MEV_PER_MM, SIGMA_MM, flash_machine, flat_model, layer_of, rates_of, rows

from scanpath_cli import OptionError
from scanpath_cli.delivery.depth import DepthCurve
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.delivery.timeline import timeline
from scanpath_cli.options.dose_rate import DoseRateOptions

PEAKED = DepthCurve(np.array([0.0, 4, 8]), np.array([0.0, 1.6, 4.8]), np.array([0.0, 1, 3]))


def coordinates_mm(rates):
    return np.meshgrid(rates.volume.plane.x.centres_mm, rates.volume.plane.y.centres_mm)


def rate_at(rates, x_mm, y_mm):
    x, y = coordinates_mm(rates)
    return rates.rate_gy_per_s[0].flat[np.hypot(x - x_mm, y - y_mm).argmin()]


@pytest.mark.parametrize("choices", [{}, {"percentile": 90}, {"margin_gy": 2}])
def test_one_spot_gives_its_instantaneous_rate_whatever_the_margin(choices):
    rates = rates_of(flat_model([layer_of([(0, 0)], 20)], 100), **choices)
    profile = np.exp(-0.5 * (np.hypot(*coordinates_mm(rates)) / SIGMA_MM) ** 2)
    np.testing.assert_allclose(rates.rate_gy_per_s[0], np.where(20 * profile > 8, 100 * profile, np.nan), rtol=1e-5)


def test_the_summary_of_one_spot_follows_from_the_areas_of_circles():
    summary = rates_of(flat_model([layer_of([(0, 0)], 20)], 60), voxel_mm=0.1, depth_range="0,0.1").summary()
    assert summary.coverage_percent == pytest.approx(100 * math.log(60 / 40) / math.log(20 / 8), abs=0.3)
    assert summary.median_gy_per_s == pytest.approx(60 * (8 / 20) ** 0.5, rel=0.003)
    assert summary.percentile_5_gy_per_s == pytest.approx(60 * (8 / 20) ** 0.95, rel=0.003)
    assert summary.volume_cm3 == pytest.approx(2 * math.pi * SIGMA_MM**2 * math.log(20 / 8) * 0.1 / 1000, rel=0.005)


@pytest.mark.parametrize("beam_on", [False, True])
def test_a_dense_row_gives_the_rate_of_a_gaussian_that_sweeps_past(beam_on):
    """The middle 95% of the dose takes as long as the beam needs for 2 x 1.96 sigma."""
    on = flash_machine(beam_on_between_spots=beam_on)
    rates = rates_of(flat_model([layer_of(rows(201, 1, 0.25), 0.5)], 500, on), percentile=95)
    mm_per_s = 0.25 / (0.5 / 500 + (0 if beam_on else 0.25 / 10_000))
    dose_gy = 0.5 * math.sqrt(2 * math.pi) * SIGMA_MM / 0.25
    assert rate_at(rates, 24, 0) == pytest.approx(0.95 * dose_gy * mm_per_s / (2 * 1.95996 * SIGMA_MM), rel=0.002)


def test_a_layer_switch_and_the_rest_of_a_painting_lengthen_the_window():
    two_layers = flat_model([layer_of([(0, 0)], 5)] * 2, 100, flash_machine(layer_switch_s=0.5))
    assert rate_at(rates_of(two_layers), 0, 0) == pytest.approx(9.8 / (0.098 + 0.5), rel=1e-5)
    painted = flat_model([layer_of([(0, 0), (100, 0)], 10, paintings=2)], 100)
    assert rate_at(rates_of(painted), 0, 0) == pytest.approx(9.8 / (0.098 + 0.05 + 2 * 0.01), rel=1e-5)


def test_a_jump_with_the_beam_on_opens_the_window_of_a_voxel_that_it_crosses():
    layers = [layer_of([(-40, 0), (40, 0), (0, 0)], 20)]
    assert rate_at(rates_of(flat_model(layers, 1000)), 0, 0) == pytest.approx(1000, rel=1e-4)
    assert rate_at(rates_of(flat_model(layers, 1000, flash_machine(beam_on_between_spots=True))), 0, 0) < 600


@pytest.mark.parametrize(("shape", "is_crossed"), [("straight", False), ("hockey_stick", True)])
def test_a_bent_jump_opens_the_window_of_a_voxel_at_its_corner(shape, is_crossed):
    on = flash_machine(beam_on_between_spots=True, move_shape=shape)
    rates = rates_of(flat_model([layer_of([(-40, -40), (40, 0), (0, 0)], [20, 20, 40])], 1000, on))
    assert (rate_at(rates, 0, 0) < 700) == is_crossed


def test_the_rate_on_a_spots_axis_follows_its_layers_lightest_spot():
    layers = [layer_of([(0, 0), (60, 0)], [20, 5]), layer_of([(120, 0)], 20)]
    rates = rates_of(flat_model(layers, 150, flash_machine(lightest_spot_time_s=0.1)))
    assert (rate_at(rates, 0, 0), rate_at(rates, 120, 0)) == pytest.approx((50, 150), rel=1e-4)


def plain_rates(model, volume, options):
    """Each voxel's whole history of dose, with every move in 40 steps and no Gaussian cut short."""
    history = []
    for steps in timeline(model, model.beam.layers):
        for start_mm, end_mm, particles, start_s, end_s in zip(*steps.segments(), strict=True):
            pieces = 40 if (start_mm != end_mm).any() else 1
            times_s = np.linspace(start_s, end_s, pieces + 1)
            for piece in range(pieces):
                x_mm, y_mm = start_mm + (end_mm - start_mm) * (piece + 0.5) / pieces
                history.append((steps.layer, x_mm, y_mm, particles / pieces, *times_s[piece : piece + 2]))
    layer, spot_x, spot_y, particles, starts_s, ends_s = np.array(history).T
    rates = np.full(volume.shape, np.nan)
    for slab in range(volume.z.size):
        edges_mm = volume.z.edges_mm[slab : slab + 2]
        by_layer = np.array([each.curve.in_slabs(edges_mm + each.range_shifter_mm) for each in model.layers])
        energy_mev, scatter_mm = by_layer[layer.astype(int), :, 0].T
        variance = SIGMA_MM**2 + scatter_mm**2
        peaks_gy = particles * energy_mev / volume.z.pitch_mm * 1.602176634e-7 / (2 * math.pi * variance)
        for row, y_mm in enumerate(volume.plane.y.centres_mm):
            for column, x_mm in enumerate(volume.plane.x.centres_mm):
                doses_gy = peaks_gy * np.exp(-((spot_x - x_mm) ** 2 + (spot_y - y_mm) ** 2) / (2 * variance))
                total_gy, so_far_gy = doses_gy.sum(), np.cumsum(doses_gy)
                if total_gy <= 8:
                    continue
                margin_gy = total_gy * (100 - options.percentile) / 200 if options.percentile else 0.1
                passed_s = []
                for level_gy in (margin_gy, total_gy - margin_gy):
                    at = np.searchsorted(so_far_gy, level_gy)
                    passed_s.append(
                        ends_s[at] - (ends_s[at] - starts_s[at]) * (so_far_gy[at] - level_gy) / doses_gy[at]
                    )
                rates[slab, row, column] = (total_gy - 2 * margin_gy) / (passed_s[1] - passed_s[0])
    return rates


@pytest.mark.parametrize("choices", [{}, {"percentile": 95}])
@pytest.mark.parametrize(
    ("keys", "tolerance"),
    [
        ({"spot_delay_s": 1e-3}, 5e-4),
        ({"spill_particles": 4e10, "spill_pause_s": 0.05, "min_spot_time_s": 0.004}, 5e-4),
        ({"beam_on_between_spots": True}, 5e-3),
        ({"beam_on_between_spots": True, "beam_off_above_mm": 12}, 5e-3),
    ],
)
def test_a_slow_plain_implementation_agrees_voxel_by_voxel(keys, tolerance, choices):
    random = np.random.default_rng(3)
    layers = [
        layer_of(random.uniform(-10, 10, (12, 2)), random.uniform(0.2, 4, 12), paintings=2),
        layer_of(random.uniform(-5, 15, (9, 2)), random.uniform(0.2, 4, 9), range_shifter_mm=3.0),
    ]
    model = flat_model(layers, 300, flash_machine(layer_switch_s=0.02, **keys), PEAKED)
    rates = rates_of(model, **choices)
    assert rates.counted.sum() > 300
    expected = plain_rates(model, rates.volume, DoseRateOptions(**choices))
    np.testing.assert_allclose(rates.rate_gy_per_s, expected, rtol=tolerance)


def test_the_dose_is_that_of_the_3d_dose_model():
    model = flat_model([layer_of(rows(6, 6), 4)], 100, curve=PEAKED)
    assert rates_of(model).dose_gy.max() == pytest.approx(Simulation(model, 2.0).reference_gy.max(), rel=0.003)


def test_only_the_chosen_depths_and_region_count():
    deep = DepthCurve(np.array([0.0, 20]), np.array([0.0, 20 * MEV_PER_MM]), np.zeros(2))
    model = flat_model([layer_of(rows(8, 8), 4)], 150, curve=deep)
    assert rates_of(model, depth_range="4,10", region="9,15,-1,3").counted.sum() == 3 * 3 * 2
    assert rates_of(model, depth_range="4.1,4.2", region="10,10,2").counted.sum() == 5
    for choices in ({"depth_range": "50,60"}, {"region": "200,200,5"}, {"dose_threshold_gy": 99}):
        assert rates_of(model, **choices).summary().coverage_percent is None


def test_the_histogram_passes_through_the_coverage():
    rates = rates_of(flat_model([layer_of(rows(7, 7), 4)], 250))
    assert 10 < rates.summary().coverage_percent < 90
    assert np.interp(40, *rates.histogram()) == pytest.approx(rates.summary().coverage_percent, abs=1)


def test_a_grid_too_large_is_refused_with_a_remedy():
    with pytest.raises(OptionError, match="Raise --voxel"):
        rates_of(flat_model([layer_of(rows(7, 7), 4)], 250), voxel_mm=0.01)


@pytest.mark.parametrize(
    "choices",
    [
        {"region": "1,2"},
        {"region": "5,1,0,3"},
        {"region": "0,0,-1"},
        {"region": "a,b,c"},
        {"region": "nan,0,1"},
        {"depth_range": "9,3"},
        {"depth_range": ""},
        {"margin_gy": 4},
        {"margin_gy": 1, "percentile": 95},
    ],
)
def test_a_wrong_choice_names_its_flag(choices):
    with pytest.raises(OptionError, match=r"--region|--depth-range|--dose-margin"):
        DoseRateOptions(**choices)
