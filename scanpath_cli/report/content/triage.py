"""How a batch ranks its plans, and what it says of them all."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from scanpath_cli.report.documents import Status
from scanpath_cli.report.documents.batch import SummaryDocument
from scanpath_cli.verdict import Quantity, Rating


class Standing(StrEnum):
    """The most urgent first. The values are what people read."""

    ERROR = "not processed"
    GATE_FAILED = "FAIL"
    WORSE = "worse"
    MIXED = "mixed"
    NOT_JUDGED = "no verdict"
    DOUBTFUL = "better, with doubts"
    NO_REAL_CHANGE = "no real change"
    BETTER = "better"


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
    doubts: Counter[str] = field(default_factory=Counter)  # plans, by kind
    machines: set[str] = field(default_factory=set)
    quantities: set[Quantity] = field(default_factory=set)

    def add(self, row: SummaryDocument, is_machine_assumed: bool) -> None:
        self.statuses[Status(row["status"])] += 1
        self.standings[standing(row)] += 1
        if row["status"] != Status.FAILED:
            self.verdicts[_rated(row)] += 1
        self.doubts.update(doubt_kinds(row))
        if machine := row.get("machine"):
            self.machines.add(f"{machine} (assumed)" if is_machine_assumed else machine)
        cells: Mapping[str, object] = row
        self.quantities.update(each for each, (before, _) in COLUMNS_OF.items() if cells.get(before) is not None)


def doubt_kinds(row: SummaryDocument) -> list[str]:
    return (row.get("doubts") or "").split()


def standing(row: SummaryDocument) -> Standing:
    if row["status"] == Status.FAILED:
        return Standing.ERROR
    if row.get("passed") is False or row.get("no_worse") is False:
        return Standing.GATE_FAILED
    return _rated(row)


def _rated(row: SummaryDocument) -> Standing:
    """By its verdict alone."""
    rating = row.get("verdict")
    if rating == Rating.BETTER and doubt_kinds(row):
        return Standing.DOUBTFUL
    # A stored report may have none, or one that only a later release knows.
    return Standing[Rating(rating).name] if rating and rating in list(Rating) else Standing.NOT_JUDGED


def urgency(row: SummaryDocument) -> tuple[int, float]:
    """Sorts the worst first: by standing, and then by the transit error that is left."""
    return list(Standing).index(standing(row)), -(row.get("transit_error_after_percent") or 0.0)


def tally(standings: Counter[Standing]) -> str:
    """Such as "1 worse, 12 better"."""
    phrases = {
        Standing.GATE_FAILED: "failed a gate",
        Standing.NOT_JUDGED: "with no verdict",
        Standing.NO_REAL_CHANGE: "with no real change",
    }
    # One standing has a comma of its own.
    separator = "; " if standings[Standing.DOUBTFUL] else ", "
    return separator.join(f"{standings[each]:,} {phrases.get(each, each)}" for each in Standing if standings[each])


def advice(standings: Counter[Standing]) -> str:
    sentences = []
    better, doubtful = standings[Standing.BETTER], standings[Standing.DOUBTFUL]
    others = standings.total() - better - doubtful - standings[Standing.NOT_JUDGED]
    if doubtful:
        sentences.append("Where a plan is better with doubts, keep the given one until those are settled.")
    if better:
        sentences.append(
            f"Use the better plans{' that have no doubt' if doubtful else ''}, after your own review and QA."
        )
    if others:
        sentences.append("Keep the given plan where the new one failed or is not better.")
    if standings[Standing.NOT_JUDGED]:
        sentences.append("Where a stored report has no verdict, scanpath evaluate gives one.")
    return " ".join(sentences)
