"""Each way to spoil a derived plan is found, at its place, and nothing else is."""

import struct
from functools import cache

import numpy as np
import pytest
from builders import (
    add_private,
    beam,
    decoded,
    encoded,
    ion_plan,
    item,
    parsed,
    points_of,
    rewritten,
    scattered,
    with_undefined_lengths,
)
from pydicom import uid

from scanpath_cli import PlanError, verify
from scanpath_cli.formats.dicom import stored
from scanpath_cli.formats.dicom.compare import dataset_differences

STALE = "is a signature or checksum of the old plan, and must go"
NO_PREDECESSOR = "ReferencedRTPlanSequence: does not name the original as its PREDECESSOR"
NO_SERIES = "RTPlanLabel: differs, but the plan has no new SeriesInstanceUID"
ORIGIN = {
    "InstanceCreatorUID": "1.9",
    "SOPInstanceStatus": "AO",
    "SOPAuthorizationDateTime": "20200101",
    "SOPAuthorizationComment": "fine",
    "AuthorizationEquipmentCertificationNumber": "7",
}


def dose_references(instance="1.8"):
    return [item(ReferencedSOPInstanceUID=instance)]


def original_plan():
    """Beam 1 has two layers around one of zeros, and beam 7 is a setup beam."""
    plan = ion_plan(
        beam([scattered(4), (scattered(3), np.zeros(3)), scattered(3)], ReferencedDoseSequence=dose_references()),
        beam([scattered(3)], number=7, TreatmentDeliveryType="SETUP", ReferencedDoseSequence=dose_references()),
        RTPlanLabel="Neck",
        SeriesInstanceUID="1.7",
        PatientWeight=70,
        ApprovalStatus="APPROVED",
        ReferencedDoseSequence=dose_references(),
        ReferencedRTPlanSequence=[item(RTPlanRelationship="PRIOR")],
        ModifiedAttributesSequence=[item(InstanceCreatorUID="1.9", ReferencedDoseSequence=dose_references())],
        **ORIGIN,
    )
    plan.FractionGroupSequence[0].ReferencedDoseSequence = dose_references()
    points_of(plan)[0].SnoutPosition = 300
    return plan


@cache
def pair():
    original = parsed(original_plan())
    return original, rewritten(original.data).data


def found(original, output):
    return [str(difference) for difference in dataset_differences(original, parsed(output))]


def after(spoil):
    original, data = pair()
    output = decoded(data)
    spoil(output)
    return found(original, output)


def top(plan):
    return plan


def point(index, beam_index=0):
    return lambda plan: points_of(plan, beam_index)[index]


def child(keyword, index=0):
    return lambda plan: plan[keyword][index]


def put(find, **fields):
    return lambda plan: find(plan).update(item(**fields))


def drop(find, keyword):
    return lambda plan: delattr(find(plan), keyword)


def prescription(plan):
    return plan.FractionGroupSequence[0].ReferencedBeamSequence[1]


def reverse_map(find):
    def spoil(plan):
        find(plan).ScanSpotPositionMap = list(find(plan).ScanSpotPositionMap)[::-1]

    return spoil


