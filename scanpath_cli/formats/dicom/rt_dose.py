"""Writes a dose in water as an RT Dose file.

It belongs to no patient: it has its own study and frame of reference, in which x and y are the plan's scan
axes and z is the depth.
"""

import io
import re
from datetime import datetime

import numpy as np
from numpy.typing import NDArray
from pydicom import config
from pydicom.dataelem import DataElement
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.uid import ImplicitVRLittleEndian, RTDoseStorage, generate_uid

from scanpath_cli.formats.dicom.structure import ION_PLAN_CLASS, MANUFACTURER
from scanpath_cli.formats.dicom.values import TAG
from scanpath_cli.plan import Plan
from scanpath_cli.version import __version__

_EMPTY = (
    "PatientBirthDate", "PatientSex", "ReferringPhysicianName", "StudyID", "AccessionNumber",
    "OperatorsName", "PositionReferenceIndicator",
)  # fmt: skip
# Some readers take 32-bit pixels as signed.
_LARGEST_PIXEL = 2**30
_LONGEST_DESCRIPTION = 64
_NO_PATIENT_DOSE = "Dose in water, not a patient dose"


class DoseStudy:
    """The doses of one evaluation, which share a study and a frame of reference so viewers overlay them.

    Each is a series of its own, since a viewer lists series by their descriptions.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._study_uid, self._frame_uid = generate_uid(None), generate_uid(None)
        self._stand_in_uids: dict[Plan | str, str] = {}
        self._series_count = 0
        self._now = datetime.now()

    def encode(
        self,
        dose_gy: NDArray[np.float32],
        first_voxel_mm: tuple[float, float, float],
        voxel_mm: float,
        beam: int,
        label: str,
        *,
        order_of: Plan | str | None = None,
        fraction_group: int | None = None,
    ) -> bytes:
        """One fraction of one beam as an RT Dose file.

        Parameters:
            dose_gy: the dose, as [z, y, x].
            first_voxel_mm: the x, y and z of the first voxel's centre.
            voxel_mm: the side of a voxel.
            beam: the beam's number in the study's plan.
            label: what tells this dose from the others. Lists show its first 64 characters.
            order_of: the plan whose order the dose shows, or a name for an order that no file holds.
                By default the study's plan.
            fraction_group: the number of the group that the dose is scaled to. By default the beam's first.
        """
        shown = self._plan if order_of is None else order_of
        dose = self._identity(label)
        dose.ReferencedRTPlanSequence = [self._plan_reference(shown, beam, fraction_group)]
        if not _stated_uid(shown):
            dose.ImageComments += " No DICOM plan holds this order, so the referenced plan's UID is a stand-in."
        dose.NumberOfFrames, dose.Rows, dose.Columns = dose_gy.shape
        dose.ImagePositionPatient = [f"{value:.10g}" for value in first_voxel_mm]
        dose.ImageOrientationPatient = [1, 0, 0, 0, 1, 0]
        dose.SliceThickness = f"{voxel_mm:.10g}"
        dose.PixelSpacing = [dose.SliceThickness] * 2
        dose.FrameIncrementPointer = TAG["GridFrameOffsetVector"]
        dose.GridFrameOffsetVector = [f"{frame * voxel_mm:.10g}" for frame in range(len(dose_gy))]
        dose.SamplesPerPixel, dose.PhotometricInterpretation, dose.PixelRepresentation = 1, "MONOCHROME2", 0
        dose.BitsAllocated, dose.BitsStored, dose.HighBit = 32, 32, 31
        dose.DoseUnits, dose.DoseType, dose.DoseSummationType = "GY", "PHYSICAL", "BEAM_SESSION"
        peak_gy = float(dose_gy.max())
        dose.DoseGridScaling = f"{peak_gy / _LARGEST_PIXEL:.8e}" if peak_gy > 0 else "1"
        pixels = np.rint(dose_gy / np.float64(dose.DoseGridScaling))
        # The scale was rounded, which can lift the peak by a few counts.
        dose.PixelData = pixels.clip(0, _LARGEST_PIXEL).astype("<u4").tobytes()
        stream = io.BytesIO()
        dose.save_as(stream, enforce_file_format=True)
        return stream.getvalue()

    def _identity(self, label: str) -> Dataset:
        dose = Dataset()
        dose.file_meta = FileMetaDataset()
        dose.file_meta.TransferSyntaxUID = ImplicitVRLittleEndian
        for keyword in _EMPTY:
            setattr(dose, keyword, None)
        dose.SOPClassUID, dose.SOPInstanceUID, dose.Modality = RTDoseStorage, generate_uid(None), "RTDOSE"
        dose.PatientName, dose.PatientID, dose.InstanceNumber = "Water^Phantom", "WATER", 1
        dose.StudyInstanceUID, dose.SeriesInstanceUID = self._study_uid, generate_uid(None)
        self._series_count += 1
        dose.SeriesNumber = self._series_count
        dose.FrameOfReferenceUID = self._frame_uid
        dose.StudyDate, dose.StudyTime = f"{self._now:%Y%m%d}", f"{self._now:%H%M%S}"
        dose.Manufacturer, dose.SoftwareVersions = MANUFACTURER, __version__
        # The file is in the default character set, and a backslash would start a second value.
        plain_label = re.sub(r"[^ -~]|\\", "?", label)
        dose.StudyDescription = _NO_PATIENT_DOSE
        dose.SeriesDescription = f"In water: {plain_label}"[:_LONGEST_DESCRIPTION]
        dose.DoseComment = plain_label[:_LONGEST_DESCRIPTION]
        dose.ImageComments = f"{_NO_PATIENT_DOSE}: {plain_label}."
        return dose

    def _plan_reference(self, shown: Plan | str, beam_number: int, fraction_group: int | None) -> Dataset:
        beams = [beam for beam in self._plan.beams if beam.layers]
        index = [beam.number for beam in beams].index(beam_number)
        if isinstance(shown, Plan):
            # A second plan may number the same beams differently.
            beams = [beam for beam in shown.beams if beam.layers]
        groups = beams[index].fraction_groups
        if fraction_group is None:
            fraction_group = groups[0].number if groups else 1
        # The standard requires a plan to refer to, also where the order is in a text file or in none.
        uid = _stated_uid(shown) or self._stand_in_uids.setdefault(shown, generate_uid(None))

        plan, group, referenced_beam = Dataset(), Dataset(), Dataset()
        referenced_beam.ReferencedBeamNumber = beams[index].number
        group.ReferencedFractionGroupNumber, group.ReferencedBeamSequence = fraction_group, [referenced_beam]
        plan.ReferencedSOPClassUID, plan.ReferencedFractionGroupSequence = ION_PLAN_CLASS, [group]
        plan.add(DataElement("ReferencedSOPInstanceUID", "UI", uid, validation_mode=config.IGNORE))
        return plan


def _stated_uid(shown: Plan | str) -> str | None:
    if isinstance(shown, Plan) and shown.identity and shown.identity.uid.isascii():
        return shown.identity.uid
    return None
