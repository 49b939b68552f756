"""Makes the derived plan: new spot orders, a new identity, and nothing that speaks of the old one."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np
from pydicom import config
from pydicom.dataelem import DataElement
from pydicom.dataset import Dataset
from pydicom.uid import generate_uid

from scanpath_cli.errors import PlanError
from scanpath_cli.formats.dicom.control_points import MAP, WEIGHTS, LayerPoints
from scanpath_cli.formats.dicom.splice import Splice
from scanpath_cli.formats.dicom.structure import ION_PLAN_CLASS, MANUFACTURER, DicomFile, Item, tag_text
from scanpath_cli.formats.dicom.values import (
    TAG,
    character_set,
    code,
    creator_of,
    encoded_text,
    has,
    is_private,
    items,
    name_of,
    private_slot,
    shown_text,
    walk,
)
from scanpath_cli.frozen import frozen
from scanpath_cli.plan import Order, Rewritten
from scanpath_cli.version import __version__

_REVIEW = "Review date, time and reviewer: they were for the old plan"
_AUTHORIZATION = "SOPInstanceStatus and its authorization: they were for the old plan"
# Attributes of the plan itself that go, each with what the report says of it.
_OF_THE_OLD_PLAN = {
    "ReviewDate": _REVIEW,
    "ReviewTime": _REVIEW,
    "ReviewerName": _REVIEW,
    "InstanceCreatorUID": "InstanceCreatorUID: it named the device that made the old plan",
    "SOPInstanceStatus": _AUTHORIZATION,
    "SOPAuthorizationDateTime": _AUTHORIZATION,
    "SOPAuthorizationComment": _AUTHORIZATION,
    "AuthorizationEquipmentCertificationNumber": _AUTHORIZATION,
}
_SIGNATURES = {TAG["DigitalSignaturesSequence"], TAG["MACParametersSequence"]}
_VARIAN_INTEGRITY = "VARIAN MEDICAL SYSTEMS VISION 3287"
_CHECKSUMS = {"RAYSEARCHLABS 2.0": (0x60, 0x61), "SIEMENS MED SYNGO RT": (0xA1,)}
_OLD_LABEL = "{label}"
_LONGEST_LABEL = 16


@frozen()
class DicomSource:
    data: bytes
    file: DicomFile
    layers: list[LayerPoints]

    def rewrite(self, orders: Sequence[Order], label: str | None = None) -> Rewritten:
        """Apply one permutation to each layer. With no change of order the result is a copy, whatever the label.

        Raises PlanError for a label that this plan cannot hold, or a plan with no UID to refer to.
        """
        dataset = self.file.dataset
        encoded_label = None if label is None else new_label(dataset, label)
        pairs = zip(self.layers, orders, strict=True)
        changed = [(layer, order) for layer, order in pairs if not np.array_equal(order, np.arange(len(order)))]
        if not changed:
            return Rewritten(self.data)
        splice = Splice()
        for layer, order in changed:
            for point in layer.own_points:
                _reorder_spots(splice, point.item, order)
        _give_new_identity(splice, self.file)
        if encoded_label is not None:
            splice.set(dataset, "RTPlanLabel", encoded_label)
            splice.set(dataset, "SeriesInstanceUID", generate_uid(prefix=None))
        removed = [*_withdraw_approval(splice, dataset), *_remove_references(splice, dataset)]
        removed += _remove_integrity_data(splice, dataset)
        return Rewritten(splice.apply(self.file), tuple(dict.fromkeys(removed)))


def new_label(dataset: Item, template: str) -> bytes | None:
    """`template` with the old label filled in, in the plan's character set. None if that is the old label.

    Raises PlanError where RTPlanLabel cannot hold it. No message quotes the old label, which may name a patient.
    """
    old = shown_text(dataset, "RTPlanLabel")
    # Some keyboards send an accent apart from its letter, and few character sets hold it so.
    template = unicodedata.normalize("NFC", template)
    label = template.replace(_OLD_LABEL, old).strip(" ")
    if set(template.replace(_OLD_LABEL, "")) & set("{}"):
        raise PlanError(f"--label knows only {_OLD_LABEL} in braces. Check its spelling.")
    if not label:
        raise PlanError("the new label would be empty. Give --label some text of its own.")
    if label == old:
        return None
    if len(label) > _LONGEST_LABEL:
        raise PlanError(
            f"the new label would have {len(label)} characters, and RTPlanLabel holds {_LONGEST_LABEL}. "
            "Give a shorter --label."
        )
    if any(letter == "\\" or unicodedata.category(letter) == "Cc" for letter in label):
        raise PlanError("RTPlanLabel cannot hold a backslash or a control character. Give another --label.")
    encoded = encoded_text(label, character_set(dataset))
    # U+FFFD stands for bytes of the old label that its own character set does not explain.
    if encoded is None or "\ufffd" in label:
        raise PlanError(
            f"the plan's character set ({character_set(dataset)[:64] or 'ASCII'}) cannot hold the new label. "
            f"Give a --label of ASCII letters, without {_OLD_LABEL} if the old one has others."
        )
    return encoded


def _reorder_spots(splice: Splice, point: Item, order: Order) -> None:
    for tag in (TAG[MAP], TAG[WEIGHTS]):
        if raw := point.value(tag):
            # Moved as bytes, so no value passes through a float conversion.
            spots = np.frombuffer(raw, np.uint8).reshape(len(order), -1)
            splice.overwrite(point, point.elements[tag], spots[order].tobytes())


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


def _withdraw_approval(splice: Splice, dataset: Item) -> list[str]:
    splice.set(dataset, "ApprovalStatus", "UNAPPROVED")
    status = code(dataset, "ApprovalStatus")
    if status in ("APPROVED", "REJECTED"):
        return [f"ApprovalStatus {status}: the new plan is UNAPPROVED and needs a review"]
    return []


def _remove_references(splice: Splice, dataset: Item) -> Iterator[str]:
    """Removes what speaks of the old plan or its dose, and says what went and why."""
    for keyword, note in _OF_THE_OLD_PLAN.items():
        if has(dataset, keyword):
            splice.remove(dataset, dataset.elements[TAG[keyword]])
            yield note
    for holder in (dataset, *items(dataset, "FractionGroupSequence"), *items(dataset, "IonBeamSequence")):
        if has(holder, "ReferencedDoseSequence"):
            splice.remove(holder, holder.elements[TAG["ReferencedDoseSequence"]])
            yield "ReferencedDoseSequence: that dose was computed for the old plan"


def _remove_integrity_data(splice: Splice, dataset: Item) -> Iterator[str]:
    """Removes what vouched for the old order, at any depth, and says what went and why."""
    for holder, element in walk(dataset):
        tag = element.tag
        creator = creator_of(holder, tag) if is_private(tag) else ""
        if tag in _SIGNATURES:
            yield f"{name_of(tag)}: the signature was for the old plan"
        elif creator == _VARIAN_INTEGRITY:
            yield "Varian Medical Systems VISION 3287: checksums, and maybe a copy of the spots in the old order"
        elif private_slot(tag) in _CHECKSUMS.get(creator, ()):
            yield f"{creator} {tag_text(tag)}: checksum data for the old plan"
        else:
            continue
        splice.remove(holder, element)
