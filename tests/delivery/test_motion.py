"""A moving target, against closed forms and a plain sum over time."""

import math
from dataclasses import replace

import numpy as np
import pytest
from beam_models import FWHM, machine, model_of
from builders import SHARED, ion_plan, needs_shared, parsed

from scanpath_cli import EvaluateOptions, Layer, Options, evaluate, read_plan
from scanpath_cli.delivery.breathing import Trace, irregular_traces
from scanpath_cli.delivery.interplay import interplay, interplay_rms_percent, moving_tracks
from scanpath_cli.delivery.motion import Motion
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.options import Breathing

SIZE_MM = (4 * FWHM, 4 * FWHM)
INSTANT = {"speed_x_m_per_s": 1e9, "speed_y_m_per_s": 1e9}


def fluences(layers, motion, on, layer=0):
    """The pixels, and the fluence at each starting phase."""
    simulation = Simulation(replace(model_of(layers, on), motion=motion), 2.0)
    canvas = simulation.canvases[layer]
    tracks = moving_tracks(simulation, layers, simulation.model.setting)
    return canvas.pixels, [canvas.fluence(of_phase[layer]) for of_phase in tracks]


def moments(axis, profile):
    mean_mm = np.average(axis.centres_mm, weights=profile)
    return mean_mm, np.average((axis.centres_mm - mean_mm) ** 2, weights=profile)


@pytest.mark.parametrize("beam_on", [True, False])
def test_a_steady_drift_along_a_row_changes_its_fluence_by_u_over_u_minus_v(beam_on):
    """The row is scanned at u = 200 mm/s, and near its midpoint the slow sine moves at v = 20 mm/s."""
    row = Layer(None, [[2.0 * index, 0] for index in range(61)], [10] * 61, spot_fwhm_mm=SIZE_MM)
    motion = Motion((2 * 20 * 100 / (2 * math.pi), 0), 100, 2)
    pixels, (along, against) = fluences([row], motion, machine(beam_on_between_spots=beam_on, **INSTANT))
    middle = np.abs(pixels.x.centres_mm - 60) < 20
    assert along.sum(axis=0)[middle] == pytest.approx(10 * 200 / 180, rel=2e-3)
    assert against.sum(axis=0)[middle] == pytest.approx(10 * 200 / 220, rel=2e-3)


@pytest.mark.parametrize("periods", [1, 3, 1e6])
def test_a_spot_that_lasts_whole_periods_is_blurred_by_half_the_amplitude_squared(periods):
    spot = Layer(None, [[0, 0]], [4000 * periods], spot_fwhm_mm=SIZE_MM)
    pixels, (fluence, *_) = fluences([spot], Motion((0, 12), 4, 2), machine())
    assert fluence.sum() == pytest.approx(4000 * periods, rel=1e-3)
    assert moments(pixels.y, fluence.sum(axis=1)) == pytest.approx((0, 16 + 1 / 3 + 18), abs=0.1)
    assert moments(pixels.x, fluence.sum(axis=0)) == pytest.approx((0, 16 + 1 / 3), abs=0.1)


def test_the_part_of_a_period_at_the_end_of_a_long_spot_shifts_it():
    spot = Layer(None, [[0, 0]], [4000 * 2.5], spot_fwhm_mm=SIZE_MM)
    pixels, (fluence, _) = fluences([spot], Motion((12, 0), 4, 2), machine())
    assert moments(pixels.x, fluence.sum(axis=0))[0] == pytest.approx(-6 * 2 / math.pi / 5, abs=0.01)


def test_the_target_goes_on_moving_through_layer_switches_and_between_paintings():
    """The first painting of the second layer is at the top of the sine, and after the pause it is at the bottom."""
    spot = Layer(None, [[0, 0]], [1], spot_fwhm_mm=SIZE_MM)
    motion = Motion((10, 0), 4, 2)
    pixels, (fluence, _) = fluences([spot, spot], motion, machine(layer_switch_s=1), layer=1)
    assert moments(pixels.x, fluence.sum(axis=0))[0] == pytest.approx(-5, abs=0.01)
    waiting = machine(layer_switch_s=1, beam_on_between_spots=False, spot_delay_s=2)
    pixels, (fluence, _) = fluences([spot, replace(spot, paintings=2)], motion, waiting, layer=1)
    assert moments(pixels.x, fluence.sum(axis=0)) == pytest.approx((0, 16 + 1 / 3 + 25), abs=0.1)


