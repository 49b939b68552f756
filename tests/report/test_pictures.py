"""Plots, and the HTML reports in a real browser."""

import html
import re
from pathlib import Path

import numpy as np
import pytest
from browser import chromium, needs_chromium
from builders import SAMPLES, beam, ion_plan, listing, save, scattered

from scanpath_cli import optimize, read_plan
from scanpath_cli.optimization.pairs import LayerPair
from scanpath_cli.report.path_plots import layers_figure

MARKUP = "</script><img src=x onerror=document.title=1>$\\a$"
PROBE = """<script>addEventListener("load", () => {
  const seen = [], title = () => document.getElementById("layer-title").textContent;
  const press = (key) => document.dispatchEvent(new KeyboardEvent("keydown", { key }));
  press("ArrowLeft"); press("ArrowLeft"); seen.push(title());
  press("ArrowRight"); seen.push(title());
  document.querySelector("tr[data-layer='0']").click(); seen.push(title());
  const steps = [...document.querySelectorAll("svg")].map((svg) =>
    [...svg.querySelectorAll(".step, .jump")].map((path) => path.getAttribute("d")).join("").split("L").length - 1);
  document.body.textContent = [...seen, steps, document.querySelectorAll("img[src=x]").length].join("|");
});</script>"""


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_plots_in_each_format(cli, suffix, start):
    path = save(ion_plan(beam([scattered(9), scattered(1)], BeamName=MARKUP)))
    assert cli("plot", path, "-o", f"paths.{suffix}").status == 0
    assert cli("evaluate", path, "--plot", f"dose.{suffix}", "--voxel", 4).status == 0
    for name in ("paths", "dose"):
        data = Path(f"{name}.{suffix}").read_bytes()
        assert data.startswith(start) and (suffix != "svg" or b"<img" not in data)


def test_a_plot_shows_both_paths_on_equal_axes():
    plan = read_plan(SAMPLES / "clusters.dcm")
    pair = LayerPair(plan.beams[0], 6, plan.layers[5], optimize(plan).layers[5])
    long_jumps = []
    for axes, layer in zip(layers_figure([pair]).axes, (pair.before, pair.after), strict=True):
        spots, steps, jumps = axes.collections
        assert np.array_equal(spots.get_offsets(), layer.xy_mm)
        assert len(steps.get_segments()) + len(jumps.get_segments()) == len(layer) - 1
        assert [line.get_xydata()[0].tolist() for line in axes.lines] == layer.xy_mm[[-1, 0]].tolist()
        assert axes.get_aspect() == 1
        long_jumps.append(len(jumps.get_segments()))
    assert long_jumps[0] > 10 and long_jumps[1] == 3


@pytest.mark.parametrize(("flags", "words"), [(["-o", "p.gif"], "suffix"), (["-o", "p.png", "--layer", 9], "no such")])
def test_plot_refusals(cli, flags, words):
    cli("plot", save(ion_plan()), *flags).refused(words)
    assert listing() == ["plan.dcm"]


@needs_chromium
@pytest.mark.parametrize("command", ["optimize", "evaluate"])
def test_the_page_in_a_browser(cli, command):
    assert cli(command, save(ion_plan(beam(BeamName=MARKUP))), "--report", "r.html").status == 0
    page = Path("r.html").read_text()
    assert not re.search(r"""(src|href)=["'](?!data:|#)|url\(|@import""", page)
    Path("probed.html").write_text(page.replace("</body>", PROBE + "</body>"))
    body = re.search(r"<body>(.*)</body>", chromium("--dump-dom", Path("probed.html").absolute().as_uri()), re.S)[1]
    first, second = f"Beam 1 {MARKUP}, layer 1, 100.0 MeV", f"Beam 1 {MARKUP}, layer 2, 97.0 MeV"
    assert html.unescape(body).strip().split("|") == [first, second, first, "19,19", "0"]


@pytest.mark.parametrize("command", ["optimize", "evaluate"])
def test_a_page_of_20000_spots_is_under_3_mb(cli, command):
    grid_mm = np.indices((20, 20)).reshape(2, -1).T * 7.31 - 70
    path = save(ion_plan(*(beam([grid_mm] * 10, number=number) for number in range(1, 6))))
    assert cli(command, path, "--report", "r.html", "--effort", "fast").status == 0
    assert 200_000 < Path("r.html").stat().st_size < 3_000_000


@pytest.mark.parametrize("command", [["optimize", "-o", "out"], ["evaluate"]])
def test_a_batch_gets_an_index(cli, command):
    save(ion_plan(), "in/a &b#.dcm")
    Path("in/bad.dcm").touch()
    for _ in range(2):
        assert cli(*command, "in", "--report", "index.html").status == 2
        page = Path("index.html").read_text()
        (link,) = re.findall(r'href="([^"]+)"', page)
        assert Path(link.replace("%20%26b%23", " &b#")).is_file()
        assert "a &amp;b#.dcm" in page and "the file is empty" in page
