"""Two plans are one delivery in another order, or the place and kind of their difference is named."""

from dataclasses import replace

import numpy as np
import pytest
from builders import parsed

from scanpath_cli import PlanError, verify
from scanpath_cli.particles import CARBON, PROTON
from scanpath_cli.passes import split_passes
from scanpath_cli.plan import Beam, Difference, Direction, FractionGroup, Identity, Layer, ScanType, Unit
from scanpath_cli.verification import compare_plans, require_same_spots

TEXT = b"# one\nenergy_mev,x_mm,y_mm,weight,note\n100,0,0,1,a\n100,5,0,2,kept\n"
LEFT_PASS = "order: a spot left its rescanning pass, or its place among adjacent repeats"
PARTED = "order: adjacent repeats were parted, or two passes now meet at one position"
POSITIONS = {"A": (0, 0), "B": (5, 0), "C": (5, 2.5), "D": (0, 2.5), "Z": (-0.0, 0)}


def layer(spots="A1 B2 C3", energy_mev=100.0, **fields):
    """Each spot is a letter for its position and a number for its weight."""
    spots = spots.split()
    return Layer(energy_mev, [POSITIONS[spot[0]] for spot in spots], [float(spot[1:]) for spot in spots], **fields)


def plan(*beams, **fields):
    """Every such plan has the same DICOM bytes, so only the beams can differ."""
    return replace(parsed(TEXT), **{"beams": beams, "format": "dicom"} | fields)


def differences(before, after):
    found = verify(plan(Beam(4, (layer(), before))), plan(Beam(5, (layer(), after))))
    assert all((difference.beam, difference.layer) == (4, 2) for difference in found)
    return [f"{difference.field}: {difference.detail}" for difference in found]


@pytest.mark.parametrize(
    ("spots", "starts", "bounds"),
    [
        ("A1", [0], [0, 1]),
        ("A1 B1 C1 D1", [0, 1, 2, 3], [0, 4]),
        ("A1 Z1 B1 B1", [0, 2], [0, 2]),
        ("A1 B1 B1 A1 C1 B1 C1", [0, 1, 3, 4, 5, 6], [0, 2, 5, 6]),
    ],
)
def test_a_pass_ends_where_a_position_comes_again(spots, starts, bounds):
    found_starts, found_bounds = split_passes(layer(spots).xy_mm)
    assert (found_starts.tolist(), found_bounds) == (starts, bounds)


@pytest.mark.parametrize(
    ("before", "after", "difference"),
    [
        ("A1 B2 C3", "C3 A1 B2", None),
        ("A1 A2 B3", "B3 A1 A2", None),
        ("A1 B2 C3 A4 B5 C6", "B2 A1 C3 B5 C6 A4", None),
        ("A1 B2 C3", "A1 B2", "spots: 3 became 2"),
        ("A1 B2 C3", "A1 B2 D3", "positions: 1 differ, first that of spot 3 at (5, 2.5) mm"),
        ("A1 B2", "Z1 B2", "positions: 1 differ, first that of spot 1 at (0, 0) mm"),
        ("A1 B2 C3", "A1 B3 C2", "weights: 2 differ, first that of spot 2 at (5, 0) mm"),
        ("A1 B2", "A1 B2.0000000000000004", "weights: 1 differ, first that of spot 2 at (5, 0) mm"),
        ("A1 A1 B1", "A1 B1 B1", "positions: repeated spots come a different number of times"),
        ("A1 A1 A2", "A1 A2 A2", "weights: repeated spots come a different number of times"),
        ("A1 B2 A3 B4", "A3 B2 A1 B4", LEFT_PASS),
        ("A1 B2 C3 A4 D5", "A1 B2 D5 A4 C3", LEFT_PASS),
        ("A1 A2 B3", "A2 A1 B3", LEFT_PASS),
        ("A1 A2 B3", "A1 B3 A2", PARTED),
        ("A1 B2 A3 B4", "A1 B2 B4 A3", PARTED),
        # One stop is parted and two are joined, so there are as many as before.
        ("A1 A2 B3 C4 B5 D6", "A1 C4 A2 B3 B5 D6", PARTED),
    ],
)
def test_only_an_allowed_order_of_the_same_spots_is_verified(before, after, difference):
    assert differences(layer(before), layer(after)) == ([difference] if difference else [])


def test_a_layer_that_must_stay_is_verified_only_in_its_order():
    kept = layer(keep_reason="it turns")
    assert differences(kept, layer()) == []
    assert differences(kept, layer("B2 A1 C3")) == ["order: changed, though it must stay: it turns"]


