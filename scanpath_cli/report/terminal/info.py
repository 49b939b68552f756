"""What `scanpath info` prints."""

from scanpath_cli.report import wording
from scanpath_cli.report.documents.info import InfoBeam, InfoDocument, InfoLayer
from scanpath_cli.report.terminal import Lines, beam_label, bullets, heading, line, text_table
from scanpath_cli.report.wording import figure


def info_summary(document: InfoDocument, name: str, show_layers: bool) -> Lines:
    yield heading(document, name)
    if show_layers:
        headings = ["Beam", "Layer", "MeV", "Spots", "Paintings", "Passes", "Weight", "Path, mm"]
        yield text_table(headings, map(_layer_cells, document["layers"]))
        yield ""
    headings = ["Beam", "Particle", "Mode", "Unit", "Layers", "Spots", "Path, mm"]
    yield text_table(headings, map(_beam_cells, document["beams"]), text_columns=4)
    yield ""
    yield line(f"Format {document['input']['format'].upper()}; the path is {document['length_mm']:,.0f} mm long.")
    if not document["left_alone"]:
        yield line("Every layer may be reordered.")
    yield from bullets("Would be left alone", wording.left_alone(document))


def _layer_cells(layer: InfoLayer) -> list[str]:
    return [
        str(layer["beam"]),
        str(layer["layer"]),
        figure(layer["energy_mev"], ".1f"),
        f"{layer['spots']:,}",
        f"{layer['paintings']:,}",
        f"{layer['passes']:,}",
        f"{layer['weight']:.5g}",
        f"{layer['length_mm']:,.0f}",
    ]


def _beam_cells(beam: InfoBeam) -> list[str]:
    return [
        beam_label(beam),
        beam["particle"] or "-",
        beam["scan_mode"] or "-",
        beam["unit"] or "-",
        f"{beam['layer_count']:,}",
        f"{beam['spots']:,}",
        f"{beam['length_mm']:,.0f}",
    ]
