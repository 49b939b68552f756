"""Dose-rate coverage of three synthetic transmission fields, with three baselines.

fast, normal, best    the table, with a column for each effort that is named
scale                 time and memory for large fields through 30 cm of water
picture               docs/dose_rate.png, from the sample
"""

import time
from itertools import product
from pathlib import Path

import numpy as np
from common import ROOT, SAMPLES, SCANPATH, argument_parser, print_machine, print_table, usage
from inputs import scratch_path
from synthetic import WRITERS, write_csv

from scanpath_cli import EvaluateOptions, Options, evaluate, read_plan
from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.dose_rate import RateGrid, dose_rates
from scanpath_cli.delivery.modelling import beam_models
from scanpath_cli.machine import load_machine
from scanpath_cli.objectives.dose_rate import order_for_dose_rate
from scanpath_cli.objectives.dose_rate.strips import all_strips, spot_lines
from scanpath_cli.options import Effort
from scanpath_cli.options.dose_rate import DoseRateOptions
from scanpath_cli.plan import Order
from scanpath_cli.search.layer import solve_points

FIELDS, CURRENTS_NA, SPOT_FWHM_MM = ("disc", "square", "lobed"), (40, 65, 100), 10
MACHINE = SAMPLES / "flash_machine.toml"
SCALE_SIDES = (22, 32, 45)  # in spots
FINE_VOXEL_MM = 0.7
# The fields' dose is the same at every depth, so one slab judges them.
ONE_SLAB = DoseRateOptions(depth_range="0,0.7")


def written(name: str, folder: Path) -> Path:
    WRITERS[name](folder / name)
    return folder / name


def write_case(folder: Path, field: str = "lobed", layers: int = 1) -> list[object]:
    """Write a field and what it needs, and give the arguments of `scanpath` that order it.

    Several layers share the field's dose, 1 MeV and 10 ms apart, and the current is raised in proportion.
    """
    plan, machine = written(f"{field}.csv", folder), folder / "machine.toml"
    header, *lines = plan.read_text().splitlines()
    spots = np.loadtxt(lines, delimiter=",") / (1, 1, 1, layers)
    write_csv(plan, header, np.vstack([spots - (layer, 0, 0, 0) for layer in range(layers)]))
    machine.write_text(f"{MACHINE.read_text()}layer_switch_s = 0.01\n")
    return [
        "optimize", plan, "--objective", "dose-rate", "--current", layers * CURRENTS_NA[1], "--machine", machine,
        "--depth-table", written("flat_depth_table.csv", folder), "--spot-fwhm", SPOT_FWHM_MM, "--force",
    ]  # fmt: skip


def model_at(field: str, current_na: float) -> BeamModel:
    plan, table = (written(name, scratch_path("")) for name in (f"{field}.csv", "flat_depth_table.csv"))
    options = EvaluateOptions(currents_na=(current_na,), spot_fwhm_mm=SPOT_FWHM_MM, depth_table=table)
    (model,) = beam_models(read_plan(plan).beams[0], options, load_machine(MACHINE))
    return model


def coverage_percent(model: BeamModel, order: Order) -> float:
    grid = RateGrid.of(model, ONE_SLAB, FINE_VOXEL_MM)
    return dose_rates(model, [model.beam.layers[0].reordered(order)], grid, ONE_SLAB).summary().coverage_percent or 0


def best_strips_percent(model: BeamModel) -> float:
    lines = spot_lines(model.beam.layers[0].xy_mm)
    return max(coverage_percent(model, strips.order(lines)) for strips in all_strips(lines.max() + 1))


def coverage_table(efforts: list[Effort]) -> None:
    cases = list(product(FIELDS, CURRENTS_NA))
    rows, spots, seconds = [], 0, dict.fromkeys(efforts, 0.0)
    for field, current_na in cases:
        model, weaker = (model_at(field, share * current_na) for share in (1, 0.9))
        xy_mm = model.beam.layers[0].xy_mm
        spots += len(xy_mm)
        orders = []
        for effort in efforts:
            start = time.process_time()
            orders += order_for_dose_rate(model, DoseRateOptions(), effort=effort).orders
            seconds[effort] += time.process_time() - start
        rows.append(
            [
                coverage_percent(model, np.arange(len(xy_mm), dtype=np.intc)),
                coverage_percent(model, solve_points(xy_mm, Options())),
                best_strips_percent(model),
                *(coverage_percent(model, order) for order in orders),
                best_strips_percent(weaker),
                *(coverage_percent(weaker, order) for order in orders),
            ]
        )
    names = [f"{field}, {current_na} nA" for field, current_na in cases]
    headings = ["Case", "Given", "Shortest", "Best strips", *efforts]
    headings += [f"{name}, -10%" for name in ("Best strips", *efforts)]
    named = zip([*names, "Mean"], [*rows, np.mean(rows, axis=0)], strict=True)
    print_table("Coverage in percent", headings, ([name, *(f"{each:.1f}" for each in row)] for name, row in named))
    print_table("CPU time", ["Effort", "ms a spot"], ([e, f"{1000 * s / spots:.1f}"] for e, s in seconds.items()))


def scale_table() -> None:
    rows = []
    for side in SCALE_SIDES:
        field = scratch_path(f"field{side}.csv")
        spots = [(220, 5 * x, 5 * y, 6e9) for y in range(side) for x in range(side)[:: -1 if y % 2 else 1]]
        write_csv(field, "energy_mev,x_mm,y_mm,np", np.array(spots))
        flags = ["--current", 150, "--spot-fwhm", SPOT_FWHM_MM, "--machine", MACHINE, "--jobs", 1]
        searched = usage([*SCANPATH, "optimize", field, "--objective", "dose-rate", *flags])
        judged = usage([*SCANPATH, "evaluate", field, field.with_suffix(".optimized.csv"), "--dose-rate", *flags])
        rows.append([side**2, *(f"{value:.0f}" for value in searched), f"{judged[0]:.1f}", f"{judged[1]:.0f}"])
    print_table("220 MeV, 30 cm of water", ["Spots", "optimize, s", "MB", "evaluate, s", "MB"], rows)


def picture() -> None:
    from scanpath_cli.report.pictures.dose_rate import dose_rate_row
    from scanpath_cli.report.renderers.png import png_bytes

    options = EvaluateOptions(currents_na=(70,), depth_range="0,100", voxel_mm=1)
    search = Options(objective="dose-rate", machine=MACHINE)
    (beam,) = evaluate(read_plan(SAMPLES / "transmission.dcm"), options=options, search=search).beams
    drawing = dose_rate_row(beam.views.dose_rate, beam.orders, beam.model.machine)
    (ROOT / "docs/dose_rate.png").write_bytes(png_bytes(drawing))


if __name__ == "__main__":
    parser = argument_parser(__doc__, [*Effort, "scale", "picture"])
    parser.set_defaults(parts=[Effort.NORMAL])
    parts = parser.parse_args().parts
    print_machine()
    if efforts := [effort for effort in Effort if effort in parts]:
        coverage_table(efforts)
    if "scale" in parts:
        scale_table()
    if "picture" in parts:
        picture()
