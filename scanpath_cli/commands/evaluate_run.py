"""Carries out `scanpath evaluate` once its flags are resolved."""

from dataclasses import dataclass
from pathlib import Path

import typer

from scanpath_cli.commands import console
from scanpath_cli.commands.progress_bar import progress_bar
from scanpath_cli.comparing import evaluate
from scanpath_cli.files import Staging, check_destinations
from scanpath_cli.formats import read_plan
from scanpath_cli.machine import MachineRule
from scanpath_cli.options import EvaluateOptions, Options, ReadOptions, require
from scanpath_cli.report import ReportFile, ReportKind, picture_kind
from scanpath_cli.report.content.verdict import besides_doubts
from scanpath_cli.report.documents.evaluate import EvaluateDocument, evaluate_document
from scanpath_cli.report.documents.verdict import failed_gates
from scanpath_cli.report.render import picture_bytes, render_evaluate_report
from scanpath_cli.workers.pool import Workers


@dataclass(frozen=True)
class EvaluateRun:
    options: EvaluateOptions
    search: Options
    machines: MachineRule
    read_options: ReadOptions
    reports: list[ReportFile]
    jobs: int | None
    force: bool
    as_json: bool
    quiet: bool
    identify: bool

    def single(self, source: Path, second: Path | None, plot: Path | None, dose_folder: Path | None) -> None:
        plan = read_plan(source, self.read_options)
        reordered = read_plan(second, self.read_options) if second else None
        access = plan.access.narrowed(reordered.access) if reordered else plan.access
        inputs = [path for path in (source, second, *self.options.files) if path]
        written = [report.path for report in self.reports] + ([plot] if plot else [])
        plot_kind = picture_kind(plot) if plot else None
        check_destinations(written, inputs, self.force)

        with progress_bar(self.quiet) as bar, Staging() as staging:
            saved = None
            if dose_folder:
                from scanpath_cli.commands.saved_doses import SavedDoses

                saved = SavedDoses(plan, reordered, self.options, dose_folder, inputs, staging, self.force)
            evaluation = evaluate(
                plan,
                reordered,
                self.options,
                search=self.search,
                jobs=self.jobs,
                on_dose=saved.save if saved else None,
                machines=self.machines,
                stages=bar,
            )
            bar.stage("Writing")
            document = evaluate_document(evaluation, self.identify)
            for report in self.reports:
                staging.add(report.path, render_evaluate_report(report.kind, document, evaluation), access, self.force)
            if plot and plot_kind:
                from scanpath_cli.report.content.illustrated import dose_sheet

                staging.add(plot, picture_bytes(dose_sheet(document, evaluation), plot_kind), access, self.force)

        warnings = list(document["warnings"])
        if saved:
            written += saved.paths
            warnings += [
                f"{beam.part.label} has no 3D dose to save." for beam in evaluation.beams if not beam.plateau_gy
            ]
        self._tell(document, plan.name, warnings, written)

    def _tell(self, document: EvaluateDocument, name: str, warnings: list[str], written: list[Path]) -> None:
        if not self.quiet:
            console.warn(name, warnings if self.as_json else besides_doubts(document, warnings))
        if self.as_json:
            console.emit_json(document)
        elif not self.quiet:
            from scanpath_cli.report.content.evaluate import evaluate_summary

            console.show(evaluate_summary(document, name))
            console.list_written(written)
        failures = [gate["statement"] for gate in failed_gates(document)]
        for failure in failures:
            console.say(f"{name}: {failure}")
        if failures:
            raise typer.Exit(console.CHECK_FAILED)

    def batch(self, folder: Path, reordered_folder: Path | None) -> None:
        from scanpath_cli.batch.evaluate import EvaluateBatch
        from scanpath_cli.batch.scan import Scan
        from scanpath_cli.batch.summary import check_summary_files
        from scanpath_cli.commands.batch import follow_batch, require_tables

        require(not reordered_folder or reordered_folder.is_dir(), f"{reordered_folder}: not a folder, as PLAN is.")
        require_tables(self.options)
        check_summary_files(self.reports, [folder, *self.options.files], None)
        index = next((report.path for report in self.reports if report.kind == ReportKind.HTML), None)
        pages = index.with_name(f"{index.stem}_pages") if index else None
        scan = Scan([folder], self.read_options, reordered_folder)
        batch = EvaluateBatch(
            self.options,
            self.search,
            self.machines,
            self.read_options,
            scan.root,
            reordered_folder,
            pages,
            self.identify,
        )
        with Workers(self.jobs) as workers, progress_bar(self.quiet) as bar:
            outcomes = batch.outcomes(scan, workers)
            follow_batch(
                "evaluate", outcomes, scan, self.reports, _describe, bar, as_json=self.as_json, quiet=self.quiet
            )


def _describe(document: EvaluateDocument) -> str:
    """A batch's line for one plan."""
    failures = [gate["statement"] for gate in failed_gates(document)]
    return " ".join([document["verdict"]["headline"], *failures, f"On {document['verdict']['machine']}."])
