"""Finds the layer of the plan that each recorded segment belongs to."""

from collections.abc import Sequence

import numpy as np

from scanpath_cli.formats.dicom.record import Segment
from scanpath_cli.formats.dicom.writer import DicomSource
from scanpath_cli.plan import Beam, Plan
from scanpath_cli.records.matching import UNMATCHED, Ids, Match, Positions, match_segment
from scanpath_cli.records.sessions import Run
from scanpath_cli.search.costs import LENGTH

_ENERGY_TOLERANCE = 0.005
_ENERGY_ROUNDING_MEV = 0.05
# Of layers that share an energy, only the next few are tried, so that a foreign record cannot take quadratic time.
_MOST_TRIED = 8


class Placement:
    """The segments of one delivery of a beam, by layer. `base` is the prescribed index of a layer's first spot."""

    def __init__(self, plan: Plan, beam: Beam, runs: Sequence[Run], tolerance_mm: float, base: int) -> None:
        self.positions = [Positions(layer) for layer in beam.layers]
        self.matches: list[list[Match]] = [[] for _ in beam.layers]
        self.sequence: list[int] = []  # the layer of each segment, in order of delivery
        self.runs_of_layer: list[set[Run]] = [set() for _ in beam.layers]
        self.unplaced_spots = 0
        self.energies_differ = False
        self._layer_of_point = _layers_by_control_point(plan, beam)
        self._energies_mev = np.array([layer.energy_mev or np.nan for layer in beam.layers])
        self._spots_left = np.array([np.count_nonzero(layer.weights) for layer in beam.layers])
        self._has_weight = self._spots_left > 0
        for run in runs:
            for segment in run.beam.segments:
                self._place(segment, run, tolerance_mm, base)

    def misfit(self) -> tuple[float, float]:
        """The meterset that matches nothing, and then how far the rest is off."""
        matches = [match for layer in self.matches for match in layer]
        off_mm = sum(match.deviations_mm.sum() + len(match.ids) * LENGTH.costs(match.offset_mm) for match in matches)
        return sum(match.unmatched_meterset for match in matches), float(off_mm)

    def _place(self, segment: Segment, run: Run, tolerance_mm: float, base: int) -> None:
        tried: dict[int, Match] = {}
        for index in self._candidates(segment, run.names_plan):
            tried[index] = match_segment(segment, self.positions[index], tolerance_mm, base, run.names_plan)
            if not tried[index].unmatched_meterset:
                break
        if not tried:
            self.unplaced_spots += len(segment.metersets)
            return
        index = min(tried, key=lambda index: tried[index].unmatched_meterset)
        self.matches[index].append(tried[index])
        self.sequence.append(index)
        self.runs_of_layer[index].add(run)
        self._spots_left[index] -= np.count_nonzero(tried[index].ids != UNMATCHED)

    def _candidates(self, segment: Segment, names_plan: bool) -> list[int]:
        """The likeliest first. The energy outranks the index, as a resumed beam may count from 0 again."""
        referenced = self._layer_of_point.get(segment.control_point)
        at_energy = self._at_energy(segment.energy_mev)
        if referenced is not None and referenced in at_energy:
            return [referenced]
        if len(at_energy):
            layers_ahead = (at_energy - (self.sequence[-1] if self.sequence else 0)) % len(self.positions)
            is_finished = self._spots_left[at_energy] <= 0
            likeliest: list[int] = at_energy[np.lexsort((layers_ahead, is_finished))][:_MOST_TRIED].tolist()
            return likeliest
        if referenced is not None and names_plan and self._has_weight[referenced]:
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


def place_runs(plan: Plan, beam: Beam, runs: Sequence[Run], tolerance_mm: float) -> Placement:
    """The standard counts prescribed indices from 0 in one place and from 1 in another. One base serves all runs."""
    has_indices = any(segment.prescribed_indices is not None for run in runs for segment in run.beam.segments)
    bases = (0, 1) if has_indices else (0,)
    return min((Placement(plan, beam, runs, tolerance_mm, base) for base in bases), key=Placement.misfit)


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
