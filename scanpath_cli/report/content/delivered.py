"""What `scanpath delivered` prints."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from scanpath_cli.records.results import RecordFinding, RecordVerdict
from scanpath_cli.report.blocks import Blocks, Bullets, Column, Emphasis, Paragraph, Table, Tone
from scanpath_cli.report.content.columns import BEAM, ENERGY, LAYER, Row, number, text
from scanpath_cli.report.content.wording import layer_spans
from scanpath_cli.report.documents.delivered import DeliveredBeam, DeliveredDocument, DeliveredTime
from scanpath_cli.report.documents.verdict_words import length_change
from scanpath_cli.text import plural

_VERDICTS = {RecordVerdict.KEPT: "kept", RecordVerdict.NOT_KEPT: "NOT kept", RecordVerdict.CANNOT_TELL: "cannot tell"}
REASONS = {
    RecordFinding.REORDERED: "the spots came in another order.",
    RecordFinding.NOT_RECORDED: "not in the records. If the beam was resumed, add that record.",
    RecordFinding.SPOTS_MISSING: "{missing} missing; the rest came in order. If the beam was resumed, add that record.",
    RecordFinding.CUT_SHORT: "the records do not show the whole meterset. If the beam was resumed, add that record.",
    RecordFinding.UNMATCHED_SPOTS: (
        "{unmatched} not within {tolerance_mm:g} mm of a planned one. Check that this is the plan, and --tolerance."
    ),
    RecordFinding.INDICES_DISAGREE: (
        "{unmatched} not within {tolerance_mm:g} mm of the one that its prescribed index names. "
        "Check the record's export, and --tolerance."
    ),
    RecordFinding.AMBIGUOUS_SPOTS: "some spots are in doubt: they lie too close, were not measured, or may be tuning.",
    RecordFinding.METERSETS_DIFFER: "the metersets do not follow the plan's weights. Check that this is the plan.",
    RecordFinding.FLAGGED_REORDERED: (
        "ScanSpotReordered is YES, yet the spots are listed in the plan's order, with no indices or times."
    ),
    RecordFinding.PARTS_UNORDERED: "the records of the interrupted beam do not say which came first.",
    RecordFinding.VISITS_DIFFER: (
        "every position was visited, but not as often as the plan and the metersets call for. "
        "If the beam was resumed, add that record."
    ),
    RecordFinding.COPY_OF_PLAN: (
        "the positions and metersets are a copy of the plan's, and nothing else in the record shows an order. "
        "Export it with measured positions, spot times or prescribed indices, or read the machine's log."
    ),
    RecordFinding.NO_METERSETS: (
        "the record lists positions but has no ScanSpotMetersetsDelivered (3008,0047), so it does not show which "
        "spots were given. Export it with that attribute."
    ),
}
_ORDER = text("Order", lambda row: _VERDICTS[row["verdict"]])
_PLACE = [BEAM, number("Fraction", "", "fraction", "d")]
_LENGTHS = [
    number("Planned", "mm", "planned_length_mm", ",.0f"),
    number("Delivered", "mm", "delivered_length_mm", ",.0f"),
]
_TIMES = [
    number("Recorded", "s", "recorded_s", ",.3f"),
    number("Model, delivered", "s", "model_delivered_s", ",.3f"),
    number("Model, planned", "s", "model_planned_s", ",.3f"),
]


def answer(document: DeliveredDocument) -> Blocks:
    """The verdict, and the reasons for any but "kept"."""
    verdicts = Counter(layer["verdict"] for beam in document["beams"] for layer in beam["layers"])
    layers = plural(verdicts.total(), "layer")
    if document["verdict"] == RecordVerdict.KEPT:
        yield Paragraph(f"Order kept: {layers} delivered in the plan's order.", Emphasis.HEADLINE, Tone.GOOD)
    elif document["verdict"] == RecordVerdict.NOT_KEPT:
        yield Paragraph(
            f"Order NOT kept in {verdicts[RecordVerdict.NOT_KEPT]:,} of {layers}.", Emphasis.HEADLINE, Tone.BAD
        )
    else:
        proven = f"{verdicts[RecordVerdict.KEPT]:,} of {layers}"
        yield Paragraph(
            f"Cannot tell: the records show the plan's order for {proven}.", Emphasis.HEADLINE, Tone.CAUTION
        )
    if document["longer_percent"] is not None:
        yield Paragraph(_lengths(document, document["longer_percent"]))
    reasons = [reason for beam in document["beams"] for reason in _reasons(beam, document["tolerance_mm"])]
    yield Bullets("Why", reasons)


def delivered_summary(document: DeliveredDocument, show_layers: bool) -> Blocks:
    yield from answer(document)
    beams = document["beams"]
    yield Paragraph("")
    if show_layers:
        columns = [_ORDER, *_PLACE, LAYER, ENERGY, number("Spots", "", "planned_spots"), *_LENGTHS]
        yield Table(columns, ({**beam, **layer} for beam in beams for layer in beam["layers"]))
    records = Column("Records", lambda beam: str(len(beam["records"])))
    yield Table([_ORDER, *_PLACE, records, Column("Layers kept", _layers_kept), *_LENGTHS], beams)
    if time_rows := [row for beam in beams for row in _time_rows(beam, show_layers)]:
        yield Table([text("Time", lambda row: row["title"]), *_PLACE, *_TIMES], time_rows)
    yield Bullets("Notes", [*_allowances(beams), *document["notes"]])
    machines = ", ".join(dict.fromkeys(beam["machine"] for beam in beams if beam["machine"]))
    yield Bullets(f"The model ({machines})" if machines else "The model", document["assumptions"])


def _lengths(document: DeliveredDocument, longer_percent: float) -> str:
    is_partial = any(layer["delivered_length_mm"] is None for beam in document["beams"] for layer in beam["layers"])
    subject = "In the complete layers, the" if is_partial else "The"
    delivered = f"{subject} delivered path is {document['delivered_length_mm']:,.0f} mm"
    if round(longer_percent, 1) == 0:
        return f"{delivered}, as long as the plan's."
    return f"{delivered}, {length_change(-longer_percent)} than the plan's {document['planned_length_mm']:,.0f} mm."


def _reasons(beam: DeliveredBeam, tolerance_mm: float) -> Iterator[str]:
    """One line for each finding."""
    place = f"Beam {beam['beam']}"
    if beam["fraction"] is not None:
        place += f", fraction {beam['fraction']}"
    if not beam["records"]:
        yield f"{place}: no record lists its spots. Add its record, or choose beams with --beam."
        return
    if beam["unplaced_spots"]:
        yield f"{place}: no layer has the energy of {plural(beam['unplaced_spots'], 'spot')}. Check the plan."
    by_finding = defaultdict(list)
    for layer in beam["layers"]:
        if layer["verdict"] != RecordVerdict.KEPT:
            by_finding[layer["finding"]].append(layer)
    for finding, layers in by_finding.items():
        missing = sum(layer["missing_spots"] for layer in layers)
        reason = REASONS[finding].format(
            missing=plural(missing, "spot"),
            unmatched=plural(sum(layer["unmatched_spots"] for layer in layers), "spot"),
            tolerance_mm=tolerance_mm,
        )
        if finding == RecordFinding.REORDERED and missing:
            reason += f" The records also lack {plural(missing, 'spot')}."
        yield f"{place}{layer_spans([layer['layer'] for layer in layers])}: {reason}"


def _allowances(beams: list[DeliveredBeam]) -> Iterator[str]:
    layers = [layer for beam in beams for layer in beam["layers"]]
    tuning = sum(layer["tuning_spots"] for layer in layers)
    split = sum(layer["split_spots"] for layer in layers)
    if tuning or split:
        yield f"Allowed for: {plural(tuning, 'tuning spot')} and {plural(split, 'split spot')}."
    offset_mm = max((math.hypot(*layer["offset_mm"] or ()) for layer in layers), default=0)
    deviation_mm = max((layer["largest_deviation_mm"] or 0 for layer in layers), default=0)
    if round(offset_mm + deviation_mm, 2):
        yield f"Layers are offset by up to {offset_mm:.2f} mm, and spots by up to {deviation_mm:.2f} mm more."


def _layers_kept(beam: DeliveredBeam) -> str:
    kept = sum(layer["verdict"] == RecordVerdict.KEPT for layer in beam["layers"])
    return f"{kept:,} of {len(beam['layers']):,}"


def _time_rows(beam: DeliveredBeam, show_layers: bool) -> list[Row]:
    times: list[tuple[str, DeliveredTime | None]] = []
    if show_layers:
        times += [(f"layer {layer['layer']}", layer["time"]) for layer in beam["layers"]]
    times += [("within layers", beam["time_in_layers"]), ("whole beam", beam["time"])]
    return [{**beam, **time, "title": title} for title, time in times if time]
