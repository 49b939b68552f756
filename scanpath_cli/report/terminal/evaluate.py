"""What `scanpath evaluate` prints."""

from collections.abc import Callable, Sequence

from scanpath_cli.report import evaluate_wording as words
from scanpath_cli.report.documents.evaluate import EvaluateDocument, ResultEntry
from scanpath_cli.report.terminal import Lines, bullets, line, text_table
from scanpath_cli.report.terminal.verdict import identity_lines, verdict_lines
from scanpath_cli.report.wording import figure, pass_rate

# Each heading, with what gives its cell.
Columns = dict[str, Callable[[ResultEntry], str]]

_SETTING: Columns = {
    "Order": lambda row: words.order(row["order"]),
    "Intensity": lambda row: words.intensity(row["intensity_per_s"], row["mu_per_s"]),
    "Re-\npaint": lambda row: str(row["repaint"] or "plan"),
}
_DOSE: Columns = {
    "Transit\n%": lambda row: f"{row['transit_percent']:.1f}",
    "Never\nreached": lambda row: f"{row['spots_never_reached']:,}",
    "Fluence\ndiff. %": lambda row: f"{row['max_fluence_difference_percent']:.2f}",
    "Mean\ngamma": lambda row: figure(row["gamma_mean"], ".3f"),
    "Pass\nrate %": lambda row: pass_rate(row["gamma_pass_percent"]),
    "1 cm\ndiff. %": lambda row: figure(row["max_local_difference_percent"], ".2f"),
}
_MOTION: Columns = {
    "Interplay\nRMS %": lambda row: figure(row["interplay_rms_percent"], ".2f"),
    "Worst\nphase": lambda row: figure(row["worst_phase_deg"], ".0f"),
    "Its\nRMS %": lambda row: figure(row["worst_phase_rms_percent"], ".2f"),
    "Its\nmost %": lambda row: figure(row["worst_phase_max_percent"], ".1f"),
    "Its pass\nrate %": lambda row: pass_rate(row["worst_phase_gamma_pass_percent"]),
}
_DOSE_RATE: Columns = {
    "Dose-rate\ncoverage %": lambda row: pass_rate(row["dose_rate_coverage_percent"]),
    "Median\nGy/s": lambda row: figure(row["dose_rate_median_gy_per_s"], ".4g"),
    "5th percentile\nGy/s": lambda row: figure(row["dose_rate_5th_percentile_gy_per_s"], ".4g"),
    "Volume\ncm3": lambda row: figure(row["dose_rate_volume_cm3"], ",.1f"),
}
_TIMES: Columns = {
    "Beam on\ns": lambda row: f"{row['irradiation_time_s']:.2f}",
    "Travel\ns": lambda row: f"{row['travel_time_s']:.2f}",
    "Off for\nmoves s": lambda row: f"{row['beam_off_move_time_s']:.2f}",
    "Switches,\npauses s": lambda row: f"{row['layer_switch_time_s'] + row['spill_pause_time_s']:.2f}",
    "Delivery\ns": lambda row: f"{row['delivery_time_s']:.2f}",
}


def evaluate_summary(document: EvaluateDocument, name: str) -> Lines:
    yield line(f"{name}: dose and time in both orders", "bold")
    yield from verdict_lines(document["verdict"], document["gates"])
    for beam in words.shown_beams(document):
        results = [result for result in document["results"] if result["beam_index"] == beam["beam_index"]]
        yield line(words.beam_heading(beam), "bold")
        if document["options"]["machine"]["beam_on_between_spots"]:
            yield from _table(_DOSE, results)
        if results[0]["interplay_rms_percent"] is not None:
            yield from _table(_MOTION, results)
        if results[0]["dose_rate_volume_cm3"] is not None:
            yield from _table(_DOSE_RATE, results)
        yield from _table(_TIMES, results)
        yield from bullets("Highest intensity within the tolerance", list(map(words.limit, beam["intensity_limits"])))
    if note := words.directions_not_shown(document):
        yield line(note)
    yield from identity_lines(document.get("identity"))
    yield from bullets("Assumed", words.assumptions(document))


def _table(own_columns: Columns, results: Sequence[ResultEntry]) -> Lines:
    columns = _SETTING | own_columns
    yield text_table(list(columns), ([cell(result) for cell in columns.values()] for result in results))
    yield ""
