import re
from pathlib import Path

import numpy as np
import pydicom
import pytest
from builders import SAMPLES, beam, ion_plan, item, listing, points_of, save, scattered
from depth_tables import write_depth_table
from dose_beams import holed_layers, write_csv

from scanpath_cli import EvaluateOptions, evaluate, read_plan
from scanpath_cli.delivery.depth import builtin_curve
from scanpath_cli.particles import PROTON

NECK = SAMPLES / "head_and_neck.dcm"
CARBON = {"RadiationType": "ION", "RadiationAtomicNumber": 6, "RadiationMassNumber": 12}
NEON = {"RadiationType": "ION", "RadiationAtomicNumber": 10, "RadiationMassNumber": 20}


def by_order(run):
    return {row["order"]: row for row in run.json["results"]}


def saved_gy(path):
    saved = pydicom.dcmread(path)
    return saved.pixel_array * float(saved.DoseGridScaling)


def test_the_papers_trends(cli):
    run = cli(
        "evaluate", NECK, "--intensity", 1e9, "--intensity", 1e10, "--repaint", 1, "--repaint", 5, "--zigzag", "--json"
    )
    rows = {(r["order"], r["intensity_per_s"], r["repaint"]): r for r in run.json["results"]}
    assert len(rows) == 12
    for key in ("gamma_mean", "max_local_difference_percent"):
        assert rows["zigzag", 1e9, 1][key] < rows["zigzag", 1e10, 1][key] < rows["zigzag", 1e10, 5][key]
        assert all(
            row[key] < rows["zigzag", *setting][key] / 2 for (o, *setting), row in rows.items() if o == "optimized"
        )
    particles = sum(layer.weights.sum() for layer in read_plan(NECK).layers)
    slow = rows["input", 1e9, 1]
    assert slow["delivery_time_s"] == pytest.approx(particles / 1e9 + 10)
    assert slow["transit_percent"] == pytest.approx(100 * slow["travel_time_s"] / slow["irradiation_time_s"])


def test_infinite_speed_gives_the_reference(cli):
    Path("fast.toml").write_text("speed_x_m_per_s = 1e15\nspeed_y_m_per_s = 1e15\n")
    for row in cli("evaluate", NECK, "--machine", "fast.toml", "--repaint", 3, "--json").json["results"]:
        assert max(row["gamma_mean"], row["max_local_difference_percent"], row["max_fluence_difference_percent"]) < 1e-3
        assert row["gamma_pass_percent"] == 100


def test_a_second_file_gives_what_optimizing_here_gives(cli):
    cli("optimize", save(ion_plan()))
    assert by_order(cli("evaluate", "plan.dcm", "plan.optimized.dcm", "--json")) == by_order(
        cli("evaluate", "plan.dcm", "--json")
    )
    cli("evaluate", "plan.dcm", save(ion_plan(beam([scattered(20), scattered(14)])), "other.dcm")).refused(
        "another order"
    )


def test_a_beam_that_is_off_between_spots_gives_no_transit_dose_and_takes_longer(cli):
    run = cli("evaluate", save(ion_plan()), "--machine", "hitachi", "--json", "--save-dose", "off")
    row = by_order(run)["input"]
    assert "no transit dose" in " ".join(run.json["assumptions"])
    assert (row["transit_percent"], row["mu_per_s"]) == (0, 8.7)
    moves_mm = np.abs(np.concatenate([np.diff(layer.xy_mm, axis=0) for layer in read_plan("plan.dcm").layers]))
    travel_s = (moves_mm / [5900, 19300]).max(axis=1).sum()
    assert row["delivery_time_s"] == pytest.approx(100 / 8.7 + 32 * 1.93e-3 + 1.91 + travel_s)

    # Its dose is that of a beam that stays on but moves in no time, and not that of one that takes time.
    Path("fast.toml").write_text("speed_x_m_per_s = 1e15\nspeed_y_m_per_s = 1e15\n")
    cli("evaluate", "plan.dcm", "--machine", "fast.toml", "--save-dose", "fast")
    cli("evaluate", "plan.dcm", "--save-dose", "on")
    off_gy, fast_gy, on_gy = (saved_gy(f"{folder}/beam1_input.dcm") for folder in ("off", "fast", "on"))
    assert np.abs(off_gy - fast_gy).max() < 1e-4 and np.abs(off_gy - on_gy).max() > 1e-2


def test_a_beam_scaled_to_a_dose_has_the_particles_that_this_dose_takes(cli):
    """In a broad even field, the dose at the peak is the fluence times the energy lost there."""
    xy = 4.0 * np.indices((15, 15)).reshape(2, -1).T
    save(ion_plan(beam([(xy, np.ones(225))])))
    particles = cli("evaluate", "plan.dcm", "--dose", 5, "--json", "-j", 1).json["beams"][0]["particles"]
    slabs_mev, _ = builtin_curve(PROTON, 100).in_slabs(np.arange(0, 100, 2.0))
    peak_mev = np.median(slabs_mev[slabs_mev > 0.9 * slabs_mev.max()])
    joules_per_kg = particles / 225 * peak_mev * 1.602177e-13 / (4 * 4 * 2 * 1e-6)
    assert joules_per_kg == pytest.approx(5, rel=0.04)


