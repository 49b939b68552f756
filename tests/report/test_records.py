"""The verdict and the record on pages in a real browser and in the PDF, and the pictures of the worst places."""

import json
import re
import shutil
import subprocess
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from browser import chromium, needs_chromium
from builders import beam, ion_plan, save, scattered

from scanpath_cli import EvaluateOptions, evaluate, read_plan
from scanpath_cli.evaluation.outcome import OrderName
from scanpath_cli.evaluation.worst_places import worst_places
from scanpath_cli.report.documents.assumptions import stated_once
from scanpath_cli.report.dose_plots import evaluation_figure
from scanpath_cli.report.pdf import BODY, Sheets

NAME, LABEL = "</script><img src=x>$\\a$", "<img src=x>$a$"
ROWS = np.array([(6.0 * (x if y % 2 else 4 - x), 6.0 * y) for y in range(5) for x in range(5)])
JUMBLED = ROWS[np.random.default_rng(0).permutation(len(ROWS))]
BRISK = ["--intensity", 1e11, "--voxel", 4]
FIRST_SCREEN = """
  const verdict = document.querySelector("#verdict .verdict");
  return {
    headline: verdict.querySelector(".headline").innerText,
    onFirstScreen: verdict.getBoundingClientRect().bottom < innerHeight,
    text: document.body.innerText,
    injected: document.querySelectorAll("img[src=x]").length,
"""
needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")


def marked_up(name, *paths):
    layers = [(xy, np.ones(len(xy))) for xy in paths]
    return save(ion_plan(beam(layers, BeamName=NAME, TreatmentMachineName="TR1"), RTPlanLabel=LABEL), name)


def probed(page, script):
    """What the body of a JavaScript function returns on the loaded page, in a laptop's window."""
    probe = (
        f"<script>addEventListener('load', () => document.body.textContent = JSON.stringify((() => {{{script}}})()))"
    )
    Path("probed.html").write_text(Path(page).read_text("utf-8") + probe + "</script>", "utf-8")
    dom = chromium("--window-size=1280,720", "--dump-dom", Path("probed.html").absolute().as_uri())
    return json.loads(unescape(re.search(r"<body>(.*)</body>", dom, re.S)[1]))


def pdf_text(path):
    return " ".join(subprocess.check_output(["pdftotext", "-layout", path, "-"], encoding="utf-8").split())


@needs_chromium
@pytest.mark.parametrize("command", ["optimize", "evaluate"])
def test_a_page_opens_with_its_verdict_shows_markup_as_text_and_tells_passes_apart(cli, command):
    path = marked_up("plan.dcm", np.vstack([JUMBLED, JUMBLED]))
    verdict = cli(command, path, *BRISK, "--report", "r.html", "--identify", "--json").json["verdict"]
    passes = """
    passes: ["0", "2"].map((choice) => {
      const select = document.getElementById("pass");
      select.selectedIndex = choice;
      select.dispatchEvent(new Event("change"));
      return [...document.querySelector("svg").querySelectorAll(".step")].map((path) => path.style.stroke);
    })};"""
    seen = probed("r.html", FIRST_SCREEN + passes)
    assert (seen["headline"], seen["onFirstScreen"], seen["injected"]) == (verdict["headline"], True, 0)
    assert NAME in seen["text"] and f"Given plan label\n{LABEL}" in seen["text"] and "Reviewed by" in seen["text"]
    both, second = seen["passes"]
    assert len(set(both)) == 2 and second == both[1:]


@needs_chromium
def test_an_index_puts_the_worst_first_and_sorts(cli):
    for name, given, optimized in (("a", JUMBLED, ROWS), ("b", ROWS, ROWS), ("c", ROWS, JUMBLED)):
        marked_up(f"in/{name}.dcm", given), marked_up(f"out/{name}.optimized.dcm", optimized)
    Path("in/d.dcm").touch()
    cli("evaluate", "in", "out", *BRISK, "--report", "index.html", "--identify", "--jobs", 1)
    orders = """
    orders: [null, 0, 0, 3, 3].map((column) => {
      document.querySelector(`th[data-column="${column}"] button`)?.click();
      return [...document.querySelectorAll("#plans tbody tr")].map((row) => row.innerText.trim()[3]).join("");
    })};"""
    seen = probed("index.html", FIRST_SCREEN + orders)
    assert seen["headline"] == "1 not processed, 1 worse, 1 with no real change, 1 better."
    assert seen["onFirstScreen"] and LABEL in seen["text"] and not seen["injected"]
    at_first, by_name, by_name_down, by_error, by_error_down = seen["orders"]
    assert (at_first, by_name, by_name_down) == ("dcba", "abcd", "dcba")
    assert by_error[2:] == "ad" and by_error_down[::3] == "ad"


