"""The names of outputs and reports, and which report belongs to an output."""

import json
from pathlib import Path

import pytest
from builders import ROOT

from scanpath_cli import OutputError
from scanpath_cli.naming import is_named_as_output, is_report, output_name, report_path, stored_report

STORED = json.loads((ROOT / "tests/stored/v1/plan.optimized.report.json").read_text())
OUTPUT = Path("plan.optimized.csv")
SHORT, FULL = Path("plan.optimized.report.json"), Path("plan.optimized.csv.report.json")
OF_ANOTHER = STORED | {"output": STORED["output"] | {"name": "plan.optimized.dcm"}}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("plan.dcm", "plan.optimized.dcm"),
        ("a.b.Tramp", "a.b.optimized.Tramp"),
        ("list.h5", "list.optimized.h5"),
        ("plan", "plan.optimized"),
        ("RN.1.2.840.17", "RN.1.2.840.17.optimized"),
        ("plan.second", "plan.second.optimized"),
    ],
)
def test_an_output_keeps_a_real_suffix_last(name, expected):
    assert output_name(Path("folder", name)) == expected
    assert is_named_as_output(Path(expected)) and not is_named_as_output(Path(name))


@pytest.mark.parametrize("path", [SHORT, FULL])
def test_a_report_is_found_under_either_name(path):
    SHORT.write_text(json.dumps(OF_ANOTHER))
    path.write_text(json.dumps(STORED))
    assert stored_report(OUTPUT) == (path, STORED, STORED["output"]["sha256"])
    assert report_path(OUTPUT, force=False) == path


@pytest.mark.parametrize(
    "content",
    [
        "{",
        "[]",
        "[" * 100_000,
        json.dumps(OF_ANOTHER),
        json.dumps(STORED | {"kind": "info"}),
        json.dumps(STORED | {"output": None}),
        json.dumps(STORED | {"output": {}}),
        json.dumps(STORED | {"spots": float("nan")}),
        json.dumps({key: value for key, value in STORED.items() if key != "layers"}),
    ],
    ids=range(9),
)
def test_a_damaged_or_foreign_report_is_none_and_hides_no_other(content):
    SHORT.write_text(content)
    assert stored_report(OUTPUT) is None
    FULL.write_text(json.dumps(STORED))
    assert stored_report(OUTPUT).path == FULL


def test_a_new_report_takes_the_first_free_name():
    assert report_path(OUTPUT, False) == SHORT
    assert report_path(OUTPUT, False, taken={SHORT}) == FULL
    SHORT.write_text("mine")
    assert (report_path(OUTPUT, False), report_path(OUTPUT, True)) == (FULL, SHORT)
    FULL.write_text("mine")
    with pytest.raises(OutputError, match=r"^plan\.optimized\.report\.json: already exists"):
        report_path(OUTPUT, False)


def test_force_replaces_a_damaged_report_of_this_output_and_none_of_another():
    SHORT.write_text(json.dumps(OF_ANOTHER))
    assert report_path(OUTPUT, True) == FULL
    SHORT.write_text(json.dumps(STORED)[:-9])
    assert report_path(OUTPUT, True) == SHORT


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.report.json", json.dumps(STORED), True),
        ("a.report.html", '<meta name="generator" content="scanpath report">', True),
        ("a.report.json", "{}", False),
        ("a.json", json.dumps(STORED), False),
    ],
    ids=range(4),
)
def test_a_report_is_known_by_name_and_content(name, content, expected):
    Path(name).write_text(content)
    assert is_report(Path(name)) == expected
