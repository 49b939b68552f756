"""Interplay in the given and the shortest order, and what it costs."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from common import argument_parser, print_machine, print_table, timed
from inputs import find_inputs

from scanpath_cli import EvaluateOptions, evaluate, optimize, read_plan

PLANS = ("raystation_sparse_sobp.dcm", "eclipse_sparse_cube.dcm", "eclipse_head_phantom.dcm")
PHYSICS = EvaluateOptions(dose_gy=2, intensities_per_s=(1e10,), voxel_mm=3, breathing="irregular", motion_x_mm=10)
MOTIONS = {"along x": PHYSICS, "along y": replace(PHYSICS, motion_x_mm=None, motion_y_mm=10)}


def rows(paths: dict[str, Path]) -> Iterator[list[str]]:
    for name, path in paths.items():
        plan = read_plan(path)
        plan = replace(plan, beams=plan.beams[:1])
        reordered = replace(plan, beams=(replace(plan.beams[0], layers=tuple(optimize(plan).layers)),))
        for label, options in MOTIONS.items():
            evaluation, taken_s = timed(partial(evaluate, plan, reordered, options))
            found = [outcome.interplay for outcome in evaluation.beams[0].outcomes]
            rms = " → ".join(f"{each.rms_percent:.2f}" for each in found)
            d95 = " → ".join(f"{each.dose_volumes.d95.worst_percent:.1f}" for each in found)
            yield [Path(name).stem, label, rms, d95, f"{taken_s:.1f}"]


if __name__ == "__main__":
    folder = argument_parser(__doc__).parse_args().plans
    print_machine()
    headings = ["Plan", "Motion", "Interplay, %", "Worst D95, %", "CPU seconds"]
    print_table("10 mm of irregular motion, given order → shortest path", headings, rows(find_inputs(PLANS, folder)))
