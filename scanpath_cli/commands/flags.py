"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scanpath_cli.commands.declared import Flags
from scanpath_cli.errors import OptionError
from scanpath_cli.files import STDIO
from scanpath_cli.options import Options, ReadOptions

PlanPath = Annotated[Path, Argument(metavar="PLAN", help="DICOM, CSV, PLD or RST plan; - for stdin.")]
ReorderedPath = Annotated[
    Path | None, Argument(metavar="[REORDERED]", help="Its reordered plan. Without it, PLAN is optimized here.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object a plan, one a line.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Print no summary, warning or progress.")]
Force = Annotated[bool, Option("--force", help="Replace existing outputs.")]
Layers = Annotated[bool, Option("--layers", help="List every layer.")]
Reports = Annotated[
    list[Path] | None,
    Option("--report", "--summary", metavar="FILE",
           help="Write the report here: .json, .csv or .html. For a batch, its summary. May be repeated."),
]  # fmt: skip

Jobs = Annotated[int | None, Option("--jobs", "-j", metavar="N", help="Processes.  [default: the usable cores]")]

Reading = Annotated[ReadOptions, Flags(without=("override_not_allowed",))]
ReadingWithOverride = Annotated[ReadOptions, Flags()]
# For commands that optimize a plan themselves when they are given no reordered one.
SearchOnTheSpot = Annotated[Options, Flags(only=("seed", "effort", "objective", "machine"))]


def check_one_stdin(*paths: Path | None) -> None:
    if paths.count(STDIO) > 1:
        raise OptionError("Only one plan can come from standard input. Name the other as a file.")