def test_the_plans_own_paintings_count_in_the_times(cli):
    plan = ion_plan(beam([np.array([[0.0, 0], [59, 0]])]))
    for point in points_of(plan):
        point.NumberOfPaintings = 4
    row = by_order(cli("evaluate", save(plan), "--machine", "hitachi", "--json"))["input"]
    assert (row["travel_time_s"], row["spot_delay_time_s"]) == pytest.approx((7 * 0.01, 7 * 1.93e-3))
    assert row["delivery_time_s"] == pytest.approx(100 / 8.7 + 7 * 0.01193)


def test_where_particle_numbers_come_from(cli):
    def first_beam(*flags):
        return cli("evaluate", "plan.dcm", "--json", *flags).json["beams"][0]

    save(ion_plan())
    scaled = first_beam("--dose", 5)
    assert "scaled to 5 Gy" in " ".join(scaled["assumptions"])
    counted = first_beam("--particles-per-mu", 2e6)
    assert counted["particles"] == pytest.approx(2e8)
    assert counted["plateau_gy"] / 5 == pytest.approx(2e8 / scaled["particles"], rel=1e-3)
    assert first_beam("--particles-per-spot", 1e6)["particles"] == pytest.approx(34e6)
    Path("cal.csv").write_text("Nominal (MeV);protons_per_mu\n100;4e6\n90,0;3e6\n")
    assert first_beam("--calibration", "cal.csv")["particles"] == pytest.approx((210 * 4e6 + 105 * 3.7e6) * 100 / 315)
    Path("cal.csv").write_text("nominal_mev,protons_per_mu\n100,x\n")
    cli("evaluate", "plan.dcm", "--calibration", "cal.csv").refused("cal.csv", "line 2")


def test_a_range_shifter_comes_off_the_range():
    def peak_depth_mm(plan):
        views = evaluate(read_plan(save(plan))).beams[0].views
        return views.volume.z.centres_mm[views.dose_slice_gy["reference"].sum(axis=1).argmax()]

    plan = ion_plan(beam([scattered(9)]))
    without_mm = peak_depth_mm(plan)
    shifter = item(RangeShifterSetting="IN", RangeShifterWaterEquivalentThickness=40)
    points_of(plan)[0].RangeShifterSettingsSequence = [shifter]
    assert peak_depth_mm(plan) == without_mm - 40


def test_carbon_gets_a_physical_3d_dose_with_no_option(cli):
    run = cli("evaluate", save(ion_plan(beam(**CARBON))), "--json")
    assert by_order(run)["input"]["gamma_mean"] > 0 and "physical dose" in " ".join(run.json["assumptions"])


def test_a_rare_ion_needs_a_table_for_3d(cli):
    path = save(ion_plan(beam(**NEON)))
    run = cli("evaluate", path, "--json", "--tolerance", 1, "--motion-x", 5, "--plot", "2d.png", "--report", "2d.html")
    row = by_order(run)["input"]
    assert row["gamma_mean"] is None and row["max_fluence_difference_percent"] > 0 and row["intensity_per_s"] == 4e8
    assert "table for ion Z=10 A=20 is missing" in " ".join(run.json["beams"][0]["assumptions"])
    cli("evaluate", path, "--min-pass-rate", 90).refused("--depth-table")
    table = write_depth_table("t.csv", [90, 105])
    with_table = cli("evaluate", path, "--depth-table", table, "--depth-table-particle", "Z=10 A=20", "--json")
    assert by_order(with_table)["input"]["gamma_mean"] > 0


def test_the_threshold_sets_the_exit_status(cli):
    assert cli("evaluate", NECK, "--min-pass-rate", 99).status == 0
    run = cli("evaluate", NECK, "--min-pass-rate", 99, "--intensity", 1e12, "--json")
    assert (run.status, run.json["passed"]) == (1, False)


def test_one_failing_beam_fails_the_gate(cli):
    still, jumping = np.array([[0.0, 0]]), np.array([[0.0, 0], [80, 0]])
    save(ion_plan(beam([still]), beam([jumping], number=2), beam([still], number=3)))
    run = cli("evaluate", "plan.dcm", "--min-pass-rate", 99, "--intensity", 1e11, "--json")
    rates = [row["gamma_pass_percent"] for row in run.json["results"] if row["order"] == "optimized"]
    assert rates[0] == rates[2] == 100 and run.json["worst_optimized"]["gamma_pass_percent"] == rates[1] < 99
    assert (run.status, run.json["passed"]) == (1, False)


