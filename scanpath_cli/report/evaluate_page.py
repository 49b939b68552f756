"""The HTML page of an evaluation."""

import base64

from scanpath_cli.evaluation.results import Evaluation
from scanpath_cli.report.documents import Document
from scanpath_cli.report.html import browser_data, page_templates

# More pictures than this would make the page too large to file.
_MOST_BEAM_PICTURES = 8


def evaluate_page(document: Document, evaluation: Evaluation) -> bytes:
    from scanpath_cli.report.dose_plots import evaluation_figure
    from scanpath_cli.report.paths import LayerPair
    from scanpath_cli.report.pictures import picture_bytes
    from scanpath_cli.search.layer import length_bound_mm

    pairs = [
        LayerPair(beam.beam, number, before, after)
        for beam in evaluation.beams
        for number, (before, after) in enumerate(zip(beam.orders["input"], beam.orders["optimized"], strict=True), 1)
    ]
    before_mm = sum(pair.length_mm(pair.before) for pair in pairs)
    after_mm = sum(pair.length_mm(pair.after) for pair in pairs)
    bound_mm = sum(
        pair.length_mm(pair.before)
        if pair.before.keep_reason
        else length_bound_mm(pair.after.xy_mm, pair.after.paintings)
        for pair in pairs
    )
    path = {
        "before_mm": before_mm,
        "after_mm": after_mm,
        "above_optimum_percent": 100 * (after_mm / bound_mm - 1) if bound_mm else 0,
    }
    pictures = [
        base64.b64encode(picture_bytes(evaluation_figure([beam]), "png")).decode()
        for beam in evaluation.beams[:_MOST_BEAM_PICTURES]
    ]
    template = page_templates().get_template("evaluate.html")
    return template.render(report=document, browser=browser_data(pairs), pictures=pictures, path=path).encode()
