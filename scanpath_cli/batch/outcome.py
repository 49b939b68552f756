"""What became of one plan of a batch."""

from collections.abc import Callable
from pathlib import Path

from scanpath_cli.errors import ScanpathError
from scanpath_cli.report.documents import Document, new_document


def failure(path: Path, message: str) -> Document:
    return new_document("error") | {"status": "failed", "input_path": str(path), "error": message}


def attempt(path: Path, status: str, work: Callable[[], Document]) -> Document:
    """The plan's report with its status, or else its failure: one bad plan never stops the rest."""
    try:
        return work() | {"status": status, "input_path": str(path)}
    except ScanpathError as error:
        return failure(path, str(error))
    except MemoryError:
        return failure(path, f"{path}: out of memory. Free some, or lower --jobs.")
    except Exception as error:
        return failure(path, f"{path}: unexpected {type(error).__name__}. Report this as a fault in scanpath.")
