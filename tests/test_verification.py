import subprocess
import sys
from pathlib import Path

import numpy as np
import pydicom
import pytest
from builders import PATIENT_NAME, beam, ion_plan, item, listing, points_of, save, scattered

from scanpath_cli.formats.dicom.splice import Splice


def permute(point, order):
    point.ScanSpotPositionMap = np.reshape(point.ScanSpotPositionMap, (-1, 2))[order].ravel().tolist()
    point.ScanSpotMetersetWeights = np.array(point.ScanSpotMetersetWeights)[order].tolist()


def swap_spots(plan, first_point, a, b, beam_index=0):
    for point in points_of(plan, beam_index)[first_point : first_point + 2]:
        order = np.arange(point.NumberOfScanSpotPositions)
        order[[a, b]] = b, a
        permute(point, order)


def swap_weights(plan, original):
    weights = points_of(plan)[0].ScanSpotMetersetWeights
    weights[0], weights[1] = weights[1], weights[0]


def move_by_one_bit(plan, original):
    for point in points_of(plan)[:2]:
        point.ScanSpotPositionMap[0] = float(np.nextafter(np.float32(point.ScanSpotPositionMap[0]), np.float32(99)))


def leave_map_stale(plan, original):
    points_of(plan)[1].ScanSpotPositionMap = points_of(original)[1].ScanSpotPositionMap


def drop_layer(plan, original):
    del points_of(plan)[2:4]


def keep_checksum(plan, original):
    plan.private_block(0x4001, "RAYSEARCHLABS 2.0").add_new(0x61, "UN", b"sum ")


def setter(find, keyword, value):
    return lambda plan, original: setattr(find(plan), keyword, value)


def top(plan):
    return plan


SPOILS = [
    (swap_weights, (1, 1, "weights")),
    (move_by_one_bit, (1, 1, "positions")),
    (leave_map_stale, (1, 1, "ScanSpotPositionMap")),
    (drop_layer, (1, 2, "layers")),
    (lambda plan, original: plan.IonBeamSequence.pop(), (None, None, "beams")),
    (setter(lambda plan: points_of(plan)[0], "GantryAngle", 91), (1, 1, "GantryAngle")),
    (setter(lambda plan: points_of(plan)[3], "CumulativeMetersetWeight", 1), (1, 2, "CumulativeMetersetWeight")),
    (
        setter(lambda plan: plan.FractionGroupSequence[0].ReferencedBeamSequence[0], "BeamMeterset", 101),
        (None, None, "BeamMeterset"),
    ),
    (setter(top, "ApprovalStatus", "APPROVED"), (None, None, "ApprovalStatus")),
    (setter(top, "ReviewerName", "Removed"), (None, None, "ReviewerName")),
    (setter(top, "SOPInstanceUID", "1.2.3.4.5"), (None, None, "SOPInstanceUID")),
    (setter(top, "PatientName", "Other^Person"), (None, None, "PatientName")),
    (setter(top, "RTPlanName", "added"), (None, None, "RTPlanName")),
    (setter(top, "ReferencedRTPlanSequence", []), (None, None, "ReferencedRTPlanSequence")),
    (setter(top, "DigitalSignaturesSequence", [item()]), (None, None, "DigitalSignaturesSequence")),
    (keep_checksum, (None, None, "(4001,1061)")),
    (lambda plan, original: swap_spots(plan, 4, 0, 10), (1, 3, "order")),
    (lambda plan, original: swap_spots(plan, 0, 0, 1, beam_index=1), (2, 1, "order")),
    (lambda plan, original: permute(points_of(plan, 2)[0], np.arange(20)[::-1]), (3, None, "ScanSpotPositionMap")),
]


@pytest.fixture
def pair(cli):
    layers = [scattered(20), scattered(9), np.vstack([scattered(8)] * 2)]
    original = ion_plan(
        beam(layers),
        beam(number=2, ScanMode="LINE"),
        beam(number=3, TreatmentDeliveryType="SETUP"),
        ApprovalStatus="APPROVED",
    )
    original.private_block(0x4001, "RAYSEARCHLABS 2.0", create=True).add_new(0x61, "UN", b"sum ")
    assert cli("optimize", save(original)).status == 0
    return pydicom.dcmread("plan.optimized.dcm"), original


@pytest.mark.parametrize(("spoil", "expected"), SPOILS)
def test_each_spoilt_output_is_caught(cli, pair, spoil, expected):
    assert cli("verify", "plan.dcm", save(pair[0], "saved-again.dcm")).status == 0
    spoil(*pair)
    run = cli("verify", "plan.dcm", save(pair[0], "spoilt.dcm"), "--json")
    assert run.status == 1 and not run.json["verified"]
    found = [(d["beam"], d["layer"]) for d in run.json["differences"] if d["field"].endswith(expected[2])]
    assert expected[:2] in found, run.json["differences"]
    assert PATIENT_NAME not in run.out and "Person" not in run.out


def test_differences_are_listed_for_a_reader(cli, pair):
    points_of(pair[0])[0].GantryAngle = 91
    assert cli("verify", "plan.dcm", save(pair[0], "spoilt.dcm")).out.splitlines() == [
        "NOT verified: 1 difference",
        "beam 1, layer 1, control point 0, GantryAngle: 90.0 became 91.0",
    ]


def test_an_output_of_an_output_verifies_against_the_first_plan(cli):
    cli("optimize", save(ion_plan()), "--method", "zigzag", "-o", "a.dcm")
    assert cli("optimize", "a.dcm", "-o", "b.dcm", "--json").json["changed"]
    assert cli("verify", "plan.dcm", "b.dcm").status == 0


@pytest.mark.parametrize(
    ("old", "new", "field"), [("kept", "lost", "rows"), ("# one", "# two", "row 1"), (",5,0,2", ",5,0,2.1", "weights")]
)
def test_text_plans(cli, old, new, field):
    text = "# one\nenergy_mev,x_mm,y_mm,weight,note\n100,0,0,1,a\n100,5,0,2,kept\n"
    Path("a.csv").write_text(text)
    Path("b.csv").write_text(text.replace(old, new))
    run = cli("verify", "a.csv", "b.csv", "--json")
    assert run.status == 1 and run.json["differences"][0]["field"] == field


def test_it_needs_nothing_of_the_writer(pair):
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
