"""Compares two plan files element by element.

This is the check on the writer, so it shares nothing with it: the files are read with pydicom, and the
rules for a derived plan are stated here a second time on purpose.
"""

import io
import re
import warnings
from collections.abc import Iterator, Set
from typing import NamedTuple

import numpy as np
import pydicom
from numpy.typing import NDArray
from pydicom.datadict import keyword_dict, keyword_for_tag
from pydicom.dataelem import DataElement, RawDataElement, convert_raw_data_element
from pydicom.dataset import Dataset
from pydicom.filereader import data_element_generator
from pydicom.tag import Tag
from pydicom.uid import RTIonPlanStorage
from pydicom.values import convert_SQ

from scanpath_cli.errors import PlanError
from scanpath_cli.plan import Beam, Difference, Plan

_Element = DataElement | RawDataElement
_Elements = dict[int, _Element]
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
_UNDEFINED_LENGTH = 0xFFFFFFFF
_ALL_BUT_SIGN = 0x7FFFFFFF
_ITEM_TAG = b"\xfe\xff\x00\xe0"
# Where none of these bytes occur, a sequence holds nothing that should have been removed.
_STALE_HINT = re.compile(rb"\xfa\xff\xfa\xff|\xff\xfa\xff\xfa|\xfe\x4f\x01\x00|\x4f\xfe\x00\x01|3287|RAYSE|SYNGO", re.I)


class _Place(NamedTuple):
    path: str = ""
    beam: int | None = None
    layer: int | None = None
    may_be_removed: Set[int] = frozenset()

    def name(self, tag: int) -> str:
        return self.path + (keyword_for_tag(tag) or str(Tag(tag)))

    def difference(self, tag: int, detail: str) -> Difference:
        return Difference(self.name(tag), detail, self.beam, self.layer)


def dataset_differences(original: Plan, reordered: Plan) -> Iterator[Difference]:
    if original.data == reordered.data:
        return iter(())
    with warnings.catch_warnings():
        # The reader has already reported the plan's own quirks.
        warnings.simplefilter("ignore")
        try:
            return iter(list(_file_differences(original, reordered)))
        except MemoryError:
            raise
        except Exception as error:  # pydicom raises many kinds, with messages that may quote patient data
            raise PlanError(
                f"{original.name}: pydicom cannot read it or {reordered.name} ({type(error).__name__}), so "
                "they cannot be compared. Export the plan again."
            ) from None


def _file_differences(original: Plan, reordered: Plan) -> Iterator[Difference]:
    files = [pydicom.dcmread(io.BytesIO(plan.data), force=True) for plan in (original, reordered)]
    _convert_alike(files[0].file_meta, files[1].file_meta)
    old, new = (_elements(file.file_meta) | _elements(file) for file in files)
    if files[0].preamble != files[1].preamble:
        yield Difference("preamble", "differs")
    yield from _new_identity(old, new)
    yield from _history(old, new)
    derived = {_UID, _META_UID, _APPROVAL, _PLANS, _EQUIPMENT} | _STAMPS | _REVIEW
    if _text(old, _LABEL) != _text(new, _LABEL):
        yield from _relabelling(old, new, str(files[1].get("RTPlanLabel") or ""))
        derived |= {_LABEL, _SERIES}
    yield from _compare(old, new, _Place(may_be_removed={_DOSES, *_ORIGIN}), skip=derived | {_BEAMS})
    # Another count of beams is reported with the spots.
    for beam, old_beam, new_beam in zip(original.beams, _items(old[_BEAMS]), _items(new[_BEAMS]), strict=False):
        place = _Place(beam=beam.number, may_be_removed={_DOSES})
        if beam.layers:
            yield from _compare(old_beam, new_beam, place, skip={_POINTS})
            yield from _control_points(beam, _items(old_beam[_POINTS]), _items(new_beam.get(_POINTS)))
        else:
            yield from _compare(old_beam, new_beam, place)