def test_the_interplay_is_that_of_spots_shifted_by_hand():
    """So brief a delivery sees the target stand still, at another place in each phase."""
    layer = Layer(80, [[0, 0], [6, 0], [3, 5]], [0.01, 0.02, 0.01], spot_fwhm_mm=SIZE_MM)
    simulation = Simulation(replace(model_of([layer], machine(**INSTANT)), motion=Motion((6, 2), 100, 3)), 2.0)
    found = interplay(simulation, [layer], simulation.model.setting, EvaluateOptions())

    shifts_mm = np.outer(np.sin(np.radians([0, 120, 240])), [3, 1])
    tracks = [[simulation.canvases[0].track_of_spots(layer.xy_mm - shift_mm, layer.weights)] for shift_mm in shifts_mm]
    doses_gy, static_gy = np.array(simulation.doses_gy(tracks)), simulation.reference_gy
    plateau_gy = np.median(static_gy[static_gy >= 0.9 * static_gy.max()])
    errors = 100 * (doses_gy - doses_gy.mean(axis=0))[:, static_gy > 0.9 * plateau_gy] / plateau_gy
    by_phase = np.sqrt((errors**2).mean(axis=1))
    assert found.rms_percent == pytest.approx(np.sqrt((errors**2).mean()), rel=1e-3)
    assert (found.worst_phase_deg, found.worst_phase_rms_percent) == pytest.approx(
        (120 * by_phase.argmax(), by_phase.max()), rel=1e-3
    )
    assert found.worst_phase_max_percent == pytest.approx(np.abs(errors[by_phase.argmax()]).max(), rel=1e-3)


def field(motion, side=9, intensity_per_s=1000):
    """A square of spots 5 mm apart, of 50 particles each."""
    xy_mm = 5.0 * np.column_stack(np.divmod(np.arange(side**2), side))
    layer = Layer(80, xy_mm, np.full(side**2, 50), spot_fwhm_mm=SIZE_MM)
    model = model_of([layer], machine(beam_on_between_spots=False, **INSTANT), intensity_per_s)
    return Simulation(replace(model, motion=motion), 2.0), layer


@pytest.mark.parametrize(
    "motion",
    [
        Motion((-8, 3), breathing=Breathing.IRREGULAR),
        Motion((8, 0), recordings=tuple(irregular_traces(1.5, seed=1, count=3, duration_s=3))),
    ],
    ids=["irregular", "recordings shorter than the beam"],
)
def test_any_breathing_gives_the_dose_of_a_plain_sum_over_time(motion):
    simulation, layer = field(motion)
    times_s = (np.arange(810) + 0.5) * 0.005
    tracks = [
        [simulation.canvases[0].track_of_spots(layer.xy_mm.repeat(10, axis=0) - shifts_mm, np.full(810, 5.0))]
        for shifts_mm in (np.outer(trace.at(times_s + at_s), motion.peak_to_peak_mm) for trace, at_s in motion.patterns)
    ]
    static_gy = simulation.reference_gy
    plateau_gy = np.median(static_gy[static_gy >= 0.9 * static_gy.max()])
    doses = 100 * np.array(simulation.doses_gy(tracks))[:, static_gy > 0.9 * plateau_gy] / plateau_gy

    found = interplay(simulation, [layer], None, EvaluateOptions())
    assert len(doses) >= 16 and found.worst_phase_deg is None
    assert found.rms_percent == pytest.approx(np.sqrt(doses.var(axis=0).mean()), rel=0.02)
    backwards = layer.reordered(np.arange(len(layer))[::-1])
    given, other = interplay_rms_percent(simulation, [[layer], [backwards]])
    assert given == pytest.approx(found.rms_percent) and other != pytest.approx(given)


