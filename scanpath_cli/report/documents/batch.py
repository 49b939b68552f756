"""The JSON documents that only a batch writes: a plan's failure, and a row of the summary."""

from pathlib import Path
from typing import Literal, NotRequired, TypedDict

from scanpath_cli.errors import ScanpathError
from scanpath_cli.report.documents import Header, Status, header
from scanpath_cli.verdict import Rating


class ErrorDocument(Header):
    """A plan of a batch that could not be processed."""

    kind: Literal["error"]
    status: Status
    input_path: str
    error: str


class SummaryDocument(TypedDict):
    """One line of a batch's JSON summary. Fields that end in before or after are the verdict's findings. verdict is
    null where a stored report has none. changed is whether the order differs from the given one. The label and the
    UIDs are null without --identify. doubts has the kinds of the verdict's doubts, with spaces between them."""

    schema_version: Literal[1]
    kind: Literal["summary"]
    status: Status
    input_path: str
    error: str | None
    output_path: NotRequired[str | None]
    page_path: NotRequired[str | None]
    input_sha256: NotRequired[str | None]
    output_sha256: NotRequired[str | None]
    spots: NotRequired[int | None]
    left_alone_count: NotRequired[int | None]
    warning_count: NotRequired[int | None]
    length_before_mm: NotRequired[float | None]
    length_after_mm: NotRequired[float | None]
    reduction_percent: NotRequired[float | None]
    above_optimum_percent: NotRequired[float | None]
    travel_time_before_s: NotRequired[float | None]
    travel_time_after_s: NotRequired[float | None]
    transit_percent: NotRequired[float | None]
    gamma_mean: NotRequired[float | None]
    gamma_pass_percent: NotRequired[float | None]
    max_local_difference_percent: NotRequired[float | None]
    passed: NotRequired[bool | None]
    verdict: NotRequired[Rating | None]
    verdict_headline: NotRequired[str | None]
    changed: NotRequired[bool | None]
    machine: NotRequired[str | None]
    no_worse: NotRequired[bool | None]
    failed_gates: NotRequired[str | None]
    dose_rate_coverage_before_percent: NotRequired[float | None]
    dose_rate_coverage_after_percent: NotRequired[float | None]
    transit_error_before_percent: NotRequired[float | None]
    transit_error_after_percent: NotRequired[float | None]
    gamma_pass_before_percent: NotRequired[float | None]
    gamma_pass_after_percent: NotRequired[float | None]
    interplay_before_percent: NotRequired[float | None]
    interplay_after_percent: NotRequired[float | None]
    delivery_time_before_s: NotRequired[float | None]
    delivery_time_after_s: NotRequired[float | None]
    plan_label: NotRequired[str | None]
    given_uid: NotRequired[str | None]
    optimized_uid: NotRequired[str | None]
    doubts: NotRequired[str | None]
    advice: NotRequired[str | None]


def error_document(path: Path, message: str) -> ErrorDocument:
    return {**header(), "kind": "error", "status": Status.FAILED, "input_path": str(path), "error": message}


def failure_document(path: Path, error: Exception) -> ErrorDocument:
    """For any error on this plan. The message of an unexpected one is left out: it may quote the plan."""
    if isinstance(error, ScanpathError):
        return error_document(path, str(error))
    if isinstance(error, MemoryError):
        return error_document(path, f"{path}: out of memory. Free some, or lower --jobs.")
    return error_document(path, f"{path}: unexpected {type(error).__name__}. Report this as a fault in scanpath.")
