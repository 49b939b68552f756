"""Machine files and site defaults."""

from pathlib import Path

import pytest
from builders import ion_plan, save

from scanpath_cli import Machine, OptionError, load_machine

# Format version 1, as users have stored it. It must keep opening.
MACHINE = """format_version = 1
name = "Room 2"
speed_x_m_per_s = 6
speed_y_m_per_s = 19.5
layer_switch_s = 0.5
beam_on_between_spots = false
spot_delay_s = 0.002
protons_per_s = 1e10
ions_per_s = 4e8
mu_per_s = 9
source = "commissioning"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_machine_file(encoding):
    Path("room.toml").write_bytes(MACHINE.replace("\n", "\r\n").encode(encoding))
    assert load_machine("room.toml") == Machine(
        name="Room 2", speed_x_m_per_s=6, speed_y_m_per_s=19.5, layer_switch_s=0.5, beam_on_between_spots=False,
        spot_delay_s=0.002, protons_per_s=1e10, ions_per_s=4e8, mu_per_s=9, source="commissioning",
    )  # fmt: skip


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("= 6", "= 0", "above 0"),
        ("= 6", "= nan", "above 0"),
        ("= 6", '= "6"', "number"),
        ("= 19.5", "= 19,5", "line 4"),
        ("speed_x_m_per_s = 6", "", "missing"),
        ("speed_x_m", "speed_x_cm", "unknown key"),
        ("false", "0", "true or false"),
        ("false", "true", "spot_delay_s"),
        ("version = 1", "version = 2", "Upgrade"),
    ],
)
def test_a_wrong_machine_file(old, new, words):
    Path("room.toml").write_text(MACHINE.replace(old, new))
    with pytest.raises(OptionError, match=rf"room\.toml.*{words}"):
        load_machine("room.toml")


def test_flags_win_over_variables_and_those_over_the_file(cli, monkeypatch):
    def chosen(*flags):
        options = cli("optimize", "plan.dcm", "--dry-run", *flags).json["options"]
        return options["seed"], options["effort"], options["machine"]["name"], options["certify"]

    save(ion_plan())
    Path("site.toml").write_text(
        'seed = 1\njson = true\nmachine = "hitachi"\n[optimize]\neffort = "fast"\ncertify = true\n'
        "[evaluate]\nseed = 9\nintensity = [1e9, 2e9]\n"
    )
    monkeypatch.setenv("SCANPATH_CONFIG", "site.toml")
    assert chosen() == (1, "fast", "hitachi", True)
    assert cli("evaluate", "plan.dcm").json["evaluate_options"]["intensities_per_s"] == [1e9, 2e9]
    monkeypatch.setenv("SCANPATH_SEED", "2")
    monkeypatch.setenv("SCANPATH_CERTIFY", "0")
    assert chosen() == (2, "fast", "hitachi", False)
    assert chosen("--seed", 3, "--machine", "cnao") == (3, "fast", "cnao", False)
    monkeypatch.setenv("SCANPATH_SEED", "x")
    cli("optimize", "plan.dcm").refused("SCANPATH_SEED")


@pytest.mark.parametrize(
    "line", ["sede = 1", "force = true", "renew_reports = true", 'scheduler = "x"', 'effort = "most"', "seed = 1.5"]
)
def test_a_wrong_default_names_its_file(cli, line):
    Path("site.toml").write_text(line)
    cli("--config", "site.toml", "optimize", save(ion_plan())).refused("site.toml", line.split()[0])
