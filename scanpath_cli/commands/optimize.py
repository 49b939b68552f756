"""scanpath optimize"""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scanpath_cli.commands import flags
from scanpath_cli.machine import load_machine
from scanpath_cli.options import (
    ClassicOptions,
    Effort,
    Method,
    Objective,
    Options,
    Pin,
    ReadOptions,
    Start,
    require,
)

_PAPER = ClassicOptions()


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
    seed: flags.Seed = 0,
    jobs: flags.Jobs = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Search on this Dask cluster.")] = None,
    effort: flags.EffortFlag = Effort.NORMAL,
    method: Annotated[Method, Option(help="classic is the paper's; the last two are baselines.")] = Method.ANNEAL,
    objective: flags.ObjectiveFlag = Objective.LENGTH,
    machine: flags.MachineName = "cnao",
    pin: Annotated[Pin, Option(help="Keep each layer's first spot, or both ends, in place.")] = Pin.NONE,
    certify: Annotated[bool, Option("--certify", help="Prove how close to the optimum the result is.")] = False,
    override_not_allowed: flags.Override = False,
    columns: flags.Columns = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    group_rows: flags.GroupRows = False,
    start: Annotated[Start, Option(help="classic: the starting path.")] = _PAPER.start,
    temperature: Annotated[float, Option(metavar="MM", help="classic: T0.")] = _PAPER.temperature_mm,
    cooling: Annotated[float, Option(metavar="A", help="classic: T = A^i T0.")] = _PAPER.cooling,
    moves_per_spot: Annotated[int, Option(metavar="N", help="classic: at each T.")] = _PAPER.moves_per_spot,
    segment_fraction: Annotated[
        float, Option(metavar="F", help="classic: segments of 1 to F x N spots.")
    ] = _PAPER.segment_fraction,
    segment_size: Annotated[int | None, Option(metavar="N", help="classic: a fixed segment size.")] = None,
    patience: Annotated[int, Option(metavar="N", help="classic: steps without gain.")] = _PAPER.patience,
    max_steps: Annotated[int, Option(metavar="N", help="classic: most cooling steps.")] = _PAPER.max_steps,
    trace: Annotated[Path | None, Option(metavar="FILE", help="classic: save the convergence as CSV.")] = None,
) -> None:
    """Reorder each layer's spots along a short path.

    plan.dcm gives plan.optimized.dcm and plan.optimized.report.json. Folders or several plans make a batch,
    which mirrors the tree under -o and skips what is already done.
    """
    from scanpath_cli.commands.optimize_run import OptimizeRun
    from scanpath_cli.report import ReportFile

    require(trace is None or method == Method.CLASSIC, "--trace needs --method classic.")
    reports = [ReportFile.by_suffix(path, force) for path in report or []]
    # The page says at its top how close to the optimum the path is.
    certify |= any(file.kind == "html" for file in reports)
    classic = ClassicOptions(
        start=start, temperature_mm=temperature, cooling=cooling, moves_per_spot=moves_per_spot,
        segment_fraction=segment_fraction, segment_size=segment_size, patience=patience, max_steps=max_steps,
        trace=trace is not None,
    )  # fmt: skip
    options = Options(
        seed=seed, effort=effort, method=method, objective=objective, machine=load_machine(machine), pin=pin,
        certify=certify, classic=classic,
    )  # fmt: skip
    read_options = ReadOptions(columns, encoding, decimal, group_rows, override_not_allowed)
    run = OptimizeRun(options, read_options, reports, jobs, scheduler, force, dry_run, as_json, quiet)
    target = None if output is None else Path(output)
    if len(plans) == 1 and not plans[0].is_dir():
        # Path would drop the slash that marks a folder yet to be made.
        run.single(plans[0], target, trace, layers, into_folder=bool(output and output.endswith(("/", os.sep))))
    else:
        require(trace is None, "--trace takes one plan at a time.")
        run.batch(plans, target)
