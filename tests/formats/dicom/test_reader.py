"""What a plan states of its beams reaches the model."""

import struct

import pytest
from builders import PATIENT_ID, add_private, beam, encoded, ion_plan, item, parsed, points_of, rewritten, scattered

from scanpath_cli import PlanError
from scanpath_cli.plan import Direction, FractionGroup, Identity, ScanType


def read_beam(*openings, **fields):
    """Each of `openings` holds the attributes to set on the first control point of one layer."""
    plan = ion_plan(beam([scattered(4)] * max(len(openings), 1), **fields))
    for point, stated in zip(points_of(plan)[::2], openings, strict=False):
        point.update(item(**stated))
    return parsed(plan).beams[0]


def shifter(setting, thickness_mm=None, number=1):
    fields = {"RangeShifterWaterEquivalentThickness": thickness_mm, "ReferencedRangeShifterNumber": number}
    return item(RangeShifterSetting=setting, **fields)


def shifters_mm(*settings, **fields):
    openings = [{"RangeShifterSettingsSequence": stated} for stated in settings]
    return [layer.range_shifter_mm for layer in read_beam(*openings, **fields).layers]


def test_a_plain_beam_states_no_device_and_no_note():
    plan = parsed(ion_plan())
    (read,) = plan.beams
    assert (read.devices, read.ripple_filter_mm, read.layers[0].range_shifter_mm) == ((), 0, 0)
    assert (read.scan_type, read.treatment_machine, read.source_distances_mm, read.isocentre_depth_mm) == (None,) * 4
    assert plan.warnings == ()


def test_names_are_read_in_the_plans_character_set():
    plan = parsed(ion_plan(beam(TreatmentMachineName="Зал 1"), RTPlanLabel="Шея", SpecificCharacterSet="ISO_IR 144"))
    assert (plan.identity, plan.beams[0].treatment_machine) == (Identity("Шея", "1.2.3.4.5", PATIENT_ID), "Зал 1")


def test_unit_particle_and_spot_size_are_read():
    carbon = beam(RadiationType="ION", RadiationAtomicNumber=6, RadiationMassNumber=12, PrimaryDosimeterUnit="NP")
    plan = ion_plan(carbon, beam(number=2))
    del plan.FractionGroupSequence[0].ReferencedBeamSequence[1].BeamMeterset
    for point in points_of(plan)[:2]:
        del point.ScanningSpotSize
    first, second = parsed(plan).beams
    assert (first.particle, first.unit, first.meterset_per_weight) == ("carbon", "NP", pytest.approx(100 / 315))
    assert (second.particle, second.unit, second.meterset_per_weight) == ("proton", "MU", None)
    assert [(layer.spot_fwhm_mm, layer.particle) for layer in first.layers] == [(None, None), ((9, 9), None)]


def test_each_layer_of_a_mixed_beam_has_its_own_species():
    helium = {"RadiationAtomicNumber": 2, "RadiationMassNumber": 4}
    carbon = {"RadiationAtomicNumber": 6, "RadiationMassNumber": 12}
    read = read_beam({}, helium, {}, carbon, RadiationType="MIXED_ION")
    assert read.particle is None
    assert [layer.particle for layer in read.layers] == ["ion", "helium", "helium", "carbon"]


def test_each_layer_of_a_step_arc_has_its_own_direction():
    first = {"GantryAngle": 0, "PatientSupportAngle": 270, "IsocenterPosition": ["-0.0", 2, 3.5]}
    read = read_beam(first, {"GantryAngle": 60}, {"GantryAngle": 360}, {"TableTopRollAngle": 2})
    isocentre = ("IsocenterPosition", "0, 2, 3.5")
    assert [layer.direction for layer in read.layers] == [
        Direction(0, 270, (isocentre,)),
        Direction(60, 270, (isocentre,)),
        Direction(0, 270, (isocentre,)),
        Direction(0, 270, (isocentre, ("TableTopRollAngle", "2"))),
    ]


