"""Checks one delivery of one beam: places its segments, judges each layer and adds the times."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from statistics import median

import numpy as np

from scanpath_cli.formats.dicom.record import Segment
from scanpath_cli.plan import Beam, Layer, Plan
from scanpath_cli.records.layer_check import Circumstances, Judged, judge_layer
from scanpath_cli.records.placing import place_runs
from scanpath_cli.records.results import BeamCheck, LayerCheck, RecordFinding, RecordVerdict, TimeComparison
from scanpath_cli.records.sessions import Delivery
from scanpath_cli.records.timing import ModelClock, recorded_time
from scanpath_cli.text import plural

_NOTED_METERSET_DIFFERENCE = 0.02
# Rounding changes a copy by less than these, and no monitor is as exact.
_COPIED_MM, _COPIED_SHARE = 0.01, 0.001


class BeamChecker:
    def __init__(self, plan: Plan, beam: Beam, delivery: Delivery, tolerance_mm: float) -> None:
        self._beam, self._delivery = beam, delivery
        self._placed = place_runs(plan, beam, delivery.runs, tolerance_mm)
        self._segments = [[match.segment for match in matches] for matches in self._placed.matches]
        self._judged = dict(self._judge_layers())

    def check(self, clock: ModelClock) -> BeamCheck:
        runs = self._delivery.runs
        layers = tuple(self._timed_layer(index, clock) for index in self._judged)
        if runs and not runs[0].beam.segments:
            layers = tuple(replace(layer, finding=RecordFinding.NO_METERSETS) for layer in layers)
        time = self._beam_time(clock)
        records = tuple(dict.fromkeys(run.record.name for run in runs))
        fraction = runs[0].beam.fraction if runs else None
        unplaced_spots = self._placed.unplaced_spots
        return BeamCheck(self._beam.number, fraction, records, layers, unplaced_spots, clock.machine_name, time)

    def notes(self) -> Iterator[str]:
        """What the records show besides the order of the spots."""
        judged = self._judged
        if extra := sum(layer.check.extra_spots for layer in judged.values()):
            meterset = sum(layer.check.extra_meterset for layer in judged.values())
            amount = f"a meterset of {meterset:.3g} {self._delivery.runs[0].beam.unit or ''}".rstrip()
            yield f"the order is judged without {plural(extra, 'extra spot')}, astray or out of turn, with {amount}."
        if unmeasured := sum(layer.check.unmeasured_spots for layer in judged.values()):
            yield f"the position of {plural(unmeasured, 'spot')} was not measured."
        if self._placed.energies_differ:
            yield "recorded energies are not the plan's, so layers are matched by their control points."
        if any(later < earlier for earlier, later in pairwise(self._placed.sequence)):
            yield "the layers were delivered in another sequence than the plan's. Each is judged by itself."
        if any(layer.metersets_differ for layer in judged.values()):
            yield "the metersets of some spots are not in proportion to their weights."
        kept = [index for index, layer in judged.items() if layer.check.verdict is RecordVerdict.KEPT]
        if tuned := sum(judged[index].has_spot_in_tuning for index in kept):
            yield f"in {plural(tuned, 'layer')}, a light spot came only at the start, and is taken as given in tuning."
        paintings = [(judged[index].check.recorded_paintings, self._beam.layers[index].paintings) for index in kept]
        if any(recorded == 1 < planned for recorded, planned in paintings):
            yield "the record sums the paintings of a layer, so the one order that it lists stands for them all."
        if any(recorded > planned for recorded, planned in paintings):
            yield "the record has more paintings than the plan."
        if not all(segment.states_order for index in kept for segment in self._segments[index]):
            yield (
                "the record has no ScanSpotReordered, prescribed indices or spot times, "
                "so the order of its list is taken as the order of delivery."
            )
        planned_scale = self._planned_meterset_per_weight()
        if kept and planned_scale:
            share = median(self._meterset_per_weight(index) for index in kept) / planned_scale
            if abs(share - 1) > _NOTED_METERSET_DIFFERENCE:
                yield f"the recorded metersets are {share:.0%} of the plan's."

    def _judge_layers(self) -> Iterator[tuple[int, Judged]]:
        runs, placed = self._delivery.runs, self._placed
        stopped_in = placed.sequence[-1] if placed.sequence and runs[-1].beam.was_interrupted else None
        scale = self._planned_meterset_per_weight() or self._shown_meterset_per_weight(stopped_in)
        copies_plan = all(
            _is_copy(part, self._beam.layers[at]) for at in placed.sequence for part in self._segments[at]
        )
        for index, positions in enumerate(placed.positions):
            if positions.weights.any():
                around = Circumstances(
                    names_plan=all(run.names_plan for run in runs),
                    copies_plan=copies_plan,
                    stopped_here=index == stopped_in,
                    parts_unordered=self._delivery.has_unordered_runs and len(placed.runs_of_layer[index]) > 1,
                    meterset_per_weight=scale,
                )
                yield index, judge_layer(index + 1, positions, placed.matches[index], around)

    def _planned_meterset_per_weight(self) -> float | None:
        """Where the plan states it, in the unit of the records."""
        if not self._delivery.runs:
            return None
        recorded = self._delivery.runs[0].beam
        if recorded.unit not in (None, self._beam.unit):
            return None
        for group in self._beam.fraction_groups:
            if group.number == recorded.fraction_group:
                return group.meterset_per_weight
        return self._beam.meterset_per_weight

    def _shown_meterset_per_weight(self, stopped_in: int | None) -> float | None:
        """As most of the layers that the beam got past have it."""
        finished = set(self._placed.sequence) - {stopped_in}
        return median(map(self._meterset_per_weight, finished)) if finished else None

    def _meterset_per_weight(self, index: int) -> float:
        meterset = sum(segment.metersets.sum() for segment in self._segments[index])
        return float(meterset / self._beam.layers[index].weights.sum())

    def _timed_layer(self, index: int, clock: ModelClock) -> LayerCheck:
        recorded = recorded_time(self._segments[index])
        return replace(
            self._judged[index].check, time=recorded and clock.compare(recorded, self._as_delivered([index]))
        )

    def _beam_time(self, clock: ModelClock) -> TimeComparison | None:
        """Only of a beam that ran through: the model knows nothing of the wait after an interruption."""
        runs = self._delivery.runs
        recorded = runs[0].beam.time if len(runs) == 1 else None
        return recorded and clock.compare(recorded, self._as_delivered([*self._placed.sequence, *self._judged]))

    def _as_delivered(self, indices: list[int]) -> dict[int, Layer]:
        """Empty unless each of these layers is whole."""
        layers = {index: layer for index in indices if (layer := self._judged[index].as_delivered)}
        return layers if len(layers) == len(set(indices)) else {}


def _is_copy(segment: Segment, layer: Layer) -> bool:
    """Some systems fill a record from the plan, whatever the machine did."""
    xy_mm, weights = layer.xy_mm[layer.weights > 0], layer.weights[layer.weights > 0]
    if segment.states_order or segment.xy_mm is None or len(segment.metersets) != len(weights):
        return False
    in_proportion = weights * (segment.metersets.sum() / weights.sum())
    has_its_metersets = np.allclose(segment.metersets, in_proportion, rtol=0, atol=_COPIED_SHARE * in_proportion.max())
    return has_its_metersets and np.allclose(segment.xy_mm, xy_mm, rtol=0, atol=_COPIED_MM)
