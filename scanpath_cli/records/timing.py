"""Sets the times that a record holds beside those of the model's timeline."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from scanpath_cli.delivery.assumptions import Assumed
from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.modelling import beam_models
from scanpath_cli.delivery.tables import Tables
from scanpath_cli.delivery.timeline import layer_timeline, switch_times_s
from scanpath_cli.errors import OptionError
from scanpath_cli.formats.dicom.record import Segment
from scanpath_cli.machine import MachineRule
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.plan import Beam, Layer
from scanpath_cli.records.results import TimeComparison

# What bears on the shape of the dose rather than on the times.
_OF_DOSE = frozenset({
    Assumed.SPOT_SIZE_OF_PLAN, Assumed.SPOT_SIZE_FROM_SPACING, Assumed.SPOT_SIZE_DEFAULT, Assumed.NO_ENERGIES,
    Assumed.NO_DEPTH_DOSE, Assumed.DEPTH_BUILT_IN, Assumed.SPREAD_OF_PLAN, Assumed.SPREAD_LEFT_OUT,
    Assumed.DIVERGENCE, Assumed.PARALLEL, Assumed.SHIFTER_LEFT_OUT, Assumed.SHIFTER_AS_WATER,
    Assumed.DEVICES_LEFT_OUT, Assumed.ONE_DIRECTION,
})  # fmt: skip


class RecordedTime(NamedTuple):
    seconds: float
    includes_last_spot: bool  # spot times say when each spot starts, so they leave out how long the last one took


def recorded_time(segments: Sequence[Segment]) -> RecordedTime | None:
    """Of one layer, without the waits between its segments. Spot times are preferred to control points' times."""
    if not segments:
        return None
    offsets_s = [segment.offsets_s for segment in segments if segment.offsets_s is not None]
    if len(offsets_s) == len(segments):
        return RecordedTime(sum(float(each[-1] - each[0]) for each in offsets_s), includes_last_spot=False)
    durations_s = [segment.duration_s for segment in segments if segment.duration_s is not None]
    if len(durations_s) == len(segments):
        return RecordedTime(sum(durations_s), includes_last_spot=True)
    return None


class ModelClock:
    """The model's times for the layers of one beam, by their index in it."""

    def __init__(self, models: Sequence[BeamModel]) -> None:
        self._machine = models[0].machine
        self._places = {index: (model, place) for model in models for place, index in enumerate(model.layer_indices)}

    def layer_time(self, index: int, as_delivered: Layer, recorded: RecordedTime) -> TimeComparison:
        delivered_s = self._layer_s(index, as_delivered, recorded.includes_last_spot)
        planned_s = self._layer_s(index, self._planned(index), recorded.includes_last_spot)
        return TimeComparison(recorded.seconds, delivered_s, planned_s)

    def beam_time(self, as_delivered: dict[int, Layer], recorded_s: float) -> TimeComparison:
        """`as_delivered` holds every layer that has a weight, in order of delivery."""
        planned = {index: self._planned(index) for index in sorted(as_delivered)}
        return TimeComparison(recorded_s, self._beam_s(as_delivered), self._beam_s(planned))

    def _planned(self, index: int) -> Layer:
        """Without its spots of zero weight, like the delivered layer."""
        model, place = self._places[index]
        layer = model.beam.layers[place]
        return replace(layer, xy_mm=layer.xy_mm[layer.weights > 0], weights=layer.weights[layer.weights > 0])

    def _beam_s(self, layers: dict[int, Layer]) -> float:
        switches_s = sum(switch_times_s(list(layers.values()), self._machine))
        return switches_s + sum(self._layer_s(index, layer, True) for index, layer in layers.items())

    def _layer_s(self, index: int, layer: Layer, includes_last_spot: bool) -> float:
        model, place = self._places[index]
        for steps in layer_timeline(model, place, layer):
            last_s = steps.spot_end_s[-1] if includes_last_spot else steps.spot_start_s[-1]
        return float(last_s)


class LazyModel:
    """A beam's model, made when a time is first asked of it. A beam that can have none is still judged."""

    def __init__(
        self, beam: Beam, fraction_group: int | None, options: EvaluateOptions, machines: MachineRule, tables: Tables
    ) -> None:
        self._beam, self._machines, self._tables = beam, machines, tables
        # The plan and the record give the paintings, and the record the fraction group.
        self._options = replace(options, repaints=())
        if any(group.number == fraction_group for group in beam.fraction_groups):
            self._options = replace(self._options, fraction_group=fraction_group)
        self._was_tried = False
        self._clock: ModelClock | None = None
        self.machine_name: str | None = None
        self.assumptions: list[str] = []

    def clock(self) -> ModelClock | None:
        if self._was_tried:
            return self._clock
        self._was_tried = True
        try:
            choice = self._machines.choose([self._beam.treatment_machine])
            models = beam_models(self._beam, self._options, choice.machine, self._tables)
        except OptionError as error:
            self.assumptions.append(f"The model has no times for beam {self._beam.number}: {error}")
            return None
        self._clock, self.machine_name = ModelClock(models), choice.machine.name
        if choice.statement:
            self.assumptions.append(choice.statement)
        self.assumptions += [each.text for model in models for each in model.assumptions if each.kind not in _OF_DOSE]
        return self._clock
