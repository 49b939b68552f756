"""Evaluates every plan of a batch."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from scanpath_cli.batch.folders import mirror_folders
from scanpath_cli.batch.scan import Found, Scan
from scanpath_cli.comparing import evaluate
from scanpath_cli.errors import PlanError
from scanpath_cli.files import write_file
from scanpath_cli.formats import read_plan
from scanpath_cli.machine import MachineRule
from scanpath_cli.naming import output_name
from scanpath_cli.options import EvaluateOptions, Options, ReadOptions
from scanpath_cli.report import ReportKind
from scanpath_cli.report.documents import Status
from scanpath_cli.report.documents.batch import ErrorDocument, error_document, failure_document
from scanpath_cli.report.documents.evaluate import EvaluateDocument, evaluate_document
from scanpath_cli.report.render import render_evaluate_report
from scanpath_cli.workers.pool import WORKER_DIED, Workers


@dataclass(frozen=True)
class EvaluateBatch:
    options: EvaluateOptions
    search: Options
    machines: MachineRule
    read_options: ReadOptions
    root: Path
    reordered_folder: Path | None  # as `optimize -o` filled it; None optimizes on the spot
    page_folder: Path | None
    identify: bool

    def outcomes(self, scan: Scan, workers: Workers) -> Iterator[EvaluateDocument | ErrorDocument]:
        return workers.run(self._run, scan, workers.jobs > 1, _crashed)

    def _run(self, found: Found) -> EvaluateDocument | ErrorDocument:
        try:
            return self._evaluate(found)
        except Exception as error:  # one bad plan never stops the rest
            return failure_document(found.path, error)

    def _evaluate(self, found: Found) -> EvaluateDocument:
        if found.error:
            raise PlanError(found.error)
        plan, reordered = read_plan(found.path, self.read_options), None
        if self.reordered_folder:
            path = self.reordered_folder / found.relative.with_name(output_name(found.path))
            reordered = read_plan(path, self.read_options)
        evaluation = evaluate(plan, reordered, self.options, search=self.search, machines=self.machines)
        document = evaluate_document(evaluation, self.identify)
        if self.page_folder:
            mirror_folders(self.root, self.page_folder, found.relative.parent)
            page = self.page_folder / found.relative.with_name(f"{found.path.name}.report.html")
            write_file(page, render_evaluate_report(ReportKind.HTML, document, evaluation), plan.access, force=True)
            document["page_path"] = str(page)
        document["status"] = Status.EVALUATED
        document["input_path"] = str(found.path)
        return document


def _crashed(found: Found) -> ErrorDocument:
    return error_document(found.path, f"{found.path}: {WORKER_DIED}")