def _convert_alike(old_meta: Dataset, new_meta: Dataset) -> None:
    """pydicom converts a header's first element on reading, and a derived plan may start with another."""
    for meta, other in ((old_meta, new_meta), (new_meta, old_meta)):
        for tag, element in list(meta.items()):
            if isinstance(element, DataElement):
                other.get(tag)


def _new_identity(old: _Elements, new: _Elements) -> Iterator[Difference]:
    top = _Place()
    if _text(new, _UID) in ("", _text(old, _UID)):
        yield top.difference(_UID, "a changed plan needs a new one")
    has_file_meta = any(Tag(tag).group == 2 for tag in old)
    if has_file_meta and _text(new, _META_UID) != _text(new, _UID):
        yield top.difference(_META_UID, "is not the new SOPInstanceUID")
    if _text(new, _APPROVAL) != "UNAPPROVED":
        yield top.difference(_APPROVAL, "must be UNAPPROVED in a changed plan")
    for tag in sorted(_REVIEW & new.keys()):
        yield top.difference(tag, "belongs to the old plan's approval")
    for tag in sorted(_STAMPS):
        if not _text(new, tag):
            yield top.difference(tag, "is missing")


def _history(old: _Elements, new: _Elements) -> Iterator[Difference]:
    """Both lists keep their items and gain at least one: an output of an output has gained two."""
    top = _Place()
    for tag in (_PLANS, _EQUIPMENT):
        before, after = _items(old.get(tag)), _items(new.get(tag))
        yield from _compare_items(tag, before, after[: len(before)], top)
        added = after[len(before) :]
        if not added:
            yield top.difference(tag, "has no new item for this change")
        elif tag == _PLANS and not _descends_from(old, added):
            yield top.difference(tag, "does not name the original as its PREDECESSOR")


def _descends_from(original: _Elements, references: list[_Elements]) -> bool:
    first = references[0]
    return (
        _text(first, _TAG["ReferencedSOPInstanceUID"]) == _text(original, _UID)
        and _text(first, _TAG["ReferencedSOPClassUID"]) == RTIonPlanStorage
        and all(_text(reference, _TAG["RTPlanRelationship"]) == "PREDECESSOR" for reference in references)
    )


def _relabelling(old: _Elements, new: _Elements, label: str) -> Iterator[Difference]:
    top = _Place()
    if not 0 < len(label) <= _LONGEST_LABEL:
        yield top.difference(_LABEL, f"a new label needs 1 to {_LONGEST_LABEL} characters")
    if _text(new, _SERIES) in ("", _text(old, _SERIES)):
        yield top.difference(_LABEL, "differs, but the plan has no new SeriesInstanceUID")


def _control_points(beam: Beam, old: list[_Elements], new: list[_Elements]) -> Iterator[Difference]:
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
            if not np.array_equal(np.sort(_float_bits(before, _WEIGHTS)), np.sort(_float_bits(after, _WEIGHTS))):
                yield place.difference(_WEIGHTS, "differs")
            yield from _compare(before, after, place, skip={_MAP, _WEIGHTS} & before.keys())
        else:
            yield from _compare(before, after, place)
        follows_opening = opens


def _repeats_map(point: _Elements, previous: _Elements) -> bool:
    positions = _float_bits(point, _MAP)
    return len(positions) > 0 and np.array_equal(positions, _float_bits(previous, _MAP))


def _compare(old: _Elements, new: _Elements, place: _Place, skip: Set[int] = frozenset()) -> Iterator[Difference]:
    for tag in sorted((old.keys() | new.keys()) - skip):
        if tag % 0x10000 == 0:  # a group's length follows from its elements
            continue
        if tag in new and _is_stale(new, tag):
            yield place.difference(tag, "is a signature or checksum of the old plan, and must go")
        elif tag not in new:
            if tag not in place.may_be_removed and not _is_stale(old, tag):
                yield place.difference(tag, "is missing")
        elif tag not in old:
            yield place.difference(tag, "was added")
        else:
            yield from _compare_element(old[tag], new[tag], place)