PREDECESSOR = child("ReferencedRTPlanSequence", 1)
SPOILS = [
    (put(top, SOPInstanceUID="1.2.3.4.5"), "SOPInstanceUID: a changed plan needs a new one"),
    (put(top, ApprovalStatus="APPROVED"), "ApprovalStatus: must be UNAPPROVED in a changed plan"),
    (put(top, ReviewDate="20200101"), "ReviewDate: belongs to the old plan's approval"),
    (put(top, ReviewTime="1200"), "ReviewTime: belongs to the old plan's approval"),
    (put(top, ReviewerName="Someone"), "ReviewerName: belongs to the old plan's approval"),
    (drop(top, "InstanceCreationDate"), "InstanceCreationDate: is missing"),
    (drop(top, "InstanceCreationTime"), "InstanceCreationTime: is missing"),
    (drop(top, "RTPlanDate"), "RTPlanDate: is missing"),
    (put(top, RTPlanTime=None), "RTPlanTime: is missing"),
    (put(PREDECESSOR, ReferencedSOPInstanceUID="1.2.3.4.6"), NO_PREDECESSOR),
    (put(PREDECESSOR, ReferencedSOPClassUID=uid.RTPlanStorage), NO_PREDECESSOR),
    (put(PREDECESSOR, RTPlanRelationship="PRIOR"), NO_PREDECESSOR),
    (lambda plan: plan.ReferencedRTPlanSequence.append(item(RTPlanRelationship="PRIOR")), NO_PREDECESSOR),
    (lambda plan: plan.ReferencedRTPlanSequence.pop(), "ReferencedRTPlanSequence: has no new item for this change"),
    (drop(top, "ContributingEquipmentSequence"), "ContributingEquipmentSequence: has no new item for this change"),
    (
        put(child("ReferencedRTPlanSequence"), RTPlanRelationship="CONCURRENT"),
        "ReferencedRTPlanSequence[0].RTPlanRelationship: differs",
    ),
    (put(top, RTPlanLabel="Other"), NO_SERIES),
    (put(top, RTPlanLabel="Other", SeriesInstanceUID=None), NO_SERIES),
    (put(top, RTPlanLabel=None, SeriesInstanceUID="1.8"), "RTPlanLabel: a new label needs 1 to 16 characters"),
    (put(top, RTPlanLabel="x" * 17, SeriesInstanceUID="1.8"), "RTPlanLabel: a new label needs 1 to 16 characters"),
    (put(top, SeriesInstanceUID="1.8"), "SeriesInstanceUID: differs"),
    (put(top, PatientName="Other^Person"), "PatientName: differs"),
    (put(top, PatientWeight=71), "PatientWeight: differs"),
    (put(top, RTPlanName="added"), "RTPlanName: was added"),
    (drop(top, "PatientID"), "PatientID: is missing"),
    (lambda plan: plan.add_new("PatientID", "SH", plan.PatientID), "PatientID: differs"),
    (lambda plan: setattr(plan, "preamble", b"x" * 128), "preamble: differs"),
    (put(lambda plan: plan.file_meta, SourceApplicationEntityTitle="X"), "SourceApplicationEntityTitle: was added"),
    (put(top, InstanceCreatorUID="1.10"), "InstanceCreatorUID: differs"),
    (
        put(top, ReferencedDoseSequence=dose_references("1.9")),
        "ReferencedDoseSequence[0].ReferencedSOPInstanceUID: differs",
    ),
    (
        drop(child("ModifiedAttributesSequence"), "InstanceCreatorUID"),
        "ModifiedAttributesSequence[0].InstanceCreatorUID: is missing",
    ),
    (
        drop(child("ModifiedAttributesSequence"), "ReferencedDoseSequence"),
        "ModifiedAttributesSequence[0].ReferencedDoseSequence: is missing",
    ),
    (put(top, FractionGroupSequence=[]), "FractionGroupSequence: 1 items became 0"),
    (
        put(prescription, BeamMeterset=101),
        "FractionGroupSequence[0].ReferencedBeamSequence[1].BeamMeterset: 100.0 became 101.0",
    ),
    (put(child("IonBeamSequence"), BeamName="Other"), "beam 1, BeamName: differs"),
    (put(child("IonBeamSequence", 1), BeamNumber=8), "beam 7, BeamNumber: 7 became 8"),
    (lambda plan: points_of(plan).pop(), "beam 1, IonControlPointSequence: 6 items became 5"),
    (put(point(0), GantryAngle=91), "beam 1, layer 1, control point 0, GantryAngle: 90.0 became 91.0"),
    (put(point(0), SnoutPosition=301), "beam 1, layer 1, control point 0, SnoutPosition: 300.0 became 301.0"),
    (put(point(4), ScanningSpotSize=[9, 8]), "beam 1, layer 2, control point 4, ScanningSpotSize: differs"),
    (put(point(5), NumberOfPaintings=2), "beam 1, layer 2, control point 5, NumberOfPaintings: 1 became 2"),
    (reverse_map(point(1)), "beam 1, layer 1, control point 1, ScanSpotPositionMap: the layer's two maps disagree"),
    (
        drop(point(5), "ScanSpotPositionMap"),
        "beam 1, layer 2, control point 5, ScanSpotPositionMap: the layer's two maps disagree",
    ),
    (
        put(point(1), ScanSpotMetersetWeights=[-0.0, 0, 0, 0]),
        "beam 1, layer 1, control point 1, ScanSpotMetersetWeights: differs",
    ),
    (reverse_map(point(2)), "beam 1, control point 2, ScanSpotPositionMap: differs"),
    (reverse_map(point(3)), "beam 1, control point 3, ScanSpotPositionMap: differs"),
    (reverse_map(point(0, 1)), "beam 7, IonControlPointSequence[0].ScanSpotPositionMap: differs"),
]


