"""What `scanpath delivered` prints."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from scanpath_cli.records.results import RecordFinding, RecordVerdict
from scanpath_cli.report.documents.delivered import DeliveredBeam, DeliveredDocument, DeliveredLayer, DeliveredTime
from scanpath_cli.report.terminal import Lines, bullets, line, text_table
from scanpath_cli.report.wording import change, count, figure, layer_spans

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
    RecordFinding.AMBIGUOUS_SPOTS: "planned spots are too close for the recorded positions to tell them apart.",
    RecordFinding.METERSETS_DIFFER: "the metersets do not follow the plan's weights. Check that this is the plan.",
    RecordFinding.FLAGGED_REORDERED: (
        "ScanSpotReordered is YES, yet the spots are listed in the plan's order, with no indices or times."
    ),
    RecordFinding.PARTS_UNORDERED: "the records of the interrupted beam do not say which came first.",
}


def answer(document: DeliveredDocument) -> Lines:
    """The verdict, and the reasons for any but "kept"."""
    verdicts = Counter(layer["verdict"] for beam in document["beams"] for layer in beam["layers"])
    layers = count(verdicts.total(), "layer")
    if document["verdict"] == RecordVerdict.KEPT:
        yield line(f"Order kept: {layers} delivered in the plan's order.", "bold green")
    elif document["verdict"] == RecordVerdict.NOT_KEPT:
        yield line(f"Order NOT kept in {verdicts[RecordVerdict.NOT_KEPT]:,} of {layers}.", "bold red")
    else:
        proven = f"{verdicts[RecordVerdict.KEPT]:,} of {layers}"
        yield line(f"Cannot tell: the records show the plan's order for {proven}.", "bold yellow")
    if document["longer_percent"] is not None:
        yield line(_lengths(document, document["longer_percent"]))
    reasons = [text for beam in document["beams"] for text in _reasons(beam, document["tolerance_mm"])]
    yield from bullets("Why", reasons)


def delivered_summary(document: DeliveredDocument, show_layers: bool) -> Lines:
    yield from answer(document)
    beams = document["beams"]
    if show_layers:
        yield ""
        headings = ["Order", "Beam", "Fraction", "Layer", "MeV", "Spots", "Planned, mm", "Delivered, mm"]
        yield text_table(headings, (_layer_cells(beam, layer) for beam in beams for layer in beam["layers"]))
    yield ""
    headings = ["Order", "Beam", "Fraction", "Records", "Layers kept", "Planned, mm", "Delivered, mm"]
    yield text_table(headings, map(_beam_cells, beams))
    if time_rows := [row for beam in beams for row in _time_rows(beam, show_layers)]:
        yield ""
        headings = ["Time, s", "Beam", "Fraction", "Recorded", "Model, delivered", "Model, planned"]
        yield text_table(headings, time_rows)
    yield ""
    yield from bullets("Notes", [*_allowances(beams), *document["notes"]])
    machines = ", ".join(dict.fromkeys(beam["machine"] for beam in beams if beam["machine"]))
    yield from bullets(f"The model ({machines})" if machines else "The model", document["assumptions"])


def _lengths(document: DeliveredDocument, longer_percent: float) -> str:
    is_partial = any(layer["delivered_length_mm"] is None for beam in document["beams"] for layer in beam["layers"])
    subject = "In the complete layers, the" if is_partial else "The"
    delivered = f"{subject} delivered path is {document['delivered_length_mm']:,.0f} mm"
    if round(longer_percent, 1) == 0:
        return f"{delivered}, as long as the plan's."
    return f"{delivered}, {change(-longer_percent)} than the plan's {document['planned_length_mm']:,.0f} mm."


def _reasons(beam: DeliveredBeam, tolerance_mm: float) -> Iterator[str]:
    """One line for each finding."""
    place = f"Beam {beam['beam']}"
    if beam["fraction"] is not None:
        place += f", fraction {beam['fraction']}"
    if not beam["records"]:
        yield f"{place}: no record lists its spots. Add its record, or choose beams with --beam."
        return
    if beam["unplaced_spots"]:
        yield f"{place}: no layer has the energy of {count(beam['unplaced_spots'], 'spot')}. Check the plan."
    by_finding = defaultdict(list)
    for layer in beam["layers"]:
        if layer["verdict"] != RecordVerdict.KEPT:
            by_finding[layer["finding"]].append(layer)
    for finding, layers in by_finding.items():
        missing = sum(layer["missing_spots"] for layer in layers)
        reason = REASONS[finding].format(
            missing=count(missing, "spot") if missing else "visits of a painting or pass",
            unmatched=count(sum(layer["unmatched_spots"] for layer in layers), "spot"),
            tolerance_mm=tolerance_mm,
        )
        if finding == RecordFinding.REORDERED and missing:
            reason += f" The records also lack {count(missing, 'spot')}."
        yield f"{place}{layer_spans([layer['layer'] for layer in layers])}: {reason}"


def _allowances(beams: list[DeliveredBeam]) -> Iterator[str]:
    layers = [layer for beam in beams for layer in beam["layers"]]
    tuning = sum(layer["tuning_spots"] for layer in layers)
    split = sum(layer["split_spots"] for layer in layers)
    if tuning or split:
        yield f"Allowed for: {count(tuning, 'tuning spot')} and {count(split, 'split spot')}."
    offset_mm = max((math.hypot(*layer["offset_mm"] or ()) for layer in layers), default=0)
    deviation_mm = max((layer["largest_deviation_mm"] or 0 for layer in layers), default=0)
    if round(offset_mm + deviation_mm, 2):
        yield f"Layers are offset by up to {offset_mm:.2f} mm, and spots by up to {deviation_mm:.2f} mm more."


def _place_cells(beam: DeliveredBeam) -> list[str]:
    return [str(beam["beam"]), figure(beam["fraction"], "d")]


def _layer_cells(beam: DeliveredBeam, layer: DeliveredLayer) -> list[str]:
    return [
        _VERDICTS[layer["verdict"]],
        *_place_cells(beam),
        str(layer["layer"]),
        figure(layer["energy_mev"], ".1f"),
        f"{layer['planned_spots']:,}",
        f"{layer['planned_length_mm']:,.0f}",
        figure(layer["delivered_length_mm"], ",.0f"),
    ]


def _beam_cells(beam: DeliveredBeam) -> list[str]:
    kept = sum(layer["verdict"] == RecordVerdict.KEPT for layer in beam["layers"])
    return [
        _VERDICTS[beam["verdict"]],
        *_place_cells(beam),
        str(len(beam["records"])),
        f"{kept:,} of {len(beam['layers']):,}",
        figure(beam["planned_length_mm"], ",.0f"),
        figure(beam["delivered_length_mm"], ",.0f"),
    ]


def _time_rows(beam: DeliveredBeam, show_layers: bool) -> Iterator[list[str]]:
    times: list[tuple[str, DeliveredTime | None]] = []
    if show_layers:
        times += [(f"layer {layer['layer']}", layer["time"]) for layer in beam["layers"]]
    times += [("within layers", beam["time_in_layers"]), ("whole beam", beam["time"])]
    for title, time in times:
        if time:
            seconds = time["recorded_s"], time["model_delivered_s"], time["model_planned_s"]
            yield [title, *_place_cells(beam), *(figure(each, ",.3f") for each in seconds)]
