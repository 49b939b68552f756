"""Applies a few edits to a mapped DICOM file, copying all other bytes and mending the lengths."""

import struct
import zlib
from collections import Counter, defaultdict

from pydicom import config
from pydicom.dataelem import DataElement
from pydicom.dataset import Dataset
from pydicom.filebase import DicomBytesIO
from pydicom.filewriter import write_data_element, write_sequence_item

from scanpath_cli.formats.dicom.structure import DicomFile, Element, Item, Syntax
from scanpath_cli.formats.dicom.values import TAG, is_group_length, standard_vr


def _stream(syntax: Syntax) -> DicomBytesIO:
    stream = DicomBytesIO()
    stream.is_implicit_VR, stream.is_little_endian = not syntax.explicit, syntax.byte_order == "<"
    return stream


class Splice:
    def __init__(self) -> None:
        # Whole encoded elements by tag; empty bytes remove one.
        self._elements: defaultdict[Item, dict[int, bytes]] = defaultdict(dict)
        self._appended: dict[Element, bytes] = {}

    def set(self, item: Item, keyword: str, value: object) -> None:
        """Add or replace an element. Text that is not ASCII comes as bytes in the file's character set."""
        stream = _stream(item.syntax)
        tag = TAG[keyword]
        # pydicom would hold bytes to a limit that is meant for characters.
        write_data_element(stream, DataElement(tag, standard_vr(tag), value, validation_mode=config.IGNORE))
        self._elements[item][tag] = stream.getvalue()

    def overwrite(self, item: Item, element: Element, value: bytes) -> None:
        """Replace a value by one of the same length."""
        self._elements[item][element.tag] = item.data[element.start : element.value_start] + value

    def remove(self, item: Item, element: Element) -> None:
        self._elements[item][element.tag] = b""

    def append(self, item: Item, keyword: str, new_item: Dataset) -> None:
        sequence = item.elements.get(TAG[keyword])
        if sequence is None or sequence.items is None:
            self.set(item, keyword, [new_item])
        else:
            stream = _stream(sequence.inner)
            write_sequence_item(stream, new_item, ["iso8859"])
            self._appended[sequence] = stream.getvalue()

    def apply(self, file: DicomFile) -> bytes:
        body = self._dataset(file.dataset)
        if file.deflated:
            body = zlib.compress(body, wbits=-zlib.MAX_WBITS)
            body += b"\0" * (len(body) % 2)
        return file.preamble + self._dataset(file.meta) + body

    def _dataset(self, item: Item) -> bytes:
        encoded = {tag: self._element(item, element) for tag, element in item.elements.items()}
        encoded.update(self._elements.get(item, {}))
        if any(map(is_group_length, item.elements)):
            _mend_group_lengths(item, encoded)
        # The file's own order stays, even where its tags do not ascend.
        tags = list(item.elements)
        for new_tag in sorted(encoded.keys() - item.elements.keys()):
            higher = (index for index, tag in enumerate(tags) if tag > new_tag)
            tags.insert(next(higher, len(tags)), new_tag)
        return b"".join(encoded[tag] for tag in tags)

    def _element(self, item: Item, element: Element) -> bytes:
        if element.items is None:
            return item.data[element.start : element.end]
        value = b"".join(map(self._item, element.items))
        return _framed(item, element.start, element.value_start, element, value + self._appended.get(element, b""))

    def _item(self, item: Item) -> bytes:
        if not self._is_edited(item):
            return item.data[item.start : item.end]
        return _framed(item, item.start, item.start + 8, item, self._dataset(item))

    def _is_edited(self, item: Item) -> bool:
        if item in self._elements:
            return True
        return any(
            element in self._appended or any(map(self._is_edited, element.items))
            for element in item.elements.values()
            if element.items is not None
        )


def _mend_group_lengths(item: Item, encoded: dict[int, bytes]) -> None:
    """Each stated group length grows as its group did, so one that was wrong stays as wrong."""
    growth: Counter[int] = Counter()
    for tag, new in encoded.items():
        old = item.elements.get(tag)
        old_size = old.end - old.start if old else 0
        length_tag = tag & 0xFFFF0000
        growth[length_tag] += len(new) - old_size
    layout = struct.Struct(item.syntax.byte_order + "I")
    for length_tag, change in growth.items():
        stated = item.value(length_tag)
        if len(stated) == layout.size:
            mended = max(layout.unpack(stated)[0] + change, 0) % 2**32
            encoded[length_tag] = encoded[length_tag][: -layout.size] + layout.pack(mended)


def _framed(holder: Item, start: int, value_start: int, old: Item | Element, value: bytes) -> bytes:
    """`value` with the old header, and the old delimiter or a new length."""
    if old.delimited:
        return holder.data[start:value_start] + value + holder.data[old.end - 8 : old.end]
    return holder.data[start : value_start - 4] + struct.pack(holder.syntax.byte_order + "I", len(value)) + value
