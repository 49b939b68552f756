"""A plan that was encoded anew is the same plan, and one with any other value is not."""

import copy
import struct
import subprocess
import zlib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from builders import (
    SHARED,
    add_private,
    beam,
    decoded,
    encoded,
    ion_plan,
    item,
    listing,
    needs_shared,
    parsed,
    points_of,
    rewritten,
    save,
    scattered,
)
from hypothesis import given
from hypothesis import strategies as st
from pydicom import uid
from pydicom.dataelem import DataElement
from pydicom.filebase import DicomBytesIO
from pydicom.filewriter import write_data_element
from pydicom.valuerep import EXPLICIT_VR_LENGTH_32
from records import as_planned, save_record, session
from skips import needs_program

from scanpath_cli import verify
from scanpath_cli.formats.dicom.splice import Splice
from scanpath_cli.verification import compare_plans, verify_as_written

IMPLICIT, EXPLICIT = uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian
BIG, DEFLATED = uid.ExplicitVRBigEndian, uid.DeflatedExplicitVRLittleEndian
UNDEFINED = 0xFFFFFFFF
PRIVATE_VALUES = [
    ("FL", [1.5, 2.5]),
    ("FD", 0.1),
    ("US", 258),
    ("SL", -70000),
    ("AT", 0x00100020),
    ("DS", "1.25"),
    ("LO", "odd"),
    ("UI", "1.2.3"),
    ("OB", b"\1\2\3\4"),
]


@dataclass(frozen=True)
class Sender:
    """Encodes a data set as some other system might. pydicom encodes only the single values."""

    syntax: str = EXPLICIT
    meta: str = "own"  # or "none", or "stale" for one that names another instance
    group_lengths: bool = False
    open_sequences: bool = False
    open_items: bool = False
    padding: bool = False
    pad_byte: bytes = b" "
    as_un: str = "nothing"  # or "private", or "all"

    def send(self, plan):
        body = self._dataset(plan, self.syntax)
        if self.meta == "none" and self.syntax != DEFLATED:
            return body
        meta = item(
            MediaStorageSOPInstanceUID=plan.SOPInstanceUID if self.meta == "own" else "1.9",
            TransferSyntaxUID=self.syntax,
            SourceApplicationEntityTitle="PACS",
        )
        if self.syntax == DEFLATED:
            body = zlib.compress(body, wbits=-15)
        return b"x" * 128 + b"DICM" + Sender(group_lengths=True)._dataset(meta, EXPLICIT) + body

    def _dataset(self, dataset, syntax):
        groups = {}
        for element in dataset:
            groups[element.tag.group] = groups.get(element.tag.group, b"") + self._element(element, syntax)
        data = b""
        for group, elements in groups.items():
            if self.group_lengths:
                data += Sender()._element(DataElement(group << 16, "UL", len(elements)), syntax)
            data += elements
        if self.padding:
            data += Sender()._element(DataElement(0xFFFCFFFC, "OB", bytes(2 * len(dataset))), syntax)
        return data

    def _element(self, element, syntax):
        # The first group stays typed, since a file with no meta shows its syntax by it.
        is_un = {"nothing": False, "private": element.is_private, "all": element.tag.group > 8}[self.as_un]
        vr, inner = ("UN", IMPLICIT) if is_un else (element.VR, syntax)
        if element.VR == "SQ":
            value = b"".join(self._item(child, inner) for child in element.value)
            if self.open_sequences:
                return header(element.tag, vr, UNDEFINED, syntax) + value + header(0xFFFEE0DD, None, 0, inner)
        else:
            stream = DicomBytesIO()
            stream.is_implicit_VR, stream.is_little_endian = True, inner != BIG
            write_data_element(stream, element)
            value = stream.getvalue()[8:]
            if value.endswith(b" ") and element.VR in ("LO", "SH", "CS", "DS") and not element.is_private:
                value = value[:-1] + self.pad_byte
        return header(element.tag, vr, len(value), syntax) + value

    def _item(self, dataset, syntax):
        data = self._dataset(dataset, syntax)
        if self.open_items:
            return header(0xFFFEE000, None, UNDEFINED, syntax) + data + header(0xFFFEE00D, None, 0, syntax)
        return header(0xFFFEE000, None, len(data), syntax) + data


