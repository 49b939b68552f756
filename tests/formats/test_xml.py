from pathlib import Path

import pytest
from text_plans import GIVEN, SORTED, parsed, reasons, xml

from scanpath_cli import PlanError, limits, verify
from scanpath_cli.plan import Direction

PLAIN = xml(GIVEN)


def test_what_the_file_states_is_read():
    (beam,) = parsed(PLAIN).beams
    assert (beam.particle, beam.unit, beam.meterset_per_weight, beam.ripple_filter_mm) == ("carbon", "NP", 1, None)
    layer = beam.layers[0]
    assert (layer.xy_mm[:, 0].tolist(), layer.weights.tolist()) == (GIVEN, [1e6, 7e6, 3e6, 5e6])
    assert (layer.energy_mev, layer.spot_fwhm_mm, layer.range_shifter_mm) == (229.76, (6.5, 6.5), 0)
    assert layer.direction == Direction(90, 10, (("couch lateral", "15.0"),))


def test_protons_and_a_range_shifter_are_read():
    text = PLAIN.replace('"ION" charge="6" mass="12" atomicNumber="6"', '"PROTON" charge="" mass=""')
    (beam,) = parsed(text.replace('"3" rangeShifter="254"', '"254" rangeShifter="3"')).beams
    assert (beam.particle, beam.ripple_filter_mm, beam.layers[0].range_shifter_mm) == ("proton", 0, None)


def test_a_gantry_between_layers_holds_from_there_on():
    layers = parsed(PLAIN.replace('<IES number="1"', '<Gantry angle="95"/><IES number="1"')).layers
    assert [layer.direction.gantry_deg for layer in layers] == [90, 95]


def test_a_file_of_one_long_line_is_rewritten(cli):
    def one_line(xs):
        return xml(xs).replace("\n", " ").replace("</Beam>", " " * limits.MAX_LINE_CHARACTERS + "</Beam>")

    Path("plan.xml").write_bytes(one_line(GIVEN).encode())
    assert cli("optimize", "plan.xml").status == 0
    assert Path("plan.optimized.xml").read_bytes() == one_line(SORTED).encode()


@pytest.mark.parametrize(
    ("old", "new", "words", "kept"),
    [
        ('particles="1e6"', 'particles="1e6" time="0.1"', "such as a time", [True, False]),
        ("></Voxel >", "><Gate/></Voxel>", "not known", [True, False]),
        ("></Voxel >", ">gated</Voxel>", "not known", [True, False]),
        ("\n</IES>", "gated</IES>", "not known", [True, False]),
        ("</PTTxPlan>", "<Arc/></PTTxPlan>", "not known", [True, True]),
        ('focus="6.5"', 'focus="6.5" rescans="4"', "not known", [True, False]),
        ("\n</IES>", '<Gantry angle="91"/></IES>', "not known", [True, False]),
        ('angle="90"', 'angle="90" stop="120"', "line 7", [True, True]),
        ("</Beam>", "<Arc/></Beam>", "not known", [True, True]),
        ('uid="b"', 'type="dynamic"', "not known", [True, True]),
        ("</PTTxPlan>", "</PTTxPlan><Signature/>", "not known", [True, True]),
        ("noMD5", "0123456789abcdef" * 2, "checksum", [True, True]),
    ],
)
def test_anything_unknown_and_a_checksum_keep_the_order(old, new, words, kept):
    found = reasons(PLAIN.replace(old, new))
    assert [reason is not None for reason in found] == kept
    assert words in found[0]


@pytest.mark.parametrize(
    "doctype", ['<!DOCTYPE a [<!ENTITY six "6">]>', '<!DOCTYPE a SYSTEM "entities.dtd">'], ids=["inside", "in a file"]
)
def test_entities_are_never_expanded(doctype):
    Path("entities.dtd").write_text('<!ENTITY six "6">')
    with pytest.raises(PlanError, match=r"line 2: .* never expanded"):
        parsed(PLAIN.replace("<PTTxPlanMd5 ", f"{doctype}<PTTxPlanMd5 ").replace("&#54;", "&six;"))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("&#54;", "&six;", "undefined entity"),
        (' particles="1e6"', "", "line 9: particles is empty"),
        ('x="0"', 'x="0" X="1"', "twice"),
        ('energy="227"', 'energy="high"', "energy is text"),
        ("</Beam>", '<Voxel x="1" y="1" particles="1"/></Beam>', "not directly in"),
        ("</Beam>", "<a>" * 40 + "</a>" * 40 + "</Beam>", "levels"),
        ("Beam", "Field", "not directly in"),
    ],
)
def test_damage_is_refused_with_its_place(old, new, words):
    with pytest.raises(PlanError, match=words):
        parsed(PLAIN.replace(old, new))


def test_verify_names_the_line_where_other_text_differs():
    (difference,) = verify(parsed(PLAIN), parsed(xml(SORTED).replace('number="1"', 'number="2"')))
    assert difference.field == "the text from line 13"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("noMD5", "0" * 32),
        ("<PTTxPlan>", '<PTTxPlan><Patient id="1"/>'),
        ("</Beam>", '<IES number="2" energy="200"/></Beam>'),
    ],
)
def test_a_blank_checksum_a_record_and_an_empty_layer_keep_no_order(old, new):
    assert reasons(PLAIN.replace(old, new)) == [None, None]


def test_a_ripple_filter_that_comes_in_later_is_in_the_beam():
    text = PLAIN.replace('rippleFilter="3"', 'rippleFilter="254"').replace("</Beam>", '<BAMS rippleFilter="3"/></Beam>')
    assert parsed(text).beams[0].ripple_filter_mm is None


def test_settings_that_follow_a_layer_hold_from_the_first_of_them():
    text = PLAIN.replace('<Gantry angle="90"/>', "").replace("</Beam>", '<Gantry angle="5"/><Gantry angle="6"/></Beam>')
    assert [layer.direction.gantry_deg for layer in parsed(text).layers] == [5, 5]


def workflow(xs, parameter='<Parameter Name="EnableIC1">true</Parameter>'):
    """HITXML's older form."""
    opening = f'<WorkflowContext><SfpParameters><Parameter Name="FullSpill">false</Parameter>{parameter}'
    wrapped = xml(xs).replace('<PTTxPlanMd5 md5="noMD5">', f'{opening}<Parameter Name="BeamPlan">')
    return wrapped.replace("</PTTxPlanMd5>", "</Parameter></SfpParameters></WorkflowContext>")


def test_a_plan_inside_a_workflow_is_reordered(cli):
    Path("plan.xml").write_bytes(workflow(GIVEN).encode())
    assert cli("optimize", "plan.xml").status == 0
    assert Path("plan.optimized.xml").read_bytes() == workflow(SORTED).encode()
    assert parsed(workflow(GIVEN)).warnings == ()


@pytest.mark.parametrize(
    "parameter",
    [
        '<Parameter Name="Gating">true</Parameter>',
        '<Parameter Name="Channel"><Arc/></Parameter>',
        '<Arc Name="Channel"/>',
    ],
)
def test_an_unknown_part_of_a_workflow_keeps_the_order(parameter):
    assert all("not known" in reason for reason in reasons(workflow(GIVEN, parameter)))


def test_a_workflows_intensity_is_named_as_not_used():
    plan = parsed(workflow(GIVEN, '<Parameter Name="SpillIntensity">2.0e+06</Parameter>'))
    assert "SpillIntensity at line 2" in plan.warnings[0] and plan.layers[0].keep_reason is None
