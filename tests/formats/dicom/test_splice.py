"""An edited file has exactly the bytes that pydicom writes for the same edit, and keeps those it would not."""

import struct
import zlib

import pytest
from builders import encoded, ion_plan, item, with_undefined_lengths
from pydicom import uid

from scanpath_cli.formats.dicom.splice import Splice
from scanpath_cli.formats.dicom.structure import parse_file
from scanpath_cli.formats.dicom.values import TAG, items, standard_vr


def mapped(data):
    file = parse_file(data, lambda tag: standard_vr(tag) == "SQ")
    assert file.damage is None
    return file


def nested_plan():
    inner = item(BeamName="old", BeamDescription="goes", TreatmentMachineName="ab")
    return ion_plan(IonBeamSequence=[item(BeamNumber=1, ContentSequence=[item(), inner])])


@pytest.mark.parametrize("syntax", [uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian, uid.ExplicitVRBigEndian])
@pytest.mark.parametrize("undefined", [False, True])
def test_edits_at_any_depth_give_pydicoms_bytes(syntax, undefined):
    plan = with_undefined_lengths(nested_plan()) if undefined else nested_plan()
    data = encoded(plan, syntax)
    file, splice = mapped(data), Splice()
    assert splice.apply(file) == data

    inner = items(items(file.dataset, "IonBeamSequence")[0], "ContentSequence")[1]
    splice.set(inner, "BeamName", "a longer name")
    splice.set(inner, "Manufacturer", "first")
    splice.set(inner, "ScanMode", "LAST")
    splice.set(inner, "BeamNumber", 3)
    splice.remove(inner, inner.elements[TAG["BeamDescription"]])
    splice.overwrite(inner, inner.elements[TAG["TreatmentMachineName"]], b"cd")
    splice.append(file.dataset, "IonBeamSequence", item(BeamNumber=2))
    splice.append(file.dataset, "ReferencedRTPlanSequence", item(RTPlanRelationship="PRIOR"))
    splice.set(file.dataset, "SOPInstanceUID", "1.22.33.44.55.66")
    splice.set(file.meta, "MediaStorageSOPInstanceUID", "1.22.33.44.55.66")

    expected = plan.IonBeamSequence[0].ContentSequence[1]
    del expected.BeamDescription
    expected.update(
        item(BeamName="a longer name", Manufacturer="first", ScanMode="LAST", BeamNumber=3, TreatmentMachineName="cd")
    )
    plan.IonBeamSequence.append(item(BeamNumber=2))
    plan.ReferencedRTPlanSequence = [item(RTPlanRelationship="PRIOR")]
    plan.SOPInstanceUID = "1.22.33.44.55.66"
    assert splice.apply(file) == encoded(plan, syntax)


def test_a_deflated_file_stays_deflated_and_of_even_length():
    plan = nested_plan()
    file = mapped(encoded(plan, uid.DeflatedExplicitVRLittleEndian))
    paddings = set()
    for size in range(1, 17):
        splice = Splice()
        plan.RTPlanLabel = "qwertyuiopasdfgh"[:size]
        splice.set(file.dataset, "RTPlanLabel", plan.RTPlanLabel)
        packed = splice.apply(file)[file.meta.end :]
        stream = zlib.decompressobj(-zlib.MAX_WBITS)
        assert stream.decompress(packed) == mapped(encoded(plan)).dataset.data and len(packed) % 2 == 0
        paddings.add(stream.unused_data)
    assert paddings == {b"", b"\0"}


def element(group, number, value):
    return struct.pack("<HHI", group, number, len(value)) + value


@pytest.mark.parametrize(("stated", "mended"), [(16, 12), (100, 96), (2, 0)])
def test_a_group_length_changes_as_its_own_group_does(stated, mended):
    def data(length, modality):
        own = element(8, 0, struct.pack("<I", length)) + element(8, 0x60, modality)
        return own + element(0x10, 0, struct.pack("<I", 77)) + element(0x20, 0, b"??")

    file, splice = mapped(data(stated, b"LONGNAME")), Splice()
    splice.set(file.dataset, "Modality", "FOUR")
    assert splice.apply(file) == data(mended, b"FOUR")


def test_a_group_length_wraps_around_at_its_largest_value():
    file, splice = mapped(element(8, 0, b"\xff" * 4)), Splice()
    splice.set(file.dataset, "Modality", "CT")
    assert splice.apply(file) == element(8, 0, struct.pack("<I", 9)) + element(8, 0x60, b"CT")


def test_tags_that_do_not_ascend_keep_their_order():
    data = element(8, 0x70, b"zz") + element(8, 0x60, b"CT")
    assert Splice().apply(mapped(data)) == data


def test_an_item_for_a_sequence_stored_as_un_is_implicit():
    def data(*names):
        value = b"".join(element(0xFFFE, 0xE000, element(0x300A, 0x00C2, name)) for name in names)
        return b"\x08\x00\x60\x00CS\x02\x00CT" + b"\x0a\x30\xa2\x03UN\0\0" + struct.pack("<I", len(value)) + value

    file, splice = mapped(data(b"ab")), Splice()
    splice.append(file.dataset, "IonBeamSequence", item(BeamName="cd"))
    assert splice.apply(file) == data(b"ab", b"cd")


@pytest.mark.parametrize("beside", [{}, {"SnoutSequence": []}])
def test_an_item_is_appended_inside_an_item_that_has_no_other_edit(beside):
    plan = nested_plan()
    plan.IonBeamSequence[0].update(item(**beside))
    file, splice = mapped(encoded(plan)), Splice()
    splice.append(items(file.dataset, "IonBeamSequence")[0], "ContentSequence", item(BeamName="new"))
    plan.IonBeamSequence[0].ContentSequence.append(item(BeamName="new"))
    assert splice.apply(file) == encoded(plan)


def test_a_sequence_stored_as_an_empty_text_becomes_a_sequence():
    plan = nested_plan()
    plan.add_new("ReferencedRTPlanSequence", "LO", "")
    file, splice = mapped(encoded(plan)), Splice()
    splice.append(file.dataset, "ReferencedRTPlanSequence", item(RTPlanRelationship="PRIOR"))
    plan.add_new("ReferencedRTPlanSequence", "SQ", [item(RTPlanRelationship="PRIOR")])
    assert splice.apply(file) == encoded(plan)
