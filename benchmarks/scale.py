"""Large layers and plans, the gain from a second job, and start-up: `python benchmarks/scale.py [PART...]`."""

import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
from common import (
    SCANPATH,
    SHARED,
    benchmark_set,
    chosen_parts,
    median_seconds,
    print_machine,
    print_table,
    sparse_grid,
    usage,
)

from scanpath_cli import Options, optimize, read_plan
from scanpath_cli.search.costs import LENGTH
from scanpath_cli.search.layer import LayerTask, solve_layer
from scanpath_cli.workers.pool import Workers


def size_row(folder: Path, layers: int, spots: int) -> list[str]:
    path = folder / f"{layers}x{spots}.csv"
    rows = [
        np.column_stack([np.full(spots, 200 - i / 10), sparse_grid(spots, i), np.ones(spots)]) for i in range(layers)
    ]
    np.savetxt(path, np.concatenate(rows), "%g", ",", header="energy_mev,x_mm,y_mm,weight", comments="")
    used = usage([*SCANPATH, "optimize", path, "--jobs", 1])
    per_spot_ms = 1000 * used.seconds / (layers * spots)
    return [f"{layers} x {spots:,}", f"{used.seconds:.1f}", f"{per_spot_ms:.2f}", f"{used.peak_mb:.0f}"]


def thread_row(spots: int) -> list[str]:
    xy_mm = np.ascontiguousarray(sparse_grid(spots))
    orders, seconds = [], []
    for threads in (1, 2):
        start = time.perf_counter()
        orders.append(solve_layer(LayerTask(xy_mm, 1, Options(), threads)).order)
        seconds.append(time.perf_counter() - start)
    assert np.array_equal(*orders)
    mean_step_mm = LENGTH.total(xy_mm[orders[0]]) / (spots - 1)
    gain = seconds[0] / seconds[1]
    return [f"{spots:,}", f"{mean_step_mm:.4f}", f"{seconds[0]:.1f}", f"{seconds[1]:.1f}", f"{gain:.2f}"]


def two_job_gain() -> float:
    plans = [read_plan(SHARED / "plans" / name) for name in dict.fromkeys(case.plan for case in benchmark_set())]

    def seconds(jobs: int) -> float:
        start = time.perf_counter()
        with Workers(jobs) as workers:
            for plan in plans:
                optimize(plan, jobs=workers)
        return time.perf_counter() - start

    return median(seconds(1) / seconds(2) for _ in range(5))


def start_up_rows(folder: Path) -> list[list[str]]:
    phantom = [SHARED / "plans/eclipse_head_phantom.dcm", "-o", folder / "out.dcm", "--force"]
    rows = []
    for label, arguments, imports in (
        ("`scanpath --help`", ["--help"], "typer, rich.console"),
        ("optimize the head phantom", ["optimize", *phantom], "numpy, pydicom, typer"),
    ):
        own, base = median_seconds([[*SCANPATH, *arguments], [sys.executable, "-c", f"import {imports}"]], 25)
        rows.append([label, f"{own:.3f}", f"`import {imports}`", f"{base:.3f}", f"{own / base:.2f}"])
    return rows


def main(folder: Path) -> None:
    parts = chosen_parts(__doc__, ["sizes", "threads", "jobs", "start-up"])
    print_machine()
    if "sizes" in parts:
        sizes = ((1, 1000), (1, 10_000), (1, 100_000), (500, 1000))
        headings = ["Layers x spots", "Seconds", "ms a spot", "Peak MB"]
        print_table("The whole command, one job", headings, (size_row(folder, *size) for size in sizes))
    if "threads" in parts:
        headings = ["Spots", "Mean step (mm)", "One thread (s)", "Two threads (s)", "Gain"]
        print_table("The search of one layer", headings, map(thread_row, (3000, 10_000, 30_000)))
    if "jobs" in parts:
        print(f"\nTwo jobs search the benchmark set {two_job_gain():.2f} times as fast as one.")
    if "start-up" in parts:
        print_table("Start-up", ["Command", "Seconds", "Against", "Seconds", "Ratio"], start_up_rows(folder))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
