"""What the benchmarks share: their command line, timing, and Markdown tables."""

import argparse
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple, TypeVar

import psutil

ROOT = Path(__file__).resolve().parents[1]
SAMPLES = ROOT / "sample_plans"
SHARED = ROOT.parent / "shared"
SCANPATH = [str(Path(sys.executable).with_name("scanpath"))]
T = TypeVar("T")


class Usage(NamedTuple):
    seconds: float
    peak_mb: float


def argument_parser(description: str, parts: Sequence[str] = ()) -> argparse.ArgumentParser:
    """It gives `plans`, the folder for inputs.py, and `parts`: those named on the command line, or else all."""

    def part(name: str) -> str:
        if name not in parts:
            raise argparse.ArgumentTypeError(f"there is no part {name}; choose from {', '.join(parts)}")
        return name

    def folder(name: str) -> Path:
        if not Path(name).is_dir():
            raise argparse.ArgumentTypeError(f"{name} is not a folder")
        return Path(name).resolve()

    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    if parts:
        parser.add_argument("parts", nargs="*", type=part, default=list(parts), metavar="PART", help=", ".join(parts))
    parser.add_argument(
        "--plans",
        type=folder,
        default=SHARED if SHARED.is_dir() else None,
        metavar="FOLDER",
        help="holds the public files that docs/benchmarks.md lists, at any depth (default: ../shared, if it exists)",
    )
    return parser


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """Its result, and the CPU seconds of this process."""
    start = time.process_time()
    return work(), time.process_time() - start


def median_seconds(commands: Sequence[Sequence[object]], repeats: int) -> list[float]:
    """The commands take turns, so that a drift in the machine's speed falls on all alike."""
    seconds: list[list[float]] = [[] for _ in commands]
    for _ in range(repeats + 1):
        for command, taken in zip(commands, seconds, strict=True):
            start = time.perf_counter()
            subprocess.run(list(map(str, command)), check=True, capture_output=True)
            taken.append(time.perf_counter() - start)
    return [median(taken[1:]) for taken in seconds]


def usage(command: Sequence[object]) -> Usage:
    """Wall time, and the highest resident memory of the process and its workers together."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children()]))
        except psutil.NoSuchProcess:
            continue
        time.sleep(min(0.1, 0.005 + (time.perf_counter() - start) / 100))
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return Usage(time.perf_counter() - start, peak / 1e6)


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Each row as it comes, and nothing if there is none."""
    for index, row in enumerate(rows):
        if index == 0:
            print(f"\n{title}\n\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def print_machine() -> None:
    print(f"{platform.system()} {platform.machine()}, {psutil.cpu_count()} cores, Python {platform.python_version()}")
