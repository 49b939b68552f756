"""Reads plan files, telling the format from the content.

A format is one module that meets `Format` and is named in `_FORMATS`.
"""

import os
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol, cast

from scanpath_cli.errors import NotAPlanError, PlanError
from scanpath_cli.files import PRIVATE, STDIO, Access, read_input
from scanpath_cli.options import ReadOptions

if TYPE_CHECKING:
    from scanpath_cli.plan import Beam, Difference, Identity, Plan, Source

HEAD_BYTES = 2**16
# Tried in this order. CSV has no mark of its own, so it comes last.
_FORMATS = ("dicom", "pld", "rst", "csv")


class Parsed(NamedTuple):
    beams: "list[Beam]"
    source: "Source"
    warnings: list[str]
    identity: "Identity | None" = None


class Format(Protocol):
    def recognizes(self, head: bytes) -> bool:
        """Whether a file that starts so is of this format."""

    def screen(self, head: bytes, options: ReadOptions) -> bool:
        """From the start alone: raise NotAPlanError for no plan; return whether scanpath wrote it."""

    def read(self, data: bytes, options: ReadOptions) -> Parsed:
        """Raise PlanError with the place, cause and remedy; the caller adds the file's name."""

    def differences(self, original: "Plan", reordered: "Plan") -> "Iterator[Difference]":
        """What differs in the two files besides their layers' spots."""


def format_named(name: str) -> Format:
    return cast(Format, import_module(f"{__name__}.{name}"))


def detect_format(head: bytes) -> str:
    if not head:
        raise NotAPlanError("the file is empty. Export the plan again.")
    for name in _FORMATS:
        if format_named(name).recognizes(head):
            return name
    raise NotAPlanError("not a DICOM, CSV, PLD or RST file. Export the plan as a DICOM RT Ion Plan.")


def parse_plan(data: bytes, name: str, options: ReadOptions, access: Access = PRIVATE) -> "Plan":
    from scanpath_cli.formats.checks import check_spots
    from scanpath_cli.plan import Plan

    try:
        format_name = detect_format(data[:HEAD_BYTES])
        beams, source, warnings, identity = format_named(format_name).read(data, options)
        plan = Plan(name, format_name, tuple(beams), data, source, options, tuple(warnings), access, identity)
        check_spots(plan)
    except PlanError as error:
        raise type(error)(f"{name}: {error}") from None
    return plan


def read_plan(path: str | os.PathLike[str], options: ReadOptions = ReadOptions()) -> "Plan":
    """Read a plan in any supported format. `-` is standard input."""
    path = Path(path)
    name = "standard input" if path == STDIO else str(path)
    try:
        data = read_input(path)
    except PlanError as error:
        raise PlanError(f"{name}: {error}") from None
    return parse_plan(data, name, options, Access.of(path))
