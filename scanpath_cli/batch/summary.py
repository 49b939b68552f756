"""The summary of a batch: one row a plan, as CSV, JSON lines or an HTML index."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, Literal, cast

from scanpath_cli.batch.scan import Skip
from scanpath_cli.files import PRIVATE, Access, check_destinations, head_holds_any, same_file, write_file, writing
from scanpath_cli.report import ReportFile, ReportKind
from scanpath_cli.report.documents import SCHEMA_VERSION, Status
from scanpath_cli.report.documents.batch import SummaryDocument
from scanpath_cli.report.render import csv_lines, json_bytes

Command = Literal["optimize", "evaluate"]

_COMMON = ("status", "input_path", "error")
COLUMNS = {
    "optimize": (
        *_COMMON, "output_path", "spots", "length_before_mm", "length_after_mm", "reduction_percent",
        "above_optimum_percent", "travel_time_before_s", "travel_time_after_s", "left_alone_count",
        "warning_count", "input_sha256", "output_sha256",
    ),
    "evaluate": (
        *_COMMON, "passed", "gamma_pass_percent", "gamma_mean", "max_local_difference_percent",
        "transit_percent", "input_sha256",
    ),
}  # fmt: skip
# How each kind of summary begins.
_OWN_SIGNS = (",".join(_COMMON).encode(), b'"kind": "summary"', b'content="scanpath index"')


def check_summary_files(reports: Sequence[ReportFile], inputs: Sequence[Path], to_be_made: Path | None) -> None:
    """Refuse a summary that could not be written at the end. `to_be_made` is a folder that the batch will create."""
    for report in reports:
        folder = report.path.parent
        if to_be_made and not folder.exists() and same_file(folder, to_be_made):
            continue
        check_destinations([report.path], inputs, report.force or _may_be_replaced(report.path))


def _may_be_replaced(path: Path) -> bool:
    """A rerun replaces its own earlier summary without --force. That of no plans may be empty."""
    with writing(path):
        return head_holds_any(path, _OWN_SIGNS) or (path.is_file() and path.stat().st_size == 0)


class Summary:
    """Rows wait in `spool`, a temporary file, so that memory does not grow with the batch."""

    def __init__(self, command: Command, spool: IO[bytes] | None) -> None:
        self.counts: Counter[Status] = Counter()
        self._command = command
        self._spool = spool
        self._access: Access | None = None

    def add(self, outcome: Mapping[str, Any]) -> None:
        self.counts[Status(outcome["status"])] += 1
        if self._spool:
            access = Access.of(Path(outcome["input_path"]))
            self._access = self._access.narrowed(access) if self._access else access
            with writing(Path("the summary")):
                self._spool.write(json_bytes(self._row(outcome)))

    def write(self, report: ReportFile, skipped: Counter[Skip]) -> None:
        content: Iterator[bytes]
        if report.kind == ReportKind.HTML:
            from scanpath_cli.report.html import index_page

            content = index_page(self._command, self._rows(), self.counts, skipped, report.path.parent)
        elif report.kind == ReportKind.CSV:
            content = csv_lines(COLUMNS[self._command], self._rows())
        else:
            content = map(json_bytes, self._rows())
        write_file(report.path, content, self._access or PRIVATE, force=True)

    def _rows(self) -> Iterator[SummaryDocument]:
        assert self._spool is not None
        self._spool.seek(0)
        yield from map(json.loads, self._spool)

    def _row(self, outcome: Mapping[str, Any]) -> SummaryDocument:
        values = {**outcome, **outcome.get("worst_optimized", {})}
        for side in ("input", "output"):
            if outcome.get(side):
                values[f"{side}_sha256"] = outcome[side]["sha256"]
        if outcome["kind"] == "optimize":
            values["left_alone_count"] = len(outcome["left_alone"])
            values["warning_count"] = len(outcome["warnings"])
        cells = {column: values.get(column) for column in (*COLUMNS[self._command], "page_path")}
        return cast(SummaryDocument, {"schema_version": SCHEMA_VERSION, "kind": "summary", **cells})
