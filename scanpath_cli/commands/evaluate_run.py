"""Carries out `scanpath evaluate` once its flags are resolved."""

from dataclasses import dataclass
from pathlib import Path

import typer

from scanpath_cli.commands import console
from scanpath_cli.delivery.grid import Image, Volume
from scanpath_cli.delivery.setting import Setting
from scanpath_cli.delivery.tables import Tables
from scanpath_cli.evaluation import evaluate
from scanpath_cli.evaluation.results import DoseSink
from scanpath_cli.files import Access, Staging, check_destinations, make_folder
from scanpath_cli.formats import read_plan
from scanpath_cli.options import EvaluateOptions, Options, ReadOptions, require
from scanpath_cli.plan import Plan
from scanpath_cli.report import ReportFile, picture_kind
from scanpath_cli.report.documents import Document
from scanpath_cli.report.documents.evaluate import evaluate_document
from scanpath_cli.report.render_evaluate import render_evaluate_report
from scanpath_cli.report.wording import pass_rate
from scanpath_cli.workers.pool import Workers


@dataclass(frozen=True)
class EvaluateRun:
    options: EvaluateOptions
    search: Options
    read_options: ReadOptions
    reports: list[ReportFile]
    jobs: int | None
    force: bool
    as_json: bool
    quiet: bool

    def single(self, source: Path, second: Path | None, plot: Path | None, dose_folder: Path | None) -> None:
        plan = read_plan(source, self.read_options)
        reordered = read_plan(second, self.read_options) if second else None
        access = plan.access.narrowed(reordered.access) if reordered else plan.access
        inputs = [path for path in (source, second, self.options.depth_table, self.options.calibration) if path]
        written = [report.path for report in self.reports] + ([plot] if plot else [])
        plot_kind = picture_kind(plot) if plot else None
        check_destinations(written, inputs, self.force)

        with Staging() as staging:
            sink = self._dose_sink(plan, dose_folder, inputs, staging, written) if dose_folder else None
            evaluation = evaluate(plan, reordered, self.options, search=self.search, jobs=self.jobs, on_dose=sink)
            document = evaluate_document(evaluation)
            for report in self.reports:
                staging.add(report.path, render_evaluate_report(report.kind, document, evaluation), access, self.force)
            if plot and plot_kind:
                from scanpath_cli.report.dose_plots import evaluation_figure
                from scanpath_cli.report.pictures import picture_bytes

                staging.add(plot, picture_bytes(evaluation_figure(evaluation.beams), plot_kind), access, self.force)

        if not self.quiet:
            no_dose = dose_folder and not all(beam.plateau_gy for beam in evaluation.beams)
            console.warn(plan.name, [*plan.warnings, *["A beam has no 3D dose to save."] * bool(no_dose)])
        if self.as_json:
            console.emit_json(document)
        elif not self.quiet:
            from scanpath_cli.report.terminal.evaluate import evaluate_summary

            console.show(evaluate_summary(document, plan.name))
            console.list_written(written)
        if document["passed"] is False:
            lowest = pass_rate(document["worst_optimized"]["gamma_pass_percent"], decimals=2)
            console.say(f"{plan.name}: the pass rate is {lowest}%, below {self.options.min_pass_percent:g}%.")
            raise typer.Exit(console.SAID_NO)

    def batch(self, folder: Path, reordered_folder: Path | None) -> None:
        from scanpath_cli.batch.evaluate import EvaluateBatch
        from scanpath_cli.batch.scan import Scan
        from scanpath_cli.batch.summary import check_summary_files
        from scanpath_cli.commands.batch import follow_batch

        require(not reordered_folder or reordered_folder.is_dir(), f"{reordered_folder}: not a folder, as PLAN is.")
        # A bad table is one error, not one for each plan.
        Tables.read(self.options)
        check_summary_files(self.reports, [folder], None)
        index = next((report.path for report in self.reports if report.kind == "html"), None)
        pages = index.with_name(f"{index.stem}_pages") if index else None
        scan = Scan([folder], self.read_options, reordered_folder)
        batch = EvaluateBatch(self.options, self.search, self.read_options, scan.root, reordered_folder, pages)
        with Workers(self.jobs) as workers:
            outcomes = batch.outcomes(scan, workers)
            follow_batch("evaluate", outcomes, scan, self.reports, _describe, as_json=self.as_json, quiet=self.quiet)

    def _dose_sink(
        self, plan: Plan, folder: Path, inputs: list[Path], staging: Staging, written: list[Path]
    ) -> DoseSink:
        from scanpath_cli.formats.dicom.rt_dose import DoseStudy

        study = DoseStudy(plan)
        numbers = [beam.number for beam in plan.beams if beam.layers]

        def save(index: int, order: str, setting: Setting | None, volume: Volume, dose_gy: Image) -> None:
            parts = [f"beam{numbers[index]}" + (f"-{index + 1}" if numbers.count(numbers[index]) > 1 else ""), order]
            if setting and len(self.options.intensities_per_s) > 1:
                parts.append(f"{setting.intensity_per_s:.8g}".replace("+", ""))
            if setting and len(self.options.repaints) > 1:
                parts.append(f"repaint{setting.repaint}")
            path = folder / f"{'_'.join(parts)}.dcm"
            make_folder(folder, Access.of(Path(plan.name).parent))
            check_destinations([path], inputs, self.force)
            corner_mm = volume.plane.x.first_mm, volume.plane.y.first_mm, volume.z.first_mm
            content = study.encode(dose_gy, corner_mm, volume.z.pitch_mm, numbers[index], " ".join(parts))
            staging.add(path, content, plan.access, self.force)
            written.append(path)

        return save


def _describe(outcome: Document) -> str:
    given, optimized = outcome["worst_input"], outcome["worst_optimized"]
    if optimized["gamma_pass_percent"] is None:
        label = "no 3D dose; in transit"
        before, after = f"{given['transit_percent']:.1f}", f"{optimized['transit_percent']:.1f}"
    else:
        label = "gamma pass"
        before, after = pass_rate(given["gamma_pass_percent"]), pass_rate(optimized["gamma_pass_percent"])
    verdict = " (below the threshold)" if outcome["passed"] is False else ""
    return f"{label} {before}% as given, {after}% optimized{verdict}"
