"""scanpath optimize"""

import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from scanpath_cli.commands import console, flags
from scanpath_cli.commands.declared import Flags, is_typed
from scanpath_cli.commands.machines import MachineFor, machine_rule
from scanpath_cli.options import Method, Options, require
from scanpath_cli.options.declare import Group
from scanpath_cli.options.unused import no_effect

Output = Annotated[
    str | None,
    Option(
        "--output",
        "-o",
        metavar="OUT",
        help="File, folder, or - for stdout.  [default: beside PLAN]",
        rich_help_panel=Group.EVERYDAY,
    ),
]
DryRun = Annotated[bool, Option("--dry-run", help="Report, but write no plan.", rich_help_panel=Group.OUTPUT)]
RenewReports = Annotated[
    bool,
    Option("--renew-reports", help="Write a batch's finished reports again.", rich_help_panel=Group.OUTPUT),
]
Trace = Annotated[
    Path | None, Option(metavar="FILE", help="Save the convergence as CSV.", rich_help_panel=Group.CLASSIC)
]


def optimize(
    context: Context,
    plans: Annotated[list[Path], Argument(metavar="PLAN...", help="Plans, or folders of them; - for stdin.")],
    output: Output = None,
    report: flags.Reports = None,
    identify: flags.Identify = False,
    as_json: flags.Json = False,
    layers: flags.Layers = False,
    quiet: flags.Quiet = False,
    force: flags.Force = False,
    renew_reports: RenewReports = False,
    dry_run: DryRun = False,
    jobs: flags.Jobs = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Search on this Dask cluster.")] = None,
    trace: Trace = None,
    machine_for: MachineFor = None,
    *,
    options: Annotated[Options, Flags()],
    read_options: flags.ReadingWithOverride,
) -> None:
    """Reorder each layer's spots, and say whether that is better.

    plan.dcm gives plan.optimized.dcm and plan.optimized.report.json. Folders or several plans make a batch,
    which mirrors the tree under -o and skips what is already done.

    The options that it shares with `evaluate` say what the verdict weighs: dose, time, motion and dose rate.
    """
    from scanpath_cli.commands.optimize_run import OptimizeRun

    if trace:
        require(options.method == Method.CLASSIC, "--trace needs --method classic.")
        options = replace(options, classic=replace(options.classic, trace=True))
    machines = machine_rule(context, options.machine, machine_for)
    reports = flags.report_files(report, force)
    run = OptimizeRun(
        options, machines, read_options, reports, jobs, scheduler, force, dry_run, as_json, quiet, identify
    )
    target = None if output is None else Path(output)
    is_single = len(plans) == 1 and not plans[0].is_dir()
    unused = no_effect(["--output"], "with --dry-run") if output and dry_run and is_single else []
    if is_typed(context, "layers") and (as_json or not is_single):
        unused += no_effect(["--layers"], "with --json or in a batch, whose reports list every layer")
    if renew_reports and (is_single or force or dry_run):
        unused += no_effect(["--renew-reports"], "on a single plan, or with --force or --dry-run")
    if jobs and scheduler:
        unused += no_effect(["--jobs"], "with --scheduler")
    console.warn_of_flags(unused, quiet)
    if is_single:
        # Path drops the slash that marks a folder yet to be made.
        into_folder = output is not None and output.endswith(("/", os.sep))
        run.single(plans[0], target, trace, layers, into_folder)
    else:
        require(trace is None, "--trace takes one plan at a time.")
        run.batch(plans, target, renew_reports)
