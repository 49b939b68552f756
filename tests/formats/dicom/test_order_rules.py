"""A layer is reordered only when nothing but the spot changes in it. Otherwise the reader says exactly why not."""

import numpy as np
import pytest
from builders import add_private, beam, encoded, ion_plan, item, parsed, points_of, scattered
from hypothesis import given, settings
from hypothesis import strategies as st
from pydicom.datadict import DicomDictionary, dictionary_VR, keyword_for_tag, tag_for_keyword
from pydicom.tag import Tag
from pydicom.uid import ExplicitVRLittleEndian, ImplicitVRLittleEndian

SPOTS = 6
FORBIDDEN = "ScanSpotReorderingAllowed forbids it (--override-not-allowed reorders it all the same)"
SHIFTER_MOVES = "the range shifter changes within it"
PER_SPOT = "(0099,1001) may hold a value for each spot, in the given order"
MEVION = "it has RayStation's Mevion data {}, which depends on the order"
both_syntaxes = pytest.mark.parametrize("syntax", [ImplicitVRLittleEndian, ExplicitVRLittleEndian])


def plan_with(*points, layers=1, spots=SPOTS, **beam_fields):
    """A one-beam plan. Each of `points` holds the attributes to set on one control point."""
    plan = ion_plan(beam([scattered(spots, seed) for seed in range(layers)], **beam_fields))
    for point, fields in zip(points_of(plan), points, strict=False):
        point.update(item(**fields))
    return plan


def reasons(plan, syntax=None, **options):
    return [layer.keep_reason for layer in parsed(plan, syntax, **options).layers]


def shifters(*settings):
    """Each setting is a shifter's number, its setting and maybe its thickness."""
    keywords = ("ReferencedRangeShifterNumber", "RangeShifterSetting", "RangeShifterWaterEquivalentThickness")
    return {"RangeShifterSettingsSequence": [item(**dict(zip(keywords, row, strict=False))) for row in settings]}


@pytest.mark.parametrize(
    ("mode", "kind", "reason"),
    [
        ("MODULATED", None, None),
        ("MODULATED", "STATIONARY", None),
        ("MODULATED_SPEC", "STATIONARY", None),
        ("MODULATED_SPEC", "LEAPING", None),
        ("MODULATED_SPEC", "LINEAR", "weight is given along the moves between spots (LINEAR)"),
        ("MODULATED", "MIXED", "weight is given along the moves between spots (MIXED)"),
        ("LINE", "STATIONARY", "weight is given along the moves between spots (ScanMode LINE)"),
        ("MODULATED_SPEC", None, "its ModulatedScanModeType is not stated"),
        ("MODULATED", "SPIRAL", "its ModulatedScanModeType is not known (SPIRAL)"),
        ("WOBBLING", "STATIONARY", "its ScanMode is not known (WOBBLING)"),
        (None, None, "its ScanMode is not stated"),
    ],
)
def test_only_known_spot_by_spot_modes_are_reordered(mode, kind, reason):
    plan = plan_with(layers=2, ScanMode=mode, ModulatedScanModeType=kind)
    assert reasons(plan, override_not_allowed=True) == [reason, reason]


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"TreatmentDeliveryType": "SETUP"}, "it is no treatment beam (TreatmentDeliveryType SETUP)"),
        ({"TreatmentDeliveryType": "OPEN_PORTFILM"}, "it is no treatment beam (TreatmentDeliveryType OPEN_PORTFILM)"),
        ({"ScanMode": "NONE"}, "it is not scanned spot by spot (ScanMode NONE)"),
        ({"ScanMode": "UNIFORM"}, "it is not scanned spot by spot (ScanMode UNIFORM)"),
        ({"IonControlPointSequence": []}, "it has no spots with weight"),
        ({"TreatmentDeliveryType": "CONTINUATION"}, None),
        ({"TreatmentDeliveryType": None}, None),
    ],
)
def test_beams_without_a_scan_path_are_skipped(fields, reason):
    (read,) = parsed(plan_with(**fields)).beams
    assert (read.pass_reason, len(read.layers)) == (reason, 0 if reason else 1)


