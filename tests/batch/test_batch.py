import csv
import json
import shutil
from pathlib import Path

import pytest
from builders import beam, ion_plan, listing, needs_posix, save, scattered
from conftest import check_document
from pydicom import uid
from text_plans import CLEAN, GIVEN, pld

PLANS = ["a/plan.csv", "a/plan.dcm", "b/deep/RN.1.2.3", "b/field.pld", "b/plan.dcm"]
OUTPUTS = ["a/plan.optimized.csv", "a/plan.optimized.dcm", "b/deep/RN.1.2.3.optimized", "b/field.optimized.pld",
           "b/plan.optimized.dcm"]  # fmt: skip


@pytest.fixture(autouse=True)
def archive(in_empty_folder):
    for name in ("a/plan.dcm", "b/plan.dcm", "b/deep/RN.1.2.3"):
        save(ion_plan(), f"in/{name}")
    Path("in/a/plan.csv").write_text(CLEAN)
    Path("in/b/field.pld").write_text(pld(GIVEN))


def statuses(run):
    return {Path(d["input_path"]).relative_to("in").as_posix(): d["status"] for d in run.documents}


def redone(cli, *flags):
    run = cli("optimize", "in", "-o", "out", "--json", *flags)
    assert run.status == 0
    return sorted(name for name, status in statuses(run).items() if status != "unchanged")


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_tree_is_mirrored_and_other_files_are_counted(cli, jobs):
    for name, kind in (("ct", uid.CTImageStorage), ("dose", uid.RTDoseStorage), ("photon", uid.RTPlanStorage)):
        path = save(ion_plan(SOPClassUID=kind), f"in/a/{name}.dcm")
        # Only the header counts, so a broken body must not matter.
        path.write_bytes(path.read_bytes()[:600])
    Path("in/notes.txt").write_text("x and y were checked\n")
    Path("in/contour.csv").write_text("x,y,z\n1,2,3\n")
    cli("optimize", "in/a/plan.dcm", "-o", "earlier.dcm")
    shutil.move("earlier.dcm", "in/renamed.dcm")

    run = cli("optimize", "in", "-o", "out", "--jobs", jobs)
    assert run.status == 0
    assert "Plans: 5 optimized. Files skipped: 6 (2 not a plan, 3 other DICOM, 1 written by scanpath)." in run.out
    assert [name for name in listing("out") if not name.endswith((".json", ".lock"))] == OUTPUTS
    assert sum(name.endswith(".report.json") for name in listing("out")) == 5
    for source, output in zip(PLANS, OUTPUTS, strict=True):
        assert cli("verify", f"in/{source}", f"out/{output}").status == 0


def test_two_inputs_never_share_an_output(cli):
    run = cli("optimize", "in/a/plan.dcm", "in/b/plan.dcm", "in/b", "in/a/../a/plan.dcm", "-o", "out", "--json")
    assert sorted(Path(d["output_path"]).as_posix() for d in run.documents) == [f"out/{name}" for name in OUTPUTS[1:]]


@pytest.mark.parametrize("target", [[], ["-o", "in/out"], ["-o", "in"]])
def test_outputs_among_the_inputs_are_not_taken_for_plans(cli, target):
    cli("optimize", "in", *target)
    files = listing()
    assert statuses(cli("optimize", "in", *target, "--json")) == dict.fromkeys(PLANS, "unchanged")
    assert listing() == files


def test_bad_plans_are_listed_and_stop_nothing(cli):
    Path("in/a/cut.dcm").write_bytes(Path("in/a/plan.dcm").read_bytes()[:-50])
    Path("in/=empty.dcm").touch()
    save(ion_plan(beam(ScanMode="LINE")), "in/line.dcm")
    for _ in range(2):
        run = cli("optimize", "in", "-o", "out", "--summary", "out/s.csv", "--report", "s.jsonl", "--quiet")
        assert (run.status, run.out, run.err.count("Error: ")) == (2, "", 3)
    with open("out/s.csv") as file:
        rows = list(csv.DictReader(file))
    assert sorted(row["status"] for row in rows) == ["failed"] * 3 + ["unchanged"] * 5
    assert all(bool(row["error"]) != bool(row["reduction_percent"]) for row in rows)
    lines = [json.loads(line) for line in Path("s.jsonl").read_text().splitlines()]
    assert [line["input_path"] for line in lines] == [row["input_path"] for row in rows]
    for line in lines:
        check_document(line)
    cli("optimize", "in", "-o", "out", "--report", "in/a/plan.csv").refused("already exists")


