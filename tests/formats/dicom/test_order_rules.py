"""Where order carries meaning, the layer is left and the report says why."""

import numpy as np
import pydicom
import pytest
from builders import beam, ion_plan, item, length, listing, points_of, save, scattered, spots
from pydicom.uid import ExplicitVRLittleEndian, ImplicitVRLittleEndian


def on_beam(**fields):
    return lambda target: target.update(item(**fields))


def on_point(index, **fields):
    return lambda target: target.IonControlPointSequence[index].update(item(**fields))


def private(index, group, creator, slot, vr, value):
    def edit(target):
        holder = target if index is None else target.IonControlPointSequence[index]
        holder.private_block(group, creator, create=True).add_new(slot, vr, value)

    return edit


def leaves(first, second):
    def edit(target):
        for point, positions in zip(target.IonControlPointSequence, (first, second), strict=True):
            device = item(RTBeamLimitingDeviceType="MLCX", LeafJawPositions=positions)
            point.BeamLimitingDevicePositionSequence = [device]

    return edit


def leaping_with_zero(target):
    on_beam(ScanMode="MODULATED_SPEC", ModulatedScanModeType="LEAPING")(target)
    target.IonControlPointSequence[0].ScanSpotMetersetWeights = [0.0] + [1.0] * 19


def zeros_first(target):
    target.IonControlPointSequence = list(target.IonControlPointSequence)[::-1]


LEFT = [
    (on_beam(ScanMode="MODULATED_SPEC", ModulatedScanModeType="LINEAR"), "LINEAR"),
    (on_beam(ScanMode="MODULATED_SPEC", ModulatedScanModeType="MIXED"), "MIXED"),
    (on_beam(ScanMode="MODULATED_SPEC"), "not stated"),
    (on_beam(ScanMode="LINE"), "LINE"),
    (on_beam(ScanMode="WOBBLING"), "not known"),
    (on_beam(ScanMode="NONE"), "NONE"),
    (on_beam(ScanMode="UNIFORM"), "UNIFORM"),
    (on_beam(TreatmentDeliveryType="SETUP"), "SETUP"),
    (on_beam(TreatmentDeliveryType="OPEN_PORTFILM"), "OPEN_PORTFILM"),
    (leaping_with_zero, "LEAPING"),
    (zeros_first, "before it"),
    (on_point(0, ScanSpotReorderingAllowed="NOT ALLOWED"), "forbids"),
    (on_point(0, ScanSpotReorderingAllowed="NOT_ALLOWED"), "forbids"),
    (on_point(1, GantryAngle=91), "GantryAngle"),
    (on_point(1, NominalBeamEnergy=99), "NominalBeamEnergy"),
    (leaves([-5, 5], [-5, 6]), "LeafJawPositions"),
    (on_point(1, ScanSpotPositionMap=scattered(20, 9).ravel().tolist()), "different position maps"),
    (on_point(0, ScanSpotTimeOffset=[1.0] * 20), "each spot"),
    (private(0, 0x300B, "IMPAC", 0x94, "FL", [1.0, 2.0]), "IMPAC"),
    (private(1, 0x300B, "IMPAC", 0x96, "FL", [1.0]), "IMPAC"),
    (private(None, 0x4001, "RAYSEARCHLABS 2.0", 0x64, "UN", b"xx"), "Mevion"),
    (private(0, 0x4001, "RAYSEARCHLABS 2.0", 0x64, "UN", b"xx"), "Mevion"),
    (private(0, 0x0099, "Unknown", 0x01, "FL", [1.0] * 20), "each spot"),
    (private(1, 0x0099, "Unknown", 0x01, "FD", [1.0] * 40), "each spot"),
    (private(0, 0x0099, "Unknown", 0x01, "US", [1] * 20), "each spot"),
    (private(0, 0x0099, "Unknown", 0x01, "DS", [1.5] * 20), "each spot"),
    (private(0, 0x0099, "Unknown", 0x01, "SQ", [item(BeamName="a")] * 20), "each spot"),
]
REORDERED = [
    on_beam(ScanMode="MODULATED_SPEC", ModulatedScanModeType="STATIONARY"),
    on_beam(ScanMode="MODULATED_SPEC", ModulatedScanModeType="LEAPING"),
    on_point(0, ScanSpotReorderingAllowed="ALLOWED"),
    on_point(1, GantryAngle="90.0"),
    leaves([-5] * 20, [-5] * 20),
    private(0, 0x0099, "Unknown", 0x01, "FL", [1.0] * 7),
    private(0, 0x0099, "Unknown", 0x01, "LO", "twenty letters long."),
]


def two_beams(edit, syntax=None):
    edited = beam([scattered(20)])
    edit(edited)
    return save(ion_plan(edited, beam(number=2)), syntax=syntax)


@pytest.mark.parametrize("syntax", [ImplicitVRLittleEndian, ExplicitVRLittleEndian])
@pytest.mark.parametrize(("edit", "reason"), LEFT)
def test_left_alone(cli, edit, reason, syntax):
    run = cli("optimize", two_beams(edit, syntax), "--json")
    (entry,) = run.json["left_alone"]
    assert entry["beam"] == 1 and reason in entry["reason"]
    before, after = (pydicom.dcmread(name).IonBeamSequence for name in ("plan.dcm", "plan.optimized.dcm"))
    assert before[0] == after[0] and before[1] != after[1]


@pytest.mark.parametrize("syntax", [ImplicitVRLittleEndian, ExplicitVRLittleEndian])
@pytest.mark.parametrize("edit", REORDERED)
def test_reordered(cli, edit, syntax):
    report = cli("optimize", two_beams(edit, syntax), "--json").json
    assert report["left_alone"] == [] and report["layers"][0]["changed"]


def test_one_private_number_is_not_taken_for_four_spots(cli):
    edited = beam([np.array([[0, 0], [9, 0], [3, 0], [6, 0]])])
    private(0, 0x300B, "IMPAC", 0x17, "UN", b"x\xaf\xaaB")(edited)
    assert cli("optimize", save(ion_plan(edited), syntax=ImplicitVRLittleEndian), "--json").json["changed"]


def test_not_allowed_holds_until_changed_and_can_be_overridden(cli):
    plan = ion_plan()
    points_of(plan)[0].ScanSpotReorderingAllowed = "NOT ALLOWED"
    cli("optimize", save(plan)).refused("no layer may be reordered", "--override-not-allowed")
    assert listing() == ["plan.dcm"]
    assert cli("optimize", "plan.dcm", "--override-not-allowed", "--json").json["left_alone"] == []
    assert cli("verify", "plan.dcm", "plan.optimized.dcm").status == 1
    assert cli("verify", "plan.dcm", "plan.optimized.dcm", "--override-not-allowed").status == 0


def test_the_override_lifts_no_other_rule(cli):
    path = save(ion_plan(beam(ScanMode="MODULATED_SPEC", ModulatedScanModeType="LINEAR")))
    cli("optimize", path, "--override-not-allowed").refused("LINEAR")


def test_layers_that_share_one_map_are_left(cli):
    shared = beam([scattered(20), scattered(20)])
    for point in shared.IonControlPointSequence[1:]:
        del point.ScanSpotPositionMap
    cli("optimize", save(ion_plan(shared))).refused("share one position map")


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
