"""Reads values out of a mapped file by their DICOM keywords, and text in the file's own character set."""

import math
import struct
import warnings
from functools import cache

import numpy as np
from pydicom.charset import convert_encodings, decode_bytes, default_encoding, encode_string
from pydicom.datadict import DicomDictionary, keyword_dict, keyword_for_tag

from scanpath_cli.errors import PlanError
from scanpath_cli.formats.dicom.structure import Element, Item, tag_text
from scanpath_cli.plan import Floats

TAG = keyword_dict
LONGEST_CODE = 16
_ODD_GROUP = 0x10000
_BINARY_TYPES = {"FL": "f", "OF": "f", "FD": "d", "OD": "d", "SS": "h", "US": "H", "SL": "i", "UL": "I"}
NUMERIC_VRS = frozenset({*_BINARY_TYPES, "DS", "IS"})
TEXT_VRS = frozenset({"AE", "AS", "CS", "DA", "DT", "LO", "LT", "PN", "SH", "ST", "TM", "UC", "UI", "UR", "UT"})
_LONGEST_NAME_BYTES = 256


@cache
def standard_vr(tag: int) -> str:
    return DicomDictionary[tag][0] if tag in DicomDictionary else ""


@cache
def is_sequence(tag: int) -> bool:
    return standard_vr(tag) == "SQ"


def vr_of(element: Element) -> str:
    """The stated VR, else the standard's; empty where neither is known."""
    return standard_vr(element.tag) if element.vr in (b"", b"UN") else element.vr.decode()


def name_of(tag: int) -> str:
    return keyword_for_tag(tag) or tag_text(tag)


def has(item: Item, keyword: str) -> bool:
    return TAG[keyword] in item.elements


def code(item: Item, keyword: str) -> str:
    tag = TAG[keyword]
    return item.text(tag).upper() if tag in item.elements else ""


def items(item: Item, keyword: str) -> list[Item]:
    element = item.elements.get(TAG[keyword])
    if element is None or element.items is None:
        return []
    return element.items


def float_array(item: Item, keyword: str) -> Floats:
    """Of an element of 32-bit floats. Empty where it is absent or has no value."""
    tag = TAG[keyword]
    raw = item.value(tag)
    if not raw:
        return np.empty(0)
    if len(raw) % 4:
        raise _no_numbers(tag)
    with np.errstate(invalid="ignore"):
        return np.frombuffer(raw, item.elements[tag].inner.byte_order + "f4").astype(np.float64)


def numbers(item: Item, keyword: str) -> list[float]:
    """Empty where the element is absent or has no value."""
    return numbers_at(item, TAG[keyword])


def numbers_at(item: Item, tag: int) -> list[float]:
    element = item.elements.get(tag)
    if element is None:
        return []
    raw = item.data[element.value_start : element.end]
    try:
        if binary_type := _BINARY_TYPES.get(vr_of(element)):
            count = len(raw) // struct.calcsize(binary_type)
            return list(map(float, struct.unpack(f"{element.inner.byte_order}{count}{binary_type}", raw)))
        text = raw.strip(b" \0")
        return list(map(float, text.split(b"\\"))) if text else []
    except (ValueError, struct.error):
        raise _no_numbers(tag) from None


def _no_numbers(tag: int) -> PlanError:
    return PlanError(f"{name_of(tag)} does not hold numbers. Export the plan again.")


def finite_numbers(item: Item, keyword: str) -> list[float]:
    """Empty also for a value that is unreadable or not finite: no reordering depends on these."""
    try:
        values = numbers(item, keyword)
    except PlanError:
        return []
    return values if all(map(math.isfinite, values)) else []


def number(item: Item, keyword: str) -> float | None:
    values = finite_numbers(item, keyword)
    return values[0] if values else None


def whole_number(item: Item, keyword: str) -> int | None:
    value = number(item, keyword)
    return None if value is None else int(value)


def is_group_length(tag: int) -> bool:
    return tag & 0xFFFF == 0


@cache
def is_framing(tag: int) -> bool:
    """A group length or padding, which any sender may add or drop."""
    return is_group_length(tag) or tag == TAG["DataSetTrailingPadding"]


def is_private(tag: int) -> bool:
    return bool(tag & _ODD_GROUP)


def is_private_creator(tag: int) -> bool:
    group, element_number = divmod(tag, 0x10000)
    return group % 2 == 1 and element_number < 0x100


@cache
def private_slot(tag: int) -> int | None:
    """The ee of a private element (gggg,xxee). None for any other element, and for a creator."""
    group, element_number = divmod(tag, 0x10000)
    block, slot = divmod(element_number, 0x100)
    return slot if group % 2 == 1 and block > 0 else None


def creator_of(item: Item, tag: int) -> str:
    """The private creator that a private element, or the creator element itself, belongs to."""
    if is_private_creator(tag):
        return item.text(tag).upper()
    if private_slot(tag) is None:
        return ""
    group, element_number = divmod(tag, 0x10000)
    return item.text(group * 0x10000 + element_number // 0x100).upper()


def walk(item: Item, skip: str | None = None) -> list[tuple[Item, Element]]:
    """Every element at any depth, with the item that holds it. `skip` names a sequence not to enter."""
    found = []
    for element in item.elements.values():
        found.append((item, element))
        if element.items and not (skip and element.tag == TAG[skip]):
            for child in element.items:
                found += walk(child, skip)
    return found


def private_elements(item: Item, skip: str | None = None) -> list[tuple[Item, Element]]:
    """As `walk`, but only those of an odd group."""
    return [(holder, element) for holder, element in walk(item, skip) if element.tag & _ODD_GROUP]


def character_set(item: Item) -> str:
    """Empty for the default, which is ASCII."""
    return code(item, "SpecificCharacterSet")


def shown_text(item: Item, keyword: str, inherited_set: str = "") -> str:
    """A name for people to read. One that does not decode is only shown a little wrong; its bytes are kept."""
    raw = item.value(TAG[keyword])[:_LONGEST_NAME_BYTES]
    return _decoded(raw, character_set(item) or inherited_set).strip(" \0")


def encoded_text(text: str, stated_set: str) -> bytes | None:
    """None where the character set cannot hold the text."""
    with warnings.catch_warnings(action="ignore"):
        try:
            encodings = convert_encodings(stated_set.split("\\"))
            # pydicom takes Latin-1 for the default, which is more than the standard allows.
            extended = [name for name in encodings if name != default_encoding]
            if not all(letter.isascii() or _can_encode(letter, extended) for letter in text):
                return None
            raw = encode_string(text, encodings)
        except (LookupError, ValueError):
            return None
    return raw if _decoded(raw, stated_set) == text else None


def _can_encode(letter: str, encodings: list[str]) -> bool:
    return any(letter.encode(name, "ignore") for name in encodings)


def _decoded(raw: bytes, stated_set: str) -> str:
    with warnings.catch_warnings(action="ignore"):
        try:
            return decode_bytes(raw, convert_encodings(stated_set.split("\\")), set())
        except (LookupError, ValueError):
            return raw.decode("latin-1")
