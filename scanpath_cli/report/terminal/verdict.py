"""The verdict that opens the summaries of `optimize` and `evaluate`."""

from collections.abc import Sequence

from scanpath_cli.report import verdict_table
from scanpath_cli.report.documents.verdict import GateResultEntry, IdentityEntry, OrderVerdictEntry
from scanpath_cli.report.record import identity_rows
from scanpath_cli.report.terminal import Lines, line
from scanpath_cli.report.terminal.layout import Span, Table
from scanpath_cli.verdict import Rating

_COLOURS = {Rating.BETTER: "green", Rating.WORSE: "red", Rating.MIXED: "yellow", Rating.NO_REAL_CHANGE: ""}


def verdict_lines(verdict: OrderVerdictEntry, gates: Sequence[GateResultEntry] = ()) -> Lines:
    yield ""
    yield line(verdict["headline"], f"bold {_COLOURS[verdict['rating']]}")
    for gate in gates:
        yield line(gate["statement"], "bold green" if gate["passed"] else "bold red")
    yield line(verdict["advice"], "bold")
    yield from map(line, verdict_table.scope(verdict))
    yield ""
    rows = [
        [*map(Span, row.cells[:-1]), Span(row.cells[-1], _COLOURS[row.rating])]
        for row in verdict_table.rows(verdict, gates)
    ]
    yield Table(verdict_table.HEADINGS, rows, text_columns=(0, len(verdict_table.HEADINGS) - 1))
    yield line(" ".join(verdict_table.legend(verdict)), "dim")
    yield ""


def identity_lines(identity: IdentityEntry | None) -> Lines:
    for title, value in identity_rows(identity) if identity else ():
        yield line(f"{title}: {value}")
