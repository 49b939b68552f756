"""Finds the planned position that each recorded spot stands for."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scanpath_cli.formats.dicom.record import Segment
from scanpath_cli.plan import Floats, Layer
from scanpath_cli.search._kdtree import KdTree
from scanpath_cli.search.costs import LENGTH

Ids = NDArray[np.intp]
Mask = NDArray[np.bool_]

UNMATCHED = -1
# A second position is a rival if it is within this many times the largest deviation that the record shows.
_RIVAL_REACH = 3


def summed_by(groups: Ids, values: Floats, least_groups: int = 0) -> Floats:
    return np.bincount(groups, values, least_groups).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Positions:
    """A layer's distinct positions. A position's id is its place in `xy_mm`."""

    layer: Layer
    xy_mm: Floats
    of_spot: Ids
    weights: Floats  # summed over the spots at each

    @classmethod
    def of(cls, layer: Layer) -> "Positions":
        distinct, of_spot = np.unique(layer.xy_mm[:, 0] + 1j * layer.xy_mm[:, 1], return_inverse=True)
        xy_mm = np.column_stack([distinct.real, distinct.imag])
        return cls(layer, xy_mm, of_spot, summed_by(of_spot, layer.weights))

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
    ids: Ids  # UNMATCHED where no position is within the tolerance
    deviations_mm: Floats  # from the position, once the offset is taken off
    offset_mm: Floats
    by_index: bool
    has_rival: Mask  # it could be a spot of the second nearest position, far off its mark
    is_indistinct: Mask  # the two nearest positions are closer together than the record is exact

    @property
    def unmatched(self) -> int:
        return int((self.ids == UNMATCHED).sum())


def match_segment(segment: Segment, positions: Positions, tolerance_mm: float, names_plan: bool) -> Match:
    """Prescribed indices count in the plan that a record names. For any other plan they are used only if they fit."""
    if segment.prescribed_indices is None:
        return _by_position(segment, positions, tolerance_mm)
    # The standard counts from 0. A record that counts from 1 shows it by its positions, or by its highest index.
    indexed = min(
        (_by_index(segment, segment.prescribed_indices - first, positions, tolerance_mm) for first in (0, 1)),
        key=lambda match: (match.unmatched, match.deviations_mm.sum()),
    )
    if names_plan or (segment.xy_mm is not None and not indexed.unmatched):
        return indexed
    return _by_position(segment, positions, tolerance_mm)


def _by_index(segment: Segment, indices: Floats, positions: Positions, tolerance_mm: float) -> Match:
    in_range = (indices >= 0) & (indices < len(positions.of_spot))
    ids = positions.of_spot[np.where(in_range, indices, 0).astype(np.intp)]
    residuals_mm = np.zeros((len(ids), 2))
    if segment.xy_mm is not None:
        residuals_mm = segment.xy_mm - positions.xy_mm[ids]
    offset_mm = _common_offset_mm(residuals_mm, segment.metersets, tolerance_mm)
    deviations_mm = LENGTH.costs(residuals_mm - offset_mm)
    ids = np.where(in_range & (deviations_mm <= tolerance_mm), ids, UNMATCHED)
    no_spot = np.zeros(len(ids), bool)
    return Match(segment, ids, deviations_mm, offset_mm, by_index=True, has_rival=no_spot, is_indistinct=no_spot)


def _by_position(segment: Segment, positions: Positions, tolerance_mm: float) -> Match:
    xy_mm, count = segment.xy_mm, len(segment.metersets)
    if xy_mm is None:
        no_spot = np.zeros(count, bool)
        return Match(segment, np.full(count, UNMATCHED), np.zeros(count), np.zeros(2), False, no_spot, no_spot)
    residuals_mm = xy_mm - positions.xy_mm[positions.nearest(xy_mm, 1)[:, 0]]
    offsets_mm = [_common_offset_mm(residuals_mm, segment.metersets, tolerance_mm)]
    # An offset of over half the spacing puts each spot nearest to its neighbour. The centre of weight still shows it.
    if residuals_mm.any() and positions.weights.any():
        planned_centre_mm = np.average(positions.xy_mm, axis=0, weights=positions.weights)
        centre_offset_mm = np.average(xy_mm, axis=0, weights=segment.metersets) - planned_centre_mm
        if LENGTH.costs(centre_offset_mm) <= tolerance_mm:
            offsets_mm.append(centre_offset_mm)
    matches = [_at_offset(segment, xy_mm, offset_mm, positions, tolerance_mm) for offset_mm in offsets_mm]
    return min(matches, key=lambda match: match.deviations_mm.sum())


def _at_offset(segment: Segment, xy_mm: Floats, offset_mm: Floats, positions: Positions, tolerance_mm: float) -> Match:
    corrected_mm = xy_mm - offset_mm
    nearest = positions.nearest(corrected_mm, 2)
    distances_mm = LENGTH.costs(corrected_mm[:, None] - positions.xy_mm[nearest])
    deviations_mm = distances_mm[:, 0]
    matched = deviations_mm <= tolerance_mm
    # Tuning spots are light and lie further off than the rest, so they do not show how exact the record is.
    typical = matched & (segment.metersets >= np.median(segment.metersets) / 2)
    noise_mm = deviations_mm.max(where=typical, initial=0.0)
    has_rival = np.asarray((distances_mm[:, 1:] <= min(_RIVAL_REACH * noise_mm, tolerance_mm)).any(axis=1))
    gaps_mm = LENGTH.costs(positions.xy_mm[nearest[:, 1:]] - positions.xy_mm[nearest[:, :1]])
    is_indistinct = (gaps_mm <= noise_mm).any(axis=1)
    ids = np.where(matched, nearest[:, 0], UNMATCHED)
    return Match(segment, ids, deviations_mm, offset_mm, False, has_rival, is_indistinct)


def _common_offset_mm(residuals_mm: Floats, metersets: Floats, tolerance_mm: float) -> Floats:
    """Of the heavier half of the spots, which holds no tuning spot. One beyond the tolerance is not allowed for."""
    offset_mm: Floats = np.median(residuals_mm[metersets >= np.median(metersets)], axis=0)
    return offset_mm if LENGTH.costs(offset_mm) <= tolerance_mm else np.zeros(2)
