"""Words the failure of one plan of a batch."""

from pathlib import Path

from scanpath_cli.errors import ScanpathError


def explain(path: Path, error: Exception) -> str:
    """The message for any error on this plan. That of an unexpected one is left out: it may quote the plan."""
    if isinstance(error, ScanpathError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"{path}: out of memory. Free some, or lower --jobs."
    return f"{path}: unexpected {type(error).__name__}. Report this as a fault in scanpath."
