"""Optimizes every plan of a batch that needs it, and writes the reports that finished plans lack."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path

from scanpath_cli.batch.folders import sweeping
from scanpath_cli.batch.planner import BatchSettings, DescribeTask, IssueTask, Outcome, Planner, Task, located
from scanpath_cli.batch.scan import Scan
from scanpath_cli.batch.state import file_sha256
from scanpath_cli.errors import OutputError
from scanpath_cli.files import Staging
from scanpath_cli.formats import read_plan
from scanpath_cli.options import Options
from scanpath_cli.progress import SILENT, Progress
from scanpath_cli.report import ReportKind
from scanpath_cli.report.documents import Status
from scanpath_cli.report.documents.batch import error_document, failure_document
from scanpath_cli.report.documents.optimize import OptimizeDocument, redescribed_document
from scanpath_cli.workers.pool import WORKER_DIED, ThreadWorkers, Workers


def optimize_batch(
    scan: Scan, settings: BatchSettings, workers: Workers, *, remote: bool, locked: bool, stages: Progress = SILENT
) -> Iterator[Outcome]:
    """One outcome a plan, in the order found. `locked` says whether other runs are kept out of the output folders."""
    with sweeping(locked) as sweep:
        tasks = map(Planner(scan, settings, sweep).task_for, scan)
        if remote:
            # Files are read and written here, a few at a time. Only their layers' positions travel.
            with ThreadWorkers(max(4, workers.jobs)) as threads:
                yield from threads.run(partial(_run, jobs=workers), tasks, parallel=True)
            return
        enough = 2 * workers.jobs
        first = list(islice(tasks, enough))
        if len(first) < enough:
            # Too few plans to keep the pool busy share it layer by layer instead.
            yield from Workers(1).run(partial(_run, jobs=workers, stages=stages), first, parallel=False)
        else:
            is_pooled = workers.jobs > 1
            yield from workers.run(
                _run if is_pooled else partial(_run, stages=stages), chain(first, tasks), is_pooled, _crashed
            )


def _run(task: Task, jobs: Workers | int = 1, stages: Progress = SILENT) -> Outcome:
    try:
        if isinstance(task, DescribeTask):
            return _describe(task, jobs, stages)
        assert isinstance(task, IssueTask)
        return _issue(task, jobs, stages)
    except Exception as error:  # one bad plan never stops the rest
        return failure_document(task.source, error)


def _crashed(task: Task) -> Outcome:
    return error_document(task.source, f"{task.source}: {WORKER_DIED}")


def _issue(task: IssueTask, jobs: Workers | int, stages: Progress) -> OptimizeDocument:
    from scanpath_cli.optimization import optimize
    from scanpath_cli.output import publish

    settings, output, replaced = task.settings, task.output, task.replaced_sha256
    plan = read_plan(task.source, settings.read_options)
    result = optimize(plan, _options(task), jobs=jobs, machines=settings.machines, stages=stages)
    # The task may have waited long for its turn.
    if output and replaced and not settings.force and file_sha256(output) != replaced:
        raise OutputError(f"{output}: changed during this run, so it stays. Run again.")
    may_replace = settings.force or replaced is not None
    document = publish(
        result, output, task.reports, may_replace, replaced_sha256=replaced, identify=settings.identify, stages=stages
    )
    return located(document, Status.OPTIMIZED, task.source, output, _new_page(task))


def _describe(task: DescribeTask, jobs: Workers | int, stages: Progress) -> OptimizeDocument:
    from scanpath_cli.optimization import result_of
    from scanpath_cli.output import judged_for, stage_reports
    from scanpath_cli.verification import verify

    settings = task.settings
    plan, written = read_plan(task.source, settings.read_options), read_plan(task.output, settings.read_options)
    if differences := verify(plan, written):
        raise OutputError(
            f"{task.output}: does not pass the checks of this release ({differences[0]}), so it gets no new report. "
            "Do not use it: remove it, and run again."
        )
    options = _options(task)
    if task.stored.document["options"]["certify"]:
        options = replace(options, certify=True)
    result = judged_for(result_of(plan, written, options, jobs, settings.machines), task.reports, stages)
    document = redescribed_document(task.stored.document, result, written, task.output, settings.identify)
    with Staging() as staging:
        stage_reports(staging, task.reports, document, result)
    return located(document, Status.UNCHANGED, task.source, task.output, _new_page(task))


def _options(task: IssueTask | DescribeTask) -> Options:
    """A page says how close to the optimum the path is."""
    options = task.settings.options
    return replace(options, certify=True) if task.settings.pages or _new_page(task) else options


def _new_page(task: IssueTask | DescribeTask) -> Path | None:
    return next((report.path for report in task.reports if report.kind == ReportKind.HTML), None)
