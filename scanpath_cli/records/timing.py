"""Sets the times that a record holds beside those of the model's timeline."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from scanpath_cli.delivery.assumptions import Assumed
from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.modelling import beam_models
from scanpath_cli.delivery.tables import Tables
from scanpath_cli.delivery.timeline import layer_timeline, switch_times_s
from scanpath_cli.errors import OptionError
from scanpath_cli.formats.dicom.record import RecordedTime, Segment
from scanpath_cli.machine import MachineRule
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.plan import Beam, Layer
from scanpath_cli.records.results import TimeComparison

# What bears on the shape of the dose rather than on the times.
_OF_DOSE = frozenset({
    Assumed.SPOT_SIZE_OF_PLAN, Assumed.SPOT_SIZE_FROM_SPACING, Assumed.SPOT_SIZE_DEFAULT, Assumed.NO_ENERGIES,
    Assumed.NO_DEPTH_DOSE, Assumed.DEPTH_BUILT_IN, Assumed.SPREAD_OF_PLAN, Assumed.SPREAD_LEFT_OUT,
    Assumed.DIVERGENCE, Assumed.PARALLEL, Assumed.SHIFTER_LEFT_OUT, Assumed.SHIFTER_AS_WATER,
    Assumed.DEVICES_LEFT_OUT, Assumed.ONE_DIRECTION, Assumed.BEYOND_BUILT_IN, Assumed.DIVERGENCE_LEFT_OUT,
    Assumed.RIPPLE_FILTER_LEFT_OUT,
})  # fmt: skip


def recorded_time(segments: Sequence[Segment]) -> RecordedTime | None:
    """Of one layer, without the waits between its segments. Spot times are preferred to control points' times."""
    offsets_s = [segment.offsets_s for segment in segments if segment.offsets_s is not None]
    if 0 < len(offsets_s) == len(segments):
        return RecordedTime(sum(float(each[-1] - each[0]) for each in offsets_s), includes_last_spot=False)
    durations_s = [segment.duration_s for segment in segments if segment.duration_s is not None]
    if 0 < len(durations_s) == len(segments):
        return RecordedTime(sum(durations_s), includes_last_spot=True)
    return None


class ModelClock:
    """The model's times for one beam. It is made only when a time is asked of it, since that takes a moment."""

    def __init__(
        self, beam: Beam, fraction_group: int | None, options: EvaluateOptions, machines: MachineRule, tables: Tables
    ) -> None:
        self._beam, self._machines, self._tables = beam, machines, tables
        # The plan and the record give the paintings, and the record the fraction group.
        self._options = replace(options, repaints=())
        if any(group.number == fraction_group for group in beam.fraction_groups):
            self._options = replace(self._options, fraction_group=fraction_group)
        self.machine_name: str | None = None
        self.assumptions: list[str] = []

    def compare(self, recorded: RecordedTime, as_delivered: dict[int, Layer]) -> TimeComparison:
        """`as_delivered` holds the layers that the time spans, by index and in order of delivery, or none."""
        if not as_delivered or not self._places:
            return TimeComparison(recorded.seconds)
        planned = {index: self._planned(index) for index in sorted(as_delivered)}
        model_s = [self._seconds(layers, recorded.includes_last_spot) for layers in (as_delivered, planned)]
        return TimeComparison(recorded.seconds, *model_s)

    @cached_property
    def _places(self) -> dict[int, tuple[BeamModel, int]]:
        """Each layer's model and its place in it. Empty for a beam that can have no model, which is still judged."""
        try:
            choice = self._machines.choose([self._beam.treatment_machine])
            models = beam_models(self._beam, self._options, choice.machine, self._tables)
        except OptionError as error:
            self.assumptions.append(f"The model has no times for beam {self._beam.number}: {error}")
            return {}
        self.machine_name = choice.machine.name
        if choice.statement:
            self.assumptions.append(choice.statement)
        self.assumptions += [each.text for model in models for each in model.assumptions if each.kind not in _OF_DOSE]
        return {index: (model, place) for model in models for place, index in enumerate(model.layer_indices)}

    def _planned(self, index: int) -> Layer:
        """Without its spots of zero weight, like the delivered layer."""
        model, place = self._places[index]
        layer = model.beam.layers[place]
        return replace(layer, xy_mm=layer.xy_mm[layer.weights > 0], weights=layer.weights[layer.weights > 0])

    def _seconds(self, layers: dict[int, Layer], includes_last_spot: bool) -> float:
        seconds = 0.0
        for index, layer in layers.items():
            model, place = self._places[index]
            for steps in layer_timeline(model, place, layer):
                start_s, end_s = steps.spot_start_s[-1], steps.spot_end_s[-1]
            seconds += end_s
        seconds += sum(switch_times_s(list(layers.values()), model.machine))
        return float(seconds if includes_last_spot else seconds - (end_s - start_s))