@pytest.mark.filterwarnings("ignore:The value length")
@pytest.mark.parametrize(("spoil", "difference"), SPOILS, ids=[difference for _, difference in SPOILS])
def test_each_spoilt_output_has_its_one_difference(spoil, difference):
    assert after(spoil) == [difference]


def test_a_copy_and_a_sound_output_have_none():
    original, data = pair()
    assert found(original, original.data) == found(original, data) == after(top) == []


@pytest.mark.parametrize("label", ["x", "x" * 16])
def test_a_new_label_in_a_new_series_is_accepted(label):
    assert after(put(top, RTPlanLabel=label, SeriesInstanceUID="1.8")) == []


def test_a_stored_output_may_still_hold_the_old_references():
    def restore(plan):
        plan.update(item(**ORIGIN))
        for holder in (plan, plan.FractionGroupSequence[0], *plan.IonBeamSequence):
            holder.ReferencedDoseSequence = dose_references()

    assert after(restore) == []


def test_an_output_of_an_output_descends_from_the_first_plan():
    original, data = pair()
    assert verify(original, parsed(rewritten(data, label="Again").data)) == []


def test_the_file_meta_must_have_the_new_uid():
    original, data = pair()
    new_uid = decoded(data).SOPInstanceUID.encode()
    assert found(original, data.replace(new_uid, b"9" + new_uid[1:], 1)) == [
        "MediaStorageSOPInstanceUID: is not the new SOPInstanceUID"
    ]
    assert "SOPInstanceUID: a changed plan needs a new one" in found(
        original, data.replace(new_uid, b" " * len(new_uid))
    )


def test_a_plan_without_file_meta_needs_none():
    data = pair()[0].data
    bare = data[144 + decoded(data).file_meta.FileMetaInformationGroupLength :]
    assert found(parsed(bare), rewritten(bare).data) == []


def test_a_closing_point_without_spots_may_gain_none():
    plan = ion_plan(beam([scattered(3)]))
    points_of(plan)[1] = item(ControlPointIndex=1)
    output = decoded(rewritten(plan).data)
    assert found(parsed(plan), output) == []
    points_of(output)[1].ScanSpotPositionMap = points_of(output)[0].ScanSpotPositionMap
    assert found(parsed(plan), output) == ["beam 1, layer 1, control point 1, ScanSpotPositionMap: was added"]


def test_zeros_with_a_sign_open_no_layer_and_move_with_their_spots():
    plan = ion_plan(beam([scattered(3)]))
    points_of(plan)[1].ScanSpotMetersetWeights = [-0.0, 0, 0]
    for syntax in (uid.ExplicitVRLittleEndian, uid.ExplicitVRBigEndian):
        output = decoded(rewritten(plan, syntax).data)
        points_of(output)[1].NumberOfPaintings = 2
        assert found(parsed(plan, syntax), output) == [
            "beam 1, layer 1, control point 1, NumberOfPaintings: 1 became 2"
        ]


