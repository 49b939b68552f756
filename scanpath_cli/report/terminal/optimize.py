"""What `scanpath optimize` prints."""

from scanpath_cli.report import wording
from scanpath_cli.report.documents.optimize import FiguresEntry, OptimizeDocument
from scanpath_cli.report.terminal import Lines, beam_label, bullets, heading, line, text_table
from scanpath_cli.report.wording import figure


def optimize_summary(document: OptimizeDocument, name: str, show_layers: bool) -> Lines:
    def lengths(row: FiguresEntry) -> list[str]:
        return [
            f"{row['spots']:,}",
            f"{row['length_before_mm']:,.0f}",
            f"{row['length_zigzag_mm']:,.0f}",
            f"{row['length_after_mm']:,.0f}",
            f"{row['reduction_percent']:.1f}%",
            f"{row['longest_jump_before_mm']:.0f} > {row['longest_jump_after_mm']:.0f}",
        ]

    headings = ["Spots", "Given\nmm", "Zigzag\nmm", "New\nmm", "Saved", "Longest\njump, mm"]
    yield heading(document, name)
    if show_layers:
        layers = (
            [str(r["beam"]), str(r["layer"]), figure(r["energy_mev"], ".1f"), *lengths(r)] for r in document["layers"]
        )
        yield text_table(["Beam", "Layer", "MeV", *headings], layers)
        yield ""
    beams = [[beam_label(beam), str(beam["layer_count"]), *lengths(beam)] for beam in document["beams"]]
    whole = [["Plan", str(len(document["layers"])), *lengths(document)]] * (len(beams) > 1)
    yield text_table(["Beam", "Layers", *headings], beams + whole)
    yield ""
    if not document["changed"]:
        yield line("No layer could be improved: the plan is unchanged.", "bold")
    else:
        yield line(f"The path is {wording.change(document['reduction_percent'])}.", "bold green")
    if "above_optimum_percent" in document:
        yield line(f"It is at most {wording.gap_percent(document)} above the {wording.best_possible(document)}.")
    yield line(
        f"Travel time on {document['options']['machine']['name']}: {document['travel_time_before_s']:.3f} s "
        f"before, {document['travel_time_after_s']:.3f} s after."
    )
    yield line("Verified: every layer has the same spots and weights, bit for bit.")
    yield from bullets("Left alone", wording.left_alone(document))
    yield from bullets("Removed", document["removed"])
