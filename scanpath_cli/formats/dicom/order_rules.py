"""Where the order of spots carries meaning, so that a layer must be left as it is.

A layer may be reordered only when it is known that nothing but the spot changes while it is given. So the lists
here name what may change, and everything else, private and unknown attributes included, keeps the layer.
"""

from enum import StrEnum
from functools import cache

import numpy as np

from scanpath_cli.formats.dicom.changes import Attribute
from scanpath_cli.formats.dicom.control_points import LayerPoints
from scanpath_cli.formats.dicom.structure import Element, Item, tag_text
from scanpath_cli.formats.dicom.values import (
    LONGEST_CODE,
    TAG,
    code,
    creator_of,
    is_group_length,
    is_private_creator,
    name_of,
    private_elements,
    private_slot,
    standard_vr,
    vr_of,
    walk,
)


class Reason(StrEnum):
    """Why a beam is skipped or a layer is left alone. `{}` stands for what the plan states."""

    NO_TREATMENT = "it is no treatment beam (TreatmentDeliveryType {})"
    NOT_SCANNED = "it is not scanned spot by spot (ScanMode {})"
    NO_SPOTS = "it has no spots with weight"
    WEIGHT_ALONG_MOVES = "weight is given along the moves between spots ({})"
    NOT_STATED = "its {} is not stated"
    NOT_KNOWN = "its {} is not known ({})"
    LINE_SCAN_DATA = "it has IMPAC line-scan data {}"
    MEVION_DATA = "it has RayStation's Mevion data {}, which depends on the order"
    SHARED_MAP = "layers of this beam share one position map"
    LEAPING_ZERO = "in LEAPING mode a zero weight turns the beam off on the way to that spot"
    MAPS_DIFFER = "its two control points have different position maps"
    ZEROS_FIRST = "the control point before it has the same positions but no weights"
    ROTATES = "{} is {}, so the angle changes within it"
    CHANGES = "{} changes within it"
    PER_SPOT_DATA = "{} may hold a value for each spot, in the given order"
    NOT_ALLOWED = "ScanSpotReorderingAllowed forbids it (--override-not-allowed reorders it all the same)"


_REORDERING = "ScanSpotReorderingAllowed"
# Besides the weights and the counters, all in which a layer's two control points may differ.
_MAY_DIFFER = {
    TAG["CumulativeDoseReferenceCoefficient"],
    TAG[_REORDERING],  # has a rule of its own
    TAG["DigitalSignaturesSequence"],  # says nothing of the delivery
    TAG["MACParametersSequence"],
}
# Where no control point closes a layer, the next one opens another, and these belong to that one.
_OF_THE_NEXT_LAYER = {
    TAG["NominalBeamEnergy"],
    TAG["RadiationAtomicNumber"],
    TAG["RadiationMassNumber"],
    TAG["RadiationChargeState"],
    TAG["MetersetRate"],
    TAG["NumberOfPaintings"],
    TAG["ScanningSpotSize"],
    TAG["ScanSpotTuneID"],
    TAG["SnoutPosition"],
    TAG["RangeShifterSetting"],
    TAG["RangeShifterWaterEquivalentThickness"],
    TAG["IsocenterToRangeShifterDistance"],
}
_IMPAC_GROUP, _LINE_SCAN_SLOTS = 0x300B, (0x94, 0x96)
_RAYSEARCH_GROUP, _MEVION_SLOT = 0x4001, 0x64
_PER_SPOT_TAGS = {TAG["ScanSpotTimeOffset"], TAG["ScanSpotPrescribedIndices"], TAG["ScanSpotSizesDelivered"]}
_VALUE_BYTES = {
    **dict.fromkeys(("FL", "OF", "SL", "UL", "OL", "AT"), (4,)),
    **dict.fromkeys(("FD", "OD", "SV", "UV", "OV"), (8,)),
    **dict.fromkeys(("SS", "US"), (2,)),
    **dict.fromkeys(("", "OB", "OW"), (1, 2, 4, 8)),
}


def skip_reason(beam: Item) -> str | None:
    """Why a beam is copied without a look at its spots."""
    delivery, mode = code(beam, "TreatmentDeliveryType"), code(beam, "ScanMode")
    if delivery not in ("", "TREATMENT", "CONTINUATION"):
        return Reason.NO_TREATMENT.format(delivery[:LONGEST_CODE])
    if mode in ("NONE", "UNIFORM"):
        return Reason.NOT_SCANNED.format(mode)
    return None


def mode_reason(beam: Item) -> str | None:
    mode, kind = code(beam, "ScanMode"), code(beam, "ModulatedScanModeType")
    if mode == "LINE":
        return Reason.WEIGHT_ALONG_MOVES.format("ScanMode LINE")
    if kind in ("LINEAR", "MIXED"):
        return Reason.WEIGHT_ALONG_MOVES.format(kind)
    if mode not in ("MODULATED", "MODULATED_SPEC"):
        return _not_understood("ScanMode", mode)
    if kind in ("STATIONARY", "LEAPING") or (mode == "MODULATED" and not kind):
        return None
    return _not_understood("ModulatedScanModeType", kind)


def _not_understood(keyword: str, value: str) -> str:
    if not value:
        return Reason.NOT_STATED.format(keyword)
    return Reason.NOT_KNOWN.format(keyword, value[:LONGEST_CODE])


