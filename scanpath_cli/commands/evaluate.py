"""scanpath evaluate"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from scanpath_cli.commands import console, flags
from scanpath_cli.commands.declared import Flags
from scanpath_cli.commands.machines import MachineFor, machine_rule
from scanpath_cli.options import EvaluateOptions, require
from scanpath_cli.options.declare import Group
from scanpath_cli.options.unused import no_effect
from scanpath_cli.report import ReportKind

Plot = Annotated[
    Path | None,
    Option(metavar="FILE", help="Draw where each order does worst: .png, .svg or .pdf.",
           rich_help_panel=Group.OUTPUT),
]  # fmt: skip
DoseFolder = Annotated[
    Path | None, Option(metavar="FOLDER", help="Save each dose as an RT Dose file.", rich_help_panel=Group.OUTPUT)
]


def evaluate(
    context: Context,
    plan: Annotated[Path, Argument(metavar="PLAN", help="A plan, or a folder of them; - for stdin.")],
    reordered: flags.ReorderedPath = None,
    report: flags.Reports = None,
    plot: Plot = None,
    save_dose: DoseFolder = None,
    identify: flags.Identify = False,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    force: flags.Force = False,
    jobs: flags.Jobs = None,
    machine_for: MachineFor = None,
    *,
    options: Annotated[EvaluateOptions, Flags()],
    search: flags.SearchOnTheSpot,
    read_options: flags.Reading,
) -> None:
    """Say whether the new order is better, in dose and time.

    Compares the given and the optimized order with a delivery that has no transit, in water. For a folder,
    REORDERED is the folder that `optimize -o` filled.
    """
    from scanpath_cli.commands.evaluate_run import EvaluateRun

    flags.check_one_stdin(plan, reordered, *options.files)
    reports = flags.report_files(report, force)
    machines = machine_rule(context, search.machine, machine_for)
    run = EvaluateRun(options, search, machines, read_options, reports, jobs, force, as_json, quiet, identify)
    if options.layer and not (plot or any(report.kind in (ReportKind.HTML, ReportKind.PDF) for report in reports)):
        console.warn_of_flags(no_effect(["--layer"], "without a picture (--plot, or a page or PDF report)"), quiet)
    if plan.is_dir():
        require(not (plot or save_dose), "--plot and --save-dose take one plan at a time.")
        run.batch(plan, reordered)
    else:
        run.single(plan, reordered, plot, save_dose)
