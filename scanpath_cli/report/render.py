"""A report file's bytes. What JSON does not need is imported late."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING

from scanpath_cli.report import PictureKind, ReportKind
from scanpath_cli.report.documents.optimize import OptimizeDocument

if TYPE_CHECKING:
    from scanpath_cli.evaluation.results import Evaluation
    from scanpath_cli.optimization import Result
    from scanpath_cli.report.blocks import Report
    from scanpath_cli.report.documents.evaluate import EvaluateDocument
    from scanpath_cli.report.pictures.drawing import Drawing


def json_bytes(document: Mapping[str, object], indent: int | None = None) -> bytes:
    return json.dumps(document, indent=indent, allow_nan=False).encode() + b"\n"


def render_optimize_report(
    kind: ReportKind, document: OptimizeDocument, result: "Result", evaluation: "Evaluation | None"
) -> bytes:
    """`evaluation` is of the same two orders, where there is one."""
    if kind is ReportKind.JSON:
        return json_bytes(document, indent=1)
    from scanpath_cli.report.content import spreadsheets
    from scanpath_cli.report.renderers.csv import csv_lines, csv_table

    if kind is ReportKind.CSV:
        return csv_table(spreadsheets.optimize_rows(document))
    if kind is ReportKind.TRACE:
        return b"".join(csv_lines(spreadsheets.TRACE_COLUMNS, spreadsheets.trace_rows(result)))
    from scanpath_cli.report.content.illustrated import illustrated_optimization

    return _page_or_pdf(kind, illustrated_optimization(kind, document, result, evaluation))


def render_evaluate_report(kind: ReportKind, document: "EvaluateDocument", evaluation: "Evaluation") -> bytes:
    if kind is ReportKind.JSON:
        return json_bytes(document, indent=1)
    if kind is ReportKind.CSV:
        from scanpath_cli.report.content import spreadsheets
        from scanpath_cli.report.renderers.csv import csv_table

        return csv_table(spreadsheets.evaluate_rows(document))
    from scanpath_cli.report.content.illustrated import illustrated_evaluation

    return _page_or_pdf(kind, illustrated_evaluation(kind, document, evaluation))


def _page_or_pdf(kind: ReportKind, report: "Report") -> bytes:
    if kind is ReportKind.PDF:
        from scanpath_cli.report.renderers.pdf import pdf_bytes

        return pdf_bytes(report)
    from scanpath_cli.report.renderers.html import page_chunks

    return b"".join(page_chunks(report))


def picture_bytes(drawing: "Drawing", kind: PictureKind) -> bytes:
    from scanpath_cli.report.renderers import pdf_drawing, png, svg

    if kind is PictureKind.PDF:
        return pdf_drawing.drawing_pdf_bytes(drawing)
    return png.png_bytes(drawing) if kind is PictureKind.PNG else svg.svg_bytes(drawing)