def test_the_energy_must_be_exactly_the_same():
    assert differences(layer(), layer(energy_mev=100.00001)) == ["energy: 100.0 became 100.00001"]


@pytest.mark.parametrize(
    ("energies", "number"), [([90, 80], 1), ([100, 80], 2), ([100, 90], 3), ([100, 90, 80, 70], 4)]
)
def test_a_lost_or_added_layer_is_placed_by_its_energy(energies, number):
    before, after = (Beam(4, tuple(layer(energy_mev=e) for e in side)) for side in ([100, 90, 80], energies))
    assert verify(plan(before), plan(after)) == [Difference("layers", f"3 became {len(energies)}", 4, number)]


def test_a_lost_beam_does_not_hide_a_difference_in_the_others():
    before, after = plan(Beam(1, (layer(),)), Beam(2, ())), plan(Beam(1, (layer("A1"),)))
    assert verify(before, after) == [Difference("beams", "2 became 1"), Difference("spots", "3 became 1", 1, 1)]


def test_another_format_is_not_verified():
    assert verify(plan(), plan(format="csv")) == [Difference("format", "dicom became csv")]


@pytest.mark.parametrize(
    ("old", "new", "field"), [(b"kept", b"lost", "rows"), (b"# one", b"# two", "row 1"), (b",2,", b",2.1,", "weights")]
)
def test_all_the_text_of_a_text_plan_is_compared(old, new, field):
    assert verify(parsed(TEXT), parsed(TEXT.replace(old, new)))[0].field == field


LAYER_FACTS = {
    "spot_fwhm_mm": (8.0, 9.0),
    "range_shifter_mm": 40.0,
    "energy_spread_mev": 1.0,
    "direction": Direction(90.0, 0.0, (("pitch", "1"),)),
}
BEAM_FACTS = {
    "particle": PROTON,
    "unit": Unit.MU,
    "meterset_per_weight": 2.0,
    "scan_type": ScanType.LEAPING,
    "fraction_groups": (FractionGroup(1, 2.0, 0.5),),
    "ripple_filter_mm": 3.0,
    "devices": ("a wedge", "a bolus"),
    "treatment_machine": "Room 1",
    "source_distances_mm": (2000.0, 2500.0),
    "isocentre_depth_mm": 50.0,
}


def stated_beam(in_layer=None, **in_beam):
    return Beam(4, (layer(**LAYER_FACTS | (in_layer or {})),), **BEAM_FACTS | in_beam)


def refusal(before, after, second_format="dicom"):
    """The difference that is named, if any. `before` and `after` are lists of beams."""
    try:
        require_same_spots(plan(*before, name="a"), plan(*after, name="b", format=second_format))
    except PlanError as error:
        start = "b: not a in another order ("
        end = "). The two must be the same delivery in all but the order of spots: check both paths."
        assert str(error).startswith(start) and str(error).endswith(end)
        return str(error)[len(start) : -len(end)]
    return None


@pytest.mark.parametrize("second_format", ["dicom", "csv"])
@pytest.mark.parametrize(
    ("changed", "difference"),
    [
        (stated_beam({"spots": "A1 B2"}), "layer 1, spots: 3 became 2"),
        (stated_beam({"energy_mev": 100.001}), "layer 1, energy: 100 became 100.001"),
        (stated_beam({"energy_spread_mev": 2.0}), "layer 1, energy spread: 1 became 2"),
        (stated_beam({"paintings": 3}), "layer 1, paintings: 1 became 3"),
        (stated_beam({"particle": CARBON}), "layer 1, particle: proton became carbon"),
        (stated_beam(particle=CARBON), "layer 1, particle: proton became carbon"),
        (stated_beam({"spot_fwhm_mm": (7.0, 9.0)}), "layer 1, spot size in x: 8 became 7"),
        (stated_beam({"spot_fwhm_mm": (8.0, 7.0)}), "layer 1, spot size in y: 9 became 7"),
        (stated_beam({"range_shifter_mm": 1.0}), "layer 1, range shifter: 40 became 1"),
        (stated_beam({"direction": Direction(0.0, 0.0, (("pitch", "1"),))}), "layer 1, gantry angle: 90 became 0"),
        (stated_beam({"direction": Direction(90.0, 5.0, (("pitch", "1"),))}), "layer 1, couch angle: 0 became 5"),
        (stated_beam(unit=Unit.NP), "meterset unit: MU became NP"),
        (stated_beam(meterset_per_weight=4.0), "meterset per weight: 2 became 4"),
        (stated_beam(scan_type=ScanType.STATIONARY), "scan type: LEAPING became STATIONARY"),
        (stated_beam(ripple_filter_mm=6.0), "ripple filter: 3 became 6"),
        (stated_beam(source_distances_mm=(1.0, 2500.0)), "source distance in x: 2000 became 1"),
        (stated_beam(source_distances_mm=(2000.0, 1.0)), "source distance in y: 2500 became 1"),
        (stated_beam(isocentre_depth_mm=60.0), "isocentre depth: 50 became 60"),
        (
            stated_beam(fraction_groups=(FractionGroup(1, 3.0, 0.5),)),
            "meterset per weight in fraction group 1: 2 became 3",
        ),
        (stated_beam(fraction_groups=(FractionGroup(1, 2.0, 1.0),)), "beam dose in fraction group 1: 0.5 became 1"),
        (
            stated_beam(fraction_groups=(FractionGroup(1, 2.0, 0.5, True),)),
            "dose type in fraction group 1: physical became effective",
        ),
    ],
)
def test_another_delivery_is_refused_in_any_format(changed, difference, second_format):
    assert refusal([stated_beam()], [changed], second_format) == f"beam 4, {difference}"


