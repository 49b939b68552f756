"""Interplay in the given and the shortest order, and what it costs: `python benchmarks/dose_motion.py`."""

import time
from collections.abc import Iterator
from dataclasses import replace

from common import SHARED, print_machine, print_table, require_shared

from scanpath_cli import EvaluateOptions, evaluate, optimize, read_plan

PLANS = ("raystation_sparse_sobp", "eclipse_sparse_cube", "eclipse_head_phantom")
STILL = EvaluateOptions(dose_gy=2, intensities_per_s=(1e10,), voxel_mm=3)
MOTIONS = {
    "x, sine": {"motion_x_mm": 10},
    "x, irregular": {"motion_x_mm": 10, "breathing": "irregular"},
    "y, irregular": {"motion_y_mm": 10, "breathing": "irregular"},
}


def rows() -> Iterator[list[str]]:
    for name in PLANS:
        plan = read_plan(SHARED / f"plans/{name}.dcm")
        plan = replace(plan, beams=plan.beams[:1])
        reordered = replace(plan, beams=(replace(plan.beams[0], layers=tuple(optimize(plan).layers)),))
        for label, motion in MOTIONS.items():
            start_s = time.process_time()
            evaluation = evaluate(plan, reordered, replace(STILL, **motion))
            taken_s = time.process_time() - start_s
            found = [outcome.interplay for outcome in evaluation.beams[0].outcomes]
            rms = " → ".join(f"{each.rms_percent:.2f}" for each in found)
            d95 = " → ".join(f"{each.dose_volumes.d95.worst_percent:.1f}" for each in found)
            yield [name, label, rms, d95, f"{taken_s:.1f}"]


if __name__ == "__main__":
    require_shared()
    print_machine()
    headings = ["Plan", "Motion", "Interplay, %", "Worst D95, %", "Processor time, s"]
    print_table("10 mm of motion, given order → shortest path", headings, rows())
