"""Optimizes every plan of a batch that needs it.

The only state is each output's JSON report, which holds the hashes of input and output and the options.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path

from scanpath_cli.batch.folders import mirror_folders, sweeping
from scanpath_cli.batch.outcome import attempt, failure
from scanpath_cli.batch.scan import Found, Scan
from scanpath_cli.errors import PlanError, ScanpathError
from scanpath_cli.files import check_destinations, read_input
from scanpath_cli.formats import read_plan
from scanpath_cli.naming import output_name, report_path, stored_report
from scanpath_cli.options import Options, ReadOptions
from scanpath_cli.report import ReportFile, ReportKind
from scanpath_cli.report.documents import Document, OptionsEntry, options_entry, sha256
from scanpath_cli.workers.pool import WORKER_DIED, Ready, ThreadWorkers, Workers


@dataclass(frozen=True)
class BatchSettings:
    options: Options
    read_options: ReadOptions
    output_folder: Path | None  # None puts each output beside its input
    force: bool = False
    dry_run: bool = False
    pages: bool = False  # an HTML report beside each output


@dataclass(frozen=True)
class _PlanTask:
    source: Path
    output: Path | None
    reports: tuple[ReportFile, ...]
    replace: bool
    settings: BatchSettings


def optimize_batch(scan: Scan, settings: BatchSettings, workers: Workers, remote: bool) -> Iterator[Document]:
    """One outcome a plan, in the order found."""
    with sweeping() as sweep:
        tasks = map(_Planner(scan.root, settings, sweep).task_for, scan)
        if remote:
            # Files are read and written here, a few at a time. Only their layers' positions travel.
            with ThreadWorkers(max(4, workers.jobs)) as threads:
                yield from threads.run(partial(_run, jobs=workers), tasks, parallel=True)
        elif len(first := list(islice(tasks, 2 * workers.jobs))) < 2 * workers.jobs:
            # Too few plans to keep the pool busy share it layer by layer instead.
            yield from Workers(1).run(partial(_run, jobs=workers), first, parallel=False)
        else:
            yield from workers.run(_run, chain(first, tasks), workers.jobs > 1, _crashed)


class _Planner:
    """Decides where each plan's files go, and whether it needs any work."""

    def __init__(self, root: Path, settings: BatchSettings, sweep: Callable[[Path], None]) -> None:
        self._root, self._settings, self._sweep = root, settings, sweep
        self._options = options_entry(settings.options, settings.read_options)
        self._new_reports: set[Path] = set()

    def task_for(self, found: Found) -> _PlanTask | Ready[Document]:
        if found.error:
            return Ready(failure(found.path, found.error))
        if self._settings.dry_run:
            return _PlanTask(found.path, None, (), False, self._settings)
        try:
            return self._task(found.path, self._folder_for(found) / output_name(found.path))
        except ScanpathError as error:
            return Ready(failure(found.path, str(error)))
        except OSError as error:
            return Ready(failure(found.path, f"{found.path}: {error.strerror}. Check its name and the output folder."))

    def _folder_for(self, found: Found) -> Path:
        folder = found.path.parent
        if self._settings.output_folder:
            mirror_folders(self._root, self._settings.output_folder, found.relative.parent)
            folder = self._settings.output_folder / found.relative.parent
        # Resolved, since a second sweep under another spelling would take this run's own files.
        self._sweep(folder.resolve())
        return folder

    def _task(self, source: Path, output: Path) -> _PlanTask | Ready[Document]:
        settings, stored = self._settings, stored_report(output)
        report = stored[0] if stored else report_path(output, settings.force, self._new_reports)
        page = report.with_suffix(".html")
        if stored and not settings.force and _is_current(stored[1], source, output, self._options):
            has_page = page.is_file() and stored[1]["output"]["sha256"].encode() in read_input(page)
            if has_page or not settings.pages:
                outcome = stored[1] | {"status": "unchanged", "input_path": str(source)}
                return Ready(outcome | _locations(output, page if has_page else None))

        # An output is replaced unasked only where a report shows that scanpath wrote it.
        replace = settings.force or stored is not None
        check_destinations([output], [source], replace)
        self._new_reports.add(report)
        reports = [ReportFile(page, ReportKind.HTML, replace)] * settings.pages + [
            ReportFile(report, ReportKind.JSON, replace)
        ]
        return _PlanTask(source, output, tuple(reports), replace, settings)


def _is_current(report: Document, source: Path, output: Path, options: OptionsEntry) -> bool:
    try:
        return bool(
            report["options"] == options
            and report["input"]["sha256"] == sha256(read_input(source))
            and report["output"]["sha256"] == sha256(read_input(output))
        )
    except (PlanError, LookupError, TypeError):
        return False


def _locations(output: Path | None, page: Path | None) -> Document:
    return {"output_path": output and str(output), "page_path": page and str(page)}


def _run(task: _PlanTask, jobs: Workers | int = 1) -> Document:
    def work() -> Document:
        from scanpath_cli.optimization import optimize
        from scanpath_cli.output import publish

        result = optimize(read_plan(task.source, task.settings.read_options), task.settings.options, jobs=jobs)
        page = next((report.path for report in task.reports if report.kind == "html"), None)
        return dict(publish(result, task.output, task.reports, task.replace)) | _locations(task.output, page)

    return attempt(task.source, "optimized", work)


def _crashed(task: _PlanTask) -> Document:
    return failure(task.source, f"{task.source}: {WORKER_DIED}")