def test_a_pass_rate_is_never_rounded_up(cli):
    command = "evaluate", NECK, "--intensity", 9e9, "--machine", "cnao"
    assert 99.95 < by_order(cli(*command, "--json"))["input"]["gamma_pass_percent"] < 100
    rows = [line.split() for line in cli(*command, "--report", "dose.html").out.splitlines()]
    assert [row[-2] for row in rows if row[:1] in (["given"], ["optimized"])][:2] == ["99.9", "100.0"]
    assert "<td>99.9%</td><td>100.0%</td>" in Path("dose.html").read_text("utf-8")


def test_motion_adds_its_numbers_and_its_map(cli):
    run = cli("evaluate", save(ion_plan()), "--motion-y", 10, "--json", "--plot", "p.svg", "--report", "p.html")
    row = by_order(run)["optimized"]
    assert 0 < row["interplay_rms_percent"] <= row["worst_phase_rms_percent"] <= row["worst_phase_max_percent"]
    assert row["worst_phase_gamma_pass_percent"] < row["gamma_pass_percent"]
    assert "Interplay at a depth" in Path("p.svg").read_text("utf-8")
    assert f"<td>{row['interplay_rms_percent']:.2f}</td>" in Path("p.html").read_text("utf-8")
    assert f"{row['interplay_rms_percent']:.2f}" in cli("evaluate", "plan.dcm", "--motion-y", 10).out
    assert by_order(cli("evaluate", "plan.dcm", "--json"))["optimized"]["interplay_rms_percent"] is None


@pytest.mark.parametrize(("axis", "warned"), [("--motion-y", True), ("--motion-x", False)])
def test_an_order_with_more_interplay_than_the_given_one_is_warned_of(cli, axis, warned):
    """Motion along the rows does little harm, and across them much."""
    grid = 5.0 * np.indices((9, 9)).reshape(2, -1).T
    save(ion_plan(beam([(grid, np.ones(81))])), "columns.dcm")
    save(ion_plan(beam([(grid[:, ::-1], np.ones(81))])), "rows.dcm")
    run = cli("evaluate", "columns.dcm", "rows.dcm", axis, 6, "--intensity", 2e9)
    assert run.status == 0 and ("more interplay" in run.err) == warned


def test_the_highest_intensity_just_meets_the_tolerance(cli):
    limits = cli("evaluate", NECK, "--tolerance", 1.5, "--json").json["beams"][0]["intensity_limits"]
    assert limits[0]["delivery_time_s"] > limits[1]["delivery_time_s"]
    for limit in limits:
        flags = [part for factor in (1, 1.03) for part in ("--intensity", factor * limit["intensity_per_s"])]
        at, above = (r for r in cli("evaluate", NECK, *flags, "--json").json["results"] if r["order"] == limit["order"])
        assert at["max_local_difference_percent"] <= 1.5 < above["max_local_difference_percent"]
        assert at["delivery_time_s"] == limit["delivery_time_s"]


def test_saved_doses_read_back(cli):
    path = save(ion_plan(beam([np.array([[30.0, -12.0], [32, -12]])])))
    assert cli("evaluate", path, "--voxel", 1.5, "--save-dose", "doses").status == 0
    assert listing("doses") == ["beam1_input.dcm", "beam1_optimized.dcm", "beam1_reference.dcm"]
    expected = {}
    evaluate(read_plan(path), None, EvaluateOptions(voxel_mm=1.5), on_dose=lambda *a: expected.update({a[1]: a[4]}))
    saved = pydicom.dcmread("doses/beam1_reference.dcm")
    dose_gy = saved_gy("doses/beam1_reference.dcm")
    np.testing.assert_allclose(dose_gy, expected["reference"], atol=1e-6)
    assert saved.PixelSpacing == [1.5, 1.5] and saved.GridFrameOffsetVector[2] == 3 and saved.DoseUnits == "GY"
    centre = [(dose_gy * index).sum() / dose_gy.sum() for index in np.indices(dose_gy.shape)[:0:-1]]
    assert np.add(saved.ImagePositionPatient[:2], 1.5 * np.array(centre)) == pytest.approx([31.333, -12], abs=0.01)
    cli("evaluate", path, "--save-dose", "doses").refused("--force")


def test_a_grid_too_large_names_a_voxel_that_fits(cli):
    path = save(ion_plan(beam([scattered(3)])))
    run = cli("evaluate", path, "--voxel", 0.01)
    run.refused("too large")
    assert (
        cli("evaluate", path, "--voxel", re.search(r"--voxel ([\d.]+)", run.err)[1], "--machine", "hitachi").status == 0
    )


@pytest.mark.parametrize("flags", [["--intensity", "nan"], ["--intensity", 0], ["--repaint", 0], ["--voxel", -1]])
def test_bad_values_are_refused(cli, flags):
    cli("evaluate", NECK, *flags).refused(flags[0])


def test_the_number_of_jobs_changes_no_figure(cli):
    write_csv(holed_layers())
    one, two = (cli("evaluate", "plan.csv", "--zigzag", "--jobs", jobs, "--json").json for jobs in (1, 2))
    assert one["beams"] == two["beams"]
