"""The verdict, the gates and --identify, as a user meets them."""

import csv
import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import ROOT, beam, ion_plan, listing, save

from scanpath_cli import EvaluateOptions, read_plan
from scanpath_cli.commands.lazy_group import COMMANDS

ROWS = np.array([(6.0 * (x if y % 2 else 5 - x), 6.0 * y) for y in range(6) for x in range(6)])
JUMBLED = ROWS[np.random.default_rng(0).permutation(len(ROWS))]
LABEL, UID = "Secret label", "1.2.3.4.5"
BRISK = ["--intensity", 1e11, "--voxel", 4]
SHARED_PLANS = ROOT.parent / "shared/plans"


def plan_of(name, *paths):
    beams = [beam([(xy, np.ones(len(xy)))], number, TreatmentMachineName="TR1") for number, xy in enumerate(paths, 1)]
    return save(ion_plan(*beams, RTPlanLabel=LABEL), name)


def beam_off_machine(speed_m_per_s):
    speeds = f"speed_x_m_per_s = {speed_m_per_s}\nspeed_y_m_per_s = {speed_m_per_s}\n"
    Path("room.toml").write_text(speeds + "beam_on_between_spots = false\nprotons_per_s = 1e10\n")
    return "--machine", "room.toml"


def weighed(document):
    return {finding["quantity"]: finding["rating"] for finding in document["verdict"]["findings"]}


@pytest.mark.parametrize(
    ("given", "optimized", "rating", "status"),
    [
        ([JUMBLED], [ROWS], "better", 0),
        ([ROWS], [JUMBLED], "worse", 1),
        ([JUMBLED, ROWS], [ROWS, JUMBLED], "mixed", 1),
        ([ROWS], [ROWS], "no_real_change", 0),
    ],
)
def test_no_worse_fails_if_any_beam_loses(cli, given, optimized, rating, status):
    files = plan_of("a.dcm", *given), plan_of("b.dcm", *optimized)
    run = cli("evaluate", *files, *BRISK, "--no-worse", "--json", "--quiet")
    assert (run.status, run.json["verdict"]["rating"], run.json["no_worse"]) == (status, rating, not status)
    assert ("FAIL --no-worse" in run.err and "(margin" in run.err) == bool(status)
    assert run.json["passed"] is None
    without = cli("evaluate", *files, *BRISK, "--json")
    assert (without.status, without.json["no_worse"], without.json["gates"]) == (0, None, [])


def test_a_loss_at_any_setting_fails_and_is_named(cli):
    files = plan_of("a.dcm", ROWS), plan_of("b.dcm", JUMBLED)
    assert cli("evaluate", *files, "--intensity", 1e6, "--voxel", 4, "--no-worse").status == 0
    run = cli("evaluate", *files, "--intensity", 1e6, *BRISK, "--no-worse", "--zigzag")
    assert run.status == 1 and "beam 1 (at 1e11 /s) rises" in run.err


def test_the_gate_holds_the_transit_error_and_the_pass_rate_each_to_its_margin(cli):
    files = plan_of("a.dcm", ROWS), plan_of("b.dcm", JUMBLED)
    rows = cli("evaluate", *files, *BRISK, "--gamma-dose", 1, "--no-worse").out.splitlines()
    results = {row.split("  ")[0]: row.split("  ")[-1] for row in rows if "FAIL," in row or "PASS," in row}
    assert results == {
        "Transit error": "FAIL, worse",
        "Gamma pass rate": "FAIL, worse",
        "Delivery time": "PASS, no real change",
    }


def test_time_alone_can_fail_the_gate(cli):
    files = plan_of("a.dcm", ROWS), plan_of("b.dcm", JUMBLED)
    run = cli("evaluate", *files, *beam_off_machine(0.5), "--voxel", 4, "--no-worse", "--json")
    assert (run.status, weighed(run.json)) == (1, {"delivery_time_s": "worse"})


def test_interplay_alone_can_fail_the_gate(cli):
    grid = 5.0 * np.indices((9, 9)).reshape(2, -1).T
    command = ["evaluate", plan_of("a.dcm", grid), plan_of("b.dcm", grid[:, ::-1]), "--intensity", 2e9, "--no-worse"]
    command += [*beam_off_machine(20), "--voxel", 4, "--json"]
    still, moving = cli(*command), cli(*command, "--motion-y", 6)
    assert still.status == 0 and "a moving target" in still.json["verdict"]["not_checked"][0]
    assert moving.status == 1 and weighed(moving.json)["interplay_rms_percent"] == "worse"
    assert moving.json["verdict"]["not_checked"] == ["the dose rate"]


def test_a_better_order_that_misses_the_pass_rate_is_not_recommended(cli):
    files = plan_of("a.dcm", JUMBLED), plan_of("b.dcm", np.roll(ROWS, 18, axis=0))
    run = cli("evaluate", *files, "--intensity", 3e11, "--gamma-dose", 0.5, "--min-pass-rate", 100, "--json")
    assert (run.status, run.json["verdict"]["rating"]) == (1, "better")
    assert run.json["verdict"]["advice"].startswith("Do not use") and "FAIL --min-pass-rate" in run.err