def header(tag, vr, length, syntax):
    order = ">" if syntax == BIG else "<"
    start = struct.pack(f"{order}HH", *divmod(tag, 0x10000))
    if vr is None or syntax == IMPLICIT:
        return start + struct.pack(f"{order}I", length)
    return start + vr.encode() + struct.pack(order + ("xxI" if vr in EXPLICIT_VR_LENGTH_32 else "H"), length)


senders = st.builds(
    Sender,
    syntax=st.sampled_from([IMPLICIT, EXPLICIT, BIG, DEFLATED]),
    meta=st.sampled_from(["own", "none", "stale"]),
    group_lengths=st.booleans(),
    open_sequences=st.booleans(),
    open_items=st.booleans(),
    padding=st.booleans(),
    pad_byte=st.sampled_from([b" ", b"\0", b"   "]),
    as_un=st.sampled_from(["nothing", "private", "all"]),
)


def with_private_values(holder):
    for slot, (vr, value) in enumerate(PRIVATE_VALUES):
        add_private(holder, 0x99, "Maker", slot, vr, value)
    return holder


@cache
def pair():
    """A plan and its output, with private values at the top, in control points and in nested private sequences."""
    plan = with_private_values(ion_plan(beam([scattered(5), scattered(6)]), RTPlanLabel="Odd", ContentSequence=[]))
    inner = with_private_values(item(BeamName="inner", SnoutPosition=300))
    add_private(inner, 0x99, "Maker", 0x20, "SQ", [item(Rows=258), item()])
    add_private(plan, 0x99, "Maker", 0x20, "SQ", [inner])
    add_private(plan, 0x99, "Maker", 0x21, "SQ", [])
    for point in points_of(plan):
        add_private(point, 0x300B, "IMPAC", 0x04, "FL", 7.5)
    return plan, decoded(rewritten(plan).data)


def changeable(output):
    """Each element with a value that the original settles: all but the new identity, and the class of object."""
    free = {"SOPClassUID", "SOPInstanceUID", "ContributingEquipmentSequence"}
    free |= {prefix + part for prefix in ("InstanceCreation", "RTPlan") for part in ("Date", "Time")}
    settled = item()
    settled.update({element.tag: element for element in output if element.keyword not in free})
    # With another count of spots, a plan is refused before it is compared.
    return [each for each in settled.iterall() if each.VR != "SQ" and each.keyword != "NumberOfScanSpotPositions"]


def change(element):
    values = list(element.value) if element.VM > 1 else [element.value]
    if isinstance(values[-1], int | float):
        values[-1] += 1
    else:
        values[-1] = b"\1\2\3\5" if element.VR == "OB" else f"{values[-1]}1"
    element.value = values if len(values) > 1 else values[0]


def found(original, other):
    return [str(difference) for difference in verify(parsed(original), parsed(other))]


@given(senders, senders)
def test_any_encoding_of_either_plan_verifies(first, second):
    plan, output = pair()
    assert found(first.send(plan), second.send(output)) == []
    assert found(first.send(output), second.send(output)) == []


@given(senders, senders, st.data())
def test_with_any_one_value_changed_it_does_not(first, second, data):
    plan, output = pair()
    spoilt = copy.deepcopy(output)
    elements = changeable(spoilt)
    change(elements[data.draw(st.integers(0, len(elements) - 1))])
    assert found(first.send(plan), second.send(spoilt))
    assert found(first.send(output), second.send(spoilt))


@pytest.mark.parametrize("sender", [Sender(IMPLICIT), Sender(BIG), Sender(BIG, as_un="private", open_sequences=True)])
def test_each_private_value_is_compared(sender):
    plan, output = pair()
    original, spoilt = encoded(plan), copy.deepcopy(output)
    for element in [each for each in changeable(spoilt) if each.tag.group == 0x99]:
        value = element.value
        change(element)
        [difference] = found(original, sender.send(spoilt))
        assert difference.endswith(f"{element.tag}: differs")
        element.value = value


META = "The file meta information or the preamble differs."
LENGTHS = "Lengths of groups or sequences are stated in another way."
SPELLING = "Padding, or the spelling of numbers, differs."
VR = "Some elements have lost, gained or changed their VR."
FROM_EXPLICIT = "The transfer syntax changed from Explicit VR Little Endian to "


