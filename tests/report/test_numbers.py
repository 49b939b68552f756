"""Every number in every table is the field of the JSON that its heading names.

The documents are real ones whose measured numbers have been replaced, so that no two are alike even when rounded.
"""

import csv
import io
import json
import re
from collections import Counter, defaultdict
from itertools import count
from pathlib import Path

import pytest
from builders import SAMPLES, beam, ion_plan, length, save, scattered
from rendered import NUMBER, cells_under, needs_poppler, page_columns, pdf_lines, terminal_lines

from scanpath_cli import EvaluateOptions, Options, evaluate, optimize, read_plan, write_plan
from scanpath_cli.batch.summary import Summary
from scanpath_cli.commands import console
from scanpath_cli.report import ReportFile, ReportKind
from scanpath_cli.report.content.evaluate import evaluate_summary
from scanpath_cli.report.content.optimize import optimize_summary
from scanpath_cli.report.documents.evaluate import evaluate_document
from scanpath_cli.report.render import render_evaluate_report, render_optimize_report

MEDIA = ["terminal", "page", pytest.param("pdf", marks=needs_poppler)]
RESULTS = {
    "Particles in transit %": "transit_percent",
    "Never reached": "spots_never_reached",
    "Fluence difference %": "max_fluence_difference_percent",
    "Mean gamma": "gamma_mean",
    "Gamma pass rate %": "gamma_pass_percent",
    "Transit error %": "max_local_difference_percent",
    "Interplay %": "interplay_rms_percent",
    "Worst phase deg": "worst_phase_deg",
    "Its RMS %": "worst_phase_rms_percent",
    "Its worst voxel %": "worst_phase_max_percent",
    "Its worst cube %": "worst_phase_max_local_difference_percent",
    "Its mean gamma": "worst_phase_gamma_mean",
    "Its gamma pass rate %": "worst_phase_gamma_pass_percent",
    "Still D95 %": "d95_still_percent",
    "Mean D95 %": "d95_mean_percent",
    "Worst D95 %": "d95_worst_percent",
    "Still D5-D95 %": "d5_d95_still_percent",
    "Mean D5-D95 %": "d5_d95_mean_percent",
    "Largest D5-D95 %": "d5_d95_worst_percent",
    "Inner target cm³": "inner_target_cm3",
    "Dose-rate coverage %": "dose_rate_coverage_percent",
    "Median Gy/s": "dose_rate_median_gy_per_s",
    "5th percentile Gy/s": "dose_rate_5th_percentile_gy_per_s",
    "Volume cm³": "dose_rate_volume_cm3",
    "Beam on s": "irradiation_time_s",
    "Travel time s": "travel_time_s",
    "Off for moves s": "beam_off_move_time_s",
    "Switches s": "layer_switch_time_s",
    "Spill pauses s": "spill_pause_time_s",
    "Delivery time s": "delivery_time_s",
}
PATHS = {
    "Spots": ["spots"],
    "Given mm": ["length_before_mm"],
    "Zigzag mm": ["length_zigzag_mm"],
    "Optimized mm": ["length_after_mm"],
    "Saved": ["reduction_percent"],
    "Bound mm": ["lower_bound_mm"],
    "Longest jump mm": ["longest_jump_before_mm", "longest_jump_after_mm"],
}
OF_THE_OBJECTIVE = {
    "Transit error %": "transit_error_{}_percent",
    "Mean gamma": "gamma_mean_{}",
    "Dose-rate coverage %": "dose_rate_coverage_{}_percent",
    "At 10% less current %": "lower_current_coverage_{}_percent",
    "Delivery time s": "delivery_time_{}_s",
}
# Of the verdict's findings: the name that people read, and the summary's columns.
FINDINGS = {
    "dose_rate_coverage_percent": ("Dose-rate coverage", "%", "dose_rate_coverage_{}_percent"),
    "max_local_difference_percent": ("Transit error", "%", "transit_error_{}_percent"),
    "gamma_pass_percent": ("Gamma pass rate", "%", "gamma_pass_{}_percent"),
    "delivery_time_s": ("Delivery time", "s", "delivery_time_{}_s"),
    "interplay_rms_percent": ("Interplay", "%", "interplay_{}_percent"),
}
TOO_WIDE_FOR_THE_TERMINAL = (
    "Its worst cube %",
    "Its mean gamma",
    "Still D95 %",
    "Still D5-D95 %",
    "Inner target cm³",
    "Bound mm",
    "Travel time ms",
)
OF_TEXT = {"", "Result", "Order", "Note", "Plan", "Verdict", "Status"}
PHYSICS = {"voxel_mm": 4, "dose_threshold_gy": 0.3}


