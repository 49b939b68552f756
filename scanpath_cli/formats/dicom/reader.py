"""Builds beams and layers from an RT Ion Plan."""

import math
from collections import defaultdict

from scanpath_cli import limits
from scanpath_cli.errors import PlanError
from scanpath_cli.formats import Parsed
from scanpath_cli.formats.dicom import devices, order_rules, quirks
from scanpath_cli.formats.dicom.control_points import (
    PLACEMENT,
    ControlPoint,
    LayerPoints,
    Settings,
    pair_layers,
    read_control_points,
)
from scanpath_cli.formats.dicom.order_rules import Reason
from scanpath_cli.formats.dicom.structure import DicomFile, Item, parse_file, require_ion_plan
from scanpath_cli.formats.dicom.values import (
    LONGEST_CODE,
    TAG,
    character_set,
    code,
    finite_numbers,
    is_sequence,
    items,
    number,
    shown_text,
    whole_number,
)
from scanpath_cli.formats.dicom.writer import DicomSource
from scanpath_cli.options import ReadOptions
from scanpath_cli.particles import PROTON, Particle
from scanpath_cli.plan import Beam, Direction, FractionGroup, Identity, Layer, ScanType, Unit


def read_ion_plan(data: bytes, options: ReadOptions) -> Parsed:
    file = parse_file(data, is_sequence)
    require_ion_plan(file)
    if file.damage:
        raise PlanError(str(file.damage))
    dataset = file.dataset
    if not items(dataset, "IonBeamSequence"):
        raise PlanError("the plan has no beams (IonBeamSequence), or is cut short. Export it with its beams.")
    reader = _BeamReader(file, options)
    beams = [reader.read(item, position) for position, item in enumerate(items(dataset, "IonBeamSequence"), 1)]
    label, patient_id = shown_text(dataset, "RTPlanLabel"), shown_text(dataset, "PatientID")
    identity = Identity(label, dataset.text(TAG["SOPInstanceUID"]), patient_id)
    return Parsed(beams, DicomSource(data, file, reader.layer_points), reader.notes, identity)


class _BeamReader:
    """Reads one plan's beams in order, and gathers the notes on them and the places of their layers."""

    def __init__(self, file: DicomFile, options: ReadOptions) -> None:
        self.notes = list(quirks.plan_quirks(file))
        if missing := quirks.missing_at_end(file.dataset):
            self.notes.append(f"The file ends before {missing}. Check that it was not cut short.")
        self.layer_points: list[LayerPoints] = []
        self._override_not_allowed = options.override_not_allowed
        self._character_set = character_set(file.dataset)
        self._plan_reason = order_rules.vendor_reason(file.dataset, skip="IonBeamSequence")
        self._prescriptions = _prescriptions(file.dataset)
        self._setups = items(file.dataset, "PatientSetupSequence")

    def read(self, item: Item, position: int) -> Beam:
        stated_number = whole_number(item, "BeamNumber")
        beam_number = position if stated_number is None else stated_number
        skip_reason = order_rules.skip_reason(item)
        try:
            points = [] if skip_reason else read_control_points(item)
            pairs = list(pair_layers(points))
        except PlanError as error:
            raise PlanError(f"beam {beam_number}, {error}") from None
        beam_reason = self._beam_reason(item, pairs)
        if pairs:
            self.notes += [f"Beam {beam_number}: {note}" for note in quirks.beam_quirks(item, points)]
        elif not skip_reason:
            skip_reason = beam_reason or order_rules.vendor_reason(item) or Reason.NO_SPOTS.value
        if any(pair.opening.reordering == "ALLOWED" for pair in pairs):
            self.notes.append(
                f"Beam {beam_number}: ScanSpotReorderingAllowed is ALLOWED, so the machine may deliver the spots "
                "in any order, whatever the plan's."
            )
        layers = []
        for pair in pairs:
            keep_reason = beam_reason or order_rules.layer_reason(item, pair, self._override_not_allowed)
            layers.append(_layer(item, pair.opening, keep_reason))
        self.layer_points += pairs

        total_weight = number(item, "FinalCumulativeMetersetWeight") or sum(layer.weights.sum() for layer in layers)
        groups = tuple(
            _fraction_group(group_number, prescription, float(total_weight))
            for group_number, prescription in self._prescriptions.get(beam_number, [])
        )
        unit = code(item, "PrimaryDosimeterUnit")
        modes = [code(item, keyword)[:LONGEST_CODE] for keyword in ("ScanMode", "ModulatedScanModeType")]
        return Beam(
            beam_number,
            tuple(layers),
            name=shown_text(item, "BeamName", self._character_set),
            particle=beam_particle(item),
            scan_mode=" ".join(modes).strip(),
            unit=Unit(unit) if unit in list(Unit) else None,
            meterset_per_weight=next(
                (group.meterset_per_weight for group in groups if group.meterset_per_weight), None
            ),
            pass_reason=skip_reason,
            scan_type=_scan_type(item),
            fraction_groups=groups,
            ripple_filter_mm=devices.ripple_filter_mm(item),
            devices=devices.other_devices(item),
            treatment_machine=shown_text(item, "TreatmentMachineName", self._character_set) or None,
            source_distances_mm=_source_distances_mm(item),
            isocentre_depth_mm=_isocentre_depth_mm(points[0].item) if points else None,
            patient_position=_patient_position(item, self._setups),
        )

    def _beam_reason(self, item: Item, pairs: list[LayerPoints]) -> str | None:
        """Why every layer of a beam must keep its order."""
        reason = (
            order_rules.mode_reason(item)
            or self._plan_reason
            or order_rules.vendor_reason(item, skip="IonControlPointSequence")
        )
        if not reason and any(pair.opening.inherits_map for pair in pairs):
            return Reason.SHARED_MAP.value
        return reason


