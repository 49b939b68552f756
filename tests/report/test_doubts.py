"""A verdict with a doubt is never green, and says what the doubt is, wherever it is shown."""

import csv
import html
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from builders import beam, ion_plan, save, scattered
from PIL import Image
from rendered import needs_poppler, pdf_text

from scanpath_cli.report.content.index import DOUBT_PHRASES
from scanpath_cli.verdict import DoubtKind

CHOSEN = ["--machine", "cnao"]
COMMANDS = [["optimize", "--dry-run"], ["evaluate", "--no-worse"]]


@pytest.fixture
def plan():
    """Its new order is better. It names a room, so that an assumed machine is worth a warning."""
    layer = scattered(30), np.ones(30)
    return save(ion_plan(beam([layer], TreatmentMachineName="TR1")), "in/plan.dcm")


def doubt_of(cli, plan):
    verdict = cli("evaluate", plan, "--json").json["verdict"]
    (doubt,) = verdict["doubts"]
    assert (verdict["rating"], doubt["kind"]) == ("better", "no_machine")
    return doubt["sentence"]


@pytest.mark.parametrize("command", COMMANDS)
def test_the_terminal(cli, plan, command, monkeypatch):
    run = cli(*command, plan)
    assert " ".join((run.out + run.err).split()).count(doubt_of(cli, plan)) == 1
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    green, yellow = r"\x1b\[(1;)?32m", r"\x1b\[(1;)?33m"
    doubtful = cli(*command, plan).out
    assert re.search(yellow, doubtful) and not re.search(green, doubtful)
    assert re.search(green, cli(*command, plan, *CHOSEN).out)


@pytest.mark.parametrize("command", COMMANDS)
def test_the_page(cli, plan, command):
    cli(*command, plan, "--report", "doubtful.html"), cli(*command, plan, *CHOSEN, "--report", "sure.html")
    page = Path("doubtful.html").read_text("utf-8")
    assert (
        'good"' not in page
        and 'class="verdict caution"' in page
        and html.unescape(page).count(doubt_of(cli, plan)) == 1
    )
    assert 'class="verdict good"' in Path("sure.html").read_text("utf-8")


@needs_poppler
@pytest.mark.parametrize("command", COMMANDS)
def test_the_pdf(cli, plan, command):
    def green_pixels(*flags):
        cli(*command, plan, *flags, "--report", "r.pdf", "--force")
        subprocess.run(["pdftoppm", "-singlefile", "-r", "100", "-H", "450", "r.pdf", "top"], check=True)
        red, green, blue = np.asarray(Image.open("top.ppm"), int).T
        return np.count_nonzero((green > red + 8) & (green > blue + 3))

    assert green_pixels(*CHOSEN) > 1000 and green_pixels() == 0
    assert pdf_text("r.pdf", "-l", "1").count(doubt_of(cli, plan)) == 1


@pytest.mark.parametrize("command", [["optimize", "-o", "out"], ["evaluate"]])
def test_a_batch(cli, plan, command):
    def batch(*flags):
        run = cli(*command, "in", *flags, "--report", "index.html", "--report", "s.csv", "--jobs", 1)
        (row,) = csv.DictReader(Path("s.csv").read_text("utf-8").splitlines())
        assert list(row)[-2:] == ["doubts", "advice"] and row["verdict"] == "better"
        return run.out, Path("index.html").read_text("utf-8"), row

    out, index, row = batch()
    assert "Verdicts: 1 better, with doubts." in out and row["doubts"] == "no_machine" and "--machine" in row["advice"]
    assert "cnao (assumed)" in index and "no machine was chosen" in index
    assert 'good"' not in index and "Use the better plans" not in index
    out, index, row = batch(*CHOSEN)
    assert "Verdicts: 1 better." in out and row["doubts"] == "" and row["advice"].startswith(("Use", "This order"))
    assert 'class="verdict good"' in index and "Use the better plans" in index and "(assumed)" not in index


def test_the_index_has_a_phrase_for_each_kind_of_doubt():
    assert set(DOUBT_PHRASES) == set(DoubtKind)