def test_a_zero_weight_keeps_a_layer_only_in_leaping_mode():
    zero = {"ScanSpotMetersetWeights": [0.0] + [1.0] * (SPOTS - 1)}
    assert reasons(plan_with(zero, layers=2, ModulatedScanModeType="LEAPING")) == [
        "in LEAPING mode a zero weight turns the beam off on the way to that spot",
        None,
    ]
    assert reasons(plan_with(zero, ModulatedScanModeType="STATIONARY")) == [None]


def test_two_maps_must_be_the_same():
    other_order = {"ScanSpotPositionMap": scattered(SPOTS)[::-1].ravel().tolist()}
    assert reasons(plan_with({}, other_order)) == ["its two control points have different position maps"]


def test_a_closing_point_may_leave_out_all_that_it_inherits():
    plan = plan_with(shifters((1, "IN", 40)) | {"SnoutPosition": 300, "GantryRotationDirection": "NONE"})
    points_of(plan)[1] = item(ControlPointIndex=1, NumberOfScanSpotPositions=0)
    assert reasons(plan) == [None]


def test_zeros_before_the_weights_keep_a_layer_only_at_the_same_positions():
    plan = plan_with()
    points_of(plan).reverse()
    assert reasons(plan) == ["the control point before it has the same positions but no weights"]
    points_of(plan)[0].ScanSpotPositionMap = scattered(SPOTS, 5).ravel().tolist()
    assert reasons(plan) == [None]


def test_a_closed_layer_at_the_same_positions_is_no_reason():
    xy = scattered(SPOTS)
    assert reasons(ion_plan(beam([xy, xy, (xy, np.zeros(SPOTS)), xy]))) == [None] * 3


def test_layers_that_share_one_map_are_left():
    plan = plan_with(layers=2)
    for point in points_of(plan)[1:]:
        del point.ScanSpotPositionMap
    assert reasons(plan) == ["layers of this beam share one position map"] * 2


MAY_DIFFER = {
    "ControlPointIndex",
    "CumulativeMetersetWeight",
    "CumulativeDoseReferenceCoefficient",
    "DigitalSignaturesSequence",
    "MACParametersSequence",
}
SPOT_ARRAYS = {"NumberOfScanSpotPositions", "ScanSpotPositionMap", "ScanSpotMetersetWeights"}
TWO_VALUES = {
    **dict.fromkeys(("DS", "IS", "FL", "FD", "SS", "US", "SL", "UL", "SV", "UV", "AT"), (1, 2)),
    **dict.fromkeys(("AE", "CS", "LO", "LT", "PN", "SH", "ST", "UC", "UI", "UR", "UT"), ("1", "2")),
    **dict.fromkeys(("OB", "OD", "OF", "OL", "OV", "OW", "UN"), (b"\1" * 8, b"\2" * 8)),
    "AS": ("001Y", "002Y"),
    "DA": ("20200101", "20200102"),
    "DT": ("20200101", "20200102"),
    "TM": ("1200", "1201"),
    "SQ": ([item(BeamName="a")], [item(BeamName="b")]),
}
STANDARD_TAGS = [
    tag
    for tag, (vr, *_, keyword) in DicomDictionary.items()
    if vr in TWO_VALUES and 0x00080005 < tag < 0xFFFC0000 and keyword not in SPOT_ARRAYS
]
ANY_ATTRIBUTE = st.one_of(
    st.sampled_from(STANDARD_TAGS).map(lambda tag: (tag, dictionary_VR(tag))),
    st.tuples(st.integers(0x00991000, 0x009910FF) | st.just(0x300AFFF0), st.sampled_from(sorted(TWO_VALUES))),
)


