"""Reduces a list of spots to the positions that the beam went to, so that a plan and a record can be compared."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scanpath_cli.plan import Floats
from scanpath_cli.records.matching import UNMATCHED, Ids, Mask, Match, Positions, summed_by

_MOST_TUNING_IN_A_ROW = 4
# A tuning spot has less than this share of the meterset that a regular visit to its position has.
_TUNING_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class RecordedVisits:
    """A visit is a run of adjacent spots at one position: a spot, the parts of a split one, or repeats."""

    ids: Ids
    metersets: Floats
    first_spot: Ids  # its place in the list that the visits were made from

    @classmethod
    def of(cls, ids: Ids, metersets: Floats, spots: Ids) -> "RecordedVisits":
        is_first = (np.diff(ids, prepend=UNMATCHED) != 0) | (ids == UNMATCHED)
        return cls(ids[is_first], summed_by(np.cumsum(is_first) - 1, metersets), spots[is_first])

    def __len__(self) -> int:
        return len(self.ids)

    def without(self, dropped: Mask) -> "RecordedVisits":
        return self.of(self.ids[~dropped], self.metersets[~dropped], self.first_spot[~dropped])

    def repeated(self, times: int) -> "RecordedVisits":
        return self.of(np.tile(self.ids, times), np.tile(self.metersets, times), np.tile(self.first_spot, times))


def planned_visits(positions: Positions) -> RecordedVisits:
    """Of one painting. Spots of zero weight are left out, since a machine may drop them."""
    spots = np.flatnonzero(positions.layer.weights)
    return RecordedVisits.of(positions.of_spot[spots], positions.layer.weights[spots], spots)


def recorded_visits(matches: Sequence[Match], positions: Positions) -> RecordedVisits:
    """Of a layer's segments in turn. A trace of meterset at a position of zero weight is no visit."""
    ids = np.concatenate([match.ids for match in matches])
    metersets = np.concatenate([match.segment.metersets for match in matches])
    unplanned = (ids != UNMATCHED) & (positions.weights[ids] == 0)
    is_trace = unplanned & (metersets < _TUNING_SHARE * np.median(metersets))
    ids[unplanned] = UNMATCHED
    spots = np.flatnonzero(~is_trace)
    return RecordedVisits.of(ids[spots], metersets[spots], spots)


def tuning_visits(recorded: RecordedVisits, planned: RecordedVisits, matches: Sequence[Match]) -> Mask:
    """The light visits with which a machine checks its aim: as a segment starts, or just before a painting."""
    is_light = recorded.metersets < _TUNING_SHARE * _regular_metersets(recorded, planned)
    segment_starts = np.cumsum([0, *(len(match.ids) for match in matches[:-1])])
    after_starts = np.searchsorted(recorded.first_spot, segment_starts)
    before_paintings = np.flatnonzero((recorded.ids == planned.ids[0]) & ~is_light) - 1
    is_tuning = np.zeros(len(recorded), bool)
    for visits, direction in ((after_starts, 1), (before_paintings, -1)):
        for _ in range(_MOST_TUNING_IN_A_ROW):
            visits = visits[(visits >= 0) & (visits < len(recorded))]
            visits = visits[is_light[visits]]
            is_tuning[visits] = True
            visits = visits + direction
    # Where other spots match nothing either, an unmatched one says no more than they do.
    is_unmatched = recorded.ids == UNMATCHED
    if (is_unmatched & ~is_tuning).any():
        is_tuning &= ~is_unmatched
    # The remainder of an interrupted spot is light too, and follows the tuning of the resumed beam.
    last_regular = np.maximum.accumulate(np.where(is_tuning, 0, np.arange(len(recorded))))
    is_remainder: Mask = (recorded.ids == recorded.ids[last_regular]) & ~is_tuning[last_regular]
    return is_tuning & ~is_remainder


def _regular_metersets(recorded: RecordedVisits, planned: RecordedVisits) -> Floats:
    """For each recorded visit, the least that a planned visit to its position would get in this record."""
    typical = np.median(recorded.metersets)
    regular = np.full(len(recorded), typical)
    matched = recorded.ids != UNMATCHED
    if not matched.any():
        return regular
    size = planned.ids.max() + 1
    lightest_planned, heaviest_planned, heaviest_recorded = np.full(size, np.inf), np.zeros(size), np.zeros(size)
    np.minimum.at(lightest_planned, planned.ids, planned.metersets)
    np.maximum.at(heaviest_planned, planned.ids, planned.metersets)
    np.maximum.at(heaviest_recorded, recorded.ids[matched], recorded.metersets[matched])
    visited = heaviest_recorded > 0
    meterset_per_weight = np.median(heaviest_recorded[visited] / heaviest_planned[visited])
    regular[matched] = meterset_per_weight * lightest_planned[recorded.ids[matched]]
    # Tuning can take most of a light spot. A position with a visit to spare is held against the typical spot too.
    rounds = _visits_per_planned(recorded.ids[matched], planned)
    has_spare_visit = np.flatnonzero(matched)[rounds > np.median(rounds)]
    regular[has_spare_visit] = np.maximum(regular[has_spare_visit], typical)
    return regular


def _visits_per_planned(ids: Ids, planned: RecordedVisits) -> Floats:
    """For each of the visits `ids`, how many times as often as in one painting its position is visited."""
    return np.bincount(ids)[ids] / np.bincount(planned.ids)[ids]


def paintings_in(recorded: RecordedVisits, planned: RecordedVisits) -> int:
    """The fewest paintings that hold as many visits to each position as the record has."""
    ids = recorded.ids[recorded.ids != UNMATCHED]
    if not len(ids):
        return 0
    return int(np.ceil(_visits_per_planned(ids, planned)).max())


def fits_within(recorded: RecordedVisits, planned: RecordedVisits, paintings: int) -> bool:
    """Whether the recorded visits are those of so many paintings in the plan's order, with some left out."""
    length = len(planned)
    # Sorted by position and then by place, so that the next visit to a position is found by bisection.
    keys = np.sort(planned.ids * length + np.arange(length)).tolist()
    painting, place = 0, -1
    for position in recorded.ids.tolist():
        first_key = position * length
        found = bisect_right(keys, first_key + place)
        if found == len(keys) or keys[found] >= first_key + length:
            painting += 1
            found = bisect_left(keys, first_key)
        place = keys[found] - first_key
    return painting < paintings


def is_repetition(recorded: RecordedVisits, planned: RecordedVisits, paintings: int) -> bool:
    """Whether the recorded visits are exactly those of so many paintings."""
    if paintings * (len(planned) - 1) > len(recorded) or not paintings:
        return False
    return np.array_equal(recorded.ids, planned.repeated(paintings).ids)


def first_departure(recorded: RecordedVisits, planned: RecordedVisits) -> int:
    """The first recorded spot, from 1, that is not at the plan's next position; else the last."""
    expected = planned.repeated(len(recorded) // max(len(planned) - 1, 1) + 1).ids
    differs = np.flatnonzero(recorded.ids != np.resize(expected, len(recorded)))
    return int(recorded.first_spot[differs[0] if len(differs) else -1]) + 1
