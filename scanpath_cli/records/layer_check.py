"""Decides whether one layer was delivered in the plan's order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scanpath_cli.plan import Layer
from scanpath_cli.records.matching import UNMATCHED, Match, Positions, summed_by
from scanpath_cli.records.results import LayerCheck, RecordFinding
from scanpath_cli.records.visits import (
    RecordedVisits,
    first_departure,
    fits_within,
    is_repetition,
    paintings_in,
    planned_visits,
    recorded_visits,
    tuning_visits,
)
from scanpath_cli.search.costs import LENGTH

# A position's meterset is the plan's if it is within this share of it, or of the mean position's if that is more.
_METERSET_TOLERANCE = 0.1
# A layer in which the beam stopped is whole if it has this share of its meterset.
_WHOLE_SHARE = 0.98


@dataclass(frozen=True)
class Circumstances:
    """What the rest of the delivery says about one layer."""

    names_plan: bool  # every record refers to this very plan
    stopped_here: bool  # the beam was interrupted in this layer, and no record continues it
    parts_unordered: bool  # the layer is spread over records that do not say which came first
    meterset_per_weight: float | None  # in the record's unit


@dataclass(frozen=True)
class Judged:
    check: LayerCheck
    as_delivered: Layer | None = None  # in the record's order; None unless the whole layer is matched
    metersets_differ: bool = False


def judge_layer(number: int, positions: Positions, matches: Sequence[Match], around: Circumstances) -> Judged:
    """`matches` are the layer's segments in order of delivery. The layer has a spot with a weight."""
    layer, planned = positions.layer, planned_visits(positions)
    planned_spots = int(np.count_nonzero(layer.weights))
    planned_length_mm = LENGTH.painted(positions.xy_mm[planned.ids], layer.paintings)
    check = LayerCheck(number, layer.energy_mev, RecordFinding.NOT_RECORDED, planned_spots, planned_length_mm)
    if not matches:
        return Judged(replace(check, missing_spots=planned_spots))

    evidence = _Evidence(positions, planned, matches, around)
    finding = evidence.finding()
    check = replace(
        _with_deviations(check, matches),
        finding=finding,
        recorded_spots=evidence.spots,
        recorded_paintings=evidence.paintings,
        missing_spots=evidence.missing,
        unmatched_spots=evidence.unmatched,
        tuning_spots=evidence.tuning,
        split_spots=evidence.split,
        first_departure=first_departure(evidence.visits, planned) if finding is RecordFinding.REORDERED else None,
    )
    if finding not in (RecordFinding.IN_ORDER, RecordFinding.REORDERED) or evidence.missing or evidence.is_cut_short():
        return Judged(check)
    as_delivered = evidence.as_delivered()
    delivered_length_mm = LENGTH.painted(as_delivered.xy_mm, as_delivered.paintings)
    return Judged(replace(check, delivered_length_mm=delivered_length_mm), as_delivered, evidence.metersets_differ())


