"""Compares two plan files element by element.

This is the check on the writer, so it shares nothing with it: the elements are read with pydicom, and the
rules for a derived plan are stated here a second time on purpose.
"""

import re
import warnings
from collections.abc import Iterator, Set
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from pydicom.datadict import keyword_dict, keyword_for_tag
from pydicom.dataelem import DataElement, RawDataElement, convert_raw_data_element
from pydicom.tag import Tag
from pydicom.uid import RTIonPlanStorage

from scanpath_cli.errors import PlanError
from scanpath_cli.formats.dicom.order_rules import Reason
from scanpath_cli.formats.dicom.stored import (
    Elements,
    Likeness,
    Stored,
    StoredFile,
    is_stored_sequence,
    known_vr,
    little_endian_value,
    match_values,
    read_stored,
    stored_items,
)
from scanpath_cli.formats.dicom.structure import tag_text
from scanpath_cli.plan import Beam, Difference, NDArray, Plan

_TAG = keyword_dict
_MAP, _WEIGHTS = _TAG["ScanSpotPositionMap"], _TAG["ScanSpotMetersetWeights"]
_BEAMS, _POINTS = _TAG["IonBeamSequence"], _TAG["IonControlPointSequence"]
_PLANS, _EQUIPMENT = _TAG["ReferencedRTPlanSequence"], _TAG["ContributingEquipmentSequence"]
_UID, _META_UID, _APPROVAL = _TAG["SOPInstanceUID"], _TAG["MediaStorageSOPInstanceUID"], _TAG["ApprovalStatus"]
_STAMPS = {_TAG[prefix + part] for prefix in ("InstanceCreation", "RTPlan") for part in ("Date", "Time")}
_REVIEW = {_TAG["ReviewDate"], _TAG["ReviewTime"], _TAG["ReviewerName"]}
_LABEL, _SERIES = _TAG["RTPlanLabel"], _TAG["SeriesInstanceUID"]
_GROUPS, _DOSES = _TAG["FractionGroupSequence"], _TAG["ReferencedDoseSequence"]
# These go, as references to a dose do. Stored outputs may still hold them, so only another value is a difference.
_ORIGIN = {
    _TAG["InstanceCreatorUID"],
    _TAG["SOPInstanceStatus"],
    _TAG["SOPAuthorizationDateTime"],
    _TAG["SOPAuthorizationComment"],
    _TAG["AuthorizationEquipmentCertificationNumber"],
}
_CHECKSUMS = {("RAYSEARCHLABS 2.0", 0x60), ("RAYSEARCHLABS 2.0", 0x61), ("SIEMENS MED SYNGO RT", 0xA1)}
_LONGEST_LABEL = 16
_META_LENGTH, _PADDING = _TAG["FileMetaInformationGroupLength"], _TAG["DataSetTrailingPadding"]
_ALL_BUT_SIGN = 0x7FFFFFFF
# Where none of these bytes occur, a sequence holds nothing that should have been removed.
_STALE_HINT = re.compile(rb"\xfa\xff\xfa\xff|\xff\xfa\xff\xfa|\xfe\x4f\x01\x00|\x4f\xfe\x00\x01|3287|RAYSE|SYNGO", re.I)


class _Note(StrEnum):
    """The ways in which an encoding may differ."""

    SYNTAX = "The transfer syntax changed from {} to {}."
    META = "The file meta information or the preamble differs."
    META_UID = "The instance UID in the second file's meta information is not its SOPInstanceUID."
    VR = "Some elements have lost, gained or changed their VR."
    SPELLING = "Padding, or the spelling of numbers, differs."
    LENGTHS = "Lengths of groups or sequences are stated in another way."


class _Reencoding(NamedTuple):
    """No change to the plan, but one that scanpath's writer does not make."""

    note: str  # for people, where there is something to say
    difference: Difference
    typed_tag: int | None = None  # of an element whose VR only the second file knows


_Findings = Iterator[Difference | _Reencoding]


class ContentComparison(NamedTuple):
    differences: list[Difference]
    notes: list[str]  # how the encodings differ
    settled_reasons: set[str]  # to keep a layer, which rest on not knowing a VR that the second file states


class _Place(NamedTuple):
    path: str = ""
    beam: int | None = None
    layer: int | None = None
    may_be_removed: Set[int] = frozenset()
    in_copy: bool = False  # where signatures and checksums stay

    def name(self, tag: int) -> str:
        return self.path + (keyword_for_tag(tag) or str(Tag(tag)))

    def difference(self, tag: int, detail: str) -> Difference:
        return Difference(self.name(tag), detail, self.beam, self.layer)