def reason_after_change(tag, vr, stated_at, syntax=None):
    """The second layer's reason when its closing point has a new value. `stated_at` has the old one, if any."""
    plan = plan_with(layers=2, spots=3)
    old, new = TWO_VALUES[vr]
    if stated_at is not None:
        points_of(plan)[stated_at].add_new(tag, vr, old)
    points_of(plan)[3].add_new(tag, vr, new)
    return reasons(plan, syntax)[1]


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=100)
@given(ANY_ATTRIBUTE, st.sampled_from([None, 0, 2]), st.sampled_from([ImplicitVRLittleEndian, ExplicitVRLittleEndian]))
def test_any_one_change_of_the_closing_point_keeps_the_layer(attribute, stated_at, syntax):
    tag, vr = attribute
    may_differ = keyword_for_tag(tag) in MAY_DIFFER
    assert (reason_after_change(tag, vr, stated_at, syntax) is None) == may_differ


@pytest.mark.parametrize(
    "keyword",
    [
        "NominalBeamEnergy", "GantryAngle", "GantryPitchAngle", "BeamLimitingDeviceAngle", "PatientSupportAngle",
        "TableTopEccentricAngle", "TableTopPitchAngle", "TableTopRollAngle", "TableTopVerticalPosition",
        "TableTopLongitudinalPosition", "TableTopLateralPosition", "IsocenterPosition", "SnoutPosition",
        "ScanningSpotSize", "ScanSpotTuneID", "NumberOfPaintings", "MetersetRate", "RadiationMassNumber",
        "HeadFixationAngle", "ChairHeadFramePosition",
    ],
)  # fmt: skip
def test_the_setting_that_changes_is_named(keyword):
    reason = reason_after_change(tag_for_keyword(keyword), dictionary_VR(keyword), stated_at=0)
    assert reason == f"{keyword} changes within it"


@pytest.mark.parametrize("keyword", sorted(MAY_DIFFER))
def test_the_allowed_changes_keep_no_layer(keyword):
    assert reason_after_change(tag_for_keyword(keyword), dictionary_VR(keyword), stated_at=2) is None


def test_of_a_dose_reference_only_the_coefficient_may_change():
    def reference(coefficient, **more):
        fields = {"ReferencedDoseReferenceNumber": 1, "CumulativeDoseReferenceCoefficient": coefficient, **more}
        return {"ReferencedDoseReferenceSequence": [item(**fields)]}

    assert reasons(plan_with(reference(0), reference(1))) == [None]
    assert reasons(plan_with(reference(0), reference(1, BeamDose=1))) == ["BeamDose changes within it"]


@both_syntaxes
def test_a_private_change_is_named_by_its_tag(syntax):
    assert reason_after_change(0x00991001, "FL", 2, syntax) == "(0099,1001) changes within it"


def test_a_value_may_be_restated_in_another_spelling():
    first = {"ScanSpotTuneID": "AB", "GantryAngle": "0", "TableTopLateralPosition": None}
    again = {"ScanSpotTuneID": "AB  ", "GantryAngle": "-0.00", "TableTopVerticalPosition": None}
    assert reasons(plan_with(first, again, {}, again, layers=2)) == [None, None]


def test_a_value_that_becomes_empty_within_a_layer_is_a_change():
    stated, empty = {"SnoutPosition": 300}, {"SnoutPosition": None}
    plan = plan_with(stated, empty, empty, empty, {}, stated, layers=3)
    assert reasons(plan) == ["SnoutPosition changes within it", None, None]


def test_anything_may_change_between_two_closed_layers():
    moved = shifters((1, "20")) | {"GantryAngle": 60, "PatientSupportAngle": 10, "SnoutPosition": 200}
    assert reasons(plan_with(shifters((1, "40")), {}, moved, moved, layers=2)) == [None, None]


def test_group_lengths_are_no_settings():
    plan = plan_with()
    for index, point in enumerate(points_of(plan)):
        # pydicom writes no group length, so another tag holds its place.
        point.add_new(0x00990001, "UL", index)
    assert reasons(encoded(plan).replace(b"\x99\x00\x01\x00UL", b"\x98\x00\x00\x00UL")) == [None]


