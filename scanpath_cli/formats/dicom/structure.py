"""Maps where each element of a DICOM file lies (PS3.5 section 7, PS3.10 section 7), and tells the file's kind.

pydicom reads a file that is cut short without complaint, and encodes values anew when it saves. This map
lets scanpath refuse the first and keep every byte that it does not mean to change.
"""

import struct
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from scanpath_cli import limits
from scanpath_cli.errors import NotAPlanError, PlanError
from scanpath_cli.frozen import frozen

UNDEFINED_LENGTH = 0xFFFFFFFF
ITEM, ITEM_END, SEQUENCE_END = 0xFFFEE000, 0xFFFEE00D, 0xFFFEE0DD
_META_LENGTH, _TRANSFER_SYNTAX, _LAST_META_TAG = 0x00020000, 0x00020010, 0x00020102
_IMPLICIT_ITEM = b"\xfe\xff\x00\xe0"
_DEFLATED = "1.2.840.10008.1.2.1.99"
_LONG_VRS = frozenset(
    vr.encode() for vr in ("OB", "OD", "OF", "OL", "OV", "OW", "SQ", "SV", "UC", "UN", "UR", "UT", "UV")
)
_VRS = _LONG_VRS | frozenset(b"AE AS AT CS DA DS DT FD FL IS LO LT PN SH SL SS ST TM UI UL US".split())
_TAG_AND_LENGTH = {byte_order: struct.Struct(byte_order + "HHI").unpack_from for byte_order in "<>"}
ION_PLAN_CLASS = "1.2.840.10008.5.1.4.1.1.481.8"
MANUFACTURER = "scanpath"
_META_CLASS, _SOP_CLASS, _MANUFACTURER, _CONTRIBUTING_EQUIPMENT = 0x00020002, 0x00080016, 0x00080070, 0x0018A001
_KINDS = {
    "1.2.840.10008.1.3.10": "a DICOMDIR",
    "1.2.840.10008.5.1.4.1.1.2": "a CT image",
    "1.2.840.10008.5.1.4.1.1.4": "an MR image",
    "1.2.840.10008.5.1.4.1.1.481.1": "an RT Image",
    "1.2.840.10008.5.1.4.1.1.481.2": "an RT Dose",
    "1.2.840.10008.5.1.4.1.1.481.3": "an RT Structure Set",
    "1.2.840.10008.5.1.4.1.1.481.4": "a treatment record",
    "1.2.840.10008.5.1.4.1.1.481.5": "a photon or electron plan (RT Plan)",
    "1.2.840.10008.5.1.4.1.1.481.9": "an ion treatment record",
}


class Syntax(NamedTuple):
    explicit: bool
    byte_order: str  # "<" or ">"


IMPLICIT = Syntax(False, "<")


class DamagedError(PlanError):
    """The bytes do not follow DICOM's encoding rules."""


def _damaged(offset: int, cause: str) -> DamagedError:
    return DamagedError(f"byte {offset}: {cause}. The file is cut short or damaged: export or copy it again.")


@dataclass(slots=True, eq=False, repr=False)
class Element:
    tag: int
    vr: bytes  # empty in implicit VR
    start: int
    value_start: int
    end: int
    inner: Syntax  # of the value; UN is always implicit little endian (PS3.5 6.2.2)
    delimited: bool
    items: "list[Item] | None" = None


@dataclass(slots=True, eq=False, repr=False)
class Item:
    """A data set: the file's own, its meta header, or an item of a sequence."""

    data: bytes
    syntax: Syntax
    start: int
    end: int = 0
    delimited: bool = False
    elements: dict[int, Element] = field(default_factory=dict)

    def value(self, tag: int) -> bytes:
        element = self.elements.get(tag)
        return self.data[element.value_start : element.end] if element else b""

    def text(self, tag: int) -> str:
        return self.value(tag).decode("latin-1").strip(" \0")


@frozen()
class DicomFile:
    preamble: bytes
    meta: Item
    dataset: Item
    deflated: bool
    damage: PlanError | None  # where reading stopped early; `dataset` holds what came before


def looks_like_dicom(head: bytes) -> bool:
    if _preamble_length(head):
        return True
    # Two equal pairs of bytes are more likely filler than a tag.
    if head[:2] == head[2:4]:
        return False
    # Without a preamble, a file opens with a low element of group 0002 or 0008.
    little_endian = head[:2] in (b"\x02\x00", b"\x08\x00") and head[3:4] == b"\x00"
    big_endian = head[:3] == b"\x00\x08\x00"
    return little_endian or big_endian


