"""What work a plan of a batch gets in each state of its files. No search runs: the reports are made up."""

import errno
import json
import os
from dataclasses import replace
from pathlib import Path

import pytest
from builders import ROOT, beam, ion_plan, save, scattered
from text_plans import CLEAN

from scanpath_cli import EvaluateOptions, Options, PlanError, ReadOptions
from scanpath_cli.batch import planner, state
from scanpath_cli.batch.planner import BatchSettings, DescribeTask, IssueTask, Planner, located
from scanpath_cli.batch.scan import Found, Scan
from scanpath_cli.batch.state import file_sha256
from scanpath_cli.machine import PRESETS, MachineRule
from scanpath_cli.report import ReportFile, ReportKind
from scanpath_cli.report.documents import Status, options_entry, sha256
from scanpath_cli.report.documents.fingerprint import fingerprint, settings_stamp

STORED = json.loads((ROOT / "tests/stored/v1/plan.optimized.report.json").read_text())
OF_C182071 = json.loads((ROOT / "tests/stored/c182071/default/a/plan.optimized.report.json").read_text())
SOURCE, OUTPUT = Path("in/plan.csv"), Path("out/plan.optimized.csv")
REPORT, PAGE = Path("out/plan.optimized.report.json"), Path("out/plan.optimized.report.html")
WRITTEN_SHA256 = sha256(b"as written")
NEW_REPORT, RENEWED_REPORT = (ReportFile(REPORT, ReportKind.JSON, force) for force in (False, True))
NEW_PAGE, RENEWED_PAGE = (ReportFile(PAGE, ReportKind.HTML, force) for force in (False, True))


@pytest.fixture(autouse=True)
def one_plan(in_empty_folder):
    for folder in ("in", "out"):
        Path(folder).mkdir()
    SOURCE.write_text(CLEAN)


def finish(options=None, /, **fields):
    """Leaves an output and its report, as a run with these options does."""
    entry = options_entry(options or Options(), ReadOptions())
    OUTPUT.write_bytes(b"as written")
    report = STORED | {
        "input": STORED["input"] | {"sha256": sha256(SOURCE.read_bytes())},
        "output": STORED["output"] | {"sha256": WRITTEN_SHA256},
        "options": entry,
        "fingerprint": fingerprint(entry, "csv"),
    }
    REPORT.write_text(json.dumps(report | fields))


def write_page(output_sha256=WRITTEN_SHA256):
    PAGE.write_text(f'<meta content="scanpath report">{output_sha256}')


def planner_for(options=None, machines=None, read=None, folder=Path("out"), sweep=lambda _: None, **flags):
    options = options or Options()
    settings = BatchSettings(
        options, machines or MachineRule.of(options.machine), read or ReadOptions(), folder, **flags
    )
    return Planner(Scan([Path("in")], settings.read_options, folder), settings, sweep)


def found(source=SOURCE):
    return Found(source, source.relative_to("in"))


def task(*arguments, **settings):
    return planner_for(*arguments, **settings).task_for(found())


def issued(*arguments, **settings):
    """The reports to write, and the hash of the output that may be replaced."""
    work = task(*arguments, **settings)
    assert (type(work), work.source, work.output) == (IssueTask, SOURCE, OUTPUT)
    return list(work.reports), work.replaced_sha256


def described(*arguments, **settings):
    work = task(*arguments, **settings)
    assert (type(work), work.source, work.output, work.stored.path) == (DescribeTask, SOURCE, OUTPUT, REPORT)
    return list(work.reports)


def left(*arguments, **settings):
    document = task(*arguments, **settings).value
    assert (document["input_path"], document["output_path"]) == (str(SOURCE), str(OUTPUT))
    return document["status"], document["page_path"]


def error(*arguments, **settings):
    return task(*arguments, **settings).value["error"]


def test_a_new_plan_is_issued_with_its_report_and_on_request_its_page():
    assert issued() == ([NEW_REPORT], None)
    assert issued(pages=True) == ([NEW_PAGE, NEW_REPORT], None)


def test_a_dry_run_names_no_file_and_makes_no_folder():
    work = task(dry_run=True, folder=Path("new"))
    assert (work.output, work.reports, Path("new").exists()) == (None, (), False)


def test_an_error_of_the_scan_is_the_plans_outcome():
    assert planner_for().task_for(found()._replace(error="no access")).value["error"] == "no access"


