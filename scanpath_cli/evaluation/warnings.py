"""Where an evaluation's assumptions are at odds with the plan, so that its numbers may mislead."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from scanpath_cli.delivery.assumptions import Assumed
from scanpath_cli.evaluation.outcome import OrderName, Outcome
from scanpath_cli.evaluation.results import BeamEvaluation
from scanpath_cli.plan import ScanType
from scanpath_cli.verdict import Change, Quantity, Rating

_TABLE_UNUSED = (Assumed.TABLE_OF_OTHER_PARTICLE, Assumed.CALIBRATION_OF_PROTONS)
_MUCH_IN_TRANSIT_PERCENT = 50
_MANY_NEVER_REACHED_PERCENT = 25


def beam_warnings(parts: Sequence[BeamEvaluation]) -> list[str]:
    """Each kind once a beam, however many directions and settings it has."""
    warnings = []
    for beam, directions in groupby(parts, lambda each: each.part.beam):
        warnings += [f"Beam {beam.number}: {text}" for text in _of_beam(list(directions))]
    return warnings


def _of_beam(directions: Sequence[BeamEvaluation]) -> Iterator[str]:
    # The zigzag is only a yardstick; nobody means to deliver it.
    results = [(each, outcome) for each in directions for outcome in each.outcomes if outcome.order != OrderName.ZIGZAG]
    if directions[0].beam.scan_type is ScanType.STATIONARY and any(outcome.transit_percent for _, outcome in results):
        yield (
            "the plan says that no dose is given between spots (STATIONARY), but the machine is taken to keep the "
            "beam on. The transit dose may not be real: check --machine."
        )

    transit_percent = max(outcome.transit_percent for _, outcome in results)
    missed_percent = max(_never_reached_percent(each, outcome) for each, outcome in results)
    if transit_percent > _MUCH_IN_TRANSIT_PERCENT or missed_percent > _MANY_NEVER_REACHED_PERCENT:
        yield (
            f"the assumed intensity does not suit the plan: up to {transit_percent:.0f}% of the particles are given "
            f"in transit, and {missed_percent:.0f}% of the spots are never reached. Check --intensity and --machine."
        )

    notes = [note for each in directions for note in each.notes]
    yield from dict.fromkeys(note.text for note in notes if note.kind in _TABLE_UNUSED)

    given_percent = _most_interplay_percent(directions, OrderName.GIVEN)
    optimized_percent = _most_interplay_percent(directions, OrderName.OPTIMIZED)
    if Change(Quantity.INTERPLAY, given_percent, optimized_percent).rating is Rating.WORSE:
        yield (
            f"with this motion, the optimized order has more interplay than the given one: {optimized_percent:.2f}% "
            f"RMS against {given_percent:.2f}%. Consider keeping the given order."
        )


def _never_reached_percent(beam: BeamEvaluation, outcome: Outcome) -> float:
    return 100 * outcome.spots_never_reached / sum(int(np.count_nonzero(layer.weights)) for layer in beam.beam.layers)


def _most_interplay_percent(directions: Sequence[BeamEvaluation], order: OrderName) -> float:
    outcomes = [outcome for each in directions for outcome in each.outcomes if outcome.order == order]
    return max((outcome.interplay.rms_percent for outcome in outcomes if outcome.interplay), default=0.0)