def _compare_element(old: _Element, new: _Element, place: _Place) -> Iterator[Difference]:
    same = old.VR == new.VR and isinstance(old.value, bytes) and old.value == new.value
    if same and not (_is_sequence(old) and _STALE_HINT.search(_bytes(old))):
        return
    before, after = _items(old), _items(new)
    if before or after:
        yield from _compare_items(old.tag, before, after, place)
    elif old.VR != new.VR or (old.value or None) != (new.value or None):
        yield place.difference(old.tag, _change(old, new))


def _compare_items(tag: int, old: list[_Elements], new: list[_Elements], place: _Place) -> Iterator[Difference]:
    if len(old) != len(new):
        yield place.difference(tag, f"{len(old)} items became {len(new)}")
    may_be_removed = {_DOSES} if tag == _GROUPS else set()
    for index, (before, after) in enumerate(zip(old, new, strict=False)):
        inside = _Place(f"{place.name(tag)}[{index}].", place.beam, place.layer, may_be_removed)
        yield from _compare(before, after, inside)


def _change(old: _Element, new: _Element) -> str:
    """Values are shown only for the plan's own numbers, never for what could identify a patient."""
    before, after = _converted(old), _converted(new)
    are_numbers = all(element.VR in ("DS", "IS", "FL") and element.VM == 1 for element in (before, after))
    if before.tag.group == 0x300A and are_numbers:
        return f"{before.value} became {after.value}"
    return "differs"


def _converted(element: _Element) -> DataElement:
    return convert_raw_data_element(element) if isinstance(element, RawDataElement) else element


def _is_stale(elements: _Elements, tag: int) -> bool:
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


def _elements(dataset: Dataset) -> _Elements:
    """As stored, without the conversions that looking an element up would make."""
    return {int(tag): element for tag, element in dataset.items()}


def _items(element: _Element | None) -> list[_Elements]:
    if element is None or not _is_sequence(element):
        return []
    if not isinstance(element, RawDataElement):
        return [_elements(item) for item in element.value]
    raw, implicit = _bytes(element), element.VR != "SQ"
    little_endian = implicit or element.is_little_endian
    if int(element.tag) == _POINTS:
        return list(_plain_items(raw, implicit, little_endian))
    return [_elements(item) for item in convert_SQ(raw, implicit, little_endian)]


def _plain_items(raw: bytes, implicit: bool, little_endian: bool) -> Iterator[_Elements]:
    """As `convert_SQ`, for a sequence known to be sound. A Dataset for each item would take half as long again."""
    stream = io.BytesIO(raw)
    while header := stream.read(8):
        length = int.from_bytes(header[4:], "little" if little_endian else "big")
        # pydicom stops by itself at the delimiter of an item with no length.
        item = stream if length == _UNDEFINED_LENGTH else io.BytesIO(stream.read(length))
        yield {int(element.tag): element for element in data_element_generator(item, implicit, little_endian)}


def _is_sequence(element: _Element) -> bool:
    if isinstance(element, RawDataElement) and element.VR in (None, "UN"):
        return _bytes(element).startswith(_ITEM_TAG)
    return element.VR == "SQ"


def _bytes(element: _Element | None) -> bytes:
    value = element.value if element is not None else None
    return value if isinstance(value, bytes) else str(value or "").encode("latin-1", "replace")


def _text(elements: _Elements, tag: int) -> str:
    return _bytes(elements.get(tag)).decode("latin-1").strip(" \0")


def _float_bits(elements: _Elements, tag: int) -> NDArray[np.uint32]:
    """Each 32-bit float's bits."""
    element = elements.get(tag)
    big_endian = isinstance(element, RawDataElement) and not element.is_little_endian and element.VR != "UN"
    return np.frombuffer(_bytes(element), ">u4" if big_endian else "<u4")


def _irradiates(point: _Elements) -> bool:
    return bool((_float_bits(point, _WEIGHTS) & _ALL_BUT_SIGN).any())
