"""Lays text, tables and pictures down A4 pages. Matplotlib writes the PDF, so no browser is needed."""

import io
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Literal, NamedTuple

import matplotlib
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ft2font import FT2Font
from matplotlib.image import imread
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path

from scanpath_cli.report import printable

# All lengths are in points.
_PAGE_WIDTH, _PAGE_HEIGHT, _MARGIN = 595.0, 842.0, 48.0
_BOTTOM = _PAGE_HEIGHT - 62.0
WIDTH = _PAGE_WIDTH - 2 * _MARGIN
_LINE_SPACING, _CELL_GAP = 1.38, 8.0
_PICTURE_DOTS_PER_INCH = 130
_FONT = "DejaVu Sans"  # comes with matplotlib
INK, MUTED, RULE = "#1c2530", "#56616d", "#c3cad2"


class Style(NamedTuple):
    size: float = 8.5
    bold: bool = False
    colour: str = INK

    @property
    def line_height(self) -> float:
        return _LINE_SPACING * self.size

    @property
    def font(self) -> FontProperties:
        return FontProperties(family=_FONT, size=self.size, weight="bold" if self.bold else "normal")


class Column(NamedTuple):
    width: float
    align: Literal["left", "right"] = "left"


BODY, STRONG, SMALL = Style(), Style(bold=True), Style(7.5, colour=MUTED)


class Sheets:
    """Each call adds below the last, and starts a new page where that is full."""

    def __init__(self) -> None:
        self._pages: list[Figure] = []
        self._y = 0.0  # from the top
        self._new_page()

    def space(self, height: float) -> None:
        self._y += height

    def heading(self, text: str) -> None:
        self.space(9)
        self._make_room(48)
        self.paragraph(text, Style(10.5, bold=True))
        self.rule()

    def paragraph(self, text: str, style: Style = BODY) -> None:
        self.row([text], [Column(WIDTH)], [style])

    def bullets(self, title: str, entries: Sequence[str]) -> None:
        if entries:
            self.heading(title)
        for entry in entries:
            self.row(["•", entry], [Column(12), Column(WIDTH - 12)])

    def row(self, cells: Sequence[str], columns: Sequence[Column], styles: Sequence[Style] | None = None) -> None:
        """Cells wrap within their columns."""
        styles = styles or [BODY] * len(cells)
        wrapped = [
            list(_wrapped(cell, style, column.width - _CELL_GAP))
            for cell, column, style in zip(cells, columns, styles, strict=True)
        ]
        height = max(style.line_height for style in styles)
        for index in range(max(map(len, wrapped))):
            self._make_room(height)
            left = _MARGIN
            for lines, column, style in zip(wrapped, columns, styles, strict=True):
                if index < len(lines):
                    x = left + column.width - _CELL_GAP if column.align == "right" else left
                    _write(self._pages[-1], x, self._y + 0.76 * height, lines[index], style, column.align)
                left += column.width
            self._y += height
        self.space(1.5)

    def banner(self, paragraphs: Sequence[tuple[str, Style]], colour: str, background: str) -> None:
        """For the top of the first page."""
        page, top = self._pages[-1], self._y
        self.space(7)
        for text, style in paragraphs:
            self.row(["", text], [Column(14), Column(WIDTH - 14)], [style, style])
        self.space(6)
        bottom = self._y if page is self._pages[-1] else _BOTTOM
        for width, fill in ((WIDTH, background), (5, colour)):
            corner, size = _fraction(_MARGIN, bottom), (width / _PAGE_WIDTH, (bottom - top) / _PAGE_HEIGHT)
            page.add_artist(Rectangle(corner, *size, facecolor=fill, linewidth=0, zorder=0))

    def rule(self, left: float = 0.0, width: float = WIDTH, colour: str = RULE) -> None:
        (x0, y), (x1, _) = _fraction(_MARGIN + left, self._y), _fraction(_MARGIN + left + width, self._y)
        self._pages[-1].add_artist(Line2D([x0, x1], [y, y], color=colour, linewidth=0.6))
        self.space(2.5)

    def blanks(self, titles: Sequence[str]) -> None:
        """Lines to write on, side by side."""
        self._make_room(50)
        width, y = WIDTH / len(titles), self._y + 30
        for index in range(len(titles)):
            self._y = y
            self.rule(index * width, width - 14, INK)
        self.row(titles, [Column(width)] * len(titles), [SMALL] * len(titles))

    def picture(self, figure: Figure, title: str | None = None) -> None:
        """As wide as the text, or else as high as a page."""
        width_in, height_in = figure.get_size_inches()
        scale = min(WIDTH / width_in, (_BOTTOM - _MARGIN - 40) / height_in)
        width, height = scale * width_in, scale * height_in
        self._make_room(height + 36)
        if title:
            self.heading(title)
        stream = io.BytesIO()
        figure.savefig(stream, format="png", dpi=_PICTURE_DOTS_PER_INCH)
        stream.seek(0)
        self._y += height + 4
        left, bottom = _fraction((_PAGE_WIDTH - width) / 2, self._y)
        axes = self._pages[-1].add_axes((left, bottom, width / _PAGE_WIDTH, height / _PAGE_HEIGHT))
        axes.imshow((255 * imread(stream)[..., :3]).round().astype("uint8"), interpolation="none", aspect="auto")
        axes.set_axis_off()

    def to_bytes(self, title: str, footer: Sequence[str]) -> bytes:
        """The lines of `footer` go on every page, with its number."""
        stream = io.BytesIO()
        # TrueType, so that the text can be searched and copied.
        with matplotlib.rc_context({"pdf.fonttype": 42}), PdfPages(stream, metadata={"Title": printable(title)}) as pdf:
            for number, page in enumerate(self._pages, 1):
                for index, text in enumerate(footer):
                    _write(page, _MARGIN, _BOTTOM + 20 + index * SMALL.line_height, text, SMALL)
                _write(page, _MARGIN + WIDTH, _BOTTOM + 20, f"Page {number} of {len(self._pages)}", SMALL, "right")
                pdf.savefig(page)
        return stream.getvalue()

    def _make_room(self, height: float) -> None:
        if self._y + height > _BOTTOM:
            self._new_page()

    def _new_page(self) -> None:
        self._pages.append(Figure(figsize=(_PAGE_WIDTH / 72, _PAGE_HEIGHT / 72)))
        self._y = _MARGIN