@pytest.mark.parametrize("command", ["optimize", "evaluate"])
def test_the_verdict_comes_first(cli, command):
    plan_of("a.dcm", JUMBLED)
    lines = cli(command, "a.dcm", "--machine", "cnao").out.splitlines()
    assert lines[2].startswith("Better: the") and "transit error falls" in lines[2]
    assert "Judged on cnao," in lines[4] and max(map(len, lines)) <= 80
    assert list(cli(command, "a.dcm", *BRISK, "--force", "--json").json)[3:5] == ["kind", "verdict"]


@pytest.mark.parametrize(("speed_m_per_s", "rating"), [(20, "no_real_change"), (0.5, "better")])
def test_on_a_beam_off_machine_time_decides_and_not_length(cli, speed_m_per_s, rating):
    machine = beam_off_machine(speed_m_per_s)
    report = cli("optimize", plan_of("a.dcm", JUMBLED), *machine, "--json").json
    assert report["reduction_percent"] > 50 and weighed(report) == {"delivery_time_s": rating}
    assert "delivery time" in report["verdict"]["headline"]
    (own,), (evaluated,) = (
        document["verdict"]["findings"]
        for document in (report, cli("evaluate", "a.dcm", "a.optimized.dcm", *machine, "--json").json)
    )
    assert own["after"] == pytest.approx(evaluated["after"], rel=0.03)


def test_with_no_3d_dose_a_stand_in_is_weighed_and_that_is_said(cli):
    plan_of("a.dcm", JUMBLED)
    for command in ("optimize", "evaluate"):
        document = cli(command, "a.dcm", "--particle", "Z=18 A=40", "--intensity", 1e10, "--json").json
        assert weighed(document)["max_fluence_difference_percent"] == "better"
        assert "the 3D dose of beam 1" in document["verdict"]["not_checked"]


def test_an_unchanged_plan_is_no_real_change(cli):
    verdict = cli("optimize", plan_of("a.dcm", ROWS), "--json").json["verdict"]
    assert (verdict["rating"], verdict["order_changed"]) == ("no_real_change", False)
    assert verdict["advice"] == "Keep the given plan."


def test_a_page_brings_the_exact_numbers_into_the_verdict(cli):
    command = "optimize", plan_of("a.dcm", JUMBLED), "--dry-run", "--json"
    plain, paged = cli(*command).json, cli(*command, "--report", "r.html").json
    assert plain["verdict"]["findings"][0]["estimated"] and not paged["verdict"]["findings"][0]["estimated"]
    assert "(assumed)" in paged["verdict"]["basis"] and paged["verdict"]["headline"] in Path("r.html").read_text()


def test_for_the_dose_objective_a_path_has_a_change_and_no_saving(cli):
    out = cli("optimize", plan_of("a.dcm", ROWS, JUMBLED), *BRISK, "--objective", "dose", "--effort", "fast").out
    assert "Saved" not in out and "Change" in out and "better: the transit" in out
    assert out.count("Spot sizes in air") == 1


def test_beams_share_their_assumptions(cli):
    assert cli("evaluate", plan_of("a.dcm", ROWS, JUMBLED, ROWS), *BRISK).out.count("Spot sizes in air") == 1


@pytest.mark.parametrize("command", [["optimize", "a.dcm", "--force"], ["evaluate", "a.dcm", "a.optimized.dcm"]])
def test_labels_and_uids_appear_only_on_request(cli, command, monkeypatch):
    cli("optimize", plan_of("a.dcm", JUMBLED), "--label", "New label")

    def outputs():
        reports = ["--report", "r.json", "--report", "r.csv", "--report", "r.html", "--force", "--voxel", 4]
        run = cli(*command, *reports, *(["--label", "New label"] if command[0] == "optimize" else []))
        new = read_plan("a.optimized.dcm").identity
        texts = [run.out + run.err, *(Path(f"r.{suffix}").read_text("utf-8") for suffix in ("json", "csv", "html"))]
        return {secret in text for secret in (LABEL, UID, new.label, new.uid) for text in texts}

    assert outputs() == {False} and "<dd>TR1</dd>" in Path("r.html").read_text("utf-8")
    Path("site.toml").write_text("identify = true")
    monkeypatch.setenv("SCANPATH_CONFIG", "site.toml")
    assert outputs() == {True}


def test_a_dry_run_names_no_new_uid(cli):
    identity = cli("optimize", plan_of("a.dcm", JUMBLED), "--dry-run", "--identify", "--json").json["identity"]
    assert (identity["given_uid"], identity["optimized_uid"]) == (UID, None)


def summary_of(cli, *arguments):
    run = cli(*arguments, "--jobs", 1, "--summary", "s.csv")
    with open("s.csv", newline="") as file:
        return run, {Path(row["input_path"]).name: row for row in csv.DictReader(file)}