def dataset_differences(original: Plan, written: Plan) -> Iterator[Difference]:
    """For the writer's own output, whose encoding must be the original's too."""
    for finding in _findings(original, written):
        if isinstance(finding, Difference):
            yield finding
        elif finding.note != _Note.LENGTHS:
            yield finding.difference


def compare_contents(original: Plan, reordered: Plan) -> ContentComparison:
    """For a plan that other systems may have encoded anew."""
    findings = _findings(original, reordered)
    reencodings = [finding for finding in findings if isinstance(finding, _Reencoding)]
    typed = {tag_text(each.typed_tag) for each in reencodings if each.typed_tag}
    return ContentComparison(
        [finding for finding in findings if isinstance(finding, Difference)],
        list(dict.fromkeys(str(each.note) for each in reencodings if each.note)),
        {reason.format(tag) for tag in typed for reason in (Reason.PER_SPOT_DATA, Reason.CHANGES)},
    )


def _findings(original: Plan, reordered: Plan) -> list[Difference | _Reencoding]:
    if original.data == reordered.data:
        return []
    with warnings.catch_warnings():
        # The reader has already reported the plan's own quirks.
        warnings.simplefilter("ignore")
        try:
            return list(_file_findings(original, reordered))
        except MemoryError:
            raise
        except Exception as error:  # pydicom raises many kinds, with messages that may quote patient data
            raise PlanError(
                f"{original.name}: pydicom cannot read it or {reordered.name} ({type(error).__name__}), so "
                "they cannot be compared. Export the plan again."
            ) from None


def _file_findings(original: Plan, reordered: Plan) -> _Findings:
    old, new = read_stored(original.data), read_stored(reordered.data)
    yield from _headers(old, new)
    if is_copy(original, reordered):
        yield _Reencoding("", Difference("file", "an unchanged plan must be copied byte for byte"))
        yield from _compare(old.dataset, new.dataset, _Place(in_copy=True))
    else:
        yield from _derivation(original, reordered, old.dataset, new.dataset)


def is_copy(original: Plan, other: Plan) -> bool:
    """Whether a plan has the original's UID and order, and so may differ from it in nothing."""
    if original.identity is None or other.identity is None or original.identity.uid != other.identity.uid:
        return False
    return [layer.xy_mm.tobytes() for layer in original.layers] == [layer.xy_mm.tobytes() for layer in other.layers]


def _headers(old: StoredFile, new: StoredFile) -> Iterator[_Reencoding]:
    """Every receiver writes its own."""
    if old.transfer_syntax != new.transfer_syntax:
        note = _Note.SYNTAX.format(old.transfer_syntax.name, new.transfer_syntax.name)
        yield _Reencoding(note, Difference("transfer syntax", "differs"))
    if old.preamble != new.preamble:
        yield _Reencoding(_Note.META, Difference("preamble", "differs"))
    for finding in _compare(old.meta, new.meta, _Place(), skip={_META_UID, _META_LENGTH}):
        yield _Reencoding(_Note.META, finding if isinstance(finding, Difference) else finding.difference)
    if old.meta and _text(new.meta, _META_UID) != _text(new.dataset, _UID):
        note = _Note.META_UID if _text(new.meta, _META_UID) else _Note.META
        yield _Reencoding(note, _Place().difference(_META_UID, "is not the new SOPInstanceUID"))


def _derivation(original: Plan, reordered: Plan, old: Elements, new: Elements) -> _Findings:
    yield from _new_identity(old, new)
    yield from _history(old, new)
    derived = {_UID, _APPROVAL, _PLANS, _EQUIPMENT} | _STAMPS | _REVIEW
    if _text(old, _LABEL) != _text(new, _LABEL):
        yield from _relabelling(old, new, reordered.identity.label if reordered.identity else "")
        derived |= {_LABEL, _SERIES}
    yield from _compare(old, new, _Place(may_be_removed={_DOSES, *_ORIGIN}), skip=derived | {_BEAMS})
    # Another count of beams is reported with the spots.
    old_beams, new_beams = stored_items(old[_BEAMS]), stored_items(new[_BEAMS])
    for beam, old_beam, new_beam in zip(original.beams, old_beams, new_beams, strict=False):
        place = _Place(beam=beam.number, may_be_removed={_DOSES})
        if beam.layers:
            yield from _compare(old_beam, new_beam, place, skip={_POINTS})
            yield from _control_points(beam, stored_items(old_beam[_POINTS]), stored_items(new_beam.get(_POINTS)))
        else:
            yield from _compare(old_beam, new_beam, place)