def _fraction(x: float, y_from_top: float) -> tuple[float, float]:
    return x / _PAGE_WIDTH, 1 - y_from_top / _PAGE_HEIGHT


def _write(page: Figure, x: float, y: float, text: str, style: Style, align: str = "left") -> None:
    page.text(*_fraction(x, y), text, fontproperties=style.font, color=style.colour, ha=align, parse_math=False)


@cache
def _face(style: Style) -> FT2Font:
    return get_font(findfont(style.font))


def _drawable(text: str, style: Style) -> str:
    """A character that the font lacks is given by its code, since a record must not lose part of a label."""
    face = _face(style)
    return "".join(each if face.get_char_index(ord(each)) else f"[U+{ord(each):04X}]" for each in printable(text))


@cache
def _width(character: str, style: Style) -> float:
    """With kerning left out, which only narrows a line."""

    def measured(text: str) -> float:
        return float(text_to_path.get_text_width_height_descent(text, style.font, ismath=False)[0])

    return measured(f"|{character}|") - measured("||")


def _wrapped(text: str, style: Style, width: float) -> Iterator[str]:
    """Breaks at spaces, and within a word that is wider than a line."""
    line, used = "", 0.0
    for character in _drawable(text, style):
        line += character
        used += _width(character, style)
        if used > width and len(line) > 1:
            full, space, rest = line.rpartition(" ")
            if not space:
                full, rest = line[:-1], line[-1]
            yield full
            line, used = rest, sum(_width(each, style) for each in rest)
    yield line
