"""Gathers what an optimization knows of both orders, for its verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.modelling import beam_models
from scanpath_cli.delivery.tables import Tables
from scanpath_cli.delivery.timeline import times
from scanpath_cli.errors import OptionError
from scanpath_cli.machine import ChosenBy, MachineChoice
from scanpath_cli.optimization.beams import BeamPart
from scanpath_cli.plan import Beam, Layer
from scanpath_cli.verdict import Change, Place, Quantity, Verdict, times_by_beam

if TYPE_CHECKING:
    from scanpath_cli.optimization.result import Result


def judge(result: "Result") -> Verdict:
    """At the first setting. No dose is computed here: the search's own numbers are weighed, and the times."""
    machine = result.options.machine
    optimized_of = dict(zip(result.plan.layers, result.layers, strict=True))
    models_of = _models(result)
    changes: list[Change] = []
    for beam, figures in result.beam_figures:
        models = models_of.get(beam, [])
        found = list(_dose_changes(beam, [part for part in result.parts if part.beam is beam]))
        has_transit = any(change.quantity is Quantity.TRANSIT_ERROR for change in found)
        if not models or (machine.beam_on_between_spots and not has_transit):
            before_s, after_s = figures.travel_time_before_s, figures.travel_time_after_s
            found.append(Change(Quantity.TRAVEL_TIME, before_s, after_s, Place(beam.number)))
        changes += [*found, *_time_changes(beam, models, optimized_of)]

    transit = result.transit()
    return Verdict(
        times_by_beam(changes),
        order_changed=any(result.changed),
        machine_choice=result.machine_choice or MachineChoice(machine, ChosenBy.OPTION),
        options=result.options.physics,
        models=[replace(model, settings=(model.setting,)) for models in models_of.values() for model in models],
        is_estimate=transit is not None and transit.after.gamma_mean is None,
    )


def _models(result: "Result") -> dict[Beam, list[BeamModel]]:
    """The search's, where it made any. A beam that cannot be modelled is left out."""
    options = result.options
    models_of: dict[Beam, list[BeamModel]] = {}
    for part in result.parts:
        if part.model:
            models_of.setdefault(part.beam, []).append(part.model)
    tables = None
    for beam in result.plan.beams:
        if beam.layers and beam not in models_of:
            try:
                tables = tables or Tables.read(options.physics)
                models_of[beam] = beam_models(beam, options.physics, options.machine, tables)
            except OptionError:
                continue  # its travel time stands in, and the verdict says so
    return models_of


def _places(beam: Beam, directions: int) -> list[Place]:
    return [Place(beam.number, number if directions > 1 else None) for number in range(1, directions + 1)]


def _dose_changes(beam: Beam, parts: Sequence[BeamPart]) -> Iterator[Change]:
    for part, place in zip(parts, _places(beam, len(parts)), strict=True):
        found = part.refinement
        if found is None:
            continue
        if found.coverage_before and found.coverage_after and found.coverage_before.volume_cm3:
            yield Change(
                Quantity.DOSE_RATE_COVERAGE, found.coverage_before.percent, found.coverage_after.percent, place
            )
        if found.transit_before and found.transit_after:
            before, after = found.transit_before, found.transit_after
            yield Change(
                Quantity.TRANSIT_ERROR, before.max_local_difference_percent, after.max_local_difference_percent, place
            )


def _time_changes(beam: Beam, models: Sequence[BeamModel], optimized_of: dict[Layer, Layer]) -> Iterator[Change]:
    for model, place in zip(models, _places(beam, len(models)), strict=True):
        given = [beam.layers[index] for index in model.layer_indices]
        before_s = times(model, given).delivery_time_s
        after_s = times(model, [optimized_of[layer] for layer in given]).delivery_time_s
        yield Change(Quantity.DELIVERY_TIME, before_s, after_s, place)
