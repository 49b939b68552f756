"""Each parameter that decides the plan is a choice, so a batch issues the plan again for another value."""

from dataclasses import fields

import pytest

from scanpath_cli import ClassicOptions, EvaluateOptions, Machine, Options, ReadOptions
from scanpath_cli.report.documents import options_entry
from scanpath_cli.report.documents.fingerprint import fingerprint

CHOSEN = {
    "start": "zigzag",
    "temperature_mm": 2.0,
    "cooling": 0.5,
    "moves_per_spot": 7,
    "segment_fraction": 0.5,
    "segment_size": 9,
    "patience": 2,
    "max_steps": 3,
}


@pytest.mark.parametrize("name", CHOSEN)
def test_each_parameter_of_the_papers_method_is_a_choice(name):
    options = Options(method="classic", classic=ClassicOptions(**{name: CHOSEN[name]}))
    choices = fingerprint(options_entry(options, ReadOptions()), "dicom")["choices"]
    assert choices == {"method": "classic", name: CHOSEN[name]}


def choices_for_dose(**physics):
    options = Options(objective="dose", physics=EvaluateOptions(**physics))
    return fingerprint(options_entry(options, ReadOptions()), "dicom")["choices"]


def test_an_objective_for_whole_beams_has_its_physics_as_choices():
    assert choices_for_dose() == {"objective": "dose"}
    assert choices_for_dose(voxel_mm=4) == {"objective": "dose", "voxel_mm": 4}


ONLY_IN_REPORTS = ("name", "source", "min_spot_mu", "min_spot_particles")


@pytest.mark.parametrize("key", [field.name for field in fields(Machine) if field.name not in ONLY_IN_REPORTS])
def test_an_objective_for_whole_beams_has_every_number_of_the_machine_as_a_choice(key):
    entry = options_entry(Options(objective="dose"), ReadOptions())
    entry["machine"][key] = 123
    assert fingerprint(entry, "dicom")["choices"] == {"objective": "dose", key: 123}


@pytest.mark.parametrize(
    ("objective", "keys"),
    [
        ("time", {"move_shape": "hockey_stick", "lightest_spot_time_s": 0.003}),
        ("dose", {"min_spot_mu": 1, "min_spot_particles": 1e5}),
        ("dose-rate", {"move_shape": "hockey_stick", "beam_on_between_spots": False}),
    ],
)
def test_a_key_that_cannot_change_the_order_is_no_choice(objective, keys):
    entry = options_entry(Options(objective=objective), ReadOptions())
    entry["machine"] |= keys
    assert fingerprint(entry, "dicom")["choices"].keys() <= {"objective", "beam_on_between_spots"}
