"""What earlier releases wrote still verifies, and is never issued again."""

import csv
import json
import shlex
import shutil
from pathlib import Path

import pydicom
import pytest
from builders import ROOT, ion_plan, listing, save
from rendered import needs_poppler, pdf_text

from scanpath_cli import __version__, optimization
from scanpath_cli.report import documents

STORED = ROOT / "tests/stored"
# As tests/stored/README.md has them.
RUNS = {
    "414066a/default": "archive",
    "414066a/chosen": "archive --objective time --machine hitachi --seed 3 --pin first --effort fast --group-rows",
    "414066a/classic": "archive/a/plan.dcm archive/a/plan.dcm --method classic --cooling 0.8",
    "c182071/default": "archive",
    "c182071/dose": "archive --objective dose --effort fast --machine room.toml --dose 1.5",
    "c182071/single": "archive/a/plan.dcm archive/a/plan.dcm --label 'Short path'",
    "0.2.0/default": "archive",
    "0.2.0/interplay": "archive --objective interplay --effort fast --machine room.toml --motion-y 10 --only-better",
}


@pytest.fixture
def rerun(cli):
    """Runs the command of a stored folder again, on a copy that is named out."""

    def run(folder, *flags):
        if not Path("out").exists():
            shutil.copytree((STORED / folder).parent, ".", dirs_exist_ok=True)
            Path(Path(folder).name).rename("out")
        done = cli("optimize", *shlex.split(RUNS[folder]), "-o", "out", "--jobs", 1, *flags)
        assert done.status == 0, done.err
        return done

    return run


def contents(folder):
    return {name: Path(folder, name).read_bytes() for name in listing(folder) if name != ".scanpath.lock"}


def rewritten(folder):
    """The endings of the files of the copy that are new or have changed. None is gone."""
    before, after = contents(STORED / folder), contents("out")
    assert before.keys() <= after.keys()
    return sorted(Path(name).suffix for name in after if after[name] != before.get(name))


def statuses(run):
    return {document["status"] for document in run.documents}


def test_every_stored_folder_is_rerun():
    folders = {path.relative_to(STORED).parts[:2] for path in STORED.glob("*/*/**/*.optimized.*")}
    assert set(map("/".join, folders)) == RUNS.keys()


@pytest.mark.parametrize("folder", RUNS)
def test_outputs_verify(cli, folder):
    reports = []
    for output in (STORED / folder).rglob("*.optimized.???"):
        (source,) = (STORED / folder).with_name("archive").rglob(output.name.replace(".optimized", ""))
        reports.append(cli("verify", source, output, "--json").json)
    assert all(report["verified"] for report in reports)
    assert any(report["input"]["sha256"] != report["reordered"]["sha256"] for report in reports)


@pytest.mark.parametrize("folder", RUNS)
def test_a_new_version_searches_nothing_and_rewrites_nothing(rerun, folder, monkeypatch):
    monkeypatch.setattr(optimization, "optimize", None)
    monkeypatch.setattr(documents, "__version__", "99.0")
    assert statuses(rerun(folder, "--json")) == {"unchanged"}
    assert rewritten(folder) == []


def test_an_output_beside_its_input_is_skipped(cli):
    shutil.copytree(STORED / "v1", "old")
    assert cli("optimize", "old", "--json").json["status"] == "unchanged"
    assert contents("old") == contents(STORED / "v1")


def test_other_choices_than_the_stored_ones_issue_the_plans_again(rerun):
    assert statuses(rerun("414066a/chosen", "--json", "--seed", 4)) == {"optimized"}


@pytest.mark.parametrize(("folder", "new_pages"), [("414066a/default", 3), ("414066a/classic", 0), ("c182071/dose", 0)])
def test_an_index_adds_the_missing_pages_with_their_reports_and_touches_nothing_else(rerun, folder, new_pages):
    rerun(folder, "--report", "index.html")
    assert rewritten(folder) == [".html"] * new_pages + [".json"] * new_pages


