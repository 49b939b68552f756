"""Fits paragraphs, lists and tables to a terminal's width.

Rich could do this, but loading it takes a tenth of a short run, and most runs write to a pipe or a log.
"""

import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

_GAP = "  "
_NARROWEST_TEXT = 10


class Span(NamedTuple):
    text: str
    style: str = ""  # in Rich's words, such as "bold green"


Row = list[Span]  # one line on the screen


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: str = ""
    bullet: str = ""


@dataclass(frozen=True)
class Table:
    """A heading may have several lines."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Span]]
    text_columns: Sequence[int]  # these are set flush left, and the others flush right


Block = Paragraph | Table | str


def laid_out(block: Block, width: int) -> Iterator[Row]:
    if isinstance(block, Table):
        yield from _table_rows(block, width)
        return
    paragraph = Paragraph(block) if isinstance(block, str) else block
    indent = len(paragraph.bullet)
    for index, text in enumerate(_wrapped(paragraph.text, width - indent)):
        yield [Span(" " * indent if index else paragraph.bullet), Span(text, paragraph.style)]


def _table_rows(table: Table, width: int) -> Iterator[Row]:
    widths = [max(map(_cells_wide, heading.split("\n"))) for heading in table.headings]
    for row in table.rows:
        widths = [max(widest, _cells_wide(cell.text)) for widest, cell in zip(widths, row, strict=True)]
    gaps = len(_GAP) * (len(widths) - 1)
    # Only text is folded. A number in two pieces would mislead, so a table may stay wider than a narrow terminal.
    while sum(widths) + gaps > width:
        widest = max(table.text_columns, key=lambda index: widths[index])
        if widths[widest] <= _NARROWEST_TEXT:
            break
        widths[widest] -= 1

    height = max(heading.count("\n") for heading in table.headings)
    headings = [Span("\n" * (height - heading.count("\n")) + heading, "bold") for heading in table.headings]
    yield from _row_lines(headings, widths, table.text_columns)
    yield [Span("─" * (sum(widths) + gaps))]
    for row in table.rows:
        yield from _row_lines(row, widths, table.text_columns)


def _row_lines(cells: Sequence[Span], widths: Sequence[int], text_columns: Sequence[int]) -> Iterator[Row]:
    columns = [
        [text for part in cell.text.split("\n") for text in _wrapped(part, width)]
        for cell, width in zip(cells, widths, strict=True)
    ]
    for texts in zip_longest(*columns, fillvalue=""):
        row = []
        for index, text in enumerate(texts):
            padding = " " * (widths[index] - _cells_wide(text))
            padded = text + padding if index in text_columns else padding + text
            row.append(Span(_GAP + padded if index else padded, cells[index].style))
        yield row


def _wrapped(text: str, width: int) -> list[str]:
    if _cells_wide(text) <= width:
        return [text]
    # Wide characters make a line wider than its count of characters.
    for count in range(width, 0, -1):
        lines = textwrap.wrap(text, count, break_on_hyphens=False)
        if all(_cells_wide(each) <= width for each in lines):
            break
    return lines or [""]


def _cells_wide(text: str) -> int:
    if text.isascii():
        return len(text)
    shown = [character for character in text if not unicodedata.combining(character)]
    return len(shown) + sum(unicodedata.east_asian_width(character) in "WF" for character in shown)
