"""What became of one plan of a batch."""

from collections.abc import Callable
from pathlib import Path

from scanpath_cli.errors import ScanpathError
from scanpath_cli.report.documents import Document
from scanpath_cli.report.documents.batch import error_document


def failure(path: Path, message: str) -> Document:
    return dict(error_document(path, message))


def attempt(path: Path, status: str, work: Callable[[], Document]) -> Document:
    """The plan's report with its status, or else its failure: one bad plan never stops the rest."""
    try:
        return work() | {"status": status, "input_path": str(path)}
    except Exception as error:
        return failure(path, explain(path, error))


def explain(path: Path, error: Exception) -> str:
    """The message for any error on this plan. That of an unexpected one is left out: it may quote the plan."""
    if isinstance(error, ScanpathError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"{path}: out of memory. Free some, or lower --jobs."
    return f"{path}: unexpected {type(error).__name__}. Report this as a fault in scanpath."
