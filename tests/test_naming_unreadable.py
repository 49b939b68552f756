"""What lies under a report's first name never hides the report under its second."""

import json
from pathlib import Path

import pytest
from builders import ROOT

from scanpath_cli import PlanError, naming

STORED = (ROOT / "tests/stored/v1/plan.optimized.report.json").read_bytes()
OUTPUT = Path(json.loads(STORED)["output"]["name"])
SHORT, FULL = Path("plan.optimized.report.json"), Path(f"{OUTPUT}.report.json")


def stored_path(monkeypatch, fault):
    """With `fault` raised on any attempt to read under the first name."""

    def read(path):
        if path == SHORT:
            raise fault
        return path.read_bytes()

    FULL.write_bytes(STORED)
    monkeypatch.setattr(naming, "read_input", read)
    return naming.stored_report(OUTPUT).path


@pytest.mark.parametrize("fault", [PlanError("too large"), PermissionError()])
def test_a_file_that_cannot_be_read_is_passed_over(monkeypatch, fault):
    SHORT.touch()
    assert stored_path(monkeypatch, fault) == FULL


def test_what_is_no_regular_file_is_not_even_opened(monkeypatch):
    """Reading a pipe would wait for ever."""
    SHORT.mkdir()
    assert stored_path(monkeypatch, AssertionError("opened")) == FULL
