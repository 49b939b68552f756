"""The plans in ../shared, which are not part of the project."""

import csv
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from builders import SHARED, needs_shared
from geometry import crossings
from own_reader import assert_only_order_differs

from scanpath_cli import read_plan
from scanpath_cli.passes import split_passes

pytestmark = needs_shared
PLANS = sorted((SHARED / "plans").glob("*"))


def validator_errors(path):
    lines = subprocess.run(["dciodvfy", path], capture_output=True, text=True, errors="replace").stderr.splitlines()
    return {line for line in lines if line.startswith("Error")}


@pytest.mark.parametrize("path", PLANS, ids=lambda path: path.name)
def test_optimize_verify_and_again(cli, path):
    report = cli("optimize", path, "-o", "out", "--certify", "--json").json
    assert report["left_alone"] == [] and cli("verify", path, "out").status == 0
    for layer in read_plan("out").layers:
        # Rescanning passes cover the same ground, so only each pass by itself can be free of crossings.
        starts, bounds = split_passes(layer.xy_mm)
        assert sum(map(crossings, np.split(layer.xy_mm[starts], bounds[1:-1]))) == 0
    again = cli("optimize", "out", "--dry-run", "--effort", "fast", "--seed", 1, "--json").json
    assert again["length_after_mm"] <= again["length_before_mm"] == report["length_after_mm"]

    if path.name == "eclipse_full_grid.dcm":
        assert Path("out").read_bytes() == path.read_bytes()
    elif path.suffix == ".dcm" and report["changed"]:
        assert_only_order_differs(path, "out")
        if shutil.which("dciodvfy"):
            new_errors = validator_errors("out") - validator_errors(path)
            # This input's own UID is malformed, and the reference to it has to repeat that.
            echoed = "Referenced SOP Instance UID" if path.name == "raystation_miscounted.dcm" else "nothing"
            assert [error for error in new_errors if echoed not in error] == []

    with (SHARED / "reference/best_known.csv").open() as file:
        known = [row for row in csv.DictReader(file) if row["plan"] == path.name]
    if known:
        best_mm = sum(float(row["best_known_mm"]) for row in known)
        assert 0.99 * best_mm < report["lower_bound_mm"] <= report["length_after_mm"] < 1.0008 * best_mm
        for layer, row in zip(report["layers"], known, strict=True):
            assert layer["length_before_mm"] == pytest.approx(float(row["input_mm"]), abs=1e-3)
            assert layer["lower_bound_mm"] <= float(row["best_known_mm"]) + 5e-4


@pytest.mark.parametrize("path", PLANS, ids=lambda path: path.name)
def test_evaluate(cli, path):
    results = cli("evaluate", path, "--effort", "fast", "--json").json["results"]
    assert all(row["delivery_time_s"] > 0 and row["gamma_mean"] is not None for row in results)
