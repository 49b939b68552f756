"""scanpath convert"""

from pathlib import Path
from typing import Annotated

from typer import Argument

from scanpath_cli.commands import console, flags
from scanpath_cli.errors import PlanError
from scanpath_cli.options import require


def convert(
    plan: flags.PlanPath,
    output: Annotated[Path, Argument(metavar="OUT", help="The CSV file to write; - for stdout.")],
    force: flags.Force = False,
    quiet: flags.Quiet = False,
    *,
    read_options: flags.Reading,
) -> None:
    """Write a plan's spots as CSV, in their present order."""
    from scanpath_cli.files import check_destinations, write_file
    from scanpath_cli.formats import read_plan
    from scanpath_cli.formats.csv.export import spot_csv

    require(
        output.suffix.lower() not in (".dcm", ".pld", ".rst"), f"{output}: convert writes CSV only. Name a .csv file."
    )
    read = read_plan(plan, read_options)
    if not read.layers:
        raise PlanError(f"{read.name}: it has no scanned spots to write. `scanpath info` shows its beams.")
    check_destinations([output], [plan], force)
    with console.quiet_on_closed_pipe():
        write_file(output, spot_csv(read), read.access, force)
    if not quiet:
        protected = any(layer.keep_reason for layer in read.layers)
        caution = ["Some layers must keep their order, which a CSV cannot record."] * protected
        console.warn(read.name, [*read.warnings, *caution])