@pytest.mark.parametrize(
    ("sender", "notes"),
    [
        (Sender(), []),
        (Sender(IMPLICIT), [f"{FROM_EXPLICIT}Implicit VR Little Endian.", META, VR]),
        (Sender(BIG), [f"{FROM_EXPLICIT}Explicit VR Big Endian.", META]),
        (Sender(DEFLATED), [f"{FROM_EXPLICIT}Deflated Explicit VR Little Endian.", META]),
        (Sender(meta="none"), [META]),
        (Sender(meta="stale"), ["The instance UID in the second file's meta information is not its SOPInstanceUID."]),
        (Sender(group_lengths=True), [LENGTHS]),
        (Sender(open_sequences=True), [LENGTHS]),
        (Sender(padding=True), [SPELLING]),
        (Sender(pad_byte=b"\0"), [SPELLING]),
        (Sender(as_un="private"), [VR]),
    ],
)
def test_each_new_encoding_is_noted_and_is_a_fault_in_the_writer(sender, notes):
    plan, output = pair()
    original, sent = parsed(Sender().send(plan)), parsed(sender.send(output))
    assert compare_plans(original, sent) == ([], notes, False)
    # The writer mends lengths, so its check has never held it to them.
    assert bool(verify_as_written(original, sent)) == (notes not in ([], [LENGTHS]))


def with_element(plan, tag, vr, value, syntax=EXPLICIT):
    """The plan's bytes, and after them an element whose value is stored just as given."""
    return Sender(syntax).send(plan) + header(tag, vr, len(value), syntax) + value


PRIVATE, TEXT_COMMENTS = 0x40011001, 0x40004000
AN_ITEM = header(0xFFFEE000, None, 10, IMPLICIT) + header(0x300A00C2, None, 2, IMPLICIT) + b"ab"
AN_EXPLICIT_ITEM = header(0xFFFEE000, None, 10, EXPLICIT) + header(0x300A00C2, "LO", 2, EXPLICIT) + b"ab"
NO_VR = "cannot be compared: without its VR, a new encoding looks like a new value"
NO_SEQUENCE = "cannot be compared: it is a sequence in one file, and other bytes in the other"


@pytest.mark.parametrize(
    ("old", "new", "detail"),
    [
        (("DS", b"90"), ("DS", b" 9.0e1"), None),
        (("DS", b"1\\2 "), ("UN", b"1.0 \\2"), None),
        (("DS", b"0.1000000000000000055"), ("DS", b"0.1 "), "differs"),
        (("DS", b"10"), ("DS", b"1_0 "), "differs"),
        (("DS", b"1\\2 "), ("DS", b"2\\1 "), "differs"),
        (("DS", b"1 "), ("DS", b"1\\"), "differs"),
        (("IS", b"+1"), ("IS", b" 1"), None),
        (("AE", b" a"), ("CS", b"a "), None),
        (("LO", b"90"), ("LO", b"90.0"), "differs"),
        (("LO", b"90"), ("DS", b"90.0"), "differs"),
        (("LO", b"ab"), ("SH", b" ab "), None),
        (("LT", b"ab"), ("LT", b" ab "), "differs"),
        (("UT", b"ab"), ("OB", b"ab  "), None),
        (("UI", b"1.2 "), ("UN", b"1.2\0"), None),
        (("LO", b"  "), ("UN", b""), None),
        (("LO", b""), ("FL", b""), None),
        (("FL", b""), ("FL", bytes(4)), "differs"),
        (("FL", bytes(4)), ("FL", b""), "differs"),
        (("US", b"\1\0"), ("UN", b"\1 "), "differs"),
        (("UN", b"abc"), ("UN", b"abc\0"), None),
        (("UN", b"abc "), ("UN", b"abc"), None),
        (("UN", b"abc"), ("UN", b"abcd"), "differs"),
        (("UN", b"abc "), ("UN", b"abc\0"), NO_VR),
        (("UN", b"ab"), ("UN", b"ab\0"), NO_VR),
        (("FL", b"\1\2\3\4"), ("UL", b"\1\2\3\4"), "cannot be compared: its VR FL became UL"),
        (("DS", b"1.00"), ("FL", b"1.00"), "cannot be compared: its VR DS became FL"),
        (("US", b"\1\2", BIG), ("UN", b"\2\1", BIG), None),
        (("US", b"\1\2", BIG), ("UN", b"\1\2"), NO_VR),
        (("UN", b"\1\2"), ("US", b"\1\2", BIG), NO_VR),
        (("US", b"\1\2", BIG), ("US", b"\1\2"), "differs"),
        (("UL", b"\1\2", BIG), ("UL", b"\2\1"), "differs"),
        *(
            ((vr, bytes(range(size)) * 2), (vr, bytes(range(size))[::-1] * 2, BIG), None)
            for size, vrs in {2: "AT OW SS US", 4: "FL OF OL SL UL", 8: "FD OD OV SV UV"}.items()
            for vr in vrs.split()
        ),
        (("SQ", AN_EXPLICIT_ITEM), ("OB", AN_ITEM), None),
        (("OB", AN_ITEM), ("OB", AN_ITEM.replace(b"ab", b"ac")), "differs"),
        (("SQ", AN_EXPLICIT_ITEM), ("UN", AN_EXPLICIT_ITEM), NO_SEQUENCE),
        (("UN", b"ab"), ("SQ", AN_EXPLICIT_ITEM), NO_SEQUENCE),
        (("SQ", AN_EXPLICIT_ITEM), ("UN", b""), "1 items became 0"),
        (("UN", AN_ITEM + b"\1\2"), ("UN", AN_ITEM + b"\1\3"), "differs"),
    ],
)
def test_two_encodings_of_an_element(old, new, detail):
    plan = ion_plan(beam([scattered(3)]))
    differences = found(with_element(plan, PRIVATE, *old), with_element(plan, PRIVATE, *new))
    assert differences == ([f"(4001,1001): {detail}"] if detail else [])