def require_ion_plan(file: DicomFile) -> None:
    sop_class = file.dataset.text(_SOP_CLASS) or file.meta.text(_META_CLASS)
    if not sop_class:
        raise file.damage or PlanError("it has no SOPClassUID, so it may be cut short. Export it again.")
    if sop_class != ION_PLAN_CLASS:
        kind = _KINDS.get(sop_class, "a DICOM object of another class")
        raise NotAPlanError(f"this is {kind}, not an RT Ion Plan. Export the proton or ion plan itself.")


def screen_header(head: bytes) -> bool:
    """Raises NotAPlanError for any other class of object. True for a plan that scanpath wrote."""
    file = parse_file(head, lambda _: False, _CONTRIBUTING_EQUIPMENT, expand_to=len(head) * 8)
    require_ion_plan(file)
    equipment = file.dataset.elements.get(_CONTRIBUTING_EQUIPMENT)
    if equipment is None or not equipment.items:
        return False
    return equipment.items[-1].text(_MANUFACTURER) == MANUFACTURER


def holds_items(value: bytes) -> bool:
    """Whether bytes of an unknown type are sound items in implicit VR, from the first to the last."""
    if not value.startswith(_IMPLICIT_ITEM):
        return False
    try:
        _Parser(value, lambda _: False).fill_sequence(Element(0, b"", 0, 0, len(value), IMPLICIT, False), 1)
    except DamagedError:
        return False
    return True


def _preamble_length(data: bytes) -> int:
    """With the DICM mark, which some files have without the 128 bytes before it."""
    if data[128:132] == b"DICM":
        return 132
    return 4 if data[:4] == b"DICM" else 0


def parse_file(
    data: bytes, is_sequence: Callable[[int], bool], last_tag: int = 0xFFFFFFFF, expand_to: int | None = None
) -> DicomFile:
    """`last_tag` and `expand_to` (bytes of a deflated file) serve to read no more than the header."""
    start = _preamble_length(data)
    meta = Item(data, _syntax_at(data, start), start, start)
    dataset = Item(data, IMPLICIT, start)
    deflated, damage = False, None
    try:
        if data[start : start + 2] == b"\x02\x00":
            _Parser(data, is_sequence).fill_meta(meta)
        deflated = meta.text(_TRANSFER_SYNTAX) == _DEFLATED
        body, offset = data, meta.end
        if deflated:
            body, offset = _expand(data[meta.end :], expand_to), 0
        # The data itself is trusted over the stated syntax, as other readers do.
        dataset = Item(body, _syntax_at(body, offset), offset)
        _Parser(body, is_sequence).fill(dataset, offset, len(body), 0, last_tag)
    except PlanError as error:
        damage = error
    return DicomFile(data[:start], meta, dataset, deflated, damage)


def _syntax_at(data: bytes, offset: int) -> Syntax:
    if data[offset + 4 : offset + 6] not in _VRS:
        return IMPLICIT
    # The first group has a low number, so its larger byte is the less significant one.
    return Syntax(True, ">" if data[offset] < data[offset + 1] else "<")


def _expand(packed: bytes, first_bytes: int | None) -> bytes:
    try:
        if first_bytes:
            return zlib.decompressobj(-zlib.MAX_WBITS).decompress(packed, first_bytes)
        # Measured first, a piece at a time, so that a bomb never takes the memory it asks for.
        stream, size = zlib.decompressobj(-zlib.MAX_WBITS), 0
        for offset in range(0, len(packed), 2**14):
            size += len(stream.decompress(packed[offset : offset + 2**14]))
            if size > limits.MAX_FILE_BYTES:
                raise PlanError(
                    f"expands beyond the limit of {limits.MAX_FILE_BYTES >> 20} MiB. Check that it is a plan."
                )
            if stream.eof:
                break
        return zlib.decompress(packed, -zlib.MAX_WBITS)
    except zlib.error:
        raise DamagedError("the deflated data is cut short or damaged. Export or copy it again.") from None


