"""What earlier releases wrote still verifies, and is never issued again."""

import json
import shutil
from pathlib import Path

import pytest
from builders import ROOT, listing

from scanpath_cli.optimization import paths

CHOSEN = ["--objective", "time", "--machine", "hitachi", "--seed", 3, "--pin", "first", "--effort", "fast"]
RUNS = {
    "default": ["archive"],
    "chosen": ["archive", *CHOSEN, "--group-rows"],
    "classic": ["archive/a/plan.dcm", "archive/a/plan.dcm", "--method", "classic", "--cooling", 0.8],
}


@pytest.fixture(autouse=True)
def stored(in_empty_folder):
    shutil.copytree(ROOT / "tests/stored/414066a", ".", dirs_exist_ok=True)


def contents(folder):
    return {name: Path(folder, name).read_bytes() for name in listing(folder) if name != ".scanpath.lock"}


@pytest.mark.parametrize("folder", ["default", "chosen"])
@pytest.mark.parametrize("name", ["a/plan.dcm", "a/plan.csv", "field.pld"])
def test_stored_outputs_verify(cli, folder, name):
    report = cli("verify", f"archive/{name}", f"{folder}/{name.replace('.', '.optimized.')}", "--json").json
    assert report["verified"] and report["input"]["sha256"] != report["reordered"]["sha256"]


@pytest.mark.parametrize("folder", RUNS)
def test_a_finished_folder_is_skipped_with_no_search(cli, folder, monkeypatch):
    monkeypatch.setattr(paths, "solve_layer", None)
    before = contents(folder)
    run = cli("optimize", *RUNS[folder], "-o", folder, "--json", "--jobs", 1)
    assert run.status == 0 and {document["status"] for document in run.documents} == {"unchanged"}
    assert contents(folder) == before


def test_an_output_beside_its_input_is_skipped(cli):
    shutil.copytree(ROOT / "tests/stored/v1", "old")
    assert cli("optimize", "old", "--json").json["status"] == "unchanged"


def test_other_choices_than_the_stored_ones_issue_the_plans_again(cli):
    run = cli("optimize", "archive", "-o", "chosen", "--json", "--jobs", 1)
    assert [document["status"] for document in run.documents] == ["optimized"] * 3


@pytest.mark.parametrize(("folder", "new_pages"), [("default", 3), ("classic", 0)])
def test_an_index_adds_the_missing_pages_with_their_reports_and_touches_nothing_else(cli, folder, new_pages):
    before = contents(folder)
    assert cli("optimize", *RUNS[folder], "-o", folder, "--report", "index.html", "--jobs", 1).status == 0
    after = contents(folder)
    assert [Path(name).suffix for name in before if after[name] != before[name]] == [".json"] * new_pages
    assert [Path(name).suffix for name in after.keys() - before.keys()] == [".html"] * new_pages


class TestOfC182071:
    DOSE = ("--objective", "dose", "--effort", "fast", "--machine", "room.toml", "--dose", 1.5)

    @pytest.fixture(autouse=True)
    def stored(self, in_empty_folder):
        shutil.copytree(ROOT / "tests/stored/c182071", ".", dirs_exist_ok=True)

    @pytest.mark.parametrize(
        "output", sorted(Path(ROOT, "tests/stored/c182071").glob("*/**/*.optimized.???")), ids=lambda path: path.name
    )
    def test_outputs_verify(self, cli, output):
        (source,) = Path("archive").rglob(output.name.replace(".optimized", ""))
        assert cli("verify", source, output).status == 0

    @pytest.mark.parametrize(("folder", "flags"), [("default", ()), ("dose", DOSE)])
    def test_plans_are_skipped_and_their_reports_gain_their_doubts_once(self, cli, folder, flags):
        before = contents(folder)
        run = cli("optimize", "archive", "-o", folder, *flags, "--json", "--jobs", 1)
        assert [document["status"] for document in run.documents] == ["unchanged"] * 3
        after = contents(folder)
        assert after.keys() == before.keys() and all(
            after[name] == before[name] for name in after if ".report." not in name
        )
        for name in (name for name in after if name.endswith(".json")):
            then, now = json.loads(before[name]), json.loads(after[name])
            assert then.keys() <= now.keys() and all(
                now[key] == then[key] for key in ("created", "output", "fingerprint")
            )
            assert ("no_machine" in [doubt["kind"] for doubt in now["verdict"]["doubts"]]) == (folder == "default")
        cli("optimize", "archive", "-o", folder, *flags, "--jobs", 1)
        assert contents(folder) == after

    def test_the_machine_file_keeps_every_key(self, cli):
        assert set(Path("room.toml").read_text().splitlines()) <= set(cli("machines", "room.toml").out.splitlines())
