"""Decides whether one layer was delivered in the plan's order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scanpath_cli.plan import Layer
from scanpath_cli.records.matching import UNMATCHED, UNMEASURED, Match, Positions, summed_by, visit_starts
from scanpath_cli.records.results import LayerCheck, RecordFinding
from scanpath_cli.records.visits import METERSET_TOLERANCE, RecordedVisits
from scanpath_cli.search.costs import LENGTH

# A layer in which the beam stopped is whole if it has this share of its meterset.
_WHOLE_SHARE = 0.98


@dataclass(frozen=True)
class Circumstances:
    """What the rest of the delivery says about one layer."""

    names_plan: bool  # every record refers to this very plan
    copies_plan: bool  # the records hold nothing that the plan does not
    stopped_here: bool  # the beam was interrupted in this layer, and no record continues it
    parts_unordered: bool  # the layer is spread over records that do not say which came first
    meterset_per_weight: float | None  # in the record's unit


@dataclass(frozen=True)
class Judged:
    check: LayerCheck
    as_delivered: Layer | None = None  # in the record's order; None unless the whole layer is matched
    metersets_differ: bool = False
    has_spot_in_tuning: bool = False


def judge_layer(number: int, positions: Positions, matches: Sequence[Match], around: Circumstances) -> Judged:
    """`matches` are the layer's segments in order of delivery. The layer has a spot with a weight."""
    layer = positions.layer
    planned = int(np.count_nonzero(layer.weights))
    length_mm = LENGTH.painted(positions.xy_mm[positions.path], layer.paintings)
    check = LayerCheck(number, layer.energy_mev, RecordFinding.NOT_RECORDED, planned, length_mm, missing_spots=planned)
    if not matches:
        return Judged(check)
    ids = np.concatenate([match.ids for match in matches])
    check = replace(
        check, recorded_spots=len(ids), unmeasured_spots=sum(match.segment.unmeasured_spots for match in matches)
    )
    if (ids < 0).all():
        finding = _why_unmatched(matches) if UNMATCHED in ids else RecordFinding.AMBIGUOUS_SPOTS
        return Judged(replace(check, finding=finding, unmatched_spots=int((ids == UNMATCHED).sum())))
    return _Evidence(positions, matches, around).judge(_with_deviations(check, matches))


