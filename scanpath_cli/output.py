"""Writes a reordered plan, but only after reading it back and verifying it against its input."""

import os
from collections.abc import Sequence
from pathlib import Path

from scanpath_cli.errors import OutputError, PlanError
from scanpath_cli.files import STDIO, Staging, check_destinations, write_file, writing
from scanpath_cli.formats import parse_plan
from scanpath_cli.optimization import Result
from scanpath_cli.plan import Plan, Rewritten
from scanpath_cli.progress import SILENT, Progress
from scanpath_cli.report import ReportFile, ReportKind
from scanpath_cli.report.documents.optimize import OptimizeDocument, optimize_document
from scanpath_cli.report.render import render_optimize_report
from scanpath_cli.verification import verify_as_written


def write_plan(
    result: Result, path: str | os.PathLike[str], *, force: bool = False, identify: bool = False
) -> OptimizeDocument:
    """Write the optimized plan in its input's format, once it has been read back and verified.

    Parameters:
        result: What `optimize` returned. The label of its options goes on a DICOM plan that has changed.
        path: The file to write; `-` is standard output.
        force: Whether to replace an existing file. The input is never replaced.
        identify: Whether the report names the labels and UIDs of both plans, which can identify a patient.

    Returns:
        The report, as `scanpath optimize --json` prints it.

    Raises:
        OutputError: The file exists or cannot be written, or the new plan failed its check. Nothing is left behind.
        PlanError: The input cannot take the new order.

    Example:
        report = write_plan(optimize(read_plan("plan.dcm")), "new.dcm")
        print(report["reduction_percent"])
    """
    check_destinations([Path(path)], [Path(result.plan.name)], force)
    return publish(result, Path(path), [], force, identify=identify)


def publish(
    result: Result,
    path: Path | None,
    reports: Sequence[ReportFile],
    force: bool,
    *,
    replaced_sha256: str | None = None,
    identify: bool = False,
    stages: Progress = SILENT,
) -> OptimizeDocument:
    """Write the plan and its reports, all or none. With no `path`, the plan is made and checked only.

    `replaced_sha256` is that of the earlier output at `path`.
    """
    plan, result = result.plan, judged_for(result, reports, stages)
    stages.stage("Writing")
    rewritten = _rewritten(result)
    with Staging() as staging:
        data = rewritten.data
        if path is not None and path != STDIO:
            temporary = staging.add(path, data, plan.access, force)
            with writing(path):
                data = temporary.read_bytes()
        written = _read_back(result, data)
        document = optimize_document(result, written, path, rewritten.removed, identify)
        if replaced_sha256:
            document["replaced_sha256"] = replaced_sha256
        stage_reports(staging, reports, document, result)
        if path == STDIO:
            write_file(path, data, plan.access, force)
    return document


def stage_reports(staging: Staging, reports: Sequence[ReportFile], document: OptimizeDocument, result: Result) -> None:
    """Render each report of a verified plan."""
    evaluation = result.evaluation if result.evaluation and result.evaluation.beams else None
    document["has_page"] = any(report.kind is ReportKind.HTML for report in reports)
    for report in reports:
        content = render_optimize_report(report.kind, document, result, evaluation)
        staging.add(report.path, content, result.plan.access, report.force)


def judged_for(result: Result, reports: Sequence[ReportFile], stages: Progress) -> Result:
    """A page or a PDF shows the dose, so its verdict has the full model's numbers. The rating is the same."""
    return result.judged(any(report.kind in (ReportKind.HTML, ReportKind.PDF) for report in reports), stages)


def _rewritten(result: Result) -> Rewritten:
    plan = result.plan
    if not any(result.changed):
        return Rewritten(plan.data)
    try:
        return plan.source.rewrite(result.orders, result.options.label)
    except PlanError as error:
        raise PlanError(f"{plan.name}: {error}") from None


def _read_back(result: Result, data: bytes) -> Plan:
    plan = result.plan
    try:
        written = parse_plan(data, "the new plan", plan.read_options)
    except PlanError as error:
        raise _failed_check(plan, str(error)) from None
    if differences := verify_as_written(plan, written):
        raise _failed_check(plan, str(differences[0]))
    # Any allowed order passes `verify`, but the report describes one.
    for found, read in zip(result.layers, written.layers, strict=True):
        if found.xy_mm.tobytes() != read.xy_mm.tobytes():
            raise _failed_check(plan, "the order is not the one that was found")
    return written


def _failed_check(plan: Plan, problem: str) -> OutputError:
    return OutputError(
        f"{plan.name}: the new plan failed its check, so nothing was written ({problem}). "
        "Use the plan as it is, and report this as a fault in scanpath."
    )
