"""The new plan's label, the least gain worth a new plan, rescanning passes, and the dose on the page."""

import re
import shutil
from pathlib import Path

import numpy as np
import pydicom
import pytest
from builders import SAMPLES, beam, ion_plan, length, listing, save, scattered
from text_plans import CLEAN

from scanpath_cli import Options, optimization, optimize, read_plan, write_plan
from scanpath_cli.optimization import paths
from scanpath_cli.search.baselines import zigzag_order


def label_of(path):
    return pydicom.dcmread(path).RTPlanLabel


def test_a_label_is_set_and_no_report_holds_it(cli):
    path = save(ion_plan(RTPlanLabel="Zebedee"))
    reports = [part for suffix in ("json", "csv", "html") for part in ("--report", f"r.{suffix}")]
    run = cli("optimize", path, "--label", "{label} Quux", *reports)
    assert label_of("plan.optimized.dcm") == "Zebedee Quux" and "label" not in run.out
    assert cli("verify", path, "plan.optimized.dcm").status == 0
    for text in (run.out, run.err, *(Path(name).read_text() for name in reports[1::2])):
        assert "Zebedee" not in text and "Quux" not in text


def test_a_label_comes_from_the_site_or_the_api_too(cli):
    path = save(ion_plan(RTPlanLabel="Boost"))
    Path("site.toml").write_text('label = "{label}-sp"')
    assert cli("--config", "site.toml", "optimize", path, "-o", "a.dcm", "--json").json["label_status"] == "changed"
    cli("--config", "site.toml", "optimize", path, "-o", "b.dcm", "--label", "")
    write_plan(optimize(read_plan(path), Options(label="New")), "c.dcm")
    assert [label_of(f"{name}.dcm") for name in "abc"] == ["Boost-sp", "Boost", "New"]


def test_the_summary_says_what_became_of_the_label(cli):
    save(ion_plan(RTPlanLabel="Boost"), "in/plan.dcm")
    Path("plan.csv").write_text(CLEAN)
    assert "label is unchanged" in cli("optimize", "in/plan.dcm", "--dry-run").out
    assert "label unchanged" in cli("optimize", "in", "--dry-run").out.lower()
    assert "keeps its label" in cli("optimize", "in/plan.dcm", "--dry-run", "--label", "x", "--min-gain", 99).out
    assert "--label has no effect" in cli("optimize", "plan.csv", "--dry-run", "--label", "x").err
    assert "label" not in cli("optimize", "plan.csv", "--dry-run").out


def test_a_label_too_long_is_refused_before_the_search(cli, monkeypatch):
    monkeypatch.setattr(paths, "solve_layer", None)
    cli("optimize", save(ion_plan(RTPlanLabel="Boost")), "--label", "x" * 17).refused("plan.dcm", "16")
    assert listing() == ["plan.dcm"]


def test_workers_learn_no_label_and_no_file_name(cli, monkeypatch):
    tasks, solve = [], paths.solve_layer
    monkeypatch.setattr(paths, "solve_layer", lambda task: tasks.append(repr(task)) or solve(task))
    Path("Quux.csv").write_text("nominal_mev,protons_per_mu\n50,1e8\n200,1e8\n")
    cli("optimize", save(ion_plan(RTPlanLabel="a")), "--label", "Quux", "--calibration", "Quux.csv", "--jobs", 1)
    assert len(tasks) == 2 and "Quux" not in "".join(tasks)


def nearly_straight():
    """201 mm, of which 1 mm can be saved, and a straight 1,800 mm: 0.05% of the plan."""
    swapped = np.array([[0, 0], [100.5, 0], [100, 0], [200, 0]], float)
    straight = np.array([[-300, 300], [-300, -300], [300, -300], [300, 300]], float)
    return save(ion_plan(beam([swapped, straight])))


def test_a_plan_that_would_gain_too_little_comes_back_byte_for_byte(cli):
    path = nearly_straight()
    run = cli("optimize", path, "--report", "r.html")
    reason = "it would gain 0.049%, less than --min-gain 0.1%"
    assert reason in run.out and reason in Path("r.html").read_text()
    assert Path("plan.optimized.dcm").read_bytes() == path.read_bytes()
    report = cli("optimize", path, "--dry-run", "--json").json
    assert (report["changed"], report["reduction_percent"], report["layers"][0]["changed"]) == (False, 0, False)
    assert report["forgone_gain_percent"] == pytest.approx(100 / 2001)


@pytest.mark.parametrize(("least", "changed"), [(0, True), (0.049, True), (0.051, False)])
def test_the_least_gain_is_that_of_the_whole_plan(cli, least, changed):
    report = cli("optimize", nearly_straight(), "--min-gain", least, "--dry-run", "--json").json
    assert report["changed"] == changed == ("forgone_gain_percent" not in report)