@pytest.mark.parametrize("syntax", [uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian, uid.ExplicitVRBigEndian])
@pytest.mark.parametrize(
    ("add", "names"),
    [
        (put(top, DigitalSignaturesSequence=[item()]), ["DigitalSignaturesSequence"]),
        (put(top, MACParametersSequence=[item()]), ["MACParametersSequence"]),
        (lambda holder: add_private(holder, 0x99, "RaySearchLabs 2.0", 0x60, "LO", "s"), ["(0099,1060)"]),
        (lambda holder: add_private(holder, 0x99, "RAYSEARCHLABS 2.0", 0x61, "LO", "s"), ["(0099,1061)"]),
        (lambda holder: add_private(holder, 0x99, "SIEMENS MED SYNGO RT", 0xA1, "LO", "s"), ["(0099,10A1)"]),
        (
            lambda holder: add_private(holder, 0x99, "Varian Medical Systems VISION 3287", 0x01, "LO", "s"),
            ["(0099,0010)", "(0099,1001)"],
        ),
        (lambda holder: add_private(holder, 0x99, "RAYSEARCHLABS 2.0", 0x62, "LO", "s"), []),
        (lambda holder: holder.add_new(0x00990060, "LO", "RAYSEARCHLABS 2.0"), []),
    ],
)
def test_a_checksum_that_stays_is_found_inside_an_unchanged_sequence(syntax, add, names):
    plan = ion_plan(beam([scattered(3)]))
    points_of(plan)[0].ContentSequence = [item()]
    add(points_of(plan)[0].ContentSequence[0])
    output = decoded(rewritten(plan, syntax).data)
    assert found(parsed(plan, syntax), output) == []
    points_of(output)[0].ContentSequence = points_of(plan)[0].ContentSequence
    place = "beam 1, layer 1, control point 0, ContentSequence[0]."
    assert found(parsed(plan, syntax), output) == [f"{place}{name}: {STALE}" for name in names]


def test_a_change_is_found_inside_a_private_sequence_of_unknown_type():
    plan = ion_plan(beam([scattered(3)]))
    add_private(plan, 0x99, "Vendor", 0x01, "SQ", [item(BeamName="inner")])
    data = encoded(plan, uid.ImplicitVRLittleEndian)
    spoilt = rewritten(data).data.replace(b"inner", b"other")
    assert found(parsed(data), spoilt) == ["(0099,1001)[0].BeamName: differs"]


@pytest.mark.parametrize(("fault", "raised"), [(KeyError("Zebedee"), PlanError), (MemoryError(), MemoryError)])
def test_what_pydicom_says_of_a_file_is_not_quoted(monkeypatch, fault, raised):
    def fail(*arguments, **options):
        raise fault

    original, data = pair()
    monkeypatch.setattr(stored, "data_element_generator", fail)
    with pytest.raises(raised) as refusal:
        found(original, data)
    if raised is PlanError:
        assert str(refusal.value) == (
            "plan.dcm: pydicom cannot read it or plan.dcm (KeyError), so they cannot be compared. "
            "Export the plan again."
        )


def test_a_meta_header_may_start_with_another_element_than_the_given_one():
    data = encoded(ion_plan(beam([scattered(3)])))
    data = data[:132] + data[data.index(b"\x02\x00\x12\x00UI") :]
    assert found(parsed(data), rewritten(data).data) == []


def test_a_meta_element_that_is_lost_is_the_one_difference():
    original, data = pair()
    data = data[:132] + data[data.index(b"\x02\x00\x02\x00UI") :]
    assert found(original, data) == ["FileMetaInformationVersion: is missing"]


def test_the_padding_of_the_file_meta_must_stay_too():
    original, data = pair()
    spoilt = data.replace(b"1.2.840.10008.1.2.1\0", b"1.2.840.10008.1.2.1 ")
    assert found(original, spoilt) == ["TransferSyntaxUID: differs"]


def test_what_pydicom_finds_odd_is_not_printed(recwarn):
    data = encoded(ion_plan(beam([scattered(3)]))).replace(b"1.2.840.10008.1.2.1\0", b"1.2.840.10008.1.2\0\0\0")
    assert found(parsed(data), rewritten(data).data) == recwarn.list == []
    data = encoded(ion_plan(beam([scattered(3)]), SpecificCharacterSet="ISO_IR 100")).replace(b"IR 100", b"IR 999")
    assert found(parsed(data), rewritten(data).data) == recwarn.list == []