@pytest.mark.parametrize(
    ("opening", "closing", "reason"),
    [
        ([(1, "10")], [(1, "60")], SHIFTER_MOVES),
        ([(1, "IN", 40)], [(1, "IN", 41)], SHIFTER_MOVES),
        ([(1, "IN", 40), (2, "OUT", 40)], [(1, "OUT", 40), (2, "IN", 40)], SHIFTER_MOVES),
        ([(1, "IN")], [(2, "IN")], SHIFTER_MOVES),
        ([(None, "10"), (None, "20")], [(None, "30"), (None, "20")], SHIFTER_MOVES),
        ([(1, "IN", 40)], [(1, "IN")], None),
        ([(1, "IN"), (2, "OUT")], [(2, "OUT")], None),
        ([(1, "IN"), (2, "OUT")], [(2, "OUT"), (1, "IN")], None),
    ],
)
def test_a_range_shifter_is_followed_by_its_number(opening, closing, reason):
    assert reasons(plan_with(shifters(*opening), shifters(*closing))) == [reason]


@pytest.mark.parametrize(
    ("sequence", "key", "keyword"),
    [
        ("BeamLimitingDevicePositionSequence", "RTBeamLimitingDeviceType", "LeafJawPositions"),
        ("IonWedgePositionSequence", "ReferencedWedgeNumber", "WedgeThinEdgePosition"),
        ("RangeModulatorSettingsSequence", "ReferencedRangeModulatorNumber", "RangeModulatorGatingStartValue"),
        (
            "LateralSpreadingDeviceSettingsSequence",
            "ReferencedLateralSpreadingDeviceNumber",
            "IsocenterToLateralSpreadingDeviceDistance",
        ),
    ],
)
def test_every_other_device_is_followed_too(sequence, key, keyword):
    def devices(*rows):
        return {sequence: [item(**{key: name, keyword: value}) for name, value in rows]}

    opening = devices(("1", 5), ("2", 6))
    assert reasons(plan_with(opening, devices(("2", 6)))) == [None]
    assert reasons(plan_with(opening, devices(("2", 5)))) == [f"{keyword} changes within it"]


@both_syntaxes
@pytest.mark.parametrize(("names", "changes"), [("ab", False), ("ac", True), ("a", True), ("ba", True)])
def test_an_unknown_sequence_is_compared_whole_at_any_depth(syntax, names, changes):
    plan = plan_with()
    for point, letters in zip(points_of(plan), ("ab", names), strict=True):
        inner = item(ContentSequence=[item(BeamName=letter) for letter in letters])
        add_private(point, 0x0099, "Unknown", 0x01, "SQ", [inner])
    assert reasons(plan, syntax) == ["(0099,1001) changes within it" if changes else None]


@pytest.mark.parametrize("direction", ["CW", "CC"])
@pytest.mark.parametrize(
    "axis",
    [
        "Gantry", "GantryPitch", "BeamLimitingDevice", "PatientSupport", "TableTopEccentric", "TableTopPitch",
        "TableTopRoll",
    ],
)  # fmt: skip
def test_a_rotation_holds_until_it_is_stopped(axis, direction):
    """The angles are equal throughout, which makes each a full turn. An empty direction stops nothing."""
    keyword = f"{axis}RotationDirection"
    plan = plan_with({keyword: direction}, {}, {keyword: None}, {}, {keyword: "NONE"}, layers=3)
    turning = f"{keyword} is {direction}, so the angle changes within it"
    assert reasons(plan) == [turning, turning, None]


def test_a_rotation_that_the_closing_point_starts_keeps_the_layer():
    plan = plan_with({"GantryRotationDirection": "NONE"}, {"GantryRotationDirection": "CW"})
    assert reasons(plan) == ["GantryRotationDirection changes within it"]