@pytest.mark.parametrize(
    ("folder", "doubts"), [("c182071/default", "no_machine old_report"), ("c182071/dose", "old_report")]
)
def test_advice_that_knew_of_no_doubts_is_not_passed_on(rerun, folder, doubts):
    rerun(folder)
    with Path("out/field.optimized.pld").open("a") as edited:
        edited.write("\n")
    run = rerun(folder, "--report", "index.html" if folder == "c182071/dose" else "s.json", "--report", "s.csv")
    assert "better, with doubts" in run.out and "--renew-reports" in run.out
    rows = list(csv.DictReader(Path("s.csv").read_text("utf-8").splitlines()))
    assert {row["status"] for row in rows} == {"unchanged", "edited"}
    assert all(row["doubts"] == doubts and row["advice"].startswith("Keep the given plan") for row in rows)
    if folder == "c182071/dose":
        index = Path("index.html").read_text("utf-8")
        assert 'good"' not in index and "Use the better plans" not in index


@pytest.mark.parametrize(
    ("folder", "flags", "pages"),
    [
        ("414066a/default", ["--renew-reports"], 0),
        ("c182071/default", ["--renew-reports"], 0),
        ("c182071/default", ["--motion-y", 10], 0),
        ("c182071/dose", ["--renew-reports"], 3),
    ],
)
def test_renewed_reports_have_their_doubts_and_both_versions(rerun, folder, flags, pages):
    run = rerun(folder, "--json", *flags)
    assert statuses(run) == {"unchanged"} and "old_report" not in run.out
    assert rewritten(folder) == [".html"] * pages + [".json"] * 3
    for path in Path("out").rglob("*.json"):
        then, now = (
            json.loads((root / path.relative_to("out")).read_text()) for root in (STORED / folder, Path("out"))
        )
        assert then.keys() <= now.keys() and all(now[key] == then[key] for key in ("created", "output"))
        assert now["fingerprint"] == then.get("fingerprint", now["fingerprint"])
        assert (now["scanpath_version"], now["renewed"]["scanpath_version"]) == ("0.1.0", __version__)
        assert ("no_machine" in [doubt["kind"] for doubt in now["verdict"]["doubts"]]) == folder.endswith("default")
    for path in Path("out").rglob("*.report.html"):
        page = path.read_text("utf-8")
        assert "Plan by scanpath 0.1.0" in page and f"report by scanpath {__version__}" in page
    renewed = contents("out")
    rerun(folder, *(flag for flag in flags if flag != "--renew-reports"))
    assert contents("out") == renewed


def test_a_key_that_the_old_release_lacked_renews_its_reports(rerun):
    rerun("c182071/dose")
    with Path("room.toml").open("a") as room:
        room.write("min_spot_mu = 0.001\n")
    assert statuses(rerun("c182071/dose", "--json")) == {"unchanged"}
    assert rewritten("c182071/dose") == [".html"] * 3 + [".json"] * 3


def test_renewing_one_plan_is_said_to_have_no_effect(cli):
    run = cli("optimize", STORED / "v1/plan.csv", "-o", "new.csv", "--renew-reports")
    assert run.status == 0 and "--renew-reports has no effect" in run.err


@pytest.mark.parametrize("release", ["c182071", "0.2.0"])
def test_the_machine_file_keeps_every_key(cli, release):
    room = STORED / release / "room.toml"
    assert set(room.read_text().splitlines()) <= set(cli("machines", room).out.splitlines())


@needs_poppler
def test_every_record_names_the_version_that_made_it(cli):
    cli("optimize", save(ion_plan()), "--report", "r.json", "--report", "r.html", "--report", "r.pdf")
    assert json.loads(Path("r.json").read_text())["scanpath_version"] == __version__
    assert f"scanpath {__version__}," in Path("r.html").read_text("utf-8")
    assert f"scanpath {__version__}," in pdf_text("r.pdf", "-l", "1")
    assert pydicom.dcmread("plan.optimized.dcm").ContributingEquipmentSequence[-1].SoftwareVersions == __version__
