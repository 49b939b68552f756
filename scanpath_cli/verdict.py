"""Whether the optimized order is better than the given one: each number of each beam, against a stated margin."""

from collections.abc import Iterable
from dataclasses import field, replace
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple

from scanpath_cli.frozen import frozen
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


# An estimate on the search's coarse grid is taken to be off by no more than this factor. docs/verdict.md has the trial.
ESTIMATE_FACTOR = 1.5
_MOST_BEAMS_NAMED = 6


class TransitEstimate(NamedTuple):
    """A beam's transit error in both orders, from the search's coarse grid."""

    before_percent: float
    after_percent: float
    at_risk_percent: float  # the share of the voxels that could fail gamma in the optimized order


class DoubtKind(StrEnum):
    """no_machine: none was chosen. stationary: the plan says STATIONARY, and the machine keeps the beam on. intensity:
    it does not suit the plan. more_than_order: verify finds differences in the second file. not_computed: something
    that was asked for. not_judged: a beam with a new order is outside the chosen fraction group. setup_assumed:
    motion in the patient is projected by an angle or a position that the plan does not state. old_report: a
    batch lists a report of release 0.1, which looked for no doubts."""

    NO_MACHINE = "no_machine"
    STATIONARY = "stationary"
    INTENSITY = "intensity"
    MORE_THAN_ORDER = "more_than_order"
    NOT_COMPUTED = "not_computed"
    NOT_JUDGED = "not_judged"
    SETUP_ASSUMED = "setup_assumed"
    OLD_REPORT = "old_report"


class Doubt(NamedTuple):
    """A reason not to act on a rating as it stands."""

    kind: DoubtKind
    sentence: str


class Place(NamedTuple):
    beam: int
    direction: int | None = None  # from 1; None for the only one
    setting: "Setting | None" = None  # None for the only one


@frozen()
class Change:
    """One quantity in the given order (`before`) and in the optimized order (`after`)."""

    quantity: Quantity
    before: float
    after: float
    place: Place | None = None  # None for the plan as a whole
    allowed_percent: float = 0.0  # a loss of up to this share is the agreed price of a gain elsewhere

    @property
    def margin(self) -> float:
        margin = MARGINS[self.quantity]
        return max(margin.absolute, margin.percent_of_given * self.before / 100)

    @property
    def gain(self) -> float:
        """Negative for a loss."""
        return self.after - self.before if self.quantity.is_better_higher else self.before - self.after

    @property
    def is_allowed_loss(self) -> bool:
        return self.margin < -self.gain <= self.allowed_percent * self.before / 100

    @property
    def rating(self) -> Rating:
        if abs(self.gain) <= self.margin or self.is_allowed_loss:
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


def with_slowdown_allowed(changes: list[Change], allowed_percent: float) -> list[Change]:
    """A beam may take that much longer wherever its interplay is better."""
    gaining = {
        change.place._replace(direction=None)
        for change in changes
        if change.place and change.quantity is Quantity.INTERPLAY and change.rating is Rating.BETTER
    }
    return [
        replace(change, allowed_percent=allowed_percent)
        if change.quantity is Quantity.DELIVERY_TIME and change.place in gaining
        else change
        for change in changes
    ]


def combined(ratings: Iterable[Rating]) -> Rating:
    """A gain never cancels a loss."""
    real = set(ratings) - {Rating.NO_REAL_CHANGE}
    if len(real) > 1:
        return Rating.MIXED
    return real.pop() if real else Rating.NO_REAL_CHANGE


@frozen()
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

    def largest_by_beam(self, rating: Rating) -> list[Change]:
        rated = sorted((each for each in self.changes if each.rating is rating), key=lambda each: abs(each.gain))
        largest = {change.place.beam: change for change in rated if change.place}
        return [largest[beam] for beam in self.beams(rating)]

    def beams(self, rating: Rating | None = None) -> list[int]:
        """The numbers of those with a change of that rating, or of all."""
        rated = (change for change in self.changes if rating in (None, change.rating))
        return list(dict.fromkeys(change.place.beam for change in rated if change.place))


@frozen()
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
    doubts: tuple[Doubt, ...] = ()
    lengths_mm: tuple[float, float] = (0.0, 0.0)  # of the given and the optimized path, which hold on any machine
    with_beam_off: list[Change] = field(default_factory=list)  # the times in that case, where no machine was chosen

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
        return [self.finding(quantity) for quantity in Quantity if self.weighs(quantity)]

    def finding(self, quantity: Quantity) -> Finding:
        """With no changes, if it is not weighed."""
        return Finding(quantity, [change for change in self.changes if change.quantity is quantity])

    @property
    def is_surely_better(self) -> bool:
        """Better, with nothing left unchecked that was asked for or that has changed."""
        return self.rating is Rating.BETTER and not self.doubts_of(DoubtKind.NOT_COMPUTED, DoubtKind.NOT_JUDGED)

    def doubts_of(self, *kinds: DoubtKind) -> list[Doubt]:
        return [doubt for doubt in self.doubts if doubt.kind in kinds]

    def interplay_warnings(self) -> list[str]:
        """Interplay is far larger than the transit error, so a rise is a warning too."""
        return [
            f"Beam {change.place.beam}: with this motion, the optimized order has more interplay than the given one: "
            f"{change.after:.2f}% RMS against {change.before:.2f}%. Consider keeping the given order."
            for change in self.finding(Quantity.INTERPLAY).largest_by_beam(Rating.WORSE)
            if change.place
        ]

    def weighs(self, quantity: Quantity) -> bool:
        return any(change.quantity is quantity for change in self.changes)


def beam_list(numbers: list[int]) -> str:
    """Such as "beam 2" or "beams 1, 3"."""
    if len(numbers) == 1:
        return f"beam {numbers[0]}"
    if len(numbers) > _MOST_BEAMS_NAMED:
        return f"{len(numbers)} beams"
    return f"beams {', '.join(map(str, numbers))}"
