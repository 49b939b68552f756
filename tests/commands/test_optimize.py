"""The optimize command and the Python API, on one plan."""

import csv
import hashlib
import json
import multiprocessing
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from builders import PATIENT_ID, PATIENT_NAME, SAMPLES, beam, ion_plan, length, listing, needs_posix, save, scattered

import scanpath_cli
from scanpath_cli import ClassicOptions, Options, OutputError, optimize, read_plan, verify, write_plan
from scanpath_cli.workers.pool import Workers


def test_default_names_and_the_report(cli):
    layers = [scattered(20, 1), scattered(14, 2)]
    run = cli("optimize", save(ion_plan(beam(layers))), "--seed", 7, "--certify", "--json")
    assert listing() == ["plan.dcm", "plan.optimized.dcm", "plan.optimized.report.json"]
    report = run.json
    assert report == json.loads(Path("plan.optimized.report.json").read_text())
    for side, name in (("input", "plan.dcm"), ("output", "plan.optimized.dcm")):
        assert report[side]["sha256"] == hashlib.sha256(Path(name).read_bytes()).hexdigest()
    before = sum(map(length, layers))
    after = sum(length(layer.xy_mm) for layer in read_plan("plan.optimized.dcm").layers)
    assert (report["length_before_mm"], report["length_after_mm"]) == pytest.approx((before, after))
    assert (
        report["reduction_percent"]
        == report["beams"][0]["reduction_percent"]
        == pytest.approx(100 - 100 * after / before)
    )
    assert report["longest_jump_before_mm"] == pytest.approx(
        max(np.hypot(*np.diff(xy, axis=0).T).max() for xy in layers)
    )
    assert 0.98 * after < report["lower_bound_mm"] <= after <= report["length_zigzag_mm"]
    assert (report["seed"], report["scanpath_version"]) == (7, scanpath_cli.__version__)


def test_the_summary_fits_80_columns_and_keeps_text_as_text(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    path = save(ion_plan(beam(BeamName="[b]\x1b[31mx"), beam(number=2, ScanMode="LINE", BeamName="long " * 12)))
    for run in (cli("optimize", path, "--layers", "--certify"), cli("info", path, "--layers"), cli("evaluate", path)):
        assert run.status == 0 and max(map(len, run.out.splitlines())) <= 80
        assert "[b]\ufffd[31mx" in run.out and "\x1b" not in run.out + run.err
    assert "Beam 2, layers 1-2: weight is given along the moves" in cli("info", path).out


def test_reports_hold_no_patient_and_no_formula(cli):
    path = save(ion_plan(beam(BeamName="=1+1;@SUM(A1)")), f"{PATIENT_ID}/plan.dcm")
    reports = [part for suffix in ("json", "csv", "html") for part in ("--report", f"r.{suffix}")]
    for command in ("evaluate", "optimize"):
        assert cli(command, path, *reports, "--force").status == 0
        for name in reports[1::2]:
            assert not any(word in Path(name).read_text() for word in (PATIENT_ID, *PATIENT_NAME.split("^")))
    with open("r.csv") as file:
        rows = list(csv.DictReader(file))
    assert [row["level"] for row in rows] == ["layer", "layer", "beam", "plan"]
    assert rows[2]["name"] == "'=1+1;'@SUM(A1)" and rows[3]["spots"] == "34"


def test_nothing_is_overwritten_unasked(cli):
    original = save(ion_plan()).read_bytes()
    os.link("plan.dcm", "same.dcm")
    for name in ("plan.dcm", "./plan.dcm", "same.dcm"):
        cli("optimize", "plan.dcm", "-o", name, "--force").refused("never overwritten")
    Path("out.dcm").write_text("mine")
    cli("optimize", "plan.dcm", "-o", "out.dcm").refused("--force")
    cli("optimize", "plan.dcm", "-o", "x.json", "--report", "x.json").refused("named twice")
    assert Path("out.dcm").read_text() == "mine"
    assert cli("optimize", "plan.dcm", "-o", "out.dcm", "--force").status == 0
    assert Path("plan.dcm").read_bytes() == original
    assert listing() == ["out.dcm", "out.report.json", "plan.dcm", "same.dcm"]


def test_two_plans_of_one_stem_keep_a_report_each(cli):
    for suffix in ("dcm", "csv", "dcm"):
        shutil.copy(SAMPLES / f"clusters.{suffix}", ".")
        assert cli("optimize", f"clusters.{suffix}", "--effort", "fast", "--force").status == 0
    reports = [json.loads(path.read_text())["input"]["name"] for path in Path().glob("*.json")]
    assert sorted(reports) == ["clusters.csv", "clusters.dcm"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--report", "r.txt"], "suffix"),
        (["--report", "no/r.json"], "folder does not exist"),
        (["-o", "no/out.dcm"], "folder does not exist"),
        (["--jobs", "0"], "--jobs"),
        (["--seed", "-1"], "--seed"),
        (["--machine", "nonesuch"], "cnao"),
        (["--trace", "t.csv"], "classic"),
    ],
)
def test_wrong_usage_writes_nothing(cli, flags, words):
    cli("optimize", save(ion_plan()), *flags).refused(words)
    assert listing() == ["plan.dcm"]


