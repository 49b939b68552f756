"""The dose on the page and the record of an optimized plan, and whether a stored page still shows the right one."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from scanpath_cli.errors import OptionError, PlanError
from scanpath_cli.files import read_input
from scanpath_cli.report.documents.verdict import OrderVerdictEntry
from scanpath_cli.report.render import DoseEstimate

if TYPE_CHECKING:
    from scanpath_cli.optimization import Result
    from scanpath_cli.plan import Plan

_STAMP = re.compile(rb'<meta name="dose-settings" content="(\w*)">')
_VERDICT = re.compile(rb'<script id="verdict-data" type="application/json">([^<]*)</script>')


class StoredPage(NamedTuple):
    stamp: str
    verdict: OrderVerdictEntry | None  # None where the page has none


def estimate_dose(result: "Result", written: "Plan") -> DoseEstimate:
    """What `evaluate` finds with the same options. A plan that it cannot take still gets its page."""
    from scanpath_cli.evaluation import evaluate

    plan, options = result.plan, result.options
    if not (options.machine.beam_on_between_spots or options.physics.has_motion):
        return DoseEstimate()
    try:
        evaluation = evaluate(plan, written, options.physics, search=options)
    except (OptionError, PlanError) as error:
        # The plan's folder may be named after the patient.
        return DoseEstimate(problem=str(error).removeprefix(f"{plan.name}: "))
    return DoseEstimate(replace(evaluation, machine_choice=result.machine_choice or evaluation.machine_choice))


def stored_page(page: Path, output_sha256: str) -> StoredPage | None:
    """None unless the page is there and describes this output."""
    try:
        content = read_input(page) if page.is_file() else b""
    except PlanError:
        return None
    if output_sha256.encode() not in content:
        return None
    stamp, verdict = _STAMP.search(content), _VERDICT.search(content)
    try:
        return StoredPage(stamp[1].decode() if stamp else "", json.loads(verdict[1]) if verdict else None)
    except ValueError:  # damaged, and so to be made again
        return None
