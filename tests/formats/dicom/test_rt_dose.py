"""RT Dose files hold the dose, and say which plan, order and fraction they show."""

import subprocess

import numpy as np
import pytest
from builders import PATIENT_ID, beam, decoded, ion_plan, item, parsed
from skips import needs_program

from scanpath_cli.formats.dicom.rt_dose import DoseStudy

DOSE_GY = np.linspace(0, 1.7, 24, dtype=np.float32).reshape(2, 3, 4)


def saved(study, dose_gy=DOSE_GY, beam_number=1, label="beam 1 given", **keywords):
    return decoded(study.encode(dose_gy, (-3, -1.5, 0.75), 1.5, beam_number, label, **keywords))


def reference(dose):
    """The plan's UID, the fraction group and the beam."""
    (plan,) = dose.ReferencedRTPlanSequence
    (group,) = plan.ReferencedFractionGroupSequence
    (referenced,) = group.ReferencedBeamSequence
    return plan.ReferencedSOPInstanceUID, group.ReferencedFractionGroupNumber, referenced.ReferencedBeamNumber


@pytest.mark.parametrize("scale", [0, 1e-6, 0.3, 0.7, 1, 55.5])
def test_the_dose_reads_back_also_as_signed_pixels(scale):
    dose = saved(DoseStudy(parsed(ion_plan())), DOSE_GY * scale)
    pixels = np.frombuffer(dose.PixelData, "<i4").reshape(dose.pixel_array.shape)
    assert pixels.max() <= 2**30 and float(dose.DoseGridScaling) > 0
    np.testing.assert_allclose(pixels * float(dose.DoseGridScaling), DOSE_GY * scale, rtol=1e-6)
    assert (dose.DoseUnits, dose.DoseType, dose.DoseSummationType) == ("GY", "PHYSICAL", "BEAM_SESSION")
    assert (dose.ImagePositionPatient, dose.GridFrameOffsetVector) == ([-3, -1.5, 0.75], [0, 1.5])


def test_the_fraction_group_is_the_chosen_one_or_the_beams_first():
    groups = [
        item(FractionGroupNumber=number, ReferencedBeamSequence=[item(ReferencedBeamNumber=beam_number)])
        for number, beam_number in ((1, 1), (4, 2), (5, 2))
    ]
    study = DoseStudy(parsed(ion_plan(beam(), beam(number=2), FractionGroupSequence=groups)))
    assert reference(saved(study, beam_number=2)) == ("1.2.3.4.5", 4, 2)
    assert reference(saved(study, beam_number=2, fraction_group=5)) == ("1.2.3.4.5", 5, 2)


def test_a_dose_refers_to_the_plan_whose_order_it_shows():
    second = parsed(ion_plan(beam(number=3), SOPInstanceUID="1.2.99"))
    dose = saved(DoseStudy(parsed(ion_plan())), order_of=second)
    assert reference(dose) == ("1.2.99", 1, 3) and "stand-in" not in dose.ImageComments


def test_each_order_that_no_dicom_plan_holds_has_its_own_stand_in():
    study = DoseStudy(parsed(ion_plan()))
    text_plan = parsed(b"energy_mev,x_mm,y_mm,weight\n100,0,0,1\n")
    doses = [saved(study, order_of=order) for order in ("optimized", "optimized", "zigzag", text_plan)]
    uids = [reference(dose)[0] for dose in doses]
    assert uids[0] == uids[1] and len({*uids, "1.2.3.4.5"}) == 4
    assert all("stand-in" in dose.ImageComments for dose in doses)


def test_doses_share_a_frame_and_are_told_apart_in_a_list():
    study = DoseStudy(parsed(ion_plan()))
    first, second = saved(study), saved(study, label="beam 1 ü\\" + "x" * 70)
    assert (first.StudyInstanceUID, first.FrameOfReferenceUID) == (second.StudyInstanceUID, second.FrameOfReferenceUID)
    assert first.SeriesInstanceUID != second.SeriesInstanceUID and (first.SeriesNumber, second.SeriesNumber) == (1, 2)
    assert first.SeriesDescription == "In water: beam 1 given"
    assert second.SeriesDescription == "In water: beam 1 ??".ljust(64, "x")
    assert PATIENT_ID not in str(first)


@needs_program("dciodvfy")
def test_dciodvfy_finds_no_error():
    dose = saved(DoseStudy(parsed(ion_plan())))
    # It cannot read 32-bit pixels.
    dose.PixelData = (dose.pixel_array >> 16).astype("<u2").tobytes()
    dose.BitsAllocated, dose.BitsStored, dose.HighBit = 16, 16, 15
    dose.save_as("dose.dcm")
    lines = subprocess.run(["dciodvfy", "dose.dcm"], capture_output=True, text=True).stderr.splitlines()
    assert "RTDose" in lines and [line for line in lines if line.startswith("Error")] == []
