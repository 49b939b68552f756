"""Where output goes: data to stdout, messages and progress to stderr."""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from scanpath_cli.report import printable

if TYPE_CHECKING:
    from scanpath_cli.report.blocks import Block
    from scanpath_cli.report.renderers.terminal import ScreenLine

# Exit statuses.
CHECK_FAILED, FAILED, PIPE_CLOSED = 1, 2, 141
# Of the same width, so that a table stays aligned.
_STAND_INS = {" → ": "-->", "─": "-", "³": "3"}


@contextmanager
def quiet_on_closed_pipe() -> Iterator[None]:
    """Typer would exit with 1, which here means that a check failed."""
    try:
        yield
    except BrokenPipeError:
        raise SystemExit(PIPE_CLOSED) from None


def emit(text: str, to_stderr: bool = False) -> None:
    stream = sys.stderr if to_stderr else sys.stdout
    encoding = stream.encoding or "utf-8"
    for sign, stand_in in _STAND_INS.items():
        if not _can_show(sign, encoding):
            text = text.replace(sign, stand_in)
    with quiet_on_closed_pipe():
        stream.write(text.encode(encoding, "replace").decode(encoding))
        stream.flush()


def _can_show(text: str, encoding: str) -> bool:
    return text.encode(encoding, "replace").decode(encoding) == text


def say(message: str) -> None:
    emit(printable(message) + "\n", to_stderr=True)


def warn(name: str, warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {name}: {warning}")


def list_written(paths: Iterable[Path], to_stderr: bool = False) -> None:
    emit("".join(printable(f"Wrote {path}") + "\n" for path in paths), to_stderr)


def emit_json(document: Mapping[str, object], to_stderr: bool = False) -> None:
    from scanpath_cli.report.render import json_bytes

    emit(json_bytes(document).decode(), to_stderr)


def show(blocks: "Iterable[Block]", to_stderr: bool = False) -> None:
    from scanpath_cli.report.renderers.terminal import laid_out

    stream = sys.stderr if to_stderr else sys.stdout
    width = min(max(shutil.get_terminal_size().columns, 40), 80)
    rows = [row for block in blocks for row in laid_out(block, width)]
    if (stream.isatty() or os.environ.get("FORCE_COLOR")) and not os.environ.get("NO_COLOR"):
        _show_in_colour(rows, to_stderr)
    else:
        emit("".join("".join(span.text for span in row).rstrip(" ") + "\n" for row in rows), to_stderr)


def _show_in_colour(rows: "list[ScreenLine]", to_stderr: bool) -> None:
    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=to_stderr, highlight=False, soft_wrap=True)
    lines = [Text.assemble(*row) for row in rows]
    for line in lines:
        line.rstrip()
    text = Text("\n").join(lines)
    if console.legacy_windows:
        # This console takes its colours by system calls, which only Rich's own printing makes.
        console.print(text)
        return
    with console.capture() as captured:
        console.print(text)
    emit(captured.get(), to_stderr)


def warn_of_flags(warnings: Iterable[str], quiet: bool) -> None:
    for warning in () if quiet else warnings:
        say(f"Warning: {warning}")
