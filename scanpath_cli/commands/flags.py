"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scanpath_cli.commands.declared import Flags
from scanpath_cli.errors import OptionError
from scanpath_cli.files import STDIO
from scanpath_cli.formats import FORMAT_TITLES
from scanpath_cli.options import Options, ReadOptions
from scanpath_cli.options.declare import Group
from scanpath_cli.report import ReportFile

PlanPath = Annotated[Path, Argument(metavar="PLAN", help=f"A {FORMAT_TITLES} plan; - for stdin.")]
ReorderedPath = Annotated[
    Path | None, Argument(metavar="[REORDERED]", help="Its reordered plan. Without it, PLAN is optimized here.")
]
Json = Annotated[
    bool, Option("--json", help="Print the report as JSON, one line for each plan.", rich_help_panel=Group.OUTPUT)
]
Quiet = Annotated[
    bool, Option("--quiet", "-q", help="Print no summary, warning or progress.", rich_help_panel=Group.OUTPUT)
]
Force = Annotated[bool, Option("--force", help="Replace existing outputs.", rich_help_panel=Group.OUTPUT)]
Identify = Annotated[
    bool,
    Option(
        "--identify",
        help="Name the plans' labels and UIDs in reports. They can identify a patient.",
        rich_help_panel=Group.OUTPUT,
    ),
]
Layers = Annotated[bool, Option("--layers", help="List every layer.", rich_help_panel=Group.OUTPUT)]
Reports = Annotated[
    list[Path] | None,
    Option(
        "--report",
        "--summary",
        metavar="FILE",
        help="Write the report here: .json, .csv, .html or .pdf. For a batch, its summary. May be repeated.",
        rich_help_panel=Group.EVERYDAY,
    ),
]
Jobs = Annotated[int | None, Option("--jobs", "-j", metavar="N", help="Number of cores to use.  [default: all]")]

Reading = Annotated[ReadOptions, Flags(without=("override_not_allowed",))]
ReadingWithOverride = Annotated[ReadOptions, Flags()]
# For commands that optimize a plan themselves when they are given no reordered one.
SearchOnTheSpot = Annotated[Options, Flags(only=("seed", "effort", "objective", "machine", "min_gain_percent"))]


def report_files(paths: list[Path] | None, force: bool) -> list[ReportFile]:
    return [ReportFile.by_suffix(path, force) for path in paths or []]


def check_one_stdin(*paths: Path | None) -> None:
    if paths.count(STDIO) > 1:
        raise OptionError("Only one plan can come from standard input. Name the other as a file.")