@needs_poppler
@pytest.mark.parametrize("identify", [["--identify"], []])
def test_the_pdf_record(cli, identify):
    path = marked_up("plan.dcm", JUMBLED)
    command = ["optimize", path, "-o", "new.dcm"] if identify else ["evaluate", path, "--no-worse"]
    document = cli(*command, *BRISK, "--report", "r.pdf", "--json", *identify).json
    text = pdf_text("r.pdf")
    assert text.index(document["verdict"]["headline"]) < text.index("Treatment machine TR1") < text.index("Reviewed by")
    assert document["input"]["sha256"] in text and "</script>" in text
    if identify:
        assert LABEL in text and "1.2.3.4.5" in text and read_plan("new.dcm").identity.uid in text
    else:
        assert LABEL not in text and "1.2.3.4.5" not in text and "PASS --no-worse" in text


@needs_poppler
def test_a_pdf_loses_no_text_to_its_edges_or_its_font():
    sheets = Sheets()
    sheets.paragraph("頭 " + "W" * 300 + " word" * 1500, BODY)
    Path("long.pdf").write_bytes(sheets.to_bytes("Title", []))
    text = pdf_text("long.pdf")
    assert (text.count("W"), text.count("word")) == (300, 1500) and "[U+982D]" in text and "Page 2 of 2" in text


def test_the_pictures_show_each_orders_worst_layer_cube_and_setting():
    """The largest layer is harmless in both orders, each order spoils another small one, and only when it is brisk."""
    large, small = 3.0 * np.array([(x if y % 2 else 7 - x, y) for y in range(8) for x in range(8)]), 2 * ROWS
    spoiled = 2 * JUMBLED
    given = read_plan(marked_up("a.dcm", large, spoiled, small))
    reordered = read_plan(marked_up("b.dcm", large, small, spoiled))
    options = EvaluateOptions(intensities_per_s=(1e8, 1e11), voxel_mm=2)
    evaluation = evaluate(given, reordered, options)
    (result,) = evaluation.beams
    places = worst_places(result, options)
    assert [layer.index for layer in places.layers.values()] == [1, 2]
    figure = evaluation_figure([result], options)
    titles = " ".join(axes.get_title() for axes in figure.axes)
    for order in (OrderName.GIVEN, OrderName.OPTIMIZED):
        worst, cube = evaluation.worst(order), places.cubes[order]
        drawn_percent = np.abs(places.layers[order].difference_percent).max()
        assert drawn_percent == pytest.approx(worst.max_fluence_difference_percent, rel=1e-3)
        across = np.abs(result.views.volume.plane.x.centres_mm - cube.centre_mm[0]) < 5
        along = np.abs(result.views.volume.z.centres_mm - cube.centre_mm[2]) < 5
        in_square_gy = abs((cube.dose_gy - cube.reference_gy)[along][:, across].mean())
        assert 100 * in_square_gy / result.plateau_gy == pytest.approx(worst.max_local_difference_percent, rel=0.3)
        assert np.nanmax(places.gammas[order].gamma) > worst.gamma_mean
        assert f"{order.label}: {worst.max_local_difference_percent:.2f}% over 1 cm" in titles
    assert [layer.index for layer in worst_places(result, EvaluateOptions(layer=1)).layers.values()] == [0, 0]


def test_no_legend_lies_on_a_curve():
    options = EvaluateOptions(voxel_mm=4, zigzag=True)
    figure = evaluation_figure(evaluate(read_plan(marked_up("a.dcm", scattered())), options=options).beams, options)
    figure.draw_without_rendering()
    legends = [axes.get_legend().get_window_extent() for axes in figure.axes if axes.get_legend()]
    assert len(legends) == 2 and not any(legend.overlaps(axes.bbox) for legend in legends for axes in figure.axes)


def test_assumptions_that_differ_only_in_numbers_are_stated_once():
    assumed = [
        (1, ["Scaled to 0.7 Gy by table2.csv.", "The particle is 12C."]),
        (2, ["Scaled to 0.35 Gy by table2.csv.", "The particle is 16O."]),
    ]
    assert stated_once(assumed) == [
        "Scaled to 0.35 to 0.7 Gy by table2.csv.",
        "Beam 1: The particle is 12C.",
        "Beam 2: The particle is 16O.",
    ]
