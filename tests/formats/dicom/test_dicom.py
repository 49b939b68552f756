"""DICOM as it really comes, through the command line."""

import io
import struct
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import numpy as np
import pydicom
import pytest
from builders import (
    beam,
    encoded,
    ion_plan,
    item,
    length,
    listing,
    points_of,
    save,
    scattered,
    spots,
    with_undefined_lengths,
)
from own_reader import assert_only_order_differs
from pydicom import config, uid
from pydicom.dataelem import DataElement

from scanpath_cli import PlanError, ReadOptions
from scanpath_cli.formats import parse_plan
from scanpath_cli.formats.dicom.splice import Splice

SYNTAXES = [
    uid.ImplicitVRLittleEndian,
    uid.ExplicitVRLittleEndian,
    uid.ExplicitVRBigEndian,
    uid.DeflatedExplicitVRLittleEndian,
]


def optimized(cli, path="plan.dcm", *flags):
    report = cli("optimize", path, "-o", "out.dcm", "--json", *flags).json
    assert report["length_after_mm"] < report["length_before_mm"]
    assert_only_order_differs(path, "out.dcm")
    assert cli("verify", path, "out.dcm").status == 0
    return report


@pytest.mark.parametrize("syntax", SYNTAXES)
@pytest.mark.parametrize("undefined", [False, True])
def test_every_transfer_syntax_is_rewritten_in_the_reported_order(cli, syntax, undefined):
    plan = ion_plan(
        ReferencedRTPlanSequence=[item(RTPlanRelationship="PRIOR", ReferencedSOPInstanceUID="1.9")],
        ContributingEquipmentSequence=[item(Manufacturer="Earlier")],
    )
    report = optimized(cli, save(with_undefined_lengths(plan) if undefined else plan, syntax=syntax))
    written = [length(spots(point)[:, :2]) for point in points_of(pydicom.dcmread("out.dcm"))[::2]]
    assert [layer["length_after_mm"] for layer in report["layers"]] == pytest.approx(written)


@pytest.mark.parametrize("syntax", SYNTAXES[:3])
@pytest.mark.parametrize("keep_meta", [False, True])
def test_a_file_without_preamble_or_meta_gains_none(cli, syntax, keep_meta):
    data = encoded(ion_plan(), syntax)
    start = 132 if keep_meta else 144 + struct.unpack_from("<I", data, 140)[0]
    Path("plan.dcm").write_bytes(data[start:])
    optimized(cli)
    assert b"DICM" not in Path("out.dcm").read_bytes()


@pytest.mark.parametrize(
    ("name", "output"),
    [
        ("RN.1.2.840.17", "RN.1.2.840.17.optimized"),
        ("plan.csv", "plan.optimized.csv"),
        ("π [b].DCM", "π [b].optimized.DCM"),
    ],
)
def test_the_format_is_found_under_any_file_name(cli, name, output):
    assert cli("optimize", save(ion_plan(), name)).status == 0
    assert_only_order_differs(name, output)


@pytest.mark.parametrize(
    ("character_set", "name"),
    [("ISO_IR 100", "Schädel"), ("ISO_IR 192", "頭部"), ("ISO_IR 144", "Поле"), (["", "ISO 2022 IR 87"], "頭部")],
)
def test_beam_names_are_read_in_the_plans_character_set(cli, character_set, name):
    report = optimized(cli, save(ion_plan(beam(BeamName=name), SpecificCharacterSet=character_set)))
    assert report["beams"][0]["name"] == name


@pytest.mark.filterwarnings("ignore:The value for the data element")
@pytest.mark.parametrize("syntax", SYNTAXES[:2])
@pytest.mark.no_cover  # tracing doubles its time
def test_a_map_too_long_for_its_vr_is_reordered(cli, syntax):
    path = save(ion_plan(beam([scattered(8200)])), syntax=syntax)
    assert (b"UN\0\0" in path.read_bytes()) == (syntax == uid.ExplicitVRLittleEndian)
    # With the beam off there is no transit dose, whose gamma would take ten times as long as the rest.
    assert optimized(cli, path, "--effort", "fast", "--method", "zigzag", "--machine", "hitachi")["spots"] == 8200


