"""What --objective interplay gains against breathing that it has not seen, and whether that survives a wrong motion.

python benchmarks/interplay.py [fast] [normal] [best] [--plans FOLDER] [--against PYTHON]

PYTHON is an interpreter that has commit c182071 installed. Its --objective dose is then timed on the same beams.
"""

import math
import subprocess
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from common import argument_parser, print_machine, print_table
from inputs import find_input

from scanpath_cli import EvaluateOptions, Layer, Options, Plan, load_machine, optimize, read_plan
from scanpath_cli.delivery.interplay import interplay, interplay_rms_percent
from scanpath_cli.delivery.modelling import beam_models
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.delivery.timeline import times
from scanpath_cli.objectives.interplay.rows import in_rows
from scanpath_cli.objectives.interplay.windows import spacing_mm

MOTION_MM = 10
# The plan, the machine, the intensity a second, and the motion's directions in degrees from x.
CASES = (
    ("synthetic_lung.csv", "hitachi", 1e10, [90]),
    ("synthetic_lung.csv", "hitachi", 2e9, [90]),
    ("synthetic_carbon.csv", "cnao", 2e7, [90]),
    ("eclipse_full_grid.dcm", "cyclotron", 1e10, [0]),
    ("eclipse_head_phantom.dcm", "hitachi", 1e10, [90]),
    ("eclipse_sparse_cube.dcm", "hitachi", 1e10, [0, 45, 90]),
    ("raystation_sparse_sobp.dcm", "hitachi", 1e10, [0, 45, 90]),
    ("raystation_sparse_sobp.dcm", "cnao", 1e10, [45]),
)
# The trace file, the motion as a multiple of what the order was made for, and degrees by which its direction is off.
WRONG_MOTIONS = {
    "Regular volunteer": ("marker_regular.csv", 1, 0),
    "Irregular volunteer": ("marker_irregular.csv", 1, 0),
    "Half the motion": ("irregular.csv", 0.5, 0),
    "Twice the motion": ("irregular.csv", 2, 0),
    "20 degrees off": ("irregular.csv", 1, 20),
}
TIME_DOSE_OBJECTIVE = """
import dataclasses, sys, time
from scanpath_cli import EvaluateOptions, Options, optimize, read_plan
plan = read_plan(sys.argv[1])
plan = dataclasses.replace(plan, beams=plan.beams[:1])
physics = EvaluateOptions(dose_gy=2, voxel_mm=3, intensities_per_s=float(sys.argv[2]))
start = time.process_time()
optimize(plan, Options(objective="dose", effort=sys.argv[3], physics=physics))
print(time.process_time() - start)
"""


@dataclass
class Case:
    path: Path
    plan: Plan  # with its first beam alone
    machine: str
    intensity_per_s: float
    direction_deg: float

    @property
    def name(self) -> str:
        return f"{self.path.stem}, {self.machine}, {self.intensity_per_s:g} /s, {self.direction_deg:g}°"

    def direction(self, off_deg: float = 0) -> np.ndarray:
        angle = math.radians(self.direction_deg + off_deg)
        return np.round([math.cos(angle), math.sin(angle)], 9)

    def options(self, effort: str = "normal", objective: str = "interplay") -> Options:
        x_mm, y_mm = MOTION_MM * self.direction()
        physics = EvaluateOptions(
            dose_gy=2, voxel_mm=3, intensities_per_s=(self.intensity_per_s,), motion_x_mm=x_mm, motion_y_mm=y_mm
        )
        return Options(objective=objective, effort=effort, machine=self.machine, physics=physics)

    def simulation(self, trace: Path | None = None, factor: float = 1, off_deg: float = 0) -> Simulation:
        physics = replace(self.options().physics, motion_trace=(trace or find_input("irregular.csv"),))
        (model,) = beam_models(self.plan.beams[0], physics, load_machine(self.machine))
        motion = replace(model.motion, peak_to_peak_mm=tuple(factor * MOTION_MM * self.direction(off_deg)))
        return Simulation(replace(model, motion=motion), physics.voxel_mm)

    def rows(self) -> list[Layer]:
        return [
            layer.reordered(in_rows(layer.xy_mm, self.direction(), spacing_mm(layer.xy_mm)))
            for layer in self.plan.layers
        ]


