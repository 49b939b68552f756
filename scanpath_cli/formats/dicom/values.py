"""Reads values out of a mapped file by their DICOM keywords."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from pydicom.datadict import DicomDictionary, keyword_dict, keyword_for_tag

from scanpath_cli.errors import PlanError
from scanpath_cli.formats.dicom.structure import Element, Item, tag_text
from scanpath_cli.plan import Floats

TAG = keyword_dict
_BINARY_TYPES = {"FL": "f4", "OF": "f4", "FD": "f8", "OD": "f8", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}
NUMERIC_VRS = frozenset({*_BINARY_TYPES, "DS", "IS"})
TEXT_VRS = frozenset({"AE", "AS", "CS", "DA", "DT", "LO", "LT", "PN", "SH", "ST", "TM", "UC", "UI", "UR", "UT"})


@cache
def standard_vr(tag: int) -> str:
    return DicomDictionary[tag][0] if tag in DicomDictionary else ""


def vr_of(element: Element) -> str:
    """The stated VR, else the standard's; empty where neither is known."""
    return standard_vr(element.tag) if element.vr in (b"", b"UN") else element.vr.decode()


def name_of(tag: int) -> str:
    return keyword_for_tag(tag) or tag_text(tag)


def has(item: Item, keyword: str) -> bool:
    return TAG[keyword] in item.elements


def code(item: Item, keyword: str) -> str:
    return item.text(TAG[keyword]).upper()


def items(item: Item, keyword: str) -> list[Item]:
    element = item.elements.get(TAG[keyword])
    if element is None or element.items is None:
        return []
    return element.items


def numbers(item: Item, keyword: str) -> Floats:
    """Empty where the element is absent or has no value."""
    return numbers_at(item, TAG[keyword])


def numbers_at(item: Item, tag: int) -> Floats:
    raw = item.value(tag)
    if not raw:
        return np.empty(0)
    element = item.elements[tag]
    try:
        if binary_type := _BINARY_TYPES.get(vr_of(element)):
            with np.errstate(invalid="ignore"):
                return np.frombuffer(raw, element.inner.byte_order + binary_type).astype(np.float64)
        text = raw.strip(b" \0")
        return np.array([float(part) for part in text.split(b"\\")] if text else [])
    except ValueError:
        raise PlanError(f"{name_of(tag)} does not hold numbers. Export the plan again.") from None


def finite_numbers(item: Item, keyword: str) -> list[float]:
    """Empty also for a value that is unreadable or not finite: no reordering depends on these."""
    try:
        values: list[float] = numbers(item, keyword).tolist()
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


def is_private_creator(tag: int) -> bool:
    group, element_number = divmod(tag, 0x10000)
    return group % 2 == 1 and element_number < 0x100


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


def walk(item: Item, skip: str | None = None) -> Iterator[tuple[Item, Element]]:
    """Every element at any depth, with the item that holds it. `skip` names a sequence not to enter."""
    for element in item.elements.values():
        yield item, element
        if element.items and not (skip and element.tag == TAG[skip]):
            for child in element.items:
                yield from walk(child, skip)