def made_distinct(document):
    numbers = count(3, 3)

    def replaced(value, field):
        if field in ("options", "evaluate_options", "intensity_per_s", "changes", "gamma_histogram"):
            return value
        if isinstance(value, dict):
            return {key: replaced(each, key) for key, each in value.items()}
        if isinstance(value, list):
            return [replaced(each, field) for each in value]
        if field in ("spots", "spots_never_reached", "layer_count"):
            return next(numbers)
        return next(numbers) + 0.31 if isinstance(value, float) or field == "margin_percent" else value

    return replaced(json.loads(json.dumps(document)), "")


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    beams = beam(), beam([scattered(12, 3), scattered(17, 4)], number=2)
    return read_plan(save(ion_plan(*beams), tmp_path_factory.mktemp("numbers") / "plan.dcm"))


@pytest.fixture(scope="module")
def evaluated(plan):
    options = EvaluateOptions(intensities_per_s=(1e9, 2e10), repaints=(2,), motion_y_mm=2, dose_rate=True, **PHYSICS)
    evaluation = evaluate(plan, options=options, search=Options(machine="cnao", effort="fast"))
    return made_distinct(evaluate_document(evaluation)), evaluation


@pytest.fixture(scope="module", params=["length", "dose", "dose-rate"])
def optimized(plan, request, tmp_path_factory):
    physics = EvaluateOptions(**PHYSICS) if request.param == "dose-rate" else EvaluateOptions()
    result = optimize(
        plan, Options(machine="cnao", effort="fast", objective=request.param, certify=True, physics=physics)
    )
    return made_distinct(write_plan(result, tmp_path_factory.mktemp("numbers") / "new.dcm")), result


def assert_shown(cells, rows, heading):
    """Each cell has its row's numbers, to its last digit."""
    shown = [re.findall(NUMBER, cell.replace(", ", " ")) for cell in cells]
    assert list(map(len, shown)) == list(map(len, rows)), (heading, cells, rows)
    for texts, values in zip(shown, rows, strict=True):
        for text, value in zip(texts, values, strict=True):
            last_digit = 10.0 ** -len(text.partition(".")[2])
            assert abs(float(text.replace(",", "")) - value) < last_digit, (heading, cells, rows)


def assert_tables(medium, expected, render, blocks, capfd):
    """A page has all columns, so one that is not expected fails here."""
    if medium == "page":
        columns = page_columns(render(ReportKind.HTML).decode())
        assert set(columns) - OF_TEXT - {"Beam"} == set(expected)
        columns = {heading: [cell for cell in cells if cell != "-"] for heading, cells in columns.items()}
    else:
        if medium == "pdf":
            Path("r.pdf").write_bytes(render(ReportKind.PDF))
            lines = pdf_lines("r.pdf")
        else:
            console.show(blocks)
            lines = terminal_lines(capfd.readouterr().out)
            expected = {
                heading: [] if heading in TOO_WIDE_FOR_THE_TERMINAL else rows for heading, rows in expected.items()
            }
        columns = {heading: cells_under(lines, heading) for heading in expected}
    for heading, rows in expected.items():
        assert_shown(columns[heading], rows, heading)


def verdict_columns(document):
    findings = document["verdict"]["findings"]
    return {
        "Given": [[each["before"]] for each in findings],
        "Optimized": [[each["after"]] for each in findings],
        "Margin": [[each["margin"], each["margin_percent"]] for each in findings],
    }


@pytest.mark.parametrize("medium", MEDIA)
def test_the_tables_of_evaluate(evaluated, medium, capfd):
    document, evaluation = evaluated
    results = document["results"]
    expected = verdict_columns(document) | {
        name: [[each[field]] for each in results] for name, field in RESULTS.items()
    }
    # Each beam has five tables.
    settings = [each for index in (0, 1) for _ in range(5) for each in results if each["beam_index"] == index]
    expected["Intensity"] = [[each["intensity_per_s"]] for each in settings]
    expected["Paintings"] = [[each["repaint"]] for each in settings]
    if medium == "page":
        given, new = (results[order]["layers"] + results[4 + order]["layers"] for order in (0, 1))
        for heading in list(RESULTS)[:3]:
            expected[heading] += [[a[RESULTS[heading]], b[RESULTS[heading]]] for a, b in zip(given, new, strict=True)]
        expected["Layer"] = [[layer["layer"]] for layer in given]
        pairs = [pair for each in evaluation.beams for pair in zip(*each.orders.values(), strict=True)]
        expected["Path mm"] = [[length(layer.xy_mm) for layer in pair] for pair in pairs]

    def render(kind):
        return render_evaluate_report(kind, document, evaluation)

    assert_tables(medium, expected, render, evaluate_summary(document, "plan"), capfd)


