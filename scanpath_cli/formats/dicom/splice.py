"""Applies a few edits to a mapped DICOM file, copying all other bytes and mending the lengths."""

import struct
import zlib
from collections import Counter, defaultdict

from pydicom.dataelem import DataElement
from pydicom.dataset import Dataset
from pydicom.filebase import DicomBytesIO
from pydicom.filewriter import write_data_element, write_sequence_item

from scanpath_cli.formats.dicom.structure import DicomFile, Element, Item, Syntax
from scanpath_cli.formats.dicom.values import TAG, standard_vr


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
        stream = _stream(item.syntax)
        write_data_element(stream, DataElement(TAG[keyword], standard_vr(TAG[keyword]), value))
        self._elements[item][TAG[keyword]] = stream.getvalue()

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
        edits = self._elements.get(item, {})
        encoded = {tag: self._element(item, element) for tag, element in item.elements.items()} | edits
        growth: Counter[int] = Counter()
        for tag, new in encoded.items():
            old = item.elements.get(tag)
            growth[tag >> 16] += len(new) - (old.end - old.start if old else 0)
        for group, change in growth.items():
            if change and len(length := item.value(group << 16)) == 4:
                layout = item.syntax.byte_order + "I"
                mended = max(struct.unpack(layout, length)[0] + change, 0) % 2**32
                encoded[group << 16] = encoded[group << 16][:-4] + struct.pack(layout, mended)
        tags = list(item.elements)
        for tag in sorted(edits.keys() - item.elements.keys()):
            tags.insert(next((i for i, other in enumerate(tags) if other > tag), len(tags)), tag)
        return b"".join(encoded[tag] for tag in tags)

    def _element(self, item: Item, element: Element) -> bytes:
        if element.items is None:
            return item.data[element.start : element.end]
        value = b"".join(
            _framed(child, child.start, child.start + 8, child, self._dataset(child)) for child in element.items
        )
        return _framed(item, element.start, element.value_start, element, value + self._appended.get(element, b""))


def _framed(holder: Item, start: int, value_start: int, old: Item | Element, value: bytes) -> bytes:
    """`value` with the old header, and the old delimiter or a new length."""
    if old.delimited:
        return holder.data[start:value_start] + value + holder.data[old.end - 8 : old.end]
    return holder.data[start : value_start - 4] + struct.pack(holder.syntax.byte_order + "I", len(value)) + value
