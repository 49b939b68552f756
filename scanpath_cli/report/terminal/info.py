"""What `scanpath info` prints."""

from scanpath_cli.report import wording
from scanpath_cli.report.documents import Document
from scanpath_cli.report.terminal import Lines, beam_label, bullets, heading, line, text_table
from scanpath_cli.report.wording import figure


def info_summary(document: Document, name: str, show_layers: bool) -> Lines:
    yield heading(document, name)
    if show_layers:
        yield text_table(
            ["Beam", "Layer", "MeV", "Spots", "Paintings", "Passes", "Weight", "Path, mm"],
            (
                [str(r["beam"]), str(r["layer"]), figure(r["energy_mev"], ".1f")]
                + [f"{r[key]:,}" for key in ("spots", "paintings", "passes")]
                + [f"{r['weight']:.5g}", f"{r['length_mm']:,.0f}"]
                for r in document["layers"]
            ),
        )
        yield ""
    yield text_table(
        ["Beam", "Particle", "Mode", "Unit", "Layers", "Spots", "Path, mm"],
        (
            [beam_label(beam), *(beam[key] or "-" for key in ("particle", "scan_mode", "unit"))]
            + [f"{beam[key]:,.0f}" for key in ("layer_count", "spots", "length_mm")]
            for beam in document["beams"]
        ),
        text_columns=4,
    )
    yield ""
    yield line(f"Format {document['input']['format'].upper()}; the path is {document['length_mm']:,.0f} mm long.")
    if not document["left_alone"]:
        yield line("Every layer may be reordered.")
    yield from bullets("Would be left alone", wording.left_alone(document))