def test_a_rerun_redoes_what_changed_and_nothing_else(cli):
    assert redone(cli) == PLANS
    Path("in/a/plan.csv").touch()
    assert redone(cli, "--jobs", 1) == []
    save(ion_plan(beam([scattered(30)])), "in/a/plan.dcm")
    Path("out/b/field.optimized.pld").unlink()
    assert redone(cli) == ["a/plan.dcm", "b/field.pld"]
    assert redone(cli) == []
    assert redone(cli, "--seed", 1) == redone(cli, "--seed", 1, "--force") == PLANS


def test_a_changed_speed_is_a_changed_choice_when_time_is_minimized(cli):
    for speed, expected in ((5, PLANS), (5, []), (6, PLANS)):
        Path("room.toml").write_text(f"speed_x_m_per_s = {speed}\nspeed_y_m_per_s = 20\n")
        assert redone(cli, "--machine", "room.toml", "--objective", "time") == expected


def test_a_file_that_is_not_ours_is_not_replaced(cli):
    Path("out/a").mkdir(parents=True)
    Path("out/a/plan.optimized.dcm").write_text("mine")
    run = cli("optimize", "in", "-o", "out", "--json")
    assert run.status == 2 and statuses(run)["a/plan.dcm"] == "failed"
    assert Path("out/a/plan.optimized.dcm").read_text() == "mine"


def test_an_old_report_does_not_hide_a_new_plan_of_the_same_name(cli):
    cli("optimize", "in/a/plan.csv", "-o", "in/mine.csv")
    assert redone(cli) == PLANS
    Path("in/mine.csv").write_text(CLEAN)
    assert redone(cli) == ["mine.csv"]


def test_a_dry_run_writes_nothing(cli):
    assert redone(cli, "--dry-run") == PLANS
    assert not Path("out").exists() and listing("in") == PLANS


@needs_posix
def test_private_folders_stay_private(cli):
    Path("in/b").chmod(0o700)
    Path("in/a/plan.dcm").chmod(0o600)
    cli("optimize", "in", "-o", "out", "--report", "s.csv")
    assert [Path(name).stat().st_mode & 0o077 for name in ("out/b", "out/a/plan.optimized.dcm", "s.csv")] == [0] * 3


def test_evaluate_takes_folders(cli):
    cli("optimize", "in", "-o", "out")
    Path("out/b/field.optimized.pld").unlink()
    alone = cli("evaluate", "in", "--json", "--min-pass-rate", 1)
    assert alone.status == 0 and statuses(alone) == dict.fromkeys(PLANS, "evaluated")
    paired = cli("evaluate", "in", "out", "--json", "--jobs", 1)
    assert paired.status == 2 and statuses(paired)["b/field.pld"] == "failed"
    assert paired.documents[0]["results"] == alone.documents[0]["results"]
    assert cli("evaluate", "in", "--intensity", 1e13, "--min-pass-rate", 99.9, "--report", "e.csv").status == 1
    assert "False" in Path("e.csv").read_text()


def test_a_spot_list_with_a_zeroed_tail_fails_and_binary_files_are_skipped(cli):
    rows = b"energy_mev,x_mm,y_mm,weight\n100,0,0,1\n"
    Path("in/zeroed.csv").write_bytes(rows + bytes(4096))
    Path("in/picture.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    Path("in/plans.tar").write_bytes(b"plan.csv".ljust(512, b"\0") + b"\n" + rows)
    run = cli("optimize", "in", "-o", "out")
    assert run.status == 2 and "zeroed.csv: line 3: a NUL byte" in run.err
    assert "1 failed" in run.out and "2 not a plan" in run.out


def test_each_plan_gets_the_machine_of_its_room_and_only_that_room_is_redone(cli):
    save(ion_plan(beam(TreatmentMachineName="TR1")), "in/a/plan.dcm")
    flags = ["--objective", "time", "--jobs", 1, "--machine-for"]
    documents = cli("optimize", "in", "-o", "out", "--json", *flags, "tr1=hitachi").documents
    chosen = [(d["options"]["machine"]["name"], d["machine_chosen_by"], len(d["warnings"])) for d in documents]
    assert chosen[:2] == [("cnao", "default", 1), ("hitachi", "plan", 0)]
    assert redone(cli, *flags, "tr1=hitachi") == []
    assert redone(cli, *flags, "tr1=cyclotron") == ["a/plan.dcm"]
    single = cli("optimize", "in/a/plan.dcm", "--dry-run", *flags, "tr1=hitachi")
    assert "Travel time on hitachi" in single.out and "The plan is for 'TR1'" in single.out


def test_a_dry_run_says_that_it_writes_nothing(cli):
    Path("few").mkdir()
    save(ion_plan(beam()), "few/plan.dcm")
    assert "Dry run" in cli("optimize", "few", "--dry-run").err
