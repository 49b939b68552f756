"""What a user is told on a machine that bends its moves, sets its intensity by layer, or has a least spot."""

from pathlib import Path

import numpy as np
import pytest
from builders import beam, ion_plan, save

LINE = np.array([[0, 0], [10, 0], [20, 0], [30, 0]])
# The weights add up to the meterset of 100, so each is in MU.
LAYERS = [(LINE, [2, 8, 0, 20]), (LINE, [10, 10, 20, 30])]
BY_LAYER = {"lightest_spot_time_s": 0.01}
COMMANDS = [("evaluate",), ("optimize", "--dry-run")]


def room(**keys):
    keys = {"speed_x_m_per_s": 5.9, "speed_y_m_per_s": 19.3} | keys
    Path("room.toml").write_text("".join(f"{key} = {value}\n" for key, value in keys.items()))
    return "--machine", "room.toml", "--voxel", 4, "-j", 1


def plan(paintings=1, **fields):
    field = beam(LAYERS, **fields)
    for point in field.IonControlPointSequence:
        point.NumberOfPaintings = paintings
    return save(ion_plan(field))


def span(entry):
    return entry["lowest_layer_intensity_per_s"], entry["highest_layer_intensity_per_s"]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("keys", "flags", "highest", "words"),
    [
        ({}, [], 1e11, "2e10 to 1e11 /s"),
        ({}, ["--intensity", 5e10], 5e10, "2e10 to 5e10 /s"),
        ({"protons_per_s": 4e10}, [], 4e10, "2e10 to 4e10 /s"),
        ({"mu_per_s": 300}, [], 3e10, "2e10 to 3e10 /s"),
    ],
)
def test_reports_give_the_range_of_the_layers_intensities(cli, command, keys, flags, highest, words):
    arguments = *command, plan(), *room(**BY_LAYER, **keys), "--particles-per-mu", 1e8, *flags
    assert span(cli(*arguments, "--json").json["verdict"]) == pytest.approx((2e10, highest))
    assert f"intensity by layer {words}" in " ".join(cli(*arguments).out.split())


def test_each_setting_has_its_own_range_and_time(cli):
    arguments = "evaluate", plan(), *room(**BY_LAYER), "--particles-per-mu", 1e8, "--repaint", 1, "--repaint", 2
    once, twice = (row for row in cli(*arguments, "--json").json["results"] if row["order"] == "input")
    assert [*span(once), *span(twice)] == pytest.approx([2e10, 1e11, 1e10, 5e10])
    assert (once["irradiation_time_s"], twice["irradiation_time_s"]) == pytest.approx((0.22, 0.44))
    assert "by layer, 2 paintings: 1e10 to 5e10 /s" in cli(*arguments).out


def test_times_by_layer_need_no_calibration_and_other_machines_give_no_range(cli):
    assert cli("evaluate", plan(), *room(**BY_LAYER), "--json").json["results"][0]["irradiation_time_s"] == (
        pytest.approx(0.22)
    )
    assert "layer_intensity" not in cli("evaluate", plan(), *room(), "--json").out


def test_a_target_that_hardly_moves_gets_the_transit_dose_of_the_machines_own_moves(cli):
    path = save(ion_plan(beam([np.array([[0, 0], [30, 30], [6, 24]])])))
    errors = []
    for shape in ('"straight"', '"hockey_stick"'):
        flags = *room(move_shape=shape), "--particles-per-mu", 3e6, "--motion-x", 0.001
        result = cli("evaluate", path, path, *flags, "--json").json["results"][0]
        errors.append(result["gamma_mean"])
        assert result["worst_phase_gamma_mean"] == pytest.approx(result["gamma_mean"], rel=0.01)
    assert errors[0] != pytest.approx(errors[1], rel=0.05)


def least_spot_warnings(run):
    return [warning for warning in run.json["warnings"] if "least" in warning]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("beam_on", ["true", "false"])
@pytest.mark.parametrize(
    ("paintings", "flags", "words"),
    [
        (2, [], None),
        (3, [], "With the plan's paintings, 1 of 7 spots get less than the machine's least of 1 MU"),
        (3, ["--repaint", 2], None),
        (1, ["--repaint", 2, "--repaint", 10], "With --repaint 10, 2 of 7 spots"),
    ],
)
def test_paintings_below_the_least_spot_are_warned_of(cli, command, beam_on, paintings, flags, words):
    on = room(min_spot_mu=1, beam_on_between_spots=beam_on)
    found = least_spot_warnings(cli(*command, plan(paintings), *on, *flags, "--json"))
    assert len(found) == bool(words)
    assert all(words in warning and "Up to 2 paintings" in warning for warning in found)


@pytest.mark.parametrize(
    ("unit", "keys", "flags", "words"),
    [
        ("MU", {"min_spot_mu": 2.001}, [], None),
        ("MU", {"min_spot_mu": 3}, [], "down to 2. Even a single painting"),
        ("MU", {"min_spot_mu": 1.5}, ["--repaint", 2], "down to 1. Only a single painting"),
        ("MU", {"min_spot_particles": 3e8}, [], "is not checked"),
        ("MU", {"min_spot_particles": 3e8}, ["--particles-per-mu", 1e8], "3e+08 particles at a time, down to 2e+08"),
        ("NP", {"min_spot_mu": 3}, [], "is not checked"),
        ("NP", {"min_spot_mu": 3, "min_spot_particles": 2}, [], None),
        ("NP", {"min_spot_particles": 9}, [], "2 of 7 spots"),
    ],
)
def test_the_least_spot_is_checked_in_the_plans_unit_or_said_not_to_be(cli, unit, keys, flags, words):
    found = least_spot_warnings(cli("evaluate", plan(PrimaryDosimeterUnit=unit), *room(**keys), *flags, "--json"))
    assert [words in warning for warning in found] == [True] * bool(words)
