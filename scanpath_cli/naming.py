"""What outputs and their reports are called, and which report belongs to an output."""

import json
import re
from collections.abc import Container
from pathlib import Path
from typing import NamedTuple, NoReturn

from scanpath_cli.errors import OutputError, PlanError
from scanpath_cli.files import head_holds_any, read_input
from scanpath_cli.report.documents.optimize import OptimizeDocument

_MARK = ".optimized"
_REPORT_SIGN = b'"kind": "optimize"'
_PAGE_SIGN = b'content="scanpath report"'


class StoredReport(NamedTuple):
    path: Path
    document: OptimizeDocument
    output_sha256: str


def output_name(source: Path) -> str:
    stem, suffix = _split(source)
    return f"{stem}{_MARK}{suffix}"


def is_named_as_output(path: Path) -> bool:
    return _split(path)[0].endswith(_MARK)


def _split(path: Path) -> tuple[str, str]:
    """Stem and suffix. Files named by a UID, such as RN.1.2.840.17, have no suffix; nor does plan.optimized."""
    if re.fullmatch(r"\.[A-Za-z][A-Za-z0-9]{0,4}", path.suffix):
        return path.stem, path.suffix
    return path.name, ""


def is_report(path: Path) -> bool:
    """Whether this is a JSON or HTML report that scanpath wrote, by its name and its start."""
    if not path.name.endswith((".report.json", ".report.html")):
        return False
    return head_holds_any(path, (_REPORT_SIGN, _PAGE_SIGN))


def stored_report(output: Path) -> StoredReport | None:
    """The report that an earlier run wrote for this output. A damaged one is as good as none."""
    for path in _report_paths(output):
        try:
            if not path.is_file():
                continue
            document = json.loads(read_input(path), parse_constant=_refuse_constant)
            is_whole = document.keys() >= OptimizeDocument.__required_keys__
            if is_whole and document["kind"] == "optimize" and document["output"]["name"] == output.name:
                return StoredReport(path, document, document["output"]["sha256"])
        except (PlanError, OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            continue
    return None


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(name)


def report_path(output: Path, force: bool, taken: Container[Path] = ()) -> Path:
    """Where this output's JSON report goes: over its own earlier one, and never over another output's."""
    if stored := stored_report(output):
        return stored.path
    candidates = _report_paths(output)
    for path in candidates:
        if path in taken:
            continue
        if not path.exists() or (force and not _belongs_to_another(path, output)):
            return path
    raise OutputError(f"{candidates[0]}: already exists. Use --force to replace it, or move it.")


def _belongs_to_another(report: Path, output: Path) -> bool:
    # A damaged report that names this output is its own.
    return is_report(report) and json.dumps(output.name).encode() not in read_input(report)


def _report_paths(output: Path) -> list[Path]:
    """The second serves where plan.dcm and plan.csv share a folder."""
    stem, _ = _split(output)
    return [output.with_name(f"{name}.report.json") for name in (stem, output.name)]
