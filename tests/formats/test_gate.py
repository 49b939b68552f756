from pathlib import Path

import numpy as np
import pytest
from text_plans import GIVEN, SORTED, gate, gate_plan, gate_point, parsed, reasons

from scanpath_cli import PlanError, verify
from scanpath_cli.plan import Direction

ROWS = ["0 0 1", "6 0 7", "2 0 10.5"]
WEIGHTLESS = ["0 0 0", "6 0 0", "2 0 0"]
OPENING = gate_point(0, 150, ROWS)


def shifter(setting, thickness_mm=None):
    keys = f"####RangeShifterSetting\n{setting}\n"
    if thickness_mm is not None:
        keys += f"####RangeShifterWaterEquivalentThickness\n{thickness_mm}\n"
    return keys


def test_a_pair_of_control_points_is_one_layer():
    (beam,) = parsed(gate(GIVEN)).beams
    assert (beam.number, beam.unit, [layer.energy_mev for layer in beam.layers]) == (7, None, [150.5, 140])
    assert beam.layers[0].weights.tolist() == [1, 7, 3, 5]
    assert beam.layers[1].direction == Direction(270, 10, (("isocentre", "1.0, 2.0, 3.5"),))


def test_each_field_is_a_beam(cli):
    def two_fields(xs):
        field = gate(xs)[gate(xs).index("#FIELD-") :]
        return gate(xs).replace("Fields\n1\n", "Fields\n2\n") + field.replace("FieldID\n7", "FieldID\n8")

    assert [beam.number for beam in parsed(two_fields(GIVEN)).beams] == [7, 8]
    Path("plan.txt").write_text(two_fields(GIVEN))
    assert cli("optimize", "plan.txt").status == 0
    assert Path("plan.optimized.txt").read_text() == two_fields(SORTED)


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ([gate_point(0, 150, [f"{row} {time}" for time, row in enumerate(ROWS)])], "such as a time"),
        ([gate_point(0, 150, ["0 0 1 0", "6 0 7 0", "2 0 3 1"])], "such as a time"),
        ([gate_point(0, 150, ROWS, "####Arc\n1\n"), gate_point(1, 150, WEIGHTLESS)], "unknown key"),
        ([gate_point(0, 150, ROWS, shifter("IN")), gate_point(1, 150, WEIGHTLESS, shifter("OUT"))], "setting changes"),
        ([gate_point(0, 150, ROWS, "####GantryAngle\n12\n")], "unknown key"),
        ([gate_point(0, 150, ROWS, "####Energy\n140\n")], "second value"),
        ([OPENING, gate_point(1, 150, WEIGHTLESS[::-1])], "different positions"),
        ([OPENING, gate_point(1, 151, WEIGHTLESS)], "setting changes"),
        ([OPENING, gate_point(1, 150, WEIGHTLESS).replace("3.0", "4.0")], "setting changes"),
        ([gate_point(0, 150, ROWS, shifter("IN")), gate_point(1, 150, [], shifter("OUT"))], "setting changes"),
        ([OPENING, gate_point(1, 0, [], "####SnoutPosition\n300\n")], "unknown key"),
        ([gate_point(0, 150, WEIGHTLESS), gate_point(1, 150, ROWS)], "before it"),
    ],
)
def test_whatever_may_change_within_a_layer_keeps_its_order(points, words):
    (reason,) = reasons(gate_plan(*points))
    assert words in reason


def test_an_unknown_key_of_a_field_keeps_its_order():
    assert "unknown key" in reasons(gate_plan(OPENING, keys="###GantryRotationDirection\nCW\n"))[0]


@pytest.mark.parametrize(
    "points",
    [
        [OPENING, gate_point(1, 0, [])],
        [OPENING, gate_point(1, 140, ROWS[::-1])],
        [gate_point(0, 150, ROWS, shifter("IN")), gate_point(1, 150, WEIGHTLESS, shifter("in"))],
        [OPENING, gate_point(1, "150.0", WEIGHTLESS), OPENING, gate_point(3, 150, WEIGHTLESS)],
        [gate_point(0, 150, [f"{row} 0" for row in ROWS])],
        [OPENING.replace("6 0 7", "# a comment\n6 0 7")],
    ],
    ids=[
        "empty closing point",
        "no closing point",
        "another case",
        "one map twice",
        "constant further column",
        "comment",
    ],
)
def test_what_is_known_to_be_at_rest_allows_a_new_order(points):
    assert set(reasons(gate_plan(*points))) == {None}