class _Parser:
    def __init__(self, data: bytes, is_sequence: Callable[[int], bool]) -> None:
        self._data = data
        self._is_sequence = is_sequence
        self._count = 0
        self._meta: Item | None = None

    def fill_meta(self, meta: Item) -> None:
        self._meta = meta
        while self._data[meta.end : meta.end + 2] == b"\x02\x00":
            tag, length = self._tag_and_length(meta.end, len(self._data), meta.syntax)
            meta.end = self._add_element(meta, tag, length, meta.end, len(self._data), 0)
        # A garbled tag or length can swallow the elements after it and still end where the data set starts.
        for tag, element in meta.elements.items():
            if tag > _LAST_META_TAG and _TRANSFER_SYNTAX not in meta.elements:
                raise _damaged(element.start, f"{tag_text(tag)} is no element of a file meta header")
            if tag == _META_LENGTH and len(meta.value(tag)) > 4:
                raise _damaged(element.start, "the length of the file meta header is garbled")

    def fill(self, item: Item, offset: int, limit: int, depth: int, last_tag: int = 0xFFFFFFFF) -> None:
        while offset < limit or item.delimited:
            tag, length = self._tag_and_length(offset, limit, item.syntax)
            if tag == ITEM_END and item.delimited:
                offset += 8
                break
            if tag > last_tag:
                break
            offset = self._add_element(item, tag, length, offset, limit, depth)
        item.end = offset

    def _tag_and_length(self, offset: int, limit: int, syntax: Syntax) -> tuple[int, int]:
        if offset + 8 > limit:
            raise _damaged(offset, "the data ends inside an element")
        group, number, length = _TAG_AND_LENGTH[syntax.byte_order](self._data, offset)
        return group << 16 | number, length

    def _count_one(self) -> None:
        self._count += 1
        if self._count > limits.MAX_DICOM_ELEMENTS:
            raise PlanError(f"more than the limit of {limits.MAX_DICOM_ELEMENTS:,} elements. Check the file.")

    def _add_element(self, item: Item, tag: int, length: int, start: int, limit: int, depth: int) -> int:
        """Returns where the element ends. `length` is what it states if its VR is implicit."""
        self._count_one()
        vr, value_start, group = b"", start + 8, tag >> 16
        if group == 0xFFFE or tag in item.elements or (group == 2 and item is not self._meta):
            raise _damaged(start, f"{tag_text(tag)} is out of place")
        if item.syntax.explicit:
            vr = self._data[start + 4 : start + 6]
            if vr in _LONG_VRS:
                length, value_start = self._tag_and_length(start + 4, limit, item.syntax)[1], start + 12
            elif vr in _VRS:
                (length,) = struct.unpack_from(item.syntax.byte_order + "H", self._data, start + 6)
            else:
                raise _damaged(start, f"{tag_text(tag)} has no valid VR")
        delimited = length == UNDEFINED_LENGTH
        end = limit if delimited else value_start + length
        if end > limit:
            raise _damaged(start, f"{tag_text(tag)} states {length:,} bytes, but {limit - value_start:,} remain")

        element = Element(tag, vr, start, value_start, end, IMPLICIT if vr == b"UN" else item.syntax, delimited)
        untyped = vr in (b"", b"UN")
        if delimited or vr == b"SQ" or (untyped and self._is_sequence(tag)):
            self.fill_sequence(element, depth + 1)
        elif untyped and length >= 8 and self._data.startswith(_IMPLICIT_ITEM, value_start):
            # A private sequence, or else bytes that only start like one.
            try:
                self.fill_sequence(element, depth + 1)
            except DamagedError:
                element.items = None
        item.elements[tag] = element
        return element.end

    def fill_sequence(self, element: Element, depth: int) -> None:
        if depth > limits.MAX_DICOM_DEPTH:
            raise PlanError(
                f"byte {element.start}: sequences nest deeper than the limit of {limits.MAX_DICOM_DEPTH}. "
                "Check the file."
            )
        element.items, offset = [], element.value_start
        while offset < element.end or element.delimited:
            self._count_one()
            tag, length = self._tag_and_length(offset, element.end, element.inner)
            if tag == SEQUENCE_END and element.delimited:
                element.end = offset + 8
                return
            item = Item(self._data, element.inner, offset, delimited=length == UNDEFINED_LENGTH)
            limit = element.end if item.delimited else offset + 8 + length
            if tag != ITEM or limit > element.end:
                raise _damaged(offset, f"{tag_text(element.tag)} has a broken item")
            self.fill(item, offset + 8, limit, depth)
            element.items.append(item)
            offset = item.end


def tag_text(tag: int) -> str:
    return f"({tag >> 16:04X},{tag & 0xFFFF:04X})"
