"""A report on A4 sheets, with text that can be searched."""

import io
from collections.abc import Iterator
from html import escape
from typing import Any

from reportlab import platypus
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfgen.canvas import Canvas

from scanpath_cli.report import printable
from scanpath_cli.report.blocks import (
    TONE_COLOURS,
    Banner,
    Blanks,
    Block,
    Bullets,
    Emphasis,
    Facts,
    Heading,
    Paragraph,
    Picture,
    Report,
    Table,
    TableRole,
    Tone,
)
from scanpath_cli.report.pictures.drawing import INK, Drawing
from scanpath_cli.report.renderers.fonts import drawable, pdf_font
from scanpath_cli.report.renderers.pdf_drawing import paint

# All lengths are in points.
_MARGIN, _FRAME_PADDING, _CELL_PADDING = 48.0, 6.0, 4.0
_FOOTER = 60.0
_WIDTH, _HEIGHT = A4[0] - 2 * _MARGIN, A4[1] - _MARGIN - _FOOTER
_MOST_SHRINKING = 1.5  # in height; the type then has about four fifths of its size
_BODY, _SMALL = 8.5, 7.5
_NARROWEST_TEXT = 55.0
_MUTED, _RULE = "#56616d", "#c3cad2"
_SIZES = {Emphasis.HEADLINE: 11.0, Emphasis.STRONG: 9.5, Emphasis.PLAIN: _BODY, Emphasis.MUTED: _SMALL}
_ALL = (0, 0), (-1, -1)


def pdf_bytes(report: Report) -> bytes:
    def footer(canvas: Canvas, _: object) -> None:
        canvas.setFont(pdf_font(False).fontName, _SMALL)
        canvas.setFillColor(_MUTED)
        for index, line in enumerate(report.footer):
            canvas.drawString(_MARGIN, 42 - 10 * index, line)
        # The number of sheets is a form, since it is known only at the end.
        canvas.drawRightString(A4[0] - _MARGIN - 16, 42, f"Page {canvas.getPageNumber()} of ")
        canvas.doForm("sheets")

    stream = io.BytesIO()
    side = _MARGIN - _FRAME_PADDING
    sheets = platypus.SimpleDocTemplate(
        stream, pagesize=A4, leftMargin=side, rightMargin=side, topMargin=side, bottomMargin=_FOOTER - _FRAME_PADDING,
        title=printable(report.title), author="", subject="", creator="scanpath",
    )  # fmt: skip
    story = [_text(report.title, 14, is_bold=True), _text(report.subtitle, colour=_MUTED, spaceAfter=6)]
    for block in report.blocks:
        story += _flowables(block)
        if isinstance(block, Blanks):
            story = _on_one_sheet(story)
    sheets.build(story, footer, footer, _CountingCanvas)
    return stream.getvalue()


def _on_one_sheet(story: list[platypus.Flowable]) -> list[platypus.Flowable]:
    """A signature belongs on the sheet that has what it signs, in smaller type if need be."""
    height = sum(each.wrap(_WIDTH, _HEIGHT)[1] + each.getSpaceBefore() + each.getSpaceAfter() for each in story)
    if _HEIGHT < height < _MOST_SHRINKING * _HEIGHT:
        return [platypus.KeepInFrame(_WIDTH, _HEIGHT, story, mode="shrink")]
    return story


class _CountingCanvas(Canvas):
    def save(self) -> None:
        self.beginForm("sheets")
        self.setFont(pdf_font(False).fontName, _SMALL)
        self.setFillColor(_MUTED)
        self.drawString(A4[0] - _MARGIN - 16, 42, str(self.getPageNumber() - 1))
        self.endForm()
        super().save()


class _FullWidth(platypus.Flowable):
    def __init__(self, drawing: Drawing) -> None:
        super().__init__()
        self._drawing, self._scale = drawing, _WIDTH / drawing.width
        self.width, self.height = _WIDTH, self._scale * drawing.height

    def draw(self) -> None:
        self.canv.scale(self._scale, self._scale)
        paint(self.canv, self._drawing)


