"""The summary of a batch: one row a plan, as CSV, JSON lines or an HTML index."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, Literal, cast

from scanpath_cli.batch.scan import Skip
from scanpath_cli.errors import OptionError
from scanpath_cli.files import PRIVATE, Access, check_destinations, head_holds_any, same_file, write_file, writing
from scanpath_cli.machine import ChosenBy
from scanpath_cli.report import ReportFile, ReportKind
from scanpath_cli.report.content import triage
from scanpath_cli.report.documents import SCHEMA_VERSION
from scanpath_cli.report.documents.batch import SummaryDocument
from scanpath_cli.report.documents.verdict import failed_gates
from scanpath_cli.report.render import json_bytes
from scanpath_cli.report.renderers.csv import csv_lines
from scanpath_cli.verdict import Rating

Command = Literal["optimize", "evaluate"]

_COMMON = ("status", "input_path", "error")
_JUDGED = (
    "verdict", "verdict_headline", "changed", "machine",
    *(column for pair in triage.COLUMNS_OF.values() for column in pair), "plan_label", "given_uid", "optimized_uid",
)  # fmt: skip
# Scripts may count columns, so new ones go last.
COLUMNS = {
    "optimize": (
        *_COMMON, "output_path", "spots", "length_before_mm", "length_after_mm", "reduction_percent",
        "above_optimum_percent", "travel_time_before_s", "travel_time_after_s", "left_alone_count",
        "warning_count", "input_sha256", "output_sha256", *_JUDGED, "doubts", "advice",
    ),
    "evaluate": (
        *_COMMON, "passed", "gamma_pass_percent", "gamma_mean", "max_local_difference_percent",
        "transit_percent", "input_sha256", *_JUDGED, "no_worse", "failed_gates", "left_alone_count", "warning_count",
        "doubts", "advice",
    ),
}  # fmt: skip
# How each kind of summary begins.
_OWN_SIGNS = (",".join(_COMMON).encode(), b'"kind": "summary"', b'content="scanpath index"')


def check_summary_files(reports: Sequence[ReportFile], inputs: Sequence[Path], to_be_made: Path | None) -> None:
    """Refuse a summary that could not be written at the end. `to_be_made` is a folder that the batch will create."""
    for report in reports:
        if report.kind == ReportKind.PDF:
            raise OptionError(f"{report.path}: a PDF is the record of one plan. For a batch, use .html, .csv or .json.")
        folder = report.path.parent
        if to_be_made and not folder.exists() and same_file(folder, to_be_made):
            continue
        check_destinations([report.path], inputs, report.force or _may_be_replaced(report.path))


def _may_be_replaced(path: Path) -> bool:
    """A rerun replaces its own earlier summary without --force. That of no plans may be empty."""
    with writing(path):
        return head_holds_any(path, _OWN_SIGNS) or (path.is_file() and path.stat().st_size == 0)


class Summary:
    """Rows wait in `spool`, a temporary file, so that memory holds only a rank for each plan."""

    def __init__(self, command: Command, spool: IO[bytes] | None) -> None:
        self.totals = triage.Totals()
        self._command = command
        self._spool = spool
        self._access: Access | None = None

    def add(self, outcome: Mapping[str, Any]) -> None:
        row = self._row(outcome)
        self.totals.add(row, is_machine_assumed=outcome.get("machine_chosen_by") == ChosenBy.DEFAULT)
        if self._spool:
            access = Access.of(Path(outcome["input_path"]))
            self._access = self._access.narrowed(access) if self._access else access
            with writing(Path("the summary")):
                self._spool.write(json_bytes(row))

    def write(self, report: ReportFile, skipped: Counter[Skip]) -> None:
        content: Iterator[bytes]
        if report.kind == ReportKind.HTML:
            from scanpath_cli.report.content.index import index_report
            from scanpath_cli.report.renderers.html import page_chunks

            index = index_report(self._command, self._worst_first(), self.totals, skipped, report.path.parent)
            content = page_chunks(index, is_index=True)
        elif report.kind == ReportKind.CSV:
            content = csv_lines(COLUMNS[self._command], self._rows())
        else:
            content = map(json_bytes, self._rows())
        write_file(report.path, content, self._access or PRIVATE, force=True)

    def _rows(self) -> Iterator[SummaryDocument]:
        assert self._spool is not None
        self._spool.seek(0)
        yield from map(json.loads, self._spool)

    def _worst_first(self) -> Iterator[SummaryDocument]:
        assert self._spool is not None
        self._spool.seek(0)
        ranked, offset = [], 0
        for line in self._spool:
            ranked.append((triage.urgency(json.loads(line)), offset))
            offset += len(line)
        for _, offset in sorted(ranked):
            self._spool.seek(offset)
            yield json.loads(self._spool.readline())

    def _row(self, outcome: Mapping[str, Any]) -> SummaryDocument:
        values = {**outcome, **outcome.get("worst_optimized", {})}
        for side in ("input", "output"):
            if outcome.get(side):
                values[f"{side}_sha256"] = outcome[side]["sha256"]
        if outcome["kind"] != "error":
            values["left_alone_count"] = len(outcome["left_alone"])
            values["warning_count"] = len(outcome["warnings"])
            values |= _judged_cells(outcome)
        cells = {column: values.get(column) for column in (*COLUMNS[self._command], "page_path")}
        return cast(SummaryDocument, {"schema_version": SCHEMA_VERSION, "kind": "summary", **cells})


def _judged_cells(outcome: Mapping[str, Any]) -> dict[str, Any]:
    cells: dict[str, Any] = {}
    if identity := outcome.get("identity"):
        cells |= identity | {"plan_label": identity["given_label"]}
    cells["failed_gates"] = " ".join(gate["statement"] for gate in failed_gates(outcome)) or None
    verdict = outcome.get("verdict")
    if verdict is None:
        # A stored report may have none, but a plan that was kept as it is needs no weighing.
        return cells | {"verdict": None if outcome["changed"] else Rating.NO_REAL_CHANGE}
    for finding in verdict["findings"]:
        if columns := triage.COLUMNS_OF.get(finding["quantity"]):
            cells |= zip(columns, (finding["before"], finding["after"]), strict=True)
    return cells | {
        "verdict": verdict["rating"],
        "verdict_headline": verdict["headline"],
        "changed": verdict["order_changed"],
        "machine": verdict["machine"],
        "doubts": " ".join(dict.fromkeys(doubt["kind"] for doubt in verdict.get("doubts", []))) or None,
        "advice": verdict["advice"],
    }
