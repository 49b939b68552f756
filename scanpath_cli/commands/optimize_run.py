"""Carries out `scanpath optimize` once its flags are resolved."""

import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from scanpath_cli.commands import console
from scanpath_cli.commands.progress_bar import progress_bar
from scanpath_cli.files import STDIO, Access, check_destinations, make_folder
from scanpath_cli.formats import FORMAT_BY_NAME, read_plan
from scanpath_cli.frozen import frozen
from scanpath_cli.machine import ChosenBy, MachineRule
from scanpath_cli.naming import output_name, report_path
from scanpath_cli.options import Options, ReadOptions, require
from scanpath_cli.report import ReportFile, ReportKind
from scanpath_cli.report.content import wording
from scanpath_cli.report.content.verdict import besides_doubts
from scanpath_cli.report.documents.optimize import OptimizeDocument
from scanpath_cli.report.documents.verdict_words import length_change
from scanpath_cli.workers.pool import Workers


@frozen()
class OptimizeRun:
    options: Options
    machines: MachineRule
    read_options: ReadOptions
    reports: list[ReportFile]
    jobs: int | None
    scheduler: str | None
    force: bool
    dry_run: bool
    as_json: bool
    quiet: bool
    identify: bool

    def single(
        self, source: Path, output: Path | None, trace: Path | None, show_layers: bool, into_folder: bool
    ) -> None:
        from scanpath_cli.optimization import optimize
        from scanpath_cli.output import judged_for, publish

        with progress_bar(self.quiet) as bar:
            plan = read_plan(source, self.read_options)
            output = None if self.dry_run else _output_for(source, output, into_folder)
            plan_format = FORMAT_BY_NAME[plan.format]
            if output == STDIO and plan_format.binary:
                remedy = "Redirect standard output, or name a file with -o."
                require(not sys.stdout.isatty(), f"A {plan_format.title} plan is not text. {remedy}")
            reports = self._checked_reports(source, output, trace)

            # A page says how close to the optimum the path is.
            options = replace(self.options, certify=True) if self._wants_pages else self.options
            with self._workers() as workers:
                result = optimize(plan, options, jobs=workers, machines=self.machines, stages=bar)
            if output == STDIO and sys.stdout.isatty():
                result = judged_for(result, reports, bar)
                bar.close()  # the plan is about to take its line
            with console.quiet_on_closed_pipe():
                document = publish(result, output, reports, self.force, identify=self.identify, stages=bar)
        self._print(document, plan.name, output, reports, show_layers)

    def batch(self, inputs: list[Path], output_folder: Path | None, renew_reports: bool) -> None:
        from scanpath_cli.batch.locks import exclusive
        from scanpath_cli.batch.optimize import optimize_batch
        from scanpath_cli.batch.planner import BatchSettings
        from scanpath_cli.batch.scan import Scan
        from scanpath_cli.batch.summary import check_summary_files
        from scanpath_cli.commands.batch import follow_batch, require_tables

        require(STDIO not in (*inputs, output_folder), "- stands for one plan. For a batch, name files and folders.")
        if output_folder and output_folder.exists():
            require(
                output_folder.is_dir(), f"{output_folder}: is a file, but a batch needs a folder. Name one with -o."
            )
        require_tables(self.options.physics)
        scan = Scan(inputs, self.read_options, output_folder)
        check_summary_files(
            self.reports, [*inputs, *self.options.physics.files], None if self.dry_run else output_folder
        )
        settings = BatchSettings(
            self.options,
            self.machines,
            self.read_options,
            output_folder,
            self.force,
            self.dry_run,
            self._wants_pages,
            self.identify,
            renew_reports,
        )
        if self.dry_run:
            self._notify("Dry run: no plan will be written.")
            written_in = []
        elif output_folder:
            make_folder(output_folder, Access.of(scan.root))
            written_in = [output_folder]
        else:
            written_in = [folder for folder in scan.folders if folder.is_dir()]
        with ExitStack() as stack:
            locked = stack.enter_context(exclusive(written_in, self._notify))
            workers = stack.enter_context(self._workers())
            bar = stack.enter_context(progress_bar(self.quiet))
            outcomes = optimize_batch(
                scan, settings, workers, remote=self.scheduler is not None, locked=locked, stages=bar
            )
            follow_batch(
                "optimize", outcomes, scan, self.reports, _describe, bar, as_json=self.as_json, quiet=self.quiet
            )

    @property
    def _wants_pages(self) -> bool:
        return any(report.kind in (ReportKind.HTML, ReportKind.PDF) for report in self.reports)

    def _checked_reports(self, source: Path, output: Path | None, trace: Path | None) -> list[ReportFile]:
        """Those that were asked for, or else the default one. Refuses, before any search, what cannot be written."""
        reports = list(self.reports)
        if trace:
            reports.append(ReportFile(trace, ReportKind.TRACE, self.force))
        paths = [report.path for report in reports]
        inputs = [source, *self.options.physics.files]
        check_destinations([output, *paths] if output else paths, inputs, self.force)
        if output and output != STDIO and not self.reports:
            default = report_path(output, self.force)
            check_destinations([*paths, default], inputs, force=True)
            reports.append(ReportFile(default, ReportKind.JSON, force=True))
        return reports

    def _print(
        self, document: OptimizeDocument, name: str, output: Path | None, reports: list[ReportFile], show_layers: bool
    ) -> None:
        piped = output == STDIO
        if not self.quiet:
            warnings = document["warnings"]
            console.warn(name, warnings if self.as_json else besides_doubts(document, warnings))
        if self.as_json:
            console.emit_json(document, to_stderr=piped)
        elif not self.quiet:
            from scanpath_cli.report.content.optimize import optimize_summary

            console.show(optimize_summary(document, name, show_layers), to_stderr=piped)
            if output and not piped:
                console.list_written([output])
            console.list_written([report.path for report in reports], to_stderr=piped)
            if self.dry_run:
                console.emit("Dry run: no plan was written.\n")

    def _workers(self) -> Workers:
        if self.scheduler is None:
            return Workers(self.jobs)
        from scanpath_cli.workers.cluster import ClusterWorkers

        return ClusterWorkers(self.scheduler)

    def _notify(self, message: str) -> None:
        if not self.quiet:
            console.say(message)