def test_the_least_gain_is_in_the_objective_and_not_in_length(cli):
    columns = np.array([(x, y if x % 4 == 0 else 20 - y) for x in range(0, 20, 2) for y in range(0, 25, 5)])
    rows = columns[np.lexsort((np.where(columns[:, 1] % 2, -1, 1) * columns[:, 0], columns[:, 1]))]
    Path("room.toml").write_text("speed_x_m_per_s = 1\nspeed_y_m_per_s = 20")
    flags = ["--objective", "time", "--machine", "room.toml", "--min-gain", 10, "--json"]
    report = cli("optimize", save(ion_plan(beam([rows]))), *flags).json
    assert report["changed"] and report["reduction_percent"] < 0


def test_an_optimized_plan_stays_put_with_any_seed(cli):
    cli("optimize", shutil.copy(SAMPLES / "clusters.dcm", "plan.dcm"), "-o", "once.dcm", "--jobs", 1)
    for seed in range(3):
        cli("optimize", "once.dcm", "-o", "twice.dcm", "--force", "--seed", seed, "--jobs", 1)
        assert Path("twice.dcm").read_bytes() == Path("once.dcm").read_bytes()


def test_zigzags_keep_the_passes_and_the_summary_names_them(cli):
    grid = 5.0 * np.indices((5, 5)).reshape(2, -1).T
    shuffled = grid[np.random.default_rng(1).permutation(25)]
    path = save(ion_plan(beam([np.vstack([shuffled, shuffled])])))
    report = cli("optimize", path, "--method", "zigzag", "--json").json
    # Two zigzags of 120 mm, and the diagonal back between them.
    assert report["length_zigzag_mm"] == pytest.approx(240 + 20 * 2**0.5) == pytest.approx(report["length_after_mm"])
    first, second = np.split(read_plan("plan.optimized.dcm").layers[0].xy_mm, 2)
    assert len(np.unique(first, axis=0)) == len(np.unique(second, axis=0)) == 25
    summary = cli("optimize", path, "--dry-run", "--certify").out
    assert "1 layer has 2 rescanning passes" in summary and "shortest possible with these passes" in summary


def test_a_zigzag_never_starts_a_pass_on_the_spot_just_given():
    xy_mm = np.array([[5, 0], [0, 0], [5, 0], [9, 0]], float)
    assert xy_mm[zigzag_order(xy_mm), 0].tolist() == [0, 5, 9, 5]


def test_a_result_is_recovered_from_its_output():
    spots = scattered(12)
    plan = read_plan(save(ion_plan(beam([np.vstack([spots, spots[-1:], spots])]))))
    result = optimize(plan)
    write_plan(result, "new.dcm")
    recovered = optimization.result_of(plan, read_plan("new.dcm"), Options())
    assert recovered.orders[0].tolist() == result.orders[0].tolist() and recovered.solutions[0].passes == 2
    assert recovered.figures.length_after_mm == pytest.approx(length(result.layers[0].xy_mm))


def dose_on_page(path):
    row = re.search(r"Transit error</td><td>(.*?)%</td><td>(.*?)</td>", Path(path).read_text("utf-8"))
    return f"{row[1]} → {row[2]}" if row else "Not computed"


def dose_of(run):
    report = run.json
    given, optimized = (report[key]["max_local_difference_percent"] for key in ("worst_input", "worst_optimized"))
    return f"{given:.2f} → {optimized:.2f}%"


def test_the_dose_on_the_page_follows_the_sites_evaluate_table(cli, monkeypatch):
    path = save(ion_plan(), "in/plan.dcm")
    default = dose_of(cli("evaluate", path, "--json"))
    Path("site.toml").write_text("[evaluate]\nintensity = 1e11\nmin_pass_rate = 100\nseed = 9\n")
    monkeypatch.setenv("SCANPATH_CONFIG", "site.toml")
    report = cli("optimize", path, "-o", "new.dcm", "--report", "r.html", "--json")
    assert (report.status, report.json["seed"]) == (0, 0)
    cli("optimize", "in", "-o", "out", "--report", "index.html")
    expected = dose_of(cli("evaluate", path, "new.dcm", "--json"))
    assert dose_on_page("r.html") == dose_on_page("out/plan.optimized.report.html") == expected != default

    cli("optimize", path, "--dry-run", "--report", "flag.html", "--intensity", 1e10)
    Path("site.toml").write_text("[optimize]\nintensity = 1e10\n[evaluate]\nintensity = 1e11\n")
    cli("optimize", path, "--dry-run", "--report", "table.html")
    assert dose_on_page("flag.html") == dose_on_page("table.html") == default


def test_a_page_with_no_dose_says_why(cli):
    Path("plan.csv").write_text(CLEAN.replace("150.5", "9999"))
    run = cli("optimize", "plan.csv", "--report", "r.html")
    assert run.status == 0 and "The dose of beam 1 is not computed" in Path("r.html").read_text()
    assert dose_on_page("r.html") == "Not computed"


def test_optimize_takes_the_physics_of_evaluate_and_not_its_checks(cli):
    shown = cli("optimize", "--help").out
    assert (
        shown.index("Everyday options:") < shown.index("--label") < shown.index("Beam model:") < shown.index("--dose")
    )
    assert "--min-pass-rate" not in shown and "--tolerance" not in shown
