"""Tells what kind of object a DICOM file is from its first elements."""

from scanpath_cli.errors import NotAPlanError, PlanError
from scanpath_cli.formats.dicom.structure import DicomFile, parse_file

ION_PLAN_CLASS = "1.2.840.10008.5.1.4.1.1.481.8"
MANUFACTURER = "scanpath"
_META_CLASS, _SOP_CLASS, _MANUFACTURER, _CONTRIBUTING_EQUIPMENT = 0x00020002, 0x00080016, 0x00080070, 0x0018A001
_KINDS = {
    "1.2.840.10008.1.3.10": "a DICOMDIR",
    "1.2.840.10008.5.1.4.1.1.2": "a CT image",
    "1.2.840.10008.5.1.4.1.1.4": "an MR image",
    "1.2.840.10008.5.1.4.1.1.481.1": "an RT Image",
    "1.2.840.10008.5.1.4.1.1.481.2": "an RT Dose",
    "1.2.840.10008.5.1.4.1.1.481.3": "an RT Structure Set",
    "1.2.840.10008.5.1.4.1.1.481.4": "a treatment record",
    "1.2.840.10008.5.1.4.1.1.481.5": "a photon or electron plan (RT Plan)",
    "1.2.840.10008.5.1.4.1.1.481.9": "an ion treatment record",
}


def require_ion_plan(file: DicomFile) -> None:
    sop_class = file.dataset.text(_SOP_CLASS) or file.meta.text(_META_CLASS)
    if not sop_class:
        raise file.damage or PlanError("it has no SOPClassUID, so it may be cut short. Export it again.")
    if sop_class != ION_PLAN_CLASS:
        kind = _KINDS.get(sop_class, "a DICOM object of another class")
        raise NotAPlanError(f"this is {kind}, not an RT Ion Plan. Export the proton or ion plan itself.")


def screen_header(head: bytes) -> bool:
    """Raises NotAPlanError for any other class of object. True for a plan that scanpath wrote."""
    file = parse_file(head, lambda _: False, _CONTRIBUTING_EQUIPMENT, expand_to=len(head) * 8)
    require_ion_plan(file)
    equipment = file.dataset.elements.get(_CONTRIBUTING_EQUIPMENT)
    if equipment is None or not equipment.items:
        return False
    return equipment.items[-1].text(_MANUFACTURER) == MANUFACTURER
