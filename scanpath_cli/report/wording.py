"""Phrases that the terminal and the HTML report share."""

import math
from collections import defaultdict
from typing import TypedDict

from scanpath_cli.options import Objective
from scanpath_cli.report.documents import LeftAloneEntry
from scanpath_cli.report.documents.optimize import CoverageEntry, FiguresEntry, LabelStatus, OptimizeDocument
from scanpath_cli.report.documents.verdict_words import pass_rate as pass_rate


class _WithLeftAlone(TypedDict):
    left_alone: list[LeftAloneEntry]


_BEST = {
    Objective.LENGTH: "shortest possible",
    Objective.CHEBYSHEV: "least possible Chebyshev length",
    Objective.TIME: "least travel time",
}


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def figure(value: float | None, layout: str) -> str:
    return "-" if value is None else format(value, layout)


def change(reduction_percent: float) -> str:
    return f"{abs(reduction_percent):.1f}% {'longer' if reduction_percent < 0 else 'shorter'}"


def saving_heading(document: OptimizeDocument) -> str:
    return "Saved" if _minimizes_length(document) else "Change"


def saving(document: OptimizeDocument, row: FiguresEntry) -> str:
    """Where another objective is served, a longer path is no loss, and so no negative saving."""
    if _minimizes_length(document):
        return f"{row['reduction_percent']:.1f}%"
    return f"{-row['reduction_percent']:+z.1f}%"


def _minimizes_length(document: OptimizeDocument) -> bool:
    return document["options"]["objective"] == Objective.LENGTH


def notes(document: OptimizeDocument) -> list[str]:
    """What there is to say of a new plan, besides its verdict."""
    sentences: list[str | None] = []
    if document["changed"]:
        sentences.append(f"The path is {change(document['reduction_percent'])}.")
    elif "forgone_verdict" in document:
        sentences.append(f"The plan is unchanged: {forgone_order(document)}")
    elif "forgone_gain_percent" in document:
        sentences.append(f"The plan is unchanged: {forgone_gain(document)}.")
    else:
        sentences.append("No layer could be improved: the plan is unchanged.")
    if "above_optimum_percent" in document:
        sentences.append(f"It is at most {gap_percent(document)} above the {best_possible(document)}.")
    if "gamma_mean_before" in document:
        before, after = document["gamma_mean_before"], document["gamma_mean_after"]
        sentences.append(f"Mean gamma: {before:.4f} given, {after:.4f} optimized.")
    sentences += [
        *document.get("notes", []),
        passes(document),
        f"Travel time on {document['options']['machine']['name']}: {document['travel_time_before_s']:.3f} s "
        f"given, {document['travel_time_after_s']:.3f} s optimized.",
        document.get("machine_note"),
        "Verified: every layer has the same spots and weights, bit for bit.",
        label(document),
    ]
    return [sentence for sentence in sentences if sentence]


def coverage_changes(row: CoverageEntry) -> list[str]:
    """The dose-rate coverage, that at the lower current and the delivery time, each from given to optimized."""
    if "dose_rate_coverage_before_percent" not in row:
        return ["-", "-", "-"]
    coverages = [
        (row["dose_rate_coverage_before_percent"], row["dose_rate_coverage_after_percent"]),
        (row["lower_current_coverage_before_percent"], row["lower_current_coverage_after_percent"]),
    ]
    delivery = f"{row['delivery_time_before_s']:.3f} → {row['delivery_time_after_s']:.3f}"
    return [*(f"{pass_rate(before)} → {pass_rate(after)}" for before, after in coverages), delivery]


def is_for_whole_beams(document: OptimizeDocument) -> bool:
    return Objective(document["options"]["objective"]).is_for_whole_beams


def gap_percent(document: OptimizeDocument) -> str:
    # Rounded up, since it is a promise. The margin keeps a proven optimum from showing as 0.01.
    return f"{max(math.ceil(100 * document['above_optimum_percent'] - 1e-3), 0) / 100:.2f}%"


def best_possible(document: OptimizeDocument) -> str:
    best = _BEST[Objective(document["options"]["objective"])]
    return f"{best} with these passes" if passes(document) else best


def passes(document: OptimizeDocument) -> str | None:
    """A sentence on the layers that have several rescanning passes, if any has."""
    counts = [layer["passes"] for layer in document["layers"] if layer["passes"] > 1]
    if not counts:
        return None
    number = str(max(counts)) if min(counts) == max(counts) else f"{min(counts)} to {max(counts)}"
    layers = "1 layer has" if len(counts) == 1 else f"{len(counts):,} layers have"
    return f"{layers} {number} rescanning passes; the zigzag and the optimized order keep them."


def forgone_gain(document: OptimizeDocument) -> str:
    # Rounded down, so that it never shows as the threshold that it missed.
    gain = math.floor(1000 * document["forgone_gain_percent"]) / 1000
    amount = f"{gain:g}%" if gain else "under 0.001%"
    return f"it would gain {amount}, less than --min-gain {document['options']['min_gain_percent']:g}%"


def forgone_order(document: OptimizeDocument) -> str:
    verdict = document["forgone_verdict"]
    doubts = (doubt["sentence"] for doubt in verdict["doubts"])
    return " ".join(["--only-better turned the new order down.", verdict["headline"], *doubts])


def shares_its_label(document: OptimizeDocument) -> bool:
    """Whether there is a new plan that a list of plans would show just like the old one."""
    return document["changed"] and document.get("label_status") == LabelStatus.UNCHANGED


def label(document: OptimizeDocument) -> str | None:
    """A sentence on the new plan's label, where there is something to know."""
    asked = document["options"].get("label_sha256") is not None
    if shares_its_label(document):
        advice = "--label gave the old one" if asked else "--label tells the two plans apart"
        return f"The plan's label is unchanged: {advice}."
    if asked and not document["changed"]:
        return "An unchanged plan keeps its label, so --label was not used."
    return None


def left_alone(document: _WithLeftAlone) -> list[str]:
    """One line for each beam and reason."""
    grouped: defaultdict[tuple[int, str], list[int]] = defaultdict(list)
    for entry in document["left_alone"]:
        layers = grouped[entry["beam"], entry["reason"]]
        if entry["layer"] is not None:
            layers.append(entry["layer"])
    return [f"Beam {beam}{layer_spans(layers)}: {reason}" for (beam, reason), layers in grouped.items()]


def layer_spans(numbers: list[int]) -> str:
    """Such as ", layers 1-3, 7"."""
    if not numbers:
        return ""
    present = set(numbers)
    firsts = sorted(number for number in present if number - 1 not in present)
    lasts = sorted(number for number in present if number + 1 not in present)
    spans = [str(first) if first == last else f"{first}-{last}" for first, last in zip(firsts, lasts, strict=True)]
    noun = "layer" if len(numbers) == 1 else "layers"
    return f", {noun} {', '.join(spans)}"
