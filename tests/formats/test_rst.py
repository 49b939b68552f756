from pathlib import Path

import numpy as np
import pytest
from builders import PATIENT_NAME
from text_plans import GIVEN, SORTED, parsed, reasons, rst

from scanpath_cli import PlanError
from scanpath_cli.plan import Direction

PLAIN = rst(GIVEN)


def with_header(rows):
    return PLAIN.replace("#submachines", f"{rows}\n#submachines")


def test_particle_spot_size_and_direction_are_read():
    (beam,) = parsed(with_header("gantryangle 45\ncouchangle -90")).beams
    assert (beam.particle, beam.unit, beam.meterset_per_weight) == ("carbon", "NP", 1)
    assert (beam.layers[0].energy_mev, beam.layers[1].spot_fwhm_mm) == (229.76, (3.8, 3.8))
    assert beam.layers[1].direction == Direction(45, 270)


def test_the_projectile_names_the_particle_where_its_numbers_are_missing():
    assert parsed(PLAIN.replace("charge 6\nmass 12\n", "")).beams[0].particle == "carbon"


@pytest.mark.parametrize(
    ("rows", "bolus_mm", "filter_mm"),
    [("bolus 40\nripplefilter 3 mm RIFI", 40, 3), ("bolus 0\nripplefilter", 0, 0), ("ripplefilter RIFI2", 0, None)],
)
def test_bolus_and_ripple_filter_are_read(rows, bolus_mm, filter_mm):
    (beam,) = parsed(with_header(rows)).beams
    assert ([layer.range_shifter_mm for layer in beam.layers], beam.ripple_filter_mm) == ([bolus_mm] * 2, filter_mm)


@pytest.mark.parametrize(("old", "new"), [("stepsize 2 2", "gantryspeed 2"), ("2 3.7", "2 3.7 1")])
def test_anything_unknown_in_a_layer_keeps_its_order(old, new):
    first, second = reasons(PLAIN.replace(old, new))
    assert "not known" in first and second is None


def test_an_unknown_header_entry_is_named_by_its_line_and_keeps_the_order_if_it_speaks_of_movement():
    plan = parsed(with_header(f"patient_name {PATIENT_NAME}"))
    assert plan.warnings == ("The header has an unknown entry at line 7. It is kept, but not used.",)
    assert plan.layers[0].keep_reason is None
    assert all("line 7" in reason for reason in reasons(with_header("gantry_rotation cw")))


def test_a_wrong_total_gets_a_warning():
    (warning,) = parsed(PLAIN.replace("1 7 16", "1 7 26")).warnings
    assert "26" in warning and "16" in warning


def test_exactly_the_spot_rows_move():
    assert parsed(PLAIN).source.rewrite([np.array([0, 2, 3, 1]), np.arange(1)]).data.decode() == rst(SORTED)


@pytest.mark.parametrize(("old", "new"), [("stepsize", "STEPSIZE"), ("#particles 1 7 16", "#particles 1 7")])
def test_another_case_or_a_missing_total_keeps_no_order(old, new):
    assert reasons(PLAIN.replace(old, new)) == [None, None]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("229.76 2 3.7", "229.76 2", "line 8: submachine# needs four values"),
        ("0 0 250", "0 0 250 1", "line 19: a spot row needs .* has 4 values"),
        ("#points 4", "#points 3", "line 8: the layer states 3 points, but 4 follow. Rows may have been added"),
        ("#points 4", "#points 5", "line 8: the layer states 5 points, but 4 follow. The file may be cut short"),
        ("#points 4", "#points", "line 11: #points"),
        ("#points 4\n", "", "line 11: a spot row comes before #points"),
    ],
)
def test_damage_is_refused_with_its_place(old, new, words):
    with pytest.raises(PlanError, match=words):
        parsed(PLAIN.replace(old, new))


def two_beams(xs, opening="machine# 1"):
    layers = rst(xs)[rst(xs).index("#submachines") :]
    return f"{rst(xs)}{opening}\nprojectile 1H\ngantryangle 90\nbolus 30\n{layers}"


@pytest.mark.parametrize("opening", ["machine# 1", "rstfile 20030630\npatient_id 1\nmachine# 0"])
def test_each_machine_is_a_beam_with_its_own_header(cli, opening):
    plan = parsed(two_beams(GIVEN, opening))
    assert [(beam.number, beam.particle) for beam in plan.beams] == [(1, "carbon"), (2, "proton")]
    settings = [(layer.direction.gantry_deg, layer.range_shifter_mm) for layer in plan.layers]
    assert (settings, plan.warnings) == ([(None, 0), (None, 0), (90, 30), (90, 30)], ())
    Path("plan.rst").write_text(two_beams(GIVEN, opening))
    assert cli("optimize", "plan.rst", "--pin", "first").status == 0
    assert Path("plan.optimized.rst").read_text() == two_beams(SORTED, opening)


def test_movement_in_either_header_keeps_the_order_of_both_beams():
    assert all(reasons(two_beams(GIVEN, "machine# 1\ngating on")))
    assert all(reasons("gating on\n" + two_beams(GIVEN)))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAIN + "machine# 1\n", "line 20: the beam that starts here has no submachine#"),
        (two_beams(GIVEN).rpartition("submachine#")[0], "line 24: #submachines states 2 layers, but 1 follow"),
        (two_beams(GIVEN, "machine# 1\n5 5 100"), "line 21: a spot row in the header"),
    ],
)
def test_a_damaged_second_beam_is_refused(text, words):
    with pytest.raises(PlanError, match=words):
        parsed(text)
