"""What a rerun does with the outputs that it finds."""

import json
from pathlib import Path

import pydicom
import pytest
from builders import beam, ion_plan, listing, save, scattered
from text_plans import CLEAN

from scanpath_cli import optimization, verification
from scanpath_cli.plan import Difference

OUTPUT = Path("out/plan.optimized.dcm")
REPORT, PAGE = OUTPUT.with_suffix(".report.json"), OUTPUT.with_suffix(".report.html")


@pytest.fixture
def batch(cli):
    """Runs the batch of one plan, which has been run once."""

    def run(*flags):
        return cli("optimize", "in", "-o", "out", "--jobs", 1, *flags)

    save(ion_plan(RTPlanLabel="Boost"), "in/plan.dcm")
    assert run("--json").json["status"] == "optimized"
    return run


def approve(path=OUTPUT):
    plan = pydicom.dcmread(path)
    plan.ApprovalStatus = "APPROVED"
    plan.save_as(path)
    return path.read_bytes()


def change_input():
    save(ion_plan(beam([scattered(15, 7)])), "in/plan.dcm")


def edit_report(change):
    report = json.loads(REPORT.read_text())
    change(report)
    REPORT.write_text(json.dumps(report))


@pytest.mark.parametrize("flags", [[], ["--seed", 1], ["--certify"], ["--report", "index.html"]])
def test_an_approved_output_is_left_and_listed(batch, flags):
    approved, report = approve(), REPORT.read_bytes()
    run = batch("--json", *flags)
    assert (run.status, run.json["status"], run.json["output_path"]) == (0, "edited", str(OUTPUT))
    assert (OUTPUT.read_bytes(), REPORT.read_bytes(), PAGE.exists()) == (approved, report, False)


def test_an_edited_output_is_named_but_sends_no_mail(batch):
    approve()
    assert f"{OUTPUT} was edited" in batch().out and "Plans: 1 edited." in batch().out
    quiet = batch("--quiet", "--summary", "s.csv")
    assert (quiet.status, quiet.out, quiet.err) == (0, "", "")
    assert Path("s.csv").read_text().splitlines()[1].startswith("edited,")


def test_only_force_replaces_an_edited_output_and_only_once(batch):
    approved = approve()
    assert batch("--json", "--force").json["status"] == "optimized" and OUTPUT.read_bytes() != approved
    OUTPUT.write_bytes(approved)
    assert batch("--json").json["status"] == "edited"


def test_an_edited_output_of_a_changed_input_stays_and_fails(batch):
    approved = approve()
    change_input()
    run = batch("--json")
    assert (run.status, run.json["status"]) == (2, "failed") and "has changed too" in run.err
    assert OUTPUT.read_bytes() == approved
    assert batch("--force").status == 0 and OUTPUT.read_bytes() != approved


def test_an_output_approved_during_the_search_stays(batch, monkeypatch):
    search, approved = optimization.optimize, []

    def slow_search(*arguments, **options):
        approved.append(approve())
        return search(*arguments, **options)

    monkeypatch.setattr(optimization, "optimize", slow_search)
    assert "changed during this run" in batch("--seed", 1).err and [OUTPUT.read_bytes()] == approved


def test_an_edited_output_beside_its_input_is_no_new_plan(cli):
    Path("plan.csv").write_text(CLEAN)
    cli("optimize", ".")
    with open("plan.optimized.csv", "a") as file:
        file.write("\n")
    assert "Plans: 1 edited. Files skipped: 2 (1 edited output, 1 written by scanpath)." in cli("optimize", ".").out


@pytest.mark.parametrize("flags", [["--seed", 1], ["--seed", 1, "--force"]])
def test_a_run_stopped_between_report_and_plan_is_finished(batch, flags):
    earlier = OUTPUT.read_bytes()
    batch(*flags)
    OUTPUT.write_bytes(earlier)
    assert [batch("--json", "--seed", 1).json["status"] for _ in range(2)] == ["optimized", "unchanged"]


