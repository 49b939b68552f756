"""When the dose on an optimized plan's page is computed. Nothing is drawn here."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from scanpath_cli import output
from scanpath_cli.report import ReportFile, ReportKind
from scanpath_cli.report.render import DoseEstimate

JSON, HTML = ReportKind.JSON, ReportKind.HTML
FOUND, FAILED = DoseEstimate(SimpleNamespace(verdict="exact")), DoseEstimate(problem="no table")


@pytest.mark.parametrize(
    ("kinds", "estimate", "shown", "warnings"),
    [
        ([JSON], FAILED, DoseEstimate(), []),
        ([HTML], None, DoseEstimate(), []),
        ([JSON, HTML], FOUND, FOUND, []),
        ([ReportKind.PDF], FOUND, FOUND, []),
        ([HTML], FAILED, FAILED, ["The page has no dose estimate: no table"]),
    ],
)
def test_only_a_page_gets_a_dose_and_a_failed_one_is_a_warning(monkeypatch, kinds, estimate, shown, warnings):
    monkeypatch.setattr(output, "render_optimize_report", lambda kind, document, result, dose: dose)
    monkeypatch.setattr(output, "optimize_verdict", lambda verdict, *_: verdict)
    staged, document = [], {"warnings": [], "output": None, "verdict": "estimate"}
    staging = SimpleNamespace(add=lambda path, content, *_: staged.append(content))
    result = SimpleNamespace(plan=SimpleNamespace(access=None), options=SimpleNamespace(objective=None))
    reports = [ReportFile(Path("report"), kind, False) for kind in kinds]
    output.stage_reports(staging, reports, document, result, None, (lambda *_: estimate) if estimate else None)
    assert (staged, document["warnings"]) == ([shown] * len(kinds), warnings)
    assert document["verdict"] == ("exact" if shown.evaluation else "estimate")