def test_verify_sees_a_closing_point_that_kept_the_given_order(cli):
    Path("given.txt").write_text(gate(GIVEN))
    Path("half.txt").write_text(gate(GIVEN).replace("6.0 -2  7\n2.0 -2  3\n", "2.0 -2  3\n6.0 -2  7\n"))
    assert cli("verify", "given.txt", "half.txt").status == 1


@pytest.mark.parametrize(
    ("keys", "thickness_mm"), [(shifter("IN", 41), 41), (shifter("OUT", 41), 0), (shifter("IN"), None), ("", None)]
)
def test_the_range_shifter_is_read(keys, thickness_mm):
    plan = parsed(gate_plan(gate_point(0, 150, ROWS, keys), keys="###RangeShifterID\nRS4\n"))
    assert (plan.layers[0].range_shifter_mm, plan.layers[0].keep_reason) == (thickness_mm, None)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Spots\n3", "Spots\n2", "NbOfScannedSpots states 2, but 3 follow. Rows may have been added"),
        ("Spots\n3", "Spots\n4", "NbOfScannedSpots states 4, but 3 follow. The file may be cut short"),
        ("ControlPoints\n1", "ControlPoints\n2", "NumberOfControlPoints states 2"),
        ("6 0 7", "6 0", "line 42: a spot row .* has 2 where 3 are expected"),
        ("6 0 7", "6 0 -7", "line 42: the weight is negative"),
        ("####Energy (MeV)\n150\n", "", "no Energy"),
        ("NumberOfFields\n1", "NumberOfFields\n2", "NumberOfFields states 2"),
        ("-90\n", "-90\n5\n", "no key"),
    ],
)
def test_damage_is_refused_with_its_place(old, new, words):
    with pytest.raises(PlanError, match=words):
        parsed(gate_plan(OPENING).replace(old, new))


def test_a_wrong_total_gets_a_warning():
    (warning,) = parsed(gate_plan(OPENING, total=1000)).warnings
    assert "1000" in warning and "18.5" in warning


def test_a_key_of_the_plan_that_speaks_of_movement_keeps_its_order():
    assert "line 3" in reasons(gate_plan(OPENING).replace("#PlanName", "#ArcSpeed\n2\n#PlanName"))[0]


@pytest.mark.parametrize(
    "closing", [gate_point(1, 0, []), gate_point(1, 150, WEIGHTLESS[:2])], ids=["empty", "shorter"]
)
def test_a_closing_point_with_other_spots_is_not_rewritten_with_its_layer(closing):
    plan = parsed(gate_plan(OPENING, closing, gate_point(2, 140, ROWS)))
    written = plan.source.rewrite([np.arange(3), np.array([0, 2, 1])]).data.decode()
    assert written == gate_plan(OPENING, closing, gate_point(2, 140, [ROWS[0], ROWS[2], ROWS[1]]))
    assert verify(plan, parsed(written)) == []


def test_gatetools_spelling_of_the_tune_is_known(cli):
    def respelt(xs):
        return gate(xs).replace("SpotTunnedID", "SpotTuneID")

    Path("plan.txt").write_text(respelt(GIVEN))
    assert cli("optimize", "plan.txt").status == 0
    assert Path("plan.optimized.txt").read_text() == respelt(SORTED)
    assert "setting changes" in reasons(respelt(GIVEN).replace("3.0", "4.0", 1))[0]


@pytest.mark.parametrize(("second_total", "warnings"), [(18.5, 0), (37, 0), (30, 1)])
def test_a_fields_total_is_its_own_or_runs_on_through_the_fields(second_total, warnings):
    _, mark, second = gate_plan(OPENING, total=second_total).partition("#FIELD-")
    text = gate_plan(OPENING).replace("Fields\n1\n", "Fields\n2\n") + mark + second.replace("ID\n7", "ID\n8")
    assert len(parsed(text).warnings) == warnings
