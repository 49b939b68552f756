"""The sections and tables of `scanpath evaluate`."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from scanpath_cli.evaluation.outcome import OrderName
from scanpath_cli.evaluation.paths import PathLengths
from scanpath_cli.report.blocks import (
    Block,
    Blocks,
    Bullets,
    Column,
    Emphasis,
    Facts,
    Heading,
    Paragraph,
    Picture,
    Report,
    Table,
    TableRole,
)
from scanpath_cli.report.content import record, wording
from scanpath_cli.report.content.columns import BEAM, LAYER, Row, number, text, weighed
from scanpath_cli.report.content.verdict import besides_doubts, verdict_blocks
from scanpath_cli.report.documents.assumptions import stated_once
from scanpath_cli.report.documents.evaluate import EvaluatedBeamEntry, EvaluateDocument, IntensityLimitEntry
from scanpath_cli.report.documents.verdict_words import intensity, intensity_range, length_change, pass_rate
from scanpath_cli.text import plural
from scanpath_cli.verdict import Quantity

# An arc can have hundreds.
_MOST_DIRECTIONS_SHOWN = 4
# More pictures than this would make a record too long to file.
_MOST_BEAMS_DRAWN = 6

_SETTING = [
    text("Order", lambda row: OrderName(row["order"]).label),
    Column("Intensity", lambda row: _intensity(row)),
]
_PAINTINGS = number("Paintings", "", "repaint")
_IN_AIR = [
    number("Particles in transit", "%", "transit_percent", ".1f"),
    number("Never reached", "", "spots_never_reached"),
    weighed(Quantity.FLUENCE_DIFFERENCE),
]
_DOSE = [
    *_IN_AIR,
    number("Mean gamma", "", "gamma_mean", ".3f"),
    weighed(Quantity.PASS_RATE),
    weighed(Quantity.TRANSIT_ERROR),
]
_OF_WORST_PATTERN = [
    number("Its worst voxel", "%", "worst_phase_max_percent", ".1f"),
    number("Its worst cube", "%", "worst_phase_max_local_difference_percent", ".2f", is_detail=True),
    number("Its mean gamma", "", "worst_phase_gamma_mean", ".3f", is_detail=True),
    number("Its gamma pass rate", "%", "worst_phase_gamma_pass_percent", pass_rate),
]
_SINE = [
    number("Worst phase", "deg", "worst_phase_deg", ".0f"),
    number("Its RMS", "%", "worst_phase_rms_percent", ".2f"),
    *_OF_WORST_PATTERN,
]
_BREATHING = [number("Worst pattern", "%", "worst_phase_rms_percent", ".2f"), *_OF_WORST_PATTERN]
_DOSE_VOLUMES = [
    number("Still D95", "%", "d95_still_percent", ".1f", is_detail=True),
    number("Mean D95", "%", "d95_mean_percent", ".1f"),
    number("Worst D95", "%", "d95_worst_percent", ".1f"),
    number("Still D5-D95", "%", "d5_d95_still_percent", ".1f", is_detail=True),
    number("Mean D5-D95", "%", "d5_d95_mean_percent", ".1f"),
    number("Largest D5-D95", "%", "d5_d95_worst_percent", ".1f"),
    number("Inner target", "cm³", "inner_target_cm3", ",.1f", is_detail=True),
]
_DOSE_RATE = [
    weighed(Quantity.DOSE_RATE_COVERAGE),
    number("Median", "Gy/s", "dose_rate_median_gy_per_s", ".4g"),
    number("5th percentile", "Gy/s", "dose_rate_5th_percentile_gy_per_s", ".4g"),
    number("Volume", "cm³", "dose_rate_volume_cm3", ",.1f"),
]
_TIMES = [
    number("Beam on", "s", "irradiation_time_s", ".2f"),
    weighed(Quantity.TRAVEL_TIME),
    number("Off for moves", "s", "beam_off_move_time_s", ".2f"),
    number("Switches", "s", "layer_switch_time_s", ".2f"),
    number("Spill pauses", "s", "spill_pause_time_s", ".2f"),
    weighed(Quantity.DELIVERY_TIME),
]


def evaluate_summary(document: EvaluateDocument, name: str) -> Blocks:
    """For the terminal."""
    yield Heading(f"{name}: dose and time in both orders")
    yield from verdict_blocks(document)
    yield from beam_sections(document, {})
    if "identity" in document:
        yield Facts(record.identity_rows(document["identity"]))
    yield Bullets("Assumed", assumptions(document))


def evaluate_report(document: EvaluateDocument, paths: PathLengths, details: Iterable[Block]) -> Report:
    """For a page or a PDF, each with its own `details`."""
    length = "The path's length is unchanged"
    if paths.reduction_percent:
        length = f"The path is {length_change(paths.reduction_percent)}"
    notes = [f"{length}, and at most {wording.gap(paths.above_optimum_percent)} above the shortest possible."]
    if document["reordered"]:
        notes.append("Both files have the same spots and weights, bit for bit.")
    else:
        notes.append("The plan was reordered for this comparison only; no plan was written.")
    return Report(
        f"Dose and time of {document['input']['name']}",
        "Each order against the same plan with no transit, as physical dose in water.",
        [*record.opening(document), Bullets("Notes", notes), *details, Bullets("Assumed", assumptions(document))],
        record.footer(document, document["input"]),
    )


def beam_sections(document: EvaluateDocument, pictures: Mapping[int, Sequence[Picture]]) -> Blocks:
    """`pictures` are by beam_index."""
    shown = shown_beams(document)
    for beam in shown:
        results = [result for result in document["results"] if result["beam_index"] == beam["beam_index"]]
        setting = [*_SETTING, _PAINTINGS] if results[0]["repaint"] else _SETTING
        yield Heading(beam_heading(beam))
        if document["options"]["machine"]["beam_on_between_spots"]:
            yield Table([*setting, *_DOSE], results, "Dose")
        if results[0]["interplay_rms_percent"] is not None:
            of_worst = _BREATHING if results[0]["worst_phase_deg"] is None else _SINE
            yield Table([*setting, weighed(Quantity.INTERPLAY), *of_worst], results, "With the target moving")
            if any(document["evaluate_options"][f"motion_{axis}_mm"] is not None for axis in ("si", "ap", "lr")):
                yield Paragraph(_projected(beam), Emphasis.MUTED)
        if results[0]["inner_target_cm3"] is not None:
            yield Table([*setting, *_DOSE_VOLUMES], results, "Dose in the inner target")
        if results[0]["dose_rate_volume_cm3"] is not None:
            yield Table([*setting, *_DOSE_RATE], results, "Dose rate")
        yield Table([*setting, *_TIMES], results, "Time")
        yield Bullets("The layers' intensities", _layer_intensities(results))
        yield Bullets("Highest intensity within the tolerance", list(map(_limit, beam["intensity_limits"])))
        if beam["beam_index"] in pictures:
            yield from pictures[beam["beam_index"]]
        elif pictures:
            note = f"Only the {len(pictures)} beams with the largest error are drawn here; --plot draws all."
            yield Paragraph(note, Emphasis.MUTED)
    if hidden := len(document["beams"]) - len(shown):
        yield Paragraph(
            f"Only the {_MOST_DIRECTIONS_SHOWN} directions of a beam with the largest error are shown. The JSON and "
            f"CSV reports have the other {hidden:,}."
        )


def _projected(beam: EvaluatedBeamEntry) -> str:
    seen = f"This beam sees {beam['motion_x_mm']:z.1f} mm of motion along x and {beam['motion_y_mm']:z.1f} mm along y."
    along_mm = round(beam["motion_along_beam_mm"] or 0.0, 1)
    return f"{seen} The {along_mm:.1f} mm along the beam are left out." if along_mm else seen


def layer_rows(document: EvaluateDocument) -> list[tuple[Row, Row]]:
    """Each layer at the first setting, in the given and in the optimized order."""
    first: dict[str, dict[int, list[Row]]] = defaultdict(dict)
    for result in document["results"]:
        if result["beam_index"] not in first[result["order"]]:
            first[result["order"]][result["beam_index"]] = [{"beam": result["beam"], **row} for row in result["layers"]]
    beams = zip(first[OrderName.GIVEN].values(), first[OrderName.OPTIMIZED].values(), strict=True)
    return [pair for given, optimized in beams for pair in zip(given, optimized, strict=True)]


def layer_table(rows: Sequence[tuple[Row, Row]], lengths_mm: Sequence[Sequence[float]]) -> Table:
    """Each of `rows` has its two `lengths_mm`."""

    def in_both_orders(column: Column) -> Column:
        return column._replace(cell=lambda pair: " → ".join(column.of(row).text for row in pair))

    def once(column: Column) -> Column:
        return column._replace(cell=lambda pair: column.of(pair[0]))

    with_lengths = [
        [{**row, "length_mm": length_mm} for row, length_mm in zip(pair, lengths, strict=True)]
        for pair, lengths in zip(rows, lengths_mm, strict=True)
    ]
    columns = [once(BEAM), once(LAYER), *map(in_both_orders, [number("Path", "mm", "length_mm", ",.1f"), *_IN_AIR])]
    return Table(columns, with_lengths, "At the first setting, given → optimized", role=TableRole.LAYERS)


def beam_heading(beam: EvaluatedBeamEntry) -> str:
    if beam["direction"] and beam["name"]:
        return f"{beam['label']} of {beam['name']}"
    return f"{beam['label']} {beam['name']}".strip()


def assumptions(document: EvaluateDocument) -> list[str]:
    """Each stated once, however many beams share it."""
    of_beams = stated_once((beam["beam"], beam["assumptions"]) for beam in document["beams"])
    return besides_doubts(document, document["assumptions"] + of_beams)


def shown_beams(document: EvaluateDocument) -> list[EvaluatedBeamEntry]:
    """All of them but, of a beam with many directions, only those where the optimized order's error is largest."""
    directions_of: list[list[EvaluatedBeamEntry]] = []
    for beam in document["beams"]:
        if beam["direction"] in (None, 1):
            directions_of.append([])
        directions_of[-1].append(beam)
    return [beam for directions in directions_of for beam in _worst(document, directions, _MOST_DIRECTIONS_SHOWN)]


