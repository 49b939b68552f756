"""Builds test plans with pydicom, and measures paths without the package's code."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pydicom
import pytest
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.uid import ExplicitVRLittleEndian, RTIonPlanStorage

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "sample_plans"
SHARED = ROOT.parent / "shared"
PROGRAM = [sys.executable, "-m", "scanpath_cli"]
PATIENT_NAME, PATIENT_ID = "Zebedee^Quux", "MRN99887766"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the real plans in ../shared are not here")
needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals, modes or shells")


def program(*arguments, **options):
    return subprocess.run([*PROGRAM, *map(str, arguments)], capture_output=True, timeout=300, **options)


def length(xy, closed=False):
    xy = np.asarray(xy, float)
    return float(np.hypot(*np.diff(np.vstack([xy, xy[:1]]) if closed else xy, axis=0).T).sum())


def scattered(count=20, seed=0):
    """Distinct grid positions in a random order."""
    side = int(np.sqrt(2 * count)) + 2
    cells = np.random.default_rng(seed).permutation(side * side)[:count]
    return 2.5 * np.column_stack(np.divmod(cells, side)) - 10


def item(**values):
    dataset = Dataset()
    for keyword, value in values.items():
        setattr(dataset, keyword, value)
    return dataset


def beam(layers=None, number=1, paired=True, **fields):
    """`layers` holds position arrays, or (positions, weights) pairs."""
    points, total = [], 0.0
    for index, layer in enumerate([scattered(20, 1), scattered(14, 2)] if layers is None else layers):
        xy, weights = layer if isinstance(layer, tuple) else (layer, 1.0 + np.arange(len(layer)))
        for stated in [weights, np.zeros(len(xy))][: 1 + paired]:
            points.append(
                item(
                    ControlPointIndex=len(points),
                    NominalBeamEnergy=100 - 3 * index,
                    CumulativeMetersetWeight=f"{total:.8g}",
                    NumberOfScanSpotPositions=len(xy),
                    ScanSpotPositionMap=np.ravel(xy).astype(float).tolist(),
                    ScanSpotMetersetWeights=np.ravel(stated).astype(float).tolist(),
                    ScanningSpotSize=[9.0, 9.0],
                    NumberOfPaintings=1,
                )
            )
            total += np.sum(stated)
    if points:
        points[0].GantryAngle = 90
    defaults = {
        "BeamNumber": number,
        "BeamName": f"Field {number}",
        "RadiationType": "PROTON",
        "ScanMode": "MODULATED",
        "TreatmentDeliveryType": "TREATMENT",
        "PrimaryDosimeterUnit": "MU",
        "NumberOfControlPoints": len(points),
        "FinalCumulativeMetersetWeight": f"{total:.8g}",
        "IonControlPointSequence": points,
    }
    return item(**defaults | fields)


def ion_plan(*beams, **fields):
    beams = list(beams) or [beam()]
    metersets = [item(ReferencedBeamNumber=b.BeamNumber, BeamMeterset=100) for b in beams]
    defaults = {
        "SOPClassUID": RTIonPlanStorage,
        "SOPInstanceUID": "1.2.3.4.5",
        "Modality": "RTPLAN",
        "Manufacturer": "Some Vendor",
        "PatientName": PATIENT_NAME,
        "PatientID": PATIENT_ID,
        "RTPlanDate": "20200101",
        "FractionGroupSequence": [item(ReferencedBeamSequence=metersets)],
        "IonBeamSequence": beams,
    }
    plan = item(**defaults | fields)
    plan.file_meta = FileMetaDataset()
    plan.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
    return plan


def points_of(plan, beam_index=0):
    return plan.IonBeamSequence[beam_index].IonControlPointSequence


def encoded(plan, syntax=None):
    if syntax:
        plan.file_meta.TransferSyntaxUID = syntax
    stream = io.BytesIO()
    pydicom.dcmwrite(stream, plan, enforce_file_format=True)
    return stream.getvalue()


def parsed(plan, syntax=None, **options):
    """What scanpath reads from a plan or from its bytes, with no file between."""
    from scanpath_cli.formats import parse_plan
    from scanpath_cli.options import ReadOptions

    data = plan if isinstance(plan, bytes) else encoded(plan, syntax)
    return parse_plan(data, "plan.dcm", ReadOptions(**options))


def rewritten(plan, syntax=None, label=None):
    """The writer's result for a plan in which every layer that may be reordered is reversed."""
    read = parsed(plan, syntax)
    orders = [np.arange(len(layer))[:: 1 if layer.keep_reason else -1] for layer in read.layers]
    return read.source.rewrite(orders, label)


def decoded(data):
    return pydicom.dcmread(io.BytesIO(data), force=True)


def add_private(holder, group, creator, slot, vr, value):
    holder.private_block(group, creator, create=True).add_new(slot, vr, value)


def with_undefined_lengths(plan):
    for element in plan.iterall():
        if element.VR == "SQ":
            element.is_undefined_length = True
            for child in element.value:
                child.is_undefined_length_sequence_item = True
    return plan


def save(plan, name="plan.dcm", syntax=None):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(encoded(plan, syntax))
    return path


def floats(point, keyword):
    value = point.get(keyword)
    return np.frombuffer(value, "<f4") if isinstance(value, bytes) else np.array(value, np.float32, ndmin=1)


def spots(point):
    """Rows of x, y and weight."""
    xy = floats(point, "ScanSpotPositionMap").reshape(-1, 2)
    return np.column_stack([xy, floats(point, "ScanSpotMetersetWeights")])


def listing(folder="."):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())