@pytest.mark.parametrize(
    ("tag", "vr", "value"), [(0x00420011, "OB", b"abc "), (0x7FE00010, "OW", b"\1\2"), (0x54001010, "OB", b"\1\2")]
)
def test_bytes_of_the_standard_are_compared_as_bytes(tag, vr, value):
    plan = ion_plan(beam([scattered(3)]))
    plan.add_new(tag, vr, value)
    typed = encoded(plan)
    assert found(typed, Sender(IMPLICIT).send(plan)) == []
    plan[tag].value = value[:-1] + b"\0"
    assert len(found(typed, Sender(IMPLICIT).send(plan))) == 1


@pytest.mark.parametrize(
    "sender", [Sender(syntax, open_sequences=True, group_lengths=True, padding=True) for syntax in (IMPLICIT, BIG)]
)
def test_an_encoding_that_both_files_share_is_not_noted(sender):
    plan = ion_plan(beam([scattered(3)]), ContentSequence=[item(BeamName="inner")])
    original = parsed(sender.send(plan))
    assert compare_plans(original, parsed(rewritten(original.data).data)) == ([], [], False)
    without_lengths = parsed(replace(sender, group_lengths=False).send(plan))
    assert compare_plans(original, without_lengths) == ([], [LENGTHS], True)


def test_the_standard_gives_a_lost_vr_back():
    plan = ion_plan(beam([scattered(3)]))
    padded = [with_element(plan, TEXT_COMMENTS, None, text, IMPLICIT) for text in (b"abc ", b"abc\0")]
    assert found(*padded) == []
    creators = [with_element(plan, 0x40010010, None, text, IMPLICIT) for text in (b"abc ", b"abc\0")]
    assert found(*creators) == []
    points_of(plan)[0].add_new("SnoutPosition", "UL", 300)
    assert found(encoded(plan), Sender(IMPLICIT).send(plan)) == [
        "IonBeamSequence[0].IonControlPointSequence[0].SnoutPosition: cannot be compared: its VR UL became FL"
    ]


def test_sequences_with_neither_vr_nor_length_are_searched_for_changes_and_signatures():
    plan = ion_plan(beam([scattered(3)]))
    add_private(plan, 0x99, "Maker", 1, "SQ", [item(BeamName="inner")])
    add_private(plan, 0x99, "Maker", 2, "SQ", [item(MACParametersSequence=[item()])])
    output, sender = decoded(rewritten(plan).data), Sender(IMPLICIT, open_sequences=True)
    output[0x00991001][0].BeamName = "other"
    output[0x00991002] = plan[0x00991002]
    assert found(sender.send(plan), sender.send(output)) == [
        "(0099,1001)[0].BeamName: differs",
        "(0099,1002)[0].MACParametersSequence: is a signature or checksum of the old plan, and must go",
    ]