def test_the_output_folder_mirrors_the_input_and_is_swept_under_its_real_name():
    source, swept = Path("in/a/plan.csv"), []
    source.parent.mkdir()
    source.write_text(CLEAN)
    assert planner_for(sweep=swept.append).task_for(found(source)).output == Path("out/a/plan.optimized.csv")
    assert planner_for(sweep=swept.append, folder=None).task_for(found(source)).output.parent == source.parent
    assert swept == [Path("out/a").resolve(), Path("in/a").resolve()]


def test_a_fault_of_the_disk_fails_that_plan_only():
    def fail(_):
        raise OSError(errno.EIO, "Disk gone")

    assert error(sweep=fail).startswith(f"{SOURCE}: Disk gone.")


def test_two_plans_of_one_stem_get_two_reports():
    plans = planner_for()
    reports = [plans.task_for(found(path)).reports[0].path for path in (SOURCE, save(ion_plan(), "in/plan.dcm"))]
    assert reports == [REPORT, Path("out/plan.optimized.dcm.report.json")]


def test_a_file_with_no_report_gives_way_only_to_force():
    OUTPUT.write_text("mine")
    assert "already exists" in error()
    assert issued(force=True) == ([NEW_REPORT], None)


def test_an_input_never_gives_way_to_an_output():
    Path("in/plan.optimized.csv").write_text(CLEAN)
    assert "is a plan of this batch" in error(folder=None, force=True)


def test_an_output_that_is_a_link_to_its_input_is_refused():
    OUTPUT.hardlink_to(SOURCE)
    assert "never overwritten" in error(force=True)


def test_a_finished_plan_is_left_unless_forced():
    finish()
    assert left() == (Status.UNCHANGED, None)
    assert issued(force=True) == ([RENEWED_REPORT], WRITTEN_SHA256)


def test_a_lost_output_is_issued_again_and_replaces_nothing():
    finish(replaced_sha256=sha256(b"earlier"))
    OUTPUT.unlink()
    assert issued() == ([RENEWED_REPORT], None)


def test_another_input_search_or_reading_replaces_the_output_as_it_was_written():
    finish()
    assert issued(Options(seed=1)) == issued(read=ReadOptions(decimal=".")) == ([RENEWED_REPORT], WRITTEN_SHA256)
    SOURCE.write_text(CLEAN + "\n")
    assert issued() == ([RENEWED_REPORT], WRITTEN_SHA256)


def test_an_edited_output_stays_and_fails_if_its_input_has_changed_too():
    finish()
    OUTPUT.write_text("approved")
    assert left(Options(seed=1), pages=True) == (Status.EDITED, None)
    write_page()
    assert left() == (Status.EDITED, str(PAGE))
    assert issued(force=True) == ([RENEWED_PAGE, RENEWED_REPORT], None)
    SOURCE.write_text(CLEAN + "\n")
    assert "has changed too" in error()


def test_the_output_that_a_stopped_run_was_to_replace_is_no_edit():
    finish(replaced_sha256=sha256(b"earlier"))
    OUTPUT.write_text("earlier")
    assert issued() == ([RENEWED_REPORT], sha256(b"earlier"))


@pytest.mark.parametrize("stored", [None, {"version": 2, "choices": {"other": "words"}}])
def test_with_no_fingerprint_of_this_version_the_stored_options_decide(stored):
    finish(Options(seed=1), fingerprint=stored)
    assert left(Options(seed=1))[0] == Status.UNCHANGED and issued()


def test_a_fingerprint_of_this_version_decides_alone():
    finish(Options(seed=1), fingerprint={"version": 1, "choices": {}})
    assert left()[0] == Status.UNCHANGED


@pytest.mark.parametrize("damage", [{"input": None}, {"input": {}}, {"fingerprint": None, "options": "text"}])
def test_a_damaged_report_shows_no_output_to_be_ours(damage):
    finish(**damage)
    assert "is damaged" in error()
    assert issued(force=True) == ([RENEWED_REPORT], None)


def test_bounds_and_another_machine_renew_only_the_report():
    finish()
    assert described(Options(certify=True)) == described(Options(machine="hitachi")) == [RENEWED_REPORT]
    finish(Options(certify=True))
    assert left(Options(certify=True)) == left() == (Status.UNCHANGED, None)


@pytest.mark.parametrize("key", ["name", "speed_x_m_per_s", "speed_y_m_per_s", "beam_off_above_mm", "spot_delay_s"])
def test_each_number_of_the_machine_that_travel_times_rest_on_renews_the_report(key):
    finish()
    report = json.loads(REPORT.read_text())
    report["options"]["machine"][key] = 123
    REPORT.write_text(json.dumps(report))
    assert described() == [RENEWED_REPORT]


