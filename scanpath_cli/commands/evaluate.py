"""scanpath evaluate"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scanpath_cli.commands import flags
from scanpath_cli.commands.declared import Flags
from scanpath_cli.options import EvaluateOptions, require


def evaluate(
    plan: Annotated[Path, Argument(metavar="PLAN", help="A plan, or a folder of them; - for stdin.")],
    reordered: flags.ReorderedPath = None,
    report: flags.Reports = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw fluence, gamma and dose: .png, .svg or .pdf.")
    ] = None,
    save_dose: Annotated[Path | None, Option(metavar="FOLDER", help="Save each dose as an RT Dose file.")] = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    force: flags.Force = False,
    jobs: flags.Jobs = None,
    *,
    options: Annotated[EvaluateOptions, Flags()],
    search: flags.SearchOnTheSpot,
    read_options: flags.Reading,
) -> None:
    """Show what the order does to dose and time.

    Compares the given and the optimized order with a delivery that has no transit, in water. For a folder,
    REORDERED is the folder that `optimize -o` filled.
    """
    from scanpath_cli.commands.evaluate_run import EvaluateRun
    from scanpath_cli.report import ReportFile

    flags.check_one_stdin(plan, reordered, options.depth_table, options.calibration)
    reports = [ReportFile.by_suffix(path, force) for path in report or []]
    run = EvaluateRun(options, search, read_options, reports, jobs, force, as_json, quiet)
    if plan.is_dir():
        require(not (plot or save_dose), "--plot and --save-dose take one plan at a time.")
        run.batch(plan, reordered)
    else:
        run.single(plan, reordered, plot, save_dose)
