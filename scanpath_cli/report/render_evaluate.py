"""An evaluation's report files as bytes."""

from typing import TYPE_CHECKING

from scanpath_cli.report.documents import Document
from scanpath_cli.report.render import csv_table, json_bytes

if TYPE_CHECKING:
    from scanpath_cli.evaluation.results import Evaluation


def evaluate_rows(document: Document) -> list[Document]:
    """Each result without its nested lists."""
    return [
        {key: value for key, value in row.items() if not isinstance(value, list | dict)} for row in document["results"]
    ]


def render_evaluate_report(kind: str, document: Document, evaluation: "Evaluation") -> bytes:
    if kind == "html":
        from scanpath_cli.report.evaluate_page import evaluate_page

        return evaluate_page(document, evaluation)
    if kind == "json":
        return json_bytes(document, indent=1)
    of_beam = {beam["beam"]: document["assumptions"] + beam["assumptions"] for beam in document["beams"]}
    return csv_table([row | {"assumptions": of_beam[row["beam"]]} for row in evaluate_rows(document)])