def test_a_text_that_became_a_number_is_not_quoted():
    named, numbered = ion_plan(RTPlanName="Zebedee"), ion_plan()
    numbered.add_new("RTPlanName", "DS", "1")
    assert found(named, numbered) == found(numbered, named) == ["RTPlanName: differs"]


def test_a_changed_number_is_quoted_whatever_its_encoding():
    plan = ion_plan(beam([scattered(3)], SnoutPosition=300))
    output = decoded(rewritten(plan).data)
    output.IonBeamSequence[0].SnoutPosition = 301
    for sender in (Sender(BIG), Sender(IMPLICIT), Sender(BIG, as_un="all")):
        assert found(encoded(plan), sender.send(output)) == ["beam 1, SnoutPosition: 300.0 became 301.0"]


def test_a_copy_keeps_its_approval_and_signatures_and_may_lose_nothing():
    plan = ion_plan(ApprovalStatus="APPROVED", DigitalSignaturesSequence=[item(MACIDNumber=1)])
    plan.FractionGroupSequence[0].ReferencedDoseSequence = [item()]
    original = encoded(plan)
    assert found(original, Sender(BIG).send(plan)) == []
    del plan.DigitalSignaturesSequence, plan.FractionGroupSequence[0].ReferencedDoseSequence
    plan.RTPlanDate = "20200102"
    assert found(original, Sender(BIG).send(plan)) == [
        "RTPlanDate: differs",
        "FractionGroupSequence[0].ReferencedDoseSequence: is missing",
        "DigitalSignaturesSequence: is missing",
    ]


def test_the_writer_must_copy_an_unchanged_plan_byte_for_byte():
    plan = ion_plan()
    original, sent = parsed(Sender().send(plan)), parsed(Sender(open_items=True).send(plan))
    assert compare_plans(original, sent) == ([], [], True)
    assert list(map(str, verify_as_written(original, sent))) == ["file: an unchanged plan must be copied byte for byte"]


def with_four_spots_and(vr, value):
    """Eight bytes of an unknown type may be a number for each of four spots."""
    plan = ion_plan(beam([scattered(4)]))
    for point in points_of(plan):
        add_private(point, 0x300B, "IMPAC", 0x17, vr, value)
    return plan


def test_a_vr_that_the_second_file_states_shows_that_a_layer_was_free():
    plan = with_four_spots_and("FL", [1.5, 2.5])
    output = decoded(rewritten(plan).data)
    untyped = Sender(IMPLICIT).send(plan)
    assert found(untyped, encoded(output)) == found(encoded(plan), Sender(IMPLICIT).send(output)) == []
    [doubt] = found(untyped, Sender(as_un="private").send(output))
    assert "it must stay: (300B,1017) may hold a value for each spot" in doubt


def test_it_also_shows_that_a_private_value_did_not_change_within_the_layer():
    plan = with_four_spots_and("DS", "1")
    points_of(plan)[1][0x300B1017].value = "1.0"
    untyped = Sender(IMPLICIT).send(plan)
    assert parsed(untyped).layers[0].keep_reason and found(untyped, rewritten(plan).data) == []


def test_a_value_for_each_spot_keeps_its_layer_in_any_encoding():
    # Without their VR, these bytes read as one text.
    plan = with_four_spots_and("US", [0x4141, 0x4242, 0x4343, 0x4444])
    output = decoded(rewritten(Sender(as_un="private").send(plan)).data)
    assert len(found(encoded(plan), encoded(output))) == 1
    plan = with_four_spots_and("US", [1, 2, 3, 4])
    output = decoded(rewritten(with_four_spots_and("FD", 0)).data)
    for point in points_of(output):
        point.add_new(0x300B1017, "US", [1, 2, 3, 4])
    [difference] = found(Sender(IMPLICIT).send(plan), encoded(output))
    assert "it must stay" in difference


