"""Nothing gets a final name unless it was read back and found right."""

import json
from copy import copy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import ion_plan, listing, save

from scanpath_cli import Options, OutputError, PlanError, ReadOptions, files, optimize, output, read_plan, write_plan
from scanpath_cli.output import publish
from scanpath_cli.plan import Rewritten
from scanpath_cli.report import ReportFile, ReportKind
from scanpath_cli.report.documents import sha256

HEADER = "energy_mev,x_mm,y_mm,weight\n"
GIVEN = HEADER + "100,0,0,1\n100,9,0,2\n100,3,0,3\n"
OPTIMIZED = HEADER + "100,0,0,1\n100,3,0,3\n100,9,0,2\n"
JSON_REPORT = ReportFile(Path("r.json"), ReportKind.JSON, False)


@pytest.fixture
def result():
    Path("plan.csv").write_bytes(GIVEN.encode())
    return optimize(read_plan("plan.csv"))


def with_writer(result, rewrite):
    source = copy(result.plan.source)
    object.__setattr__(source, "rewrite", rewrite)
    return replace(result, plan=replace(result.plan, source=source))


def test_the_plan_and_its_report_are_written_together(result):
    document = publish(result, Path("new.csv"), [JSON_REPORT], False, replaced_sha256="abc")
    assert Path("new.csv").read_text() == OPTIMIZED and json.loads(Path("r.json").read_text()) == document
    assert document["output"] == {"name": "new.csv", "format": "csv", "sha256": sha256(OPTIMIZED.encode())}
    assert (document["replaced_sha256"], document["changed"], document["label_status"]) == ("abc", True, "none")


@pytest.mark.parametrize(
    ("written", "problem"),
    [
        (GIVEN, "the order is not the one that was found"),
        (OPTIMIZED.replace(",3\n", ",4\n"), "weights"),
        (OPTIMIZED.replace("100,9,0,2\n", ""), "3 became 2"),
        ("", "the new plan: the file is empty"),
    ],
    ids=["another order", "a weight", "a lost spot", "nothing"],
)
@pytest.mark.parametrize("path", [Path("new.csv"), Path("-"), None])
def test_a_faulty_writer_is_caught_and_leaves_nothing(result, written, problem, path, capfd):
    with pytest.raises(OutputError, match=rf"plan\.csv: the new plan failed its check.*{problem}"):
        publish(with_writer(result, lambda *_: Rewritten(written.encode())), path, [JSON_REPORT], False)
    assert listing() == ["plan.csv"] and capfd.readouterr().out == ""


def test_it_is_the_file_on_disk_that_is_checked(result, monkeypatch):
    add = files.Staging.add
    monkeypatch.setattr(files.Staging, "add", lambda self, path, data, *rest: add(self, path, data[:-10], *rest))
    with pytest.raises(OutputError, match="failed its check"):
        write_plan(result, "new.csv")


def test_the_new_plan_is_read_with_the_options_of_the_old():
    Path("bare.csv").write_text(GIVEN.removeprefix(HEADER))
    write_plan(optimize(read_plan("bare.csv", ReadOptions(columns=HEADER.strip()))), "new.csv")
    assert Path("new.csv").read_text() == OPTIMIZED.removeprefix(HEADER)


def test_a_writers_refusal_names_the_plan(result):
    def refuse(*_):
        raise PlanError("no room")

    with pytest.raises(PlanError, match=r"^plan\.csv: no room$"):
        write_plan(with_writer(result, refuse), "new.csv")


def test_what_a_writer_removed_is_reported(result):
    removing = with_writer(result, lambda *_: Rewritten(OPTIMIZED.encode(), ("a checksum",)))
    assert write_plan(removing, "new.csv")["removed"] == ["a checksum"]


def test_an_unchanged_plan_is_copied_without_its_writer(result):
    given = replace(result, solutions=(replace(result.solutions[0], order=np.arange(3)),))
    assert not write_plan(with_writer(given, None), "new.csv")["changed"] and Path("new.csv").read_text() == GIVEN


def test_only_force_replaces_a_file_and_never_the_input(result):
    Path("new.csv").write_text("mine")
    with pytest.raises(OutputError, match="already exists"):
        write_plan(result, "new.csv")
    with pytest.raises(OutputError, match="already exists"):
        publish(result, Path("new.csv"), [], False)
    with pytest.raises(OutputError, match="never overwritten"):
        write_plan(result, "plan.csv", force=True)
    assert Path("new.csv").read_text() == "mine"
    write_plan(result, "new.csv", force=True)
    assert Path("new.csv").read_text() == OPTIMIZED


def test_a_report_that_cannot_be_written_holds_back_the_plan(result):
    Path("r.json").write_text("mine")
    with pytest.raises(OutputError, match=r"r\.json: already exists"):
        publish(result, Path("new.csv"), [JSON_REPORT], True)
    assert listing() == ["plan.csv", "r.json"]


def test_a_plan_in_the_way_holds_back_its_report(result):
    Path("new.csv").write_text("mine")
    with pytest.raises(OutputError, match=r"new\.csv: already exists"):
        publish(result, Path("new.csv"), [JSON_REPORT], False)
    assert listing() == ["new.csv", "plan.csv"]


def test_a_dash_is_standard_output_and_none_writes_no_plan(result, capfd):
    assert publish(result, None, [], False)["output"] is None and capfd.readouterr().out == ""
    write_plan(result, "-")
    assert capfd.readouterr().out == OPTIMIZED and listing() == ["plan.csv"]


@pytest.mark.parametrize(
    ("kinds", "shows_dose", "has_page"),
    [(["json", "csv"], False, False), (["json", "html"], True, True), (["pdf"], True, False)],
)
def test_only_a_page_or_a_pdf_brings_the_full_model(monkeypatch, kinds, shows_dose, has_page):
    shown = []
    monkeypatch.setattr(output, "render_optimize_report", lambda *given: shown.append(given[-1] is not None) or b"")
    result = optimize(read_plan(save(ion_plan())), Options(machine="cnao"))
    document = publish(result, None, [ReportFile(Path(kind), ReportKind(kind), False) for kind in kinds], False)
    assert (shown, document["has_page"]) == ([shows_dose] * len(kinds), has_page)


def test_a_page_is_given_no_evaluation_that_has_no_beam(monkeypatch):
    shown = []
    monkeypatch.setattr(output, "render_optimize_report", lambda *given: shown.append(given[-1]) or b"")
    Path("plan.csv").write_text(GIVEN.replace("100", "9999"))
    publish(optimize(read_plan("plan.csv")), None, [ReportFile(Path("page"), ReportKind.HTML, False)], False)
    assert shown == [None]
