"""The cost of an evaluation, and interpolated gamma against pymedphys: `python benchmarks/dose_speed.py`."""

import time

import numpy as np
import pymedphys
from common import SAMPLES, SCANPATH, median_seconds, print_machine, print_table, usage
from inputs import scratch_path

from scanpath_cli import EvaluateOptions, evaluate, read_plan
from scanpath_cli.delivery.compare import gamma_values

PLAN = SAMPLES / "chondrosarcoma.dcm"


def gamma_rows(intensity_per_s: float, repaint: int) -> list[list[str]]:
    doses = {}
    options = EvaluateOptions(intensities_per_s=(intensity_per_s,), repaints=(repaint,), gamma="interpolated")
    evaluate(read_plan(PLAN), None, options, on_dose=lambda *given: doses.update({given[1]: given[4]}))
    reference = doses.pop("reference")
    axes = tuple(options.voxel_mm * np.arange(size) for size in reference.shape)
    pymedphys.gamma(axes, reference.astype(float), axes, 1.01 * reference.astype(float), 3, 3)  # warm-up
    rows = []
    for order, dose in doses.items():
        start = time.perf_counter()
        own = gamma_values(reference, dose, options)
        middle = time.perf_counter()
        # Stopping at 2 is usual, and only makes pymedphys quicker.
        theirs = pymedphys.gamma(axes, reference.astype(float), axes, dose.astype(float), 3, 3, max_gamma=2)
        own_s, their_s = middle - start, time.perf_counter() - middle
        passes = [f"{100 * np.mean(values < 1):.2f}" for values in (own, theirs[~np.isnan(theirs)])]
        setting = f"{order}, {intensity_per_s:.0e} /s, repaint {repaint}"
        rows.append([setting, *passes, f"{own_s:.3f}", f"{their_s:.2f}", f"{their_s / own_s:.0f}"])
    return rows


if __name__ == "__main__":
    print_machine()
    optimizing = [*SCANPATH, "optimize", PLAN, "-o", scratch_path("out.dcm"), "--force"]
    evaluating = [*SCANPATH, "evaluate", PLAN]
    optimize_s, evaluate_s = median_seconds([optimizing, evaluating], 9)
    print(
        f"\nOne setting, with its own search: {evaluate_s:.2f} s and {usage(evaluating).peak_mb:.0f} MB, "
        f"{evaluate_s / optimize_s:.2f} times the {optimize_s:.2f} s of optimizing."
    )
    headings = ["Case", "Pass %", "pymedphys", "Seconds", "pymedphys", "Times as fast"]
    print_table("Interpolated gamma", headings, gamma_rows(1e10, 1) + gamma_rows(1e10, 2))