def test_with_one_point_a_layer_the_next_layers_own_settings_may_differ():
    own = {
        "RadiationAtomicNumber": 2, "RadiationMassNumber": 4, "RadiationChargeState": 2, "MetersetRate": 5,
        "NumberOfPaintings": 2, "ScanningSpotSize": [5, 5], "ScanSpotTuneID": "2", "SnoutPosition": 100,
        **shifters((1, "IN", 40)),
    }  # fmt: skip
    own["RangeShifterSettingsSequence"][0].IsocenterToRangeShifterDistance = 200
    assert reasons(plan_with({}, own, layers=2, paired=False)) == [None, None]


@pytest.mark.parametrize("keyword", ["GantryAngle", "PatientSupportAngle", "IsocenterPosition", "HeadFixationAngle"])
def test_with_one_point_a_layer_a_move_belongs_to_the_layer_before(keyword):
    plan = plan_with({keyword: 1}, {keyword: 2}, layers=2, paired=False)
    assert reasons(plan) == [f"{keyword} changes within it", None]


@pytest.mark.parametrize(
    ("opening", "closing", "reason", "overridden"),
    [
        ("ALLOWED", None, None, None),
        ("NOT ALLOWED", None, FORBIDDEN, None),
        ("NOT_ALLOWED", "NOT_ALLOWED", FORBIDDEN, None),
        ("ALLOWED", "NOT ALLOWED", FORBIDDEN, None),
        ("NOT ALLOWED", "ALLOWED", FORBIDDEN, None),
        (None, "ALLOWED", *["ScanSpotReorderingAllowed changes within it"] * 2),
        ("MAYBE", None, *["its ScanSpotReorderingAllowed is not known (MAYBE)"] * 2),
        ("NOT ALLOWED", "NO", *["its ScanSpotReorderingAllowed is not known (NO)"] * 2),
    ],
)
def test_the_override_lifts_only_a_plain_not_allowed(opening, closing, reason, overridden):
    plan = plan_with({"ScanSpotReorderingAllowed": opening}, {"ScanSpotReorderingAllowed": closing})
    assert (reasons(plan), reasons(plan, override_not_allowed=True)) == ([reason], [overridden])


def test_not_allowed_holds_from_the_beam_until_it_is_changed():
    allowed = {"ScanSpotReorderingAllowed": "ALLOWED"}
    plan = plan_with({}, {}, allowed, layers=3, ScanSpotReorderingAllowed="NOT ALLOWED")
    assert reasons(plan) == [FORBIDDEN, None, None]


def test_the_override_is_not_advised_where_it_would_not_help():
    plan = plan_with({"ScanSpotReorderingAllowed": "NOT ALLOWED"}, {"GantryAngle": 91})
    assert reasons(plan) == reasons(plan, override_not_allowed=True) == ["GantryAngle changes within it"]


@pytest.mark.parametrize(
    ("group", "creator", "slot", "reason"),
    [
        (0x300B, "IMPAC", 0x94, "it has IMPAC line-scan data (300B,1094)"),
        (0x300B, "Anonymized", 0x96, "it has IMPAC line-scan data (300B,1096)"),
        (0x0099, "IMPAC", 0x96, "it has IMPAC line-scan data (0099,1096)"),
        (0x4001, "Anonymized", 0x64, MEVION.format("(4001,1064)")),
        (0x0099, "RAYSEARCHLABS 2.0", 0x64, MEVION.format("(0099,1064)")),
        (0x300B, "IMPAC", 0x64, None),
        (0x4001, "RAYSEARCHLABS 2.0", 0x94, None),
    ],
)
def test_vendor_data_keeps_every_layer_that_it_speaks_for(group, creator, slot, reason):
    def with_data(find):
        plan = ion_plan(beam([scattered(3)] * 2), beam([scattered(3)], number=2))
        add_private(find(plan), group, creator, slot, "UN", b"xx")
        return reasons(plan)

    assert with_data(lambda plan: plan) == [reason] * 3
    assert with_data(lambda plan: plan.FractionGroupSequence[0]) == [reason] * 3
    assert with_data(lambda plan: plan.IonBeamSequence[0]) == [reason, reason, None]
    assert with_data(lambda plan: points_of(plan)[0]) == [reason, None, None]
    if reason:
        assert with_data(lambda plan: points_of(plan)[3]) == [None, reason, None]


