"""The record of one plan as a PDF: the verdict, what names the plans, a line for the reviewer, and the pictures."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from matplotlib.figure import Figure

from scanpath_cli.report import verdict_table, wording
from scanpath_cli.report.pdf import BODY, MUTED, SMALL, STRONG, WIDTH, Column, Sheets, Style
from scanpath_cli.report.record import DISCLAIMER, SIGNATURE_FIELDS, record_rows
from scanpath_cli.verdict import Rating

if TYPE_CHECKING:
    from scanpath_cli.report.documents.evaluate import EvaluateDocument
    from scanpath_cli.report.documents.optimize import OptimizeDocument

# Ink and background, as in style.css.
_COLOURS = {
    Rating.BETTER: ("#00694c", "#e3f4ee"),
    Rating.WORSE: ("#a62b00", "#fde8df"),
    Rating.MIXED: ("#7a5200", "#fdf3d8"),
    Rating.NO_REAL_CHANGE: ("#3d4753", "#eef1f4"),
}
_FINDING_COLUMNS = [Column(130), Column(62, "right"), Column(68, "right"), Column(80, "right"), Column(WIDTH - 340)]
_RECORD_COLUMNS = [Column(112), Column(WIDTH - 112)]


class Table(NamedTuple):
    """The first column holds names, the others numbers."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


class Details(NamedTuple):
    """What follows the reviewer's line."""

    tables: list[Table]
    notes: list[tuple[str, list[str]]]  # each a heading and its entries
    pictures: Iterable[tuple[str, Figure]]  # each with its heading


def record_pdf(title: str, document: "OptimizeDocument | EvaluateDocument", details: Details) -> bytes:
    sheets = Sheets()
    sheets.paragraph(title, Style(14, bold=True))
    sheets.space(5)
    _verdict(sheets, document)
    sheets.bullets("Warnings", document["warnings"])
    sheets.bullets("Left alone", wording.left_alone(document))
    sheets.heading("Record")
    for cells in record_rows(document):
        sheets.row(cells, _RECORD_COLUMNS, [Style(colour=MUTED), BODY])
    sheets.blanks(SIGNATURE_FIELDS)
    for table in details.tables:
        _table(sheets, table)
    for heading, entries in details.notes:
        sheets.bullets(heading, entries)
    for heading, figure in details.pictures:
        sheets.picture(figure, heading)
    # The hash ties a loose page to its plan.
    made = f"scanpath {document['scanpath_version']}, {document['created']}"
    return sheets.to_bytes(title, [f"{made}, given plan's SHA-256 {document['input']['sha256'][:16]}", DISCLAIMER])


def _verdict(sheets: Sheets, document: "OptimizeDocument | EvaluateDocument") -> None:
    verdict = document["verdict"]
    gates = document["gates"] if document["kind"] == "evaluate" else []
    ink, _ = _COLOURS[verdict["rating"]]
    paragraphs = [(verdict["headline"], Style(12, True, ink))]
    for gate in gates:
        gate_ink, _ = _COLOURS[Rating.BETTER if gate["passed"] else Rating.WORSE]
        paragraphs.append((gate["statement"], Style(9.5, True, gate_ink)))
    paragraphs.append((verdict["advice"], Style(9.5, bold=True)))
    paragraphs += [(sentence, BODY) for sentence in verdict_table.scope(verdict)]
    sheets.banner(paragraphs, *_COLOURS[verdict_table.tone(verdict, gates)])
    sheets.space(9)
    sheets.row(verdict_table.HEADINGS, _FINDING_COLUMNS, [STRONG] * len(_FINDING_COLUMNS))
    sheets.rule()
    for row in verdict_table.rows(verdict, gates):
        result = Style(bold=row.rating is not Rating.NO_REAL_CHANGE, colour=_COLOURS[row.rating][0])
        sheets.row(row.cells, _FINDING_COLUMNS, [BODY, BODY, BODY, BODY, result])
    sheets.rule()
    sheets.paragraph(" ".join(verdict_table.legend(verdict)), SMALL)


def _table(sheets: Sheets, table: Table) -> None:
    name_width, numbers = 112, len(table.headings) - 1
    columns = [Column(name_width), *[Column((WIDTH - name_width) / numbers, "right")] * numbers]
    sheets.heading(table.title)
    sheets.row(table.headings, columns, [Style(7.5, bold=True)] * len(columns))
    for cells in table.rows:
        sheets.row(cells, columns, [Style(8)] * len(columns))
