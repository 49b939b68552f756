"""Builds treatment records with pydicom alone."""

from dataclasses import dataclass, field, replace

import numpy as np
from builders import PATIENT_ID, PATIENT_NAME, item, save, spots
from pydicom.dataset import FileMetaDataset
from pydicom.uid import ImplicitVRLittleEndian, RTIonBeamsTreatmentRecordStorage, RTIonPlanStorage

DATE = "20310517"


def serpentine(columns=5, rows=4, spacing=5.0):
    grid = np.arange(rows * columns).reshape(rows, columns)
    grid[1::2] = grid[1::2, ::-1]
    return spacing * np.column_stack(np.divmod(grid.ravel(), columns)[::-1])


def rows_one_way(columns=5, rows=4):
    """The order that turns every second row of `serpentine` round."""
    order = np.arange(rows * columns).reshape(rows, columns)
    order[1::2] = order[1::2, ::-1]
    return order.ravel()


@dataclass(frozen=True)
class Listed:
    """What one control point of a record lists. `indices` are the spots' places in the plan."""

    point: int
    energy: float
    xy: np.ndarray
    mu: np.ndarray
    indices: np.ndarray
    fields: dict = field(default_factory=dict)

    def take(self, order, shares=1.0):
        order = np.asarray(order)
        return replace(self, xy=self.xy[order], mu=self.mu[order] * shares, indices=self.indices[order])

    def moved(self, by):
        return replace(self, xy=self.xy + by)

    def measured(self, seed=0):
        return self.moved(np.random.default_rng(seed).normal(0, 0.15, self.xy.shape))

    def adding(self, place, xy, mu, index=-1):
        """With one more spot, before that at `place`."""
        xy, mu = np.insert(self.xy, place, xy, axis=0), np.insert(self.mu, place, mu)
        return replace(self, xy=xy, mu=mu, indices=np.insert(self.indices, place, index))

    def unmeasured(self, *places):
        return self.moved(np.where(np.isin(np.arange(len(self.mu)), places), np.nan, 0)[:, None])

    def stating(self, **fields):
        return replace(self, fields=self.fields | fields)

    def indexed(self, first=0):
        return self.stating(ScanSpotReordered="YES", ScanSpotPrescribedIndices=(self.indices + first).tolist())

    def timed(self, seconds):
        return self.stating(ScanSpotTimeOffset=(1e6 * np.asarray(seconds, float)).tolist())


def as_planned(plan, beam_index=0):
    """A beam's layers as a faithful machine lists them, in MU."""
    beam = plan.IonBeamSequence[beam_index]
    meterset = plan.FractionGroupSequence[0].ReferencedBeamSequence[beam_index].BeamMeterset
    layers, energy = [], None
    for index, point in enumerate(beam.IonControlPointSequence):
        energy = point.get("NominalBeamEnergy", energy)
        rows = spots(point).astype(float)
        if rows[:, 2].any():
            mu = rows[:, 2] * meterset / beam.FinalCumulativeMetersetWeight
            layers.append(Listed(index, energy, rows[:, :2], mu, np.arange(len(rows))))
    return layers


def session(layers, number=1, paired=True, times=(), on_closing=False, **fields):
    """`times` holds one for each control point, as HHMMSS.FFFFFF. The flag tells a faithful list from a mere copy."""
    points = []
    for layer in layers:
        for step, mu in enumerate([0 * layer.mu, layer.mu] if on_closing else [layer.mu, 0 * layer.mu][: 1 + paired]):
            stated = {
                "ReferencedControlPointIndex": layer.point + step,
                "NominalBeamEnergy": layer.energy,
                "NumberOfScanSpotPositions": len(mu),
                "ScanSpotPositionMap": layer.xy.ravel().tolist(),
                "ScanSpotMetersetsDelivered": mu.tolist(),
                "ScanSpotReordered": "NO",
            }
            points.append(item(**stated | layer.fields))
    for point, time in zip(points, times, strict=False):
        point.TreatmentControlPointDate, point.TreatmentControlPointTime = DATE, time
    defaults = {
        "ReferencedBeamNumber": number,
        "CurrentFractionNumber": 1,
        "TreatmentDeliveryType": "TREATMENT",
        "TreatmentTerminationStatus": "NORMAL",
        "IonControlPointDeliverySequence": points,
    }
    return item(**defaults | fields)


def interrupted(layers, **fields):
    return session(layers, TreatmentTerminationStatus="MACHINE", **fields)


def resumed(layers, **fields):
    return session(layers, TreatmentDeliveryType="CONTINUATION", **fields)


def save_record(*sessions, name="record.dcm", plan_uid="1.2.3.4.5", syntax=None, **fields):
    references = [item(ReferencedSOPClassUID=RTIonPlanStorage, ReferencedSOPInstanceUID=plan_uid)] if plan_uid else []
    defaults = {
        "SOPClassUID": RTIonBeamsTreatmentRecordStorage,
        "SOPInstanceUID": "1.2.3.9.8.7",
        "Modality": "RTRECORD",
        "PatientName": PATIENT_NAME,
        "PatientID": PATIENT_ID,
        "PrimaryDosimeterUnit": "MU",
        "TreatmentSessionIonBeamSequence": list(sessions),
        "ReferencedRTPlanSequence": references,
    }
    record = item(**defaults | fields)
    record.file_meta = FileMetaDataset()
    return save(record, name, syntax or ImplicitVRLittleEndian)
