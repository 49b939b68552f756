"""Which choices make a batch issue a plan again."""

import json
from dataclasses import fields

import pytest

from scanpath_cli import ClassicOptions, EvaluateOptions, Options, ReadOptions
from scanpath_cli.report.documents import fingerprint as tables
from scanpath_cli.report.documents import options_entry, sha256


def choices(plan_format="dicom", read=None, **options):
    entry = json.loads(json.dumps(options_entry(Options(**options), ReadOptions(**read or {}))))
    found = tables.fingerprint(entry, plan_format)
    assert found["version"] == 1
    return found["choices"]


@pytest.mark.parametrize("plan_format", ["dicom", "csv"])
def test_the_defaults_are_no_choice(plan_format):
    assert choices(plan_format) == {}
    assert choices(plan_format, method="classic", objective="time") == {"method": "classic", "objective": "time"}


@pytest.mark.parametrize(
    "chosen", [{"seed": 1}, {"effort": "best"}, {"pin": "both"}, {"objective": "chebyshev"}, {"min_gain_percent": 0}]
)
def test_a_search_option_is_a_choice(chosen):
    assert choices(**chosen) == chosen


def test_what_does_not_decide_the_plan_is_no_choice():
    assert choices(certify=True, machine="hitachi", physics=EvaluateOptions(voxel_mm=4)) == {}
    assert choices(classic=ClassicOptions(cooling=0.5)) == {}
    assert choices(method="zigzag", seed=1, effort="best") == {"method": "zigzag"}
    assert choices("csv", label="new") == choices("dicom", {"encoding": "cp1252", "group_rows": True}) == {}


def test_speeds_count_for_time_and_the_papers_parameters_for_its_method():
    timed = choices(objective="time", machine="hitachi")
    assert timed == {"objective": "time", "speed_x_m_per_s": 5.9, "speed_y_m_per_s": 19.3}
    classic = choices(method="classic", seed=2, effort="fast", classic=ClassicOptions(cooling=0.5, trace=True))
    assert classic == {"method": "classic", "seed": 2, "cooling": 0.5}


def test_reading_options_count_for_text_and_the_label_by_its_hash():
    read = {"columns": "x,y", "encoding": "cp1252", "decimal": ",", "group_rows": True, "override_not_allowed": True}
    assert choices("csv", read) == read
    assert choices("dicom", read, label="new") == {"override_not_allowed": True, "label_sha256": sha256(b"new")}


def test_every_option_is_either_in_the_fingerprint_or_known_to_leave_the_plan_alone():
    """A new option fails here until someone has decided which it is."""
    listed = {name for table in dir(tables) if table.endswith("_DEFAULTS") for name in getattr(tables, table)}
    names = {field.name for options in (Options, ClassicOptions, ReadOptions) for field in fields(options)}
    assert names - listed == {"certify", "trace", "physics"} | {"classic", "machine", "label"}


def test_with_only_better_all_that_the_verdict_rests_on_is_a_choice():
    moving = EvaluateOptions(motion_y_mm=5)
    assert choices(only_better=True, physics=moving) == {"only_better": True, "motion_y_mm": 5}
    assert choices(only_better=True, machine="cyclotron") == {"only_better": True, "layer_switch_s": 0.2}


def test_a_stamp_does_not_depend_on_the_order_of_its_settings():
    assert tables.settings_stamp({}, {"a": 1, "b": 2}) == tables.settings_stamp({}, {"b": 2, "a": 1})
