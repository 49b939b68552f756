"""Adds pictures to what a document says. A page can show any layer; a PDF has room for one."""

from collections.abc import Iterable, Iterator
from typing import TypedDict

import numpy as np

from scanpath_cli.evaluation.beam_run import BeamEvaluation
from scanpath_cli.evaluation.outcome import OrderName
from scanpath_cli.evaluation.results import Evaluation
from scanpath_cli.optimization import Result
from scanpath_cli.optimization.pairs import LayerPair
from scanpath_cli.plan import Layer
from scanpath_cli.report import ReportKind, printable
from scanpath_cli.report.blocks import Block, Blocks, Heading, LayerBrowser, Picture, Report
from scanpath_cli.report.content import evaluate, optimize, wording
from scanpath_cli.report.documents.evaluate import EvaluatedBeamEntry, EvaluateDocument, evaluate_document
from scanpath_cli.report.documents.optimize import OptimizeDocument
from scanpath_cli.report.pictures.dose import dose_rows
from scanpath_cli.report.pictures.drawing import Drawing, stacked
from scanpath_cli.report.pictures.paths import layers_drawing, spot_radii_mm

_LAYERS = Heading("Layers, given and optimized")


class BrowserLayer(TypedDict):
    """What browser.js is given. Each path is a flat list of x, y and radius, in hundredths of a millimetre.

    `passStarts` has, for each path, the spots at which its rescanning passes start. `bentSpeeds` has the speeds along x
    and y where moves are hockey sticks.
    """

    label: str
    note: str | None
    closed: bool
    longJump: int
    bentSpeeds: list[float] | None
    lengths: list[float]
    paths: list[list[int]]
    passStarts: list[list[int]]


def illustrated_optimization(
    kind: ReportKind, document: OptimizeDocument, result: Result, evaluation: Evaluation | None
) -> Report:
    dose = evaluate_document(evaluation) if evaluation else None
    details: list[Block] = []
    if kind is ReportKind.HTML:
        browser = LayerBrowser(_browser_layers(result.pairs), result.most_changed_layer)
        details += [_LAYERS, browser, optimize.layer_table(document)]
    elif any(result.changed):
        title = "The layer whose path changed most"
        details += [Heading(title), Picture(title, layers_drawing([result.pairs[result.most_changed_layer]]))]
    # Elsewhere the page's verdict has the numbers, and a batch writes a page for every plan.
    if (
        dose
        and evaluation
        and (kind is ReportKind.PDF or evaluation.options.has_motion or evaluation.options.dose_rate)
    ):
        details += _beam_sections(dose, evaluation)
    assumed = evaluate.assumptions(dose) if dose else document["dose_assumptions"]
    return optimize.optimize_report(document, details, assumed)


def illustrated_evaluation(kind: ReportKind, document: EvaluateDocument, evaluation: Evaluation) -> Report:
    details = list(_beam_sections(document, evaluation))
    if kind is ReportKind.HTML and evaluation.beams:
        layers, rows = _browser_layers(_evaluated_pairs(evaluation.beams)), evaluate.layer_rows(document)
        worst = int(np.argmax([optimized["max_fluence_difference_percent"] for _, optimized in rows]))
        table = evaluate.layer_table(rows, [layer["lengths"] for layer in layers])
        details += [_LAYERS, LayerBrowser(layers, worst), table]
    return evaluate.evaluate_report(document, evaluation.path_lengths, details)


def dose_sheet(document: EvaluateDocument, evaluation: Evaluation) -> Drawing:
    """What --plot writes."""
    beams = evaluate.shown_beams(document)
    parts = [stacked(_rows(beam, evaluation), evaluate.beam_heading(beam)) for beam in beams]
    return stacked(parts, "" if parts else "No beam has a dose to draw")


def _beam_sections(document: EvaluateDocument, evaluation: Evaluation) -> Blocks:
    pictures = {
        beam["beam_index"]: [Picture(f"{beam['label']}: {row.title}", row) for row in _rows(beam, evaluation)]
        for beam in evaluate.drawn_beams(document)
    }
    return evaluate.beam_sections(document, pictures)


def _rows(beam: EvaluatedBeamEntry, evaluation: Evaluation) -> list[Drawing]:
    index = beam["beam_index"]
    return list(dose_rows(evaluation.beams[index], evaluation.worst_places(index), evaluation.options))


def _browser_layers(pairs: Iterable[LayerPair]) -> list[BrowserLayer]:
    layers: list[BrowserLayer] = []
    for pair in pairs:
        beam = f"Beam {pair.beam.number} {pair.beam.name}".strip()
        both, machine = (pair.before, pair.after), pair.machine
        layers.append(
            {
                "label": printable(f"{beam}, {wording.layer_title(pair.number, pair.before.energy_mev)}"),
                "note": pair.before.keep_reason,
                "closed": pair.before.paintings > 1,
                "longJump": round(100 * pair.long_jump_mm),
                "bentSpeeds": [machine.speed_x_m_per_s, machine.speed_y_m_per_s] if machine.bends_moves else None,
                "lengths": [round(pair.length_mm(layer), 1) for layer in both],
                "paths": [_browser_path(pair, layer) for layer in both],
                "passStarts": [pair.pass_starts(layer) for layer in both],
            }
        )
    return layers


def _browser_path(pair: LayerPair, layer: Layer) -> list[int]:
    spots_mm = np.column_stack([layer.xy_mm, spot_radii_mm(pair, layer)])
    hundredths: list[int] = np.rint(100 * spots_mm).astype(int).ravel().tolist()
    return hundredths


def _evaluated_pairs(beams: Iterable[BeamEvaluation]) -> Iterator[LayerPair]:
    for beam in beams:
        layers = zip(beam.layer_numbers, beam.orders[OrderName.GIVEN], beam.orders[OrderName.OPTIMIZED], strict=True)
        for number, given, optimized in layers:
            yield LayerPair(beam.beam, number, given, optimized, beam.model.machine)