def test_an_unreadable_isocentre_does_not_stop_a_reordering():
    plan = ion_plan()
    points_of(plan)[0].IsocenterPosition = [7, 7, 7]
    layer = parsed(encoded(plan).replace(b"7.0", b"   ")).layers[0]
    assert (layer.keep_reason, layer.direction) == (None, Direction(90))


@pytest.mark.parametrize("scan_type", ScanType)
def test_the_scan_type_is_read(scan_type):
    assert read_beam(ScanMode="MODULATED_SPEC", ModulatedScanModeType=scan_type.value).scan_type is scan_type


def test_line_scans_are_linear_however_they_are_stated():
    assert read_beam(ScanMode="LINE").scan_type is ScanType.LINEAR
    plan = ion_plan()
    add_private(points_of(plan)[2], 0x300B, "IMPAC", 0x94, "FL", [1.0, 2.0])
    assert parsed(plan).beams[0].scan_type is ScanType.LINEAR


def test_every_fraction_group_that_holds_a_beam_is_kept():
    def group(number, beam_number=1, **fields):
        prescription = item(ReferencedBeamNumber=beam_number, **fields)
        return item(FractionGroupNumber=number, ReferencedBeamSequence=[prescription])

    both_ways = {"BeamDoseType": "EFFECTIVE", "AlternateBeamDose": 2, "AlternateBeamDoseType": "PHYSICAL"}
    groups = [
        group(7, BeamDose=0),
        group(2, BeamMeterset=20, BeamDose=0.67),
        group(3, beam_number=9, BeamMeterset=1),
        group(None, BeamMeterset=5, BeamDose=2.2, BeamDoseType="EFFECTIVE"),
        group(5, BeamDose=2.2, **both_ways),
    ]
    (read,) = parsed(ion_plan(beam([scattered(4)]), FractionGroupSequence=groups)).beams
    assert read.fraction_groups == (
        FractionGroup(7),
        FractionGroup(2, 2.0, 0.67),
        FractionGroup(4, 0.5, 2.2, dose_is_effective=True),
        FractionGroup(5, None, 2.0),
    )
    assert read.meterset_per_weight == 2


@pytest.mark.parametrize("fields", [{"NumberOfRangeShifters": 1}, {"RangeShifterSequence": [item(RangeShifterID="A")]}])
def test_a_shifter_with_no_settings_is_of_unstated_thickness(fields):
    assert shifters_mm([], [shifter("IN", 40)], **fields) == [None, 40]


def test_a_new_setting_ends_the_old_thickness():
    settings = [shifter("40", 40)], [], [shifter("20")], [shifter("0.0")], [shifter("40")], [shifter(None)]
    assert shifters_mm(*settings) == [40, 40, None, 0, 40, 40]


@pytest.mark.parametrize(
    ("setting", "thickness_mm"), [("OUT", 0), ("out", 0), ("0", 0), ("0000", 0), ("0010", 40), ("0.5", 40), (None, 40)]
)
def test_a_shifter_that_is_out_has_no_thickness(setting, thickness_mm):
    assert shifters_mm([shifter(setting, 40)]) == [thickness_mm]


def test_shifters_add_up_once_each_has_a_thickness():
    settings = [shifter("IN", 40)], [shifter("IN", 10, number=2)], [shifter("OUT")]
    assert shifters_mm(*settings, NumberOfRangeShifters=2) == [None, 50, 10]


@pytest.mark.parametrize(
    ("name", "thickness_mm", "devices"),
    [("RiFi 3mm", 3, ()), ("Ripple_2,5_mm", 2.5, ()), ("RIFI1", None, ()), ("SOBP 60mm", 0, ("a range modulator",))],
)
def test_a_ripple_filter_is_known_by_its_name(name, thickness_mm, devices):
    read = read_beam(NumberOfRangeModulators=1, RangeModulatorSequence=[item(RangeModulatorID=name)])
    assert (read.ripple_filter_mm, read.devices) == (thickness_mm, devices)


