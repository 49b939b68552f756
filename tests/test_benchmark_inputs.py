"""The benchmarks find their inputs without ../shared."""

import importlib
import re

import pytest
from builders import ROOT

from scanpath_cli import read_plan
from scanpath_cli.formats.depth import read_depth_data
from scanpath_cli.formats.traces import read_trace_table
from scanpath_cli.particles import CARBON


@pytest.fixture
def inputs(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    module = importlib.import_module("inputs")
    module.find_input.cache_clear()
    return module


def test_every_synthetic_input_can_be_made_and_read(inputs):
    paths = inputs.find_inputs(inputs.WRITERS, None)
    assert len(read_trace_table(paths.pop("irregular.csv")).signals) == 16
    assert len(read_depth_data(paths.pop("flat_depth_table.csv")).curves) == 2
    plans = {name: read_plan(path) for name, path in paths.items()}
    assert {name: (len(plan.layers), sum(map(len, plan.layers))) for name, plan in plans.items()} == {
        "synthetic_holes.csv": (30, 10_800),
        "synthetic_lung.csv": (19, 800),
        "synthetic_carbon.csv": (26, 1900),
        "disc.csv": (1, 69),
        "square.csv": (1, 121),
        "lobed.csv": (1, 194),
    }
    assert plans["synthetic_carbon.csv"].beams[0].particle == CARBON


def test_a_public_file_is_found_under_either_name_or_is_left_out_with_its_source(inputs, tmp_path, capsys):
    upstream, ours = tmp_path / "dicomfix/res/Plan5.5.dcm", tmp_path / "eclipse_full_grid.dcm"
    upstream.parent.mkdir(parents=True)
    upstream.touch()
    ours.touch()
    found = inputs.find_inputs(["eclipse_narrow_field.dcm", "eclipse_full_grid.dcm", "raystation_ramp.dcm"], tmp_path)
    assert found == {"eclipse_narrow_field.dcm": upstream, "eclipse_full_grid.dcm": ours}
    (line,) = capsys.readouterr().out.splitlines()
    assert line.startswith("Left out: raystation_ramp.dcm") and "ramped_2Gy_ver1_middel.dcm from APTG/" in line


def test_the_manual_gives_the_path_of_every_public_file(inputs):
    page = (ROOT / "docs/benchmarks.md").read_text("utf-8").replace("RN…", "RN.1.2.246.352.71.5.37402163639")
    for before, choices, after in re.findall(r"([^`]*)\{(.*)\}([^`]*)", page):
        page += " ".join(before + choice + after for choice in choices.split(","))
    assert [name for name, source in inputs.PUBLIC.items() if f"{source.folder}/{source.file}" not in page] == []
