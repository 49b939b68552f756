"""The verdict and the record on pages in a real browser and in the PDF, and the pictures of the worst places."""

import json
import re
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from browser import chromium, needs_chromium
from builders import beam, ion_plan, save, scattered
from rendered import needs_poppler, pdf_text

from scanpath_cli import EvaluateOptions, evaluate, read_plan
from scanpath_cli.evaluation.outcome import OrderName
from scanpath_cli.evaluation.worst_places import worst_places
from scanpath_cli.report import ReportKind
from scanpath_cli.report.blocks import Banner, Bullets, Column, Facts, Heading, Paragraph, Report, Table, Tone
from scanpath_cli.report.documents.assumptions import stated_once
from scanpath_cli.report.documents.evaluate import evaluate_document
from scanpath_cli.report.pictures.dose import dose_rows
from scanpath_cli.report.pictures.drawing import Lettering
from scanpath_cli.report.render import render_evaluate_report
from scanpath_cli.report.renderers.fonts import pdf_font
from scanpath_cli.report.renderers.pdf import pdf_bytes

NAME, LABEL = "</script><img src=x>$\\a$", "<img src=x>$a$"
ROWS = np.array([(6.0 * (x if y % 2 else 4 - x), 6.0 * y) for y in range(5) for x in range(5)])
JUMBLED = ROWS[np.random.default_rng(0).permutation(len(ROWS))]
BRISK = ["--intensity", 1e11, "--voxel", 4]
FIRST_SCREEN = """
  const verdict = document.querySelector(".verdict");
  return {
    headline: verdict.querySelector(".headline").innerText,
    onFirstScreen: verdict.getBoundingClientRect().bottom < innerHeight,
    text: document.body.innerText,
    injected: document.querySelectorAll("img[src=x]").length,
"""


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
    assert seen["headline"] == "1 not processed; 1 worse; 1 better, with doubts; 1 with no real change."
    assert seen["onFirstScreen"] and LABEL in seen["text"] and not seen["injected"]
    at_first, by_name, by_name_down, by_error, by_error_down = seen["orders"]
    assert (at_first, by_name, by_name_down) == ("dcab", "abcd", "dcba")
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
    Path("long.pdf").write_bytes(pdf_bytes(Report("Title", "", [Paragraph("頭 " + "W" * 300 + " word" * 1500)], [])))
    text = pdf_text("long.pdf")
    assert (text.count("W"), text.count("word")) == (300, 1500) and "[U+982D]" in text and "Page 2 of 2" in text


@needs_poppler
def test_a_pdf_shows_markup_and_other_scripts_as_text_in_every_kind_of_block():
    text = "<b>Шея</b>&amp;<img/>β😀"
    table = Table([Column("Name", str, is_text=True), Column("Spots", lambda _: "1")], [text], text, text)
    blocks = [
        Heading(text),
        Banner([Paragraph(text)], Tone.GOOD),
        Bullets(text, [text]),
        Facts([("Label", text)]),
        table,
    ]
    Path("r.pdf").write_bytes(pdf_bytes(Report(text, text, blocks, [])))
    assert pdf_text("r.pdf").count("<b>Шея</b>&amp;<img/>β[U+1F600]") == 10


@needs_poppler
def test_a_cell_that_is_longer_than_a_sheet_is_kept_whole():
    long = "word " * 3000
    table = Table([Column("Name", str, is_text=True), Column("Spots", lambda _: "12,345")], [long])
    Path("r.pdf").write_bytes(
        pdf_bytes(Report("", "", [Banner([Paragraph(long)], Tone.BAD), Facts([("A", long)]), table], []))
    )
    text = pdf_text("r.pdf")
    assert text.count("word") == 9000 and "12,345" in text


@needs_poppler
def test_the_first_sheet_has_all_that_a_reviewer_needs_however_many_warnings_there_are():
    given, new = read_plan(marked_up("a.dcm", JUMBLED)), read_plan(marked_up("b.dcm", ROWS))
    options = EvaluateOptions(voxel_mm=4, motion_y_mm=5, dose_rate=True, no_worse=True, intensities_per_s=(1e11,))
    evaluation = evaluate(given, new, options)
    document = evaluate_document(evaluation, identify=True)
    document["warnings"] = [f"Warning {number} is about as long as most{', and goes on' * 9}." for number in range(40)]
    Path("r.pdf").write_bytes(render_evaluate_report(ReportKind.PDF, document, evaluation))
    first, whole = pdf_text("r.pdf", "-l", "1"), pdf_text("r.pdf")
    verdict = document["verdict"]
    needed = [verdict["advice"], *(doubt["sentence"] for doubt in verdict["doubts"]), "Warning 0", "further warnings"]
    assert verdict["doubts"] and [each for each in needed if each not in first] == []
    assert document["input"]["sha256"] in first and document["reordered"]["sha256"] in first and "Signature" in first
    assert all(warning in whole for warning in document["warnings"])
    assert whole.index("Fluence difference in the worst layer") < whole.index(document["assumptions"][-1][:40])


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
    shapes = [shape for row in dose_rows(result, places, options) for shape in row.shapes]
    titles = [shape.text for shape in shapes if isinstance(shape, Lettering)]
    for order in (OrderName.GIVEN, OrderName.OPTIMIZED):
        worst, cube = evaluation.worst(order), places.cubes[order]
        drawn_percent = np.abs(places.layers[order].difference_percent).max()
        assert drawn_percent == pytest.approx(worst.max_fluence_difference_percent, rel=1e-3)
        across = np.abs(result.views.volume.plane.x.centres_mm - cube.centre_mm[0]) < 5
        along = np.abs(result.views.volume.z.centres_mm - cube.centre_mm[2]) < 5
        in_square_gy = abs((cube.dose_gy - cube.reference_gy)[along][:, across].mean())
        assert 100 * in_square_gy / result.plateau_gy == pytest.approx(worst.max_local_difference_percent, rel=0.3)
        assert np.nanmax(places.gammas[order].gamma) > worst.gamma_mean
        assert f"{order.label}: transit error {worst.max_local_difference_percent:.2f}%" in titles
    assert [layer.index for layer in worst_places(result, EvaluateOptions(layer=1)).layers.values()] == [0, 0]


def test_no_lettering_of_a_picture_overlaps_other_lettering_or_leaves_the_picture():
    options = EvaluateOptions(
        voxel_mm=4, zigzag=True, motion_x_mm=5, dose_rate=True, dose_threshold_gy=0.3, repaints=(12,)
    )
    evaluation = evaluate(read_plan(marked_up("a.dcm", scattered())), options=options)
    rows = list(dose_rows(evaluation.beams[0], evaluation.worst_places(0), options))
    assert len(rows) == 6
    for row in rows:
        boxes = {}
        for shape in (shape for shape in row.shapes if isinstance(shape, Lettering)):
            length = pdf_font(shape.is_bold).stringWidth(shape.text, shape.size)
            before, height = length * {"start": 0, "middle": 0.5, "end": 1}[shape.anchor], 0.75 * shape.size
            boxes[shape] = shape.x - before, shape.y - height, shape.x - before + length, shape.y
            if shape.reads_upwards:
                boxes[shape] = shape.x - height, shape.y + before - length, shape.x, shape.y + before
        for shape, (left, top, right, bottom) in boxes.items():
            assert min(left, top) >= 0 and right <= row.width and bottom <= row.height, shape
            met = [
                other
                for other, box in boxes.items()
                if box[0] < right and box[2] > left and box[1] < bottom and box[3] > top
            ]
            assert met == [shape]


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
