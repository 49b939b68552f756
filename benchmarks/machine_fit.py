"""How well `machines --fit` gives back known machines: `python benchmarks/machine_fit.py`, for docs/machines.md."""

import re
import sys
import tempfile
import tomllib
from collections import defaultdict
from pathlib import Path

import numpy as np

from scanpath_cli.fitting import fit_machine
from scanpath_cli.fitting.writing import fitted_file
from scanpath_cli.formats.log import read_log

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from machine_logs import BEAM_OFF, BEAM_ON, deliver, field, write_log

RULES = ({}, {"min_spot_time_s": 3e-3}, {"lightest_spot_time_s": 1.2e-3})
MACHINES = [beam | rule for beam in (BEAM_OFF, BEAM_ON) for rule in RULES]
LOGS_PER_MACHINE = 4


def main() -> None:
    errors: dict[str, list[float]] = defaultdict(list)
    covered = []
    for seed, machine in enumerate(LOGS_PER_MACHINE * MACHINES, 10):
        with tempfile.TemporaryDirectory() as folder:
            path = write_log(deliver(field(seed), machine, seed), Path(folder) / "log.csv")
            fitted = fit_machine([read_log(path)])
        text, _ = fitted_file(fitted)
        values = tomllib.loads(text)
        assert values["beam_on_between_spots"] == machine["beam_on_between_spots"]
        for key, uncertainty in re.findall(r"^(\w+) = \S+  # \+- ([-+e.0-9]+)", text, re.MULTILINE):
            if key != "layer_switch_s":
                errors[key].append(abs(values[key] / machine[key] - 1))
                covered.append(abs(values[key] - machine[key]) <= float(uncertainty))
        errors["time of a layer left out"] += np.abs(fitted.layer_errors).tolist()
    for key, each in errors.items():
        print(f"{key:26} {len(each):4} values, median error {np.median(each):.2%}, worst {max(each):.2%}")
    print(f"{np.mean(covered):.0%} of {len(covered)} values lie within their uncertainty")


if __name__ == "__main__":
    main()
