"""What a page and a PDF cost: against a plain run (ratios), and for 100,000 spots (large)."""

import resource
import subprocess
from pathlib import Path
from statistics import median

from common import SCANPATH, argument_parser, print_machine, print_table, usage
from inputs import find_input, scratch_path
from synthetic import write_grid_plan

REPEATS = 5
LAYERS, SPOTS_A_LAYER, SPACING_MM = 50, 2000, 3.0


def cpu_seconds(command: list[object]) -> float:
    """Of the process and its workers."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def ratio_table(plan: Path) -> None:
    plain = [*SCANPATH, "evaluate", plan, "--jobs", 1, "--force"]
    page, pdf = ["--report", scratch_path("r.html")], ["--report", scratch_path("r.pdf")]
    cases = {"None": [], "Page": page, "PDF": pdf, "Both": page + pdf, "--plot, PNG": ["--plot", scratch_path("r.png")]}
    # The cases take turns, so that a drift in the machine's speed falls on all alike.
    rounds = [[cpu_seconds(plain + flags) for flags in cases.values()] for _ in range(REPEATS)]
    seconds = [median(each) for each in zip(*rounds, strict=True)]
    rows = [[name, f"{taken:.2f}", f"{taken / seconds[0]:.2f}"] for name, taken in zip(cases, seconds, strict=True)]
    print_table(f"evaluate of the head phantom, median of {REPEATS}", ["Report", "CPU, s", "Times the plain run"], rows)


def large_table() -> None:
    plan, page, pdf = (scratch_path(f"large.{suffix}") for suffix in ("csv", "html", "pdf"))
    write_grid_plan(plan, range(170, 170 - LAYERS, -1), SPOTS_A_LAYER, SPACING_MM)
    flags = ["--machine", "cnao", "--motion-y", 10, "--report", page, "--report", pdf, "--jobs", 1, "--force", "-q"]
    rows = []
    for command in (["optimize", plan], ["evaluate", plan, plan.with_suffix(".optimized.csv")]):
        used = usage([*SCANPATH, *command, *flags])
        sizes = [f"{report.stat().st_size / 1e6:.1f}" for report in (page, pdf)]
        rows.append([command[0], f"{used.seconds:.0f}", f"{used.peak_mb:.0f}", *sizes])
    title = f"{LAYERS * SPOTS_A_LAYER:,} spots with motion, a page and a PDF"
    print_table(title, ["Command", "Seconds", "Peak memory, MB", "Page, MB", "PDF, MB"], rows)


if __name__ == "__main__":
    arguments = argument_parser(__doc__, ["ratios", "large"]).parse_args()
    print_machine()
    if "ratios" in arguments.parts and (phantom := find_input("eclipse_head_phantom.dcm", arguments.plans)):
        ratio_table(phantom)
    if "large" in arguments.parts:
        large_table()