def load_cases(folder: Path | None) -> Iterator[Case]:
    for name, machine, intensity_per_s, directions_deg in CASES:
        if path := find_input(name, folder):
            plan = read_plan(path)
            for direction_deg in directions_deg:
                yield Case(path, replace(plan, beams=plan.beams[:1]), machine, intensity_per_s, direction_deg)


def figures(case: Case, orders: Sequence[Sequence[Layer]]) -> np.ndarray:
    """[order, figure]: the interplay, the mean and the worst D95, and the delivery time."""
    simulation, found = case.simulation(), []
    for layers in orders:
        moving = interplay(simulation, layers, None, case.options().physics)
        d95 = moving.dose_volumes.d95[1:] if moving.dose_volumes else (math.nan, math.nan)
        found.append([moving.rms_percent, *d95, times(simulation.model, layers).delivery_time_s])
    return np.array(found)


@cache
def dose_objective_s(python: str, path: Path, intensity_per_s: float, effort: str) -> float:
    return float(subprocess.check_output([python, "-I", "-c", TIME_DOSE_OBJECTIVE, path, str(intensity_per_s), effort]))


def main() -> None:
    parser = argument_parser(__doc__, ["fast", "normal", "best"])
    parser.set_defaults(parts=["fast", "normal"])
    parser.add_argument("--against", metavar="PYTHON")
    arguments = parser.parse_args()
    print_machine()
    cases = list(load_cases(arguments.plans))
    print(f"{len(cases)} of {sum(len(case[-1]) for case in CASES)} cases.")
    shortest = [optimize(case.plan, case.options(objective="length")).layers for case in cases]
    baselines = [figures(case, [case.plan.layers, own, case.rows()]) for case, own in zip(cases, shortest, strict=True)]

    for effort in arguments.parts:
        orders, seconds, against_s = [], [], []
        is_timed = arguments.against and effort != "best"
        for case in cases:
            start = time.process_time()
            orders.append(optimize(case.plan, case.options(effort)).layers)
            seconds.append(time.process_time() - start)
            against_s.append(
                dose_objective_s(arguments.against, case.path, case.intensity_per_s, effort) if is_timed else math.nan
            )
        own = [figures(case, [layers]) for case, layers in zip(cases, orders, strict=True)]
        table = np.concatenate([baselines, own], axis=1)  # [case, order, figure]
        print_table(
            f"{effort}: the given order / the shortest path / rows / optimized",
            ["Case", "Interplay, %", "Mean D95, %", "Worst D95, %", "Delivery, s", "Search, s", "Dose objective, s"],
            (
                [
                    case.name,
                    *(" / ".join(f"{value:.{2 - bool(index)}f}" for value in row[:, index]) for index in range(4)),
                    f"{own_s:.1f}",
                    f"{other_s:.1f}".replace("nan", "-"),
                ]
                for case, row, own_s, other_s in zip(cases, table, seconds, against_s, strict=True)
            ),
        )
        rms = table[:, :, 0]
        lower = ", ".join(f"{geometric_mean(rms[:, other] / rms[:, 3]):.2f}" for other in range(3))
        against = f" against {sum(against_s):.0f}" if is_timed else ""
        print(f"\nLower than given, shortest, rows: {lower} times, in {sum(seconds):.0f} s{against}.")
        print(
            f"Mean and worst D95 of each order, averaged: {np.round(np.nanmean(table[:, :, 1:3], axis=0), 1).tolist()}"
        )
        if effort == "normal":
            rows = list(wrong(cases, orders, arguments.plans))
            print_table("Under another motion", ["Motion", "Times lower than given", "Least"], rows)


def wrong(cases: Sequence[Case], orders: Sequence[Sequence[Layer]], folder: Path | None) -> Iterator[list[str]]:
    for name, (file, *motion) in WRONG_MOTIONS.items():
        if not (trace := find_input(file, folder)):
            continue
        gains = []
        for case, layers in zip(cases, orders, strict=True):
            given, optimized = interplay_rms_percent(case.simulation(trace, *motion), [case.plan.layers, layers])
            gains.append(given / optimized)
        yield [name, f"{geometric_mean(gains):.2f}", f"{min(gains):.2f}"]


if __name__ == "__main__":
    main()
