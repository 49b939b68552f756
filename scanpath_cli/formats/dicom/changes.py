"""Finds what each control point changes. A value holds until a later control point states another."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from scanpath_cli.errors import PlanError
from scanpath_cli.formats.dicom.structure import Element, Item
from scanpath_cli.formats.dicom.values import NUMERIC_VRS, TAG, TEXT_VRS, is_framing, numbers_at, vr_of

# These sequences list only what changes, so their items are told apart by a name or number, not by position.
_ITEM_KEYS = {
    TAG["BeamLimitingDevicePositionSequence"]: TAG["RTBeamLimitingDeviceType"],
    TAG["IonWedgePositionSequence"]: TAG["ReferencedWedgeNumber"],
    TAG["LateralSpreadingDeviceSettingsSequence"]: TAG["ReferencedLateralSpreadingDeviceNumber"],
    TAG["RangeModulatorSettingsSequence"]: TAG["ReferencedRangeModulatorNumber"],
    TAG["RangeShifterSettingsSequence"]: TAG["ReferencedRangeShifterNumber"],
    TAG["ReferencedDoseReferenceSequence"]: TAG["ReferencedDoseReferenceNumber"],
}
# The spots are read and compared as arrays, and the two counters run on at every control point.
_NOT_TRACKED = {
    TAG["NumberOfScanSpotPositions"],
    TAG["ScanSpotPositionMap"],
    TAG["ScanSpotMetersetWeights"],
    TAG["ControlPointIndex"],
    TAG["CumulativeMetersetWeight"],
}


class Attribute(NamedTuple):
    """An attribute of a control point, or of one device in it."""

    tag: int
    sequence: int | None = None
    device: object = None


_Values = dict[Attribute, object]


class ChangeTracker:
    """Takes the control points of one beam in order."""

    def __init__(self) -> None:
        self._in_force: _Values = {}
        self._last_stated: _Values = {}
        # Most elements recur byte for byte from one control point to the next.
        self._by_encoding: dict[bytes, _Values] = {}

    def advance(self, point: Item) -> list[Attribute]:
        """The attributes to which `point` gives another value than the control point before it has."""
        stated = self._stated_values(point)
        changed = []
        for attribute, value in stated.items():
            if value != self._last_stated.get(attribute, self._in_force.get(attribute)):
                changed.append(attribute)
            if value is not None:
                self._in_force[attribute] = value
        self._last_stated = stated
        return changed

    def _stated_values(self, point: Item) -> _Values:
        stated: _Values = {}
        for tag, element in point.elements.items():
            if tag in _NOT_TRACKED or is_framing(tag):
                continue
            encoding = point.data[element.start : element.end]
            values = self._by_encoding.get(encoding)
            if values is None:
                values = _element_values(point, element)
                # A tuple that holds a NaN equals itself, but not one read afresh.
                if not any(map(_holds_nan, values.values())):
                    self._by_encoding[encoding] = values
            stated |= values
        return stated


def _holds_nan(value: object) -> bool:
    if isinstance(value, tuple):
        return any(map(_holds_nan, value))
    return isinstance(value, float) and math.isnan(value)


def _element_values(point: Item, element: Element) -> _Values:
    if element.tag in _ITEM_KEYS and element.items is not None:
        return dict(_device_values(element.tag, element.items))
    return {Attribute(element.tag): _meaning(point, element.tag)}


def _device_values(sequence: int, devices: list[Item]) -> Iterator[tuple[Attribute, object]]:
    key_tag = _ITEM_KEYS[sequence]
    # Items with one key, or with none, are told apart by their order.
    seen: Counter[object] = Counter()
    for device in devices:
        key = _meaning(device, key_tag)
        seen[key] += 1
        for tag in device.elements:
            if tag != key_tag and not is_framing(tag):
                yield Attribute(tag, sequence, (key, seen[key])), _meaning(device, tag)


def _contents(item: Item) -> tuple[tuple[int, object], ...]:
    return tuple((tag, _meaning(item, tag)) for tag in item.elements if not is_framing(tag))


def _meaning(item: Item, tag: int) -> object:
    """A value without its spelling, so that "90" equals "90.0". None for one that is empty or absent."""
    element = item.elements.get(tag)
    if element is None:
        return None
    if element.items is not None:
        return tuple(map(_contents, element.items)) or None
    vr = vr_of(element)
    if vr in NUMERIC_VRS:
        try:
            # A NaN equals nothing, so it counts as a change.
            return tuple(numbers_at(item, tag)) or None
        except PlanError:
            return item.value(tag)
    if vr in TEXT_VRS:
        return item.text(tag) or None
    return item.value(tag) or None
