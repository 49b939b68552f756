"""Reads plan files, telling the format from the content.

A format is one module that meets `Reader`, and one line in `FORMATS`. Importing this package loads no NumPy.

To add one, follow `rst.py`. If spots are rows of text, `parse_spots` reads them, `RowSource` is the writer and
`row_differences` the check. Give a layer a `keep_reason` unless all that the file says of it is known to be at rest.
To test it, add a builder to tests/text_plans.py, and name that in tests/formats/test_every_format.py and among the fuzz
seeds of tests/formats/test_limits.py.
"""

import os
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol, cast

from scanpath_cli.errors import NotAPlanError, PlanError
from scanpath_cli.files import PRIVATE, STDIO, Access, read_input
from scanpath_cli.formats.foreign import identify
from scanpath_cli.frozen import frozen
from scanpath_cli.options import ReadOptions
from scanpath_cli.options.declare import stated_fields
from scanpath_cli.options.unused import no_effect

if TYPE_CHECKING:
    from scanpath_cli.plan import Beam, Difference, Identity, Plan, Source

HEAD_BYTES = 2**16


@frozen()
class Format:
    """What the rest of the program knows of a format without loading its module."""

    name: str  # of its module, and in reports
    title: str  # in help and messages
    suffixes: tuple[str, ...]  # its usual ones, in lower case
    marks: tuple[bytes, ...] = ()  # in lower case; the module is not even loaded for a file that has none of them
    owns_suffix: bool = False  # a file so named that is not recognized is a damaged plan, not another kind of file
    binary: bool = False
    has_label: bool = False
    reads_with: tuple[str, ...] = ("encoding",)  # the fields of `ReadOptions` that it has a use for


# Tried in this order. CSV has no mark of its own, so it comes last.
FORMATS = (
    Format(
        "dicom", "DICOM", (".dcm",), owns_suffix=True, binary=True, has_label=True, reads_with=("override_not_allowed",)
    ),
    Format("xml", "PTTxPlan XML", (".xml",), marks=(b"pttxplan",)),
    Format("gate", "GATE", (".txt",), marks=(b"treatment-plan-description",)),
    Format("pld", "PLD", (".pld",), marks=(b"beam",), owns_suffix=True, reads_with=("encoding", "decimal")),
    Format("rst", "RST", (".rst",), marks=(b"rstfile", b"submachine#")),  # reStructuredText has that suffix too
    Format(
        "csv",
        "CSV",
        (".csv", ".tsv", ".txt", ".dat", ".tramp"),
        reads_with=("columns", "encoding", "decimal", "group_rows"),
    ),
)
FORMAT_BY_NAME = {entry.name: entry for entry in FORMATS}
FORMAT_TITLES = f"{', '.join(entry.title for entry in FORMATS[:-1])} or {FORMATS[-1].title}"
PLAN_SUFFIXES = frozenset(suffix for entry in FORMATS if entry.owns_suffix for suffix in entry.suffixes)


class Parsed(NamedTuple):
    beams: "list[Beam]"
    source: "Source"
    warnings: list[str]
    identity: "Identity | None" = None


class Reader(Protocol):
    """The functions of a format's module."""

    def recognizes(self, head: bytes) -> bool:
        """Whether a file that starts with `head` is of this format."""

    def screen(self, head: bytes, options: ReadOptions) -> bool:
        """Whether scanpath wrote the file, judged from its start. Raises NotAPlanError if it holds no plan."""

    def read(self, data: bytes, options: ReadOptions) -> Parsed:
        """Raises PlanError with the place, cause and remedy; the caller adds the file's name."""

    def differences(self, original: "Plan", reordered: "Plan") -> "Iterator[Difference]":
        """What differs in the two files besides their layers' spots."""


def format_named(name: str) -> Reader:
    return cast(Reader, import_module(f"{__name__}.{name}"))


def detect_format(head: bytes) -> str:
    """The name of the format of a file that starts with `head`. Raises NotAPlanError for any other file."""
    if not head:
        raise NotAPlanError("the file is empty. Export the plan again.")
    # With no zero bytes, ASCII words read the same in every encoding.
    letters = head.replace(b"\0", b"").lower()
    for entry in FORMATS:
        if entry.marks and not any(mark in letters for mark in entry.marks):
            continue
        if format_named(entry.name).recognizes(head):
            return entry.name
    foreign = identify(head)
    if foreign:
        raise NotAPlanError(f"this is {foreign.kind}, which is not read as a plan. {foreign.advice}")
    raise NotAPlanError(f"not a {FORMAT_TITLES} file. Export the plan as a DICOM RT Ion Plan.")


def parse_plan(data: bytes, name: str, options: ReadOptions, access: Access = PRIVATE) -> "Plan":
    """The plan in `data`. Errors start with `name`."""
    from scanpath_cli.formats.checks import check_spots
    from scanpath_cli.plan import Plan

    try:
        format_name = detect_format(data[:HEAD_BYTES])
        beams, source, warnings, identity = format_named(format_name).read(data, options)
        entry = FORMAT_BY_NAME[format_name]
        unused = [flag.name for field, flag, _ in stated_fields(options) if field.name not in entry.reads_with]
        warnings = [*warnings, *no_effect(unused, f"on a {entry.title} plan")]
        plan = Plan(name, format_name, tuple(beams), data, source, options, tuple(warnings), access, identity)
        check_spots(plan)
    except PlanError as error:
        raise type(error)(f"{name}: {error}") from None
    return plan


def read_plan(path: str | os.PathLike[str], options: ReadOptions = ReadOptions()) -> "Plan":
    """Read a plan in any supported format, which is told from the file's content.

    Parameters:
        path: The file; `-` is standard input.
        options: What the file cannot say for itself, such as the columns of a list with no header.

    Raises:
        NotAPlanError: The file is of another kind, such as a CT slice or a workbook.
        PlanError: The file cannot be opened, is damaged or is past a limit.
        OptionError: `options` names a column or an encoding that is not known.

    Example:
        plan = read_plan("spots.txt", ReadOptions(columns="energy_mev,x_cm,y_cm,mu"))
    """
    path = Path(path)
    name = "standard input" if path == STDIO else str(path)
    try:
        data = read_input(path)
    except PlanError as error:
        raise PlanError(f"{name}: {error}") from None
    return parse_plan(data, name, options, Access.of(path))
