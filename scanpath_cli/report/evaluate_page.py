"""The HTML page of an evaluation."""

import base64

from scanpath_cli.evaluation.results import Evaluation, OrderName
from scanpath_cli.report.documents import Document
from scanpath_cli.report.html import browser_data, page_templates

# More pictures than this would make the page too large to file.
_MOST_BEAM_PICTURES = 8


def evaluate_page(document: Document, evaluation: Evaluation) -> bytes:
    from scanpath_cli.report.dose_plots import evaluation_figure
    from scanpath_cli.report.paths import LayerPair
    from scanpath_cli.report.pictures import picture_bytes

    pairs = [
        LayerPair(beam.beam, number, before, after)
        for beam in evaluation.beams
        for number, (before, after) in enumerate(
            zip(beam.orders[OrderName.GIVEN], beam.orders[OrderName.OPTIMIZED], strict=True), 1
        )
    ]
    pictures = [
        base64.b64encode(picture_bytes(evaluation_figure([beam]), "png")).decode()
        for beam in evaluation.beams[:_MOST_BEAM_PICTURES]
    ]
    template = page_templates().get_template("evaluate.html")
    return template.render(
        report=document, browser=browser_data(pairs), pictures=pictures, path=vars(evaluation.path_lengths)
    ).encode()
