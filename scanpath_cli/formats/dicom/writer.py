"""Makes the derived plan: new spot orders, a new identity, and no approval or checksum of the old one."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from pydicom import config
from pydicom.datadict import keyword_for_tag
from pydicom.dataelem import DataElement
from pydicom.dataset import Dataset
from pydicom.uid import generate_uid

from scanpath_cli.errors import PlanError
from scanpath_cli.formats.dicom.control_points import MAP, WEIGHTS, LayerPoints
from scanpath_cli.formats.dicom.header import ION_PLAN_CLASS, MANUFACTURER
from scanpath_cli.formats.dicom.splice import Splice
from scanpath_cli.formats.dicom.structure import DicomFile, Item, tag_text
from scanpath_cli.formats.dicom.values import TAG, code, creator_of, walk
from scanpath_cli.plan import Order, Rewritten
from scanpath_cli.version import __version__

_REVIEW = {TAG["ReviewDate"], TAG["ReviewTime"], TAG["ReviewerName"]}
_SIGNATURES = {TAG["DigitalSignaturesSequence"], TAG["MACParametersSequence"]}
_VARIAN_INTEGRITY = "VARIAN MEDICAL SYSTEMS VISION 3287"
_CHECKSUMS = {"RAYSEARCHLABS 2.0": (0x60, 0x61), "SIEMENS MED SYNGO RT": (0xA1,)}


@dataclass(frozen=True)
class DicomSource:
    data: bytes
    file: DicomFile
    layers: list[LayerPoints]

    def rewrite(self, orders: Sequence[Order], label: str | None = None) -> Rewritten:
        pairs = zip(self.layers, orders, strict=True)
        changed = [(layer, order) for layer, order in pairs if (np.diff(order) < 0).any()]
        if not changed:
            return Rewritten(self.data)
        splice = Splice()
        for layer, order in changed:
            for point in filter(None, (layer.opening, layer.closing)):
                for tag in (TAG[MAP], TAG[WEIGHTS]):
                    if raw := point.item.value(tag):
                        # Moved as bytes, so no value passes through a float conversion.
                        spots = np.frombuffer(raw, np.uint8).reshape(len(order), -1)
                        splice.overwrite(point.item, point.item.elements[tag], spots[order].tobytes())
        _give_new_identity(splice, self.file)
        removed = tuple(dict.fromkeys(_remove_stale(splice, self.file.dataset)))
        return Rewritten(splice.apply(self.file), removed)


def _give_new_identity(splice: Splice, file: DicomFile) -> None:
    dataset = file.dataset
    old_uid = dataset.text(TAG["SOPInstanceUID"])
    if not (old_uid and old_uid.isascii()):
        raise PlanError("it has no valid SOPInstanceUID for the new plan to refer to. Export it again.")
    new_uid, now = generate_uid(prefix=None), _now(dataset)
    splice.set(dataset, "SOPInstanceUID", new_uid)
    if file.meta.elements:
        splice.set(file.meta, "MediaStorageSOPInstanceUID", new_uid)
    for prefix in ("InstanceCreation", "RTPlan"):
        splice.set(dataset, f"{prefix}Date", f"{now:%Y%m%d}")
        splice.set(dataset, f"{prefix}Time", f"{now:%H%M%S}")
    splice.set(dataset, "ApprovalStatus", "UNAPPROVED")

    predecessor = Dataset()
    predecessor.ReferencedSOPClassUID = ION_PLAN_CLASS
    predecessor.add(DataElement("ReferencedSOPInstanceUID", "UI", old_uid, validation_mode=config.IGNORE))
    predecessor.RTPlanRelationship = "PREDECESSOR"
    splice.append(dataset, "ReferencedRTPlanSequence", predecessor)
    splice.append(dataset, "ContributingEquipmentSequence", _equipment(now))


def _now(dataset: Item) -> datetime:
    """In the plan's own time zone, where it states one."""
    offset = code(dataset, "TimezoneOffsetFromUTC")
    if re.fullmatch(r"[+-][0-9]{4}", offset):
        with suppress(ValueError):
            return datetime.now(datetime.strptime(offset, "%z").tzinfo)
    return datetime.now().astimezone()


def _equipment(now: datetime) -> Dataset:
    purpose = Dataset()
    # PS3.16, CID 7005: equipment that made a new instance from an existing one.
    purpose.CodeValue, purpose.CodingSchemeDesignator, purpose.CodeMeaning = "109102", "DCM", "Processing Equipment"
    equipment = Dataset()
    equipment.Manufacturer = equipment.ManufacturerModelName = MANUFACTURER
    equipment.SoftwareVersions = __version__
    equipment.ContributionDateTime = f"{now:%Y%m%d%H%M%S%z}"
    equipment.ContributionDescription = "Spots reordered within their energy layers"
    equipment.PurposeOfReferenceCodeSequence = [purpose]
    return equipment


def _remove_stale(splice: Splice, dataset: Item) -> Iterator[str]:
    """Removes what vouched for the old order, and says what went and why."""
    if code(dataset, "ApprovalStatus") in ("APPROVED", "REJECTED"):
        yield f"ApprovalStatus {code(dataset, 'ApprovalStatus')}: the new plan is UNAPPROVED and needs a review"
    for holder, element in walk(dataset):
        tag, creator = element.tag, creator_of(holder, element.tag)
        if tag in _REVIEW and holder is dataset:
            yield "Review date, time and reviewer: they were for the old plan"
        elif tag in _SIGNATURES:
            yield f"{keyword_for_tag(tag)}: the signature was for the old plan"
        elif creator == _VARIAN_INTEGRITY:
            yield "Varian Medical Systems VISION 3287: checksums, and maybe a copy of the spots in the old order"
        elif tag & 0xFF00 and tag & 0xFF in _CHECKSUMS.get(creator, ()):
            yield f"{creator} {tag_text(tag)}: checksum data for the old plan"
        else:
            continue
        splice.remove(holder, element)
