"""PTTxPlan XML for raster scanning: Beam elements that hold one IES a layer, with one Voxel a spot."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from scanpath_cli import text
from scanpath_cli.errors import OptionError, PlanError
from scanpath_cli.formats import Parsed
from scanpath_cli.formats.rows import RowSource, parse_spots, row_differences
from scanpath_cli.formats.stated import direction_of, is_off, no_screen, round_spot_mm
from scanpath_cli.formats.xml.tree import XmlElement, parse_xml
from scanpath_cli.options import ReadOptions
from scanpath_cli.particles import Particle
from scanpath_cli.plan import Beam, Direction, Layer, Unit

screen, differences = no_screen, row_differences
_PLAN_TAG = re.compile(r"<(\w+:)?PTTxPlan", re.IGNORECASE)
_NO_DEVICE = "254"  # what matRad writes for a beam with no ripple filter or range shifter
_SPOT_ATTRIBUTES = ("x", "y", "particles")
_TABLE_POSITIONS = ("lateral", "longitudinal", "vertical", "pitch", "roll")
# What is known to say nothing of movement, in lower case. Anything else keeps the order.
_RECORD_ELEMENTS = ("rstformat", "patient", "txinitiation", "txroom")
_ATTRIBUTES = {
    "gantry": {"angle"},
    "txtable": {"isocentricangle", *_TABLE_POSITIONS},
    "bams": {"ripplefilter", "rangeshifter", "rangeshifterdistance"},
    "ies": {"number", "energy", "focus"},
}
_BEAM_ATTRIBUTES = {"uid", "name", "number", "id"}
# HITXML's older form has the plan in one Parameter of a workflow, beside these settings of the control system.
_PARAMETERS = {
    "beamplan", "physicalbeamrecordfile", "machinebeamrecordfile", "fullspill", "spillintensity", "channel",
    "enableposcorrectionloop", "dosemeterdevicename", "dosemetercommand", "enableic1", "enableic2", "enableim",
}  # fmt: skip
_ABSENT = XmlElement("", {}, 0, 0, 0)


class _XmlSource(RowSource):
    """Its rows are the Voxel elements and the stretches of text between them."""

    def place(self, row: int) -> str:
        line_ends = len(re.findall(r"\r\n|\r|\n", "".join(self.rows[:row])))
        return f"the text from line {line_ends + 1}"


def recognizes(head: bytes) -> bool:
    start = "\n".join(text.head_lines(head))
    return start.lstrip().startswith("<") and _PLAN_TAG.search(start) is not None


def read(data: bytes, options: ReadOptions) -> Parsed:
    decoded = text.decode(data, options.encoding)
    root = parse_xml(decoded.text)
    beam_elements = list(_beam_elements(root))
    if not beam_elements:
        raise PlanError("no PTTxPlan element holds a Beam. Export the plan again.")
    plan_reason = next(_plan_reasons(root), None)
    beams = [_beam(number, element, plan_reason) for number, element in enumerate(beam_elements, 1)]

    layers = [_voxels(ies) for beam in beam_elements for ies in _named(beam, "ies") if _voxels(ies)]
    cuts = [offset for voxels in layers for voxel in voxels for offset in (voxel.start, voxel.end)]
    rows = [decoded.text[start:end] for start, end in pairwise([0, *cuts, len(decoded.text)])]
    voxel_rows = np.arange(1, len(rows), 2, dtype=np.intc)[:, None]
    bounds = np.cumsum([0, *map(len, layers)])
    spot_rows = [voxel_rows[start:end] for start, end in pairwise(bounds)]
    return Parsed(beams, _XmlSource(decoded, rows, [""] * len(rows), spot_rows), list(_intensity_warnings(root)))


def _named(parent: XmlElement, name: str) -> list[XmlElement]:
    return [child for child in parent.children if child.name == name]


def _voxels(ies: XmlElement) -> list[XmlElement]:
    return _named(ies, "voxel")


def _beam_elements(element: XmlElement) -> Iterator[XmlElement]:
    """The PTTxPlan may be wrapped, as in PTTxPlanMd5."""
    for child in element.children:
        if element.name == "pttxplan" and child.name == "beam":
            _refuse_stray_voxels(child)
            yield child
        elif child.name == "voxel":
            raise _stray_voxel(child)
        else:
            yield from _beam_elements(child)


def _refuse_stray_voxels(beam: XmlElement) -> None:
    pending = []
    for child in beam.children:
        if child.name == "ies":
            pending += [part for part in child.children if part.name != "voxel"]
            pending += [part for voxel in _voxels(child) for part in voxel.children]
        else:
            pending.append(child)
    while pending:
        element = pending.pop()
        if element.name == "voxel":
            raise _stray_voxel(element)
        pending += element.children


def _stray_voxel(voxel: XmlElement) -> PlanError:
    return PlanError(f"line {voxel.line_number}: a Voxel that is not directly in a Beam's IES. Export the plan again.")


def _plan_reasons(element: XmlElement) -> Iterator[str]:
    checksum = element.value("md5")
    if re.fullmatch("[0-9a-fA-F]{32}", checksum) and not is_off(checksum):
        yield "the file has an MD5 checksum, which another order would not match"
    for child in element.children:
        if child.name in ("pttxplan", "sfpparameters") or _parameter_name(child) in _PARAMETERS:
            yield from _plan_reasons(child)
        elif child.name not in ("beam", *_RECORD_ELEMENTS):
            yield _unknown(child)


def _parameter_name(element: XmlElement) -> str | None:
    return element.value("name").lower() if element.name == "parameter" else None


def _intensity_warnings(root: XmlElement) -> Iterator[str]:
    for parameters in _named(root, "sfpparameters"):
        for parameter in parameters.children:
            if _parameter_name(parameter) == "spillintensity":
                yield f"The SpillIntensity at line {parameter.line_number} is kept, but not used (--intensity)."


def _unknown(element: XmlElement) -> str:
    return f"line {element.line_number} has an element or attribute that is not known, and may describe a movement"


def _is_known(element: XmlElement) -> bool:
    if element.name in _RECORD_ELEMENTS:
        return True
    if element.name not in _ATTRIBUTES or element.attributes.keys() - _ATTRIBUTES[element.name]:
        return False
    return not element.has_text and all(child.name == "voxel" for child in element.children)


def _beam(number: int, element: XmlElement, plan_reason: str | None) -> Beam:
    settings = [child for child in element.children if child.name != "ies"]
    unknown = [child for child in settings if not _is_known(child)]
    if element.attributes.keys() - _BEAM_ATTRIBUTES:
        unknown.append(element)
    reason = plan_reason
    if unknown:
        reason = reason or _unknown(unknown[0])

    # A setting holds from the start of the beam until it is stated again.
    current = {child.name: child for child in reversed(settings)}
    layers = []
    for child in element.children:
        if child.name != "ies":
            current[child.name] = child
        elif _voxels(child):
            layers.append(_layer(child, current, reason))
    has_ripple_filter = any(_is_in(devices, "rippleFilter") for devices in _named(element, "bams"))
    return Beam(
        number,
        tuple(layers),
        particle=_particle(current.get("txroom", _ABSENT)),
        unit=Unit.NP,
        meterset_per_weight=1.0,
        ripple_filter_mm=None if has_ripple_filter else 0.0,
    )


def _layer(ies: XmlElement, settings: dict[str, XmlElement], beam_reason: str | None) -> Layer:
    voxels = _voxels(ies)
    spots = [[voxel.value(name) for name in _SPOT_ATTRIBUTES] for voxel in voxels]
    return Layer(
        text.number(ies.value("energy"), ies.line_number, "the energy"),
        *parse_spots(spots, [voxel.line_number for voxel in voxels], "particles"),
        spot_fwhm_mm=round_spot_mm(text.number(ies.value("focus") or "0", ies.line_number, "the focus")),
        range_shifter_mm=None if _is_in(settings.get("bams", _ABSENT), "rangeShifter") else 0.0,
        keep_reason=beam_reason or _layer_reason(ies),
        direction=_direction(settings.get("gantry", _ABSENT), settings.get("txtable", _ABSENT)),
    )


def _layer_reason(ies: XmlElement) -> str | None:
    if not _is_known(ies):
        return _unknown(ies)
    further_attributes = set()
    for voxel in _voxels(ies):
        if voxel.children or voxel.has_text:
            return _unknown(voxel)
        further_attributes.add(frozenset(item for item in voxel.attributes.items() if item[0] not in _SPOT_ATTRIBUTES))
    if len(further_attributes) > 1:
        return "its Voxel elements have a further attribute, such as a time, that may depend on their order"
    return None


def _is_in(devices: XmlElement, attribute: str) -> bool:
    """The value is a code of the facility's, not a thickness."""
    code = devices.value(attribute)
    return code != _NO_DEVICE and not is_off(code)


def _direction(gantry: XmlElement, table: XmlElement) -> Direction:
    positions = {name: text.finite_number(table.value(name)) for name in _TABLE_POSITIONS}
    return direction_of(
        gantry_deg=text.finite_number(gantry.value("angle")),
        couch_deg=text.finite_number(table.value("isocentricAngle")),
        other=tuple((f"couch {name}", str(value)) for name, value in positions.items() if value),
    )


def _particle(room: XmlElement) -> Particle | None:
    atomic_number, mass_number = room.value("atomicNumber") or room.value("charge"), room.value("mass")
    if atomic_number and mass_number:
        return Particle.of(
            text.count(atomic_number, room.line_number, "the atomic number"),
            text.count(mass_number, room.line_number, "the mass"),
        )
    if not room.value("projectile"):
        return None
    try:
        return Particle.named(room.value("projectile"))
    except OptionError:
        return Particle.of(None, None)