def test_layers_are_found_by_their_weights(cli):
    some_zero = np.arange(20.0) % 3
    layers = [scattered(1), (scattered(9), np.zeros(9)), (scattered(20), some_zero), scattered(12)]
    plan = ion_plan(beam(layers), beam(number=2, paired=False))
    for point in points_of(plan)[1:]:
        del point.NominalBeamEnergy
    report = optimized(cli, save(plan))
    assert [(row["beam"], row["energy_mev"], row["spots"]) for row in report["layers"]] == [
        (1, 100, 1), (1, 100, 20), (1, 100, 12), (2, 100, 20), (2, 97, 14),
    ]  # fmt: skip


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_quirks_are_warned_of_and_left_as_found(cli):
    plan = ion_plan(beam(number=3, NumberOfControlPoints=9), beam(number=0), Modality="RT Ion Plan")
    points_of(plan)[1].CumulativeMetersetWeight = 5
    points_of(plan, 1)[1].CumulativeMetersetWeight = None
    points_of(plan)[0].add(DataElement("GantryAngle", "DS", "90.0000000000000000001", validation_mode=config.IGNORE))
    Path("plan.dcm").write_bytes(encoded(plan).replace(b"1.2.3.4.5", b"1.2.3.4.6", 1))
    warnings = " ".join(optimized(cli)["warnings"])
    for words in ("NumberOfControlPoints is 9", "number 0", "order of their", "Modality", "longer than", "file meta",
                  "are missing", "disagrees"):  # fmt: skip
        assert words in warnings
    assert b"90.0000000000000000001" in Path("out.dcm").read_bytes()


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_approval_signatures_and_checksums_go(cli, syntax):
    plan = ion_plan(ApprovalStatus="APPROVED", ReviewDate="20200101", ReviewTime="1200", ReviewerName="Removed")
    for holder in (plan, plan.IonBeamSequence[0], points_of(plan)[3]):
        holder.DigitalSignaturesSequence = [item(Signature=b"SIGNED")]
        holder.MACParametersSequence = [item(MACAlgorithm="SHA1")]
    # By creator, whatever the group or block.
    plan.private_block(0x3287, "Someone Else", create=True).add_new(0x01, "LO", "stays")
    plan.private_block(0x3289, "Varian Medical Systems VISION 3287", create=True).add_new(0x03, "OB", b"OLD SPOTS ")
    plan.private_block(0x4001, "Other", create=True).add_new(0x61, "LO", "stays too")
    raysearch = plan.private_block(0x4001, "RAYSEARCHLABS 2.0", create=True)
    for slot, value in ((0x60, b"RS-VERSION"), (0x61, b"RS-SUM"), (0x73, b"also stays")):
        raysearch.add_new(slot, "UN", value)
    plan.IonBeamSequence[0].private_block(0x300B, "SIEMENS MED SYNGO RT", create=True).add_new(0xA1, "UN", b"SI-SUM")

    start = datetime.now().replace(microsecond=0)
    report = cli("optimize", save(plan, syntax=syntax), "--json").json
    output = pydicom.dcmread("plan.optimized.dcm")
    text = b" ".join(
        e.value if isinstance(e.value, bytes) else str(e.value).encode() for e in output.iterall() if e.VR != "SQ"
    )
    for gone in (b"SIGNED", b"SHA1", b"VISION 3287", b"OLD SPOTS", b"RS-VERSION", b"RS-SUM", b"SI-SUM", b"Removed"):
        assert gone not in text
    assert text.count(b"stays") == 3
    assert (output.Manufacturer, output.ApprovalStatus) == ("Some Vendor", "UNAPPROVED")
    written = datetime.strptime(output.RTPlanDate + output.RTPlanTime, "%Y%m%d%H%M%S")
    assert start <= written <= datetime.now()
    for named in ("APPROVED", "Review", "DigitalSignatures", "VISION 3287", "RAYSEARCHLABS", "SIEMENS"):
        assert named in " ".join(report["removed"])


