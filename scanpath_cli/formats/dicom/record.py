"""Reads an RT Ion Beams Treatment Record (PS3.3 C.8.8.26): the spots that a machine says it delivered."""

import os
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pydicom.valuerep import DA, TM

from scanpath_cli import limits
from scanpath_cli.errors import PlanError
from scanpath_cli.files import STDIO, read_input
from scanpath_cli.formats.checks import check_count, first_bad_spot
from scanpath_cli.formats.dicom.reader import beam_particle
from scanpath_cli.formats.dicom.structure import ION_PLAN_CLASS, DicomFile, Item, looks_like_dicom, parse_file
from scanpath_cli.formats.dicom.values import TAG, code, is_sequence, items, number, numbers, whole_number
from scanpath_cli.particles import Particle
from scanpath_cli.plan import Floats, Unit

ION_RECORD_CLASS = "1.2.840.10008.5.1.4.1.1.481.9"
_SECONDS_PER_TIME_OFFSET = 1e-6
_LONGEST_TIME_OFFSET_S = 86_400
_REMEDY = "Export the record again."


class RecordedTime(NamedTuple):
    seconds: float
    includes_last_spot: bool  # spot times say when each spot starts, so they leave out how long the last one took


@dataclass(frozen=True, eq=False)
class Segment:
    """The spots that one control point lists with a meterset, in order of delivery."""

    control_point: int | None  # the plan's, as the record refers to it
    energy_mev: float | None
    xy_mm: Floats | None  # None where only indices are recorded; NaN for a spot that was not measured
    metersets: Floats
    prescribed_indices: Floats | None  # places in the plan's map, as written
    reordered: bool | None  # ScanSpotReordered
    offsets_s: Floats | None  # from the control point's time to each spot
    duration_s: float | None = None  # from the control point that opens it to the one that closes it
    meterset_before: float | None = None  # the beam's, at the control point that opens it
    start_s: float | None = None  # from the beam's first control point to the one that opens it, if that is later

    @property
    def states_order(self) -> bool:
        """Whether more than the order of its list speaks of the order of delivery."""
        return self.reordered is not None or self.prescribed_indices is not None or self.offsets_s is not None

    @property
    def unmeasured_spots(self) -> int:
        return 0 if self.xy_mm is None else int(np.isnan(self.xy_mm[:, 0]).sum())


@dataclass(frozen=True, eq=False)
class RecordedBeam:
    """One run of a beam, from its start or resumption to its end or interruption."""

    number: int | None
    fraction_group: int | None
    fraction: int | None
    unit: Unit | None
    is_continuation: bool
    was_interrupted: bool
    segments: tuple[Segment, ...]
    lists_spots: bool  # also so, with no segments, where it has positions but no ScanSpotMetersetsDelivered
    time: RecordedTime | None  # from its first control point to the end of its last layer
    started: datetime | None = field(repr=False)  # a treatment date can identify a patient: never report it
    particle: Particle | None = None

    @property
    def duration_s(self) -> float | None:
        """For scripts, which reach it through `read_record`."""
        return self.time.seconds if self.time else None


@dataclass(frozen=True, eq=False)
class Record:
    name: str  # the path as given
    beams: tuple[RecordedBeam, ...]
    instance_number: int | None
    warnings: tuple[str, ...]
    plan_uids: tuple[str, ...] = field(repr=False)
    data: bytes = field(repr=False)


def read_record(path: str | os.PathLike[str]) -> Record:
    """Read a DICOM RT Ion Beams Treatment Record.

    Parameters:
        path: The file; `-` is standard input.

    Raises:
        PlanError: The file cannot be opened, is of another kind, is damaged or is past a limit.

    Example:
        spots = sum(len(segment.metersets) for segment in read_record("record.dcm").beams[0].segments)
    """
    path = Path(path)
    name = "standard input" if path == STDIO else str(path)
    try:
        return parse_record(read_input(path), name)
    except PlanError as error:
        raise PlanError(f"{name}: {error}") from None


def parse_record(data: bytes, name: str) -> Record:
    if not looks_like_dicom(data):
        raise PlanError("not a DICOM file. Export the RT Ion Beams Treatment Record; machine logs are not read.")
    file = parse_file(data, is_sequence)
    _require_ion_record(file)
    dataset = file.dataset
    beam_items = items(dataset, "TreatmentSessionIonBeamSequence")
    if not beam_items:
        raise PlanError(f"the record has no beams (TreatmentSessionIonBeamSequence), or is cut short. {_REMEDY}")
    reader = _BeamReader(dataset)
    beams = tuple(reader.read(item, position) for position, item in enumerate(beam_items, 1))
    uids = [plan.text(TAG["ReferencedSOPInstanceUID"]) for plan in items(dataset, "ReferencedRTPlanSequence")]
    warnings = tuple(dict.fromkeys(reader.warnings))
    return Record(name, beams, whole_number(dataset, "InstanceNumber"), warnings, tuple(filter(None, uids)), data)


