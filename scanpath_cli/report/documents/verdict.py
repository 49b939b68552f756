"""The parts that the documents of `optimize` and `evaluate` share: the verdict, and what names the plans."""

from collections.abc import Mapping
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NotRequired, TypedDict

from scanpath_cli.report.documents import verdict_words as words
from scanpath_cli.verdict import MARGINS, Change, DoubtKind, Finding, Quantity, Rating, Verdict

if TYPE_CHECKING:
    from scanpath_cli.plan import Plan


class Gate(StrEnum):
    MIN_PASS_RATE = "--min-pass-rate"
    NO_WORSE = "--no-worse"


class ChangeEntry(TypedDict):
    """One beam in the given order (before) and the optimized order (after). direction and setting are null for the
    only one. margin is in the quantity's unit. allowed_slowdown marks a longer delivery that is no loss, since it is
    within --max-slowdown and the beam's interplay is better."""

    beam: int
    direction: int | None
    setting: str | None
    before: float
    after: float
    margin: float
    rating: Rating
    allowed_slowdown: NotRequired[bool]


class QuantityFindingEntry(TypedDict):
    """before and after are each order's worst value or, for a time, the sum over the beams at the first setting. The
    rating comes from changes. One of those counts where it is above margin, and above margin_percent of its before."""

    quantity: Quantity
    before: float
    after: float
    estimated: bool
    margin: float
    margin_percent: float
    rating: Rating
    changes: list[ChangeEntry]


class DoubtEntry(TypedDict):
    """A reason not to act on the rating as it stands."""

    kind: DoubtKind
    sentence: str


class LayerIntensitiesEntry(TypedDict, total=False):
    lowest_layer_intensity_per_s: float
    highest_layer_intensity_per_s: float


class OrderVerdictEntry(LayerIntensitiesEntry):
    """The optimized order against the given one. Scripts should go by rating, doubts and findings; the wording may
    change. findings has the most telling first. The layers' intensities are there if the machine sets them by layer."""

    rating: Rating
    headline: str
    advice: str
    machine: str
    basis: str
    not_checked: list[str]
    order_changed: bool
    terms: list[str]
    findings: list[QuantityFindingEntry]
    doubts: NotRequired[list[DoubtEntry]]


class GateResultEntry(TypedDict):
    """A check that decides the exit status. statement starts with PASS or FAIL, and gives the tolerance."""

    flag: Gate
    passed: bool
    statement: str


class IdentityEntry(TypedDict):
    """Only with --identify, since it can identify a patient. Null where the format has none, or no plan was written."""

    given_label: str | None
    given_uid: str | None
    optimized_label: str | None
    optimized_uid: str | None


class Identified(TypedDict, total=False):
    identity: IdentityEntry


def verdict_entry(verdict: Verdict, occasion: words.Occasion) -> OrderVerdictEntry:
    return {
        "rating": verdict.rating,
        "headline": words.headline(verdict),
        "advice": words.advice(verdict, occasion),
        "doubts": [{"kind": doubt.kind, "sentence": doubt.sentence} for doubt in verdict.doubts],
        "machine": verdict.machine_choice.machine.name,
        "basis": words.basis(verdict),
        "not_checked": words.not_checked(verdict),
        "order_changed": verdict.order_changed,
        "terms": words.terms(verdict),
        "findings": [_finding(finding, verdict) for finding in verdict.findings],
        **layer_intensities(words.layer_rates_per_s(verdict)),
    }


def layer_intensities(rates_per_s: list[float]) -> LayerIntensitiesEntry:
    if not rates_per_s:
        return {}
    return {"lowest_layer_intensity_per_s": min(rates_per_s), "highest_layer_intensity_per_s": max(rates_per_s)}


def _finding(finding: Finding, verdict: Verdict) -> QuantityFindingEntry:
    overall, margin = finding.overall, MARGINS[finding.quantity]
    return {
        "quantity": finding.quantity,
        "before": overall.before,
        "after": overall.after,
        "estimated": verdict.is_estimate and finding.quantity is Quantity.TRANSIT_ERROR,
        "margin": margin.absolute,
        "margin_percent": margin.percent_of_given,
        "rating": finding.rating,
        "changes": list(map(_change, finding.changes)),
    }


def _change(change: Change) -> ChangeEntry:
    place = change.place
    assert place
    entry: ChangeEntry = {
        "beam": place.beam,
        "direction": place.direction,
        "setting": words.setting_name(place.setting) if place.setting else None,
        "before": change.before,
        "after": change.after,
        "margin": change.margin,
        "rating": change.rating,
    }
    if change.is_allowed_loss:
        entry["allowed_slowdown"] = True
    return entry


def failed_gates(document: Mapping[str, Any]) -> list[GateResultEntry]:
    """Of a document of any kind."""
    return [gate for gate in document.get("gates", []) if not gate["passed"]]


def identified(given: "Plan", optimized: "Plan | None", identify: bool) -> Identified:
    """The only way for a label or a UID into a document."""
    if not identify:
        return {}
    first, second = given.identity, optimized.identity if optimized else None
    return {
        "identity": {
            "given_label": first.label if first else None,
            "given_uid": first.uid if first else None,
            "optimized_label": second.label if second else None,
            "optimized_uid": second.uid if second else None,
        }
    }


def treatment_machines(plan: "Plan") -> list[str]:
    """The plan's own names for the rooms of its scanned beams."""
    return list(dict.fromkeys(beam.treatment_machine for beam in plan.beams if beam.layers and beam.treatment_machine))
