"""The dose on the HTML page of an optimized plan, and whether a stored page still shows the right one."""

import re
from collections.abc import Iterator
from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING

from scanpath_cli.errors import OptionError, PlanError
from scanpath_cli.files import read_input
from scanpath_cli.options import Options
from scanpath_cli.report.documents import sha256
from scanpath_cli.report.render import DoseEstimate

if TYPE_CHECKING:
    from scanpath_cli.optimization import Result
    from scanpath_cli.plan import Plan

_STAMP = re.compile(rb'<meta name="dose-settings" content="(\w*)">')


def estimate_dose(result: "Result", written: "Plan") -> DoseEstimate:
    """What `evaluate` finds with the same options. A plan that it cannot take still gets its page."""
    from scanpath_cli.evaluation import evaluate
    from scanpath_cli.report.documents.evaluate import evaluate_document

    plan, options = result.plan, result.options
    stamp = settings_stamp(options)
    if not options.machine.beam_on_between_spots:
        return DoseEstimate(stamp=stamp)
    try:
        evaluation = evaluate(plan, written, options.physics, search=options)
    except (OptionError, PlanError) as error:
        # The plan's folder may be named after the patient.
        return DoseEstimate(problem=str(error).removeprefix(f"{plan.name}: "), stamp=stamp)
    return DoseEstimate(evaluate_document(evaluation), stamp=stamp)


def settings_stamp(options: Options) -> str:
    """Stands for the machine, the physics and their tables. Empty for the defaults, like a page that has no stamp."""
    defaults = Options()
    if options.machine == defaults.machine and options.physics == defaults.physics:
        return ""
    tables = list(_table_versions(astuple(options.physics)))
    return sha256(repr((options.machine, options.physics, tables)).encode())


def _table_versions(value: object) -> Iterator[tuple[int, int]]:
    """The size and time of every file that an option names, itself or as a folder."""
    if isinstance(value, tuple):
        for each in value:
            yield from _table_versions(each)
    elif isinstance(value, Path):
        for path in sorted(value.iterdir()) if value.is_dir() else [value]:
            if path.is_file():
                status = path.stat()
                yield status.st_size, status.st_mtime_ns


def shows_output(page: Path, output_sha256: str, stamp: str | None = None) -> bool:
    """Whether the page is there and describes this output; if a `stamp` is given, also with those settings."""
    try:
        content = read_input(page) if page.is_file() else b""
    except PlanError:
        return False
    if output_sha256.encode() not in content:
        return False
    found = _STAMP.search(content)
    return stamp in (None, found[1].decode() if found else "")