class TestCommands:
    SENDER = Sender(BIG, group_lengths=True, open_sequences=True, padding=True, as_un="private")

    @pytest.fixture(autouse=True)
    def sent(self, cli):
        cli("optimize", save(with_private_values(ion_plan())), "--machine", "cnao")
        self.output = decoded(Path("plan.optimized.dcm").read_bytes())
        Path("sent.dcm").write_bytes(self.SENDER.send(self.output))

    def test_verify_notes_the_encoding(self, cli):
        notes = cli("verify", "plan.dcm", "sent.dcm", "--json").json["notes"]
        run = cli("verify", "plan.dcm", "sent.dcm")
        assert run.status == 0 and len(notes) == 5
        assert run.out.splitlines() == [
            "Verified: the same 34 spots in 2 layers, bit for bit.",
            "Only their order differs, and the fields of a derived plan.",
            *(f"Note: {note}" for note in notes),
        ]
        assert "Only the encoding differs." in cli("verify", "plan.optimized.dcm", "sent.dcm").out
        assert cli("verify", "plan.dcm", "sent.dcm", "--quiet").out == ""
        assert cli("verify", "plan.dcm", "plan.optimized.dcm", "--json").json["notes"] == []

    def test_evaluate_doubts_only_a_changed_value(self, cli):
        def doubts():
            report = cli("evaluate", "plan.dcm", "sent.dcm", "--machine", "cnao", "--json").json
            return {doubt["kind"] for doubt in report["verdict"]["doubts"]}

        assert "more_than_order" not in doubts()
        change(self.output[0x00991000])
        Path("sent.dcm").write_bytes(self.SENDER.send(self.output))
        assert "more_than_order" in doubts()

    def test_delivered_takes_the_plan_in_any_encoding(self, cli):
        save_record(session(as_planned(self.output)), plan_uid=self.output.SOPInstanceUID)
        run = cli("delivered", "sent.dcm", "record.dcm")
        assert run.status == 0
        assert run.out == cli("delivered", "plan.optimized.dcm", "record.dcm").out.replace("plan.optimized", "sent")

    def test_a_batch_knows_its_own_output_in_any_encoding(self, cli):
        Path("back").mkdir()
        for index, syntax in enumerate((IMPLICIT, EXPLICIT, BIG, DEFLATED)):
            for as_un, is_open in (("private", True), ("all", True), ("all", False)):
                sender = replace(self.SENDER, syntax=syntax, as_un=as_un, open_sequences=is_open)
                Path(f"back/{index}{as_un}{is_open}").write_bytes(sender.send(self.output))
        assert "Plans: none found. Files skipped: 12 (12 written by scanpath)" in cli("optimize", "back").out

    def test_optimize_refuses_its_own_output_in_another_encoding(self, cli, monkeypatch):
        apply = Splice.apply
        monkeypatch.setattr(Splice, "apply", lambda *parts: encoded(decoded(apply(*parts)), DEFLATED))
        before = listing()
        cli("optimize", "plan.dcm", "-o", "new.dcm").refused("failed its check", "transfer syntax")
        assert listing() == before


DCMCONV_FLAGS = ["+ti", "+tb -e", "+td +g", "+te +p 256 16", "+te -u", "-F +ti -e +g"]


def check_with_dcmconv(data, flags):
    """Each file goes through `flags`, and then to big endian as on a second hop."""
    plans = {}
    for name, content in (("given", data), ("new", rewritten(data).data)):
        Path(name).write_bytes(content)
        subprocess.run(["dcmconv", *flags.split(), name, "once"], check=True)
        subprocess.run(["dcmconv", "+tb", "once", "twice"], check=True)
        plans[name] = [parsed(Path(path).read_bytes()) for path in (name, "once", "twice")]
    for given_hops, new_hops in ((0, 1), (0, 2), (1, 0)):
        assert verify(plans["given"][given_hops], plans["new"][new_hops]) == []


@needs_program("dcmconv")
@pytest.mark.parametrize("flags", DCMCONV_FLAGS)
def test_what_dcmconv_makes_of_private_values_verifies(flags):
    check_with_dcmconv(encoded(pair()[0]), flags)


@needs_program("dcmconv")
@pytest.mark.parametrize("flags", ["+te", "+tb"])
def test_what_dcmconv_makes_of_a_map_too_long_for_its_vr_verifies(flags):
    check_with_dcmconv(encoded(ion_plan(beam([(scattered(8200), np.ones(8200))])), IMPLICIT), flags)


@needs_shared
@needs_program("dcmconv")
@pytest.mark.parametrize("name", ["eclipse_head_phantom", "eclipse_mono_160mev", "raystation_miscounted"])
def test_what_dcmconv_makes_of_real_plans_verifies(name):
    check_with_dcmconv((SHARED / "plans" / f"{name}.dcm").read_bytes(), "+ti -e +g")