def _new_identity(old: Elements, new: Elements) -> Iterator[Difference]:
    top = _Place()
    if _text(new, _UID) in ("", _text(old, _UID)):
        yield top.difference(_UID, "a changed plan needs a new one")
    if _text(new, _APPROVAL) != "UNAPPROVED":
        yield top.difference(_APPROVAL, "must be UNAPPROVED in a changed plan")
    for tag in sorted(_REVIEW & new.keys()):
        yield top.difference(tag, "belongs to the old plan's approval")
    for tag in sorted(_STAMPS):
        if not _text(new, tag):
            yield top.difference(tag, "is missing")


def _history(old: Elements, new: Elements) -> _Findings:
    """Both lists keep their items and gain at least one: an output of an output has gained two."""
    top = _Place()
    for tag in (_PLANS, _EQUIPMENT):
        before, after = stored_items(old.get(tag)), stored_items(new.get(tag))
        yield from _compare_items(tag, before, after[: len(before)], top)
        added = after[len(before) :]
        if not added:
            yield top.difference(tag, "has no new item for this change")
        elif tag == _PLANS and not _descends_from(old, added):
            yield top.difference(tag, "does not name the original as its PREDECESSOR")


def _descends_from(original: Elements, references: list[Elements]) -> bool:
    first = references[0]
    return (
        _text(first, _TAG["ReferencedSOPInstanceUID"]) == _text(original, _UID)
        and _text(first, _TAG["ReferencedSOPClassUID"]) == RTIonPlanStorage
        and all(_text(reference, _TAG["RTPlanRelationship"]) == "PREDECESSOR" for reference in references)
    )


def _relabelling(old: Elements, new: Elements, label: str) -> Iterator[Difference]:
    top = _Place()
    if not 0 < len(label) <= _LONGEST_LABEL:
        yield top.difference(_LABEL, f"a new label needs 1 to {_LONGEST_LABEL} characters")
    if _text(new, _SERIES) in ("", _text(old, _SERIES)):
        yield top.difference(_LABEL, "differs, but the plan has no new SeriesInstanceUID")


def _control_points(beam: Beam, old: list[Elements], new: list[Elements]) -> _Findings:
    if len(old) != len(new):
        yield _Place(beam=beam.number).difference(_POINTS, f"{len(old)} items became {len(new)}")
        return
    layer = 0
    follows_opening = False
    for index, (before, after) in enumerate(zip(old, new, strict=True)):
        opens = _irradiates(before)
        if opens:
            layer += 1
        place = _Place(f"control point {index}, ", beam.number, layer if opens or follows_opening else None)
        if opens:
            # Its spots are compared with the layers, in any order.
            yield from _compare(before, after, place, skip={_MAP, _WEIGHTS} & before.keys() & after.keys())
        elif follows_opening and _repeats_map(before, old[index - 1]):
            if not _repeats_map(after, new[index - 1]):
                yield place.difference(_MAP, "the layer's two maps disagree")
            # All are zeros, but a zero has a sign.
            if sorted(_float_bits(before, _WEIGHTS).tolist()) != sorted(_float_bits(after, _WEIGHTS).tolist()):
                yield place.difference(_WEIGHTS, "differs")
            yield from _compare(before, after, place, skip={_MAP, _WEIGHTS} & before.keys())
        else:
            yield from _compare(before, after, place)
        follows_opening = opens


def _repeats_map(point: Elements, previous: Elements) -> bool:
    positions = _value(point, _MAP)
    return len(positions) > 0 and positions == _value(previous, _MAP)


def _compare(old: Elements, new: Elements, place: _Place, skip: Set[int] = frozenset()) -> _Findings:
    for tag in sorted((old.keys() | new.keys()) - skip):
        if tag % 0x10000 == 0:  # a group's length follows from its elements
            if tag not in old or tag not in new:
                yield _Reencoding(_Note.LENGTHS, place.difference(tag, "differs"))
        elif tag == _PADDING:
            if old.get(tag) != new.get(tag):
                yield _Reencoding(_Note.SPELLING, place.difference(tag, "differs"))
        elif tag in new and not place.in_copy and _is_stale(new, tag):
            yield place.difference(tag, "is a signature or checksum of the old plan, and must go")
        elif tag not in new:
            if place.in_copy or (tag not in place.may_be_removed and not _is_stale(old, tag)):
                yield place.difference(tag, "is missing")
        elif tag not in old:
            yield place.difference(tag, "was added")
        else:
            yield from _compare_element(old[tag], new[tag], place)


