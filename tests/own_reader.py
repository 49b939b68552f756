"""An independent check of a derived DICOM plan, with pydicom and none of the package's code."""

import warnings

import pydicom
from builders import spots

DERIVED = {
    "SOPInstanceUID", "InstanceCreationDate", "InstanceCreationTime", "RTPlanDate", "RTPlanTime", "ApprovalStatus",
    "ReviewDate", "ReviewTime", "ReviewerName", "ReferencedRTPlanSequence", "ContributingEquipmentSequence",
}  # fmt: skip


def flattened(dataset, path=()):
    for element in dataset:
        if element.VR == "SQ":
            yield (*path, element.keyword or element.tag), len(element.value)
            for index, child in enumerate(element.value):
                yield from flattened(child, (*path, element.keyword or element.tag, index))
        else:
            yield (*path, element.keyword or element.tag), repr(element.value)


def assert_only_order_differs(original_path, output_path):
    with warnings.catch_warnings(action="ignore"):
        old, new = (pydicom.dcmread(path, force=True) for path in (original_path, output_path))
        before, after = dict(flattened(old)), dict(flattened(new))
    for key in before.keys() | after.keys():
        if key[0] in DERIVED or key[-1] in ("ScanSpotPositionMap", "ScanSpotMetersetWeights"):
            continue
        vendor_check = isinstance(key[0], int) and (key[0] >> 16 == 0x3287 or key[0] in (0x40011060, 0x40011061))
        assert after.get(key) == (None if vendor_check else before.get(key)), key

    for old_beam, new_beam in zip(old.IonBeamSequence, new.IonBeamSequence, strict=True):
        previous = None
        for a, b in zip(old_beam.IonControlPointSequence, new_beam.IonControlPointSequence, strict=True):
            if "ScanSpotPositionMap" in a:
                assert sorted(map(bytes, spots(a))) == sorted(map(bytes, spots(b)))
                if previous and not spots(a)[:, 2].any() and a.ScanSpotPositionMap == previous[0]:
                    assert b.ScanSpotPositionMap == previous[1]
                previous = a.ScanSpotPositionMap, b.ScanSpotPositionMap

    assert new.SOPInstanceUID != old.SOPInstanceUID
    assert new.file_meta.get("MediaStorageSOPInstanceUID", new.SOPInstanceUID) == new.SOPInstanceUID
    assert new.file_meta.get("TransferSyntaxUID") == old.file_meta.get("TransferSyntaxUID")
    assert new.ApprovalStatus == "UNAPPROVED" and "ReviewerName" not in new
    *kept, added = new.ReferencedRTPlanSequence
    assert kept == list(old.get("ReferencedRTPlanSequence", []))
    assert (added.RTPlanRelationship, added.ReferencedSOPInstanceUID) == ("PREDECESSOR", old.SOPInstanceUID)
    assert len(new.ContributingEquipmentSequence) == len(old.get("ContributingEquipmentSequence", [])) + 1
