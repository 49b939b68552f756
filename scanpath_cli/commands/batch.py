"""What `optimize` and `evaluate` print and record as a batch runs."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from tempfile import TemporaryFile

import typer

from scanpath_cli.batch.scan import Scan
from scanpath_cli.batch.summary import Summary
from scanpath_cli.commands import console
from scanpath_cli.report import ReportFile, printable
from scanpath_cli.report.documents import Document


def follow_batch(
    command: str,
    outcomes: Iterable[Document],
    scan: Scan,
    reports: Sequence[ReportFile],
    describe: Callable[[Document], str],
    *,
    as_json: bool,
    quiet: bool,
) -> None:
    """Ends with status 2 if a plan failed, else 1 if one missed a threshold."""
    missed = 0
    with TemporaryFile() if reports else nullcontext() as spool:
        summary = Summary(command, spool)
        with console.progress_bar("plans", None, quiet) as advance:
            for outcome in outcomes:
                summary.add(outcome)
                missed += outcome.get("passed") is False
                if outcome["status"] == "failed":
                    console.say(f"Error: {outcome['error']}")
                if as_json:
                    console.emit_json(outcome)
                if outcome["status"] not in ("failed", "unchanged") and not quiet:
                    console.warn(outcome["input_path"], outcome["warnings"])
                    if not as_json:
                        console.emit(printable(f"{outcome['input_path']}: {describe(outcome)}") + "\n")
                advance(1)
        for report in reports:
            summary.write(report, scan.skipped)

    if not quiet:
        plans = ", ".join(f"{number:,} {status}" for status, number in sorted(summary.counts.items()))
        kinds = ", ".join(f"{number:,} {kind}" for kind, number in sorted(scan.skipped.items()))
        skipped = f" Files skipped: {scan.skipped.total():,} ({kinds})." if kinds else ""
        console.emit(f"Plans: {plans or 'none found'}.{skipped}\n", to_stderr=as_json)
    if missed:
        console.say(f"Plans below the pass rate: {missed:,}.")
    if summary.counts["failed"] or missed:
        raise typer.Exit(console.FAILED if summary.counts["failed"] else console.SAID_NO)
