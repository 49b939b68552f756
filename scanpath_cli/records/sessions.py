"""Joins the runs of a beam, from any number of records, into its deliveries: one for each fraction."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

import numpy as np

from scanpath_cli.formats.dicom.record import Record, RecordedBeam
from scanpath_cli.plan import Beam


@dataclass(frozen=True, eq=False)
class Run:
    record: Record
    beam: RecordedBeam
    names_plan: bool


@dataclass(frozen=True)
class Delivery:
    runs: tuple[Run, ...]  # in order of time
    has_unordered_runs: bool = False


def deliveries(beam: Beam, runs: Sequence[Run]) -> list[Delivery]:
    """In order of their fractions, whatever the order of `runs`."""
    by_fraction = defaultdict(list)
    for run in runs:
        if run.beam.segments:
            by_fraction[run.beam.fraction_group or 1, run.beam.fraction or 0].append(run)
    planned_spots = sum(int(np.count_nonzero(layer.weights)) for layer in beam.layers)
    joined = [each for key in sorted(by_fraction) for each in _of_one_fraction(by_fraction[key], planned_spots)]
    return joined + [Delivery((run,)) for run in runs if not run.beam.segments]


def _of_one_fraction(runs: list[Run], planned_spots: int) -> list[Delivery]:
    """Several, where the beam was given again from its start or the records number no fractions."""
    all_timed = all(run.beam.started for run in runs)
    ranks = {run: _rank(run, all_timed) for run in runs}
    runs = sorted(runs, key=lambda run: (ranks[run], run.record.name))
    chains = [runs[:1]]
    for previous, run in pairwise(runs):
        if _continues(run.beam, previous.beam, planned_spots):
            chains[-1].append(run)
        else:
            chains.append([run])
    # Runs of one record stand in order.
    tied = {run for a, b in pairwise(runs) if ranks[a] == ranks[b] and a.record is not b.record for run in (a, b)}
    return [Delivery(tuple(chain), len(chain) > 1 and not tied.isdisjoint(chain)) for chain in chains]


def _rank(run: Run, all_timed: bool) -> tuple[datetime | None, bool, bool, float, int, int]:
    """By the clock, and then by whatever else tells a later run. Never by the spots, whose order is in question."""
    beam, first = run.beam, run.beam.segments[0]
    return (
        beam.started if all_timed else None,
        beam.is_continuation,
        not beam.was_interrupted,
        first.meterset_before or 0.0,
        first.control_point or 0,
        run.record.instance_number or 0,
    )


def _continues(run: RecordedBeam, previous: RecordedBeam, planned_spots: int) -> bool:
    """Not every system marks a resumed beam as a CONTINUATION."""
    if run.is_continuation:
        return previous.was_interrupted or _listed_spots(previous) < planned_spots
    return previous.was_interrupted and _listed_spots(run) < planned_spots


def _listed_spots(run: RecordedBeam) -> int:
    return sum(len(segment.metersets) for segment in run.segments)