@pytest.mark.parametrize("event", [change_input, OUTPUT.unlink])
def test_a_changed_input_or_a_lost_output_is_done_again(batch, event):
    event()
    assert [batch("--json").json["status"] for _ in range(2)] == ["optimized", "unchanged"]


@pytest.mark.parametrize("flags", [["--label", "{label} b"], ["--min-gain", 1], ["--override-not-allowed"]])
def test_a_choice_that_decides_the_plan_issues_it_again(batch, flags):
    assert [batch("--json", *flags).json["status"] for _ in range(2)] == ["optimized", "unchanged"]
    assert batch("--json").json["status"] == "optimized"


def test_reading_options_issue_a_text_plan_again_and_no_dicom_plan(batch):
    Path("in/list.csv").write_text("100,0,0,1\n100,9,0,1\n100,3,0,1\n")
    for columns, expected in (("x_mm,y_mm", "optimized"), ("x_mm,y_mm", "unchanged"), ("x_cm,y_cm", "optimized")):
        documents = batch("--json", "--columns", f"energy_mev,{columns},weight").documents
        assert [document["status"] for document in documents] == [expected, "unchanged"]


@pytest.mark.parametrize(
    "change",
    [
        lambda report: report["options"].update(later_option=True),
        lambda report: report["options"]["machine"].update(later_field=1),
        lambda report: report["options"]["read"].pop("decimal"),
        lambda report: report.update(fingerprint={"version": 2, "choices": {"other": "words"}}),
    ],
)
def test_a_report_of_another_release_issues_nothing(batch, change):
    edit_report(change)
    assert "Plans: 1 unchanged." in batch().out


def test_the_stored_fingerprint_decides_and_not_the_stored_options(batch):
    edit_report(lambda report: report["options"].update(effort="the default of its day"))
    assert "Plans: 1 unchanged." in batch().out


@pytest.mark.parametrize("change", [lambda report: report.pop("warnings"), lambda report: report.update(input=None)])
def test_a_damaged_report_fails_its_plan_and_replaces_nothing(batch, change):
    written = OUTPUT.read_bytes()
    edit_report(change)
    assert batch("--json").json["status"] == "failed" and OUTPUT.read_bytes() == written
    assert batch("--json", "--force").json["status"] == "optimized"
    assert listing("out") == [".scanpath.lock", OUTPUT.name, REPORT.name]


def test_a_missing_page_is_made_from_the_output_as_it_is(batch):
    first, written = json.loads(REPORT.read_text()), OUTPUT.read_bytes()
    outcome = batch("--json", "--report", "index.html").json
    assert (outcome["status"], outcome["page_path"]) == ("unchanged", str(PAGE))
    assert OUTPUT.read_bytes() == written and json.loads(REPORT.read_text())["verdict"] == outcome["verdict"]
    assert first["output"]["sha256"] in PAGE.read_text() and "Transit error" in PAGE.read_text()
    assert [layer["length_after_mm"] for layer in outcome["layers"]] == [a["length_after_mm"] for a in first["layers"]]
    assert 0.97 * first["length_after_mm"] < outcome["lower_bound_mm"] <= first["length_after_mm"]


def test_a_page_is_made_again_only_when_it_is_out_of_date(batch):
    def is_remade(*flags):
        with PAGE.open("a") as page:
            page.write("as it was")
        assert batch("--report", "index.html", *flags).status == 0
        return "as it was" not in PAGE.read_text()

    batch("--report", "index.html")
    written = OUTPUT.read_bytes()
    assert [is_remade(), is_remade("--voxel", 4), is_remade("--voxel", 4), is_remade()] == [False, True, False, True]
    for particles, expected in (("1e8", True), (None, False), ("2.5e8", True)):
        if particles:
            Path("room.csv").write_text(f"energy_mev,particles_per_mu\n50,{particles}\n250,{particles}\n")
        assert is_remade("--calibration", "room.csv") == expected
    assert OUTPUT.read_bytes() == written


