"""Finds the layer of the plan that each recorded segment belongs to."""

import numpy as np

from scanpath_cli.formats.dicom.record import Segment
from scanpath_cli.formats.dicom.writer import DicomSource
from scanpath_cli.plan import Beam, Plan
from scanpath_cli.records.matching import Ids, Match, Positions, match_segment

_ENERGY_TOLERANCE = 0.005
_ENERGY_ROUNDING_MEV = 0.05
# Of layers that share an energy, only the next few are tried, so that a foreign record cannot take quadratic time.
_MOST_TRIED = 8


class Placer:
    """Takes the segments of one delivery of a beam in turn."""

    def __init__(self, plan: Plan, beam: Beam, tolerance_mm: float) -> None:
        self.positions = [Positions.of(layer) for layer in beam.layers]
        self.matches: list[list[Match]] = [[] for _ in beam.layers]
        self.unplaced_spots = 0
        self.energies_differ = False
        self._tolerance_mm = tolerance_mm
        self._layer_of_point = _layers_by_control_point(plan, beam)
        self._energies_mev = np.array([layer.energy_mev or np.nan for layer in beam.layers])
        self._spots_left = np.array([np.count_nonzero(layer.weights) for layer in beam.layers])
        self._has_weight = self._spots_left > 0
        self._current = 0

    def place(self, segment: Segment, names_plan: bool) -> int | None:
        """The index of the segment's layer, or None if no layer has its energy."""
        best: tuple[int, Match] | None = None
        for index in self._candidates(segment, names_plan):
            match = match_segment(segment, self.positions[index], self._tolerance_mm, names_plan)
            if best is None or match.unmatched < best[1].unmatched:
                best = index, match
            if not match.unmatched:
                break
        if best is None:
            self.unplaced_spots += len(segment.metersets)
            return None
        self._current, match = best
        self.matches[self._current].append(match)
        self._spots_left[self._current] -= len(match.ids)
        return self._current

    def _candidates(self, segment: Segment, names_plan: bool) -> list[int]:
        """The likeliest first. The energy outranks the index, as a resumed beam may count from 0 again."""
        referenced = self._layer_of_point.get(segment.control_point)
        at_energy = self._at_energy(segment.energy_mev)
        if referenced is not None and referenced in at_energy:
            return [referenced]
        if len(at_energy):
            layers_ahead = (at_energy - self._current) % len(self.positions)
            is_finished = self._spots_left[at_energy] <= 0
            likeliest: list[int] = at_energy[np.lexsort((layers_ahead, is_finished))][:_MOST_TRIED].tolist()
            return likeliest
        if referenced is not None and names_plan:
            self.energies_differ = True
            return [referenced]
        return []

    def _at_energy(self, energy_mev: float | None) -> Ids:
        """The layers nearest to an energy, if they are near. An unstated energy fits any."""
        if energy_mev is None:
            return np.flatnonzero(self._has_weight)
        gaps_mev = np.nan_to_num(np.abs(self._energies_mev - energy_mev))
        nearest_mev = gaps_mev.min(where=self._has_weight, initial=_ENERGY_TOLERANCE * abs(energy_mev))
        return np.flatnonzero(self._has_weight & (gaps_mev <= nearest_mev + _ENERGY_ROUNDING_MEV))


def _layers_by_control_point(plan: Plan, beam: Beam) -> dict[int | None, int]:
    """Both control points of a layer lead to it. A spot list has none."""
    if not isinstance(plan.source, DicomSource):
        return {}
    first = sum(len(earlier.layers) for earlier in plan.beams[: plan.beams.index(beam)])
    by_point: dict[int | None, int] = {}
    for index, points in enumerate(plan.source.layers[first : first + len(beam.layers)]):
        for step in range(len(points.own_points)):
            by_point[points.index + step] = index
    return by_point