@both_syntaxes
@pytest.mark.parametrize("count", [SPOTS, 2 * SPOTS])
@pytest.mark.parametrize(
    ("vr", "value"), [("FL", 1.0), ("FD", 1.0), ("US", 1), ("DS", 1.5), ("SQ", item(BeamName="a"))]
)
def test_unknown_data_with_a_value_for_each_spot_keeps_the_layer(syntax, count, vr, value):
    plan = plan_with()
    add_private(points_of(plan)[0], 0x0099, "Unknown", 0x01, vr, [value] * count)
    assert reasons(plan, syntax) == [PER_SPOT]


@pytest.mark.parametrize(
    ("spots", "vr", "value", "reason"),
    [
        (3, "FL", [1.0] * 3, PER_SPOT),
        (5, "OB", b"\1" * 5 + b"\0", PER_SPOT),
        (6, "OB", b"\1" * 6, PER_SPOT),
        (3, "UN", b"1\\2\\3\0", PER_SPOT),
        (2, "FL", [1.0] * 2, None),
        (6, "FL", [1.0] * 7, None),
        (6, "FL", [1.0] * 18, None),
        (7, "FL", [1.0] * 2, None),
        (6, "DS", [1.5] * 5, None),
        (6, "LO", "sixsix", None),
        (6, "UN", b"sixsix", None),
        (4, "UN", b"x\xaf\xaaB", None),
    ],
)
def test_values_are_counted_by_their_type(spots, vr, value, reason):
    plan = plan_with(spots=spots)
    add_private(points_of(plan)[0], 0x0099, "Unknown", 0x01, vr, value)
    assert reasons(plan) == [reason]


@pytest.mark.parametrize("keyword", ["ScanSpotTimeOffset", "ScanSpotPrescribedIndices", "ScanSpotSizesDelivered"])
def test_the_standards_own_values_for_each_spot_keep_the_layer(keyword):
    reason = f"{Tag(keyword)} may hold a value for each spot, in the given order"
    assert reasons(plan_with({keyword: [1] * SPOTS})) == [reason]


def test_values_for_each_spot_are_found_inside_a_sequence():
    plan = plan_with(shifters((1, "IN")))
    add_private(points_of(plan)[0].RangeShifterSettingsSequence[0], 0x0099, "Unknown", 0x01, "FL", [1.0] * SPOTS)
    assert reasons(plan) == [PER_SPOT]


def test_known_attributes_and_creators_are_not_taken_for_spots():
    plan = plan_with({"IsocenterPosition": [1, 2, 3]}, spots=3)
    points_of(plan)[0].add_new(0x00990010, "LO", ["a", "b", "c"])
    assert reasons(plan) == [None]


@pytest.mark.parametrize(
    ("vr", "value"),
    [
        *((vr, [1] * SPOTS) for vr in ("SS", "US", "SL", "UL", "AT", "SV", "UV")),
        *((vr, b"\1" * 4 * SPOTS) for vr in ("OF", "OL", "OB", "OW")),
        *((vr, b"\1" * 8 * SPOTS) for vr in ("OD", "OV")),
    ],
    ids=lambda case: case if isinstance(case, str) else "",
)
def test_every_binary_type_is_counted_by_its_size(vr, value):
    plan = plan_with()
    add_private(points_of(plan)[0], 0x0099, "Unknown", 0x01, vr, value)
    assert reasons(plan) == [PER_SPOT]


