"""Checks one delivery of one beam: places its segments, judges each layer and adds the times."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from statistics import median

from scanpath_cli.plan import Beam, Plan
from scanpath_cli.records.layer_check import Circumstances, Judged, judge_layer
from scanpath_cli.records.placing import Placer
from scanpath_cli.records.results import BeamCheck, LayerCheck, RecordVerdict, TimeComparison
from scanpath_cli.records.sessions import Delivery, Run
from scanpath_cli.records.timing import ModelClock, recorded_time

_NOTED_METERSET_DIFFERENCE = 0.02


class BeamChecker:
    def __init__(self, plan: Plan, beam: Beam, delivery: Delivery, tolerance_mm: float) -> None:
        self._beam, self._delivery = beam, delivery
        self._placer = Placer(plan, beam, tolerance_mm)
        self._runs_of_layer: defaultdict[int, set[Run]] = defaultdict(set)
        self._sequence: list[int] = []  # the layer of each segment, in order of delivery
        for run in delivery.runs:
            for segment in run.beam.segments:
                index = self._placer.place(segment, run.names_plan)
                if index is not None:
                    self._runs_of_layer[index].add(run)
                    self._sequence.append(index)
        self._judged = dict(self._judge_layers())

    def check(self, clock: Callable[[], ModelClock | None]) -> BeamCheck:
        """`clock` is called only if the records hold a time, since a model takes a moment to make."""
        runs = self._delivery.runs
        return BeamCheck(
            self._beam.number,
            fraction=runs[0].beam.fraction if runs else None,
            records=tuple(dict.fromkeys(run.record.name for run in runs)),
            layers=tuple(self._timed_layer(index, clock) for index in self._judged),
            unplaced_spots=self._placer.unplaced_spots,
            time=self._beam_time(clock),
        )

    def notes(self) -> Iterator[str]:
        """What the records show besides the order of the spots."""
        placer, judged = self._placer, self._judged
        if placer.energies_differ:
            yield "recorded energies are not the plan's, so layers are matched by their control points."
        if any(later < earlier for earlier, later in pairwise(self._sequence)):
            yield "the layers were delivered in another sequence than the plan's. Each is judged by itself."
        if any(layer.metersets_differ for layer in judged.values()):
            yield "the metersets of some spots are not in proportion to their weights."
        kept = [index for index, layer in judged.items() if layer.check.verdict is RecordVerdict.KEPT]
        paintings = [(judged[index].check.recorded_paintings, self._beam.layers[index].paintings) for index in kept]
        if any(recorded == 1 < planned for recorded, planned in paintings):
            yield "the record sums the paintings of a layer, so the one order that it lists stands for them all."
        if any(recorded > planned for recorded, planned in paintings):
            yield "the record has more paintings than the plan."
        segments = [match.segment for index in kept for match in placer.matches[index]]
        if any(a.reordered is None and a.prescribed_indices is None and a.offsets_s is None for a in segments):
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
        runs = self._delivery.runs
        stopped_in = self._sequence[-1] if self._sequence and runs[-1].beam.was_interrupted else None
        scale = self._planned_meterset_per_weight() or self._shown_meterset_per_weight(stopped_in)
        for index, positions in enumerate(self._placer.positions):
            if positions.weights.any():
                around = Circumstances(
                    names_plan=all(run.names_plan for run in runs),
                    stopped_here=index == stopped_in,
                    parts_unordered=self._delivery.has_unordered_runs and len(self._runs_of_layer[index]) > 1,
                    meterset_per_weight=scale,
                )
                yield index, judge_layer(index + 1, positions, self._placer.matches[index], around)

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
        finished = set(self._sequence) - {stopped_in}
        return median(map(self._meterset_per_weight, finished)) if finished else None

    def _meterset_per_weight(self, index: int) -> float:
        meterset = sum(match.segment.metersets.sum() for match in self._placer.matches[index])
        return float(meterset / self._beam.layers[index].weights.sum())

    def _timed_layer(self, index: int, clock: Callable[[], ModelClock | None]) -> LayerCheck:
        judged = self._judged[index]
        recorded = recorded_time([match.segment for match in self._placer.matches[index]])
        if recorded is None:
            return judged.check
        if judged.as_delivered is not None and (model := clock()):
            return replace(judged.check, time=model.layer_time(index, judged.as_delivered, recorded))
        return replace(judged.check, time=TimeComparison(recorded.seconds))

    def _beam_time(self, clock: Callable[[], ModelClock | None]) -> TimeComparison | None:
        """Only of a beam that ran through: the model knows nothing of the wait after an interruption."""
        runs = self._delivery.runs
        recorded_s = runs[0].beam.duration_s if len(runs) == 1 else None
        if recorded_s is None:
            return None
        layers = {index: self._judged[index].as_delivered for index in self._sequence}
        as_delivered = {index: layer for index, layer in layers.items() if layer is not None}
        if len(as_delivered) == len(self._judged) and (model := clock()):
            return model.beam_time(as_delivered, recorded_s)
        return TimeComparison(recorded_s)
