"""Faults seen in real plans that do not stop a reordering. They are reported and left as found."""

import math
import re
from collections.abc import Iterator

from scanpath_cli.formats.dicom.control_points import ControlPoint
from scanpath_cli.formats.dicom.structure import DicomFile, Element, Item
from scanpath_cli.formats.dicom.values import TAG, code, items, number, vr_of, walk, whole_number

_LONGEST_DS = 16


def plan_quirks(file: DicomFile) -> Iterator[str]:
    dataset = file.dataset
    if code(dataset, "Modality") != "RTPLAN":
        yield "Modality is not RTPLAN."
    if code(file.meta, "MediaStorageSOPInstanceUID") not in ("", code(dataset, "SOPInstanceUID")):
        yield "The instance UID in the file meta differs from SOPInstanceUID."
    if not re.fullmatch(r"[0-9.]{1,64}", code(dataset, "SOPInstanceUID")):
        yield "SOPInstanceUID is not a valid UID. A new plan refers to it exactly as it is."
    numbers = [whole_number(beam, "BeamNumber") for beam in items(dataset, "IonBeamSequence")]
    stated = [value for value in numbers if value is not None]
    if 0 in stated:
        yield "A beam has the number 0."
    if len(set(stated)) < len(numbers):
        yield "Beam numbers are missing or repeated."
    elif stated != sorted(stated):
        yield "The beams are not in the order of their numbers."
    over_long = sum(_is_over_long(holder, element) for holder, element in walk(dataset))
    if over_long:
        yield f"{over_long} decimal strings (DS) are longer than the {_LONGEST_DS} characters allowed."


def _is_over_long(holder: Item, element: Element) -> bool:
    if element.end - element.value_start <= _LONGEST_DS or vr_of(element) != "DS":
        return False
    values = holder.value(element.tag).rstrip(b" \0").split(b"\\")
    return max(map(len, values)) > _LONGEST_DS


def missing_at_end(dataset: Item) -> str | None:
    """DICOM has no end mark: a file cut between two elements shows it only by what should have followed."""
    last = max(dataset.elements)
    if code(dataset, "RTPlanGeometry") == "PATIENT" and last < TAG["ReferencedStructureSetSequence"]:
        return "ReferencedStructureSetSequence"
    if code(dataset, "ApprovalStatus") in ("APPROVED", "REJECTED") and last < TAG["ReviewerName"]:
        return "ReviewerName"
    return None


def beam_quirks(beam: Item, points: list[ControlPoint]) -> Iterator[str]:
    stated = whole_number(beam, "NumberOfControlPoints")
    if stated != len(points):
        yield f"NumberOfControlPoints is {'absent' if stated is None else stated}, but there are {len(points)}."
    cumulative = [number(point.item, "CumulativeMetersetWeight") for point in points]
    cumulative.append(number(beam, "FinalCumulativeMetersetWeight"))
    known = [value for value in cumulative if value is not None]
    if len(known) < len(cumulative):
        yield "cumulative meterset weights are missing."
        return
    for index, point in enumerate(points):
        if not math.isclose(known[index] + point.weights.sum(), known[index + 1], rel_tol=1e-3, abs_tol=1e-3):
            yield f"the cumulative meterset weight after control point {index} disagrees with the spots' sum."
            return
