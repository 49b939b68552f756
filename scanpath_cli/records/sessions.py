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

    @property
    def fraction_group(self) -> int | None:
        return self.runs[0].beam.fraction_group if self.runs else None


def deliveries(beam: Beam, runs: Sequence[Run]) -> list[Delivery]:
    """In order of their fractions, whatever the order of `runs`. Each run has a segment."""
    by_fraction = defaultdict(list)
    for run in runs:
        by_fraction[run.beam.fraction_group or 1, run.beam.fraction or 0].append(run)
    planned_spots = sum(int(np.count_nonzero(layer.weights)) for layer in beam.layers)
    return [each for key in sorted(by_fraction) for each in _of_one_fraction(by_fraction[key], planned_spots)]


def _of_one_fraction(runs: list[Run], planned_spots: int) -> list[Delivery]:
    """Several, where the beam was given again from its start or the records number no fractions."""
    all_timed = all(run.beam.started for run in runs)
    ranks = {run: _rank(run, all_timed) for run in runs}
    chains: list[list[Run]] = []
    for run in sorted(runs, key=lambda run: (ranks[run], run.record.name)):
        if chains and _continues(run.beam, chains[-1][-1].beam, planned_spots):
            chains[-1].append(run)
        else:
            chains.append([run])
    tied = {run for pair in pairwise(sorted(runs, key=ranks.__getitem__)) if _are_tied(pair, ranks) for run in pair}
    return [Delivery(tuple(chain), len(chain) > 1 and not tied.isdisjoint(chain)) for chain in chains]


_Rank = tuple[datetime | None, bool, bool, float, int, int]


def _rank(run: Run, all_timed: bool) -> _Rank:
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


def _are_tied(pair: tuple[Run, Run], ranks: dict[Run, _Rank]) -> bool:
    """Runs of one record stand in order."""
    earlier, later = pair
    return ranks[earlier] == ranks[later] and earlier.record is not later.record


def _continues(run: RecordedBeam, previous: RecordedBeam, planned_spots: int) -> bool:
    """Not every system marks a resumed beam as a CONTINUATION."""
    if run.is_continuation:
        return previous.was_interrupted or _listed_spots(previous) < planned_spots
    return previous.was_interrupted and _listed_spots(run) < planned_spots


def _listed_spots(run: RecordedBeam) -> int:
    return sum(len(segment.metersets) for segment in run.segments)
