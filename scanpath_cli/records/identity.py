"""Settles whether a record is of a plan, and which of the plan's beams each recorded one is."""

from collections.abc import Sequence

from scanpath_cli.errors import PlanError
from scanpath_cli.formats.dicom.record import Record
from scanpath_cli.formats.dicom.values import TAG, code, items
from scanpath_cli.formats.dicom.writer import DicomSource
from scanpath_cli.plan import Beam, Plan

_BY_SPOTS = "It is matched by its spots and metersets alone."


def names_plan(record: Record, plan: Plan, ignore_reference: bool, notes: list[str]) -> bool:
    """Whether the record refers to this very plan. Raises PlanError if it refers to another."""
    if plan.identity is None or not plan.identity.uid:
        notes.append(f"The plan has no UID that a record could refer to. {_BY_SPOTS}")
        return False
    if plan.identity.uid in record.plan_uids:
        return True
    if not record.plan_uids:
        notes.append(f"A record refers to no plan, or is cut short before it does. {_BY_SPOTS}")
        return False
    if ignore_reference:
        notes.append(f"A record refers to another plan (--ignore-reference). {_BY_SPOTS}")
        return False
    if _predecessor_uids(plan) & set(record.plan_uids):
        raise PlanError(
            f"{record.name}: this is a record of the plan that {plan.name} was made from, so the machine was given "
            "the earlier plan. Check which one is scheduled, or compare the spots anyway with --ignore-reference."
        )
    raise PlanError(
        f"{record.name}: this is a record of another plan than {plan.name}. Give the plan that was delivered; "
        "if an import only gave it a new UID, add --ignore-reference."
    )


def _predecessor_uids(plan: Plan) -> set[str]:
    if not isinstance(plan.source, DicomSource):
        return set()
    return {
        reference.text(TAG["ReferencedSOPInstanceUID"])
        for reference in items(plan.source.file.dataset, "ReferencedRTPlanSequence")
        if code(reference, "RTPlanRelationship") == "PREDECESSOR"
    }


def beams_by_recorded_number(plan: Plan, records: Sequence[Record], notes: list[str]) -> dict[int | None, Beam]:
    """The plan's beam for each number under which the records list spots. Raises PlanError where there is none."""
    by_number = {beam.number: beam for beam in plan.beams}
    if len(by_number) < len(plan.beams):
        raise PlanError(f"{plan.name}: beam numbers are repeated, so a record cannot name a beam. Renumber them.")
    scanned = [beam for beam in plan.beams if beam.layers]
    recorded = {beam.number: record for record in records for beam in record.beams if beam.lists_spots}
    is_spot_list = plan.identity is None
    if is_spot_list and len(recorded) == len(scanned) and not recorded.keys() & by_number.keys():
        notes.append("The plan and the records number their beams differently. They are paired in order.")
        return dict(zip(sorted(recorded, key=lambda number: number or 0), scanned, strict=True))

    beams: dict[int | None, Beam] = {}
    for number, record in recorded.items():
        if number is None:
            if len(scanned) > 1:
                raise PlanError(
                    f"{record.name}: a beam has no ReferencedBeamNumber, and the plan has several. "
                    "Export the record again."
                )
            beams[number] = scanned[0]
        elif number in by_number:
            beams[number] = by_number[number]
        elif is_spot_list:
            # Such a file often holds one field of several.
            notes.append(f"The plan has no beam {number}, so that beam of the records is left out.")
        else:
            raise PlanError(
                f"{record.name}: it records beam {number}, which {plan.name} does not have. "
                "Give the plan that was delivered."
            )
    return beams
