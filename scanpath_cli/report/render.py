"""Report files as bytes: JSON and CSV here, HTML by way of its own module."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from scanpath_cli.report import printable
from scanpath_cli.report.documents import Document

if TYPE_CHECKING:
    from scanpath_cli.optimization import Result


def json_bytes(document: Document, indent: int | None = None) -> bytes:
    return json.dumps(document, indent=indent, allow_nan=False).encode() + b"\n"


def csv_lines(columns: Sequence[str], rows: Iterable[Document]) -> Iterator[bytes]:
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
    return ";".join(f"'{part}" if part.lstrip(' "').startswith(tuple("=+-@")) else part for part in parts)


def csv_table(rows: list[Document]) -> bytes:
    return b"".join(csv_lines(list(dict.fromkeys(key for row in rows for key in row)), rows))


def render_optimize_report(kind: str, document: Document, result: "Result", dose: Document | None) -> bytes:
    if kind == "json":
        return json_bytes(document, indent=1)
    if kind == "html":
        from scanpath_cli.report.html import optimize_page

        return optimize_page(document, result, dose)
    if kind == "trace":
        points = (
            {"beam": beam.number, "layer": number, **point._asdict()}
            for (beam, number, _), solution in zip(result.plan.numbered_layers(), result.solutions, strict=True)
            for point in solution.trace
        )
        return b"".join(csv_lines(["beam", "layer", "cooling_step", "moves", "temperature_mm", "cost_mm"], points))
    passed = [{"beam": e["beam"], "left_alone": e["reason"]} for e in document["left_alone"] if e["layer"] is None]
    whole = result.figures.as_dict() | {
        key: document[key] for key in ("removed", "warnings", "scanpath_version", "seed")
    }
    whole |= {
        "options": json.dumps(document["options"]),
        "input_sha256": document["input"]["sha256"],
        "output_sha256": (document["output"] or {}).get("sha256"),
    }
    levels = {"layer": document["layers"], "beam": document["beams"] + passed, "plan": [whole]}
    return csv_table([{"level": level, **row} for level, rows in levels.items() for row in rows])
