"""Windows and the fork server, as far as they can be imitated anywhere."""

import io
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import rich.console
import typer.core
from builders import ion_plan, listing, needs_posix, save

from scanpath_cli.commands import console, main
from scanpath_cli.report.blocks import Emphasis, Paragraph, Tone


def test_wildcards_are_expanded_on_windows(monkeypatch):
    for name in "ab":
        save(ion_plan(), f"{name}.dcm")
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["scanpath", "optimize", "*.dcm", "--jobs", "1"])
    for process_wide in ("signal.signal", "gc.freeze", "gc.set_threshold"):
        monkeypatch.setattr(process_wide, lambda *_: None)
    with pytest.raises(SystemExit) as stop:
        main.main()
    assert not stop.value.code and {"a.optimized.dcm", "b.optimized.dcm"} < set(listing())


def test_a_legacy_console_is_left_to_rich(monkeypatch):
    printed = []

    class LegacyConsole(rich.console.Console):
        def __init__(self, **options):
            super().__init__(legacy_windows=True, force_terminal=True, file=io.StringIO(), **options)

        def print(self, text):
            printed.append(text.plain)

    monkeypatch.setattr(rich.console, "Console", LegacyConsole)
    monkeypatch.setattr(console, "emit", lambda *_: pytest.fail("raw codes would bypass the console"))
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.delenv("NO_COLOR", raising=False)
    console.show([Paragraph("shorter", Emphasis.STRONG, Tone.GOOD)])
    assert printed == ["shorter"]


@pytest.mark.parametrize(("encoding", "shown"), [("utf-8", "81 → 65"), ("cp437", "81-->65")])
def test_the_arrow_suits_the_encoding(monkeypatch, encoding, shown):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    console.emit("81 → 65")
    assert sys.stdout.buffer.getvalue().decode(encoding) == shown


@needs_posix
def test_the_pool_starts_under_forkserver_with_a_long_tmpdir():
    folder = Path("t" * 120).absolute()
    folder.mkdir()
    script = (
        "from scanpath_cli.workers.pool import Workers\n"
        "with Workers(2, 'forkserver') as workers: print(list(workers.run(abs, [-1, -2], True)))"
    )
    output = subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"TMPDIR": str(folder)})
    assert output == b"[1, 2]\n"


def test_an_error_of_the_system_is_not_blamed_on_standard_output(cli, monkeypatch):
    def refuse(*arguments, **options):
        raise OSError("AF_UNIX path too long")

    monkeypatch.setattr(main, "app", refuse)
    cli("info", "plan.dcm").refused("Error: The system refused an operation: AF_UNIX path too long.")