def _require_ion_record(file: DicomFile) -> None:
    sop_class = code(file.dataset, "SOPClassUID") or code(file.meta, "MediaStorageSOPClassUID")
    if sop_class == ION_PLAN_CLASS:
        raise PlanError("this is a plan, not a treatment record. Name the plan first, and then its records.")
    if sop_class and sop_class != ION_RECORD_CLASS:
        raise PlanError("this DICOM object is not an RT Ion Beams Treatment Record. Export that for the session.")
    if file.damage:
        raise PlanError(str(file.damage))
    if not sop_class:
        raise PlanError(f"it has no SOPClassUID, so it may be cut short. {_REMEDY}")


class _BeamReader:
    """Reads one record's beams, and gathers the warnings on them."""

    def __init__(self, dataset: Item) -> None:
        self.warnings: list[str] = []
        self._dataset = dataset
        self._spots = 0
        self._points = 0

    def read(self, item: Item, position: int) -> RecordedBeam:
        beam_number = whole_number(item, "ReferencedBeamNumber")
        points = items(item, "IonControlPointDeliverySequence")
        self._points += len(points)
        check_count(self._points, 2 * limits.MAX_LAYERS, "control points")
        moments = [_moment(point, "TreatmentControlPointDate", "TreatmentControlPointTime") for point in points]
        try:
            segments, is_closed = self._segments(points, moments)
        except PlanError as error:
            raise PlanError(f"beam {position if beam_number is None else beam_number}, {error}") from None
        started = moments[0] if moments else None
        unit = code(self._dataset, "PrimaryDosimeterUnit") or code(item, "PrimaryDosimeterUnit")
        return RecordedBeam(
            beam_number,
            fraction_group=whole_number(self._dataset, "ReferencedFractionGroupNumber"),
            fraction=whole_number(item, "CurrentFractionNumber"),
            unit=Unit(unit) if unit in list(Unit) else None,
            is_continuation=code(item, "TreatmentDeliveryType") == "CONTINUATION",
            was_interrupted=code(item, "TreatmentTerminationStatus") not in ("", "NORMAL"),
            segments=tuple(segments),
            lists_spots=bool(segments) or _lacks_metersets(points),
            time=_beam_time(moments, segments, is_closed),
            started=started or _moment(self._dataset, "TreatmentDate", "TreatmentTime"),
            particle=beam_particle(item),
        )

    def _segments(self, points: list[Item], moments: list[datetime | None]) -> tuple[list[Segment], bool]:
        """And whether the last control point marks the end of a layer, rather than the start of one."""
        energies_mev: list[float | None] = []
        by_point: dict[int, Segment] = {}
        for index, point in enumerate(points):
            energies_mev.append(number(point, "NominalBeamEnergy") or (energies_mev[-1] if index else None))
            try:
                # A layer that an interrupted beam did not reach has no meterset either.
                if _numbers(point, "ScanSpotMetersetsDelivered").any():
                    by_point[index] = self._segment(point, energies_mev[index])
            except PlanError as error:
                raise PlanError(f"control point {index}: {error}") from None

        def are_pair(index: int, other: int) -> bool:
            return 0 <= other < len(points) and other not in by_point and energies_mev[other] == energies_mev[index]

        # Most systems list a layer's spots on the control point that opens it, and some on the one that closes it.
        on_closing = all(are_pair(at, at - 1) for at in by_point) and not all(are_pair(at, at + 1) for at in by_point)
        segments = []
        for index, segment in by_point.items():
            opening = index - 1 if on_closing else index
            is_paired = on_closing or are_pair(index, index + 1)
            duration_s = _elapsed_s(moments[opening], moments[opening + 1]) if is_paired else None
            meterset_before = number(points[opening], "DeliveredMeterset")
            start_s = _elapsed_s(moments[0], moments[opening])
            segments.append(replace(segment, duration_s=duration_s, meterset_before=meterset_before, start_s=start_s))
        return segments, on_closing or len(points) - 1 not in by_point

    def _segment(self, point: Item, energy_mev: float | None) -> Segment:
        metersets = _numbers(point, "ScanSpotMetersetsDelivered")
        self._spots += len(metersets)
        check_count(self._spots, 2 * limits.MAX_PLAN_SPOTS, "recorded spots")
        xy_mm, indices = _places(point, metersets)
        offsets_s = self._offsets_s(point, metersets)
        order = np.flatnonzero(metersets)
        if offsets_s is not None and (np.diff(offsets_s[order]) < 0).any():
            self.warnings.append("Spots are not listed in the order of their times. The order of the times is used.")
            order = order[np.argsort(offsets_s[order], kind="stable")]
        return Segment(
            control_point=whole_number(point, "ReferencedControlPointIndex"),
            energy_mev=energy_mev,
            xy_mm=None if xy_mm is None else xy_mm[order],
            metersets=metersets[order],
            prescribed_indices=None if indices is None else indices[order],
            reordered={"YES": True, "NO": False}.get(code(point, "ScanSpotReordered")),
            offsets_s=None if offsets_s is None else offsets_s[order],
        )

    def _offsets_s(self, point: Item, metersets: Floats) -> Floats | None:
        offsets_s = _numbers(point, "ScanSpotTimeOffset") * _SECONDS_PER_TIME_OFFSET
        if not offsets_s.any():
            return None
        if len(offsets_s) != len(metersets) or not (np.abs(offsets_s[metersets > 0]) < _LONGEST_TIME_OFFSET_S).all():
            self.warnings.append("ScanSpotTimeOffset does not hold one valid time a spot, so it is left out.")
            return None
        return offsets_s


