"""Makes the synthetic sample plans in this folder: `python sample_plans/make_samples.py [FOLDER]`.

Two resemble the cases of Pardo et al. 2009 in their counts of spots and layers and in their grid; the
paper's own plans are not public. The third has separate clusters. Spots run in a zigzag, as the paper's
planning system wrote them, and their weights are particle numbers that give a flat 2 Gy in the target.

The fourth is a transmission field for the dose-rate objective: one layer that gives 15 Gy at the surface. The
fifth is a round target, as in a liver, for the interplay objective: its rows lie across the breathing motion.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.uid import ExplicitVRLittleEndian, RTIonPlanStorage, generate_uid

from scanpath_cli import Layer, read_plan
from scanpath_cli.delivery.depth import builtin_curve, range_mm
from scanpath_cli.delivery.dose import GY_MM3_PER_MEV
from scanpath_cli.formats.csv.export import spot_csv
from scanpath_cli.particles import PROTON, Particle
from scanpath_cli.plan import Floats
from scanpath_cli.search.baselines import zigzag_order

DOSE_GY = 2.0
FIT_ROUNDS = 200
TRANSMISSION_GY = 15.0
EMPTY_FIELDS = (
    "PatientBirthDate", "PatientSex", "StudyDate", "StudyTime", "StudyID", "AccessionNumber", "RTPlanDate",
    "RTPlanTime", "ReferringPhysicianName", "SeriesNumber", "OperatorsName", "PositionReferenceIndicator",
)  # fmt: skip


def ball(x: Floats, y: Floats, z: Floats, centre: tuple[float, ...], radii: tuple[float, ...]) -> Floats:
    """Below 1 inside an ellipsoid. x and y are in mm; z runs from -1, shallowest, to 1."""
    return sum(((v - c) / r) ** 2 for v, c, r in zip((x, y, z), centre, radii, strict=True))


def head_and_neck(x: Floats, y: Floats, z: Floats) -> Floats:
    """A horseshoe that opens upwards, as round a spinal cord."""
    return np.where(ball(x, y, z, (3, 30, 0), (11, 24, 9)) < 1, np.inf, ball(x, y, z, (0.7, 0.4, 0.02), (36, 38, 1.15)))


def chondrosarcoma(x: Floats, y: Floats, z: Floats) -> Floats:
    """Two fused lobes, dented on one side as by a brainstem."""
    lobes = np.minimum(ball(x, y, z, (-6.2, -3.1, 0.01), (24, 23, 1.08)), ball(x, y, z, (15, 11, 0.1), (17, 19, 0.8)))
    return np.where(ball(x, y, z, (-3, 26, 0), (7, 11, 9)) < 1, np.inf, lobes)


def clusters(x: Floats, y: Floats, z: Floats) -> Floats:
    """Four separate targets."""
    targets = (((-42, 18, 0), (17, 22, 1.2)), ((38, 26, 0.1), (15, 15, 1.1)),
               ((30, -24, -0.1), (21, 14, 1.1)), ((-24, -32, 0), (11, 12, 0.9)))  # fmt: skip
    return np.min([ball(x + 0.3, y + 0.2, z, *target) for target in targets], axis=0)


def moving_target(x: Floats, y: Floats, z: Floats) -> Floats:
    return ball(x, y, z, (0.6, 0.3, 0.02), (34, 38, 1.2))


@dataclass(frozen=True)
class Sample:
    name: str
    shape: Callable[[Floats, Floats, Floats], Floats]
    spots: int
    layers: int
    grid_mm: float
    deepest_mm: float
    layer_step_mm: float
    particle: Particle = PROTON


SAMPLES = (
    Sample("head_and_neck", head_and_neck, 877, 11, 6.0, 120.0, 4.0),
    Sample("chondrosarcoma", chondrosarcoma, 6892, 38, 3.0, 140.0, 2.0),
    Sample("clusters", clusters, 1200, 12, 5.0, 130.0, 3.0),
    Sample("moving_target", moving_target, 1800, 12, 5.0, 130.0, 5.0),
)


def make_layers(sample: Sample) -> list[Layer]:
    axis_mm = sample.grid_mm * np.arange(-20.0, 21)
    z, y, x = np.meshgrid(np.linspace(1, -1, sample.layers), axis_mm, axis_mm, indexing="ij")
    # The target is grown until it holds the wanted number of spots.
    inside = np.zeros(z.shape, bool)
    inside.flat[np.argsort(sample.shape(x, y, z), axis=None, kind="stable")[: sample.spots]] = True

    ranges_mm = sample.deepest_mm - sample.layer_step_mm * np.arange(sample.layers)
    table_mev = np.arange(30.0, 250)
    energies_mev = np.interp(ranges_mm, [range_mm(sample.particle, e) for e in table_mev], table_mev).round(2)
    fwhm_mm = 3 * sample.grid_mm
    weights = flat_weights(inside, sample.grid_mm, sample.particle, energies_mev)
    layers = []
    for index, energy_mev in enumerate(energies_mev):
        xy_mm = np.column_stack([x[index][inside[index]], y[index][inside[index]]])
        # Rounded, so that the last digits do not depend on the CPU.
        particles = np.array([float(f"{w:.4g}") for w in weights[index][inside[index]]], np.float32)
        layer = Layer(float(energy_mev), xy_mm, particles, spot_fwhm_mm=(fwhm_mm, fwhm_mm))
        layers.append(layer.reordered(zigzag_order(xy_mm)))
    return layers


def flat_weights(inside: np.ndarray, grid_mm: float, particle: Particle, energies_mev: Floats) -> Floats:
    """Gives each ray a flat spread-out peak over its own stretch of the target, as if in a broad field."""
    curves = [builtin_curve(particle, energy) for energy in energies_mev]
    peaks_mm = [curve.peak_mm for curve in curves]
    # From one particle a spot, as [layer that gives, layer at whose peak it is received].
    mev_per_mm = np.array([[c.in_slabs(peak + np.array([-0.5, 0.5]))[0][0] for peak in peaks_mm] for c in curves])
    gy = mev_per_mm * GY_MM3_PER_MEV / grid_mm**2
    weights = inside * 1e6
    # Richardson-Lucy updates, which keep every weight positive.
    for _ in range(FIT_ROUNDS):
        shortfall = inside * DOSE_GY / np.maximum(np.tensordot(gy.T, weights, 1), 1e-12)
        weights *= np.tensordot(gy, shortfall, 1) / np.maximum(np.tensordot(gy, inside, 1), 1e-30)
    return weights


def transmission_layer() -> Layer:
    """A kidney-shaped field of 245 MeV protons, which pass through a patient, with a heavier rim for a sharp edge."""
    grid_mm, fwhm_mm, energy_mev = 5.0, 10.0, 245.0
    x, y = np.meshgrid(*[grid_mm * np.arange(-8.0, 9)] * 2)
    outline = np.hypot(x / 36, y / 27)
    inside = (outline < 1) & (np.hypot(x - 5, y - 31) > 16)
    weights = np.where(outline > 0.85, 1.15, 1.0)[inside]
    curve = builtin_curve(PROTON, energy_mev)
    gy_per_proton = curve.in_slabs(np.array([0.0, 1.0]))[0][0] * GY_MM3_PER_MEV / grid_mm**2
    particles = np.array([float(f"{w * TRANSMISSION_GY / gy_per_proton:.3g}") for w in weights], np.float32)
    layer = Layer(energy_mev, np.column_stack([x[inside], y[inside]]), particles, spot_fwhm_mm=(fwhm_mm, fwhm_mm))
    return layer.reordered(zigzag_order(layer.xy_mm))


def control_points(layers: list[Layer]) -> list[Dataset]:
    points, cumulative = [], 0.0
    for layer in layers:
        for weights in (layer.weights, np.zeros(len(layer))):
            point = Dataset()
            point.ControlPointIndex, point.NominalBeamEnergy = len(points), layer.energy_mev
            point.CumulativeMetersetWeight = f"{cumulative:.0f}"
            point.ScanSpotTuneID, point.NumberOfPaintings = "1", 1
            point.NumberOfScanSpotPositions, point.ScanningSpotSize = len(layer), list(layer.spot_fwhm_mm or ())
            point.ScanSpotPositionMap, point.ScanSpotMetersetWeights = layer.xy_mm.ravel().tolist(), weights.tolist()
            points.append(point)
            cumulative += weights.sum()
    first = points[0]
    for device in ("Gantry", "BeamLimitingDevice", "PatientSupport", "TableTopPitch", "TableTopRoll", "GantryPitch"):
        setattr(first, f"{device}Angle", 0)
        setattr(first, f"{device}RotationDirection", "NONE")
    for direction in ("Vertical", "Longitudinal", "Lateral"):
        setattr(first, f"TableTop{direction}Position", None)
    first.IsocenterPosition, first.SnoutPosition = [0, 0, 0], None
    return points


def ion_plan(name: str, layers: list[Layer]) -> Dataset:
    beam = Dataset()
    beam.BeamNumber, beam.BeamName, beam.BeamType, beam.TreatmentMachineName = 1, "Field 1", "STATIC", "SYNTHETIC"
    beam.RadiationType, beam.ScanMode, beam.TreatmentDeliveryType = "PROTON", "MODULATED", "TREATMENT"
    beam.PrimaryDosimeterUnit, beam.VirtualSourceAxisDistances, beam.PatientSupportType = "NP", [6000, 6000], "TABLE"
    for devices in (
        "Wedges",
        "Compensators",
        "Boli",
        "Blocks",
        "RangeShifters",
        "LateralSpreadingDevices",
        "RangeModulators",
    ):
        setattr(beam, f"NumberOf{devices}", 0)
    beam.IonControlPointSequence = control_points(layers)
    beam.NumberOfControlPoints = len(beam.IonControlPointSequence)
    beam.FinalCumulativeMetersetWeight = beam.IonControlPointSequence[-1].CumulativeMetersetWeight

    referenced, group = Dataset(), Dataset()
    referenced.ReferencedBeamNumber, referenced.BeamMeterset = 1, beam.FinalCumulativeMetersetWeight
    group.FractionGroupNumber = group.NumberOfFractionsPlanned = group.NumberOfBeams = 1
    group.NumberOfBrachyApplicationSetups, group.ReferencedBeamSequence = 0, [referenced]

    plan = Dataset()
    plan.file_meta = FileMetaDataset()
    plan.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
    plan.SOPClassUID, plan.Modality, plan.Manufacturer = RTIonPlanStorage, "RTPLAN", "Synthetic sample"
    for keyword in ("SOPInstanceUID", "StudyInstanceUID", "SeriesInstanceUID", "FrameOfReferenceUID"):
        setattr(plan, keyword, generate_uid(entropy_srcs=[name, keyword]))
    for keyword in EMPTY_FIELDS:
        setattr(plan, keyword, None)
    plan.PatientName, plan.PatientID = "Synthetic^Phantom", "SYNTHETIC"
    plan.RTPlanLabel, plan.RTPlanGeometry, plan.PlanIntent = name, "TREATMENT_DEVICE", "RESEARCH"
    plan.FractionGroupSequence, plan.IonBeamSequence, plan.ApprovalStatus = [group], [beam], "UNAPPROVED"
    return plan


def main(folder: Path) -> None:
    plans = {sample.name: make_layers(sample) for sample in SAMPLES} | {"transmission": [transmission_layer()]}
    for name, layers in plans.items():
        path = folder / f"{name}.dcm"
        plan = ion_plan(name, layers)
        if name == "moving_target":  # motion in the patient needs to know how the patient lies
            setup = Dataset()
            setup.PatientSetupNumber, setup.PatientPosition = 1, "HFS"
            plan.PatientSetupSequence, plan.IonBeamSequence[0].ReferencedPatientSetupNumber = [setup], 1
        plan.save_as(path, enforce_file_format=True)
        path.with_suffix(".csv").write_bytes(b"".join(spot_csv(read_plan(path))))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