def _flowables(block: Block) -> Iterator[platypus.Flowable]:
    match block:
        case Heading():
            yield from _heading(block.text)
        case Paragraph():
            yield _paragraph(block)
        case Banner():
            ink, tint = TONE_COLOURS[block.tone]
            style = [("BACKGROUND", *_ALL, tint), ("LINEBEFORE", *_ALL, 4, ink, "butt"), ("LEFTPADDING", *_ALL, 10)]
            style += [("TOPPADDING", (0, 0), (0, 0), 7), ("BOTTOMPADDING", (0, -1), (0, -1), 7)]
            yield _grid([[_paragraph(each)] for each in block.paragraphs], [_WIDTH], style)
        case Bullets() if block.entries:
            yield from _heading(block.title, TONE_COLOURS[block.tone][0])
            for entry in block.entries:
                yield _text(
                    entry, bulletText="•", bulletFontName=pdf_font(False).fontName, leftIndent=12, spaceAfter=1.5
                )
        case Facts():
            rows = [[_text(name, colour=_MUTED), _text(value)] for name, value in block.entries]
            yield _grid(rows, [112, _WIDTH - 112], [("LEFTPADDING", *_ALL, 0)])
        case Blanks(titles=titles):
            cells = [cell for title in titles for cell in (_text(title, _SMALL, colour=_MUTED), "")]
            lines = [("LINEABOVE", (index, 0), (index, 0), 0.6, INK) for index in range(0, len(cells), 2)]
            yield platypus.Spacer(0, 26)
            yield _grid([cells], [_WIDTH / len(titles) - 14, 14] * len(titles), lines)
        case Table():
            if block.title:
                yield _text(block.title, is_bold=True, spaceBefore=4, keepWithNext=True)
            yield _table(block)
            if block.legend:
                yield _text(block.legend, _SMALL, colour=_MUTED)
        case Picture():
            yield _FullWidth(block.drawing)


def _text(
    text: str | list[str], size: float = _BODY, is_bold: bool = False, colour: str = INK, **style: Any
) -> platypus.Flowable:
    """The only way for text into a paragraph, where ReportLab would read markup. A list is of lines."""
    lines = [text] if isinstance(text, str) else text
    markup = "<br/>".join(escape(drawable(line, is_bold), quote=False) for line in lines)
    font = pdf_font(is_bold).fontName
    look = ParagraphStyle("", fontName=font, fontSize=size, leading=1.3 * size, textColor=HexColor(colour), **style)
    return platypus.Paragraph(markup, look)


def _paragraph(block: Paragraph) -> platypus.Flowable:
    colour = _MUTED if block.emphasis is Emphasis.MUTED else TONE_COLOURS[block.tone][0]
    return _text(block.text, _SIZES[block.emphasis], block.emphasis in (Emphasis.HEADLINE, Emphasis.STRONG), colour)


def _heading(text: str, colour: str = INK) -> Iterator[platypus.Flowable]:
    yield _text(text, 10.5, True, colour, spaceBefore=9, keepWithNext=True)
    rule = platypus.HRFlowable(width="100%", thickness=0.6, color=_RULE, spaceAfter=3)
    rule.keepWithNext = True
    yield rule


def _grid(rows: list[list[Any]], widths: list[float], style: list[Any], headings: int = 0) -> platypus.Table:
    padding = [("LEFTPADDING", *_ALL, _CELL_PADDING), ("RIGHTPADDING", *_ALL, _CELL_PADDING)]
    padding += [("TOPPADDING", *_ALL, 1), ("BOTTOMPADDING", *_ALL, 1.5)]
    style = [("VALIGN", *_ALL, "TOP"), *padding, *style]
    cells = ((cell, width) for row in rows for cell, width in zip(row, widths, strict=True) if cell)
    has_huge_row = any(cell.wrap(width - 2 * _CELL_PADDING, _HEIGHT)[1] > _HEIGHT / 2 for cell, width in cells)
    return platypus.Table(rows, widths, style=style, repeatRows=headings, splitInRow=has_huge_row, spaceAfter=5)


def _table(table: Table) -> platypus.Table:
    rows = [[column.of(row) for column in table.columns] for row in table.rows]
    widths, padding = [], 2 * _CELL_PADDING + 1
    for index, column in enumerate(table.columns):
        texts = [*column.heading_lines, *(row[index].text for row in rows)]
        widest = max(pdf_font(True).stringWidth(drawable(text, True), _SMALL) for text in texts)
        widths.append(widest + padding)
    # Only text is folded. If the numbers alone are too wide, all is set smaller.
    for index, column in enumerate(table.columns):
        if column.is_text and sum(widths) > _WIDTH:
            widths[index] = max(widths[index] - (sum(widths) - _WIDTH), min(widths[index], _NARROWEST_TEXT))
    scale = (_WIDTH - padding * len(widths)) / (sum(widths) - padding * len(widths))
    widths = [padding + scale * (width - padding) for width in widths]
    size = _SMALL * min(scale, 1)

    aligned = [TA_LEFT if column.is_text else TA_RIGHT for column in table.columns]
    headings = zip(table.columns, aligned, strict=True)
    grid = [[_text(column.heading_lines, size, True, alignment=side) for column, side in headings]]
    for row in rows:
        is_total = table.role is TableRole.WITH_TOTAL and row is rows[-1]
        grid.append(
            [
                _text(
                    cell.text,
                    size,
                    is_total or cell.tone is not Tone.NEUTRAL,
                    TONE_COLOURS[cell.tone][0],
                    alignment=side,
                )
                for cell, side in zip(row, aligned, strict=True)
            ]
        )
    top = (0, 0), (-1, 0)
    style = [("LINEBELOW", *_ALL, 0.3, _RULE), ("LINEBELOW", *top, 0.8, INK), ("VALIGN", *top, "BOTTOM")]
    return _grid(grid, widths, style, headings=1)
