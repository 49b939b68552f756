"""scanpath optimize"""

import os
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scanpath_cli.commands import flags
from scanpath_cli.commands.declared import Flags
from scanpath_cli.options import (
    Method,
    Options,
    require,
)


def optimize(
    plans: Annotated[list[Path], Argument(metavar="PLAN...", help="Plans, or folders of them; - for stdin.")],
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="OUT", help="File, folder, or - for stdout.  [default: beside PLAN]"),
    ] = None,
    report: flags.Reports = None,
    as_json: flags.Json = False,
    layers: flags.Layers = False,
    quiet: flags.Quiet = False,
    force: flags.Force = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Report, but write no plan.")] = False,
    jobs: flags.Jobs = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Search on this Dask cluster.")] = None,
    trace: Annotated[Path | None, Option(metavar="FILE", help="classic: save the convergence as CSV.")] = None,
    *,
    options: Annotated[Options, Flags()],
    read_options: flags.ReadingWithOverride,
) -> None:
    """Reorder each layer's spots along a short path.

    plan.dcm gives plan.optimized.dcm and plan.optimized.report.json. Folders or several plans make a batch,
    which mirrors the tree under -o and skips what is already done.
    """
    from scanpath_cli.commands.optimize_run import OptimizeRun
    from scanpath_cli.report import ReportFile

    require(trace is None or options.method == Method.CLASSIC, "--trace needs --method classic.")
    reports = [ReportFile.by_suffix(path, force) for path in report or []]
    # The page says at its top how close to the optimum the path is.
    certify = options.certify or any(file.kind == "html" for file in reports)
    options = replace(options, certify=certify, classic=replace(options.classic, trace=trace is not None))
    run = OptimizeRun(options, read_options, reports, jobs, scheduler, force, dry_run, as_json, quiet)
    target = None if output is None else Path(output)
    if len(plans) == 1 and not plans[0].is_dir():
        # Path would drop the slash that marks a folder yet to be made.
        run.single(plans[0], target, trace, layers, into_folder=bool(output and output.endswith(("/", os.sep))))
    else:
        require(trace is None, "--trace takes one plan at a time.")
        run.batch(plans, target)
