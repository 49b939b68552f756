"""Reads and writes text in a plan's own character set."""

import warnings

from pydicom.charset import convert_encodings, decode_bytes, default_encoding, encode_string

from scanpath_cli.formats.dicom.structure import Item
from scanpath_cli.formats.dicom.values import TAG, code

_LONGEST_BYTES = 256


def character_set(item: Item) -> str:
    """Empty for the default, which is ASCII."""
    return code(item, "SpecificCharacterSet")


def shown_text(item: Item, keyword: str, inherited_set: str = "") -> str:
    """A name for people to read. One that does not decode is only shown a little wrong; its bytes are kept."""
    raw = item.value(TAG[keyword])[:_LONGEST_BYTES]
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
