"""The summary of a batch: one row a plan, as CSV, JSON lines or an HTML index."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

from scanpath_cli.errors import PlanError
from scanpath_cli.files import PRIVATE, Access, check_destinations, read_input, write_file, writing
from scanpath_cli.report import ReportFile
from scanpath_cli.report.documents import SCHEMA_VERSION, Document
from scanpath_cli.report.render import csv_lines, json_bytes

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
# How each kind of summary begins. A rerun replaces its own earlier summary without --force.
_OWN_STARTS = (",".join(_COMMON).encode(), b'"kind": "summary"', b'content="scanpath index"')


def check_summary_files(reports: Sequence[ReportFile], inputs: Sequence[Path], to_be_made: Path | None) -> None:
    for report in reports:
        try:
            head = read_input(report.path, 400) if report.path.is_file() else b"?"
        except PlanError:
            head = b"?"
        if report.path.parent.exists() or not to_be_made or report.path.parent.resolve() != to_be_made.resolve():
            own = not head or any(start in head for start in _OWN_STARTS)
            check_destinations([report.path], inputs, report.force or own)


class Summary:
    """Rows wait in `spool`, a temporary file, so that memory does not grow with the batch."""

    def __init__(self, command: str, spool: IO[bytes] | None) -> None:
        self.counts: Counter[str] = Counter()
        self._command = command
        self._spool = spool
        self._access: Access | None = None

    def add(self, outcome: Document) -> None:
        self.counts[outcome["status"]] += 1
        if self._spool:
            access = Access.of(Path(outcome["input_path"]))
            self._access = self._access.narrowed(access) if self._access else access
            with writing(Path("the summary")):
                self._spool.write(json_bytes(self._row(outcome)))

    def write(self, report: ReportFile, skipped: Counter[str]) -> None:
        content: Iterator[bytes]
        if report.kind == "html":
            from scanpath_cli.report.html import index_page

            content = index_page(self._command, self._rows(), self.counts, skipped, report.path.parent)
        elif report.kind == "csv":
            content = csv_lines(COLUMNS[self._command], self._rows())
        else:
            content = map(json_bytes, self._rows())
        write_file(report.path, content, self._access or PRIVATE, force=True)

    def _rows(self) -> Iterator[Document]:
        assert self._spool is not None
        self._spool.seek(0)
        yield from map(json.loads, self._spool)

    def _row(self, outcome: Document) -> Document:
        values = outcome | outcome.get("worst_optimized", {})
        values |= {f"{side}_sha256": (outcome.get(side) or {}).get("sha256") for side in ("input", "output")}
        if outcome["kind"] == "optimize":
            values |= {"left_alone_count": len(outcome["left_alone"]), "warning_count": len(outcome["warnings"])}
        columns = (*COLUMNS[self._command], "page_path")
        return {"schema_version": SCHEMA_VERSION, "kind": "summary"} | {key: values.get(key) for key in columns}
