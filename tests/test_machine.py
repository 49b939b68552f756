"""A machine's optional keys, its file, and which machine a plan gets."""

from pathlib import Path

import pytest
from beam_models import machine
from builders import beam, ion_plan, save

from scanpath_cli import OptionError, load_machine
from scanpath_cli.machine import PRESETS, ChosenBy, MachineRule, machine_file, named_machine

CNAO, HITACHI, MATRAD = PRESETS["cnao"], PRESETS["hitachi"], PRESETS["matrad"]
ROOMS = (("TR1", HITACHI), ("Gantry 2", MATRAD), ("TR1b", HITACHI))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"beam_off_above_mm": -1}, "from 0"),
        ({"beam_off_above_mm": 20, "beam_on_between_spots": False}, "Remove one"),
        ({"spill_particles": 0, "spill_pause_s": 2}, "above 0"),
        ({"spill_length_s": 4}, "needs its pause"),
        ({"spill_pause_s": 2}, "needs spill_particles"),
        ({"layer_switch_up_s": "6"}, "number from 0, with no quotes"),
        ({"min_spot_time_s": None}, "number"),
        ({"move_shape": "bent"}, '"straight" or "hockey_stick"'),
        ({"move_shape": ["straight"]}, '"straight" or "hockey_stick"'),
        ({"lightest_spot_time_s": 0}, "above 0"),
    ],
)
def test_keys_that_cannot_be_meant_are_refused(keys, words):
    with pytest.raises(OptionError, match=words):
        machine(**keys)


@pytest.mark.parametrize(
    "each",
    [
        *PRESETS.values(),
        machine(name='Røom "2" \\', speed_x_m_per_s=1 / 3),
        machine(move_shape="hockey_stick", lightest_spot_time_s=0.003),
    ],
)
def test_a_printed_machine_reads_back_as_itself(each):
    Path("room.toml").write_text(machine_file(each), "utf-8")
    assert load_machine("room.toml") == each


@pytest.mark.parametrize(
    ("version", "words"),
    [("1", None), ('"1"', None), ("2", "Upgrade"), ('"2"', "Upgrade"), ('"1.0"', "no quotes"), ("[1]", "Write")],
)
def test_only_a_later_format_version_asks_for_an_upgrade(version, words):
    Path("room.toml").write_text(f"format_version = {version}\nspeed_x_m_per_s = 6\nspeed_y_m_per_s = 20")
    if words:
        with pytest.raises(OptionError, match=words):
            load_machine("room.toml")
    else:
        assert load_machine("room.toml").speed_x_m_per_s == 6


def test_the_command_lists_every_preset_with_its_source_and_prints_one(cli):
    listed = cli("machines").out
    assert all(f"{name}: {preset.source}" in listed for name, preset in PRESETS.items())
    assert "spot_delay_s = 0.00193\n" in cli("machines", "Hitachi").out
    cli("machines", "nothing").refused("no such machine", "hitachi")


@pytest.mark.parametrize(
    ("rule", "names", "expected", "chosen_by", "doubtful"),
    [
        (MachineRule(CNAO, ROOMS), ["TR1"], CNAO, ChosenBy.OPTION, False),
        (MachineRule(None, ROOMS, CNAO), ["gantry 2 ", None], MATRAD, ChosenBy.PLAN, False),
        (MachineRule(None, ROOMS), ["TR1", "TR1b"], HITACHI, ChosenBy.PLAN, False),
        (MachineRule(None, ROOMS, MATRAD), ["TR9"], MATRAD, ChosenBy.SITE, False),
        (MachineRule(None, ROOMS), ["TR9"], CNAO, ChosenBy.DEFAULT, True),
        (MachineRule(None, ROOMS), [None], CNAO, ChosenBy.DEFAULT, True),
        (MachineRule(), ["TR1"], CNAO, ChosenBy.DEFAULT, False),
    ],
)
def test_a_choice_wins_over_the_plans_room_and_that_over_the_defaults(rule, names, expected, chosen_by, doubtful):
    choice = rule.choose(names)
    assert (choice.machine, choice.chosen_by, choice.is_doubtful) == (expected, chosen_by, doubtful)
    assert ("No machine was chosen" in choice.statement) == (chosen_by == ChosenBy.DEFAULT)


@pytest.mark.parametrize("other", ["Gantry 2", "TR9"])
def test_a_plan_for_two_different_machines_is_refused(other):
    with pytest.raises(OptionError, match="different machines"):
        MachineRule(None, ROOMS).choose(["TR1", other])


@pytest.mark.parametrize("entry", ["TR1", "=cnao", "TR1=", "TR1=nothing"])
def test_a_wrong_entry_for_a_room_is_refused(entry):
    with pytest.raises(OptionError):
        named_machine(entry)


def test_a_mixed_archive_is_evaluated_room_by_room(cli):
    def chosen(*flags):
        documents = cli("--config", "site.toml", "evaluate", "archive", "--json", "-j", 1, *flags).documents
        return [(d["options"]["machine"]["name"], d["machine_chosen_by"], len(d["warnings"])) for d in documents]

    for room in ("TR1", "TR2"):
        save(ion_plan(beam(TreatmentMachineName=room)), f"archive/{room}.dcm")
    Path("site.toml").write_text('machine_for = ["TR1=hitachi"]')
    assert chosen() == [("hitachi", "plan", 0), ("cnao", "default", 1)]
    assert chosen("--machine", "cnao") == [("cnao", "option", 0)] * 2
    Path("site.toml").write_text('machine_for = ["TR1=hitachi"]\nmachine = "cyclotron"')
    assert chosen() == [("hitachi", "plan", 0), ("cyclotron", "site", 0)]


def test_evaluate_says_when_no_machine_was_chosen(cli):
    save(ion_plan(beam(TreatmentMachineName="TR1")))
    assert "No machine was chosen" in cli("evaluate", "plan.dcm").out
    assert "No machine was chosen" not in cli("evaluate", "plan.dcm", "--machine", "cnao").out