@pytest.mark.parametrize(
    ("changed", "difference"),
    [
        (stated_beam({"spot_fwhm_mm": None}), "layer 1, spot size in x: 8 became unstated"),
        (stated_beam({"range_shifter_mm": 0.0}), "layer 1, range shifter: 40 became 0"),
        (stated_beam({"direction": Direction(90.0, 0.0, (("pitch", "2"),))}), "layer 1, pitch: 1 became 2"),
        (
            stated_beam({"direction": Direction(90.0, 0.0, (("pitch", "1"), ("roll", "2")))}),
            "layer 1, roll: unstated became 2",
        ),
        (stated_beam({"direction": Direction(90.0, 0.0)}), "layer 1, pitch: 1 became unstated"),
        (stated_beam(source_distances_mm=None), "source distance in x: 2000 became unstated"),
        (stated_beam(ripple_filter_mm=0.0), "ripple filter: 3 became 0"),
        (stated_beam(devices=()), "devices: a bolus, a wedge became none"),
        (stated_beam(treatment_machine="Room 2"), "treatment machine: Room 1 became Room 2"),
        (stated_beam(patient_position="HFP"), "patient position: unstated became HFP"),
        (stated_beam(fraction_groups=()), "fraction groups: 1 became none"),
        (stated_beam(fraction_groups=(FractionGroup(1), FractionGroup(2))), "fraction groups: 1 became 1, 2"),
        (
            stated_beam(fraction_groups=(FractionGroup(1, 2.0, None, True),)),
            "beam dose in fraction group 1: 0.5 became unstated",
        ),
    ],
)
def test_what_one_plan_leaves_unsaid_counts_only_within_one_format(changed, difference):
    assert refusal([stated_beam()], [changed]) == f"beam 4, {difference}"
    assert refusal([stated_beam()], [changed], "csv") is None
    assert refusal([changed], [stated_beam()], "csv") is None


def test_any_order_of_the_same_delivery_may_be_compared():
    kept = stated_beam({"keep_reason": "it turns", "energy_mev": 100.1})
    other = stated_beam({"spots": "C3 B2 A1", "energy_mev": float(np.float32(100.1))})
    setup_beam = Beam(1, ())
    assert refusal([setup_beam, kept], [other, setup_beam]) is None


def test_other_counts_of_beams_or_layers_are_refused():
    assert refusal([stated_beam()] * 2, [stated_beam()]) == "beams: 2 became 1"
    assert refusal([Beam(4, (layer(),))], [Beam(4, (layer(),) * 2)]) == "beam 4, layer 2, layers: 1 became 2"


def test_a_number_that_only_the_second_plan_states_is_a_difference():
    difference = refusal([stated_beam(isocentre_depth_mm=None)], [stated_beam()])
    assert difference == "beam 4, isocentre depth: unstated became 50"


def test_a_text_plan_is_a_copy_only_byte_for_byte():
    assert compare_plans(parsed(TEXT), parsed(TEXT)) == ([], [], True)
    assert not compare_plans(parsed(TEXT), parsed(TEXT.replace(b"kept", b"lost"))).is_copy


def test_only_two_plans_that_both_name_a_patient_can_be_of_two():
    beam = Beam(1, (layer(),))
    one, other = (plan(beam, identity=Identity("", "1.2", patient_id)) for patient_id in "AB")
    for pair in ((one, plan(beam)), (plan(beam), one)):
        require_same_spots(*pair)
        assert not compare_plans(*pair).is_copy
    with pytest.raises(PlanError, match="its PatientID differs"):
        require_same_spots(one, other)
