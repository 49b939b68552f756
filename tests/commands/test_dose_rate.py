"""`evaluate --dose-rate` and `--objective dose-rate`, as a user runs them."""

import csv
import shutil
from pathlib import Path

import pytest
from builders import SAMPLES

from scanpath_cli import read_plan
from scanpath_cli.search import path

BEAM = ("--machine", SAMPLES / "flash_machine.toml", "--depth-range", "0,20")
SEARCH = ("--objective", "dose-rate", "--effort", "fast")


@pytest.fixture
def field():
    return shutil.copy(SAMPLES / "transmission.dcm", "field.dcm")


def coverages(document):
    return [result["dose_rate_coverage_percent"] for result in document["results"]]


def test_optimize_reports_the_coverage_that_evaluate_finds_in_the_written_plan(cli, field):
    report = cli("optimize", field, *SEARCH, *BEAM, "--current", 70, "--json").json
    assert report["dose_rate_coverage_after_percent"] > report["dose_rate_coverage_before_percent"] + 20
    currents = ("--current", 70, "--current", 63)
    judged = cli("evaluate", field, "field.optimized.dcm", "--dose-rate", *BEAM, *currents, "--json").json
    names = [
        f"{kind}_coverage_{when}_percent" for kind in ("dose_rate", "lower_current") for when in ("before", "after")
    ]
    assert coverages(judged) == pytest.approx([report[name] for name in names])
    assert judged["results"][1]["delivery_time_s"] == pytest.approx(report["delivery_time_after_s"])
    assert "transit_error_after_percent" not in report
    assert cli("verify", field, "field.optimized.dcm").status == 0


def test_with_the_beam_on_the_transit_error_is_reported_in_every_form(cli, field):
    reports = ("--report", "r.html", "--report", "r.csv")
    done = cli("optimize", field, *SEARCH, "--depth-range", "0,20", "--current", 70, *reports)
    for words in ("Dose-rate", "At 10%", "Transit error", "biological"):
        assert words in done.out
    assert "Dose-rate coverage" in Path("r.html").read_text("utf-8")
    whole = list(csv.DictReader(Path("r.csv").read_text("utf-8").splitlines()))[-1]
    assert float(whole["dose_rate_coverage_after_percent"]) > 20
    assert float(whole["transit_error_after_percent"]) > 0


@pytest.mark.parametrize(
    ("flags", "words"), [(("--current", 5), "current is too low"), (("--dose-threshold", 50), "more than 50 Gy")]
)
def test_where_order_cannot_help_the_plan_is_unchanged_and_the_report_says_why(cli, field, flags, words):
    report = cli("optimize", field, *SEARCH, *BEAM, *flags, "--json").json
    assert words in report["notes"][0]
    assert Path("field.optimized.dcm").read_bytes() == Path(field).read_bytes()


def test_evaluate_shows_the_dose_rate_in_the_terminal_and_on_the_page(cli, field):
    done = cli("evaluate", field, *SEARCH, *BEAM, "--current", 70, "--region", "0,0,12", "--report", "r.html")
    assert "percentile" in done.out
    page = Path("r.html").read_text("utf-8")
    assert "Dose-rate coverage" in page
    assert "within 12 mm of x = 0, y = 0 mm" in page


def test_the_dose_rate_is_null_unless_it_is_asked_for_and_a_voxel_counts(cli, field):
    assert coverages(cli("evaluate", field, field, "--json").json) == [None, None]
    document = cli("evaluate", field, field, "--dose-rate", "--region", "200,0,5", "--json").json
    assert coverages(document) == [None, None]
    assert any("no voxel that counts" in text for text in document["beams"][0]["assumptions"])


@pytest.mark.parametrize(("particle", "charge"), [("proton", 1), ("carbon", 6)])
def test_a_current_counts_charges(cli, field, particle, charge):
    document = cli("evaluate", field, field, "--current", 2, "--particle", particle, "--voxel", 5, "--json").json
    assert document["results"][0]["intensity_per_s"] == pytest.approx(2 * 6.2415e9 / charge, rel=1e-5)


def test_a_current_and_an_intensity_together_are_refused(cli, field):
    cli("evaluate", field, "--current", 2, "--intensity", 1e9).refused("--intensity and --current")


def test_a_batch_issues_a_plan_again_only_when_its_dose_rate_choices_change(cli):
    Path("in").mkdir()
    shutil.copy(SAMPLES / "transmission.csv", "in")

    def first_spots(*flags):
        document = cli("optimize", "in", "-o", "out", *SEARCH, *BEAM, *flags, "--json").documents[0]
        return document["status"], read_plan(next(Path("out").glob("*.csv"))).layers[0].xy_mm.tolist()

    status, order = first_spots("--current", 70)
    assert first_spots("--current", 70) == ("unchanged", order)
    other_status, other_order = first_spots("--current", 70, "--region", "10,0,8")
    assert other_status == status
    assert other_order != order


def test_no_shortest_path_is_searched_for_it(cli, field, monkeypatch):
    monkeypatch.setattr(path, "annealed_order", None)
    assert cli("optimize", field, *SEARCH, *BEAM, "--current", 70, "--json").json["changed"]
