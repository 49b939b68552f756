"""Runs the manual's examples as written."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from builders import ROOT, SAMPLES, needs_posix

from scanpath_cli import evaluate, load_machine, read_plan

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BIN = Path(sys.executable).parent


def blocks(language):
    return [
        pytest.param(text, id=f"{page.stem}-{index}")
        for page in PAGES
        for index, text in enumerate(re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S))
    ]


@pytest.fixture(autouse=True)
def example_files(in_empty_folder):
    shutil.copytree(SAMPLES, "sample_plans", ignore=shutil.ignore_patterns("*.optimized.*"))
    shutil.copy(SAMPLES / "head_and_neck.dcm", "plan.dcm")
    Path("archive").mkdir()
    for name in ("clusters.dcm", "head_and_neck.csv"):
        shutil.copy(SAMPLES / name, "archive")


def shell(script, environment=None):
    environment = environment or os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}"}
    with open("out.log", "w") as out:
        run = subprocess.Popen(
            ["bash", "-eo", "pipefail", "-c", script], env=environment, stdout=out, start_new_session=True
        )
        try:
            assert run.wait(timeout=200) == 0
        finally:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
    return Path("out.log").read_text()


@needs_posix
@pytest.mark.parametrize("script", blocks("sh"))
def test_shell_examples(script):
    if "jq " in script and not shutil.which("jq"):
        pytest.skip("needs jq")
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    shell(script.replace("8786", str(port)))


@needs_posix
def test_the_readme_shows_real_output():
    readme = PAGES[0].read_text("utf-8")
    # The steps before it, like the test command, are what made the environment that runs this test.
    command = re.search(r"^python3 -m venv .* && \.venv/bin/(scanpath .*)", readme, re.M)[1]
    assert shell(command).startswith(re.search(r"```text\n(.+?)```", readme, re.S)[1])


@needs_posix
def test_the_walkthrough_ends_in_a_record():
    steps = re.findall(r"```bash\n(.*?)```", (ROOT / "docs" / "walkthrough.md").read_text("utf-8"), re.S)
    assert "PASS --no-worse" in shell("".join(steps))
    assert Path("record.pdf").read_bytes().startswith(b"%PDF")


@needs_posix
@pytest.mark.parametrize("table", blocks("crontab"))
def test_the_crontab_line_is_silent(table):
    command = table.splitlines()[-1].split(None, 5)[5]
    for _ in range(2):
        assert shell(f"{command} 2>&1", {"PATH": f"{BIN}:/usr/bin:/bin", "HOME": str(Path.cwd())}) == ""
    assert Path("optimized/summary.csv").read_text().count("unchanged") == 2


@pytest.mark.parametrize("script", blocks("python"))
def test_python_examples(script):
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


@pytest.mark.parametrize("text", blocks("toml"))
def test_toml_examples(cli, text):
    Path("example.toml").write_text(text)
    if "speed_x_m_per_s" in text:
        assert load_machine("example.toml").name == "Room 2"
    else:
        assert cli("--config", "example.toml", "optimize", "plan.dcm", "--json").json["options"]["certify"]


@pytest.mark.parametrize(
    "command", ["optimize", "verify", "evaluate", "info", "convert", "plot", "schema", "delivered", "machines"]
)
def test_the_manual_names_every_flag(cli, command):
    manual = " ".join(page.read_text("utf-8") for page in PAGES)
    flag = r"--[a-z][a-z-]+[a-z]"
    flags = set(re.findall(flag, cli(command, "--help").out))
    # Whole words, so that --gamma-dose does not stand in for --gamma.
    assert "--help" in flags and flags - set(re.findall(flag, manual)) == set()


def test_links_lead_somewhere():
    links = [(page, link) for page in PAGES for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []


def test_the_samples_are_what_their_script_makes():
    subprocess.run([sys.executable, SAMPLES / "make_samples.py", "."], check=True)
    for name, spots, layers in (
        ("head_and_neck", 877, 11),
        ("chondrosarcoma", 6892, 38),
        ("clusters", 1200, 12),
        ("moving_target", 1800, 12),
        ("transmission", 111, 1),
    ):
        made = read_plan(f"{name}.dcm").layers
        assert (sum(map(len, made)), len(made)) == (spots, layers)
        for suffix in ("dcm", "csv"):
            for kept, layer in zip(read_plan(SAMPLES / f"{name}.{suffix}").layers, made, strict=True):
                assert (kept.xy_mm == layer.xy_mm).all() and kept.weights == pytest.approx(layer.weights, rel=2e-3)


@pytest.mark.parametrize("name", ["head_and_neck", "chondrosarcoma", "clusters", "moving_target"])
def test_the_samples_give_the_2_gy_that_their_script_promises(name):
    plan = read_plan(SAMPLES / f"{name}.dcm")
    # The weights are fitted as for a broad field, and small clusters get a little less.
    assert 1.8 < evaluate(plan, plan).beams[0].plateau_gy < 2.1