def test_a_finished_plan_is_compared_on_the_machine_of_its_room():
    save(ion_plan(beam([scattered(3)], TreatmentMachineName="TR1")), SOURCE)
    finish(Options(machine="hitachi"))
    assert left(machines=MachineRule(by_name=(("TR1", PRESETS["hitachi"]),)))[0] == Status.UNCHANGED


def test_a_finished_plan_is_not_read_where_no_room_is_named(monkeypatch):
    finish()
    monkeypatch.setattr(planner, "read_plan", None)
    assert left()[0] == Status.UNCHANGED


def test_a_page_and_its_report_are_renewed_together():
    finish()
    assert described(pages=True) == [NEW_PAGE, RENEWED_REPORT]
    write_page(sha256(b"earlier"))
    assert described(pages=True) == described() == [RENEWED_PAGE, RENEWED_REPORT]
    write_page()
    assert left(pages=True) == left() == (Status.UNCHANGED, str(PAGE))
    assert described(Options(physics=EvaluateOptions(voxel_mm=4))) == [RENEWED_PAGE, RENEWED_REPORT]
    finish(has_page=False)
    assert described() == [RENEWED_PAGE, RENEWED_REPORT]


def test_a_page_of_someone_elses_gives_way_only_to_force():
    PAGE.write_text("mine")
    assert "already exists" in error(pages=True)
    assert issued(pages=True, force=True) == ([RENEWED_PAGE, NEW_REPORT], None)


def test_a_batch_adds_its_fields_to_a_copy_of_the_report():
    report = {"kind": "optimize"}
    added = {"status": "optimized", "input_path": str(SOURCE), "output_path": None, "page_path": None}
    assert located(report, Status.OPTIMIZED, SOURCE, None, None) == report | added and len(report) == 1


def test_a_file_that_cannot_be_hashed_is_named(monkeypatch):
    def refuse(_):
        raise PlanError("no access")

    monkeypatch.setattr(state, "read_input", refuse)
    with pytest.raises(PlanError, match=r"^in.plan\.csv: no access"):
        file_sha256(SOURCE)


@pytest.mark.parametrize("identify", [False, True])
def test_an_edited_output_shows_its_identity_only_on_request(identify):
    finish(identity={"label": "Neck"})
    OUTPUT.write_text("approved")
    assert ("identity" in task(identify=identify).value) == identify


def test_a_report_is_renewed_to_gain_or_lose_the_identity():
    finish()
    assert described(identify=True) == [RENEWED_REPORT]
    finish(identity={"label": "Neck"})
    assert described() == [RENEWED_REPORT]


def test_a_verdict_of_other_settings_renews_the_report():
    finish(verdict={"doubts": []}, settings_stamp="", machine_chosen_by="default")
    assert left()[0] == Status.UNCHANGED
    assert described(Options(physics=EvaluateOptions(voxel_mm=4))) == [RENEWED_REPORT]
    assert described(Options(machine="cnao")) == [RENEWED_REPORT]


def test_current_reports_are_renewed_on_request():
    finish()
    assert described(renew_reports=True) == [RENEWED_REPORT]


def test_the_stamp_of_release_0_1_is_understood():
    Path("tables").mkdir()
    for number, name in enumerate(["tables/b.csv", "tables/a.csv", "mu.csv"]):
        Path(name).write_text("x" * number)
        os.utime(name, (number, number))
    physics = EvaluateOptions(depth_table=Path("tables"), calibration=Path("mu.csv"))
    finish(
        options=OF_C182071["options"],
        verdict={"rating": "better"},
        machine_chosen_by="default",
        settings_stamp="72a61139b09d1e552aa7179ebf92a3a4ed13989a70275086de8c3a1f7d027a09",  # as c182071 gives it
    )
    assert left(Options(physics=physics))[0] == Status.UNCHANGED
    for other in ({"voxel_mm": 4}, {"motion_si_mm": 10}, {"calibration": None}):
        assert described(Options(physics=replace(physics, **other))) == [RENEWED_REPORT]
    Path("tables/a.csv").write_text("y")
    assert described(Options(physics=physics)) == [RENEWED_REPORT]


def test_a_number_has_one_stamp_however_it_is_written():
    assert settings_stamp({"speed_x_m_per_s": 8}, {}) == settings_stamp({"speed_x_m_per_s": 8.0}, {}) != ""
