"""Batches of 100 and 1,000 mixed plans among other files: `python benchmarks/batch.py`."""

import shutil
import tempfile
from itertools import cycle, islice
from pathlib import Path

from common import SAMPLES, SCANPATH, SHARED, print_machine, print_table, require_shared, usage
from pydicom.data import get_testdata_file


def fill_archive(folder: Path, count: int) -> None:
    """Every shared plan and every sample in turn, five to a folder, and a CT slice for each."""
    sources = sorted([*(SHARED / "plans").iterdir(), *SAMPLES.glob("*.dcm"), *SAMPLES.glob("*.csv")])
    sources = [source for source in sources if ".optimized" not in source.name]
    for index, source in enumerate(islice(cycle(sources), count)):
        case = folder / f"case{index // 5}"
        case.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, case / source.name)
        shutil.copyfile(get_testdata_file("CT_small.dcm", download=False), case / f"CT{index}.dcm")


def row(count: int) -> list[str]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fill_archive(folder / "in", count)
        one, two, rerun = (
            usage(
                [
                    *SCANPATH,
                    "optimize",
                    folder / "in",
                    "-o",
                    folder / f"out{jobs}",
                    "-q",
                    "-j",
                    jobs,
                    "--report",
                    folder / "s.csv",
                ]
            )
            for jobs in (1, 2, 2)
        )
    return [
        f"{count:,}", f"{one.seconds:.1f}", f"{two.seconds:.1f}", f"{one.seconds / two.seconds:.2f}",
        f"{two.peak_mb:.0f}", f"{rerun.seconds:.2f}", f"{100 * rerun.seconds / two.seconds:.1f}%",
    ]  # fmt: skip


if __name__ == "__main__":
    require_shared()
    print_machine()
    headings = ["Plans", "One job (s)", "Two jobs (s)", "Gain", "Peak MB, two jobs", "Rerun (s)", "Of the first run"]
    print_table("Batches", headings, map(row, (100, 1000)))