def test_items_with_no_stated_length_are_told_apart_and_searched_for_signatures():
    plan = ion_plan(beam([scattered(3), scattered(4)]))
    points_of(plan)[1].ContentSequence = [item(MACParametersSequence=[item()])]
    with_undefined_lengths(plan).IonBeamSequence[0]["IonControlPointSequence"].is_undefined_length = False
    output = decoded(rewritten(plan).data)
    points_of(output)[1].ContentSequence = points_of(plan)[1].ContentSequence
    points_of(output)[2].NumberOfPaintings = 2
    assert found(parsed(plan), output) == [
        f"beam 1, layer 1, control point 1, ContentSequence[0].MACParametersSequence: {STALE}",
        "beam 1, layer 2, control point 2, NumberOfPaintings: 1 became 2",
    ]


def test_a_label_may_not_go_even_in_a_new_series():
    def spoil(plan):
        del plan.RTPlanLabel
        plan.SeriesInstanceUID = "1.8"

    assert after(spoil) == ["RTPlanLabel: a new label needs 1 to 16 characters"]


@pytest.mark.parametrize("undefined_in_original", [False, True])
def test_an_empty_sequence_is_the_same_with_a_length_and_without(undefined_in_original):
    plan = ion_plan(beam([scattered(3)]), ContentSequence=[])
    output = decoded(rewritten(plan).data)
    (plan if undefined_in_original else output)["ContentSequence"].is_undefined_length = True
    assert found(parsed(plan), output) == []


def test_zeros_at_the_start_of_a_beam_belong_to_no_layer():
    plan = ion_plan(beam([(scattered(3), np.zeros(3)), scattered(4)]))
    output = decoded(rewritten(plan).data)
    points_of(output)[0].NumberOfPaintings = 2
    assert found(parsed(plan), output) == ["beam 1, control point 0, NumberOfPaintings: 1 became 2"]


@pytest.mark.parametrize("detail", ["is missing", "was added"])
def test_a_map_that_is_inherited_in_one_plan_only_is_a_difference(detail):
    plan = ion_plan(beam([scattered(3)] * 2, paired=False))
    output = decoded(rewritten(plan).data)
    del points_of(output if detail == "is missing" else plan)[1].ScanSpotPositionMap
    assert found(parsed(plan), output) == [f"beam 1, layer 2, control point 1, ScanSpotPositionMap: {detail}"]


@pytest.mark.parametrize(
    ("keyword", "old", "new", "detail"),
    [
        ("ContentSequence", [], [item(BeamName="a")], "0 items became 1"),
        ("SpecificCharacterSet", "ISO_IR 100", "ISO_IR 192", "differs"),
        ("SnoutPosition", 1, [1, 2], "differs"),
        ("SnoutPosition", [1, 2], 1, "differs"),
    ],
)
def test_only_two_single_numbers_are_quoted(keyword, old, new, detail):
    plan = ion_plan(beam([scattered(3)]), **{keyword: old})
    output = decoded(rewritten(plan).data)
    setattr(output, keyword, new)
    assert found(parsed(plan), output) == [f"{keyword}: {detail}"]


def test_what_is_stored_as_un_is_little_endian_in_a_big_endian_file():
    name = struct.pack("<HHI", 0x300A, 0x00C2, 6) + b"inner "
    plan = ion_plan(beam([scattered(3)]))
    points_of(plan)[1].add_new("ScanSpotMetersetWeights", "OB", struct.pack("<3f", -0.0, 0, 0))
    add_private(points_of(plan)[0], 0x99, "Vendor", 0x01, "OB", struct.pack("<HHI", 0xFFFE, 0xE000, len(name)) + name)
    data = encoded(plan, uid.ExplicitVRBigEndian)
    data = data.replace(b"\x10\x01OB", b"\x10\x01UN").replace(b"\x03\x96OB", b"\x03\x96UN")
    spoilt = rewritten(data).data.replace(b"inner", b"other").replace(b"IS\0\x021 ", b"IS\0\x022 ")
    differences = found(parsed(data), spoilt)
    assert "beam 1, layer 1, control point 0, (0099,1001)[0].BeamName: differs" in differences
    assert "beam 1, layer 1, control point 1, NumberOfPaintings: 1 became 2" in differences
