"""Dose-rate coverage of the synthetic transmission fields in ../shared/flash, with three baselines.

python benchmarks/dose_rate.py [EFFORT ...]    the table; normal by default
python benchmarks/dose_rate.py scale           time and memory for large fields through 30 cm of water
python benchmarks/dose_rate.py picture         docs/dose_rate.png, from the sample
"""

import csv
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from common import ROOT, SAMPLES, SCANPATH, SHARED, print_machine, print_table, require_shared, usage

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

FIELDS = SHARED / "flash"
FINE_VOXEL_MM = 0.7
# The fields' dose is the same at every depth, so one slab judges them.
ONE_SLAB = DoseRateOptions(depth_range="0,0.7")


def model_at(field: str, current_na: float) -> BeamModel:
    options = EvaluateOptions(currents_na=(current_na,), spot_fwhm_mm=10, depth_table=FIELDS / "flat_depth_table.csv")
    (model,) = beam_models(read_plan(FIELDS / field).beams[0], options, load_machine(FIELDS / "machine.toml"))
    return model


def coverage_percent(model: BeamModel, order: Order) -> float:
    grid = RateGrid.of(model, ONE_SLAB, FINE_VOXEL_MM)
    return dose_rates(model, [model.beam.layers[0].reordered(order)], grid, ONE_SLAB).summary().coverage_percent or 0


def best_strips_percent(model: BeamModel) -> float:
    lines = spot_lines(model.beam.layers[0].xy_mm)
    return max(coverage_percent(model, strips.order(lines)) for strips in all_strips(lines.max() + 1))


def coverage_table(efforts: list[Effort]) -> None:
    require_shared()
    with (FIELDS / "trial.csv").open() as file:
        cases = list(csv.DictReader(file))
    rows, spots, seconds = [], 0, dict.fromkeys(efforts, 0.0)
    for case in cases:
        model, weaker = (model_at(case["field"], share * float(case["current_na"])) for share in (1, 0.9))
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
                float(case["trial_percent"]),
                *(coverage_percent(model, order) for order in orders),
                best_strips_percent(weaker),
                *(coverage_percent(weaker, order) for order in orders),
            ]
        )
    names = [f"{Path(case['field']).stem}, {case['current_na']} nA" for case in cases]
    headings = ["Case", "Given", "Shortest", "Best strips", "Trial", *efforts]
    headings += [f"{name}, -10%" for name in ("Best strips", *efforts)]
    named = zip([*names, "Mean"], [*rows, np.mean(rows, axis=0)], strict=True)
    print_table("Coverage in percent", headings, ([name, *(f"{each:.1f}" for each in row)] for name, row in named))
    print_table("CPU time", ["Effort", "ms a spot"], ([e, f"{1000 * s / spots:.1f}"] for e, s in seconds.items()))


def scale_table() -> None:
    rows = []
    with TemporaryDirectory() as folder:
        for side in (22, 32, 45):
            field = Path(folder, f"field{side}.csv")
            spots = [f"220,{5 * x},{5 * y},6e9" for y in range(side) for x in range(side)[:: -1 if y % 2 else 1]]
            field.write_text("\n".join(["energy_mev,x_mm,y_mm,np", *spots, ""]))
            flags = ["--current", 150, "--spot-fwhm", 10, "--machine", SAMPLES / "flash_machine.toml", "--jobs", 1]
            searched = usage([*SCANPATH, "optimize", field, "--objective", "dose-rate", *flags])
            judged = usage([*SCANPATH, "evaluate", field, field.with_suffix(".optimized.csv"), "--dose-rate", *flags])
            rows.append([side**2, *(f"{value:.0f}" for value in searched), f"{judged[0]:.1f}", f"{judged[1]:.0f}"])
    print_table("220 MeV, 30 cm of water", ["Spots", "optimize, s", "MB", "evaluate, s", "MB"], rows)


def picture() -> None:
    from scanpath_cli.report.pictures.dose_rate import dose_rate_row
    from scanpath_cli.report.renderers.png import png_bytes

    options = EvaluateOptions(currents_na=(70,), depth_range="0,100", voxel_mm=1)
    search = Options(objective="dose-rate", machine=SAMPLES / "flash_machine.toml")
    (beam,) = evaluate(read_plan(SAMPLES / "transmission.dcm"), options=options, search=search).beams
    drawing = dose_rate_row(beam.views.dose_rate, beam.orders, beam.model.machine)
    (ROOT / "docs/dose_rate.png").write_bytes(png_bytes(drawing))


if __name__ == "__main__":
    print_machine()
    if sys.argv[1:] == ["scale"]:
        scale_table()
    elif sys.argv[1:] == ["picture"]:
        picture()
    else:
        coverage_table([Effort(name) for name in sys.argv[1:]] or [Effort.NORMAL])
