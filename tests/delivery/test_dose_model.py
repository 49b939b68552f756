import math

import numpy as np
import pytest
from beam_models import FWHM, machine, model_of
from builders import SAMPLES, ion_plan, parsed, scattered

from scanpath_cli import EvaluateOptions, Layer, evaluate, load_machine, read_plan
from scanpath_cli.delivery.depth import builtin_curve
from scanpath_cli.delivery.dose import Pencil, dose_volume, doses
from scanpath_cli.delivery.modelling import beam_models
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.delivery.track import Canvas
from scanpath_cli.particles import PROTON

erf = np.vectorize(math.erf)


def shares(axis, centre_mm, sigma_mm):
    return np.diff(erf((axis.edges_mm - centre_mm) / (sigma_mm * math.sqrt(2)))) / 2


def line_shares(axis, start_mm, stop_mm, sigma_mm):
    """Of an even line source, in closed form: the second integral of a Gaussian."""

    def integral(offset_mm):
        u = offset_mm / (sigma_mm * math.sqrt(2))
        return sigma_mm * math.sqrt(2) * (u * erf(u) + np.exp(-u * u) / math.sqrt(math.pi)) / 2

    return np.diff(integral(axis.edges_mm - start_mm) - integral(axis.edges_mm - stop_mm)) / (stop_mm - start_mm)


@pytest.mark.parametrize(("second", "stops_at_mm", "missed"), [(1000.0, 30, 0), (200.0, 20, 1)])
def test_two_spots_match_their_closed_form(second, stops_at_mm, missed):
    layer = Layer(None, [[0.0, 0.7], [30.0, 0.7]], [500.0, second], spot_fwhm_mm=(4 * FWHM, 3 * FWHM))
    simulation = Simulation(model_of([layer], machine(speed_x_m_per_s=1, speed_y_m_per_s=0.1), 1e4), 2.0)
    (canvas,), (delivered,) = simulation.canvases, simulation.deliver([layer])
    moving = 10 * stops_at_mm
    x = canvas.pixels.x
    profile = 500 * shares(x, 0, 4) + moving * line_shares(x, 0, stops_at_mm, 4) + (second - moving) * shares(x, 30, 4)
    expected = np.outer(shares(canvas.pixels.y, 0.7, 3), profile)
    assert (delivered.particles_in_transit, delivered.spots_never_reached) == (pytest.approx(moving), missed)
    assert np.abs(canvas.fluence(delivered.track) - expected).max() < 1e-3 * expected.max()


@pytest.mark.parametrize(("second", "stops_at_mm"), [(1000.0, 30), (200.0, 20)])
def test_a_bent_move_leaves_its_dose_around_the_corner(second, stops_at_mm):
    """The magnet of y is so quick that the way is 12 mm up, with no dose, and then along x."""
    layer = Layer(None, [[0.0, 0.0], [30.0, 12.0]], [500.0, second], spot_fwhm_mm=(4 * FWHM, 3 * FWHM))
    simulation = Simulation(model_of([layer], machine(speed_y_m_per_s=1e6, move_shape="hockey_stick"), 1e4), 2.0)
    (canvas,), (delivered,) = simulation.canvases, simulation.deliver([layer])
    x, y, moving = canvas.pixels.x, canvas.pixels.y, 10 * stops_at_mm
    profile = moving * line_shares(x, 0, stops_at_mm, 4) + (second - moving) * shares(x, 30, 4)
    expected = 500 * np.outer(shares(y, 0, 3), shares(x, 0, 4)) + np.outer(shares(y, 12, 3), profile)
    assert np.abs(canvas.fluence(delivered.track) - expected).max() < 1e-3 * expected.max()


@pytest.mark.parametrize("per_mm", [0.01, 1, 1000])
@pytest.mark.parametrize("paintings", [1, 7])
def test_particles_are_conserved_even_when_transit_exceeds_dwell(per_mm, paintings):
    layer = Layer(None, scattered(40), np.random.default_rng(0).uniform(1, 9, 40), paintings)
    simulation = Simulation(model_of([layer], machine(speed_x_m_per_s=1, speed_y_m_per_s=0.5), 1000 * per_mm), 2.0)
    (delivered,) = simulation.deliver([layer])
    assert simulation.canvases[0].fluence(delivered.track).sum() == pytest.approx(layer.weights.sum(), rel=1e-4)
    assert (delivered.spots_never_reached == 39) == (per_mm * paintings > 5)


@pytest.mark.parametrize("voxel_mm", [2.0, 5.0])
def test_a_pencil_has_the_depth_dose_and_width_of_its_curve(voxel_mm):
    xy, curve = np.array([[1.3, -0.4]]), builtin_curve(PROTON, 200, 1.0)
    pencil = Pencil(Canvas(xy, (2.5, 3.5)), curve, 30.0)
    volume = dose_volume([pencil], xy, voxel_mm)
    (dose_gy,) = doses(volume, [pencil], [[pencil.canvas.track_of_spots(xy, np.array([1e9]))]])
    slabs = zip(*curve.in_slabs(volume.z.edges_mm + 30), strict=True)
    joules = [
        1e9 * mev * 1.602177e-13
        * np.outer(shares(volume.plane.y, -0.4, math.hypot(3.5, s)), shares(volume.plane.x, 1.3, math.hypot(2.5, s)))
        for mev, s in slabs
    ]  # fmt: skip
    expected_gy = np.array(joules) / (voxel_mm**3 * 1e-6)
    assert np.abs(dose_gy - expected_gy).max() < 2e-3 * expected_gy.max()


@pytest.mark.parametrize(("name", "from_mm", "to_mm"), [("head_and_neck", 84, 110), ("chondrosarcoma", 76, 124)])
def test_the_samples_have_a_flat_spread_out_peak_near_2_gy(name, from_mm, to_mm):
    (model,) = beam_models(read_plan(SAMPLES / f"{name}.dcm").beams[0], EvaluateOptions(), load_machine("cnao"))
    simulation = Simulation(model, 2.0)
    volume = simulation.volume
    y, x = np.abs(volume.plane.y.centres_mm + 6) <= 3, np.abs(volume.plane.x.centres_mm) <= 3
    in_peak = (volume.z.centres_mm > from_mm) & (volume.z.centres_mm < to_mm)
    dose_gy = simulation.reference_gy[in_peak][:, y][:, :, x].mean(axis=(1, 2))
    assert dose_gy == pytest.approx(dose_gy.mean(), rel=0.035) and dose_gy.mean() == pytest.approx(2, rel=0.04)


def test_comparing_orders_gives_what_evaluate_reports():
    plan, options = parsed(ion_plan()), EvaluateOptions(intensities_per_s=2e10, repaints=2)
    (evaluated,) = evaluate(plan, None, options).beams
    (model,) = beam_models(plan.beams[0], options, load_machine("cnao"))
    compared = Simulation(model, options.voxel_mm).compare_orders(list(evaluated.orders.values()), options)
    assert compared == [outcome.comparison for outcome in evaluated.outcomes] and compared[0] != compared[1]
