"""The verdict that opens every report of `optimize` and `evaluate`."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeAlias

from scanpath_cli.report.blocks import Banner, Blocks, Cell, Column, Emphasis, Paragraph, Table, Tone
from scanpath_cli.report.content.columns import text
from scanpath_cli.report.documents import verdict_words as words
from scanpath_cli.report.documents.verdict import Gate, GateResultEntry, OrderVerdictEntry, QuantityFindingEntry
from scanpath_cli.verdict import Quantity, Rating

if TYPE_CHECKING:
    from scanpath_cli.report.documents.evaluate import EvaluateDocument
    from scanpath_cli.report.documents.optimize import OptimizeDocument

JudgedDocument: TypeAlias = "OptimizeDocument | EvaluateDocument"

_TONES = {
    Rating.BETTER: Tone.GOOD,
    Rating.WORSE: Tone.BAD,
    Rating.MIXED: Tone.CAUTION,
    Rating.NO_REAL_CHANGE: Tone.NEUTRAL,
}


def verdict_blocks(document: JudgedDocument) -> Blocks:
    verdict = document["verdict"]
    gates = document["gates"] if document["kind"] == "evaluate" else []
    # A failed gate is never shown in the colour of a gain.
    tone = _tone(verdict["rating"], verdict) if all(gate["passed"] for gate in gates) else Tone.BAD
    yield Banner(list(_statements(verdict, gates)), tone)
    yield _findings(verdict, is_gate=any(gate["flag"] == Gate.NO_WORSE for gate in gates))


def besides_doubts(document: JudgedDocument, sentences: Iterable[str]) -> list[str]:
    """Without those that the verdict already gives as doubts."""
    doubts = _doubts(document["verdict"])
    return [sentence for sentence in sentences if sentence not in doubts]


def _doubts(verdict: OrderVerdictEntry) -> list[str]:
    return [doubt["sentence"] for doubt in verdict.get("doubts", [])]


def _tone(rating: Rating, verdict: OrderVerdictEntry) -> Tone:
    """With a doubt, nothing is green."""
    return Tone.CAUTION if rating == Rating.BETTER and _doubts(verdict) else _TONES[rating]


def _statements(verdict: OrderVerdictEntry, gates: Sequence[GateResultEntry]) -> Iterator[Paragraph]:
    yield Paragraph(verdict["headline"], Emphasis.HEADLINE, _tone(verdict["rating"], verdict))
    for gate in gates:
        tone = _tone(Rating.BETTER, verdict) if gate["passed"] else Tone.BAD
        yield Paragraph(gate["statement"], Emphasis.STRONG, tone)
    yield Paragraph(verdict["advice"], Emphasis.STRONG)
    for sentence in _doubts(verdict):
        yield Paragraph(f"Doubt: {sentence}", tone=Tone.CAUTION)
    yield Paragraph(f"Judged on {verdict['basis']}.")
    if verdict["not_checked"]:
        yield Paragraph(f"Not checked: {'; '.join(verdict['not_checked'])}.")


def _findings(verdict: OrderVerdictEntry, is_gate: bool) -> Table:
    """With --no-worse the margins are tolerances, and each gets PASS or FAIL."""

    def result(finding: QuantityFindingEntry) -> Cell:
        outcome = _result(finding)
        if is_gate:
            outcome = f"{'FAIL' if finding['rating'] in (Rating.WORSE, Rating.MIXED) else 'PASS'}, {outcome}"
        return Cell(outcome, _tone(finding["rating"], verdict))

    columns = [
        text("", _name),
        Column("Given", lambda finding: words.amount(Quantity(finding["quantity"]), finding["before"])),
        Column("Optimized", lambda finding: words.amount(Quantity(finding["quantity"]), finding["after"])),
        Column("Margin", _margin),
        Column("Result", result, is_text=True),
    ]
    legend = list(verdict["terms"])
    if any(len(finding["changes"]) > 1 for finding in verdict["findings"]):
        legend.append("Each beam is judged by itself; shown are the worst values and the total time.")
    legend.append("A change counts beyond both parts of its margin (pt: percentage points).")
    return Table(columns, verdict["findings"], legend=" ".join(legend))


def _name(finding: QuantityFindingEntry) -> str:
    name = words.NAMES[finding["quantity"]].in_table
    return f"{name} (est.)" if finding["estimated"] else name


def _margin(finding: QuantityFindingEntry) -> str:
    margin = f"{finding['margin']:g} {'s' if Quantity(finding['quantity']).is_time else 'pt'}"
    return f"{margin}, {finding['margin_percent']:g}%" if finding["margin_percent"] else margin


def _result(finding: QuantityFindingEntry) -> str:
    """Names the beams, unless it holds for all."""
    changes = finding["changes"]
    if finding["rating"] == Rating.NO_REAL_CHANGE and any(change.get("allowed_slowdown") for change in changes):
        return "slower, as allowed"
    if len({change["rating"] for change in changes}) == 1:
        return Rating(finding["rating"]).label
    parts = []
    for rating in (Rating.WORSE, Rating.BETTER):
        rated = [change for change in changes if change["rating"] == rating]
        if not rated:
            continue
        if len({change["beam"] for change in changes}) == 1:
            parts.append(f"{rating.label} in {len(rated)} of {len(changes)} cases")
        else:
            parts.append(f"{rating.label} in {words.beam_list(list(dict.fromkeys(each['beam'] for each in rated)))}")
    return "; ".join(parts)
