"""The PDF record of an evaluation."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from scanpath_cli.evaluation.results import Evaluation
from scanpath_cli.report import evaluate_wording as words
from scanpath_cli.report.documents.evaluate import EvaluateDocument
from scanpath_cli.report.dose_plots import evaluation_figure
from scanpath_cli.report.record_pdf import Details, Table, record_pdf
from scanpath_cli.report.wording import figure, pass_rate


def evaluate_pdf(document: EvaluateDocument, evaluation: Evaluation) -> bytes:
    limits = [
        f"{beam['label']}, {words.limit(row)}"
        for beam in words.shown_beams(document)
        for row in beam["intensity_limits"]
    ]
    notes = [("Highest intensity within the tolerance", limits), ("Assumed", words.assumptions(document))]
    details = Details([results_table(document)], notes, dose_pictures(document, evaluation))
    return record_pdf(f"Dose and time of {document['input']['name']}", document, details)


def results_table(document: EvaluateDocument) -> Table:
    headings = ["Beam", "Order", "Intensity", "Repaint", "1 cm diff. %", "Pass rate %", "Delivery s"]
    has_motion = document["worst_input"].get("interplay_rms_percent") is not None
    has_dose_rate = any(result["dose_rate_coverage_percent"] is not None for result in document["results"])
    if has_motion:
        headings.append("Interplay %")
    if has_dose_rate:
        headings.append("Coverage %")
    rows = []
    for beam in words.shown_beams(document):
        results = [result for result in document["results"] if result["beam_index"] == beam["beam_index"]]
        for index, result in enumerate(results):
            cells = [
                "" if index else words.beam_heading(beam),
                words.order(result["order"]),
                words.intensity(result["intensity_per_s"], result["mu_per_s"]),
                str(result["repaint"] or "plan"),
                figure(result["max_local_difference_percent"], ".2f"),
                pass_rate(result["gamma_pass_percent"]),
                figure(result["delivery_time_s"], ".2f"),
            ]
            if has_motion:
                cells.append(figure(result["interplay_rms_percent"], ".2f"))
            if has_dose_rate:
                cells.append(pass_rate(result["dose_rate_coverage_percent"]))
            rows.append(cells)
    return Table("Dose and time by beam", headings, rows)


def dose_pictures(document: EvaluateDocument, evaluation: Evaluation) -> Iterator[tuple[str, Figure]]:
    for entry in words.drawn_beams(document):
        beam = evaluation.beams[entry["beam_index"]]
        yield f"{entry['label']}: where each order does worst", evaluation_figure([beam], evaluation.options)
