"""Where the order of spots carries meaning, so that a layer must be left as it is."""

import numpy as np

from scanpath_cli.formats.dicom.control_points import MAP, MOTION, WEIGHTS, ControlPoint, LayerPoints
from scanpath_cli.formats.dicom.structure import Element, Item, tag_text
from scanpath_cli.formats.dicom.values import TAG, code, creator_of, standard_vr, vr_of, walk

NOT_ALLOWED = "ScanSpotReorderingAllowed forbids it (--override-not-allowed reorders it all the same)"
_PER_SPOT_TAGS = {tag for keyword, tag in TAG.items() if keyword.startswith("ScanSpot")} - {TAG[MAP], TAG[WEIGHTS]}
_VALUE_BYTES = {
    **dict.fromkeys(("FL", "OF", "SL", "UL", "OL", "AT"), (4,)),
    **dict.fromkeys(("FD", "OD", "SV", "UV", "OV"), (8,)),
    **dict.fromkeys(("SS", "US"), (2,)),
    **dict.fromkeys(("", "OB", "OW"), (1, 2, 4, 8)),
}


def pass_reason(beam: Item) -> str | None:
    """Why a beam is copied without a look at its spots."""
    delivery, mode = code(beam, "TreatmentDeliveryType"), code(beam, "ScanMode")
    if delivery not in ("", "TREATMENT", "CONTINUATION"):
        return f"it is no treatment beam (TreatmentDeliveryType {delivery[:16]})"
    return f"it is not scanned spot by spot (ScanMode {mode})" if mode in ("NONE", "UNIFORM") else None


def mode_reason(beam: Item) -> str | None:
    mode, kind = code(beam, "ScanMode"), code(beam, "ModulatedScanModeType")
    if kind in ("LINEAR", "MIXED") or mode == "LINE":
        return f"weight is given along the moves between spots ({'ScanMode LINE' if mode == 'LINE' else kind})"
    if mode not in ("MODULATED", "MODULATED_SPEC"):
        return f"its ScanMode is {f'not known ({mode[:16]})' if mode else 'not stated'}"
    if kind not in ("STATIONARY", "LEAPING") and (kind or mode == "MODULATED_SPEC"):
        return f"its ModulatedScanModeType is {f'not known ({kind[:16]})' if kind else 'not stated'}"
    return None


def vendor_reason(item: Item, skip: str | None = None) -> str | None:
    for holder, element in walk(item, skip):
        group, slot = element.tag >> 16, element.tag & 0xFF
        if not group & 1 or element.tag & 0xFFFF < 0x1000:
            continue
        if slot in (0x94, 0x96) and (group == 0x300B or creator_of(holder, element.tag) == "IMPAC"):
            return f"it has IMPAC line-scan data {tag_text(element.tag)}"
        if slot == 0x64 and (group == 0x4001 or creator_of(holder, element.tag).startswith("RAYSEARCHLABS")):
            return f"it has RayStation's Mevion data {tag_text(element.tag)}, which depends on the order"
    return None


def layer_reason(beam: Item, layer: LayerPoints, override_not_allowed: bool) -> str | None:
    opening, following, closing = layer.opening, layer.following, layer.closing
    points = [opening, closing] if closing else [opening]
    if code(beam, "ModulatedScanModeType") == "LEAPING" and not opening.weights.all():
        return "in LEAPING mode a zero weight turns the beam off on the way to that spot"
    if closing and closing.xy_mm.tobytes() != opening.xy_mm.tobytes():
        return "its two control points have different position maps"
    if (before := layer.unpaired_before) and np.array_equal(before.xy_mm, opening.xy_mm):
        return "the control point before it has the same positions but no weights"
    if following and (changed := _changed_setting(opening, following, closing is not None)):
        return f"{changed} changes within it"
    for point in points:
        if reason := vendor_reason(point.item) or _per_spot_reason(point.item, len(opening.weights)):
            return reason
    for point in points:
        if point.reordering.replace("_", " ") == "NOT ALLOWED":
            if not override_not_allowed:
                return NOT_ALLOWED
        elif point.reordering not in ("", "ALLOWED"):
            return f"its ScanSpotReorderingAllowed is not known ({point.reordering[:16]})"
    return None


def _changed_setting(opening: ControlPoint, following: ControlPoint, closes: bool) -> str | None:
    """Where the next control point opens another layer, its energy and the like belong to that one."""
    for name, value in following.settings.items():
        moves = name in MOTION or name.startswith("LeafJawPositions")
        if value != opening.settings.get(name) and (
            moves or (closes and name in ("NominalBeamEnergy", "SnoutPosition"))
        ):
            return name.split()[0]
    return "the range shifter" if closes and following.range_shifter_mm != opening.range_shifter_mm else None


def _per_spot_reason(point: Item, spots: int) -> str | None:
    # One or two spots never change their order, and any single number would match them.
    if spots < 3:
        return None
    for holder, element in walk(point):
        if element.tag in _PER_SPOT_TAGS or not standard_vr(element.tag):
            is_creator = element.tag >> 16 & 1 and element.tag & 0xFFFF < 0x100
            if not is_creator and _possible_counts(holder, element) & {spots, 2 * spots}:
                return f"{tag_text(element.tag)} may hold a value for each spot, in the present order"
    return None


def _possible_counts(holder: Item, element: Element) -> set[float]:
    if element.items is not None:
        return {len(element.items)}
    raw, vr = holder.value(element.tag), vr_of(element)
    sizes = _VALUE_BYTES.get(vr, ())
    text = raw.removesuffix(b"\0")
    if not sizes or (len(sizes) > 1 and text.isascii() and text.decode().isprintable()):
        return {raw.count(b"\\") + 1}
    counts = {len(raw) / size for size in sizes}
    if 1 in sizes:
        # Single bytes are padded to an even count. Up to four are far more likely one number.
        return counts | {len(raw) - 1} if len(raw) > 4 else set()
    return counts
