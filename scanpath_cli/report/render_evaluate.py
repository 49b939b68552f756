"""An evaluation's report files as bytes."""

from typing import TYPE_CHECKING

from scanpath_cli.report import ReportKind
from scanpath_cli.report.render import csv_table, json_bytes, verdict_columns

if TYPE_CHECKING:
    from scanpath_cli.evaluation.results import Evaluation
    from scanpath_cli.report.documents.evaluate import EvaluateDocument

_NESTED = ("gamma_histogram", "layers")


def render_evaluate_report(kind: ReportKind, document: "EvaluateDocument", evaluation: "Evaluation") -> bytes:
    if kind == ReportKind.HTML:
        from scanpath_cli.report.evaluate_page import evaluate_page

        return evaluate_page(document, evaluation)
    if kind == ReportKind.PDF:
        from scanpath_cli.report.evaluate_pdf import evaluate_pdf

        return evaluate_pdf(document, evaluation)
    if kind == ReportKind.JSON:
        return json_bytes(document, indent=1)
    rows = []
    for result in document["results"]:
        row = {key: value for key, value in result.items() if key not in _NESTED}
        assumptions = document["assumptions"] + document["beams"][result["beam_index"]]["assumptions"]
        rows.append(row | {"assumptions": assumptions, "warnings": document["warnings"]} | verdict_columns(document))
    return csv_table(rows)