def _layer(beam: Item, point: ControlPoint, keep_reason: str | None) -> Layer:
    settings = point.settings
    (energy_mev, *_) = settings.get("NominalBeamEnergy", (None,))
    size_mm = settings.get("ScanningSpotSize", ())
    size_known = len(size_mm) == 2 and all(0 < side < math.inf for side in size_mm)
    particle = None
    if code(beam, "RadiationType") == "MIXED_ION":
        particle = Particle.of(_count(settings, "RadiationAtomicNumber"), _count(settings, "RadiationMassNumber"))
    return Layer(
        energy_mev,
        point.xy_mm,
        point.weights,
        paintings=_count(settings, "NumberOfPaintings") or 1,
        spot_fwhm_mm=(size_mm[0], size_mm[1]) if size_known else None,
        range_shifter_mm=point.range_shifter_mm,
        keep_reason=keep_reason,
        particle=particle,
        direction=_direction(settings),
    )


def _count(settings: Settings, keyword: str) -> int | None:
    (value, *_) = settings.get(keyword, (0,))
    return int(value) if 1 <= value < math.inf else None


def _direction(settings: Settings) -> Direction:
    other = []
    for keyword in PLACEMENT:
        if keyword in settings:
            # Adding zero turns -0 into 0.
            other.append((keyword, ", ".join(f"{value + 0.0:g}" for value in settings[keyword])))
    return Direction(_angle_deg(settings, "GantryAngle"), _angle_deg(settings, "PatientSupportAngle"), tuple(other))


def _angle_deg(settings: Settings, keyword: str) -> float | None:
    (angle_deg, *_) = settings.get(keyword, (math.nan,))
    return angle_deg % 360 if math.isfinite(angle_deg) else None


def _patient_position(beam: Item, setups: list[Item]) -> str | None:
    """That of the setup which the beam names, or else the one that all setups share."""
    setup_number = whole_number(beam, "ReferencedPatientSetupNumber")
    named = [setup for setup in setups if whole_number(setup, "PatientSetupNumber") == setup_number]
    positions = {code(setup, "PatientPosition")[:LONGEST_CODE] for setup in named or setups}
    return (positions.pop() or None) if len(positions) == 1 else None


def _prescriptions(dataset: Item) -> dict[int | None, list[tuple[int, Item]]]:
    """For each beam number, the numbers of the fraction groups that hold it, with what they say of it."""
    by_beam = defaultdict(list)
    for position, group in enumerate(items(dataset, "FractionGroupSequence"), 1):
        stated_number = whole_number(group, "FractionGroupNumber")
        group_number = position if stated_number is None else stated_number
        for prescription in items(group, "ReferencedBeamSequence"):
            by_beam[whole_number(prescription, "ReferencedBeamNumber")].append((group_number, prescription))
    return by_beam


def _fraction_group(group_number: int, prescription: Item, total_weight: float) -> FractionGroup:
    meterset = number(prescription, "BeamMeterset")
    meterset_per_weight = _plausible(meterset / total_weight) if meterset and total_weight else None
    # A plan may state the dose both ways, and scanpath's dose is physical.
    physical_gy = _plausible(number(prescription, "AlternateBeamDose"))
    if physical_gy and code(prescription, "AlternateBeamDoseType") == "PHYSICAL":
        return FractionGroup(group_number, meterset_per_weight, physical_gy)
    dose_gy = _plausible(number(prescription, "BeamDose"))
    return FractionGroup(group_number, meterset_per_weight, dose_gy, code(prescription, "BeamDoseType") == "EFFECTIVE")


def _plausible(scale: float | None) -> float | None:
    """Zero is how some systems write "unknown"."""
    return scale if scale is not None and 1e-30 < scale < 1e30 else None


def _source_distances_mm(beam: Item) -> tuple[float, float] | None:
    distances_mm = finite_numbers(beam, "VirtualSourceAxisDistances")
    if len(distances_mm) != 2 or min(distances_mm) <= 0:
        return None
    return distances_mm[0], distances_mm[1]


def _isocentre_depth_mm(point: Item) -> float | None:
    surface_mm, isocentre_mm = finite_numbers(point, "SurfaceEntryPoint"), finite_numbers(point, "IsocenterPosition")
    if len(surface_mm) != 3 or len(isocentre_mm) != 3:
        return None
    depth_mm = math.dist(surface_mm, isocentre_mm)
    return depth_mm if depth_mm <= limits.MAX_COORDINATE_MM else None


def _scan_type(beam: Item) -> ScanType | None:
    if code(beam, "ScanMode") == "LINE" or order_rules.has_line_scan_data(beam):
        return ScanType.LINEAR
    stated = code(beam, "ModulatedScanModeType")
    return ScanType(stated) if stated in list(ScanType) else None


def beam_particle(beam: Item) -> Particle | None:
    radiation = code(beam, "RadiationType")
    if radiation in ("", "MIXED_ION"):
        return None
    if radiation == "PROTON":
        return PROTON
    if radiation == "ION":
        return Particle.of(whole_number(beam, "RadiationAtomicNumber"), whole_number(beam, "RadiationMassNumber"))
    return Particle(radiation[:LONGEST_CODE].lower())