def vendor_reason(item: Item, skip: str | None = None) -> str | None:
    """Looks at any depth, but not into the sequence `skip`. A vendor is known by its usual group or by its name."""
    for holder, element in private_elements(item, skip):
        tag = element.tag
        if _is_line_scan_data(holder, tag):
            return Reason.LINE_SCAN_DATA.format(tag_text(tag))
        if _is_mevion_data(holder, tag):
            return Reason.MEVION_DATA.format(tag_text(tag))
    return None


def has_line_scan_data(beam: Item) -> bool:
    return any(_is_line_scan_data(holder, element.tag) for holder, element in private_elements(beam))


def _is_line_scan_data(holder: Item, tag: int) -> bool:
    if private_slot(tag) not in _LINE_SCAN_SLOTS:
        return False
    return tag >> 16 == _IMPAC_GROUP or creator_of(holder, tag) == "IMPAC"


def _is_mevion_data(holder: Item, tag: int) -> bool:
    if private_slot(tag) != _MEVION_SLOT:
        return False
    return tag >> 16 == _RAYSEARCH_GROUP or creator_of(holder, tag).startswith("RAYSEARCHLABS")


def layer_reason(beam: Item, layer: LayerPoints, override_not_allowed: bool) -> str | None:
    # The rule that can be overridden comes last, so that its advice is given only where it works.
    return (
        _spots_reason(beam, layer)
        or _data_reason(layer)
        or _rotation_reason(layer)
        or _change_reason(layer)
        or _permission_reason(layer, override_not_allowed)
    )


def _spots_reason(beam: Item, layer: LayerPoints) -> str | None:
    opening, closing, before = layer.opening, layer.closing, layer.unpaired_before
    if code(beam, "ModulatedScanModeType") == "LEAPING" and not opening.weights.all():
        return Reason.LEAPING_ZERO.value
    if closing and closing.xy_mm.tobytes() != opening.xy_mm.tobytes():
        return Reason.MAPS_DIFFER.value
    if before and np.array_equal(before.xy_mm, opening.xy_mm):
        return Reason.ZEROS_FIRST.value
    return None


def _data_reason(layer: LayerPoints) -> str | None:
    for point in layer.own_points:
        reason = vendor_reason(point.item) or _per_spot_reason(point.item, len(layer.opening.weights))
        if reason:
            return reason
    return None


def _change_reason(layer: LayerPoints) -> str | None:
    if layer.following is None:
        return None
    allowed = _MAY_DIFFER if layer.closing else _MAY_DIFFER | _OF_THE_NEXT_LAYER
    for attribute in layer.following.changes:
        if attribute.tag not in allowed:
            return Reason.CHANGES.format(_in_words(attribute))
    return None


def _in_words(attribute: Attribute) -> str:
    if attribute.sequence == TAG["RangeShifterSettingsSequence"]:
        return "the range shifter"
    return name_of(attribute.tag)


def _rotation_reason(layer: LayerPoints) -> str | None:
    """Equal angles with a direction are a full turn (PS3.3 C.8.8.14.8)."""
    for keyword, direction in layer.opening.rotations.items():
        if direction != "NONE":
            return Reason.ROTATES.format(keyword, direction[:LONGEST_CODE])
    return None


def _permission_reason(layer: LayerPoints, override_not_allowed: bool) -> str | None:
    stated = [point.reordering for point in layer.own_points]
    forbidding = ("NOT ALLOWED", "NOT_ALLOWED")
    for value in stated:
        if value not in ("", "ALLOWED", *forbidding):
            return _not_understood(_REORDERING, value)
    if any(value in forbidding for value in stated):
        return None if override_not_allowed else Reason.NOT_ALLOWED.value
    if len(set(stated)) > 1:
        return Reason.CHANGES.format(_REORDERING)
    return None


def _per_spot_reason(point: Item, spots: int) -> str | None:
    # One or two spots never change their order, and any single number would match them.
    if spots < 3:
        return None
    for holder, element in walk(point):
        if _may_be_per_spot(element.tag) and _possible_counts(holder, element) & {spots, 2 * spots}:
            return Reason.PER_SPOT_DATA.format(tag_text(element.tag))
    return None


@cache
def _may_be_per_spot(tag: int) -> bool:
    if standard_vr(tag):
        return tag in _PER_SPOT_TAGS
    return not (is_private_creator(tag) or is_group_length(tag))


def _possible_counts(holder: Item, element: Element) -> set[float]:
    """How many values an element holds; several counts where its type is not known."""
    if element.items is not None:
        return {len(element.items)}
    raw = holder.value(element.tag)
    value_sizes = _VALUE_BYTES.get(vr_of(element))
    count_as_text = raw.count(b"\\") + 1
    if value_sizes is None:
        return {count_as_text}
    counts = {len(raw) / size for size in value_sizes}
    if len(value_sizes) == 1:
        return counts
    text = raw.removesuffix(b"\0")
    if text.isascii() and text.decode().isprintable():
        return {count_as_text}
    # Up to four bytes are far more likely one number.
    if len(raw) <= 4:
        return set()
    # Single bytes are padded to an even count.
    return counts | {len(raw) - 1}
