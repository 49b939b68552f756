"""What `scanpath optimize` prints."""

from scanpath_cli.report import wording
from scanpath_cli.report.documents.optimize import CoverageEntry, FiguresEntry, OptimizedLayer, OptimizeDocument
from scanpath_cli.report.terminal import Lines, beam_label, bullets, heading, line, text_table
from scanpath_cli.report.wording import figure

_HEADINGS = ["Spots", "Given\nmm", "Zigzag\nmm", "Optimized\nmm", "Saved", "Longest\njump, mm"]


def optimize_summary(document: OptimizeDocument, name: str, show_layers: bool) -> Lines:
    yield heading(document, name)
    if show_layers:
        yield text_table(["Beam", "Layer", "MeV", *_HEADINGS], map(_layer_cells, document["layers"]))
        yield ""
    rows = [[beam_label(beam), str(beam["layer_count"]), *_lengths(beam)] for beam in document["beams"]]
    if len(rows) > 1:
        rows.append(["Plan", str(len(document["layers"])), *_lengths(document)])
    yield text_table(["Beam", "Layers", *_HEADINGS], rows)
    yield ""
    yield from _coverage(document)
    yield from _verdict(document)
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


def _verdict(document: OptimizeDocument) -> Lines:
    if document["changed"]:
        style = "" if wording.is_for_whole_beams(document) else "bold green"
        yield line(f"The path is {wording.change(document['reduction_percent'])}.", style)
    elif "forgone_gain_percent" in document:
        yield line(f"The plan is unchanged: {wording.forgone_gain(document)}.", "bold")
    else:
        yield line("No layer could be improved: the plan is unchanged.", "bold")
    if "above_optimum_percent" in document:
        yield line(f"It is at most {wording.gap_percent(document)} above the {wording.best_possible(document)}.")
    if transit_error := wording.transit_error(document):
        yield line(transit_error, "bold" if wording.is_for_whole_beams(document) else "")
    if "gamma_mean_before" in document:
        before, after = document["gamma_mean_before"], document["gamma_mean_after"]
        yield line(f"Mean gamma: {before:.4f} given, {after:.4f} optimized.", "bold")
    yield from map(line, document.get("notes", []))
    if passes := wording.passes(document):
        yield line(passes)
    yield line(
        f"Travel time on {document['options']['machine']['name']}: {document['travel_time_before_s']:.3f} s "
        f"given, {document['travel_time_after_s']:.3f} s optimized."
    )
    if "machine_note" in document:
        yield line(document["machine_note"])
    yield line("Verified: every layer has the same spots and weights, bit for bit.")
    if label := wording.label(document):
        yield line(label)


def _layer_cells(layer: OptimizedLayer) -> list[str]:
    energy = figure(layer["energy_mev"], ".1f")
    return [str(layer["beam"]), str(layer["layer"]), energy, *_lengths(layer)]


def _lengths(row: FiguresEntry) -> list[str]:
    return [
        f"{row['spots']:,}",
        f"{row['length_before_mm']:,.0f}",
        f"{row['length_zigzag_mm']:,.0f}",
        f"{row['length_after_mm']:,.0f}",
        f"{row['reduction_percent']:.1f}%",
        f"{row['longest_jump_before_mm']:.0f} → {row['longest_jump_after_mm']:.0f}",
    ]
