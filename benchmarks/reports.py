"""What a page and a PDF cost: `python benchmarks/reports.py [PART...]`."""

import resource
import subprocess
import tempfile
from pathlib import Path
from statistics import median

import numpy as np
from common import SCANPATH, SHARED, chosen_parts, print_machine, print_table, require_shared, sparse_grid, usage

REPEATS = 5
LAYERS, SPOTS_A_LAYER, SPACING_MM = 50, 2000, 3.0


def cpu_seconds(command: list[object]) -> float:
    """Of the process and its workers."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def ratio_table(folder: Path) -> None:
    require_shared()
    plain = [*SCANPATH, "evaluate", SHARED / "plans/eclipse_head_phantom.dcm", "--jobs", 1, "--force"]
    page, pdf = ["--report", folder / "r.html"], ["--report", folder / "r.pdf"]
    cases = {"None": [], "Page": page, "PDF": pdf, "Both": page + pdf, "--plot, PNG": ["--plot", folder / "r.png"]}
    # The cases take turns, so that a drift in the machine's speed falls on all alike.
    rounds = [[cpu_seconds(plain + flags) for flags in cases.values()] for _ in range(REPEATS)]
    seconds = [median(each) for each in zip(*rounds, strict=True)]
    rows = [[name, f"{taken:.2f}", f"{taken / seconds[0]:.2f}"] for name, taken in zip(cases, seconds, strict=True)]
    print_table(f"evaluate of the head phantom, median of {REPEATS}", ["Report", "CPU, s", "Times the plain run"], rows)


def large_table(folder: Path) -> None:
    plan, page, pdf = folder / "large.csv", folder / "large.html", folder / "large.pdf"
    layers = [
        np.column_stack(
            [
                np.full(SPOTS_A_LAYER, 170.0 - index),
                SPACING_MM * sparse_grid(SPOTS_A_LAYER, index),
                np.ones(SPOTS_A_LAYER),
            ]
        )
        for index in range(LAYERS)
    ]
    np.savetxt(plan, np.concatenate(layers), "%g", ",", header="energy_mev,x_mm,y_mm,weight", comments="")
    flags = [
        "--machine",
        "cnao",
        "--motion-y",
        10,
        "--report",
        page,
        "--report",
        pdf,
        "--jobs",
        1,
        "--force",
        "--quiet",
    ]
    rows = []
    for command in (["optimize", plan], ["evaluate", plan, plan.with_suffix(".optimized.csv")]):
        used = usage([*SCANPATH, *command, *flags])
        sizes = [f"{report.stat().st_size / 1e6:.1f}" for report in (page, pdf)]
        rows.append([command[0], f"{used.seconds:.0f}", f"{used.peak_mb:.0f}", *sizes])
    title = f"{LAYERS * SPOTS_A_LAYER:,} spots with motion, a page and a PDF"
    print_table(title, ["Command", "Seconds", "Peak memory, MB", "Page, MB", "PDF, MB"], rows)


if __name__ == "__main__":
    parts = chosen_parts(__doc__, ["ratios", "large"])
    print_machine()
    with tempfile.TemporaryDirectory() as name:
        if "ratios" in parts:
            ratio_table(Path(name))
        if "large" in parts:
            large_table(Path(name))
