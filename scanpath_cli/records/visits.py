"""Follows a layer's recorded spots along the plan's path, and sets aside those that prove nothing about the order.

A visit is a run of adjacent spots at one position. A witness is a visit that cannot be tuning or an extra spot.
Only witnesses can prove another order. Any other visit counts if it comes in its turn, and is extra if not.

A test pulse has under an eighth of a regular visit's meterset, or its position has its meterset without it. Tuning is
up to four visits that open a control point, with pulses under half the median spot. Their meterset may be taken from
the spot that they aim at. An unmeasured spot stands for the one that its neighbours leave out, if the meterset fits.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from scanpath_cli.plan import Floats
from scanpath_cli.records.matching import UNMEASURED, Ids, Mask, Match, Positions, summed_by, visit_starts

# A position's meterset is the plan's if it is within this share of it.
METERSET_TOLERANCE = 0.1
# Shares of a regular spot. A light visit can be tuning where other signs agree; a tiny one needs none.
_LIGHT, _TINY = 0.5, 0.125
_MOST_TUNING_IN_A_ROW = 4


class PlannedPath:
    """The planned visits, painted over and over. A step is a place on that endless path, from 0."""

    def __init__(self, ids: Ids) -> None:
        self.ids = ids
        self._places = defaultdict(list)
        for place, position in enumerate(ids.tolist()):
            self._places[position].append(place)

    def step_to(self, position: int, step: int) -> int:
        """The first step at `position`, from `step` on."""
        places, place = self._places[position], step % len(self.ids)
        ahead = bisect_left(places, place)
        return step - place + (places[ahead] if ahead < len(places) else len(self.ids) + places[0])

    def earliest_steps(self, ids: Ids) -> Ids:
        steps = [0]
        for position in ids.tolist():
            steps.append(self.step_to(position, steps[-1]))
        return np.array(steps[1:], np.intp)

    def paintings(self, steps: Ids) -> int:
        return int(steps.max(initial=0)) // len(self.ids) + 1


class RecordedVisits:
    """The visits of a layer's segments in turn, with an entry each. At least one is at a planned position."""

    def __init__(self, positions: Positions, matches: Sequence[Match]) -> None:
        spot_ids = np.concatenate([match.ids for match in matches])
        self.first_spot = np.flatnonzero(visit_starts(spot_ids))
        self.ids = spot_ids[self.first_spot]
        self.spots = np.diff(self.first_spot, append=len(spot_ids))
        spot_metersets = np.concatenate([match.segment.metersets for match in matches])
        self.metersets = np.add.reduceat(spot_metersets, self.first_spot)
        self.is_matched = self.ids >= 0
        # Several pulses at one position are as light as the heaviest of them.
        self._size = np.maximum.reduceat(spot_metersets, self.first_spot) / np.median(self.metersets[self.is_matched])
        self.is_light = self._size < _LIGHT
        self.path = PlannedPath(positions.path)
        self._positions = positions
        self._segment = np.repeat(np.arange(len(matches)), [len(match.ids) for match in matches])[self.first_spot]
        given = summed_by(self.ids[self.is_matched], self.metersets[self.is_matched], len(positions.weights))
        self._meterset_per_weight = np.median(given[given > 0] / positions.weights[given > 0])
        self.expected = self._meterset_per_weight * positions.weights
        self._surplus = given - self.expected
        rounds = self.rounds(self.ids[self.is_matched])
        self._usual_rounds = max(np.median(rounds[rounds > 0]), 1)
        self._regular = self._regular_metersets()
        self._is_pulse, self._is_spare = self._pulses_and_spares()
        self.is_witness = ~self._is_pulse & ~self._is_spare

    def before_any(self, chosen: Mask, allowed: int = 0) -> Mask:
        """The visits up to which their segment has had no more than `allowed` of the `chosen`."""
        so_far = np.cumsum(chosen)
        return np.asarray(so_far - (so_far - chosen)[np.searchsorted(self._segment, self._segment)] <= allowed)

    def rounds(self, ids: Ids) -> Floats:
        """For each position, how many times as often as in one painting `ids` go there."""
        size = len(self.expected)
        return np.asarray(np.bincount(ids, minlength=size) / np.bincount(self.path.ids, minlength=size).clip(1))

    def may_be_moved_spots(self) -> Mask:
        """Visits that are off the centre, where tuning is not aimed, and that their position's meterset needs whole."""
        ids = self.ids.clip(0)
        is_whole = self.metersets >= (1 - METERSET_TOLERANCE) * self._regular[ids]
        is_needed = self._surplus[ids] < self.metersets / 2
        return np.asarray(self.is_matched & is_whole & is_needed & ~self._positions.is_central[ids])

    def may_be_strays(self) -> Mask:
        """Visits to a position that an unmeasured spot, which no other position needs, may have given in its turn."""
        unmeasured, path = np.flatnonzero(self.ids == UNMEASURED), self.path
        spare_meterset = self.metersets[unmeasured].sum() + self._surplus.clip(max=0).sum()
        witnesses, given = np.flatnonzero(self.is_witness), []
        for visit in unmeasured[self.metersets[unmeasured] < 2 * spare_meterset].tolist():
            after = int(np.searchsorted(witnesses, visit))
            # The gap that it fills is measured from either side, since one neighbour may be the stray itself.
            places = [0] if after == 0 else []
            places += [-1] if after == len(witnesses) else []
            for neighbour in witnesses[max(after - 1, 0) : after + 1].tolist():
                ahead = np.arange(1, abs(visit - neighbour) + 1) * np.sign(visit - neighbour)
                places += (path.step_to(int(self.ids[neighbour]), 0) + ahead).tolist()
            near = path.ids[np.array(places) % len(path.ids)]
            given += near[np.isclose(self.metersets[visit], self._regular[near], rtol=_LIGHT, atol=0)].tolist()
        return np.isin(self.ids, given)

    def _regular_metersets(self) -> Floats:
        """For each position, that of its lightest visit in one of the recorded paintings."""
        lightest_visit = self._positions.weights.copy()
        np.minimum.at(lightest_visit, self._positions.path, self._positions.path_weights)
        return np.asarray(self._meterset_per_weight * lightest_visit / self._usual_rounds)

    def _pulses_and_spares(self) -> tuple[Mask, Mask]:
        """The visits that may be test pulses or tuning, and those that another, even an unmeasured one, may replace."""
        ids, metersets, positions = self.ids.clip(0), self.metersets, self._positions
        rounds, regular = self.rounds(self.ids[self.is_matched]), self._regular[ids]
        is_regular = self.is_matched & (np.abs(metersets - regular) <= METERSET_TOLERANCE * regular)
        # A spot's one visit with the right meterset is that spot, whatever else came to its position.
        is_the_spot = is_regular & (self.rounds(ids[is_regular])[ids] <= 1) & (self._usual_rounds == 1)
        is_revisit = (rounds[ids] > 1) & ~is_the_spot
        is_off = (np.abs(self._surplus) > METERSET_TOLERANCE * self.expected)[ids] & ~is_the_spot
        is_spare = (is_revisit & (metersets < 2 * self._surplus[ids])) | (is_off & (UNMEASURED in self.ids))

        is_pulse = ~self.is_matched | (metersets < _TINY * regular)
        # Tuning opens a segment, and takes from the spot that it is aimed at: perhaps all, if that is central or tiny.
        is_tuning = self.is_light & (is_revisit | positions.is_central[ids] | (self._size < _TINY))
        others = ~is_pulse & ~is_spare
        is_pulse |= is_tuning & self.before_any(others & ~is_tuning) & self.before_any(others, _MOST_TUNING_IN_A_ROW)
        return is_pulse, is_spare

    def prove_another_order(self, witnesses: Mask) -> bool:
        """Whether they go through the plan more often than any one position can have been painted."""
        steps = np.unique(self.path.earliest_steps(self.ids[witnesses]))
        if self.rounds(self.path.ids[steps % len(self.path.ids)]).max() <= 1:
            return self.path.paintings(steps) > 1
        rounds = np.ceil(self.rounds(self.ids[~self._is_pulse]))
        # A position with too much meterset had a visit too many. One with too little may have had one more.
        rounds -= (self._surplus > 0) & (self.rounds(self.ids[self._is_spare & ~self._is_pulse]) > 0)
        rounds += (self._surplus < -METERSET_TOLERANCE / 2 * self.expected) & (not self.is_matched.all())
        return bool(self.path.paintings(steps) > rounds.max())

    def steps_in_turn(self) -> Ids:
        """The step of each visit that fits between the witnesses, and -1 for the others."""
        path, witnessed = self.path, self.ids[self.is_witness]
        end = path.paintings(path.earliest_steps(witnessed)) * len(path.ids)
        # No visit may push the next witness beyond the last step that it can have.
        latest = end - 1 - PlannedPath(path.ids[::-1]).earliest_steps(witnessed[::-1])[::-1]
        limits = np.append(latest, end)[np.cumsum(self.is_witness) - self.is_witness] + self.is_witness
        # Of two unmeasured spots in a row, nothing shows which came first.
        unmeasured = np.pad(self.ids == UNMEASURED, 1)
        is_lone_unmeasured = unmeasured[1:-1] & ~unmeasured[:-2] & ~unmeasured[2:]
        steps, last = np.full(len(self.ids), -1), -1
        for visit, (position, limit) in enumerate(zip(self.ids.tolist(), limits.tolist(), strict=True)):
            if position >= 0 and (step := path.step_to(position, max(last, 0))) < limit:
                steps[visit] = last = step
            elif is_lone_unmeasured[visit] and last + 1 < limit:
                lacking = -self._surplus[path.ids[np.arange(last + 1, limit) % len(path.ids)]]
                misfit = np.abs(lacking - self.metersets[visit])
                if misfit.min() < _LIGHT * self.metersets[visit]:
                    steps[visit] = last = last + 1 + int(misfit.argmin())
        return steps