@pytest.mark.parametrize("medium", MEDIA)
def test_the_tables_of_optimize(optimized, medium, capfd):
    document, result = optimized
    beams, layers = [*document["beams"], document], document["layers"]
    rows = {"terminal": layers + beams, "page": beams + layers, "pdf": beams}[medium]
    expected = defaultdict(list, verdict_columns(document))
    expected |= {heading: [[row[field] for field in fields] for row in rows] for heading, fields in PATHS.items()}
    expected["Travel time ms"] = [[1000 * row[f"travel_time_{when}_s"] for when in ("before", "after")] for row in rows]
    expected["Layers"] = [[each["layer_count"]] for each in document["beams"]] + [[len(layers)]]
    if medium != "pdf":
        expected |= {"Layer": [[each["layer"]] for each in layers], "MeV": [[each["energy_mev"]] for each in layers]}
    if (objective := document["options"]["objective"]) != "length":
        expected["Change"] = [[-percent] for (percent,) in expected.pop("Saved")]
        known = {heading: field for heading, field in OF_THE_OBJECTIVE.items() if field.format("before") in document}
        assert ("Mean gamma" if objective == "dose" else "Dose-rate coverage %") in known
        for heading, field in known.items():
            expected[heading] = [[each[field.format(when)]] for each in beams for when in ("before", "after")]

    def render(kind):
        return render_optimize_report(kind, document, result, None)

    assert_tables(medium, expected, render, optimize_summary(document, "plan", show_layers=True), capfd)


def test_each_finding_has_its_own_name(evaluated):
    document, evaluation = evaluated
    names = page_columns(render_evaluate_report(ReportKind.HTML, document, evaluation).decode())[""]
    assert names == [FINDINGS[each["quantity"]][0] for each in document["verdict"]["findings"]]


def test_the_objective_and_the_verdict_agree_on_which_coverage_is_the_given_one(cli):
    flags = ["--machine", SAMPLES / "flash_machine.toml", "--current", 70, "--depth-range", "0,100", "--effort", "fast"]
    document = cli(
        "optimize", SAMPLES / "transmission.dcm", "-o", "new.dcm", "--objective", "dose-rate", *flags, "--json"
    ).json
    coverage = document["verdict"]["findings"][0]
    reported = document["dose_rate_coverage_before_percent"], document["dose_rate_coverage_after_percent"]
    assert reported == pytest.approx((coverage["before"], coverage["after"]), abs=1) and reported[0] + 10 < reported[1]


def assert_csv(content, entries):
    """Its columns are named as the fields, and every number of an entry has one."""
    for row, entry in zip(csv.DictReader(io.StringIO(content.decode())), entries, strict=True):
        numbers = {field: value for field, value in entry.items() if type(value) in (int, float)}
        numbers.pop("schema_version", None)
        assert {field: float(row[field]) for field in numbers} == numbers


def test_the_csv_of_evaluate(evaluated):
    assert_csv(render_evaluate_report(ReportKind.CSV, *evaluated), evaluated[0]["results"])


def test_the_csv_of_optimize(optimized):
    document, _ = optimized
    assert_csv(
        render_optimize_report(ReportKind.CSV, *optimized, None), [*document["layers"], *document["beams"], document]
    )


def assert_batch(command, document, own_fields, own_columns):
    """The summary as JSON and as CSV, and the index."""
    summary = Summary(command, io.BytesIO())
    Path("plan.dcm").touch()
    document = document | {"warnings": ["a", "b", "c"], "left_alone": [{}] * 2}
    summary.add(document | {"status": "unchanged", "input_path": "plan.dcm"})
    for name in ("s.json", "s.csv", "s.html"):
        summary.write(ReportFile.by_suffix(Path(name), force=True), Counter())

    fields, columns = (
        own_fields | {"warning_count": 3, "left_alone_count": 2},
        own_columns | {"Warnings": 3, "Left alone": 2},
    )
    for finding in document["verdict"]["findings"]:
        name, unit, field = FINDINGS[finding["quantity"]]
        fields |= {field.format(when): finding[when] for when in ("before", "after")}
        columns |= {f"{name}, {unit} given": finding["before"], f"{name}, {unit} optimized": finding["after"]}
    row = json.loads(Path("s.json").read_text())
    assert {field: value for field, value in row.items() if type(value) in (int, float)} == fields | {
        "schema_version": 1
    }
    assert_csv(Path("s.csv").read_bytes(), [fields])
    shown = page_columns(Path("s.html").read_text("utf-8"))
    assert set(shown) - OF_TEXT == set(columns)
    for heading, value in columns.items():
        assert_shown(shown[heading], [[value]], heading)


def test_a_batch_of_evaluate(evaluated):
    document, _ = evaluated
    fields = "gamma_pass_percent", "gamma_mean", "max_local_difference_percent", "transit_percent"
    assert len(document["verdict"]["findings"]) == len(FINDINGS)
    assert_batch("evaluate", document, {field: document["worst_optimized"][field] for field in fields}, {})


def test_a_batch_of_optimize(optimized):
    document, _ = optimized
    fields = "spots length_before_mm length_after_mm reduction_percent travel_time_before_s travel_time_after_s"
    own = {field: document[field] for field in [*fields.split(), "above_optimum_percent"] if field in document}
    columns = {"Path, mm given": own["length_before_mm"], "Path, mm optimized": own["length_after_mm"]}
    assert_batch("optimize", document, own, columns)
