"""Batches of 100 and 1,000 mixed plans among other files: `python benchmarks/batch.py [PART...]`."""

import shutil
import tempfile
from collections.abc import Sequence
from itertools import cycle, islice
from pathlib import Path

from common import SAMPLES, SCANPATH, argument_parser, print_machine, print_table, usage
from inputs import LENGTH_PLANS, find_inputs
from pydicom.data import get_testdata_file


def fill_archive(folder: Path, sources: Sequence[Path], count: int) -> None:
    """Each source in turn, five to a folder, and a CT slice for each."""
    for index, source in enumerate(islice(cycle(sources), count)):
        case = folder / f"case{index // 5}"
        case.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, case / source.name)
        shutil.copyfile(get_testdata_file("CT_small.dcm", download=False), case / f"CT{index}.dcm")


def row(sources: Sequence[Path], count: int) -> list[str]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fill_archive(folder / "in", sources, count)
        command = [*SCANPATH, "optimize", folder / "in", "-q", "--report", folder / "summary.csv"]
        # In this order, a steady drift in the machine's speed falls on both alike. The last run finds its work done.
        turns = [(1, "a"), (2, "b"), (2, "c"), (1, "d"), (2, "c")]
        first, second, third, fourth, rerun = (usage([*command, "-o", folder / out, "-j", jobs]) for jobs, out in turns)
    one_s, two_s = (first.seconds + fourth.seconds) / 2, (second.seconds + third.seconds) / 2
    return [
        f"{count:,}", f"{one_s:.1f}", f"{two_s:.1f}", f"{one_s / two_s:.2f}",
        f"{second.peak_mb:.0f}", f"{rerun.seconds:.2f}", f"{100 * rerun.seconds / two_s:.1f}%",
    ]  # fmt: skip


def main() -> None:
    arguments = argument_parser(__doc__, ["100", "1000"]).parse_args()
    print_machine()
    samples = [path.name for path in sorted(SAMPLES.iterdir()) if path.suffixes in ([".dcm"], [".csv"])]
    sources = list(find_inputs([*LENGTH_PLANS, *samples], arguments.plans).values())
    headings = ["Plans", "One job (s)", "Two jobs (s)", "Gain", "Peak MB, two jobs", "Rerun (s)", "Of the first run"]
    print_table("Batches", headings, (row(sources, int(count)) for count in arguments.parts))


if __name__ == "__main__":
    main()
