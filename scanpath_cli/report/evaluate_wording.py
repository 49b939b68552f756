"""What the terminal, the page and the pictures of an evaluation share."""

from collections import defaultdict

from scanpath_cli.evaluation.outcome import OrderName
from scanpath_cli.report.documents.assumptions import stated_once
from scanpath_cli.report.documents.evaluate import EvaluatedBeamEntry, EvaluateDocument, IntensityLimitEntry
from scanpath_cli.report.documents.verdict_words import intensity as intensity
from scanpath_cli.report.wording import count

# An arc can have hundreds.
MOST_DIRECTIONS_SHOWN = 4
# More pictures than this would make a page too large to file.
_MOST_BEAMS_DRAWN = 6


def order(value: str) -> str:
    return OrderName(value).label


def limit(row: IntensityLimitEntry) -> str:
    setting = order(row["order"])
    if row["repaint"]:
        setting += f", {count(row['repaint'], 'painting')}"
    if row["intensity_per_s"] is None:
        return f"{setting}: no intensity that was tried exceeds {row['tolerance_percent']:g}%"
    return (
        f"{setting}: {intensity(row['intensity_per_s'])} for {row['tolerance_percent']:g}%, "
        f"delivered in {row['delivery_time_s']:.1f} s"
    )


def beam_heading(beam: EvaluatedBeamEntry) -> str:
    if beam["direction"] and beam["name"]:
        return f"{beam['label']} of {beam['name']}"
    return f"{beam['label']} {beam['name']}".strip()


def assumptions(document: EvaluateDocument) -> list[str]:
    """Each stated once, however many beams share it."""
    return document["assumptions"] + stated_once((beam["beam"], beam["assumptions"]) for beam in document["beams"])


def _errors_percent(document: EvaluateDocument) -> defaultdict[int, float]:
    """Of the optimized order at its worst setting, by beam_index."""
    error_percent: defaultdict[int, float] = defaultdict(float)
    for result in document["results"]:
        if OrderName(result["order"]) is OrderName.OPTIMIZED:
            own_percent = result["max_local_difference_percent"] or result["max_fluence_difference_percent"]
            error_percent[result["beam_index"]] = max(error_percent[result["beam_index"]], own_percent)
    return error_percent


def drawn_beams(document: EvaluateDocument) -> list[EvaluatedBeamEntry]:
    """Those that a page or a record has pictures of: the worst, in the plan's order."""
    error_percent = _errors_percent(document)
    worst = sorted(shown_beams(document), key=lambda beam: -error_percent[beam["beam_index"]])[:_MOST_BEAMS_DRAWN]
    return sorted(worst, key=lambda beam: beam["beam_index"])


def shown_beams(document: EvaluateDocument) -> list[EvaluatedBeamEntry]:
    """All of them but, of a beam with many directions, only those where the optimized order's error is largest."""
    error_percent = _errors_percent(document)
    directions_of: list[list[int]] = []
    for beam in document["beams"]:
        if beam["direction"] in (None, 1):
            directions_of.append([])
        directions_of[-1].append(beam["beam_index"])
    shown = []
    for indices in directions_of:
        shown += sorted(indices, key=lambda index: -error_percent[index])[:MOST_DIRECTIONS_SHOWN]
    return [document["beams"][index] for index in sorted(shown)]


def directions_not_shown(document: EvaluateDocument) -> str | None:
    hidden = len(document["beams"]) - len(shown_beams(document))
    if not hidden:
        return None
    return (
        f"Only the {MOST_DIRECTIONS_SHOWN} directions of a beam with the largest error are shown. The JSON and CSV "
        f"reports have the other {hidden:,}."
    )
