"""The derived plan: its order, its identity, its label, and what is taken out of it."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from builders import add_private, beam, decoded, encoded, ion_plan, item, parsed, points_of, rewritten, scattered, spots
from own_reader import flattened
from pydicom import uid

from scanpath_cli import PlanError, __version__, verify
from scanpath_cli.formats.dicom import check_label

REVIEW = "Review date, time and reviewer: they were for the old plan"
AUTHORIZATION = "SOPInstanceStatus and its authorization: they were for the old plan"
VARIAN = "Varian Medical Systems VISION 3287"


def small_plan(**fields):
    return ion_plan(beam([scattered(4), scattered(3)]), **{"RTPlanLabel": "Neck", "SeriesInstanceUID": "1.7"} | fields)


@pytest.mark.parametrize("syntax", [uid.ImplicitVRLittleEndian, uid.ExplicitVRBigEndian])
def test_both_points_of_a_layer_take_its_order(syntax):
    plan = small_plan()
    points_of(plan)[1].ScanSpotMetersetWeights = [-0.0, 0.0, 0.0, 0.0]
    orders = [np.array([1, 2, 0, 3]), np.arange(3)]
    output = decoded(parsed(plan, syntax).source.rewrite(orders).data)
    for index, point in enumerate(points_of(output)):
        assert spots(point).tobytes() == spots(points_of(plan)[index])[orders[index // 2]].tobytes()
    assert output.file_meta.TransferSyntaxUID == syntax


def test_a_closing_point_without_spots_gains_none():
    plan = small_plan()
    points_of(plan)[1] = item(ControlPointIndex=1)
    assert points_of(decoded(rewritten(plan).data))[1] == item(ControlPointIndex=1)


def test_with_no_new_order_the_result_is_a_copy_whatever_the_label():
    read = parsed(small_plan(ApprovalStatus="APPROVED"))
    result = read.source.rewrite([np.arange(4), np.arange(3)], "New")
    assert (result.data, result.removed) == (read.data, ())


def test_each_layer_needs_an_order():
    with pytest.raises(ValueError, match="shorter"):
        parsed(small_plan()).source.rewrite([np.arange(4)])


def test_nothing_but_the_listed_fields_changes():
    plan = small_plan()
    result = rewritten(plan)
    before, after = dict(flattened(decoded(encoded(plan)))), dict(flattened(decoded(result.data)))
    changed = [key for key in before.keys() | after.keys() if before.get(key) != after.get(key)]
    assert {key[-1] if key[0] == "IonBeamSequence" else key[0] for key in changed} == {
        "ScanSpotPositionMap", "ScanSpotMetersetWeights", "SOPInstanceUID", "InstanceCreationDate",
        "InstanceCreationTime", "RTPlanDate", "RTPlanTime", "ApprovalStatus", "ReferencedRTPlanSequence",
        "ContributingEquipmentSequence",
    }  # fmt: skip
    assert result.removed == ()


def test_the_plan_gets_a_new_uid_and_names_its_predecessor():
    earlier = item(RTPlanRelationship="PRIOR")
    output = decoded(rewritten(small_plan(ReferencedRTPlanSequence=[earlier])).data)
    assert output.SOPInstanceUID == output.file_meta.MediaStorageSOPInstanceUID
    assert output.SOPInstanceUID.startswith("2.25.") and output.ApprovalStatus == "UNAPPROVED"
    predecessor = item(
        ReferencedSOPClassUID=uid.RTIonPlanStorage,
        ReferencedSOPInstanceUID="1.2.3.4.5",
        RTPlanRelationship="PREDECESSOR",
    )
    assert list(output.ReferencedRTPlanSequence) == [earlier, predecessor]


def test_a_malformed_uid_is_referred_to_as_it_is(recwarn):
    data = encoded(small_plan()).replace(b"1.2.3.4.5", b"not-a-uid")
    assert rewritten(data).data.count(b"not-a-uid") == 1
    assert not recwarn.list


@pytest.mark.parametrize("stated", [b" " * 9, b"1.2.3.4.\xe4"])
def test_a_plan_with_no_uid_to_refer_to_is_refused(stated):
    with pytest.raises(PlanError) as refusal:
        rewritten(encoded(small_plan()).replace(b"1.2.3.4.5", stated))
    assert str(refusal.value) == "it has no valid SOPInstanceUID for the new plan to refer to. Export it again."


def test_scanpath_is_listed_as_processing_equipment():
    (equipment,) = decoded(rewritten(small_plan()).data).ContributingEquipmentSequence
    del equipment.ContributionDateTime
    purpose = item(CodeValue="109102", CodingSchemeDesignator="DCM", CodeMeaning="Processing Equipment")
    assert equipment == item(
        Manufacturer="scanpath",
        ManufacturerModelName="scanpath",
        SoftwareVersions=__version__,
        ContributionDescription="Spots reordered within their energy layers",
        PurposeOfReferenceCodeSequence=[purpose],
    )


@pytest.mark.parametrize(
    ("zone", "hours"), [("+0930", 9.5), ("-1100", -11), ("+9999", None), ("+09:30", None), ("", None)]
)
def test_every_stamp_is_the_time_of_writing_in_the_plans_zone(zone, hours):
    start = datetime.now(UTC).replace(microsecond=0)
    output = decoded(rewritten(small_plan(TimezoneOffsetFromUTC=zone)).data)
    stamp = output.ContributingEquipmentSequence[0].ContributionDateTime
    written = datetime.strptime(stamp, "%Y%m%d%H%M%S%z")
    assert start <= written <= datetime.now(UTC)
    assert written.utcoffset() == (start.astimezone().utcoffset() if hours is None else timedelta(hours=hours))
    assert output.RTPlanDate == output.InstanceCreationDate == stamp[:8]
    assert output.RTPlanTime == output.InstanceCreationTime == stamp[8:14]


@pytest.mark.parametrize("status", ["APPROVED", "REJECTED"])
def test_a_withdrawn_verdict_is_listed(status):
    assert rewritten(small_plan(ApprovalStatus=status)).removed == (
        f"ApprovalStatus {status}: the new plan is UNAPPROVED and needs a review",
    )


@pytest.mark.parametrize(
    ("keyword", "value", "note"),
    [
        ("ReviewDate", "20200101", REVIEW),
        ("ReviewTime", "1200", REVIEW),
        ("ReviewerName", "Someone", REVIEW),
        ("InstanceCreatorUID", "1.9", "InstanceCreatorUID: it named the device that made the old plan"),
        ("SOPInstanceStatus", "AO", AUTHORIZATION),
        ("SOPAuthorizationDateTime", "20200101", AUTHORIZATION),
        ("SOPAuthorizationComment", "fine", AUTHORIZATION),
        ("AuthorizationEquipmentCertificationNumber", "7", AUTHORIZATION),
    ],
)
def test_what_speaks_of_the_old_plan_is_removed_and_listed(keyword, value, note):
    nested = [item(**{keyword: value})]
    result = rewritten(small_plan(**{keyword: value}, ModifiedAttributesSequence=nested))
    output = decoded(result.data)
    assert keyword not in output and result.removed == (note,)
    assert list(output.ModifiedAttributesSequence) == nested


def test_references_to_the_old_dose_go_from_plan_group_and_beam():
    plan = small_plan()
    for holder in (plan, plan.FractionGroupSequence[0], plan.IonBeamSequence[0]):
        holder.ReferencedDoseSequence = [item(ReferencedSOPInstanceUID="1.99.99")]
    result = rewritten(plan)
    assert result.removed == ("ReferencedDoseSequence: that dose was computed for the old plan",)
    assert b"1.99.99" not in result.data
    assert verify(parsed(plan), parsed(result.data)) == []


@pytest.mark.parametrize("keyword", ["DigitalSignaturesSequence", "MACParametersSequence"])
def test_signatures_go_at_any_depth(keyword):
    plan = small_plan()
    for holder in (plan, points_of(plan)[3]):
        setattr(holder, keyword, [item(Signature=b"SIGNED")])
    result = rewritten(plan)
    assert result.removed == (f"{keyword}: the signature was for the old plan",) and b"SIGNED" not in result.data


@pytest.mark.parametrize(
    ("creator", "slot", "note"),
    [
        (VARIAN, 0x03, f"{VARIAN}: checksums, and maybe a copy of the spots in the old order"),
        ("RAYSEARCHLABS 2.0", 0x60, "RAYSEARCHLABS 2.0 (0099,1060): checksum data for the old plan"),
        ("RaySearchLabs 2.0", 0x61, "RAYSEARCHLABS 2.0 (0099,1061): checksum data for the old plan"),
        ("SIEMENS MED SYNGO RT", 0xA1, "SIEMENS MED SYNGO RT (0099,10A1): checksum data for the old plan"),
        ("RAYSEARCHLABS 2.0", 0xA1, None),
        ("Someone Else", 0x61, None),
    ],
)
def test_checksums_are_found_by_their_creator(creator, slot, note):
    plan = small_plan()
    add_private(plan.IonBeamSequence[0], 0x0099, creator, slot, "UN", b"CHECKSUM")
    result = rewritten(plan)
    assert result.removed == ((note,) if note else ())
    assert (b"CHECKSUM" in result.data) == (note is None)
    assert (creator.encode() in result.data) == (creator != VARIAN)
    assert verify(parsed(plan), parsed(result.data)) == []


@pytest.mark.parametrize(
    ("character_set", "old", "template", "label"),
    [
        (None, "Neck", "{label}_opt", "Neck_opt"),
        (None, None, " {label} sixteen letters.", "sixteen letters."),
        (None, "a{b}", "{label}{label}", "a{b}a{b}"),
        ("ISO_IR 100", "Schädel", "{label} fu\u0308r QA", "Schädel für QA"),
        ("ISO_IR 192", "頭部" * 7, "{label}最適", "頭部" * 7 + "最適"),
        ("ISO_IR 144", "Шея", "{label} 2", "Шея 2"),
        (["", "ISO 2022 IR 87"], "頭部", "{label}_最適", "頭部_最適"),
    ],
)
def test_a_new_label_is_written_in_the_plans_character_set_and_starts_a_series(character_set, old, template, label):
    read = parsed(small_plan(RTPlanLabel=old, SpecificCharacterSet=character_set))
    check_label(read, template)
    data = rewritten(read.data, label=template).data
    output = decoded(data)
    assert output.RTPlanLabel == parsed(data).identity.label == label
    assert output.SeriesInstanceUID.startswith("2.25.") and output.SeriesInstanceUID != output.SOPInstanceUID
    assert verify(read, parsed(data)) == []


@pytest.mark.parametrize("template", [None, "{label}", "Neck "])
def test_the_same_label_stays_in_its_series(template):
    output = decoded(rewritten(small_plan(), label=template).data)
    assert (output.RTPlanLabel, output.SeriesInstanceUID) == ("Neck", "1.7")


@pytest.mark.parametrize(
    ("character_set", "template", "words"),
    [
        (None, "{label}_thirteen_let", "would have 17 characters, and RTPlanLabel holds 16"),
        (None, " ", "would be empty"),
        (None, "{lable}", "only {label} in braces"),
        (None, "a\\b", "backslash"),
        (None, "a\nb", "control character"),
        (None, "für", "character set (ASCII) cannot hold"),
        ("ISO_IR 100", "頭部", "character set (ISO_IR 100) cannot hold"),
        ("ISO_IR 192", "\udcff", "cannot hold"),
        (["", "ISO 2022 IR 87"], "für", "cannot hold"),
    ],
)
def test_a_label_that_does_not_fit_is_refused_before_and_at_writing(character_set, template, words):
    read = parsed(small_plan(SpecificCharacterSet=character_set))
    with pytest.raises(PlanError) as early:
        check_label(read, template)
    with pytest.raises(PlanError) as late:
        rewritten(read.data, label=template)
    assert str(early.value) == f"plan.dcm: {late.value}"
    assert words in str(late.value) and "Neck" not in str(late.value)


def test_an_old_label_that_does_not_decode_is_not_copied_wrong():
    data = encoded(small_plan(SpecificCharacterSet="ISO_IR 192")).replace(b"Neck", b"N\xe4ck")
    with pytest.raises(PlanError, match="cannot hold"):
        rewritten(data, label="{label}2")
    assert decoded(rewritten(data, label="New").data).RTPlanLabel == "New"


def test_a_text_plan_has_no_label_to_check():
    read = parsed(b"energy_mev,x_mm,y_mm,weight\n100,0,0,1\n")
    assert read.identity is None and check_label(read, "far too long for any DICOM plan") is None


def test_a_plan_with_no_file_meta_gains_none():
    data = encoded(small_plan())
    bare = data[144 + decoded(data).file_meta.FileMetaInformationGroupLength :]
    assert rewritten(bare).data.startswith(b"\x08\x00")
