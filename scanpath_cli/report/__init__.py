"""Turns results into JSON-ready documents, and those into terminal text, CSV, HTML and pictures."""

from pathlib import Path
from typing import NamedTuple

from scanpath_cli.errors import OptionError


class ReportFile(NamedTuple):
    path: Path
    kind: str  # "json", "csv", "html" or "trace"
    force: bool

    @classmethod
    def by_suffix(cls, path: Path, force: bool) -> "ReportFile":
        kinds = {".json": "json", ".jsonl": "json", ".csv": "csv", ".html": "html"}
        if path.suffix.lower() not in kinds:
            raise OptionError(f"{path}: a report's suffix picks its format. Use .json, .csv or .html.")
        return cls(path, kinds[path.suffix.lower()], force)


def picture_kind(path: Path) -> str:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise OptionError(f"{path}: a picture's suffix picks its format. Use .png, .svg or .pdf.")
    return path.suffix.lower()[1:]


def printable(text: str) -> str:
    """Text from a plan or a file name, with nothing left that could steer a terminal."""
    return "".join(character if character.isprintable() else "\ufffd" for character in text)
