"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scanpath_cli.errors import OptionError
from scanpath_cli.files import STDIO
from scanpath_cli.options import Effort, Objective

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

Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same order.")]
Jobs = Annotated[int | None, Option("--jobs", "-j", metavar="N", help="Processes.  [default: the usable cores]")]
EffortFlag = Annotated[Effort, Option(help="How much work the search does.")]
ObjectiveFlag = Annotated[Objective, Option(help="What to make least; time uses --machine.")]
MachineName = Annotated[str, Option(metavar="NAME|FILE", help="cnao, cyclotron, hitachi or a TOML file.")]

Columns = Annotated[
    str | None, Option(metavar="NAMES", help="CSV columns in order, such as energy_mev,x_cm,y_cm,mu; - skips one.")
]
Encoding = Annotated[str | None, Option(metavar="NAME", help="Encoding of a text plan, such as shift_jis.")]
Decimal = Annotated[str | None, Option(metavar=".|,", help="Decimal mark of a CSV, where it is in doubt.")]
GroupRows = Annotated[bool, Option("--group-rows", help="Gather CSV rows by beam and energy.")]
Override = Annotated[
    bool, Option("--override-not-allowed", help="Allow reordering where ScanSpotReorderingAllowed forbids it.")
]


def check_one_stdin(*paths: Path | None) -> None:
    if paths.count(STDIO) > 1:
        raise OptionError("Only one plan can come from standard input. Name the other as a file.")
