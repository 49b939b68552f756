"""Report files as bytes: JSON and CSV here, HTML and PDF by way of their own modules."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from scanpath_cli.report import ReportKind, printable
from scanpath_cli.report.documents.optimize import OptimizeDocument, reported_entry

if TYPE_CHECKING:
    from scanpath_cli.evaluation.results import Evaluation
    from scanpath_cli.optimization import Result
    from scanpath_cli.report.documents.evaluate import EvaluateDocument


def json_bytes(document: Mapping[str, object], indent: int | None = None) -> bytes:
    return json.dumps(document, indent=indent, allow_nan=False).encode() + b"\n"


def csv_lines(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> Iterator[bytes]:
    yield _csv_line(columns)
    for row in rows:
        yield _csv_line([row.get(column) for column in columns])


def _csv_line(values: Iterable[object]) -> bytes:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(_cell, values))
    return line.getvalue().encode()


def _cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula, also after a semicolon that it splits at."""
    if isinstance(value, list):
        value = " | ".join(map(str, value))
    if not isinstance(value, str):
        return value
    parts = printable(value).split(";")
    return ";".join(f"'{part}" if _starts_like_formula(part) else part for part in parts)


def _starts_like_formula(text: str) -> bool:
    return text.lstrip(' "').startswith(("=", "+", "-", "@"))


def csv_table(rows: Sequence[Mapping[str, object]]) -> bytes:
    return b"".join(csv_lines(list(dict.fromkeys(key for row in rows for key in row)), rows))


def verdict_columns(document: "OptimizeDocument | EvaluateDocument") -> dict[str, object]:
    """The plan's verdict and, with --identify, what names it, for the last columns of a table."""
    verdict = document["verdict"]
    return {"verdict": verdict["rating"], "verdict_headline": verdict["headline"], **document.get("identity", {})}


def render_optimize_report(
    kind: ReportKind, document: OptimizeDocument, result: "Result", evaluation: "Evaluation | None"
) -> bytes:
    if kind == ReportKind.JSON:
        return json_bytes(document, indent=1)
    if kind == ReportKind.HTML:
        from scanpath_cli.report.html import optimize_page

        return optimize_page(document, result, evaluation)
    if kind == ReportKind.PDF:
        from scanpath_cli.report.optimize_pdf import optimize_pdf

        return optimize_pdf(document, result, evaluation)
    if kind == ReportKind.TRACE:
        return _trace_table(result)
    return _optimize_table(document, result)


def _trace_table(result: "Result") -> bytes:
    points = (
        {"beam": beam.number, "layer": number, **point._asdict()}
        for (beam, number, _), solution in zip(result.plan.numbered_layers(), result.solutions, strict=True)
        for point in solution.trace
    )
    return b"".join(csv_lines(["beam", "layer", "cooling_step", "moves", "temperature_mm", "cost_mm"], points))


def _optimize_table(document: OptimizeDocument, result: "Result") -> bytes:
    """A row for each layer, each beam and the plan."""
    rows: list[Mapping[str, object]] = [{"level": "layer", **layer} for layer in document["layers"]]
    rows += [{"level": "beam", **beam} for beam in document["beams"]]
    for entry in document["left_alone"]:
        if entry["layer"] is None:
            rows.append({"level": "beam", "beam": entry["beam"], "left_alone": entry["reason"]})
    output = document["output"]
    whole = {
        "level": "plan",
        **result.figures.as_dict(),
        **reported_entry(result),
        "removed": document["removed"],
        "warnings": document["warnings"],
        "scanpath_version": document["scanpath_version"],
        "seed": document["seed"],
        "options": json.dumps(document["options"]),
        "input_sha256": document["input"]["sha256"],
        "output_sha256": output["sha256"] if output else None,
        **verdict_columns(document),
    }
    return csv_table([*rows, whole])
