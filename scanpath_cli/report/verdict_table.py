"""The table under a verdict, as the terminal, the page and the PDF record all show it."""

from collections.abc import Sequence
from typing import NamedTuple

from scanpath_cli.report.documents import verdict_words as words
from scanpath_cli.report.documents.verdict import Gate, GateResultEntry, OrderVerdictEntry, QuantityFindingEntry
from scanpath_cli.verdict import Quantity, Rating

HEADINGS = ("", "Given", "Optimized", "Margin", "Result")


class Row(NamedTuple):
    cells: tuple[str, str, str, str, str]
    rating: Rating


def tone(verdict: OrderVerdictEntry, gates: Sequence[GateResultEntry]) -> Rating:
    """Whose colour the verdict takes: a failed gate is never shown in that of a gain."""
    return Rating(verdict["rating"]) if all(gate["passed"] for gate in gates) else Rating.WORSE


def rows(verdict: OrderVerdictEntry, gates: Sequence[GateResultEntry] = ()) -> list[Row]:
    """With --no-worse the margins are tolerances, and each gets PASS or FAIL."""
    is_gate = any(gate["flag"] == Gate.NO_WORSE for gate in gates)
    return [_row(finding, is_gate) for finding in verdict["findings"]]


def _row(finding: QuantityFindingEntry, is_gate: bool) -> Row:
    quantity, rating = Quantity(finding["quantity"]), Rating(finding["rating"])
    name = words.NAMES[quantity]
    title = f"{name.in_table} (est.)" if finding["estimated"] else name.in_table
    margin = f"{finding['margin']:g}{' s' if quantity.is_time else ' pt'}"
    if finding["margin_percent"]:
        margin += f", {finding['margin_percent']:g}%"
    result = _result(finding)
    if is_gate:
        result = f"{'FAIL' if rating in (Rating.WORSE, Rating.MIXED) else 'PASS'}, {result}"
    before, after = words.amount(quantity, finding["before"]), words.amount(quantity, finding["after"])
    return Row((title, before, after, margin, result), rating)


def _result(finding: QuantityFindingEntry) -> str:
    """Names the beams, unless it holds for all."""
    changes = finding["changes"]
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


def scope(verdict: OrderVerdictEntry) -> list[str]:
    """On which machine and settings, and what was left out."""
    sentences = [f"Judged on {verdict['basis']}."]
    if verdict["not_checked"]:
        sentences.append(f"Not checked: {'; '.join(verdict['not_checked'])}.")
    return sentences


def legend(verdict: OrderVerdictEntry) -> list[str]:
    """How to read the table."""
    sentences = list(verdict["terms"])
    if any(len(finding["changes"]) > 1 for finding in verdict["findings"]):
        sentences.append("Each beam is judged by itself; shown are the worst values and the total time.")
    return [*sentences, "A change counts beyond both parts of its margin (pt: percentage points)."]