@pytest.mark.parametrize(
    ("fields", "device"),
    [
        ({"IonBlockSequence": [item(BlockType="APERTURE")] * 2, "NumberOfBlocks": 2}, "an aperture block"),
        ({"IonBlockSequence": [item(BlockType="SHIELDING")]}, "a shielding block"),
        ({"NumberOfBlocks": 1}, "a block"),
        ({"IonRangeCompensatorSequence": [item()]}, "a range compensator"),
        ({"NumberOfCompensators": 1}, "a range compensator"),
        ({"ReferencedBolusSequence": [item()]}, "a bolus"),
        ({"NumberOfRangeModulators": 1}, "a range modulator"),
        ({"NumberOfLateralSpreadingDevices": 1}, "a lateral spreading device"),
        ({"IonBeamLimitingDeviceSequence": [item()]}, "a collimator"),
        ({"IonWedgeSequence": [item()]}, "a wedge"),
        ({"ApplicatorSequence": [item()]}, "an applicator"),
        ({"GeneralAccessorySequence": [item()]}, "an accessory"),
    ],
)
def test_every_other_device_is_named(fields, device):
    assert read_beam(**fields).devices == (device,)


@pytest.mark.parametrize(
    ("kind", "setting", "thickness_mm", "devices"),
    [
        ("MAGNET", "IN", 0, ()),
        ("MAGNET", "IN", 2, ("a lateral spreading device",)),
        ("SCATTERER", "IN", None, ("a scatterer",)),
        ("SCATTERER", "OUT", 2, ()),
    ],
)
def test_scanning_magnets_and_devices_that_are_out_are_not_in_the_beam(kind, setting, thickness_mm, devices):
    stated = item(
        ReferencedLateralSpreadingDeviceNumber=1,
        LateralSpreadingDeviceSetting=setting,
        LateralSpreadingDeviceWaterEquivalentThickness=thickness_mm,
    )
    device = item(LateralSpreadingDeviceNumber=1, LateralSpreadingDeviceType=kind)
    read = read_beam({"LateralSpreadingDeviceSettingsSequence": [stated]}, LateralSpreadingDeviceSequence=[device])
    assert read.devices == devices


def test_the_source_distances_and_isocentre_depth_are_read():
    points = {"IsocenterPosition": [1, 1, 1], "SurfaceEntryPoint": [31, 41, 1]}
    read = read_beam(points, VirtualSourceAxisDistances=[2000, 2500])
    assert (read.source_distances_mm, read.isocentre_depth_mm) == ((2000, 2500), 50)


@pytest.mark.parametrize("distances_mm", [[2000], [0, 2000], [2000, float("inf")]])
def test_source_distances_that_cannot_be_meant_are_unstated(distances_mm):
    assert read_beam(VirtualSourceAxisDistances=distances_mm).source_distances_mm is None


def test_a_note_says_when_the_machine_may_reorder():
    plan = ion_plan(beam(), beam(number=2))
    points_of(plan, 1)[0].ScanSpotReorderingAllowed = "ALLOWED"
    assert parsed(plan).warnings == (
        "Beam 2: ScanSpotReorderingAllowed is ALLOWED, so the machine may deliver the spots in any order, "
        "whatever the plan's.",
    )


def test_a_plan_may_end_in_an_empty_private_block():
    plan = ion_plan()
    plan.private_block(0x3253, "Some Creator", create=True)
    assert parsed(plan).warnings == ()


@pytest.mark.parametrize(
    ("number", "words"), [(0xC300, "no element of a file meta header"), (0x0000, "file meta header is garbled")]
)
def test_a_garbled_meta_element_that_swallows_the_header_is_refused(number, words):
    data = encoded(ion_plan())
    (rest_of_header,) = struct.unpack_from("<I", data, 140)
    garbled = data[:132] + struct.pack("<HHI", 2, number, rest_of_header) + data[144:]
    with pytest.raises(PlanError, match=f"byte 132: .*{words}"):
        parsed(garbled)


def test_an_unknown_element_in_a_whole_meta_header_is_kept():
    plan = ion_plan()
    plan.file_meta.add_new(0x00021000, "SH", "vendor")
    assert b"vendor" in rewritten(plan).data
