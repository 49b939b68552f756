"""Writes a dose in water as an RT Dose file.

It belongs to no patient: it has its own study and frame of reference, in which x and y are the plan's scan
axes and z is the depth.
"""

import io
from datetime import datetime

import numpy as np
from numpy.typing import NDArray
from pydicom import config
from pydicom.dataelem import DataElement
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.uid import ImplicitVRLittleEndian, RTDoseStorage, generate_uid

from scanpath_cli.formats.dicom.header import ION_PLAN_CLASS, MANUFACTURER
from scanpath_cli.formats.dicom.values import TAG
from scanpath_cli.formats.dicom.writer import DicomSource
from scanpath_cli.plan import Plan
from scanpath_cli.version import __version__

_EMPTY = (
    "PatientBirthDate", "PatientSex", "ReferringPhysicianName", "StudyID", "AccessionNumber", "SeriesNumber",
    "OperatorsName", "PositionReferenceIndicator",
)  # fmt: skip
_LARGEST_PIXEL = 2**31


class DoseStudy:
    """The doses of one evaluation, which share a study and a frame of reference so viewers overlay them."""

    def __init__(self, plan: Plan) -> None:
        self._study_uid, self._series_uid, self._frame_uid, stand_in = (generate_uid(None) for _ in range(4))
        source = plan.source
        stated = source.file.dataset.text(TAG["SOPInstanceUID"]) if isinstance(source, DicomSource) else ""
        # The standard requires a plan to refer to, also where the spots came from a text file.
        self._plan_uid = stated if stated and stated.isascii() else stand_in
        self._now = datetime.now()

    def encode(
        self,
        dose_gy: NDArray[np.float32],
        first_voxel_mm: tuple[float, float, float],
        voxel_mm: float,
        beam: int,
        label: str,
    ) -> bytes:
        """`dose_gy` is [z, y, x]; `first_voxel_mm` is the x, y and z of its first voxel's centre."""
        dose = self._identity(label)
        dose.ReferencedRTPlanSequence = [self._plan_reference(beam)]
        dose.NumberOfFrames, dose.Rows, dose.Columns = dose_gy.shape
        dose.ImagePositionPatient = [f"{value:.10g}" for value in first_voxel_mm]
        dose.ImageOrientationPatient = [1, 0, 0, 0, 1, 0]
        dose.SliceThickness = f"{voxel_mm:.10g}"
        dose.PixelSpacing = [dose.SliceThickness] * 2
        dose.FrameIncrementPointer = TAG["GridFrameOffsetVector"]
        dose.GridFrameOffsetVector = [f"{frame * voxel_mm:.10g}" for frame in range(len(dose_gy))]
        dose.SamplesPerPixel, dose.PhotometricInterpretation, dose.PixelRepresentation = 1, "MONOCHROME2", 0
        dose.BitsAllocated, dose.BitsStored, dose.HighBit = 32, 32, 31
        dose.DoseUnits, dose.DoseType, dose.DoseSummationType = "GY", "PHYSICAL", "BEAM"
        dose.DoseGridScaling = f"{float(dose_gy.max()) / _LARGEST_PIXEL:.8e}"
        dose.PixelData = np.rint(dose_gy / np.float64(dose.DoseGridScaling)).astype("<u4").tobytes()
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
        dose.StudyInstanceUID, dose.SeriesInstanceUID = self._study_uid, self._series_uid
        dose.FrameOfReferenceUID = self._frame_uid
        dose.StudyDate, dose.StudyTime = f"{self._now:%Y%m%d}", f"{self._now:%H%M%S}"
        dose.Manufacturer, dose.SoftwareVersions = MANUFACTURER, __version__
        dose.SeriesDescription, dose.DoseComment = "Dose in water, not a patient dose", label[:64]
        return dose

    def _plan_reference(self, beam: int) -> Dataset:
        plan, group, referenced_beam = Dataset(), Dataset(), Dataset()
        referenced_beam.ReferencedBeamNumber = beam
        group.ReferencedFractionGroupNumber, group.ReferencedBeamSequence = 1, [referenced_beam]
        plan.ReferencedSOPClassUID, plan.ReferencedFractionGroupSequence = ION_PLAN_CLASS, [group]
        plan.add(DataElement("ReferencedSOPInstanceUID", "UI", self._plan_uid, validation_mode=config.IGNORE))
        return plan
