"""The one judge. It sets each number of the optimized order beside that of the given order, and adds its doubts."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from scanpath_cli.delivery.beam_model import BeamModel, Setting
from scanpath_cli.delivery.timeline import Times
from scanpath_cli.evaluation.doubts import doubts
from scanpath_cli.evaluation.study import Pair, Part
from scanpath_cli.machine import ChosenBy
from scanpath_cli.search.costs import travel_time_s
from scanpath_cli.survey import path_length_mm
from scanpath_cli.verdict import Change, Place, Quantity, Verdict, times_by_beam, with_slowdown_allowed


class Reading(NamedTuple):
    """What the judge needs to know of one order of a part at one setting."""

    values: dict[Quantity, float]
    times: Times


class Measured(NamedTuple):
    part: Part
    model: BeamModel
    readings: dict[Setting, tuple[Reading, Reading]]  # given and optimized
    not_computed: Sequence[str] = ()  # why, of whatever was asked for


def judge(pair: Pair, parts: Sequence[Measured], is_estimate: bool = False) -> Verdict:
    """`parts` are those of the study that are judged and have no problem. For the rest, the travel time stands in."""
    study, layers = pair.study, pair.study.plan.layers
    stand_ins = [_travel_change(pair, part) for part in study.judged if part.problem]
    not_computed = [(each.part, reason) for each in parts for reason in each.not_computed]
    is_assumed = study.machine_choice.chosen_by is ChosenBy.DEFAULT
    weighed = times_by_beam([*(change for part in parts for change in changes(part)), *stand_ins])
    return Verdict(
        with_slowdown_allowed(weighed, study.options.allowed_slowdown_percent),
        order_changed=pair.is_changed(layers),
        machine_choice=study.machine_choice,
        options=study.options,
        models=[part.model for part in parts],
        is_estimate=is_estimate,
        beams_left_out=tuple(beam.number for beam in study.beams_left_out),
        doubts=tuple(dict.fromkeys(doubts(pair, not_computed))),
        lengths_mm=(sum(map(path_length_mm, layers)), sum(map(path_length_mm, pair.optimized(layers)))),
        with_beam_off=times_by_beam([*map(_time_with_beam_off, parts), *stand_ins]) if is_assumed else [],
    )


def changes(measured: Measured) -> Iterator[Change]:
    part = measured.part
    for setting, (given, optimized) in measured.readings.items():
        place = Place(part.beam.number, part.direction_number, setting if len(measured.readings) > 1 else None)
        for quantity, before in given.values.items():
            # Only a coverage can be missing, where no voxel of that order counts.
            yield Change(quantity, before, optimized.values.get(quantity, 0.0), place)


def _travel_change(pair: Pair, part: Part) -> Change:
    machine = pair.study.machine_choice.machine
    before_s, after_s = (
        sum(travel_time_s(layer.xy_mm, layer.paintings, machine) for layer in layers)
        for layers in (part.layers, pair.optimized(part.layers))
    )
    return Change(Quantity.TRAVEL_TIME, before_s, after_s, Place(part.beam.number, part.direction_number))


def _time_with_beam_off(measured: Measured) -> Change:
    """Of the assumed machine, which has neither delays nor spills, so every move then adds its travel and no more."""
    before_s, after_s = (
        reading.times.delivery_time_s - reading.times.beam_off_move_time_s + reading.times.travel_time_s
        for reading in measured.readings[measured.model.setting]
    )
    return Change(Quantity.DELIVERY_TIME, before_s, after_s, Place(measured.part.beam.number))
