"""Fits blocks to a terminal's width.

Rich could do this, but loading it takes a tenth of a short run, and most runs write to a pipe or a log.
"""

import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from scanpath_cli.report import printable
from scanpath_cli.report.blocks import Banner, Block, Bullets, Column, Emphasis, Facts, Heading, Paragraph, Table, Tone

_NARROWEST_TEXT = 10
_COLOURS = {Tone.NEUTRAL: "", Tone.GOOD: "green", Tone.CAUTION: "yellow", Tone.BAD: "red"}
_WEIGHTS = {Emphasis.HEADLINE: "bold", Emphasis.STRONG: "bold", Emphasis.PLAIN: "", Emphasis.MUTED: "dim"}


class Span(NamedTuple):
    text: str
    style: str = ""  # in Rich's words, such as "bold green"


ScreenLine = list[Span]


def laid_out(block: Block, width: int) -> Iterator[ScreenLine]:
    match block:
        case Heading():
            yield from _text_lines(block.text, width, "bold")
        case Paragraph():
            yield from _text_lines(block.text, width, f"{_WEIGHTS[block.emphasis]} {_COLOURS[block.tone]}".strip())
        case Banner():
            yield []
            for paragraph in block.paragraphs:
                yield from laid_out(paragraph, width)
            yield []
        case Bullets() if block.entries:
            yield from _text_lines(block.title, width, "bold")
            for entry in block.entries:
                yield from _text_lines(entry, width, bullet=" - ")
        case Facts():
            for name, value in block.entries:
                yield from _text_lines(f"{name}: {value}", width)
        case Table():
            yield from _table_lines(block, width)
            if block.legend:
                yield from _text_lines(block.legend, width, "dim")
            yield []


def _text_lines(text: str, width: int, style: str = "", bullet: str = "") -> Iterator[ScreenLine]:
    for index, line in enumerate(_wrapped(printable(text), width - len(bullet))):
        yield [Span(" " * len(bullet) if index else bullet), Span(line, style)]


def _table_lines(table: Table, width: int) -> Iterator[ScreenLine]:
    columns = [column for column in table.columns if not column.is_detail]
    cells = ([column.of(row) for column in columns] for row in table.rows)
    rows = [[Span(printable(cell.text), _COLOURS[cell.tone]) for cell in row] for row in cells]
    headings = [column.heading_lines for column in columns]
    widths = [max(map(_cells_wide, lines)) for lines in headings]
    for row in rows:
        widths = [max(widest, _cells_wide(cell.text)) for widest, cell in zip(widths, row, strict=True)]

    # Only text is folded. A number in two pieces would mislead, so a table may stay wider than a narrow terminal.
    gap, gaps = 2, len(columns) - 1
    while sum(widths) + gap * gaps > width:
        foldable = [index for index, column in enumerate(columns) if column.is_text and widths[index] > _NARROWEST_TEXT]
        if not foldable:
            gap = 1
            break
        widths[max(foldable, key=lambda index: widths[index])] -= 1

    height = max(map(len, headings))
    heading_row = [Span("\n" * (height - len(lines)) + "\n".join(lines), "bold") for lines in headings]
    yield from _row_lines(heading_row, columns, widths, gap)
    yield [Span("─" * (sum(widths) + gap * gaps))]
    for row in rows:
        yield from _row_lines(row, columns, widths, gap)


def _row_lines(cells: list[Span], columns: Sequence[Column], widths: list[int], gap: int) -> Iterator[ScreenLine]:
    folded = [
        [text for part in cell.text.split("\n") for text in _wrapped(part, width)]
        for cell, width in zip(cells, widths, strict=True)
    ]
    for texts in zip_longest(*folded, fillvalue=""):
        line = []
        for index, text in enumerate(texts):
            padding = " " * (widths[index] - _cells_wide(text))
            padded = text + padding if columns[index].is_text else padding + text
            line.append(Span(" " * gap + padded if index else padded, cells[index].style))
        yield line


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
