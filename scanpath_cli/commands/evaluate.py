"""scanpath evaluate"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scanpath_cli.commands import flags
from scanpath_cli.delivery.options import EvaluateOptions, GammaForm
from scanpath_cli.machine import load_machine
from scanpath_cli.options import Effort, Objective, Options, ReadOptions, require

_DEFAULT = EvaluateOptions()


def evaluate(
    plan: Annotated[Path, Argument(metavar="PLAN", help="A plan, or a folder of them; - for stdin.")],
    reordered: flags.ReorderedPath = None,
    machine: flags.MachineName = "cnao",
    intensity: Annotated[
        list[float] | None, Option(metavar="N", help="Particles a second; may be repeated.  [default: the machine's]")
    ] = None,
    repaint: Annotated[
        list[int] | None, Option(metavar="M", help="Paintings a layer; may be repeated.  [default: the plan's]")
    ] = None,
    zigzag: Annotated[bool, Option("--zigzag", help="Evaluate the zigzag order too.")] = False,
    min_pass_rate: Annotated[
        float | None, Option(metavar="PERCENT", help="Exit with 1 if the optimized gamma pass rate is lower.")
    ] = None,
    tolerance: Annotated[
        float | None, Option(metavar="PERCENT", help="Find the highest intensity within this 1 cm difference.")
    ] = None,
    report: flags.Reports = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw fluence, gamma and dose: .png, .svg or .pdf.")
    ] = None,
    layer: Annotated[
        int | None, Option(metavar="N", help="Layer whose fluence is drawn.  [default: the largest]")
    ] = None,
    save_dose: Annotated[Path | None, Option(metavar="FOLDER", help="Save each dose as an RT Dose file.")] = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    force: flags.Force = False,
    gamma: Annotated[GammaForm, Option(help="Voxel to voxel, or as clinics compute it.")] = _DEFAULT.gamma,
    gamma_dose: Annotated[float, Option(metavar="PERCENT", help="Dose criterion.")] = _DEFAULT.gamma_dose_percent,
    gamma_distance: Annotated[float, Option(metavar="MM", help="Distance criterion.")] = _DEFAULT.gamma_distance_mm,
    cutoff: Annotated[
        float | None, Option(metavar="PERCENT", help="Ignore lower doses.  [default: 10, or 20 if interpolated]")
    ] = None,
    voxel: Annotated[float, Option(metavar="MM", help="Voxel size.")] = _DEFAULT.voxel_mm,
    spot_fwhm: Annotated[float | None, Option(metavar="MM", help="Spot size in air.  [default: the plan's]")] = None,
    particle: Annotated[str | None, Option(metavar="NAME", help="proton, carbon, ...  [default: the plan's]")] = None,
    depth_table: Annotated[Path | None, Option(metavar="FILE", help="CSV of depth dose and scatter.")] = None,
    calibration: Annotated[Path | None, Option(metavar="FILE", help="CSV of particles a MU by energy.")] = None,
    particles_per_mu: Annotated[float | None, Option(metavar="N", help="One calibration for all energies.")] = None,
    particles_per_spot: Annotated[float | None, Option(metavar="N", help="Scale the mean spot to this.")] = None,
    dose: Annotated[float, Option(metavar="GY", help="Scale to this where particles are unknown.")] = _DEFAULT.dose_gy,
    seed: flags.Seed = 0,
    effort: flags.EffortFlag = Effort.NORMAL,
    objective: flags.ObjectiveFlag = Objective.LENGTH,
    jobs: flags.Jobs = None,
    columns: flags.Columns = None,
    encoding: flags.Encoding = None,
    decimal: flags.Decimal = None,
    group_rows: flags.GroupRows = False,
) -> None:
    """Show what the order does to dose and time.

    Compares the given and the optimized order with a delivery that has no transit, in water. For a folder,
    REORDERED is the folder that `optimize -o` filled.
    """
    from scanpath_cli.commands.evaluate_run import EvaluateRun
    from scanpath_cli.report import ReportFile

    flags.check_one_stdin(plan, reordered, depth_table, calibration)
    options = EvaluateOptions(
        intensities_per_s=tuple(intensity or ()), repaints=tuple(repaint or ()), zigzag=zigzag, particle=particle,
        spot_fwhm_mm=spot_fwhm, depth_table=depth_table, calibration=calibration, particles_per_mu=particles_per_mu,
        particles_per_spot=particles_per_spot, dose_gy=dose, voxel_mm=voxel, gamma=gamma, gamma_dose_percent=gamma_dose,
        gamma_distance_mm=gamma_distance, cutoff_percent=cutoff, tolerance_percent=tolerance,
        min_pass_percent=min_pass_rate, layer=layer,
    )  # fmt: skip
    search = Options(seed=seed, effort=effort, objective=objective, machine=load_machine(machine))
    reports = [ReportFile.by_suffix(path, force) for path in report or []]
    run = EvaluateRun(
        options, search, ReadOptions(columns, encoding, decimal, group_rows), reports, jobs, force, as_json, quiet
    )
    if plan.is_dir():
        require(not (plot or save_dose), "--plot and --save-dose take one plan at a time.")
        run.batch(plan, reordered)
    else:
        run.single(plan, reordered, plot, save_dose)