@pytest.mark.parametrize("flags", [["--seed", 1], ["--motion-y", 8], ["--machine", "cnao"]])
def test_a_page_is_renewed_with_its_report_though_none_is_asked_for(batch, flags):
    batch("--report", "index.html")
    before = PAGE.read_text()
    outcome = batch("--json", *flags).json
    assert outcome["page_path"] == str(PAGE) and PAGE.read_text() != before
    assert outcome["verdict"]["headline"] in PAGE.read_text()
    assert json.loads(REPORT.read_text())["verdict"] == outcome["verdict"]


def test_a_page_that_is_not_ours_stays(batch):
    PAGE.write_text("mine")
    assert "already exists" in batch("--report", "index.html").err and PAGE.read_text() == "mine"


def test_an_output_that_no_longer_verifies_gets_no_page(batch, monkeypatch):
    monkeypatch.setattr(verification, "verify", lambda *_: [Difference("order", "changed, though it must stay")])
    run = batch("--report", "index.html")
    assert run.status == 2 and "it must stay" in run.err and not PAGE.exists()


@pytest.mark.parametrize(
    ("flags", "field"), [(["--certify"], "lower_bound_mm"), (["--machine", "hitachi"], "travel_time_after_s")]
)
def test_new_numbers_renew_the_report_and_not_the_plan(batch, flags, field):
    edit_report(lambda report: report.update(created="2020-01-01T00:00:00+00:00", scanpath_version="0.0"))
    first, written = json.loads(REPORT.read_text()), OUTPUT.read_bytes()
    outcome = batch("--json", *flags).json
    renewed = json.loads(REPORT.read_text())
    assert (outcome["status"], OUTPUT.read_bytes()) == ("unchanged", written)
    assert outcome[field] == renewed[field] != first.get(field)
    assert all(renewed[key] == first[key] for key in ("created", "scanpath_version", "output", "removed"))


@pytest.mark.parametrize("line", ["", "beam_off_above_mm = 9", "layer_switch_s = 9"])
def test_a_report_is_renewed_for_any_value_of_the_machine_and_keeps_its_bound(batch, line):
    Path("room.toml").write_text(speeds := "speed_x_m_per_s = 20\nspeed_y_m_per_s = 20\n")
    batch("--certify", "--machine", "room.toml")
    edit_report(lambda report: report["notes"].append("as it was"))
    Path("room.toml").write_text(speeds + line)
    batch("--machine", "room.toml")
    report = json.loads(REPORT.read_text())
    assert ("as it was" not in report["notes"]) == bool(line) and "lower_bound_mm" in report


def test_a_foreign_plan_named_like_an_output_is_a_plan(cli):
    save(ion_plan(), "in/x.optimized.dcm")
    Path("in/y.optimized.csv").write_text(CLEAN)
    Path("in/z.report.json").write_text("{}")
    assert "Plans: 2 optimized. Files skipped: 1 (1 not a plan)." in cli("optimize", "in", "-o", "out").out
    assert "x.optimized.optimized.dcm" in listing("out")


@pytest.mark.parametrize("flags", [[], ["--force"], ["--force", "-o", "in"]])
def test_a_foreign_plan_in_the_way_is_an_input_and_never_replaced(cli, flags):
    save(ion_plan(), "in/x.dcm")
    foreign = save(ion_plan(beam([scattered(9)])), "in/x.optimized.dcm").read_bytes()
    documents = cli("optimize", "in", "--json", *flags).documents
    assert [document["status"] for document in documents] == ["failed", "optimized"]
    assert Path("in/x.optimized.dcm").read_bytes() == foreign


def test_force_replaces_a_foreign_plan_in_an_output_folder_among_the_inputs(cli):
    save(ion_plan(), "in/x.dcm")
    save(ion_plan(), "in/out/x.optimized.dcm")
    assert cli("optimize", "in", "-o", "in/out", "--json").json["status"] == "failed"
    assert cli("optimize", "in", "-o", "in/out", "--json", "--force").json["status"] == "optimized"
