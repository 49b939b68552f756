"""How long each step of a log takes, on each kind of machine that a file can describe.

These are the timeline's rules for times alone. The tests hold them to it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from scanpath_cli.fitting.spots import Mask, TimedSpots
from scanpath_cli.plan import Floats


class Term(Enum):
    """A number to be fitted. Each is a time, so that one which is left out counts as 0."""

    S_PER_METERSET = auto()
    LIGHTEST_SPOT_S = auto()
    MIN_SPOT_S = auto()
    S_PER_MM_X = auto()
    S_PER_MM_Y = auto()
    DELAY_S = auto()


Values = Mapping[Term, float]
SPOT_TERMS = (Term.S_PER_METERSET, Term.LIGHTEST_SPOT_S, Term.MIN_SPOT_S)
TRAVEL_TERMS = (Term.S_PER_MM_X, Term.S_PER_MM_Y)
MOVE_TERMS = (*TRAVEL_TERMS, Term.DELAY_S)


class BetweenSpots(Enum):
    ON = auto()
    OFF = auto()
    OFF_ON_LONG_JUMPS = auto()


class Stamp(Enum):
    """The moment of a spot that a log has timed."""

    FIRST_PARTICLE = auto()  # with the beam on, that is as the move to it starts
    ARRIVAL = auto()
    DEPARTURE = auto()  # as the move to it starts, even with the beam off
    END = auto()


@dataclass(frozen=True)
class Moves:
    beam: BetweenSpots
    stamp: Stamp = Stamp.FIRST_PARTICLE
    off_above_mm: float = np.inf  # for OFF_ON_LONG_JUMPS

    @property
    def terms(self) -> tuple[Term, ...]:
        if self.beam is not BetweenSpots.ON:
            return MOVE_TERMS
        return TRAVEL_TERMS if self.stamp is Stamp.ARRIVAL else ()

    def beam_off(self, spots: TimedSpots) -> Mask:
        """Along the move to each spot."""
        if self.beam is BetweenSpots.OFF:
            return ~spots.is_first
        return spots.length_mm > self.off_above_mm


def spot_times_s(spots: TimedSpots, values: Values) -> Floats:
    """How long the beam is on for each spot."""
    at_ceiling_s = values.get(Term.S_PER_METERSET, 0.0) * spots.metersets
    by_layer_s = values.get(Term.LIGHTEST_SPOT_S, 0.0) * spots.times_lightest
    least_s = np.where(spots.metersets > 0, values.get(Term.MIN_SPOT_S, 0.0), 0.0)
    return np.maximum(np.maximum(at_ceiling_s, by_layer_s), least_s)


def step_times_s(spots: TimedSpots, spot_s: Floats, moves: Moves, values: Values) -> Floats:
    """From each spot's time stamp to the next; for the last spot of a layer, without the switch."""
    along_x_s = values.get(Term.S_PER_MM_X, 0.0) * spots.move_mm[:, 0]
    along_y_s = values.get(Term.S_PER_MM_Y, 0.0) * spots.move_mm[:, 1]
    travel_s = np.maximum(along_x_s, along_y_s)
    beam_off = moves.beam_off(spots)
    off_s: Floats = (travel_s + values.get(Term.DELAY_S, 0.0)) * beam_off
    if moves.stamp is Stamp.DEPARTURE:
        return off_s + spot_s
    if moves.stamp is Stamp.END:
        return np.roll(off_s + spot_s, -1)
    steps_s = spot_s + np.roll(off_s, -1)
    if moves.stamp is Stamp.ARRIVAL:
        on_the_way_s = np.minimum(travel_s, spot_s) * ~beam_off
        steps_s += np.roll(on_the_way_s, -1) - on_the_way_s
    return steps_s
