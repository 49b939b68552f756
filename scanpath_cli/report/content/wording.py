"""Phrases that several reports, or a report and a command, share."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from scanpath_cli.report.documents import BeamEntry, LeftAloneEntry
from scanpath_cli.report.documents.optimize import LabelStatus, OptimizeDocument
from scanpath_cli.text import plural

if TYPE_CHECKING:
    from scanpath_cli.report.documents.info import InfoDocument

_LONGEST_NAME_IN_TERMINAL = 12


def counted(counts: Mapping[Any, int]) -> str:
    """Such as "1 failed, 12 optimized"."""
    return ", ".join(f"{number:,} {kind}" for kind, number in sorted(counts.items()))


def gap(above_optimum_percent: float) -> str:
    # Rounded up, since it is a promise. The margin keeps a proven optimum from showing as 0.01.
    return f"{max(math.ceil(100 * above_optimum_percent - 1e-3), 0) / 100:.2f}%"


def size(document: "InfoDocument | OptimizeDocument") -> str:
    beams, layers = plural(len(document["beams"]), "beam"), plural(len(document["layers"]), "layer")
    return f"{beams}, {layers}, {plural(document['spots'], 'spot')}"


def beam_label(beam: BeamEntry, in_full: bool = False) -> str:
    name = beam["name"]
    if len(name) > _LONGEST_NAME_IN_TERMINAL and not in_full:
        name = name[: _LONGEST_NAME_IN_TERMINAL - 3] + "..."
    return f"{beam['beam']} {name}"


def layer_title(number: int, energy_mev: float | None) -> str:
    return f"layer {number}, {energy_mev:.1f} MeV" if energy_mev else f"layer {number}"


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


def left_alone(entries: Iterable[LeftAloneEntry]) -> list[str]:
    """One line for each beam and reason."""
    grouped: defaultdict[tuple[int, str], list[int]] = defaultdict(list)
    for entry in entries:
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
