"""Writes a reordered plan, but only after reading it back and verifying it against its input."""

import os
from collections.abc import Sequence
from pathlib import Path

from scanpath_cli.errors import OptionError, OutputError, PlanError
from scanpath_cli.files import STDIO, Staging, check_destinations, write_file, writing
from scanpath_cli.formats import parse_plan
from scanpath_cli.optimization import Result
from scanpath_cli.plan import Plan
from scanpath_cli.report import ReportFile
from scanpath_cli.report.documents import Document
from scanpath_cli.report.documents.optimize import OptimizeDocument, optimize_document
from scanpath_cli.report.render import render_optimize_report
from scanpath_cli.verification import verify


def write_plan(result: Result, path: str | os.PathLike[str], *, force: bool = False) -> OptimizeDocument:
    """Write the reordered plan in its input's format, and return the report as JSON-ready data."""
    check_destinations([Path(path)], [Path(result.plan.name)], force)
    return publish(result, Path(path), [], force)


def publish(result: Result, path: Path | None, reports: Sequence[ReportFile], force: bool) -> OptimizeDocument:
    """Write the plan and its reports, all or none. With no `path`, the plan is made and checked only."""
    plan = result.plan
    try:
        rewritten = plan.source.rewrite(result.orders)
    except PlanError as error:
        raise PlanError(f"{plan.name}: {error}") from None
    with Staging() as staging:
        data = rewritten.data
        if path is not None and path != STDIO:
            temporary = staging.add(path, data, plan.access, force)
            with writing(path):
                data = temporary.read_bytes()
        written = _read_back(result, data)
        document = optimize_document(result, path, data, rewritten.removed)
        for report in reports:
            dose = _dose_at_a_glance(result, written) if report.kind == "html" else None
            content = render_optimize_report(report.kind, document, result, dose)
            staging.add(report.path, content, plan.access, report.force)
        if path == STDIO:
            write_file(path, data, plan.access, force)
    return document


def _dose_at_a_glance(result: Result, written: Plan) -> Document | None:
    """The default evaluation, where the dose model can take this plan."""
    from scanpath_cli.evaluation import evaluate
    from scanpath_cli.report.documents.evaluate import evaluate_document

    try:
        return evaluate_document(evaluate(result.plan, written, search=result.options))
    except OptionError:
        return None


def _read_back(result: Result, data: bytes) -> Plan:
    plan = result.plan
    try:
        written = parse_plan(data, "the new plan", plan.read_options)
    except PlanError as error:
        problems = [str(error)]
    else:
        problems = list(map(str, verify(plan, written)))
        if [layer.xy_mm.tobytes() for layer in written.layers] != [layer.xy_mm.tobytes() for layer in result.layers]:
            problems.append("the order is not the one that was found")
    if problems:
        raise OutputError(
            f"{plan.name}: the new plan failed its check, so nothing was written ({problems[0]}). "
            "Use the plan as it is, and report this as a fault in scanpath."
        )
    return written
