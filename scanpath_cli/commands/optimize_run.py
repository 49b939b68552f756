"""Carries out `scanpath optimize` once its flags are resolved."""

import sys
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from scanpath_cli.commands import console
from scanpath_cli.files import STDIO, Access, check_destinations, make_folder
from scanpath_cli.formats import read_plan
from scanpath_cli.naming import output_name, report_path
from scanpath_cli.options import Options, ReadOptions, require
from scanpath_cli.report import ReportFile, ReportKind, wording
from scanpath_cli.report.documents import Document
from scanpath_cli.workers.pool import Workers


@dataclass(frozen=True)
class OptimizeRun:
    options: Options
    read_options: ReadOptions
    reports: list[ReportFile]
    jobs: int | None
    scheduler: str | None
    force: bool
    dry_run: bool
    as_json: bool
    quiet: bool

    def single(
        self, source: Path, output: Path | None, trace: Path | None, show_layers: bool, into_folder: bool
    ) -> None:
        from scanpath_cli.optimization import optimize
        from scanpath_cli.output import publish

        plan = read_plan(source, self.read_options)
        if output and into_folder and not self.dry_run:
            make_folder(output, Access.of(source.parent))
        output = None if self.dry_run else self._output_for(source, output)
        piped = output == STDIO
        require(
            not (piped and plan.format == "dicom" and sys.stdout.isatty()),
            "A DICOM plan is not text. Redirect standard output, or name a file with -o.",
        )
        reports = self.reports + ([ReportFile(trace, ReportKind.TRACE, self.force)] if trace else [])
        check_destinations([*filter(None, [output]), *(report.path for report in reports)], [source], self.force)
        if output and not piped and not self.reports:
            reports.append(ReportFile(report_path(output, self.force), ReportKind.JSON, True))
            check_destinations([report.path for report in reports], [source], force=True)

        spots = sum(len(layer) for layer in plan.layers if not layer.keep_reason)
        with self._workers() as workers, console.progress_bar("spots", spots, self.quiet) as advance:
            result = optimize(plan, self.options, jobs=workers, progress=advance)
        with console.quiet_on_closed_pipe():
            document = publish(result, output, reports, self.force)

        if not self.quiet:
            console.warn(plan.name, document["warnings"])
        if self.as_json:
            console.emit_json(document, to_stderr=piped)
        elif not self.quiet:
            from scanpath_cli.report.terminal.optimize import optimize_summary

            console.show(optimize_summary(document, plan.name, show_layers), to_stderr=piped)
            written = [path for path in (output, *(report.path for report in reports)) if path and path != STDIO]
            console.list_written(written, to_stderr=piped)
            if self.dry_run:
                console.emit("Dry run: no plan was written.\n")

    def batch(self, inputs: list[Path], output_folder: Path | None) -> None:
        from scanpath_cli.batch.folders import exclusive
        from scanpath_cli.batch.optimize import BatchSettings, optimize_batch
        from scanpath_cli.batch.scan import Scan
        from scanpath_cli.batch.summary import check_summary_files
        from scanpath_cli.commands.batch import follow_batch

        require(STDIO not in (*inputs, output_folder), "- stands for one plan. For a batch, name files and folders.")
        require(
            not (output_folder and output_folder.exists() and not output_folder.is_dir()),
            f"{output_folder}: is a file, but a batch needs a folder. Name one with -o.",
        )
        scan = Scan(inputs, self.read_options, output_folder)
        check_summary_files(self.reports, inputs, None if self.dry_run else output_folder)
        pages = any(report.kind == "html" for report in self.reports)
        settings = BatchSettings(self.options, self.read_options, output_folder, self.force, self.dry_run, pages)
        with ExitStack() as stack:
            if not self.dry_run:
                if output_folder:
                    make_folder(output_folder, Access.of(scan.root))
                folders = [output_folder] if output_folder else filter(Path.is_dir, scan.folders)
                stack.enter_context(exclusive(folders, self._say_waiting))
            workers = stack.enter_context(self._workers())
            outcomes = optimize_batch(scan, settings, workers, remote=self.scheduler is not None)
            follow_batch("optimize", outcomes, scan, self.reports, _describe, as_json=self.as_json, quiet=self.quiet)

    def _workers(self) -> Workers:
        if self.scheduler is None:
            return Workers(self.jobs)
        from scanpath_cli.workers.cluster import ClusterWorkers

        return ClusterWorkers(self.scheduler)

    def _say_waiting(self, folder: Path) -> None:
        if not self.quiet:
            console.say(f"Waiting for another run to finish in {folder}")

    @staticmethod
    def _output_for(source: Path, output: Path | None) -> Path:
        if output is None:
            return STDIO if source == STDIO else source.with_name(output_name(source))
        if output != STDIO and output.is_dir():
            require(source != STDIO, f"{output}: is a folder, and standard input has no name. Give -o a file.")
            return output / output_name(source)
        return output


def _describe(outcome: Document) -> str:
    left = f", {len(outcome['left_alone'])} left alone" if outcome["left_alone"] else ""
    return (wording.change(outcome["reduction_percent"]) if outcome["changed"] else "no gain, kept as it is") + left
