"""Summaries for a terminal, within 80 columns."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from scanpath_cli.report import printable
from scanpath_cli.report.documents import BeamEntry
from scanpath_cli.report.terminal.layout import Block, Paragraph, Span, Table
from scanpath_cli.report.wording import count

if TYPE_CHECKING:
    from scanpath_cli.report.documents.info import InfoDocument
    from scanpath_cli.report.documents.optimize import OptimizeDocument

Lines = Iterator[Block]
_LONGEST_NAME = 12


def line(text: str, style: str = "") -> Paragraph:
    return Paragraph(printable(text), style)


def text_table(headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> Table:
    return Table(headings, [[Span(printable(cell)) for cell in row] for row in rows], range(text_columns))


def bullets(title: str, entries: Sequence[str]) -> Lines:
    if entries:
        yield line(title, "bold")
    for entry in entries:
        yield Paragraph(printable(entry), bullet=" - ")


def beam_label(beam: BeamEntry) -> str:
    name = beam["name"]
    if len(name) > _LONGEST_NAME:
        name = name[: _LONGEST_NAME - 3] + "..."
    return f"{beam['beam']} {name}"


def heading(document: "InfoDocument | OptimizeDocument", name: str) -> Paragraph:
    beams, layers = count(len(document["beams"]), "beam"), count(len(document["layers"]), "layer")
    return line(f"{name}: {beams}, {layers}, {count(document['spots'], 'spot')}", "bold")
