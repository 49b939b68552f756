"""What a second core gains on one beam, for each objective that orders whole beams.

python benchmarks/cores.py [PART...] [--plans FOLDER]
"""

import subprocess
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

from common import SCANPATH, argument_parser, print_machine, print_table
from dose_rate import write_case
from inputs import find_inputs, scratch_path

from scanpath_cli import read_plan

PLANS = ("eclipse_sparse_cube.dcm", "raystation_sparse_sobp.dcm", "chondrosarcoma.dcm")
FLAGS = {
    "dose": ["--dose", 2, "--intensity", 1e10],
    "interplay": ["--dose", 2, "--intensity", 1e10, "--machine", "hitachi", "--voxel", 3, "--motion-y", 10],
}
REPEATS = 5


def run(arguments: Sequence[object], jobs: int) -> tuple[float, list[bytes]]:
    """The wall time of the whole command, and the positions in the plan that it wrote."""
    output = scratch_path("ordered").with_suffix(Path(str(arguments[1])).suffix)
    command = [*SCANPATH, *arguments, "--jobs", jobs, "-o", output, "--force"]
    start = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    return time.perf_counter() - start, [layer.xy_mm.tobytes() for layer in read_plan(output).layers]


def row(objective: str, name: str, arguments: Sequence[object]) -> list[str]:
    """One job and two take turns, so that a drift in the machine's speed falls on both alike."""
    seconds, orders = zip(*(run(arguments, jobs) for _ in range(REPEATS) for jobs in (1, 2)), strict=True)
    one_s, two_s = median(seconds[::2]), median(seconds[1::2])
    gain = median(one / two for one, two in zip(seconds[::2], seconds[1::2], strict=True))
    is_same = all(order == orders[0] for order in orders)
    return [objective, name, f"{one_s:.1f}", f"{two_s:.1f}", f"{gain:.2f}", "yes" if is_same else "NO"]


def rows(objectives: Sequence[str], folder: Path | None) -> Iterator[list[str]]:
    for objective in objectives:
        if objective == "dose-rate":
            for layers in (1, 4):
                yield row(objective, f"lobed, layers: {layers}", write_case(scratch_path(""), layers=layers))
            continue
        for path in find_inputs(PLANS, folder).values():
            yield row(objective, path.stem, ["optimize", path, "--objective", objective, *FLAGS[objective]])


def main() -> None:
    arguments = argument_parser(__doc__, [*FLAGS, "dose-rate"]).parse_args()
    print_machine()
    headings = ["Objective", "Plan", "One job (s)", "Two jobs (s)", "Gain", "Same order"]
    print_table("The whole command at normal effort", headings, rows(arguments.parts, arguments.plans))


if __name__ == "__main__":
    main()
