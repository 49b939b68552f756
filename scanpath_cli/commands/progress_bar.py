"""Shows long work on a terminal: its stage, a bar and the elapsed time."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from scanpath_cli.progress import Advance, Progress, unwatched

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.live import Live

# A short run shows no bar, and does not load Rich for one.
_SHOWN_AFTER_S = 0.6
_DRAWN_PER_S = 5
_BAR_COLUMNS = 24
# Those that have hidden the cursor.
_SHOWN: "list[Live]" = []
# A worker that is forked in the middle of the bar's imports would wait for ever if it needed one of those modules.
_IMPORTING = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_IMPORTING.acquire, after_in_parent=_IMPORTING.release, after_in_child=_IMPORTING.release
    )


class ProgressBar(Progress):
    """A thread of its own draws it, so the clock runs on however long one step takes."""

    def __init__(self, is_wanted: bool) -> None:
        self._is_wanted = is_wanted
        self._started_s = time.monotonic()
        self._name = "Reading"
        self._share: float | None = None  # None until a stage says how far it is
        self._plans_done: int | None = None
        self._timer = threading.Timer(_SHOWN_AFTER_S, self._show)
        self._timer.daemon = True
        if is_wanted:
            self._timer.start()

    def stage(self, name: str) -> Advance:
        self._name, self._share = name, None
        return self._advance if self._is_wanted else unwatched

    def count_plans(self, done: int) -> None:
        self._plans_done = done
        self.stage("Working")

    def close(self) -> None:
        if self._is_wanted:
            self._timer.cancel()
            self._timer.join()
        while _SHOWN:
            _SHOWN.pop().stop()

    def _advance(self, share: float) -> None:
        self._share = share

    def _show(self) -> None:
        with _IMPORTING:
            from rich.console import Console
            from rich.live import Live

            console = Console(stderr=True)
            _SHOWN.append(
                Live(
                    console=console,
                    get_renderable=self._line,
                    refresh_per_second=_DRAWN_PER_S,
                    transient=True,
                    redirect_stdout=sys.stdout.isatty(),
                )
            )
            _SHOWN[-1].start(refresh=True)

    def _line(self) -> "RenderableType":
        from rich.progress_bar import ProgressBar as Bar
        from rich.table import Table

        share = self._share
        minutes, seconds = divmod(int(time.monotonic() - self._started_s), 60)
        line = Table.grid(padding=(0, 1))
        line.add_row(
            self._name,
            Bar(total=None if share is None else 1, completed=share or 0, width=_BAR_COLUMNS),
            "" if share is None else f"{share:4.0%}",
            f"{minutes}:{seconds:02}",
            "" if self._plans_done is None else f"Plans done: {self._plans_done:,}",
        )
        return line


@contextmanager
def progress_bar(quiet: bool) -> Iterator[ProgressBar]:
    bar = ProgressBar(not quiet and sys.stderr.isatty())
    try:
        yield bar
    finally:
        bar.close()


def restore_cursor() -> None:
    """For a process that is about to exit without unwinding."""
    for live in _SHOWN:
        # A signal may have landed in the middle of a write.
        with suppress(Exception):
            live.console.show_cursor(True)
            live.console.file.write("\n")
            live.console.file.flush()