def test_d95_is_that_of_the_voxels_that_stay_in_the_target():
    """The trace reaches 4 mm up and 2 mm down, which is two voxels and one."""
    trace = Trace(0.5, np.array([2, -1, -1, 0]) / 3, 2.0)
    simulation, layer = field(Motion((0, 6), recordings=(trace,)))
    static_gy = simulation.reference_gy
    plateau_gy = np.median(static_gy[static_gy >= 0.9 * static_gy.max()])
    inner = np.all([np.roll(static_gy > 0.9 * plateau_gy, -up, axis=1) for up in (-1, 0, 1, 2)], axis=0)
    doses = 100 * np.array(simulation.doses_gy(moving_tracks(simulation, [layer])))[:, inner] / plateau_gy
    d95, d5 = np.percentile(doses, [5, 95], axis=1)
    still_95, still_5 = np.percentile(100 * static_gy[inner] / plateau_gy, [5, 95])

    found = interplay(simulation, [layer], None, EvaluateOptions()).dose_volumes
    assert found.volume_cm3 == pytest.approx(inner.sum() * 0.008)
    assert found.d95 == pytest.approx((still_95, d95.mean(), d95.min()), abs=0.02)
    assert found.d5_d95 == pytest.approx((still_5 - still_95, (d5 - d95).mean(), (d5 - d95).max()), abs=0.02)
    assert found.d95.worst_percent < found.d95.mean_percent < found.d95.still_percent


def test_a_target_smaller_than_its_motion_has_no_d95():
    simulation, layer = field(Motion((20, 0)), side=3)
    assert interplay(simulation, [layer], None, EvaluateOptions()).dose_volumes is None


def test_progress_is_reported_within_one_order():
    simulation, layer = field(Motion((5, 0)), side=3)
    shares = []
    interplay(simulation, [layer], None, EvaluateOptions(), shares.append)
    assert shares == sorted(shares) and 0 < shares[0] < shares[-1] < 1


@pytest.mark.parametrize("on", ["cnao", "hitachi"])
def test_with_no_motion_the_results_are_the_static_ones(on):
    plan, search = parsed(ion_plan()), Options(machine=on)
    still, zero, moving = (
        evaluate(plan, None, EvaluateOptions(motion_x_mm=mm, repaints=2), search=search).beams[0].outcomes[0]
        for mm in (None, 0, 8)
    )
    assert still.interplay is None and zero.interplay.rms_percent < 1e-4 and moving.interplay.rms_percent > 1
    for compared in (zero.comparison, zero.interplay.worst_phase_comparison, moving.comparison):
        assert compared.gamma_mean == pytest.approx(still.comparison.gamma_mean, abs=1e-4)
        assert compared.max_local_difference_percent == pytest.approx(
            still.comparison.max_local_difference_percent, abs=1e-3
        )


@needs_shared
@pytest.mark.parametrize(("axis", "trial_percent"), [("motion_x_mm", 8.07), ("motion_y_mm", 2.36)])
def test_a_real_plan_in_its_given_order_agrees_with_an_independent_trial(axis, trial_percent):
    plan = read_plan(SHARED / "plans/raystation_sparse_sobp.dcm")
    evaluation = evaluate(plan, plan, EvaluateOptions(dose_gy=2, voxel_mm=3, **{axis: 10}))
    assert evaluation.worst("input").interplay_rms_percent == pytest.approx(trial_percent, rel=0.2)


@needs_shared
def test_recorded_traces_give_the_interplay_of_an_independent_trial():
    plan, traces = read_plan(SHARED / "motion/lung_protons.csv"), SHARED / "motion/irregular.csv"
    options = EvaluateOptions(voxel_mm=3, intensities_per_s=1e10, motion_y_mm=10, motion_trace=traces)
    evaluation = evaluate(plan, plan, options, search=Options(machine="hitachi"))
    assert evaluation.worst("input").interplay_rms_percent == pytest.approx(6.60, rel=0.01)
