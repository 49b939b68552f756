"""Results become documents, documents become blocks and pictures, and a renderer gives those their format."""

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


class PictureKind(StrEnum):
    PNG = "png"
    SVG = "svg"
    PDF = "pdf"


def picture_kind(path: Path) -> PictureKind:
    if path.suffix.lower()[1:] not in list(PictureKind):
        raise OptionError(f"{path}: a picture's suffix picks its format. Use .png, .svg or .pdf.")
    return PictureKind(path.suffix.lower()[1:])


def printable(text: str) -> str:
    """Text from a plan or a file name, with nothing left that could steer a terminal."""
    return "".join(character if character.isprintable() else "\ufffd" for character in text)
