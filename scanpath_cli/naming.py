"""What outputs and their reports are called, and how a report ties an output to its input."""

import json
import re
from collections.abc import Container
from pathlib import Path
from typing import Any

from scanpath_cli.errors import OutputError, PlanError
from scanpath_cli.files import read_input
from scanpath_cli.report.documents import sha256

_OWN_NAME = re.compile(r".*\.(optimized(\.[^.]*)?|report\.(json|html))", re.DOTALL)


def _split(path: Path) -> tuple[str, str]:
    """Files named by a UID, such as RN.1.2.840.17, have no suffix; nor does plan.optimized."""
    has_suffix = re.fullmatch(r"\.[A-Za-z][A-Za-z0-9]{0,4}", path.suffix)
    return (path.stem, path.suffix) if has_suffix else (path.name, "")


def output_name(source: Path) -> str:
    stem, suffix = _split(source)
    return f"{stem}.optimized{suffix}"


def is_own_file(path: Path) -> bool:
    """Whether the name, or a report beside it, shows that scanpath wrote this file."""
    if _OWN_NAME.fullmatch(path.name):
        return True
    stored = stored_report(path)
    return stored is not None and stored[1]["output"].get("sha256") == sha256(read_input(path))


def _report_paths(output: Path) -> list[Path]:
    """The second serves where plan.dcm and plan.csv share a folder."""
    return [output.with_name(f"{name}.report.json") for name in (_split(output)[0], output.name)]


def stored_report(output: Path) -> tuple[Path, dict[str, Any]] | None:
    """The report that an earlier run wrote for this output."""
    for path in _report_paths(output):
        try:
            report = json.loads(read_input(path)) if path.is_file() else None
            if report and report["kind"] == "optimize" and report["output"]["name"] == output.name:
                return path, report
        except (PlanError, OSError, ValueError, LookupError, TypeError, RecursionError):
            continue
    return None


def report_path(output: Path, force: bool, taken: Container[Path] = ()) -> Path:
    """Where this output's JSON report goes: over its own earlier one, but over no other file unasked."""
    if stored := stored_report(output):
        return stored[0]
    paths = [path for path in _report_paths(output) if path not in taken]
    for path in paths:
        if not path.exists() or (force and not _is_report(path)):
            return path
    raise OutputError(f"{_report_paths(output)[0]}: already exists. Use --force to replace it, or move it.")


def _is_report(path: Path) -> bool:
    return b'"kind": "optimize"' in read_input(path, 200)
