"""Large layers and plans, the gain from a second job, and start-up: `python benchmarks/scale.py [PART...]`."""

import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np
from common import SCANPATH, argument_parser, median_seconds, print_machine, print_table, usage
from inputs import LENGTH_PLANS, find_input, find_inputs, scratch_path
from synthetic import sparse_grid, write_grid_plan

from scanpath_cli import Options, optimize, read_plan
from scanpath_cli.search.costs import LENGTH
from scanpath_cli.search.layer import LayerTask, solve_layer
from scanpath_cli.workers.pool import Workers


def size_row(layers: int, spots: int) -> list[str]:
    path = scratch_path(f"{layers}x{spots}.csv")
    write_grid_plan(path, [200 - index / 10 for index in range(layers)], spots)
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


def jobs_row(folder: Path | None) -> list[str]:
    plans = [read_plan(path) for path in find_inputs(LENGTH_PLANS, folder).values()]

    def seconds(jobs: int) -> float:
        start = time.perf_counter()
        with Workers(jobs) as workers:
            for plan in plans:
                optimize(plan, jobs=workers)
        return time.perf_counter() - start

    optimize(plans[0])  # loads the modules
    pairs = [(seconds(1), seconds(2)) for _ in range(5)]
    one_s, two_s = map(median, zip(*pairs, strict=True))
    return [str(len(plans)), f"{one_s:.2f}", f"{two_s:.2f}", f"{median(one / two for one, two in pairs):.2f}"]


def start_up_rows(folder: Path | None, other_python: Path | None) -> Iterator[list[str]]:
    commands: dict[str, list[object]] = {"`--help`": ["--help"]}
    if phantom := find_input("eclipse_head_phantom.dcm", folder):
        optimizing = ["optimize", phantom, "-o", scratch_path("out.dcm"), "--force"]
        commands |= {
            "`info`": ["info", phantom],
            "`optimize`": optimizing,
            "`optimize --jobs 1`": [*optimizing, "--jobs", 1],
        }
    for label, arguments in commands.items():
        if other_python:
            # With -E, PYTHONPATH cannot give it this install's code.
            other = [other_python, "-E", other_python.with_name("scanpath"), *arguments]
        else:
            other = [
                sys.executable,
                "-c",
                "import typer" if arguments == ["--help"] else "import numpy, pydicom, typer",
            ]
        own_s, other_s = median_seconds([[*SCANPATH, *arguments], other], 15)
        yield [label, f"{own_s:.3f}", f"{other_s:.3f}", f"{own_s / other_s:.2f}"]


def main() -> None:
    parser = argument_parser(__doc__, ["sizes", "threads", "jobs", "start-up"])
    parser.add_argument("--against", type=Path, metavar="PYTHON", help="that of another install, to compare start-up")
    arguments = parser.parse_args()
    if arguments.against and not arguments.against.with_name("scanpath").is_file():
        parser.error(f"there is no scanpath beside {arguments.against}")
    print_machine()
    if "sizes" in arguments.parts:
        sizes = ((1, 1000), (1, 10_000), (1, 100_000), (500, 1000))
        headings = ["Layers x spots", "Seconds", "ms a spot", "Peak MB"]
        print_table("The whole command, one job", headings, (size_row(*size) for size in sizes))
    if "threads" in arguments.parts:
        headings = ["Spots", "Mean step (mm)", "One thread (s)", "Two threads (s)", "Gain"]
        print_table("The search of one layer", headings, map(thread_row, (3000, 10_000, 30_000)))
    if "jobs" in arguments.parts:
        print_table("The benchmark set", ["Plans", "One job (s)", "Two jobs (s)", "Gain"], [jobs_row(arguments.plans)])
    if "start-up" in arguments.parts:
        headings = ["Command", "Seconds", "Other install" if arguments.against else "Importing its libraries", "Ratio"]
        print_table("Whole runs on the head phantom", headings, start_up_rows(arguments.plans, arguments.against))


if __name__ == "__main__":
    main()
