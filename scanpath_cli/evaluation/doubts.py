"""The reasons not to act on a rating as it stands."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from scanpath_cli.delivery.assumptions import Assumed
from scanpath_cli.delivery.beam_model import BeamModel, Setting
from scanpath_cli.delivery.simulation import Transit
from scanpath_cli.delivery.timeline import layer_timeline
from scanpath_cli.evaluation.study import Pair, Part
from scanpath_cli.machine import ChosenBy
from scanpath_cli.plan import Layer, ScanType
from scanpath_cli.verdict import Doubt, DoubtKind, beam_list

_MUCH_IN_TRANSIT_PERCENT = 50
_MANY_NEVER_REACHED_PERCENT = 25
_MOST_FIELDS_NAMED = 3


def doubts(pair: Pair, not_computed: Iterable[tuple[Part, str]]) -> Iterator[Doubt]:
    """`not_computed` says why, of whatever was asked for and is missing."""
    study = pair.study
    if study.machine_choice.chosen_by is ChosenBy.DEFAULT:
        yield Doubt(DoubtKind.NO_MACHINE, study.machine_choice.statement)

    stationary = (part.beam.number for part in study.judged if part.beam.scan_type is ScanType.STATIONARY)
    if study.machine_choice.machine.beam_on_between_spots and (numbers := list(dict.fromkeys(stationary))):
        yield Doubt(
            DoubtKind.STATIONARY,
            f"{beam_list(numbers).capitalize()}: the plan says that no dose is given between spots (STATIONARY), but "
            "the machine is taken to keep the beam on. The transit dose may not be real: check --machine.",
        )

    yield from _intensity_doubt(pair)

    for part in study.judged:
        for note in part.model.assumptions if part.model else ():
            if note.kind is Assumed.SETUP_NOT_STATED:
                yield Doubt(DoubtKind.SETUP_ASSUMED, f"Beam {part.beam.number}: {note.text}")

    if pair.differences:
        # Only the fields, since their values may identify a patient.
        fields = list(dict.fromkeys(difference.field for difference in pair.differences))
        named = ", ".join(fields[:_MOST_FIELDS_NAMED]) + (" and more" if len(fields) > _MOST_FIELDS_NAMED else "")
        yield Doubt(
            DoubtKind.MORE_THAN_ORDER,
            f"The second file differs in more than an allowed order ({named}). `scanpath verify` lists them all.",
        )

    for part in study.judged:
        if part.problem and study.order_affects_dose:
            yield Doubt(DoubtKind.NOT_COMPUTED, f"The dose of beam {part.beam.number} is not computed: {part.problem}")
    for part, reason in not_computed:
        yield Doubt(DoubtKind.NOT_COMPUTED, f"Beam {part.beam.number}: {reason}")

    if numbers := [beam.number for beam in study.beams_left_out if pair.is_changed(beam.layers)]:
        yield Doubt(
            DoubtKind.NOT_JUDGED,
            f"The new order of {beam_list(numbers)} is not judged, since --fraction-group "
            f"{study.options.fraction_group} leaves it out.",
        )


def _intensity_doubt(pair: Pair) -> Iterator[Doubt]:
    """From the timeline of the study's own models, so that it is the same with and without a 3D dose."""
    if not pair.study.machine_choice.machine.beam_on_between_spots:
        return
    loads = [
        (part.beam.number, *_load_percent(part.model, layers, setting))
        for part in pair.study.judged
        if part.model and not part.problem
        for setting in part.model.settings
        for layers in (part.layers, pair.optimized(part.layers))
    ]
    unsuited = [
        (number, in_transit, missed)
        for number, in_transit, missed in loads
        if in_transit > _MUCH_IN_TRANSIT_PERCENT or missed > _MANY_NEVER_REACHED_PERCENT
    ]
    if unsuited:
        numbers, in_transit, never_reached = zip(*unsuited, strict=True)
        yield Doubt(
            DoubtKind.INTENSITY,
            f"{beam_list(list(dict.fromkeys(numbers))).capitalize()}: the assumed intensity does not suit the plan: up "
            f"to about {max(in_transit):.0f}% of the particles are given in transit, and {max(never_reached):.0f}% of "
            "the spots are never reached. Check --intensity and --machine.",
        )


def _load_percent(model: BeamModel, layers: Sequence[Layer], setting: Setting) -> tuple[float, float]:
    """The particles that are given in transit, and the spots that are never reached."""
    particles, missed = 0.0, 0
    for index, layer in enumerate(layers):
        transit = Transit(layer)
        for steps in layer_timeline(model, index, layer, setting):
            transit.add(steps)
        particles += transit.particles
        missed += transit.spots_never_reached
    spots = sum(int(np.count_nonzero(layer.weights)) for layer in layers)
    return 100 * particles / sum(model.layer_particles), 100 * missed / spots
