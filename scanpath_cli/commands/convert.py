"""scanpath convert"""

from pathlib import Path
from typing import Annotated

from typer import Argument

from scanpath_cli.commands import console, flags
from scanpath_cli.errors import PlanError
from scanpath_cli.formats import FORMAT_BY_NAME, FORMATS
from scanpath_cli.options import require


def convert(
    plan: flags.PlanPath,
    output: Annotated[Path, Argument(metavar="OUT", help="The CSV file to write; - for stdout.")],
    force: flags.Force = False,
    quiet: flags.Quiet = False,
    *,
    read_options: flags.Reading,
) -> None:
    """Write a plan's spots as CSV.

    They keep the given order, and come with what the plan states of their beams.
    """
    from scanpath_cli.files import check_destinations, write_file
    from scanpath_cli.formats import read_plan
    from scanpath_cli.formats.csv.export import export_warnings, spot_csv

    other_suffixes = {suffix for entry in FORMATS for suffix in entry.suffixes} - set(FORMAT_BY_NAME["csv"].suffixes)
    require(output.suffix.lower() not in other_suffixes, f"{output}: convert writes CSV only. Name a .csv file.")
    source = read_plan(plan, read_options)
    if not source.layers:
        raise PlanError(f"{source.name}: it has no scanned spots to write. `scanpath info` shows its beams.")
    check_destinations([output], [plan], force)
    with console.quiet_on_closed_pipe():
        write_file(output, spot_csv(source), source.access, force)
    if not quiet:
        console.warn(source.name, [*source.warnings, *export_warnings(source)])
