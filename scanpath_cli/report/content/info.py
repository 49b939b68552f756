"""What `scanpath info` prints."""

from scanpath_cli.report.blocks import Blocks, Bullets, Heading, Paragraph, Table
from scanpath_cli.report.content import wording
from scanpath_cli.report.content.columns import BEAM, ENERGY, LAYER, SPOTS, number, text
from scanpath_cli.report.documents.info import InfoDocument

_PATH = number("Path", "mm", "length_mm", ",.0f")
_LAYERS = [
    BEAM,
    LAYER,
    ENERGY,
    SPOTS,
    number("Paintings", "", "paintings"),
    number("Passes", "", "passes"),
    number("Weight", "", "weight", ".5g"),
    _PATH,
]
_BEAMS = [
    text("Beam", wording.beam_label),
    text("Particle", lambda beam: beam["particle"] or "-"),
    text("Mode", lambda beam: beam["scan_mode"] or "-"),
    text("Unit", lambda beam: beam["unit"] or "-"),
    number("Layers", "", "layer_count"),
    SPOTS,
    _PATH,
]


def info_summary(document: InfoDocument, name: str, show_layers: bool) -> Blocks:
    yield Heading(f"{name}: {wording.size(document)}")
    if show_layers:
        yield Table(_LAYERS, document["layers"])
    yield Table(_BEAMS, document["beams"])
    yield Paragraph(f"Format {document['input']['format'].upper()}; the path is {document['length_mm']:,.0f} mm long.")
    if not document["left_alone"]:
        yield Paragraph("Every layer may be reordered.")
    yield Bullets("Would be left alone", wording.left_alone(document["left_alone"]))
