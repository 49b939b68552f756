"""Tells from treatment records whether a machine delivered a plan's spots in the plan's order."""

import os
from collections.abc import Iterable
from numbers import Real

from scanpath_cli.delivery.tables import Tables
from scanpath_cli.errors import PlanError
from scanpath_cli.formats.dicom.record import Record, read_record
from scanpath_cli.limits import DEFAULT_TOLERANCE_MM, MOST_TOLERANCE_MM
from scanpath_cli.machine import MachineRule
from scanpath_cli.options import Options, require
from scanpath_cli.plan import Beam, Plan
from scanpath_cli.records.beam_check import BeamChecker
from scanpath_cli.records.identity import beams_by_recorded_number, names_plan
from scanpath_cli.records.results import BeamCheck, DeliveryCheck
from scanpath_cli.records.sessions import Delivery, Run, deliveries
from scanpath_cli.records.timing import ModelClock

RecordOrPath = Record | str | os.PathLike[str]


def check_delivery(
    plan: Plan,
    records: RecordOrPath | Iterable[RecordOrPath],
    *,
    tolerance_mm: float = DEFAULT_TOLERANCE_MM,
    beams: Iterable[int] = (),
    ignore_reference: bool = False,
    options: Options = Options(),
    machines: MachineRule | None = None,
) -> DeliveryCheck:
    """Compare the order of spots in RT Ion Beams Treatment Records with a plan's.

    Parameters:
        plan: The plan that the machine was given, in any format.
        records: One record or several in any order, as paths or from `read_record`.
        tolerance_mm: How far a recorded spot may lie from a planned one, beyond an offset of up to as much.
        beams: The numbers of the beams to check. By default, every beam must have a record.
        ignore_reference: Compare the spots even if a record refers to another plan.
        options: The machine, and in `physics` the intensity and the particle numbers, for the model's times.
        machines: Picks the machine by each beam's TreatmentMachineName, in place of that of `options`.

    Raises:
        PlanError: A record cannot be read or is not this plan's, or the plan has no scanned spots.
        OptionError: An argument or a table is wrong.

    Example:
        check = check_delivery(read_plan("plan.optimized.dcm"), ["record.dcm", "continuation.dcm"])
        reordered = [layer.layer for layer in check.layers if layer.verdict == "not_kept"]
    """
    require(
        isinstance(tolerance_mm, Real) and 0 < tolerance_mm <= MOST_TOLERANCE_MM,
        f"--tolerance must be above 0 and at most {MOST_TOLERANCE_MM:g} mm.",
    )
    notes: list[str] = []
    chosen = _chosen_beams(plan, set(beams), notes)
    distinct = _distinct_records(records, notes)
    runs: list[Run] = []
    for record in distinct:
        is_named = names_plan(record, plan, ignore_reference, notes)
        runs += [Run(record, beam, is_named) for beam in record.beams if beam.lists_spots]
        notes += record.warnings
        if not any(beam.lists_spots for beam in record.beams):
            notes.append("A record lists no delivered spots (ScanSpotMetersetsDelivered).")
    beam_of_number = beams_by_recorded_number(plan, distinct, notes)

    tables = Tables.read(options.physics)
    machines = machines or MachineRule.of(options.machine)
    checks: list[BeamCheck] = []
    assumptions: list[str] = []
    for beam in chosen:
        own_runs = [run for run in runs if beam_of_number.get(run.beam.number) is beam]
        for delivery in deliveries(beam, own_runs) or [Delivery(())]:
            group = delivery.runs[0].beam.fraction_group if delivery.runs else None
            clock = ModelClock(beam, group, options.physics, machines, tables)
            checker = BeamChecker(plan, beam, delivery, tolerance_mm)
            checks.append(checker.check(clock))
            notes += [f"Beam {beam.number}: {note}" for note in checker.notes()]
            assumptions += clock.assumptions
    said_once = tuple(dict.fromkeys(notes)), tuple(dict.fromkeys(assumptions))
    return DeliveryCheck(plan, distinct, float(tolerance_mm), tuple(checks), *said_once)


def _chosen_beams(plan: Plan, numbers: set[int], notes: list[str]) -> list[Beam]:
    scanned = [beam for beam in plan.beams if any(layer.weights.any() for layer in beam.layers)]
    if not scanned:
        raise PlanError(f"{plan.name}: no beam has scanned spots, so there is no order to check. Check the plan.")
    known = [beam.number for beam in scanned]
    for number in numbers:
        require(number in known, f"--beam {number}: the plan's scanned beams are {', '.join(map(str, known))}.")
    for beam in plan.beams:
        if beam not in scanned:
            notes.append(f"Beam {beam.number} is skipped: {beam.pass_reason or 'all its weights are 0'}")
        elif numbers and beam.number not in numbers:
            notes.append(f"Beam {beam.number} is not checked (--beam).")
    return [beam for beam in scanned if not numbers or beam.number in numbers]


def _distinct_records(given: RecordOrPath | Iterable[RecordOrPath], notes: list[str]) -> tuple[Record, ...]:
    by_content: dict[bytes, Record] = {}
    for each in [given] if isinstance(given, Record | str | os.PathLike) else given:
        record = each if isinstance(each, Record) else read_record(each)
        if record.data in by_content:
            notes.append("A record is given twice. It counts once.")
        by_content.setdefault(record.data, record)
    require(bool(by_content), "Give at least one treatment record.")
    return tuple(by_content.values())