@pytest.mark.parametrize(
    ("spots", "vr", "value", "reason"),
    [
        (3, "OB", b"\1" * 12, PER_SPOT),  # of two or four bytes each
        (7, "OB", b"\1" * 56, PER_SPOT),
        (7, "OB", b"\1" * 28, PER_SPOT),
        (3, "US", [0x4141] * 3, PER_SPOT),  # numbers, though they spell a word
        (6, "US", [1] * 3, None),
        (5, "UN", b"\1" * 5, PER_SPOT),
        (6, "UN", b"sixty\0", None),
    ],
)
def test_bytes_are_taken_for_text_only_where_their_type_is_open(spots, vr, value, reason):
    plan = plan_with(spots=spots)
    add_private(points_of(plan)[0], 0x0099, "Unknown", 0x01, vr, value)
    assert reasons(plan) == [reason]


def test_a_group_length_is_no_value_for_each_spot():
    plan = plan_with()
    points_of(plan)[0].add_new(0x00990001, "UL", [1] * SPOTS)
    assert reasons(encoded(plan).replace(b"\x99\x00\x01\x00UL", b"\x98\x00\x00\x00UL")) == [None]


@pytest.mark.parametrize("sequence", ["RangeShifterSettingsSequence", "ContentSequence"])
def test_group_lengths_inside_a_sequence_are_no_settings(sequence):
    plan = plan_with(*({sequence: [item(BeamName="a")]} for _ in range(2)))
    for index, point in enumerate(points_of(plan)):
        point[sequence][0].add_new(0x00990001, "UL", index)
    assert reasons(encoded(plan).replace(b"\x99\x00\x01\x00UL", b"\x98\x00\x00\x00UL")) == [None]


@pytest.mark.parametrize(
    ("stated", "reason"),
    [
        ({"SnoutPosition": float("nan")}, "SnoutPosition changes within it"),
        ({"ContentSequence": [item(BeamName="a", SnoutPosition=float("nan"))]}, "ContentSequence changes within it"),
        ({"ScanningSpotSize": [9, float("nan")]}, "ScanningSpotSize changes within it"),
        (shifters((1, "IN", float("nan"))), SHIFTER_MOVES),
    ],
)
def test_a_value_that_is_not_a_number_is_never_known_to_stay(stated, reason):
    assert reasons(plan_with(stated, stated)) == [reason]


@pytest.mark.parametrize("vr", ["SQ", "FL", "LO", "OB"])
def test_an_empty_value_of_any_type_is_as_none_at_all(vr):
    plan = plan_with()
    points_of(plan)[1].add_new(0x00991001, vr, [] if vr == "SQ" else None)
    assert reasons(plan) == [None]


def test_a_value_holds_past_an_empty_one():
    stated = {"SnoutPosition": 300}
    assert reasons(plan_with(stated, {}, {"SnoutPosition": None}, {}, {}, stated, layers=3)) == [None] * 3


def test_bytes_that_differ_only_as_padding_would_are_a_change():
    plan = plan_with()
    for point, value in zip(points_of(plan), (b"\1\0", b"\0\1"), strict=True):
        point.add_new(0x00991001, "OB", value)
    assert reasons(plan) == ["(0099,1001) changes within it"]


def test_one_value_under_another_tag_is_a_change():
    plan = plan_with({"ContentSequence": [item(BeamName="a")]}, {"ContentSequence": [item(SnoutID="a")]})
    assert reasons(plan) == ["ContentSequence changes within it"]


def test_a_device_list_that_is_no_sequence_is_compared_as_it_is():
    plan = plan_with()
    for point, value in zip(points_of(plan), ("in", "out"), strict=True):
        point.add_new("IonWedgePositionSequence", "LO", value)
    assert reasons(plan) == ["IonWedgePositionSequence changes within it"]


def test_a_shifter_needs_no_number():
    stated = {"RangeShifterSettingsSequence": [item(RangeShifterSetting="IN")]}
    assert reasons(plan_with(stated, stated)) == [None]
