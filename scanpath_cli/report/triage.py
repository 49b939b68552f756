"""How a batch's index ranks its plans, and which numbers it gives for each."""

from collections import Counter
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple, cast

from scanpath_cli.report.documents import Status
from scanpath_cli.report.documents import verdict_words as words
from scanpath_cli.report.documents.batch import SummaryDocument
from scanpath_cli.verdict import Quantity, Rating


class Standing(StrEnum):
    """The most urgent first. The values are what people read."""

    ERROR = "not processed"
    GATE_FAILED = "FAIL"
    WORSE = "worse"
    MIXED = "mixed"
    NOT_JUDGED = "no verdict"
    NO_REAL_CHANGE = "no real change"
    BETTER = "better"

    @property
    def tone(self) -> Rating:
        """Whose colour it takes."""
        if self in (Standing.ERROR, Standing.GATE_FAILED):
            return Rating.WORSE
        return Rating.NO_REAL_CHANGE if self is Standing.NOT_JUDGED else Rating[self.name]


# The summary's columns for each quantity, before and after.
COLUMNS_OF = {
    Quantity.DOSE_RATE_COVERAGE: ("dose_rate_coverage_before_percent", "dose_rate_coverage_after_percent"),
    Quantity.TRANSIT_ERROR: ("transit_error_before_percent", "transit_error_after_percent"),
    Quantity.PASS_RATE: ("gamma_pass_before_percent", "gamma_pass_after_percent"),
    Quantity.INTERPLAY: ("interplay_before_percent", "interplay_after_percent"),
    Quantity.DELIVERY_TIME: ("delivery_time_before_s", "delivery_time_after_s"),
}


@dataclass
class Totals:
    """Over the rows of a batch."""

    statuses: Counter[Status] = field(default_factory=Counter)
    standings: Counter[Standing] = field(default_factory=Counter)
    verdicts: Counter[Standing] = field(default_factory=Counter)  # whatever the gates say
    machines: set[str] = field(default_factory=set)
    quantities: set[Quantity] = field(default_factory=set)

    def add(self, row: SummaryDocument) -> None:
        self.statuses[Status(row["status"])] += 1
        self.standings[standing(row)] += 1
        if row["status"] != Status.FAILED:
            self.verdicts[rated(row)] += 1
        if machine := row.get("machine"):
            self.machines.add(machine)
        self.quantities.update(each for each in COLUMNS_OF if cells(row, each)[0].value is not None)


class Cell(NamedTuple):
    text: str
    value: float | None  # to sort by


def standing(row: SummaryDocument) -> Standing:
    if row["status"] == Status.FAILED:
        return Standing.ERROR
    if row.get("passed") is False or row.get("no_worse") is False:
        return Standing.GATE_FAILED
    return rated(row)


def rated(row: SummaryDocument) -> Standing:
    """By its verdict alone."""
    rating = row.get("verdict")
    # A stored report may have none, or one that only a later release knows.
    return Standing[Rating(rating).name] if rating and rating in list(Rating) else Standing.NOT_JUDGED


def urgency(row: SummaryDocument) -> tuple[int, float]:
    """Sorts the worst first: by standing, and then by the transit error that is left."""
    return list(Standing).index(standing(row)), -(row.get("transit_error_after_percent") or 0.0)


def heading(quantity: Quantity) -> str:
    name = words.NAMES[quantity]
    return f"{name.in_table}, {name.unit.strip()}"


def cells(row: SummaryDocument, quantity: Quantity) -> list[Cell]:
    """Before and after."""
    values = [cast(dict[str, Any], row).get(column) for column in COLUMNS_OF[quantity]]
    return [Cell("-" if value is None else words.number(quantity, value), value) for value in values]


def tally(standings: Counter[Standing]) -> str:
    """Such as "1 worse, 12 better"."""
    phrases = {
        Standing.GATE_FAILED: "failed a gate",
        Standing.NOT_JUDGED: "with no verdict",
        Standing.NO_REAL_CHANGE: "with no real change",
    }
    return ", ".join(f"{standings[each]:,} {phrases.get(each, each)}" for each in Standing if standings[each])


def advice(standings: Counter[Standing]) -> str:
    sentences = []
    others = standings.total() - standings[Standing.BETTER] - standings[Standing.NOT_JUDGED]
    if standings[Standing.BETTER]:
        sentences.append("Use the better plans, after your own review and QA.")
    if others:
        sentences.append("Keep the given plan where the new one failed or is not better.")
    if standings[Standing.NOT_JUDGED]:
        sentences.append("Where a stored report has no verdict, scanpath evaluate gives one.")
    return " ".join(sentences)
