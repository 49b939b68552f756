"""How an output and its reports stand to the input and the user's choices. The JSON report is the only record."""

from dataclasses import asdict
from enum import Enum, auto
from pathlib import Path

from scanpath_cli.errors import PlanError
from scanpath_cli.files import read_input
from scanpath_cli.machine import ChosenBy
from scanpath_cli.naming import StoredReport
from scanpath_cli.options import Options
from scanpath_cli.report.documents import OptionsEntry, physics_entry, sha256
from scanpath_cli.report.documents.fingerprint import FINGERPRINT_VERSION, fingerprint, settings_stamp, stamp_of_0_1
from scanpath_cli.report.documents.optimize import OptimizeDocument


class State(Enum):
    MISSING = auto()
    CURRENT = auto()
    OUTDATED = auto()  # as scanpath wrote it, but of another input or other choices
    EDITED = auto()  # changed by someone else, as by approving it
    CONFLICT = auto()  # edited, and the input has changed too


def file_sha256(path: Path) -> str | None:
    """None where there is no file."""
    if not path.is_file():
        return None
    try:
        return sha256(read_input(path))
    except PlanError as error:
        raise PlanError(f"{path}: {error}") from None


def output_state(stored: StoredReport, input_sha256: str | None, output_sha256: str | None, now: OptionsEntry) -> State:
    """The hashes are those of the two files as they are on disk, and `now` holds this run's options."""
    report = stored.document
    if output_sha256 is None:
        return State.MISSING
    same_input = input_sha256 == report["input"]["sha256"]
    if output_sha256 == stored.output_sha256:
        return State.CURRENT if same_input and _same_choices(report, now) else State.OUTDATED
    if output_sha256 == report.get("replaced_sha256"):
        # A run was stopped after it had put the new report in place, and before the new plan.
        return State.OUTDATED
    return State.EDITED if same_input else State.CONFLICT


def _same_choices(report: OptimizeDocument, now: OptionsEntry) -> bool:
    plan_format = report["input"]["format"]
    then = report.get("fingerprint")
    if then is None or then["version"] != FINGERPRINT_VERSION:
        then = fingerprint(report["options"], plan_format)
    return then == fingerprint(now, plan_format)


def reports_are_current(stored: StoredReport, options: Options, is_machine_assumed: bool, identify: bool) -> bool:
    """Whether a current output's reports say what this run would. They are renewed together, so this holds for all."""
    report = stored.document
    if ("identity" in report) != identify or (options.certify and not report["options"]["certify"]):
        return False
    machine, stored_machine = asdict(options.machine), report["options"]["machine"]
    stamp = settings_stamp(machine, physics_entry(options))
    if "verdict" not in report:  # it holds only lengths and travel times
        return stamp == settings_stamp(stored_machine, {})
    if (report.get("machine_chosen_by") == ChosenBy.DEFAULT) != is_machine_assumed:
        return False
    stored_stamp = report.get("settings_stamp")
    if stored_stamp and "doubts" not in report["verdict"]:
        is_same_machine = settings_stamp(machine, {}) == settings_stamp(stored_machine, {})
        return is_same_machine and stored_stamp == stamp_of_0_1(stored_machine, options.physics)
    return stored_stamp == stamp


def page_path(report: Path) -> Path:
    return report.with_suffix(".html")


def page_of(stored: StoredReport) -> Path | None:
    """The page beside a report, if the two belong together."""
    page = page_path(stored.path)
    try:
        content = read_input(page) if page.is_file() else b""
    except PlanError:  # as good as none: it is made again
        return None
    return page if stored.document.get("has_page", True) and stored.output_sha256.encode() in content else None
