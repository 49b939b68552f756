"""The HTML page of an evaluation."""

import base64

from scanpath_cli.evaluation.outcome import OrderName
from scanpath_cli.evaluation.results import Evaluation
from scanpath_cli.optimization.pairs import LayerPair
from scanpath_cli.report import evaluate_wording
from scanpath_cli.report.documents.evaluate import EvaluateDocument, ResultEntry
from scanpath_cli.report.dose_plots import evaluation_figure
from scanpath_cli.report.html import browser_data, page_templates
from scanpath_cli.report.pictures import picture_bytes


def evaluate_page(document: EvaluateDocument, evaluation: Evaluation) -> bytes:
    pairs = []
    for beam in evaluation.beams:
        layers = zip(beam.layer_numbers, beam.orders[OrderName.GIVEN], beam.orders[OrderName.OPTIMIZED], strict=True)
        pairs += [LayerPair(beam.beam, number, given, optimized) for number, given, optimized in layers]
    pictures = {}
    for entry in evaluate_wording.drawn_beams(document):
        figure = evaluation_figure([evaluation.beams[entry["beam_index"]]], evaluation.options)
        pictures[entry["beam_index"]] = base64.b64encode(picture_bytes(figure, "png")).decode()
    optimized = _at_first_setting(document, OrderName.OPTIMIZED)
    errors_percent = [layer["max_fluence_difference_percent"] for result in optimized for layer in result["layers"]]
    page = (
        page_templates()
        .get_template("evaluate.html")
        .render(
            report=document,
            words=evaluate_wording,
            shown=evaluate_wording.shown_beams(document),
            given=_at_first_setting(document, OrderName.GIVEN),
            optimized=optimized,
            browser=browser_data(pairs),
            worst_layer=errors_percent.index(max(errors_percent)),
            pictures=pictures,
            path=vars(evaluation.path_lengths),
        )
    )
    return page.encode()


def _at_first_setting(document: EvaluateDocument, order: OrderName) -> list[ResultEntry]:
    """One result for each entry of its beams."""
    first: dict[int, ResultEntry] = {}
    for result in document["results"]:
        if result["order"] == order:
            first.setdefault(result["beam_index"], result)
    return list(first.values())