class _Evidence:
    """A layer's visits, parted into those that count, tuning and other extra ones."""

    def __init__(self, positions: Positions, matches: Sequence[Match], around: Circumstances) -> None:
        self._positions, self._layer, self._matches, self._around = positions, positions.layer, matches, around
        self._visits = visits = RecordedVisits(positions, matches)
        self._is_reordered = visits.prove_another_order(visits.is_witness)
        if self._is_reordered:
            self._counts = visits.is_witness | (visits.is_matched & ~np.isin(visits.ids, visits.ids[visits.is_witness]))
            self._steps = visits.path.earliest_steps(visits.ids[self._counts])
        else:
            steps = visits.steps_in_turn()
            self._counts, self._steps = steps >= 0, steps[steps >= 0]
        self._ids = positions.path[self._steps % len(positions.path)]
        self._given = summed_by(self._ids, visits.metersets[self._counts], len(positions.weights))
        self._is_tuning = visits.is_light & visits.before_any(self._counts)
        self._is_extra = ~self._counts & ~self._is_tuning
        self._is_stray = self._is_extra & (visits.ids == UNMATCHED)
        self._paintings = int(np.ceil(visits.rounds(self._ids[visit_starts(self._ids)])).max())
        skipped = np.unique(np.delete(positions.path, self._steps[self._steps < len(positions.path)]))
        tuned = skipped if len(skipped) == 1 and self._tuning_gave(skipped[0]) else skipped[:0]
        self._has_spot_in_tuning = len(tuned) > 0
        self._starts_whole = len(skipped) == len(tuned)
        weighted_spots = positions.of_spot[self._layer.weights > 0]
        self._missing = int(np.isin(weighted_spots, np.append(self._ids, tuned), invert=True).sum())

    def _tuning_gave(self, position: int) -> bool:
        """Its pulses can read far off their mark. Their meterset then shows that they gave the central spot."""
        visits = self._visits
        share = visits.metersets[self._is_tuning].sum() / visits.expected[position]
        has_its_meterset = self._positions.is_central[position] and abs(share - 1) <= METERSET_TOLERANCE
        return position in visits.ids[self._is_tuning] or bool(has_its_meterset)

    def judge(self, check: LayerCheck) -> Judged:
        visits, finding, path = self._visits, self._finding(), self._positions.path
        repeats = visits.spots[self._counts].sum() - visit_starts(self._ids).sum()
        check = replace(
            check,
            finding=finding,
            recorded_paintings=self._paintings,
            missing_spots=self._missing,
            unmatched_spots=int(self._is_stray.sum()),
            tuning_spots=int(visits.spots[self._is_tuning].sum()),
            extra_spots=int(visits.spots[self._is_extra].sum()),
            extra_meterset=float(visits.metersets[self._is_extra].sum()),
            split_spots=max(int(repeats) - self._paintings * (check.planned_spots - len(path)), 0),
        )
        if finding is RecordFinding.REORDERED:
            departures = np.flatnonzero(np.diff(self._steps, prepend=-1) > 1)
            first_spot = visits.first_spot[self._counts][departures[0] if len(departures) else -1]
            check = replace(check, first_departure=int(first_spot) + 1)
        if finding not in (RecordFinding.IN_ORDER, RecordFinding.REORDERED) or not self._is_whole():
            return Judged(check)
        layer = self._as_delivered()
        check = replace(check, delivered_length_mm=LENGTH.painted(layer.xy_mm, layer.paintings))
        return Judged(check, layer, self._metersets_differ(), self._has_spot_in_tuning)

    def _finding(self) -> RecordFinding:
        visits, around = self._visits, self._around
        is_indistinct = np.concatenate([match.is_indistinct for match in self._matches])[visits.first_spot]
        in_doubt = is_indistinct | np.concatenate([match.has_rival for match in self._matches])[visits.first_spot]
        # Plans share their grids, so without a reference only the metersets show that a record is this plan's.
        is_foreign = not around.names_plan and self._is_whole() and self._metersets_differ()
        # A record that is shifted by a whole spacing matches the wrong spots, and loses an edge of the layer.
        lost = min(self._missing, self._is_stray.sum())
        if lost > max(np.sqrt(len(self._positions.path)) / 2, 1):
            return _why_unmatched(self._matches)
        if around.parts_unordered:
            return RecordFinding.PARTS_UNORDERED
        if self._is_reordered:
            if not visits.prove_another_order(visits.is_witness & ~in_doubt & ~visits.may_be_strays()):
                return RecordFinding.AMBIGUOUS_SPOTS
            return RecordFinding.METERSETS_DIFFER if is_foreign else RecordFinding.REORDERED

        heavy = self._is_extra & ~visits.is_light
        has_much_extra = visits.metersets[heavy].sum() > METERSET_TOLERANCE * self._given.sum()
        if lost or (has_much_extra and self._is_stray.any()):
            return _why_unmatched(self._matches)
        may_be_missing_spot = self._is_extra & (in_doubt | (visits.ids == UNMEASURED))
        if is_indistinct[self._counts].any() or (self._missing and may_be_missing_spot.any()):
            return RecordFinding.AMBIGUOUS_SPOTS
        if (self._is_tuning & visits.may_be_moved_spots()).any():
            return RecordFinding.AMBIGUOUS_SPOTS
        if self._missing:
            return RecordFinding.SPOTS_MISSING
        if self._is_cut_short():
            return RecordFinding.CUT_SHORT
        # Light spots may be finished before the last painting. Their metersets then show that none is missing.
        has_gaps = len(np.unique(self._steps)) < visits.path.paintings(self._steps) * len(self._positions.path)
        if has_much_extra or not self._starts_whole or (has_gaps and self._metersets_differ()):
            return RecordFinding.VISITS_DIFFER
        if is_foreign:
            return RecordFinding.METERSETS_DIFFER
        if len(self._positions.path) > 1 and self._flag_is_unexplained():
            return RecordFinding.FLAGGED_REORDERED
        if len(self._positions.path) > 1 and around.copies_plan:
            return RecordFinding.COPY_OF_PLAN
        return RecordFinding.IN_ORDER

    def _flag_is_unexplained(self) -> bool:
        """The standard also sets ScanSpotReordered for tuning, splits and paintings that are listed one by one."""
        match, *others = self._matches
        is_plain = not others and self._counts.all() and len(match.ids) <= np.count_nonzero(self._layer.weights)
        return bool(is_plain and match.segment.reordered and not match.by_index and match.segment.offsets_s is None)

    def _is_whole(self) -> bool:
        return not self._missing and not self._is_cut_short()

    def _is_cut_short(self) -> bool:
        """Every position can have been visited while paintings, or a part of the last spot, are still to come."""
        scale, paintings = self._around.meterset_per_weight, self._layer.paintings
        if not self._around.stopped_here and self._paintings >= paintings:
            return False
        if scale is None:
            return self._around.stopped_here or self._paintings > 1
        least_share = _WHOLE_SHARE if self._around.stopped_here else 1 - 0.5 / paintings
        meterset = self._visits.metersets[~self._is_extra].sum()
        return bool(meterset < least_share * scale * self._layer.weights.sum())

    def _metersets_differ(self) -> bool:
        """Whether the positions got other shares than their weights give them, beyond what light pulses took."""
        visits, expected = self._visits, self._visits.expected
        allowed = METERSET_TOLERANCE * np.maximum(expected, expected[expected > 0].mean())
        lacking = (expected - allowed - self._given).clip(0).sum()
        pulses = visits.metersets[visits.is_light & ~self._counts].sum()
        return bool(lacking > pulses or (self._given > expected + allowed).any())

    def _as_delivered(self) -> Layer:
        """A record that lists the layer once stands for all its paintings."""
        starts = np.flatnonzero(visit_starts(self._ids))
        metersets = np.add.reduceat(self._visits.metersets[self._counts], starts)
        return replace(
            self._layer,
            xy_mm=self._positions.xy_mm[self._ids[starts]],
            weights=metersets * (self._layer.weights.sum() / metersets.sum()),
            paintings=self._layer.paintings if self._paintings == 1 else 1,
        )


def _why_unmatched(matches: Sequence[Match]) -> RecordFinding:
    by_index = any(match.by_index and UNMATCHED in match.ids for match in matches)
    return RecordFinding.INDICES_DISAGREE if by_index else RecordFinding.UNMATCHED_SPOTS


def _with_deviations(check: LayerCheck, matches: Sequence[Match]) -> LayerCheck:
    measured = [match for match in matches if len(match.deviations_mm)]
    if not measured:
        return check
    x_mm, y_mm = max(measured, key=lambda match: len(match.ids)).offset_mm.tolist()
    largest_mm = max(float(match.deviations_mm.max()) for match in measured)
    return replace(check, offset_mm=(x_mm, y_mm), largest_deviation_mm=largest_mm)