@pytest.mark.parametrize(
    ("content", "words"),
    [(None, "no such file"), (b"", "empty"), (b"\x89PNG\0\0\1", "a picture"), (b"\0\1\2", "not a DICOM")],
)
def test_what_is_no_plan(cli, content, words):
    if content is not None:
        Path("plan.dcm").write_bytes(content)
    for command in (["optimize"], ["info"], ["evaluate"], ["verify", "plan.dcm"], ["plot", "-o", "p.png"]):
        cli(*command, "plan.dcm").refused("plan.dcm", words)


def test_a_folder_as_output_and_a_dry_run(cli):
    assert cli("optimize", save(ion_plan()), "--dry-run", "--report", "r.json", "--json").json["output"] is None
    assert listing() == ["plan.dcm", "r.json"]
    assert cli("optimize", "plan.dcm", "-o", "new/", "--quiet").out == ""
    assert listing("new") == ["plan.optimized.dcm", "plan.optimized.report.json"]


@needs_posix
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o400])
def test_outputs_are_no_more_readable_than_the_input(cli, mode):
    save(ion_plan()).chmod(mode)
    cli("optimize", "plan.dcm")
    cli("convert", "plan.dcm", "spots.csv")
    assert [Path(name).stat().st_mode & 0o077 & ~mode for name in listing()] == [0] * 4


def test_a_shorter_but_slower_path_is_warned_of(cli):
    columns = np.array([(x, y if x % 4 == 0 else 20 - y) for x in range(0, 20, 2) for y in range(0, 25, 5)])
    path = save(ion_plan(beam([columns])))
    by_length = cli("optimize", path, "--machine", "hitachi", "--dry-run", "--json")
    assert by_length.json["travel_time_before_s"] == pytest.approx(200 / 19_300 + 18 / 5_900)
    assert "slower" in by_length.err and "slower" in by_length.json["warnings"][0]
    by_time = cli("optimize", path, "--machine", "hitachi", "--objective", "time", "--json").json
    assert by_time["travel_time_after_s"] <= by_time["travel_time_before_s"] and not by_time["warnings"]


@pytest.mark.parametrize("start_method", [None, "spawn"])
def test_the_order_does_not_depend_on_the_jobs(monkeypatch, start_method):
    monkeypatch.setattr(Workers, "pays_off", lambda self, work_s: self.jobs > 1)
    plan, options = read_plan(SAMPLES / "clusters.dcm"), Options(seed=3, effort="fast")
    with Workers(2, start_method) as workers:
        pooled = optimize(plan, options, jobs=workers).orders
    assert all(map(np.array_equal, pooled, optimize(plan, options).orders))
    assert not all(map(np.array_equal, pooled, optimize(plan, Options(seed=4, effort="fast")).orders))


def test_a_plan_that_is_refused_leaves_no_search_running(monkeypatch):
    """The pool starts before the plan is modelled. A batch goes on to use it for the next plan."""
    monkeypatch.setattr(Workers, "pays_off", lambda self, work_s: self.jobs > 1)
    plan = read_plan(SAMPLES / "clusters.dcm")
    refused = Options(effort="best", physics=scanpath_cli.EvaluateOptions(fraction_group=7))
    with Workers(2) as workers:
        with pytest.raises(scanpath_cli.OptionError, match="fraction group 7"):
            optimize(plan, refused, jobs=workers)
        assert not multiprocessing.active_children()
        assert any(optimize(plan, Options(effort="fast"), jobs=workers).changed)


@pytest.mark.parametrize("objective", ["length", "time"])
def test_the_gain_is_that_of_the_figures(objective):
    painted = beam()
    painted.IonControlPointSequence[0].NumberOfPaintings = painted.IonControlPointSequence[1].NumberOfPaintings = 3
    result = optimize(read_plan(save(ion_plan(painted))), Options(objective=objective, machine="hitachi"))
    assert result.gain_percent == result.figures.gain_percent > 0


def test_the_python_api():
    plan = read_plan(save(ion_plan()))
    result = optimize(plan)
    assert write_plan(result, "out.dcm")["length_after_mm"] == result.figures.length_after_mm
    assert verify(plan, read_plan("out.dcm")) == []
    with pytest.raises(OutputError):
        write_plan(result, "out.dcm")
    with pytest.raises(ValueError, match="read-only"):
        plan.layers[0].weights[0] = 0
    assert all(getattr(scanpath_cli, name).__name__ == name for name in scanpath_cli.__all__)


@pytest.mark.parametrize(("moves_per_spot", "pooled"), [(100, False), (100_000, True)])
def test_many_moves_a_spot_make_a_small_plan_worth_a_pool(moves_per_spot, pooled):
    class Asked(Workers):
        def started(self, function, tasks, parallel):
            raise InterruptedError(parallel)

    options = Options(method="classic", classic=ClassicOptions(moves_per_spot=moves_per_spot))
    with pytest.raises(InterruptedError) as stop:
        optimize(read_plan(save(ion_plan())), options, jobs=Asked(2))
    assert stop.value.args[0] == pooled