def test_private_sequences_and_odd_padding_keep_their_bytes(cli):
    plan = ion_plan(RTPlanLabel="PAD")
    inner = struct.pack("<HHI", 0x0011, 0x1001, 4) + b"abcd"
    sequence = struct.pack("<HHI", 0xFFFE, 0xE000, len(inner)) + inner
    plan.private_block(0x0011, "Vendor", create=True).add_new(0x01, "UN", sequence)
    Path("plan.dcm").write_bytes(encoded(plan, uid.ImplicitVRLittleEndian).replace(b"PAD ", b"PAD\0"))
    optimized(cli)
    assert sequence in Path("out.dcm").read_bytes() and b"PAD\0" in Path("out.dcm").read_bytes()


def test_group_lengths_are_mended(cli):
    data = encoded(ion_plan(ApprovalStatus="APPROVED"))
    start = data.index(b"\x0e\x30\x02\x00")
    group_length = b"\x0e\x30\x00\x00UL\x04\x00" + struct.pack("<I", len(data) - start)
    Path("plan.dcm").write_bytes(data[:start] + group_length + data[start:])
    assert cli("optimize", "plan.dcm").status == 0
    output = Path("plan.optimized.dcm").read_bytes()
    assert pydicom.dcmread(io.BytesIO(output))[0x300E0000].value == len(output) - output.index(b"\x0e\x30\x02\x00")
    assert output[144 + struct.unpack_from("<I", output, 140)[0] :].startswith(b"\x08\x00")


def test_a_plan_that_cannot_gain_is_copied(cli):
    path = save(ion_plan(beam([np.array([[0, 0], [5, 0], [10, 0]])]), ApprovalStatus="APPROVED"))
    assert cli("optimize", path, "--json").json["changed"] is False
    assert Path("plan.optimized.dcm").read_bytes() == path.read_bytes()


@pytest.mark.parametrize("syntax", SYNTAXES)
@pytest.mark.parametrize("undefined", [False, True])
def test_a_file_cut_anywhere_is_refused(syntax, undefined):
    plan = ion_plan(beam([scattered(4), scattered(3)]))
    data = encoded(with_undefined_lengths(plan) if undefined else plan, syntax)
    # A deflated file may end in one byte of padding.
    for size in range(len(data) - (syntax == SYNTAXES[3])):
        with pytest.raises(PlanError):
            parse_plan(data[:size], "cut", ReadOptions())


def test_a_cut_between_the_last_elements_is_warned_of():
    plan = ion_plan(RTPlanGeometry="PATIENT", ReferencedStructureSetSequence=[item()], ApprovalStatus="APPROVED")
    plan.ReviewerName = "Removed"
    data = encoded(plan)
    assert not parse_plan(data, "whole", ReadOptions()).warnings
    for tag in (b"\x0c\x30\x60\x00", b"\x0e\x30\x08\x00"):
        assert "cut short" in parse_plan(data[: data.index(tag)], "cut", ReadOptions()).warnings[0]


@pytest.mark.parametrize(
    ("keyword", "value", "words"),
    [
        ("ScanSpotPositionMap", [np.nan] * 40, "not a finite number"),
        ("ScanSpotPositionMap", [1e7] * 40, "beyond the limit"),
        ("ScanSpotPositionMap", [1.0] * 39, "must agree"),
        ("ScanSpotMetersetWeights", [1.0] * 19, "must agree"),
        ("ScanSpotMetersetWeights", None, "no weights"),
        ("ScanSpotMetersetWeights", [-1.0] * 20, "negative"),
        ("ScanSpotMetersetWeights", [np.inf] * 20, "not a finite number"),
        ("NumberOfScanSpotPositions", 21, "must agree"),
        ("NominalBeamEnergy", -5, "energy"),
    ],
)
def test_bad_spots_are_refused(cli, keyword, value, words):
    plan = ion_plan()
    setattr(points_of(plan)[0], keyword, value)
    cli("optimize", save(plan)).refused("plan.dcm", "beam 1", words)
    assert listing() == ["plan.dcm"]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"SOPClassUID": uid.RTPlanStorage}, "photon"),
        ({"SOPClassUID": uid.RTIonBeamsTreatmentRecordStorage}, "treatment record"),
        ({"SOPClassUID": uid.CTImageStorage}, "CT image"),
        ({"IonBeamSequence": []}, "no beams"),
    ],
)
def test_other_objects_are_refused(cli, fields, words):
    cli("optimize", save(ion_plan(**fields))).refused("plan.dcm", words)
    assert listing() == ["plan.dcm"]


