"""Summaries for a terminal, within 80 columns."""

from collections.abc import Iterable, Iterator, Sequence

from rich import box
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from scanpath_cli.report import printable
from scanpath_cli.report.documents import BeamEntry
from scanpath_cli.report.documents.info import InfoDocument
from scanpath_cli.report.documents.optimize import OptimizeDocument
from scanpath_cli.report.wording import count

Lines = Iterator[RenderableType]
_LONGEST_NAME = 12


def line(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def text_table(headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for index, title in enumerate(headings):
        table.add_column(title, justify="left" if index < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(line, row))
    return table


def bullets(title: str, entries: Sequence[str]) -> Lines:
    if entries:
        yield line(title, "bold")
        grid = Table.grid(padding=(0, 1))
        grid.add_column()
        grid.add_column(overflow="fold")
        for entry in entries:
            grid.add_row(" -", line(entry))
        yield grid


def beam_label(beam: BeamEntry) -> str:
    name = beam["name"]
    if len(name) > _LONGEST_NAME:
        name = name[: _LONGEST_NAME - 3] + "..."
    return f"{beam['beam']} {name}"


def heading(document: InfoDocument | OptimizeDocument, name: str) -> Text:
    beams, layers = count(len(document["beams"]), "beam"), count(len(document["layers"]), "layer")
    return line(f"{name}: {beams}, {layers}, {count(document['spots'], 'spot')}", "bold")
