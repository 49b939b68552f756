"""What all pictures share. Figures are built without pyplot, so no window system is ever needed."""

import io
import warnings

from matplotlib.figure import Figure

from scanpath_cli.plan import Beam, Layer
from scanpath_cli.report import printable

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILLION, GREEN, ORANGE, GREY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#8A949E"
ORDER_COLOURS = {"input": ORANGE, "optimized": BLUE, "zigzag": GREEN}
ORDER_LINE_STYLES = {"input": "--", "optimized": "-", "zigzag": ":"}
_DOTS_PER_INCH = 110
_MOST_DOTS = 16_000


def plain(text: str) -> str:
    """Matplotlib would read text between dollar signs as a formula."""
    return printable(text).replace("$", r"\$")


def beam_title(beam: Beam) -> str:
    return plain(f"Beam {beam.number} {beam.name[:40]}".strip())


def layer_title(number: int, layer: Layer) -> str:
    energy = f", {layer.energy_mev:.1f} MeV" if layer.energy_mev else ""
    return f"layer {number}{energy}"


def picture_bytes(figure: Figure, kind: str) -> bytes:
    stream = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes; that is no reason to warn.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=min(_DOTS_PER_INCH, _MOST_DOTS / max(figure.get_size_inches())))
    return stream.getvalue()
