"""How an output stands to its input and the user's choices. The JSON report beside it is the only record."""

from enum import Enum, auto
from pathlib import Path

from scanpath_cli.errors import PlanError
from scanpath_cli.files import read_input
from scanpath_cli.naming import StoredReport
from scanpath_cli.report.documents import OptionsEntry, sha256
from scanpath_cli.report.documents.fingerprint import FINGERPRINT_VERSION, fingerprint
from scanpath_cli.report.documents.optimize import OptimizeDocument

# The machine's name, and what travel times depend on.
_MACHINE_KEYS_IN_NUMBERS = ("name", "speed_x_m_per_s", "speed_y_m_per_s", "beam_off_above_mm", "spot_delay_s")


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


def numbers_are_current(report: OptimizeDocument, now: OptionsEntry) -> bool:
    """Whether the report of a current output has the bounds and the travel times that this run asks for."""
    if now["certify"] and not report["options"]["certify"]:
        return False
    before, after = report["options"]["machine"], now["machine"]
    return all(before.get(key) == after.get(key) for key in _MACHINE_KEYS_IN_NUMBERS)
