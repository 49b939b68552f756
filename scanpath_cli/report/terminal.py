"""Summaries for a terminal, within 80 columns."""

from collections.abc import Iterable, Iterator, Sequence

from rich import box
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from scanpath_cli.report import printable, wording
from scanpath_cli.report.document import Document
from scanpath_cli.report.wording import count, figure

Lines = Iterator[RenderableType]


def _line(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(_line, row))
    return table


def _bullets(title: str, entries: Sequence[str]) -> Lines:
    if entries:
        yield _line(title, "bold")
        grid = Table.grid(padding=(0, 1))
        grid.add_column()
        grid.add_column(overflow="fold")
        for entry in entries:
            grid.add_row(" -", _line(entry))
        yield grid


def _beam_label(beam: Document) -> str:
    name = beam["name"]
    return f"{beam['beam']} {name if len(name) <= 12 else name[:9] + '...'}"


def _heading(document: Document, name: str) -> Text:
    sizes = (len(document["beams"]), "beam"), (len(document["layers"]), "layer"), (document["spots"], "spot")
    return _line(f"{name}: {', '.join(count(*size) for size in sizes)}", "bold")


def optimize_summary(document: Document, name: str, show_layers: bool) -> Lines:
    def lengths(row: Document) -> list[str]:
        return [
            f"{row['spots']:,}",
            *(f"{row[f'length_{order}_mm']:,.0f}" for order in ("before", "zigzag", "after")),
            f"{row['reduction_percent']:.1f}%",
            f"{row['longest_jump_before_mm']:.0f} > {row['longest_jump_after_mm']:.0f}",
        ]

    headings = ["Spots", "Given\nmm", "Zigzag\nmm", "New\nmm", "Saved", "Longest\njump, mm"]
    yield _heading(document, name)
    if show_layers:
        layers = (
            [str(r["beam"]), str(r["layer"]), figure(r["energy_mev"], ".1f"), *lengths(r)] for r in document["layers"]
        )
        yield _table(["Beam", "Layer", "MeV", *headings], layers)
        yield ""
    beams = [[_beam_label(beam), str(beam["layer_count"]), *lengths(beam)] for beam in document["beams"]]
    whole = [["Plan", str(len(document["layers"])), *lengths(document)]] * (len(beams) > 1)
    yield _table(["Beam", "Layers", *headings], beams + whole)
    yield ""
    if not document["changed"]:
        yield _line("No layer could be improved: the plan is unchanged.", "bold")
    else:
        yield _line(f"The path is {wording.change(document['reduction_percent'])}.", "bold green")
    if "above_optimum_percent" in document:
        yield _line(f"It is at most {wording.gap_percent(document)} above the {wording.best_possible(document)}.")
    yield _line(
        f"Travel time on {document['options']['machine']['name']}: {document['travel_time_before_s']:.3f} s "
        f"before, {document['travel_time_after_s']:.3f} s after."
    )
    yield _line("Verified: every layer has the same spots and weights, bit for bit.")
    yield from _bullets("Left alone", wording.left_alone(document))
    yield from _bullets("Removed", document["removed"])


def info_summary(document: Document, name: str, show_layers: bool) -> Lines:
    yield _heading(document, name)
    if show_layers:
        yield _table(
            ["Beam", "Layer", "MeV", "Spots", "Paintings", "Passes", "Weight", "Path, mm"],
            (
                [str(r["beam"]), str(r["layer"]), figure(r["energy_mev"], ".1f")]
                + [f"{r[key]:,}" for key in ("spots", "paintings", "passes")]
                + [f"{r['weight']:.5g}", f"{r['length_mm']:,.0f}"]
                for r in document["layers"]
            ),
        )
        yield ""
    yield _table(
        ["Beam", "Particle", "Mode", "Unit", "Layers", "Spots", "Path, mm"],
        (
            [_beam_label(beam), *(beam[key] or "-" for key in ("particle", "scan_mode", "unit"))]
            + [f"{beam[key]:,.0f}" for key in ("layer_count", "spots", "length_mm")]
            for beam in document["beams"]
        ),
        text_columns=4,
    )
    yield ""
    yield _line(f"Format {document['input']['format'].upper()}; the path is {document['length_mm']:,.0f} mm long.")
    if not document["left_alone"]:
        yield _line("Every layer may be reordered.")
    yield from _bullets("Would be left alone", wording.left_alone(document))


def evaluate_summary(document: Document, name: str) -> Lines:
    yield _line(f"{name}: each order against the same plan with no transit", "bold")
    for beam in document["beams"]:
        results = [result for result in document["results"] if result["beam_index"] == beam["beam_index"]]
        yield ""
        yield _line(f"Beam {beam['beam']} {beam['name']}", "bold")
        yield _table(
            ["Order", "Intensity", "Re-\npaint", "Transit\n%", "Never\nreached", "Fluence\ndiff. %",
             "Mean\ngamma", "Pass\n%", "1 cm\ndiff. %"],
            (
                [r["order"], wording.intensity(r), str(r["repaint"] or "plan"), f"{r['transit_percent']:.1f}",
                 f"{r['spots_never_reached']:,}", f"{r['max_fluence_difference_percent']:.2f}",
                 figure(r["gamma_mean"], ".3f"), wording.pass_rate(r["gamma_pass_percent"]),
                 figure(r["max_local_difference_percent"], ".2f")]
                for r in results
            ),
        )  # fmt: skip
        yield ""
        times = ("irradiation_time_s", "travel_time_s", "spot_delay_time_s", "layer_switch_time_s", "delivery_time_s")
        yield _table(
            ["Order", "Intensity", "Re-\npaint", "Beam on\ns", "Travel\ns", "Delays\ns", "Switches\ns", "Delivery\ns"],
            (
                [r["order"], wording.intensity(r), str(r["repaint"] or "plan"), *(f"{r[t]:.2f}" for t in times)]
                for r in results
            ),
        )
        yield ""
        yield from _bullets(
            "Highest intensity within the tolerance", [wording.limit(row) for row in beam["intensity_limits"]]
        )
        yield from _bullets("Assumed for this beam", beam["assumptions"])
    yield from _bullets("Assumed throughout", document["assumptions"])