def test_a_layer_that_is_left_keeps_its_bytes_and_is_reported(cli):
    plan = ion_plan(beam([scattered(20)]), beam(number=2), beam(number=3, TreatmentDeliveryType="SETUP"))
    points_of(plan)[0].GantryRotationDirection = "CW"
    left = cli("optimize", save(plan), "--json").json["left_alone"]
    assert sorted((entry["beam"], entry["layer"], entry["reason"]) for entry in left) == [
        (1, 1, "GantryRotationDirection is CW, so the angle changes within it"),
        (3, None, "it is no treatment beam (TreatmentDeliveryType SETUP)"),
    ]
    before, after = (pydicom.dcmread(name).IonBeamSequence for name in ("plan.dcm", "plan.optimized.dcm"))
    assert [old == new for old, new in zip(before, after, strict=True)] == [True, False, True]


def test_optimize_and_verify_each_need_the_override(cli):
    plan = ion_plan()
    points_of(plan)[0].ScanSpotReorderingAllowed = "NOT ALLOWED"
    cli("optimize", save(plan)).refused("no layer may be reordered", "--override-not-allowed")
    assert listing() == ["plan.dcm"]
    assert cli("optimize", "plan.dcm", "--override-not-allowed", "--json").json["left_alone"] == []
    assert cli("verify", "plan.dcm", "plan.optimized.dcm").status == 1
    assert cli("verify", "plan.dcm", "plan.optimized.dcm", "--override-not-allowed").status == 0


def test_rescanning_passes_keep_their_weights(cli):
    xy = np.vstack([scattered(15)] * 2)
    report = cli("optimize", save(ion_plan(beam([(xy, np.repeat([1.0, 2.0], 15))]))), "--json").json
    assert report["layers"][0]["passes"] == 2 and report["reduction_percent"] > 20
    assert spots(points_of(pydicom.dcmread("plan.optimized.dcm"))[0])[:, 2].tolist() == [1] * 15 + [2] * 15


def test_several_paintings_count_the_jump_back(cli):
    plan = ion_plan(beam([np.indices((6, 4)).reshape(2, -1).T * 5.0]))
    for point in points_of(plan):
        point.NumberOfPaintings = 3
    report = cli("optimize", save(plan), "--json").json
    written = spots(points_of(pydicom.dcmread("plan.optimized.dcm"))[0])[:, :2]
    assert report["length_after_mm"] == length(written, closed=True) == 24 * 5
    assert report["travel_time_after_s"] == pytest.approx((3 * 24 - 1) * 5 / 20_000)


def test_verify_lists_differences_for_a_reader(cli):
    cli("optimize", save(ion_plan()))
    output = pydicom.dcmread("plan.optimized.dcm")
    points_of(output)[0].GantryAngle = 91
    run = cli("verify", "plan.dcm", save(output, "spoilt.dcm"))
    assert run.status == 1
    assert run.out.splitlines() == [
        "NOT verified: 1 difference",
        "beam 1, layer 1, control point 0, GantryAngle: 90.0 became 91.0",
    ]


def test_verify_needs_nothing_of_the_writer(cli):
    cli("optimize", save(ion_plan()))
    script = (
        "from scanpath_cli import read_plan, verify\n"
        "from scanpath_cli.formats.dicom import splice, writer\n"
        "plans = read_plan('plan.dcm'), read_plan('plan.optimized.dcm')\n"
        "vars(splice).clear(); vars(writer).clear()\n"
        "print(verify(*plans))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_a_faulty_writer_leaves_no_file(cli, monkeypatch):
    overwrite = Splice.overwrite

    def skip_weights(self, holder, element, value):
        if element.tag != 0x300A0396:
            overwrite(self, holder, element, value)

    monkeypatch.setattr(Splice, "overwrite", skip_weights)
    cli("optimize", save(ion_plan())).refused("failed its check", "weights")
    assert listing() == ["plan.dcm"]
