"""The font of PDF and PNG files. It has Greek and Cyrillic, which those that come with ReportLab lack."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont

from scanpath_cli.report import printable


def font_file(is_bold: bool) -> Path:
    """Matplotlib ships it, and is not imported: that takes a second, and reads the user's settings."""
    package = find_spec("matplotlib")
    assert package and package.origin
    return Path(package.origin).parent / "mpl-data/fonts/ttf" / f"DejaVuSans{'-Bold' if is_bold else ''}.ttf"


@cache
def pdf_font(is_bold: bool) -> TTFont:
    font = TTFont(font_file(is_bold).stem, str(font_file(is_bold)))
    registerFont(font)
    return font


def drawable(text: str, is_bold: bool) -> str:
    """A character that the font lacks is given by its code, since a record must not lose part of a label."""
    glyphs = pdf_font(is_bold).face.charToGlyph
    # ReportLab draws those beyond 16 bits, but cannot make them searchable.
    return "".join(
        each if ord(each) in glyphs and ord(each) <= 0xFFFF else f"[U+{ord(each):04X}]" for each in printable(text)
    )
