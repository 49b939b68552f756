"""Plots, and the HTML reports in a real browser."""

import html
import os
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from browser import chromium, needs_chromium
from builders import SAMPLES, beam, ion_plan, listing, program, save, scattered
from PIL import Image
from rendered import needs_poppler

from scanpath_cli import Beam, Layer, load_machine, optimize, read_plan
from scanpath_cli.optimization.pairs import LayerPair
from scanpath_cli.report import PictureKind
from scanpath_cli.report.pictures.drawing import BLUE, GREEN, VERMILLION, WHITE, Box, Discs, Drawing, Strokes
from scanpath_cli.report.pictures.panel import ColourScale, Panel
from scanpath_cli.report.pictures.paths import layers_drawing, spot_radii_mm
from scanpath_cli.report.render import picture_bytes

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
    pair = LayerPair(plan.beams[0], 6, plan.layers[5], optimize(plan).layers[5], load_machine("cnao"))
    shapes = layers_drawing([pair]).shapes
    starts = [index for index, shape in enumerate(shapes) if isinstance(shape, Discs)]
    long_jumps = []
    for index, layer in zip(starts, (pair.before, pair.after), strict=False):
        spots, steps, jumps, end, start = shapes[index : index + 5]
        scale = np.ptp(spots.centres[:, 0]) / np.ptp(layer.xy_mm[:, 0])
        assert spots.centres - spots.centres[0] == pytest.approx((layer.xy_mm - layer.xy_mm[0]) * (scale, -scale))
        assert (steps.colour, jumps.colour, end.fill, start.fill) == (BLUE, VERMILLION, WHITE, GREEN)
        assert sum(len(path) - 1 for path in [*steps.paths, *jumps.paths]) == len(layer) - 1
        for mark, spot in ((start, spots.centres[0]), (end, spots.centres[-1])):
            assert mark.paths[0][:-1].mean(axis=0) == pytest.approx(spot, abs=1)
        long_jumps.append(len(jumps.paths))
    assert long_jumps[0] > 10 and long_jumps[1] == 3


def save_bent_machine():
    Path("bent.toml").write_text('speed_x_m_per_s = 5\nspeed_y_m_per_s = 20\nmove_shape = "hockey_stick"')
    return "bent.toml"


def test_a_plot_draws_bent_steps_and_jumps():
    layer = Layer(100, [[0, 0], [4, 4], [8, 0], [48, 40], [52, 40]], [1] * 5)
    pair = LayerPair(Beam(1, (layer,)), 1, layer, layer, load_machine(save_bent_machine()))
    shapes = layers_drawing([pair]).shapes
    first = next(index for index, shape in enumerate(shapes) if isinstance(shape, Discs))
    spots, steps, jumps = shapes[first : first + 3]
    scale = np.ptp(spots.centres[:, 0]) / 52
    drawn = [((path - spots.centres[0]) / (scale, -scale)).round(6).tolist() for path in [*steps.paths, *jumps.paths]]
    assert drawn == [
        [[0, 0], [1, 4], [4, 4], [5, 0], [8, 0]],
        [[48, 40], [48, 40], [52, 40]],
        [[8, 0], [18, 40], [48, 40]],
    ]


def test_a_plot_of_two_files_takes_the_shape_of_moves_from_the_plans_room(cli):
    path = save(ion_plan(beam(TreatmentMachineName="TR1")))
    flags = [], ["--machine", save_bent_machine()], ["--machine-for", "TR1=bent.toml"]
    for index, own in enumerate(flags):
        assert cli("plot", path, path, "-o", f"{index}.svg", *own).status == 0
    straight, chosen, of_room = (Path(f"{index}.svg").read_text() for index in range(3))
    assert straight != chosen == of_room


@needs_chromium
def test_the_page_draws_bent_moves(cli):
    path = save(ion_plan(beam([np.array([[0, 0], [-8, 4]])])))
    assert cli("evaluate", path, path, "--machine", save_bent_machine(), "--report", "r.html").status == 0
    assert 'd="M0 0L-100 -400L-800 -400"' in chromium("--dump-dom", Path("r.html").absolute().as_uri())


