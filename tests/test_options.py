"""Options take what their flags take, and particles their usual names."""

import pickle
from pathlib import Path

import pytest

from scanpath_cli import EvaluateOptions, OptionError, Options, load_machine
from scanpath_cli.particles import CARBON, HELIUM, OXYGEN, PROTON, Particle


def test_a_machine_may_be_a_name_or_a_file():
    Path("room.toml").write_text("speed_x_m_per_s = 3\nspeed_y_m_per_s = 4")
    assert Options(machine="hitachi").machine == load_machine("hitachi")
    assert Options(machine="room.toml").machine.speed_x_m_per_s == 3


def test_paths_and_repeated_values_are_converted():
    options = EvaluateOptions(calibration="room.csv", intensities_per_s=1e9, repaints=[1, 2])
    assert (options.calibration, options.intensities_per_s, options.repaints) == (Path("room.csv"), (1e9,), (1, 2))


@pytest.mark.parametrize(
    ("kind", "wrong"),
    [
        (Options, {"machine": 3}),
        (Options, {"machine": "no such"}),
        (Options, {"effort": "most"}),
        (Options, {"certify": "no"}),
        (EvaluateOptions, {"voxel_mm": "2"}),
        (EvaluateOptions, {"voxel_mm": None}),
        (EvaluateOptions, {"voxel_mm": float("nan")}),
        (EvaluateOptions, {"repaints": (1.5,)}),
        (EvaluateOptions, {"depth_table": 1}),
    ],
)
def test_a_wrong_value_is_an_option_error(kind, wrong):
    with pytest.raises(OptionError):
        kind(**wrong)


@pytest.mark.parametrize(
    ("particle", "names"),
    [
        (PROTON, ["p", "Protons", "H", "1H", "proton"]),
        (HELIUM, ["He", "4He", "alpha", "helium ions"]),
        (CARBON, ["C", "12C", "C-12", "carbon ion", "Z=6 A=12"]),
        (OXYGEN, ["O", "16O", "Oxygen"]),
        (Particle.of(10, 20), ["ion Z=10 A=20"]),
    ],
)
def test_particles_have_their_usual_names(particle, names):
    assert {Particle.named(name) for name in names} == {particle}


@pytest.mark.parametrize("name", ["protn", "", "ion", "electron", "Z=7 A=3"])
def test_any_other_name_is_refused(name):
    with pytest.raises(OptionError, match="no known particle"):
        Particle.named(name)


def test_a_particle_reaches_a_worker_whole():
    copy = pickle.loads(pickle.dumps(CARBON))
    assert (copy, copy.atomic_number, copy.mass_number) == ("carbon", 6, 12)