def _output_for(source: Path, output: Path | None, into_folder: bool) -> Path:
    if output is None:
        return STDIO if source == STDIO else source.with_name(output_name(source))
    if into_folder or (output != STDIO and output.is_dir()):
        require(source != STDIO, f"{output}: is a folder, and standard input has no name. Give -o a file.")
        make_folder(output, Access.of(source.parent))
        return output / output_name(source)
    return output


def _describe(outcome: OptimizeDocument) -> str:
    """One plan's line in a batch."""
    verdict, parts = outcome["verdict"], []
    if "forgone_verdict" in outcome:
        parts.append(f"kept as it is, since {wording.forgone_order(outcome).removesuffix('.')}")
    elif "forgone_gain_percent" in outcome:
        parts.append(f"kept as it is, since {wording.forgone_gain(outcome)}")
    elif not outcome["changed"]:
        parts.append("no gain, kept as it is")
    elif outcome["machine_chosen_by"] != ChosenBy.DEFAULT:  # else the headline leads with it
        parts.append(f"the path is {length_change(outcome['reduction_percent'])}")
    if outcome["left_alone"]:
        parts.append(f"{len(outcome['left_alone'])} left alone")
    if wording.shares_its_label(outcome):
        parts.append("label unchanged")
    sentences = [verdict["headline"]]
    if details := ", ".join(parts):
        sentences.append(f"{details[0].upper()}{details[1:]}.")
    return " ".join(sentences + outcome["notes"])
