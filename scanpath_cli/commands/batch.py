"""What `optimize` and `evaluate` print and record as a batch runs."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from tempfile import TemporaryFile
from typing import Any, TypeVar, cast

import typer

from scanpath_cli.batch.scan import Scan, Skip
from scanpath_cli.batch.summary import Command, Summary
from scanpath_cli.commands import console
from scanpath_cli.commands.progress_bar import ProgressBar
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.report import ReportFile, printable
from scanpath_cli.report.content import triage, wording
from scanpath_cli.report.documents import Status
from scanpath_cli.report.documents.batch import ErrorDocument
from scanpath_cli.report.documents.verdict import Gate, failed_gates
from scanpath_cli.report.documents.verdict_words import OLD_REPORT
from scanpath_cli.text import plural
from scanpath_cli.verdict import DoubtKind

PlanDocument = TypeVar("PlanDocument", bound=Mapping[str, Any])
_MISSED = {
    Gate.MIN_PASS_RATE: "Plans below the pass rate",
    Gate.NO_WORSE: "Plans that are worse beyond a margin, or not fully checked",
}


def require_tables(physics: EvaluateOptions) -> None:
    """A table that is missing or broken is one error before any work, and not one for each plan."""
    if physics.files:
        from scanpath_cli.delivery.tables import Tables

        Tables.read(physics)


def follow_batch(
    command: Command,
    outcomes: Iterable[PlanDocument | ErrorDocument],
    scan: Scan,
    reports: Sequence[ReportFile],
    describe: Callable[[PlanDocument], str],
    bar: ProgressBar,
    *,
    as_json: bool,
    quiet: bool,
) -> None:
    """Ends with status 2 if a plan failed, else with 1 if one failed a gate."""
    missed: Counter[Gate] = Counter()
    with TemporaryFile() if reports else nullcontext() as spool:
        summary = Summary(command, spool)
        bar.count_plans(0)
        for done, outcome in enumerate(outcomes, 1):
            summary.add(outcome)
            missed.update(gate["flag"] for gate in failed_gates(outcome))
            if as_json:
                console.emit_json(outcome)
            if outcome["status"] == Status.FAILED:
                console.say(f"Error: {outcome['error']}")
            elif not quiet:
                _print_plan(cast(PlanDocument, outcome), describe, as_json)
            bar.count_plans(done)
        bar.stage("Writing")
        for report in reports:
            summary.write(report, scan.skipped)
    bar.close()

    totals = summary.totals
    if not quiet:
        if totals.verdicts:
            console.emit(f"Verdicts: {triage.tally(totals.verdicts)}.\n", to_stderr=as_json)
        if old := totals.doubts[DoubtKind.OLD_REPORT]:
            console.emit(f"Doubt in {plural(old, 'plan')}: {OLD_REPORT}\n", to_stderr=as_json)
        console.emit(_totals(totals.statuses, scan.skipped) + "\n", to_stderr=as_json)
    for gate, number in missed.items():
        console.say(f"FAIL {gate}. {_MISSED[gate]}: {number:,}.")
    if totals.statuses[Status.FAILED]:
        raise typer.Exit(console.FAILED)
    if missed:
        raise typer.Exit(console.CHECK_FAILED)


def _print_plan(outcome: PlanDocument, describe: Callable[[PlanDocument], str], as_json: bool) -> None:
    if outcome["status"] == Status.UNCHANGED:
        return
    if outcome["status"] == Status.EDITED:
        line = f"{outcome['output_path']} was edited after scanpath wrote it, so it stays (--force replaces it)"
    else:
        doubts = [] if as_json else [doubt["sentence"] for doubt in outcome["verdict"]["doubts"]]
        console.warn(outcome["input_path"], [warning for warning in outcome["warnings"] if warning not in doubts])
        line = describe(outcome)
        line = " ".join([line, *(f"Doubt: {doubt}" for doubt in doubts if doubt not in line)])
    if not as_json:
        console.emit(printable(f"{outcome['input_path']}: {line}") + "\n")


def _totals(plans: Counter[Status], skipped: Counter[Skip]) -> str:
    line = f"Plans: {wording.counted(plans) or 'none found'}."
    if skipped:
        line += f" Files skipped: {skipped.total():,} ({wording.counted(skipped)})."
    return line
