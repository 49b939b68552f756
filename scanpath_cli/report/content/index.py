"""The page that lists a batch's plans."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path
from typing import Any
from urllib.parse import quote

from scanpath_cli.report.blocks import Banner, Cell, Column, Emphasis, Paragraph, Report, Table, TableRole, Tone
from scanpath_cli.report.content import record, triage, wording
from scanpath_cli.report.content.columns import Layout, figure, layout_of, text
from scanpath_cli.report.content.triage import Standing, Totals
from scanpath_cli.report.documents import header
from scanpath_cli.report.documents.batch import SummaryDocument
from scanpath_cli.report.documents.verdict_words import NAMES
from scanpath_cli.text import plural
from scanpath_cli.verdict import DoubtKind

_TONES = {
    Standing.ERROR: Tone.BAD,
    Standing.GATE_FAILED: Tone.BAD,
    Standing.WORSE: Tone.BAD,
    Standing.MIXED: Tone.CAUTION,
    Standing.DOUBTFUL: Tone.CAUTION,
    Standing.BETTER: Tone.GOOD,
}
DOUBT_PHRASES: dict[str, str] = {
    DoubtKind.NO_MACHINE: "no machine was chosen",
    DoubtKind.STATIONARY: "the plan says STATIONARY",
    DoubtKind.INTENSITY: "the intensity does not suit the plan",
    DoubtKind.MORE_THAN_ORDER: "the files differ in more than order",
    DoubtKind.NOT_COMPUTED: "something asked for was not computed",
    DoubtKind.NOT_JUDGED: "a reordered beam was not judged",
    DoubtKind.SETUP_ASSUMED: "the patient's setup is assumed",
    DoubtKind.OLD_REPORT: "the report is from scanpath 0.1 (--renew-reports)",
}
_LEGEND = (
    "The worst come first; click a heading to sort by it. The transit error is the largest dose error over any 1 cm "
    "cube, in % of the high dose. The gamma pass rate is the share of voxels that agree with the dose with no transit, "
    "within the criteria on each page. Times and paths are sums over the beams; the rest are of the worst beam."
)
_STATUSES = (
    ' The status says what this run did: "unchanged" is done by an earlier run, and "edited" is changed since scanpath '
    "wrote it and left as it is."
)


def index_report(
    command: str, rows: Iterable[SummaryDocument], totals: Totals, skipped: Counter[Any], folder: Path
) -> Report:
    """`rows` come worst first. `folder` is the page's own, from which its links start."""
    ranks = count()
    columns = [
        Column("Plan", lambda row: _plan_cell(row, folder), is_text=True),
        Column("Verdict", lambda row: _verdict_cell(row, next(ranks)), is_text=True),
        text("Status", lambda row: row["status"]),
    ]
    for quantity, fields in triage.COLUMNS_OF.items():
        if quantity in totals.quantities:
            name = NAMES[quantity]
            columns += _both_orders(f"{name.in_table}, {name.unit.strip()}", fields, layout_of(quantity))
    if command == "optimize":
        columns += _both_orders("Path, mm", ("length_before_mm", "length_after_mm"), ",.0f")
    columns += [_sortable("Left alone", "left_alone_count", ","), _sortable("Warnings", "warning_count", ",")]

    subtitle = plural(totals.statuses.total(), "plan")
    subtitle += f": {wording.counted(totals.statuses)}." if totals.statuses else "."
    if skipped:
        subtitle += f" Other files skipped: {wording.counted(skipped)}."
    table = Table(columns, rows, legend=_LEGEND + (_STATUSES if command == "optimize" else ""), role=TableRole.PLANS)
    return Report(f"Batch of scanpath {command}", subtitle, [_banner(totals), table], record.footer(header()))


def _banner(totals: Totals) -> Banner:
    tone = next((_TONES.get(each, Tone.NEUTRAL) for each in Standing if totals.standings[each]), Tone.NEUTRAL)
    paragraphs = [
        Paragraph(f"{triage.tally(totals.standings) or 'No plan was found'}.", Emphasis.HEADLINE, tone),
        Paragraph(triage.advice(totals.standings), Emphasis.STRONG),
    ]
    for kind, plans in totals.doubts.items():
        paragraphs.append(Paragraph(f"Doubt in {plural(plans, 'plan')}: {_doubt(kind)}.", tone=Tone.CAUTION))
    if totals.machines:
        pages = "Each plan's page gives its settings, its margins and what was not checked."
        paragraphs.append(Paragraph(f"Judged on {', '.join(sorted(totals.machines))}. {pages}"))
    return Banner(paragraphs, tone)


def _doubt(kind: str) -> str:
    # A stored report may have a kind that only a later release knows.
    return DOUBT_PHRASES.get(kind, kind.replace("_", " "))


def _plan_cell(row: SummaryDocument, folder: Path) -> Cell:
    page, label = row.get("page_path"), row.get("plan_label")
    return Cell(row["input_path"], link=_link(page, folder) if page else None, notes=[label] if label else [])


def _link(page: str, folder: Path) -> str:
    try:
        return quote(os.fsencode(Path(os.path.relpath(page, folder)).as_posix()))
    except ValueError:  # on another drive
        return Path(page).absolute().as_uri()


def _verdict_cell(row: SummaryDocument, rank: int) -> Cell:
    standing = triage.standing(row)
    notes = [reason for reason in _reasons(row, standing) if reason]
    return Cell(standing, _TONES.get(standing, Tone.NEUTRAL), rank, notes=notes)


def _reasons(row: SummaryDocument, standing: Standing) -> Iterator[str | None]:
    yield row["error"]
    yield row.get("failed_gates")
    if row.get("changed") is False:
        yield "kept as given"
    elif standing in (Standing.WORSE, Standing.MIXED):
        headline = row.get("verdict_headline") or ""
        yield headline.removeprefix(f"{standing.capitalize()}: ")
    yield "; ".join(map(_doubt, triage.doubt_kinds(row)))


def _both_orders(group: str, fields: tuple[str, str], layout: Layout) -> list[Column]:
    return [_sortable("given", fields[0], layout, group), _sortable("optimized", fields[1], layout, group)]


def _sortable(name: str, field: str, layout: Layout, group: str = "") -> Column:
    return Column(name, lambda row: Cell(figure(row[field], layout), sort_value=row[field]), group=group)
