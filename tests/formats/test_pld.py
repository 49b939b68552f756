from pathlib import Path

import numpy as np
import pytest
from text_plans import GIVEN, SORTED, facts, parsed, pld, reasons

from scanpath_cli import PlanError

PLAIN = pld(GIVEN)
FIRST, SECOND = "Layer,Spot1,108.5,1.6,8\n", "Layer,3.0,100,1.0,2,4\n"


def test_meterset_paintings_and_weights_are_read():
    (beam,) = parsed(PLAIN).beams
    assert (beam.unit, beam.meterset_per_weight, beam.particle) == ("MU", 20, "proton")
    assert [layer.paintings for layer in beam.layers] == [1, 4]
    assert beam.layers[0].weights.tolist() == [0.1, 0.7, 0.3, 0.5]


def test_an_arc_is_left_alone(cli):
    arc = PLAIN.replace(FIRST, f"#extra,type,DYNAMIC\n{FIRST}#extra,angleMin,10,angleMax,13\n")
    arc = arc.replace(SECOND, f"{SECOND}#extra,angleMin,14,angleMax,17\n")
    Path("arc.pld").write_text(arc)
    cli("optimize", "arc.pld").refused("gantry turns")
    assert [layer.direction.gantry_deg for layer in parsed(arc).layers] == [10, 14]
    Path("moved.pld").write_text(arc.replace(pld(GIVEN).split(FIRST)[1][:160], pld(SORTED).split(FIRST)[1][:160]))
    assert cli("verify", "arc.pld", "moved.pld").status != 0


@pytest.mark.parametrize(
    ("old", "new", "words", "kept"),
    [
        (FIRST, "#extra,type,DYNAMIC\n" + FIRST, "DYNAMIC", [True, True]),
        (SECOND, SECOND + "#EXTRA,Type,dynamic\n", "DYNAMIC", [True, True]),
        (FIRST, FIRST + "#extra,angleMin,10,angleMax,13\n", "from 10 to 13", [True, False]),
        (FIRST, FIRST + "#extra,angleMin,10,angleMax,end\n", "not known", [True, False]),
        (FIRST, FIRST + "#extra,angleMin,start,angleMax,13\n", "not known", [True, False]),
        (FIRST, FIRST + "#extra,type,STATIC,turning\n", "not known", [True, False]),
        (FIRST, FIRST + "#motion,type,STATIC\n", "not known", [True, False]),
        (FIRST, FIRST + "#extra,couchSpeed,2\n", "line 3", [True, False]),
        (FIRST, FIRST + "#motion,on\n", "line 3", [True, False]),
        (SECOND, "#extra,couchSpeed,2\n" + SECOND, "line 11", [True, True]),
        ("Beam,", "#extra,type,HELICAL\nBeam,", "line 1", [True, True]),
        (FIRST, FIRST.replace("\n", ",1,45\n"), "further values", [True, False]),
        ("1.50,0.7,0.0", "1.50,0.7,0.25", "last value", [True, False]),
        ("Element,6.0,1.50,0.0", "Element,5.0,1.50,0.0", "not pairs", [True, False]),
        ("Element,6.0,1.50,0.0", "Element,6.0,1.50,0.0001", "not pairs", [True, False]),
    ],
)
def test_whatever_may_move_keeps_the_order_of_its_layers(old, new, words, kept):
    found = reasons(PLAIN.replace(old, new))
    assert [reason is not None for reason in found] == kept
    assert words in found[0]


@pytest.mark.parametrize("row", ["#extra,angleMin,10,angleMax,10.0", "#extra,type,STATIC", "# checked, twice"])
def test_a_gantry_at_rest_and_a_comment_allow_a_new_order(row):
    assert reasons(PLAIN.replace(FIRST, f"{FIRST}{row}\n")) == [None, None]


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace(",", ";"),
        lambda text: text.replace(",", ";").replace(".", ",").replace("\n", ";;;\n"),
        lambda text: text.replace(",", "\t").replace(".", ","),
        lambda text: "".join('"' + line.replace(",", '","').replace(".", ",") + '",""\n' for line in text.splitlines()),
    ],
    ids=["semicolons", "decimal commas", "tabs", "quotes"],
)
def test_it_is_read_and_rewritten_as_a_spreadsheet_saves_it(cli, saved):
    assert facts(parsed(saved(PLAIN))) == facts(parsed(PLAIN))
    Path("plan.pld").write_text(saved(PLAIN))
    assert cli("optimize", "plan.pld").status == 0
    assert Path("plan.optimized.pld").read_text() == saved(pld(SORTED))


def test_a_total_that_is_not_that_of_the_rows_gets_one_warning():
    (warning,) = parsed(PLAIN.replace("1.50,0.7,", "1.50,7,")).warnings
    assert "line 2" in warning and "1.6" in warning and "7.9" in warning
    (warning,) = parsed(PLAIN.replace("52.0,2.6", "52.0,3.6")).warnings
    assert "line 1 the beam" in warning


def test_running_totals_need_no_warning():
    assert parsed(PLAIN.replace("100,1.0,2", "100,2.6,2")).warnings == ()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("108.5,1.6,8", "108.5,1.6,6", "line 2: the Layer row states 6 Element rows, but 8 follow"),
        ("108.5,", "high,", "line 2: the energy"),
        ("1.50,0.7,", "1.50,-0.7,", "line 6: the weight is negative"),
    ],
)
def test_damage_is_refused_with_its_place(old, new, words):
    with pytest.raises(PlanError, match=words):
        parsed(PLAIN.replace(old, new))


def test_a_layer_with_no_elements_is_none_and_each_other_has_its_energy():
    text = PLAIN.replace("2.6,2\n", "2.6,3\n").replace(SECOND, "Layer,3.0,105,0,0\n" + SECOND)
    assert [layer.energy_mev for layer in parsed(text).layers] == [108.5, 100]


def test_a_layer_of_single_rows_is_written_as_it_was():
    text = PLAIN.replace("Element,6.0,1.50,0.0", "Element,5.0,1.50,0.0")
    assert parsed(text).source.rewrite([np.arange(8), np.arange(1)]).data.decode() == text


def test_the_last_values_may_differ_between_the_two_rows_of_every_spot():
    assert reasons(PLAIN.replace("1.50,0.0,0.0", "1.50,0.0,1.0")) == [None, None]