@pytest.mark.parametrize(
    "kind", ["png", pytest.param("pdf", marks=needs_poppler), pytest.param("svg", marks=needs_chromium)]
)
@pytest.mark.parametrize(("y_range", "low_y_row"), [((0, 1), 0.75), ((1, 0), 0.25)])
def test_a_map_and_what_is_drawn_on_it_lie_the_same_way_up_in_each_format(kind, y_range, low_y_row):
    """The map is red at low x and low y only, and a green square marks high x at low y."""
    drawing = Drawing(600, 600)
    panel = Panel(drawing, Box(0, 0, 600, 600), (0, 1), y_range)
    panel.image([[1, 0], [0, 0]], ColourScale(("#0000ff", "#ff0000"), (0, 1), ""))
    drawing.add(Strokes([panel.points(Box(0.7, 0.2, 0.1, 0.1).outline)], fill="#00ff00"))
    Path(f"map.{kind}").write_bytes(picture_bytes(drawing, PictureKind(kind)))
    if kind == "pdf":
        subprocess.run(["pdftoppm", "-singlefile", "-png", "map.pdf", "map"], check=True)
    elif kind == "svg":
        chromium("--window-size=1000,1000", "--screenshot=map.png", Path("map.svg").absolute().as_uri())
    image = Image.open("map.png").convert("RGB")
    side = 800 if kind == "svg" else image.width
    places = (0.25, low_y_row), (0.75, low_y_row), (0.25, 1 - low_y_row)
    assert [image.getpixel((int(side * x), int(side * y))) for x, y in places] == [
        (255, 0, 0),
        (0, 255, 0),
        (0, 0, 255),
    ]


@needs_poppler
def test_a_users_matplotlib_settings_change_nothing():
    def written(**environment):
        flags = ["--voxel", 4, "--plot", "dose.png", "--report", "r.pdf", "--report", "r.html", "--force", "--quiet"]
        for command in (["evaluate", "plan.dcm", *flags], ["plot", "plan.dcm", "-o", "paths.svg", "--force"]):
            assert program(*command, env=os.environ | environment).returncode == 0
        # All but the footer, which has the time.
        sheets = subprocess.check_output(["pdftoppm", "-r", "36", "-H", "390", "r.pdf"])
        page = Path("r.html").read_text("utf-8").partition("<footer")[0]
        return sheets, page, Path("dose.png").read_bytes(), Path("paths.svg").read_bytes()

    save(ion_plan())
    plain = written()
    Path("matplotlibrc").write_text(
        "figure.facecolor: black\ntext.color: white\nsavefig.bbox: tight\ntext.usetex: True\n"
    )
    assert written(MPLBACKEND="no such backend", MATPLOTLIBRC=str(Path("matplotlibrc").absolute())) == plain
    sizes = re.findall(r"size: .*", subprocess.check_output(["pdfinfo", "-l", "99", "r.pdf"], text=True))[:-1]
    assert len(sizes) > 1 and all("(A4)" in size for size in sizes)


def test_spots_do_not_overlap_where_the_new_order_takes_long_steps():
    (only,) = read_plan(save(ion_plan(beam([(np.column_stack([5.0 * np.arange(8), np.zeros(8)]), np.ones(8))])))).beams
    given = only.layers[0]
    leaping = replace(given, xy_mm=given.xy_mm[[0, 4, 1, 5, 2, 6, 3, 7]])
    pair = LayerPair(only, 1, given, leaping, load_machine("cnao"))
    assert 1 < spot_radii_mm(pair, leaping).max() < 2.5


def test_plot_names_the_flags_that_it_cannot_use(cli):
    path = save(ion_plan())
    command = "plot", path, path, "-o", "p.svg", "--force", "--beam", 1, "--layer", 1
    assert cli(*command).err == ""
    run = cli(*command, "--beam", 7, "--layer", 9, "--objective", "dose")
    assert run.status == 0 and "--beam 7 and --layer 9 have no effect" in run.err
    assert "--objective has no effect where the second file" in run.err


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


def test_plot_says_how_to_draw_an_order_against_breathing(cli):
    cli("plot", save(ion_plan(beam())), "-o", "paths.png", "--objective", "interplay").refused("both files")
