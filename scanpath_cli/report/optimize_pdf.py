"""The PDF record of an optimized plan."""

from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from scanpath_cli.report import evaluate_wording, wording
from scanpath_cli.report.documents.evaluate import evaluate_document
from scanpath_cli.report.documents.optimize import FiguresEntry, OptimizeDocument
from scanpath_cli.report.evaluate_pdf import dose_pictures, results_table
from scanpath_cli.report.path_plots import layers_figure
from scanpath_cli.report.record_pdf import Details, Table, record_pdf

if TYPE_CHECKING:
    from scanpath_cli.evaluation.results import Evaluation
    from scanpath_cli.optimization import Result


def optimize_pdf(document: OptimizeDocument, result: "Result", evaluation: "Evaluation | None") -> bytes:
    tables, pictures, assumed = [_paths_table(document)], _path_picture(result), document["dose_assumptions"]
    if evaluation:
        dose = evaluate_document(evaluation)
        tables.append(results_table(dose))
        pictures = chain(pictures, dose_pictures(dose, evaluation))
        assumed = evaluate_wording.assumptions(dose)
    notes = [("Notes", wording.notes(document)), ("Removed", document["removed"]), ("Assumed", assumed)]
    return record_pdf(f"Scan path of {document['input']['name']}", document, Details(tables, notes, pictures))


def _paths_table(document: OptimizeDocument) -> Table:
    def cells(row: FiguresEntry) -> list[str]:
        return [
            f"{row['spots']:,}",
            f"{row['length_before_mm']:,.0f}",
            f"{row['length_after_mm']:,.0f}",
            wording.saving(document, row),
        ]

    rows = [
        [f"Beam {beam['beam']} {beam['name']}", str(beam["layer_count"]), *cells(beam)] for beam in document["beams"]
    ]
    if len(rows) > 1:
        rows.append(["Plan", str(len(document["layers"])), *cells(document)])
    headings = ["Beam", "Layers", "Spots", "Given, mm", "Optimized, mm", wording.saving_heading(document)]
    return Table("Paths", headings, rows)


def _path_picture(result: "Result") -> Iterator[tuple[str, Figure]]:
    if any(result.changed):
        yield "The layer whose path changed most", layers_figure([result.pairs[result.most_changed_layer]])
