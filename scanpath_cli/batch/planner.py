"""Decides, for each plan of a batch, where its files go and what work it needs."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from scanpath_cli.batch.folders import mirror_folders
from scanpath_cli.batch.scan import Found, Scan
from scanpath_cli.batch.state import State, file_sha256, output_state, page_of, page_path, reports_are_current
from scanpath_cli.errors import OutputError, ScanpathError
from scanpath_cli.files import check_destinations
from scanpath_cli.formats import read_plan
from scanpath_cli.machine import ChosenBy, MachineChoice, MachineRule
from scanpath_cli.naming import StoredReport, is_report, output_name, report_path, stored_report
from scanpath_cli.options import Options, ReadOptions
from scanpath_cli.report import ReportFile, ReportKind
from scanpath_cli.report.documents import Status, options_entry
from scanpath_cli.report.documents.batch import ErrorDocument, error_document
from scanpath_cli.report.documents.optimize import OptimizeDocument, as_read_today
from scanpath_cli.workers.pool import Ready

Outcome = OptimizeDocument | ErrorDocument


@dataclass(frozen=True)
class BatchSettings:
    options: Options
    machines: MachineRule
    read_options: ReadOptions
    output_folder: Path | None  # None puts each output beside its input
    force: bool = False
    dry_run: bool = False
    pages: bool = False  # an HTML report beside each output
    identify: bool = False
    renew_reports: bool = False


@dataclass(frozen=True)
class Task:
    source: Path
    settings: BatchSettings


@dataclass(frozen=True)
class IssueTask(Task):
    """Optimize a plan and write it."""

    output: Path | None = None  # None in a dry run
    reports: tuple[ReportFile, ...] = ()
    replaced_sha256: str | None = None  # of scanpath's own earlier output, which may go without --force


@dataclass(frozen=True)
class DescribeTask(Task):
    """Write reports of a finished output, which stays as it is."""

    output: Path
    reports: tuple[ReportFile, ...]
    stored: StoredReport


class Planner:
    def __init__(self, scan: Scan, settings: BatchSettings, sweep: Callable[[Path], None]) -> None:
        self._scan, self._settings, self._sweep = scan, settings, sweep
        self._new_reports: set[Path] = set()

    def task_for(self, found: Found) -> Task | Ready[Outcome]:
        source = found.path
        if found.error:
            return Ready(error_document(source, found.error))
        if self._settings.dry_run:
            return IssueTask(source, self._settings)
        try:
            return self._task(source, self._folder_for(found) / output_name(source))
        except ScanpathError as error:
            message = str(error)
        except OSError as error:
            message = f"{source}: {error.strerror}. Check its name and the output folder."
        return Ready(error_document(source, message))

    def _folder_for(self, found: Found) -> Path:
        folder = found.path.parent
        if self._settings.output_folder:
            mirror_folders(self._scan.root, self._settings.output_folder, found.relative.parent)
            folder = self._settings.output_folder / found.relative.parent
        # Resolved, since a second sweep under another spelling would take this run's own files.
        self._sweep(folder.resolve())
        return folder

    def _task(self, source: Path, output: Path) -> Task | Ready[Outcome]:
        stored = stored_report(output)
        if stored is None:
            if self._scan.holds_as_plan(output):
                raise OutputError(
                    f"{output}: is a plan of this batch, and no report shows that scanpath wrote it, so the output "
                    f"of {source.name} cannot take its name. Rename it, or name another folder with -o."
                )
            return self._issue(source, output, report_path(output, self._settings.force, self._new_reports), None)

        output_sha256 = file_sha256(output)
        choice = self._machine_for(source)
        options = self._settings.options.on(choice.machine)
        state = self._state(stored, source, output_sha256, options)
        if self._settings.force or state in (State.MISSING, State.OUTDATED):
            is_own = state in (State.CURRENT, State.OUTDATED)
            return self._issue(source, output, stored.path, output_sha256 if is_own else None)
        if state == State.CONFLICT:
            raise OutputError(
                f"{output}: was edited after scanpath wrote it, so it stays, but its input {source} has changed too. "
                "Move it away, or use --force to replace it."
            )
        if state == State.EDITED:
            outcome = located(as_read_today(stored.document), Status.EDITED, source, output, page_of(stored))
            if not self._settings.identify:
                outcome.pop("identity", None)
            return Ready(outcome)
        page = page_of(stored)
        is_current = reports_are_current(stored, options, choice.chosen_by is ChosenBy.DEFAULT, self._settings.identify)
        if is_current and (page or not self._wants_page(stored.path)) and not self._settings.renew_reports:
            return Ready(located(as_read_today(stored.document), Status.UNCHANGED, source, output, page))
        return DescribeTask(source, self._settings, output, self._reports(stored.path), stored)

    def _machine_for(self, source: Path) -> MachineChoice:
        """Only where rooms are named must a finished plan be read for that."""
        settings = self._settings
        if not settings.machines.by_name:
            return settings.machines.choose([])
        from scanpath_cli.optimization import machine_for

        return machine_for(read_plan(source, settings.read_options), settings.machines)

    def _state(self, stored: StoredReport, source: Path, output_sha256: str | None, options: Options) -> State:
        try:
            return output_state(
                stored, file_sha256(source), output_sha256, options_entry(options, self._settings.read_options)
            )
        except (LookupError, TypeError, AttributeError):
            if self._settings.force:
                # Nothing shows that the output is scanpath's own.
                return State.EDITED
            raise OutputError(
                f"{stored.path}: is damaged, or from a later release. Upgrade scanpath, or use --force."
            ) from None

    def _issue(self, source: Path, output: Path, report: Path, replaced_sha256: str | None) -> IssueTask:
        settings = self._settings
        check_destinations([output], [source], force=settings.force or replaced_sha256 is not None)
        self._new_reports.add(report)
        return IssueTask(source, settings, output, self._reports(report), replaced_sha256)

    def _wants_page(self, report: Path) -> bool:
        """Once a plan has a page, that is renewed with its report, so that the two never disagree."""
        return self._settings.pages or is_report(page_path(report))

    def _reports(self, report: Path) -> tuple[ReportFile, ...]:
        as_json, page = ReportFile(report, ReportKind.JSON, force=report.exists()), page_path(report)
        if not self._wants_page(report):
            return (as_json,)
        may_replace = self._settings.force or is_report(page)
        check_destinations([page], [], may_replace)
        return ReportFile(page, ReportKind.HTML, may_replace), as_json


def located(
    document: OptimizeDocument, status: Status, source: Path, output: Path | None, page: Path | None
) -> OptimizeDocument:
    """The document with what a batch adds to it."""
    outcome = document.copy()
    outcome["output_path"] = str(output) if output else None
    outcome["page_path"] = str(page) if page else None
    outcome["status"] = status
    outcome["input_path"] = str(source)
    return outcome