def _numbers(point: Item, keyword: str) -> Floats:
    try:
        return np.array(numbers(point, keyword))
    except PlanError:
        raise PlanError(f"{keyword} does not hold numbers. {_REMEDY}") from None


def _lacks_metersets(points: list[Item]) -> bool:
    has_positions = any(len(_numbers(point, "ScanSpotPositionMap")) for point in points)
    return has_positions and not any(len(_numbers(point, "ScanSpotMetersetsDelivered")) for point in points)


def _beam_time(moments: list[datetime | None], segments: list[Segment], is_closed: bool) -> RecordedTime | None:
    """Where no control point closes the last layer, only its spot times say when the beam ended."""
    if not segments or moments[0] is None:
        return None
    seconds = _elapsed_s(moments[0], moments[-1]) if len(moments) > 1 else 0.0
    if seconds is None:
        return None
    last = segments[-1]
    if not is_closed and last.offsets_s is not None:
        seconds += float(last.offsets_s[-1])
    elif not is_closed and len(last.metersets) > 1:
        return None
    return RecordedTime(seconds, includes_last_spot=is_closed) if seconds > 0 else None


def _places(point: Item, metersets: Floats) -> tuple[Floats | None, Floats | None]:
    """The positions and the prescribed indices. At least one of the two is there."""
    positions, indices = _numbers(point, "ScanSpotPositionMap"), _numbers(point, "ScanSpotPrescribedIndices")
    count = len(metersets)
    stated = whole_number(point, "NumberOfScanSpotPositions")
    only_indices = len(indices) > 0 and len(positions) == 0
    if stated not in (None, count) or (len(positions) != 2 * count and not only_indices):
        raise PlanError(
            f"NumberOfScanSpotPositions is {'absent' if stated is None else stated}, with {len(positions) / 2:g} "
            f"positions and {count} metersets. They must agree. {_REMEDY}"
        )
    if len(indices) not in (0, count) or not (np.isfinite(indices) & (indices == np.floor(indices))).all():
        raise PlanError(f"ScanSpotPrescribedIndices does not hold one whole number for each spot. {_REMEDY}")
    xy_mm = np.zeros((count, 2)) if only_indices else positions.reshape(-1, 2)
    # A position that was not measured is written as NaN, or as a number far outside any field.
    xy_mm[~(np.abs(xy_mm) < limits.MAX_COORDINATE_MM).all(axis=1)] = np.nan
    if bad := first_bad_spot(np.nan_to_num(xy_mm), metersets):
        raise PlanError(f"spot {bad[0] + 1}: {bad[1]}. {_REMEDY}")
    return None if only_indices else xy_mm, indices if len(indices) else None


def _moment(item: Item, date_keyword: str, time_keyword: str) -> datetime | None:
    """None unless both the date and the time are there and valid."""
    date_text, time_text = code(item, date_keyword), code(item, time_keyword)
    if not (date_text and time_text):
        return None
    try:
        return datetime.combine(DA(date_text), TM(time_text))
    except ValueError:
        return None


def _elapsed_s(start: datetime | None, end: datetime | None) -> float | None:
    """Equal times are how a record says that it has none."""
    if start is None or end is None or end <= start:
        return None
    return (end - start).total_seconds()
