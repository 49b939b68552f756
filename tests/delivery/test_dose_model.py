import math

import numpy as np
import pytest
from beam_models import FWHM, machine, model_of
from builders import SAMPLES, SHARED, needs_shared, scattered
from depth_tables import write_depth_table

from scanpath_cli import EvaluateOptions, Layer, OptionError, load_machine, read_plan
from scanpath_cli.delivery.depth import DepthTable, proton_curve, proton_range_cm
from scanpath_cli.delivery.dose import Pencil, dose_volume, doses
from scanpath_cli.delivery.modelling import beam_models
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.delivery.track import Canvas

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
    xy, curve = np.array([[1.3, -0.4]]), proton_curve(200, 1.0)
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


@pytest.mark.parametrize(("energy_mev", "range_mm"), [(50, 22.37), (70, 40.80), (150, 157.7), (250, 379.4)])
def test_the_proton_curve(energy_mev, range_mm):
    curve = proton_curve(energy_mev, 0.005 * energy_mev)
    edges_mm = np.linspace(0, 1.1 * range_mm, 2001)
    slabs_mev, scatter_mm = curve.in_slabs(edges_mm)
    assert 10 * proton_range_cm(energy_mev) == pytest.approx(range_mm, rel=1e-3)
    assert edges_mm[np.flatnonzero(slabs_mev > 0.8 * slabs_mev.max())[-1]] == pytest.approx(range_mm, rel=4e-3)
    assert 0.9 * energy_mev < slabs_mev.sum() < energy_mev
    assert scatter_mm[[909, -1]] == pytest.approx([0.3 * 0.023 * range_mm, 0.023 * range_mm], rel=0.01)


def test_a_table_is_interpolated_between_energies():
    table, edges_mm = DepthTable.read(write_depth_table("t.csv", [120, 100])), np.arange(0, 110, 2.0)
    for found, expected in zip(
        table.curve(110).in_slabs(edges_mm), proton_curve(110, 0.77).in_slabs(edges_mm), strict=True
    ):
        assert np.abs(found - expected)[:48].max() < 0.04 * expected.max()
    with pytest.raises(OptionError, match="covers 100 to 120"):
        table.curve(130)


def central_depth_dose(path, half_width_mm, at_y_mm=0, **options):
    options = EvaluateOptions(voxel_mm=1, **options)
    (model,) = beam_models(read_plan(path).beams[0], options, load_machine("cnao"))
    simulation = Simulation(model, options.voxel_mm)
    y = np.abs(simulation.volume.plane.y.centres_mm - at_y_mm) <= half_width_mm
    x = np.abs(simulation.volume.plane.x.centres_mm) <= half_width_mm
    particles = sum(simulation.model.layer_particles)
    return simulation.volume.z.centres_mm, simulation.reference_gy[:, y][:, :, x].mean(axis=(1, 2)), particles


@pytest.mark.parametrize(("name", "from_mm", "to_mm"), [("head_and_neck", 84, 110), ("chondrosarcoma", 76, 124)])
def test_the_samples_have_a_flat_spread_out_peak(name, from_mm, to_mm):
    depth_mm, dose_gy, _ = central_depth_dose(SAMPLES / f"{name}.dcm", 3, at_y_mm=-6)
    assert dose_gy[(depth_mm > from_mm) & (depth_mm < to_mm)] == pytest.approx(2, rel=0.04)


@needs_shared
@pytest.mark.parametrize("name", ["mono_160mev", "full_grid"])
def test_against_monte_carlo(name):
    calibration = SHARED / "reference/beam_calibration.csv"
    depth_mm, dose_gy, protons = central_depth_dose(SHARED / f"plans/eclipse_{name}.dcm", 10, calibration=calibration)
    phantom_mm, expected = np.loadtxt(SHARED / f"reference/depth_dose_{name}.csv", delimiter=",", skiprows=1).T
    water_mm = 1.02 * phantom_mm
    found = np.interp(water_mm, depth_mm, dose_gy / protons / 1.602177e-10)
    last, expected_last = (np.flatnonzero(curve >= 0.8 * curve.max())[-1] for curve in (found, expected))
    assert abs(water_mm[last] - water_mm[expected_last]) < 1.5
    assert np.sqrt(np.mean((found - expected)[: expected_last + 1] ** 2)) < 0.05 * expected.max()
