"""A file's elements as pydicom finds them stored, and whether two encodings of an element hold one value."""

import io
import re
from decimal import Decimal
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from pydicom.filereader import data_element_generator
from pydicom.uid import (
    UID,
    DeflatedExplicitVRLittleEndian,
    ExplicitVRBigEndian,
    ExplicitVRLittleEndian,
    ImplicitVRLittleEndian,
)

from scanpath_cli.formats.dicom.structure import IMPLICIT, UNDEFINED_LENGTH, Syntax, holds_items, parse_file
from scanpath_cli.formats.dicom.values import TEXT_VRS, is_private_creator, standard_vr

# A sender that may not use UN writes OB instead.
_UNTYPED = ("", "UN", "OB")
_WORD_BYTES = {
    **dict.fromkeys(("AT", "OW", "SS", "US"), 2),
    **dict.fromkeys(("FL", "OF", "OL", "SL", "UL"), 4),
    **dict.fromkeys(("FD", "OD", "OV", "SV", "UV"), 8),
}
_DECIMAL_VRS = {"DS", "IS"}
_STRING_VRS = TEXT_VRS | _DECIMAL_VRS
_PADDED_AT_BOTH_ENDS = {"AE", "CS", "LO", "SH"} | _DECIMAL_VRS  # each of their values (PS3.5 6.2)
_PADDING = b" \0"
_DECIMAL = re.compile(rb"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?")
_SEQUENCE_END_TAGS = (b"\xfe\xff\xdd\xe0", b"\xff\xfe\xe0\xdd")


class Stored(NamedTuple):
    tag: int
    vr: str  # empty in implicit VR
    value: bytes
    syntax: Syntax  # of the value
    delimited_items: "list[Elements] | None" = None  # in place of the value of a sequence with no stated length


Elements = dict[int, Stored]


class StoredFile(NamedTuple):
    preamble: bytes
    meta: Elements
    dataset: Elements
    transfer_syntax: UID  # that of the data, whatever the file meta states


class Likeness(Enum):
    """How the values of two elements compare. The first two are one value."""

    SAME = auto()
    RESPELT = auto()
    DIFFERENT = auto()
    OTHER_TYPE = auto()
    UNKNOWN_TYPE = auto()


def read_stored(data: bytes) -> StoredFile:
    header = parse_file(data, lambda _: False, last_tag=0)
    syntax = header.dataset.syntax
    meta = _read_elements(io.BytesIO(data[header.meta.start : header.meta.end]), header.meta.syntax)
    dataset = _read_elements(io.BytesIO(header.dataset.data[header.dataset.start :]), syntax)
    if header.deflated:
        transfer_syntax = DeflatedExplicitVRLittleEndian
    elif syntax.explicit:
        transfer_syntax = ExplicitVRLittleEndian if syntax.byte_order == "<" else ExplicitVRBigEndian
    else:
        transfer_syntax = ImplicitVRLittleEndian
    return StoredFile(header.preamble, meta, dataset, transfer_syntax)


def _read_elements(stream: io.BytesIO, syntax: Syntax) -> Elements:
    """Up to the stream's end or an item's delimiter.

    pydicom is stopped at each sequence with no length, since it would read one of VR UN in the file's byte order.
    """
    elements: Elements = {}
    stopped_at: list[tuple[int, str]] = []

    def has_no_length(tag: int, vr: str | None, length: int) -> bool:
        if length == UNDEFINED_LENGTH:
            stopped_at.append((int(tag), vr or ""))
        return bool(stopped_at)

    while True:
        for raw in data_element_generator(stream, not syntax.explicit, syntax.byte_order == "<", has_no_length):
            tag, vr = int(raw.tag), raw.VR or ""
            elements[tag] = Stored(tag, vr, raw.value or b"", _inner(vr, syntax))
        if not stopped_at:
            return elements
        tag, vr = stopped_at.pop()
        stream.seek(12 if vr else 8, io.SEEK_CUR)  # the element's header
        elements[tag] = Stored(tag, vr, b"", _inner(vr, syntax), _read_items(stream, _inner(vr, syntax)))


def _inner(vr: str, syntax: Syntax) -> Syntax:
    """PS3.5 6.2.2."""
    return IMPLICIT if vr in _UNTYPED else syntax


def _read_items(stream: io.BytesIO, syntax: Syntax) -> list[Elements]:
    found = []
    while (header := stream.read(8)) and not header.startswith(_SEQUENCE_END_TAGS):
        length = int.from_bytes(header[4:], "little" if syntax.byte_order == "<" else "big")
        found.append(_read_elements(stream if length == UNDEFINED_LENGTH else io.BytesIO(stream.read(length)), syntax))
    return found


def is_stored_sequence(element: Stored) -> bool:
    if element.delimited_items is not None or element.vr == "SQ":
        return True
    # The reader has found the standard's sequences sound. Other bytes may only start like one.
    return element.vr in ("", "UN") and (standard_vr(element.tag) == "SQ" or holds_items(element.value))


def stored_items(element: Stored | None) -> list[Elements]:
    if element is None:
        return []
    if element.delimited_items is not None:
        return element.delimited_items
    if is_stored_sequence(element) or holds_items(element.value):
        return _read_items(io.BytesIO(element.value), element.syntax)
    return []


def known_vr(element: Stored) -> str:
    """The stated VR, else the standard's. Empty where the value is only bytes."""
    if element.vr not in _UNTYPED:
        return element.vr
    if is_private_creator(element.tag):
        return "LO"
    vr = standard_vr(element.tag)
    return "" if vr in _UNTYPED or " or " in vr else vr


def match_values(old: Stored, new: Stored) -> Likeness:
    """Of two elements that hold no items. A VR that only one of them knows serves for both."""
    vrs = {known_vr(old), known_vr(new)} - {""}
    if not old.value and not new.value:
        return Likeness.SAME
    if len(vrs) > 1 and not vrs <= _STRING_VRS:
        return Likeness.OTHER_TYPE
    before, after = little_endian_value(old), little_endian_value(new)
    if before == after:
        return Likeness.SAME
    if vrs and vrs <= _STRING_VRS:
        is_one_value = all(_without_spelling(before, vr) == _without_spelling(after, vr) for vr in vrs)
        return Likeness.RESPELT if is_one_value else Likeness.DIFFERENT
    if vrs:
        # Either the value changed, or a system dropped the VR and left the bytes big endian.
        lost_vr = old.vr in _UNTYPED or new.vr in _UNTYPED
        return Likeness.UNKNOWN_TYPE if lost_vr and old.value == new.value else Likeness.DIFFERENT
    shorter, longer = sorted((before, after), key=len)
    if len(shorter) % 2 and longer in (shorter + b" ", shorter + b"\0"):
        return Likeness.RESPELT
    # What would be padding in a text is part of a number.
    return Likeness.UNKNOWN_TYPE if before.rstrip(_PADDING) == after.rstrip(_PADDING) else Likeness.DIFFERENT


def little_endian_value(element: Stored) -> bytes:
    size = _WORD_BYTES.get(element.vr)
    if element.syntax.byte_order == "<" or size is None or len(element.value) % size:
        return element.value
    return np.frombuffer(element.value, f"u{size}").byteswap().tobytes()


def _without_spelling(text: bytes, vr: str) -> list[bytes | Decimal]:
    text = text.rstrip(_PADDING)
    if vr not in _PADDED_AT_BOTH_ENDS:
        return [text]
    values = [value.strip(b" ") for value in text.split(b"\\")]
    return [Decimal(value.decode()) if vr in _DECIMAL_VRS and _DECIMAL.fullmatch(value) else value for value in values]