def drawn_beams(document: EvaluateDocument) -> list[EvaluatedBeamEntry]:
    """Those that a page or a PDF has pictures of."""
    return _worst(document, shown_beams(document), _MOST_BEAMS_DRAWN)


def _worst(document: EvaluateDocument, beams: list[EvaluatedBeamEntry], most: int) -> list[EvaluatedBeamEntry]:
    """By the optimized order's error at its worst setting. They keep the plan's order."""
    error_percent: defaultdict[int, float] = defaultdict(float)
    for result in document["results"]:
        if OrderName(result["order"]) is OrderName.OPTIMIZED:
            own_percent = result["max_local_difference_percent"] or result["max_fluence_difference_percent"]
            error_percent[result["beam_index"]] = max(error_percent[result["beam_index"]], own_percent)
    worst = sorted(beams, key=lambda beam: -error_percent[beam["beam_index"]])[:most]
    return sorted(worst, key=lambda beam: beam["beam_index"])


def _intensity(row: Row) -> str:
    return intensity(row["intensity_per_s"], row["mu_per_s"], is_ceiling="lowest_layer_intensity_per_s" in row)


def _layer_intensities(results: Sequence[Row]) -> list[str]:
    """A line for each setting, where the machine sets the intensity by layer."""
    lines = []
    for row in results:
        if row["order"] == OrderName.GIVEN and "lowest_layer_intensity_per_s" in row:
            paintings = f", {plural(row['repaint'], 'painting')}" if row["repaint"] else ""
            span = intensity_range(row["lowest_layer_intensity_per_s"], row["highest_layer_intensity_per_s"])
            lines.append(f"{_intensity(row)}{paintings}: {span}")
    return lines


def _limit(row: IntensityLimitEntry) -> str:
    setting = OrderName(row["order"]).label
    if row["repaint"]:
        setting += f", {plural(row['repaint'], 'painting')}"
    if row["intensity_per_s"] is None:
        return f"{setting}: no intensity that was tried exceeds {row['tolerance_percent']:g}%"
    return (
        f"{setting}: {intensity(row['intensity_per_s'])} for {row['tolerance_percent']:g}%, "
        f"delivered in {row['delivery_time_s']:.1f} s"
    )
