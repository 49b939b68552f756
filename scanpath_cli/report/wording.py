"""Phrases that the terminal and the HTML report share."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, TypedDict

from scanpath_cli.report.documents import LeftAloneEntry
from scanpath_cli.report.documents.optimize import OptimizeDocument


class _WithLeftAlone(TypedDict):
    left_alone: list[LeftAloneEntry]


_BEST = {"length": "shortest possible", "chebyshev": "least possible Chebyshev length", "time": "least travel time"}


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def figure(value: float | None, layout: str) -> str:
    return "-" if value is None else format(value, layout)


def change(reduction_percent: float) -> str:
    return f"{abs(reduction_percent):.1f}% {'longer' if reduction_percent < 0 else 'shorter'}"


def gap_percent(document: OptimizeDocument) -> str:
    # Rounded up, since it is a promise. The margin keeps a proven optimum from showing as 0.01.
    return f"{max(math.ceil(100 * document['above_optimum_percent'] - 1e-3), 0) / 100:.2f}%"


def pass_rate(percent: float | None, decimals: int = 1) -> str:
    # Rounded down, so that 100 means every voxel and a missed threshold never shows as met.
    return "-" if percent is None else f"{math.floor(percent * 10**decimals + 1e-9) / 10**decimals:.{decimals}f}"


def best_possible(document: OptimizeDocument) -> str:
    return _BEST[document["options"]["objective"]]


def intensity(result: Mapping[str, Any]) -> str:
    if result["intensity_per_s"] is None:
        return f"{result['mu_per_s']:g} MU/s"
    return f"{result['intensity_per_s']:.3g} /s".replace("e+0", "e").replace("e+", "e")


def left_alone(document: _WithLeftAlone) -> list[str]:
    """One line for each beam and reason."""
    grouped: defaultdict[tuple[int, str], list[int]] = defaultdict(list)
    for entry in document["left_alone"]:
        grouped[entry["beam"], entry["reason"]] += [] if entry["layer"] is None else [entry["layer"]]
    return [f"Beam {beam}{_spans(layers)}: {reason}" for (beam, reason), layers in grouped.items()]


def _spans(numbers: list[int]) -> str:
    spans: list[list[int]] = []
    for number in numbers:
        if spans and number == spans[-1][-1] + 1:
            spans[-1][1:] = [number]
        else:
            spans.append([number])
    listed = ", ".join("-".join(map(str, span)) for span in spans)
    return f", layer{'s' * (len(numbers) > 1)} {listed}" if numbers else ""


def limit(row: Mapping[str, Any]) -> str:
    setting = row["order"] + (f", {count(row['repaint'], 'painting')}" if row["repaint"] else "")
    if row["intensity_per_s"] is None:
        return f"{setting}: no intensity that was tried exceeds {row['tolerance_percent']:g}%"
    return f"{setting}: {intensity(row)} for {row['tolerance_percent']:g}%, delivered in {row['delivery_time_s']:.1f} s"
