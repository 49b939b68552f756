"""Interplay in the given and the optimized order, and what it costs: `python benchmarks/dose_motion.py`."""

import time
from dataclasses import replace

from common import SHARED, print_machine, print_table, require_shared

from scanpath_cli import EvaluateOptions, Evaluation, Plan, evaluate, optimize, read_plan

PLANS = ("raystation_sparse_sobp", "eclipse_sparse_cube", "eclipse_head_phantom")
STILL = EvaluateOptions(dose_gy=2, intensities_per_s=(1e10,))


def timed(plan: Plan, reordered: Plan, options: EvaluateOptions) -> tuple[Evaluation, float]:
    start_s = time.process_time()
    evaluation = evaluate(plan, reordered, options)
    return evaluation, time.process_time() - start_s


def row(name: str) -> list[str]:
    plan = read_plan(SHARED / f"plans/{name}.dcm")
    plan = replace(plan, beams=plan.beams[:1])
    reordered = replace(plan, beams=(replace(plan.beams[0], layers=tuple(optimize(plan).layers)),))
    still_s = min(timed(plan, reordered, STILL)[1] for _ in range(2))
    cells, longest_s = [name], 0.0
    for options in (replace(STILL, motion_x_mm=10), replace(STILL, motion_y_mm=10)):
        evaluation, moving_s = timed(plan, reordered, options)
        cells += [f"{outcome.interplay.rms_percent:.2f}" for outcome in evaluation.beams[0].outcomes]
        longest_s = max(longest_s, moving_s)
    return [*cells, f"{longest_s / still_s:.1f} times"]


if __name__ == "__main__":
    require_shared()
    print_machine()
    headings = ["Plan", "Along x, given", "Along x, optimized", "Along y, given", "Along y, optimized", "Cost"]
    print_table("Interplay under 10 mm of motion, RMS percent", headings, map(row, PLANS))
