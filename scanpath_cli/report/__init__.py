"""Turns results into JSON-ready documents, and those into terminal text, CSV, HTML and pictures."""

from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from scanpath_cli.errors import OptionError


class ReportKind(StrEnum):
    JSON = "json"
    CSV = "csv"
    HTML = "html"
    PDF = "pdf"
    TRACE = "trace"  # the convergence of --method classic, as CSV


_KIND_OF_SUFFIX = {
    ".json": ReportKind.JSON,
    ".jsonl": ReportKind.JSON,
    ".csv": ReportKind.CSV,
    ".html": ReportKind.HTML,
    ".pdf": ReportKind.PDF,
}


class ReportFile(NamedTuple):
    path: Path
    kind: ReportKind
    force: bool  # whether it may replace a file

    @classmethod
    def by_suffix(cls, path: Path, force: bool) -> "ReportFile":
        if path.suffix.lower() not in _KIND_OF_SUFFIX:
            raise OptionError(f"{path}: a report's suffix picks its format. Use .json, .csv, .html or .pdf.")
        return cls(path, _KIND_OF_SUFFIX[path.suffix.lower()], force)


def picture_kind(path: Path) -> str:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise OptionError(f"{path}: a picture's suffix picks its format. Use .png, .svg or .pdf.")
    return path.suffix.lower()[1:]


def printable(text: str) -> str:
    """Text from a plan or a file name, with nothing left that could steer a terminal."""
    return "".join(character if character.isprintable() else "\ufffd" for character in text)
