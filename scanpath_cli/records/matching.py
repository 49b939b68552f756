"""Finds the planned position that each recorded spot stands for."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from scanpath_cli.formats.dicom.record import Segment
from scanpath_cli.plan import Floats, Layer
from scanpath_cli.search._kdtree import KdTree
from scanpath_cli.search.costs import LENGTH

Ids = NDArray[np.intp]
Mask = NDArray[np.bool_]

UNMATCHED = -1  # at no planned position that has a weight
UNMEASURED = -2  # with neither a position nor an index that counts
# A second position is a rival if it is within this many times the largest deviation that the record shows.
_RIVAL_REACH = 3


def summed_by(groups: Ids, values: Floats, least_groups: int = 0) -> Floats:
    return np.bincount(groups, values, least_groups).astype(np.float64)


def visit_starts(ids: Ids) -> Mask:
    """Adjacent spots at one planned position are one visit."""
    return np.asarray((np.diff(ids, prepend=UNMATCHED) != 0) | (ids < 0))


class Positions:
    """A layer's distinct positions. A position's id is its place in `xy_mm`."""

    def __init__(self, layer: Layer) -> None:
        distinct, self.of_spot = np.unique(layer.xy_mm[:, 0] + 1j * layer.xy_mm[:, 1], return_inverse=True)
        self.layer = layer
        self.xy_mm = np.column_stack([distinct.real, distinct.imag])
        self.weights = summed_by(self.of_spot, layer.weights)
        off_centre_mm = LENGTH.costs(self.xy_mm - self.xy_mm.mean(axis=0))
        self.is_central = np.isclose(off_centre_mm, off_centre_mm.min())
        # The visits of one painting. A machine may drop the spots of zero weight.
        weighted = self.of_spot[layer.weights > 0]
        self.path = weighted[visit_starts(weighted)]
        self.path_weights = summed_by(np.cumsum(visit_starts(weighted)) - 1, layer.weights[layer.weights > 0])

    def nearest(self, points_mm: Floats, count: int) -> Ids:
        """For each point, the ids of its `count` nearest positions, or of all if there are fewer."""
        known = len(self.xy_mm)
        # An infinite penalty keeps the points from finding each other.
        penalty = np.append(np.zeros(known), np.full(len(points_mm), np.inf))
        pairs = KdTree(np.concatenate([self.xy_mm, points_mm]), LENGTH).near_edges(penalty, min(count, known))
        return pairs[:, 1].reshape(len(penalty), -1)[known:].astype(np.intp)


@dataclass(frozen=True, eq=False)
class Match:
    """One segment's spots, with an entry each."""

    segment: Segment
    ids: Ids
    offset_mm: Floats
    deviations_mm: Floats  # of the measured and matched spots only, once the offset is taken off
    by_index: bool
    has_rival: Mask  # it could be a spot of the second nearest position, far off its mark
    is_indistinct: Mask  # the two nearest positions are closer together than the record is exact

    @property
    def unmatched_meterset(self) -> float:
        return float(self.segment.metersets[self.ids == UNMATCHED].sum())


def match_segment(segment: Segment, positions: Positions, tolerance_mm: float, base: int, names_plan: bool) -> Match:
    """Prescribed indices count from `base` in the plan that a record names. In any other they count if they fit."""
    xy_mm = np.full((len(segment.metersets), 2), np.nan) if segment.xy_mm is None else segment.xy_mm
    measured = ~np.isnan(xy_mm[:, 0])
    no_spot = np.zeros(len(measured), bool)

    def match_to(ids: Ids, by_index: bool) -> Match:
        residuals_mm = xy_mm - positions.xy_mm[ids.clip(0)]
        offset_mm = _common_offset_mm(residuals_mm, segment.metersets * (measured & (ids >= 0)), tolerance_mm)
        deviations_mm = LENGTH.costs(residuals_mm - offset_mm)
        is_off = (deviations_mm > tolerance_mm) | (positions.weights[ids.clip(0)] == 0)
        ids = np.where(is_off & (ids >= 0), UNMATCHED, ids)
        return Match(segment, ids, offset_mm, deviations_mm[measured & (ids >= 0)], by_index, no_spot, no_spot)

    if segment.prescribed_indices is not None:
        indices = segment.prescribed_indices - base
        in_range = (indices >= 0) & (indices < len(positions.of_spot))
        named = positions.of_spot[np.where(in_range, indices, 0).astype(np.intp)]
        match = match_to(np.where(in_range, named, UNMATCHED), by_index=True)
        if names_plan or (measured.all() and not match.unmatched_meterset):
            return match
    if not measured.any():
        return match_to(np.full(len(measured), UNMEASURED), by_index=False)

    def nearest(offset_mm: Floats, count: int) -> Ids:
        ids = positions.nearest(np.nan_to_num(xy_mm - offset_mm), count)
        return np.where(measured[:, None], ids, UNMEASURED)

    as_recorded = nearest(np.zeros(2), 1)[:, 0]
    matches = [match_to(as_recorded, by_index=False)]
    # An offset of over half the spacing puts each spot nearest to its neighbour. The centre of weight still shows it.
    near = LENGTH.costs(xy_mm - positions.xy_mm[as_recorded.clip(0)]) <= 2 * tolerance_mm
    if near.any():
        centre_mm = np.average(xy_mm[near], axis=0, weights=segment.metersets[near])
        shift_mm = centre_mm - np.average(positions.xy_mm, axis=0, weights=positions.weights)
        if LENGTH.costs(shift_mm) <= tolerance_mm:
            matches.append(match_to(nearest(shift_mm, 1)[:, 0], by_index=False))
    best = min(matches, key=lambda match: match.deviations_mm.sum() + tolerance_mm * (match.ids < 0).sum())
    two_nearest = nearest(best.offset_mm, 2)
    match = match_to(two_nearest[:, 0], by_index=False)
    return _with_doubts(match, xy_mm, positions.xy_mm[two_nearest.clip(0)], tolerance_mm)


def _with_doubts(match: Match, xy_mm: Floats, nearest_mm: Floats, tolerance_mm: float) -> Match:
    metersets, matched = match.segment.metersets, match.ids >= 0
    # Tuning spots are light and lie further off than the rest, so they do not show how exact the record is.
    noise_mm = match.deviations_mm.max(where=metersets[matched] >= np.median(metersets) / 2, initial=0.0)
    to_second_mm = LENGTH.costs((xy_mm - match.offset_mm)[:, None] - nearest_mm[:, 1:])
    gaps_mm = LENGTH.costs(nearest_mm[:, 1:] - nearest_mm[:, :1])
    has_rival = matched & (to_second_mm <= min(_RIVAL_REACH * noise_mm, tolerance_mm)).any(axis=1)
    return replace(match, has_rival=has_rival, is_indistinct=matched & (gaps_mm <= noise_mm).any(axis=1))


def _common_offset_mm(residuals_mm: Floats, metersets: Floats, tolerance_mm: float) -> Floats:
    """Of the heavier half of the spots that could be within the tolerance of it, which holds no tuning spot."""
    near = (metersets > 0) & (LENGTH.costs(residuals_mm) <= 2 * tolerance_mm)
    if not near.any():
        return np.zeros(2)
    offset_mm: Floats = np.median(residuals_mm[near & (metersets >= np.median(metersets[near]))], axis=0)
    return offset_mm if LENGTH.costs(offset_mm) <= tolerance_mm else np.zeros(2)
