"""What `scanpath optimize` prints."""

from scanpath_cli.report import wording
from scanpath_cli.report.documents.optimize import CoverageEntry, FiguresEntry, OptimizedLayer, OptimizeDocument
from scanpath_cli.report.terminal import Lines, beam_label, bullets, heading, line, text_table
from scanpath_cli.report.terminal.verdict import identity_lines, verdict_lines
from scanpath_cli.report.wording import figure


def optimize_summary(document: OptimizeDocument, name: str, show_layers: bool) -> Lines:
    yield heading(document, name)
    yield from verdict_lines(document["verdict"])
    headings = [
        "Spots",
        "Given\nmm",
        "Zigzag\nmm",
        "Optimized\nmm",
        wording.saving_heading(document),
        "Longest\njump, mm",
    ]
    if show_layers:
        layer_rows = (_layer_cells(document, layer) for layer in document["layers"])
        yield text_table(["Beam", "Layer", "MeV", *headings], layer_rows)
        yield ""
    rows = [[beam_label(beam), str(beam["layer_count"]), *_lengths(document, beam)] for beam in document["beams"]]
    if len(rows) > 1:
        rows.append(["Plan", str(len(document["layers"])), *_lengths(document, document)])
    yield text_table(["Beam", "Layers", *headings], rows)
    yield ""
    yield from _coverage(document)
    yield from map(line, wording.notes(document))
    yield from identity_lines(document.get("identity"))
    if wording.is_for_whole_beams(document):
        yield from bullets("Assumed", document["dose_assumptions"])
    yield from bullets("Left alone", wording.left_alone(document))
    yield from bullets("Removed", document["removed"])


def _coverage(document: OptimizeDocument) -> Lines:
    if "dose_rate_coverage_before_percent" not in document:
        return
    rows: list[tuple[str, CoverageEntry]] = [(beam_label(beam), beam) for beam in document["beams"]]
    if len(rows) > 1:
        rows.append(("Plan", document))
    cells = [[name, *wording.coverage_changes(row)] for name, row in rows]
    yield text_table(["Beam", "Dose-rate\ncoverage, %", "At 10% less\ncurrent, %", "Delivery\ntime, s"], cells)
    yield ""


def _layer_cells(document: OptimizeDocument, layer: OptimizedLayer) -> list[str]:
    energy = figure(layer["energy_mev"], ".1f")
    return [str(layer["beam"]), str(layer["layer"]), energy, *_lengths(document, layer)]


def _lengths(document: OptimizeDocument, row: FiguresEntry) -> list[str]:
    return [
        f"{row['spots']:,}",
        f"{row['length_before_mm']:,.0f}",
        f"{row['length_zigzag_mm']:,.0f}",
        f"{row['length_after_mm']:,.0f}",
        wording.saving(document, row),
        f"{row['longest_jump_before_mm']:.0f} → {row['longest_jump_after_mm']:.0f}",
    ]