def _compare_element(old: Stored, new: Stored, place: _Place) -> _Findings:
    if old.delimited_items is None and old == new and not _STALE_HINT.search(old.value):
        return
    tag = old.tag
    if old.vr != new.vr:
        is_typed_anew = not known_vr(old) and known_vr(new)
        yield _Reencoding(_Note.VR, place.difference(tag, "differs"), tag if is_typed_anew else None)
    if not is_stored_sequence(old) and not is_stored_sequence(new):
        yield from _compare_values(old, new, place)
        return
    if (old.delimited_items is None) != (new.delimited_items is None):
        yield _Reencoding(_Note.LENGTHS, place.difference(tag, "differs"))
    before, after = stored_items(old), stored_items(new)
    if (old.value and not before) or (new.value and not after):
        yield place.difference(tag, "cannot be compared: it is a sequence in one file, and other bytes in the other")
    else:
        yield from _compare_items(tag, before, after, place)


def _compare_items(tag: int, old: list[Elements], new: list[Elements], place: _Place) -> _Findings:
    if len(old) != len(new):
        yield place.difference(tag, f"{len(old)} items became {len(new)}")
    may_be_removed = {_DOSES} if tag == _GROUPS else set()
    for index, (before, after) in enumerate(zip(old, new, strict=False)):
        inside = place._replace(path=f"{place.name(tag)}[{index}].", may_be_removed=may_be_removed)
        yield from _compare(before, after, inside)


def _compare_values(old: Stored, new: Stored, place: _Place) -> _Findings:
    match match_values(old, new):
        case Likeness.RESPELT:
            yield _Reencoding(_Note.SPELLING, place.difference(old.tag, "differs"))
        case Likeness.DIFFERENT:
            yield place.difference(old.tag, _change(old, new))
        case Likeness.OTHER_TYPE:
            yield place.difference(old.tag, f"cannot be compared: its VR {known_vr(old)} became {known_vr(new)}")
        case Likeness.UNKNOWN_TYPE:
            yield place.difference(old.tag, "cannot be compared: without its VR, a new encoding looks like a new value")


def _change(old: Stored, new: Stored) -> str:
    """Values are shown only for the plan's own numbers, never for what could identify a patient."""
    if old.tag >> 16 == 0x300A and {known_vr(old), known_vr(new)} <= {"DS", "IS", "FL"}:
        before, after = _converted(old), _converted(new)
        if before.VM == after.VM == 1:
            return f"{before.value} became {after.value}"
    return "differs"


def _converted(element: Stored) -> DataElement:
    value = little_endian_value(element)
    return convert_raw_data_element(
        RawDataElement(Tag(element.tag), known_vr(element), len(value), value, 0, False, True)
    )


def _is_stale(elements: Elements, tag: int) -> bool:
    """Whether an element is a signature or a vendor's checksum."""
    group, number = divmod(tag, 0x10000)
    if group % 2 == 0:
        return tag in (_TAG["DigitalSignaturesSequence"], _TAG["MACParametersSequence"])
    block, slot = divmod(number, 0x100)
    is_creator = block == 0
    creator = _text(elements, tag if is_creator else group * 0x10000 + block).upper()
    if creator == "VARIAN MEDICAL SYSTEMS VISION 3287":
        return True
    return not is_creator and (creator, slot) in _CHECKSUMS


def _value(elements: Elements, tag: int) -> bytes:
    return little_endian_value(elements[tag]) if tag in elements else b""


def _text(elements: Elements, tag: int) -> str:
    return _value(elements, tag).decode("latin-1").strip(" \0")


def _float_bits(elements: Elements, tag: int) -> NDArray[np.uint32]:
    """Each 32-bit float's bits."""
    return np.frombuffer(_value(elements, tag), "<u4")


def _irradiates(point: Elements) -> bool:
    return bool(np.count_nonzero(_float_bits(point, _WEIGHTS) & _ALL_BUT_SIGN))