def test_identify_and_other_settings_renew_a_batchs_reports_but_not_its_plans(cli):
    plan_of("in/a.dcm", JUMBLED)
    batch = "optimize", "in", "-o", "out"
    first = summary_of(cli, *batch)[1]["a.dcm"]
    named = summary_of(cli, *batch, "--identify")[1]["a.dcm"]
    assert (named["status"], named["plan_label"], first["plan_label"]) == ("unchanged", LABEL, "")
    brisk = summary_of(cli, *batch, *BRISK)[1]["a.dcm"]
    assert float(brisk["transit_error_before_percent"]) > 2 * float(first["transit_error_before_percent"])
    assert first["output_sha256"] == named["output_sha256"] == brisk["output_sha256"]
    assert LABEL not in Path("out/a.optimized.report.json").read_text()


def test_the_stored_label_of_an_edited_output_is_not_shown_unasked(cli):
    plan_of("in/a.dcm", JUMBLED)
    cli("optimize", "in", "-o", "out", "--identify")
    with open("out/a.optimized.dcm", "ab") as output:
        output.write(b"\0\0")
    run = cli("optimize", "in", "-o", "out", "--json")
    assert run.json["status"] == "edited" and LABEL not in run.out


def test_a_batch_gives_each_plans_verdict_and_a_kept_plan_is_not_improved(cli):
    plan_of("in/jumbled.dcm", JUMBLED), plan_of("in/rows.dcm", ROWS)
    run, rows = summary_of(cli, "optimize", "in", "-o", "out", *BRISK, "--summary", "s.json")
    cells = [(row["status"], row["verdict"], row["changed"]) for row in rows.values()]
    assert cells == [("optimized", "better", "True"), ("optimized", "no_real_change", "False")]
    assert "Verdicts: 1 better, with doubts; 1 with no real change." in run.out
    assert list(rows["rows.dcm"]).index("verdict") == list(rows["rows.dcm"]).index("output_sha256") + 1
    assert json.loads(Path("s.json").read_text().splitlines()[0])["transit_error_after_percent"] > 0


def test_a_batch_fails_the_gate_if_one_plan_does(cli):
    for name, given, optimized in (("bad", ROWS, JUMBLED), ("good", JUMBLED, ROWS)):
        plan_of(f"in/{name}.dcm", given), plan_of(f"out/{name}.optimized.dcm", optimized)
    run, rows = summary_of(cli, "evaluate", "in", "out", *BRISK, "--no-worse", "--quiet")
    assert (run.status, run.err) == (
        1,
        "FAIL --no-worse. Plans that are worse beyond a margin, or not fully checked: 1.\n",
    )
    assert [(row["no_worse"], row["passed"]) for row in rows.values()] == [("False", ""), ("True", "")]


def test_a_stored_report_with_no_verdict_gains_one_with_its_page(cli):
    shutil.copytree(ROOT / "tests/stored/414066a", ".", dirs_exist_ok=True)
    batch = "optimize", "archive", "-o", "default"
    assert {row["verdict"] for row in summary_of(cli, *batch)[1].values()} == {""}
    first, second = (summary_of(cli, *batch, "--report", "index.html")[1] for _ in range(2))
    verdicts = [row["verdict_headline"] for row in first.values()]
    assert all(verdicts) and verdicts == [row["verdict_headline"] for row in second.values()]


def test_a_batch_has_no_pdf(cli):
    plan_of("in/a.dcm", JUMBLED)
    cli("optimize", "in", "--report", "s.pdf").refused("record of one plan")
    assert listing("in") == ["a.dcm"]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_ends_with_an_example_that_uses_the_commands_own_flags(cli, command):
    options, _, examples = cli(command, "--help").out.partition("\nExample")
    assert examples.splitlines()[-1].startswith(f"  scanpath {command} ")
    assert all(word in options for word in examples.split() if word.startswith("--"))


def test_help_keeps_a_default_on_one_line_and_in_plain_spaces(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    shown = cli("plot", "--help").out
    assert shown.isascii() and "[default: normal]" in shown


def test_the_default_dose_reads_as_2_gy_yet_is_known_to_be_a_default():
    default = EvaluateOptions()
    for options in (default, replace(default, voxel_mm=3), replace(pickle.loads(pickle.dumps(default)))):
        assert (options.dose_gy, options.given_dose_gy) == (2.0, None)
    given = replace(default, dose_gy=2)
    assert replace(given, voxel_mm=3).given_dose_gy == 2 and given != default


@pytest.mark.skipif(not SHARED_PLANS.is_dir(), reason="needs the public plans in ../shared")
def test_the_head_phantom_passes_and_fails_with_the_files_swapped(cli):
    given = SHARED_PLANS / "eclipse_head_phantom.dcm"
    cli("optimize", given, "-o", "new.dcm")
    assert cli("evaluate", given, "new.dcm", "--no-worse").status == 0
    assert cli("evaluate", "new.dcm", given, "--no-worse").status == 1


def test_an_unchanged_plan_fails_the_gate_if_something_could_not_be_computed(cli):
    plan = plan_of("a.dcm", ROWS)
    assert cli("evaluate", plan, plan, "--voxel", 8, "--dose-rate", "--no-worse").status == 1