class _Evidence:
    """A layer's recorded visits without the tuning spots, and what can be concluded from them."""

    def __init__(
        self, positions: Positions, planned: RecordedVisits, matches: Sequence[Match], around: Circumstances
    ) -> None:
        self._positions, self._planned, self._matches, self._around = positions, planned, matches, around
        self._layer = positions.layer
        self.spots = sum(len(match.ids) for match in matches)
        visits = recorded_visits(matches, positions)
        matched = visits.ids != UNMATCHED
        # What a tuning spot gives counts towards its position.
        self._metersets = summed_by(visits.ids[matched], visits.metersets[matched], len(positions.weights))

        self.tuning = 0
        if not is_repetition(visits, planned, paintings_in(visits, planned)):
            is_tuning = tuning_visits(visits, planned, matches)
            self.tuning = int(is_tuning.sum())
            visits = visits.without(is_tuning)
        self.visits = visits
        self.paintings = paintings_in(visits, planned)
        self.unmatched = int((visits.ids == UNMATCHED).sum())
        weighted_spots = positions.of_spot[self._layer.weights > 0]
        self.missing = int(np.isin(weighted_spots, visits.ids, invert=True).sum())
        self._is_exact = is_repetition(visits, planned, self.paintings)

        ids = np.concatenate([match.ids for match in matches])
        repeats_planned = self.paintings * (len(weighted_spots) - len(planned))
        ids = ids[(ids != UNMATCHED) & (positions.weights[ids] > 0)]
        self.split = max(len(ids) + self.unmatched - len(visits) - self.tuning - repeats_planned, 0)

    def finding(self) -> RecordFinding:
        matches = self._matches
        if self.unmatched:
            by_index = any(match.by_index and match.unmatched for match in matches)
            return RecordFinding.INDICES_DISAGREE if by_index else RecordFinding.UNMATCHED_SPOTS
        if self._around.parts_unordered:
            return RecordFinding.PARTS_UNORDERED
        first_spots = self.visits.first_spot
        is_indistinct = np.concatenate([match.is_indistinct for match in matches])[first_spots]
        in_doubt = is_indistinct | np.concatenate([match.has_rival for match in matches])[first_spots]
        if not self._is_exact and not self._may_be_in_order(self.visits):
            if in_doubt.any() and self._may_be_in_order(self.visits.without(in_doubt)):
                return RecordFinding.AMBIGUOUS_SPOTS
            return self._departed()
        if is_indistinct.any():
            return RecordFinding.AMBIGUOUS_SPOTS
        if self.missing:
            return RecordFinding.SPOTS_MISSING
        if self.is_cut_short():
            return RecordFinding.CUT_SHORT
        if not self._is_exact and not self._drops_finished_spots():
            return RecordFinding.SPOTS_MISSING
        if not self._around.names_plan and self.metersets_differ():
            return RecordFinding.METERSETS_DIFFER
        if self._flag_is_unexplained():
            return RecordFinding.FLAGGED_REORDERED
        return RecordFinding.IN_ORDER

    def _may_be_in_order(self, visits: RecordedVisits) -> bool:
        paintings = min(max(paintings_in(visits, self._planned), 1), self._layer.paintings)
        return fits_within(visits, self._planned, paintings)

    def _departed(self) -> RecordFinding:
        """Plans share their grids, so without a reference only the metersets show that a record is this plan's."""
        is_whole = not self.missing and not self.is_cut_short()
        if not self._around.names_plan and is_whole and self.metersets_differ():
            return RecordFinding.METERSETS_DIFFER
        return RecordFinding.REORDERED

    def _drops_finished_spots(self) -> bool:
        """Some machines paint with a fixed meterset a visit, so that light spots take part only at first."""
        starts_whole = np.array_equal(self.visits.ids[: len(self._planned)], self._planned.ids)
        return self.paintings > 1 and starts_whole and not self.metersets_differ()

    def _flag_is_unexplained(self) -> bool:
        """The standard also sets ScanSpotReordered for tuning, splits and paintings that are listed one by one."""
        if self.tuning or self.split or self.paintings > 1 or len(self._matches) > 1 or len(self._planned) == 1:
            return False
        (match,) = self._matches
        return bool(match.segment.reordered) and not match.by_index and match.segment.offsets_s is None

    def is_cut_short(self) -> bool:
        """Every position can have been visited while paintings, or a part of the last spot, are still to come."""
        scale, paintings = self._around.meterset_per_weight, self._layer.paintings
        if not self._around.stopped_here and self.paintings >= paintings:
            return False
        if scale is None:
            return self._around.stopped_here or self.paintings > 1
        least_share = _WHOLE_SHARE if self._around.stopped_here else 1 - 0.5 / paintings
        return bool(self._metersets.sum() < least_share * scale * self._layer.weights.sum())

    def metersets_differ(self) -> bool:
        """Whether the positions got other shares of the layer's meterset than their weights give them."""
        weights = self._positions.weights
        weighted = weights > 0
        expected = weights * np.median(self._metersets[weighted] / weights[weighted])
        allowed = _METERSET_TOLERANCE * np.maximum(expected, expected[weighted].mean())
        return bool((np.abs(self._metersets - expected) > allowed).any())

    def as_delivered(self) -> Layer:
        """A record that lists the layer once stands for all its paintings."""
        weights = self.visits.metersets * (self._layer.weights.sum() / self.visits.metersets.sum())
        paintings = self._layer.paintings if self.paintings == 1 else 1
        return replace(self._layer, xy_mm=self._positions.xy_mm[self.visits.ids], weights=weights, paintings=paintings)


def _with_deviations(check: LayerCheck, matches: Sequence[Match]) -> LayerCheck:
    measured = [match for match in matches if match.segment.xy_mm is not None and match.unmatched < len(match.ids)]
    if not measured:
        return check
    x_mm, y_mm = max(measured, key=lambda match: len(match.ids)).offset_mm.tolist()
    largest_mm = max(float(match.deviations_mm[match.ids != UNMATCHED].max()) for match in measured)
    return replace(check, offset_mm=(x_mm, y_mm), largest_deviation_mm=largest_mm)
