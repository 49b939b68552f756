import json
import os
import re
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
from builders import PROGRAM, SAMPLES, beam, encoded, ion_plan, listing, needs_posix, program, save, scattered
from text_plans import CLEAN, GIVEN, pld, rst

from scanpath_cli import __version__

RUN_MAIN = "from scanpath_cli.commands.main import main; main()"


@pytest.mark.parametrize(
    "data", [encoded(ion_plan()), CLEAN.encode(), pld(GIVEN).encode(), rst(GIVEN).encode()], ids=len
)
def test_every_format_through_a_pipe(data):
    Path("plan").write_bytes(data)
    piped = program("optimize", "-", "--json", input=data)
    assert piped.stdout != data and json.loads(piped.stderr)["changed"]
    assert program("verify", "plan", "-", input=piped.stdout).returncode == 0
    assert listing() == ["plan"]


def test_stdin_serves_one_plan(cli):
    cli("verify", "-", "-").refused("Only one")
    cli("optimize", "-", save(ion_plan())).refused("batch")


@pytest.mark.parametrize("arguments", [["info"], ["info", "--json"], ["optimize", "-o", "-"], ["convert", "-"]])
def test_a_closed_pipe_ends_quietly(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*PROGRAM, arguments[0], save(ion_plan()), *arguments[1:]]
    run = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (run.returncode, run.stderr) == (141, b"")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_on_stdout_is_one_message():
    with open("/dev/full", "wb") as full:
        run = subprocess.run([*PROGRAM, "optimize", save(ion_plan()), "-o", "-"], stdout=full, stderr=subprocess.PIPE)
    assert run.returncode == 2 and run.stderr.count(b"\n") == 1


def on_terminal(*arguments, **variables):
    import pty

    reader, terminal = pty.openpty()
    environment = {k: v for k, v in os.environ.items() if k != "NO_COLOR"} | {"TERM": "xterm"} | variables
    script = "from scanpath_cli.commands import main, progress_bar as bar\n"
    script += "bar._SHOWN_AFTER_S, bar._DRAWN_PER_S = 0, 50; main.main()"
    with subprocess.Popen(
        [sys.executable, "-c", script, *arguments], stdout=terminal, stderr=terminal, env=environment
    ):
        os.close(terminal)
        shown = b""
        while True:
            try:
                shown += (chunk := os.read(reader, 4096))
            except OSError:
                chunk = b""
            if not chunk:
                os.close(reader)
                return shown


@needs_posix
def test_colour_and_progress_only_on_a_terminal():
    arguments = ["optimize", SAMPLES / "clusters.dcm", "--dry-run", "--effort", "fast", "--machine", "cnao"]
    shown = on_terminal(*arguments)
    assert b"\x1b[1;32m" in shown and b"0:00" in shown
    assert b"32m" not in on_terminal(*arguments, NO_COLOR="1")
    piped = program(*arguments)
    assert b"\x1b" not in piped.stdout and piped.stderr == b""
    assert b"not text" in on_terminal("optimize", save(ion_plan()), "-o", "-")


def shares_shown(shown, stage):
    plain = re.sub(rb"\x1b\[[0-9;?]*\w", b"", shown).decode()
    return sorted({int(share) for share in re.findall(rf"{stage} [^\r\n%]*?(\d+)% \d+:\d\d", plain)})


@needs_posix
@pytest.mark.parametrize(
    ("beams", "flags", "stage"),
    [
        (1, ["optimize", "--objective", "dose", "--dry-run"], "Ordering by dose"),
        (2, ["optimize", "--objective", "dose", "--dry-run", "--jobs", "2"], "Ordering by dose"),
        (1, ["evaluate", *(f"--intensity={n}e9" for n in range(1, 13)), "--motion-x", "5"], "Computing the dose"),
    ],
)
def test_the_bar_moves_during_one_beam(beams, flags, stage):
    layers = [scattered(150, seed) for seed in range(4)]
    shown = on_terminal(*flags, save(ion_plan(*(beam(layers, number) for number in range(beams)))))
    assert len(set(shares_shown(shown, stage)) - {0, 50, 100}) >= 2


def test_version_schema_and_completion(cli):
    assert cli("--version").out == f"scanpath {__version__}\n"
    schema = json.loads(cli("schema").out)
    jsonschema.Draft202012Validator.check_schema(schema)
    report = cli("info", save(ion_plan()), "--json").json
    assert (report["spots"], report["beams"][0]["scan_mode"]) == (34, "MODULATED")
    del report["layers"][0]["spots"]
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(report, schema)
    completing = {"_SCANPATH_COMPLETE": "complete_bash", "COMP_WORDS": "scanpath opt", "COMP_CWORD": "1"}
    assert program(env=os.environ | completing).stdout.split() == [b"optimize"]


def test_no_socket_is_opened_without_a_scheduler():
    for name in "abcd":
        save(ion_plan(), f"in/{name}.dcm")
    script = (
        "import os, sys\n"
        "network = 'socket.connect', 'socket.bind', 'socket.getaddrinfo'\n"
        f"sys.addaudithook(lambda event, _: event in network and os._exit(9))\n{RUN_MAIN}"
    )
    arguments = ["optimize", "in", "-o", "out", "--jobs", "1", "--report", "index.html"]
    assert subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True).returncode == 0
