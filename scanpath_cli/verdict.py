"""Whether the optimized order is better than the given one: each number of each beam, against a stated margin."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple

from scanpath_cli.machine import MachineChoice
from scanpath_cli.options import EvaluateOptions

if TYPE_CHECKING:
    from scanpath_cli.delivery.beam_model import BeamModel, Setting


class Rating(StrEnum):
    """mixed: something is better and something is worse, each beyond its margin."""

    WORSE = "worse"
    MIXED = "mixed"
    NO_REAL_CHANGE = "no_real_change"
    BETTER = "better"

    @property
    def label(self) -> str:
        return self.replace("_", " ")


class Quantity(StrEnum):
    """What a verdict weighs, the most telling first. Fluence and travel time stand in for the transit error of a beam
    that has no 3D dose."""

    DOSE_RATE_COVERAGE = "dose_rate_coverage_percent"
    TRANSIT_ERROR = "max_local_difference_percent"
    FLUENCE_DIFFERENCE = "max_fluence_difference_percent"
    TRAVEL_TIME = "travel_time_s"
    PASS_RATE = "gamma_pass_percent"
    DELIVERY_TIME = "delivery_time_s"
    INTERPLAY = "interplay_rms_percent"

    @property
    def is_time(self) -> bool:
        return self in (Quantity.TRAVEL_TIME, Quantity.DELIVERY_TIME)

    @property
    def is_better_higher(self) -> bool:
        return self in (Quantity.DOSE_RATE_COVERAGE, Quantity.PASS_RATE)


class Margin(NamedTuple):
    """A change counts only where it is larger than both."""

    absolute: float  # in the quantity's unit
    percent_of_given: float = 0.0


# docs/verdict.md gives the reason for each.
MARGINS = {
    Quantity.DOSE_RATE_COVERAGE: Margin(1.0),
    Quantity.TRANSIT_ERROR: Margin(0.1, 5),
    Quantity.FLUENCE_DIFFERENCE: Margin(0.5, 10),
    Quantity.TRAVEL_TIME: Margin(0.001, 5),
    Quantity.PASS_RATE: Margin(0.5),
    Quantity.DELIVERY_TIME: Margin(0.1, 1),
    Quantity.INTERPLAY: Margin(0.2, 10),
}


class Place(NamedTuple):
    beam: int
    direction: int | None = None  # from 1; None for the only one
    setting: "Setting | None" = None  # None for the only one


@dataclass(frozen=True)
class Change:
    """One quantity in the given order (`before`) and in the optimized order (`after`)."""

    quantity: Quantity
    before: float
    after: float
    place: Place | None = None  # None for the plan as a whole

    @property
    def margin(self) -> float:
        margin = MARGINS[self.quantity]
        return max(margin.absolute, margin.percent_of_given * self.before / 100)

    @property
    def gain(self) -> float:
        """Negative for a loss."""
        return self.after - self.before if self.quantity.is_better_higher else self.before - self.after

    @property
    def rating(self) -> Rating:
        if abs(self.gain) <= self.margin:
            return Rating.NO_REAL_CHANGE
        return Rating.BETTER if self.gain > 0 else Rating.WORSE


def times_by_beam(changes: Iterable[Change]) -> list[Change]:
    """With the times of a beam's directions added up, so that many small losses cannot each pass a margin."""
    others = []
    times: dict[tuple[Quantity, Place], Change] = {}
    for change in changes:
        if not (change.quantity.is_time and change.place):
            others.append(change)
            continue
        place = change.place._replace(direction=None)
        so_far = times.get((change.quantity, place), Change(change.quantity, 0.0, 0.0))
        before_s, after_s = so_far.before + change.before, so_far.after + change.after
        times[change.quantity, place] = Change(change.quantity, before_s, after_s, place)
    return [*others, *times.values()]


def combined(ratings: Iterable[Rating]) -> Rating:
    """A gain never cancels a loss."""
    real = set(ratings) - {Rating.NO_REAL_CHANGE}
    if len(real) > 1:
        return Rating.MIXED
    return real.pop() if real else Rating.NO_REAL_CHANGE


@dataclass(frozen=True)
class Finding:
    """One quantity over all beams, directions and settings."""

    quantity: Quantity
    changes: list[Change]

    @property
    def rating(self) -> Rating:
        return combined(change.rating for change in self.changes)

    @property
    def overall(self) -> Change:
        """Each order's worst value or, for a time, the sum over the beams at their first setting."""
        if self.quantity.is_time:
            first: dict[int | None, Change] = {}
            for change in self.changes:
                first.setdefault(change.place.beam if change.place else None, change)
            beams = first.values()
            return Change(self.quantity, sum(each.before for each in beams), sum(each.after for each in beams))
        worst = min if self.quantity.is_better_higher else max
        before, after = worst(each.before for each in self.changes), worst(each.after for each in self.changes)
        return Change(self.quantity, before, after)

    def largest(self, rating: Rating) -> Change | None:
        """Of the changes with that rating."""
        rated = [change for change in self.changes if change.rating is rating]
        return max(rated, key=lambda change: abs(change.gain), default=None)

    def beams(self, rating: Rating | None = None) -> list[int]:
        """The numbers of those with a change of that rating, or of all."""
        rated = (change for change in self.changes if rating in (None, change.rating))
        return list(dict.fromkeys(change.place.beam for change in rated if change.place))


@dataclass(frozen=True)
class Verdict:
    """The optimized order against the given one. It weighs only what was computed.

    Example:
        verdict = evaluate(read_plan("plan.dcm")).verdict
        print(verdict.rating, [(each.quantity, each.before, each.after) for each in verdict.losses])
    """

    changes: list[Change]
    order_changed: bool
    machine_choice: MachineChoice
    options: EvaluateOptions
    models: "list[BeamModel]"  # of the beams that have one
    is_estimate: bool = False  # whether the transit error is from the search's coarse grid
    beams_left_out: tuple[int, ...] = ()  # scanned beams of which nothing is weighed

    @property
    def rating(self) -> Rating:
        return combined(change.rating for change in self.changes)

    @property
    def losses(self) -> list[Change]:
        """Whatever is worse beyond its margin."""
        return [change for change in self.changes if change.rating is Rating.WORSE]

    @property
    def findings(self) -> list[Finding]:
        """The most telling first."""
        findings = [Finding(each, [change for change in self.changes if change.quantity is each]) for each in Quantity]
        return [finding for finding in findings if finding.changes]

    def weighs(self, quantity: Quantity) -> bool:
        return any(change.quantity is quantity for change in self.changes)
