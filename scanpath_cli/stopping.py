"""Ends a run at any moment, and leaves no process and no temporary file behind."""

import os
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    from multiprocessing.process import BaseProcess

# A terminal sends these to every process of a run. Windows has no SIGHUP.
TERMINAL_SIGNALS = [signal.Signals[name] for name in ("SIGINT", "SIGHUP") if hasattr(signal, name)]
STOP_SIGNALS = [*TERMINAL_SIGNALS, signal.SIGTERM]
# Each staged file with its process, since a forked worker inherits this table.
TEMPORARIES: dict[Path, int] = {}
_GRACE_S = 1.0


def stop_now(status: int) -> NoReturn:
    """End this process and its workers.

    It does not raise: an exception from a signal handler is lost if it lands in a finalizer or a fork hook.
    """
    with suppress(Exception):
        if multiprocessing := sys.modules.get("multiprocessing"):
            end_processes(multiprocessing.active_children())
    for temporary, owner in list(TEMPORARIES.items()):
        if owner == os.getpid():
            with suppress(OSError):
                temporary.unlink()
    os._exit(status)


def end_processes(processes: "Sequence[BaseProcess]") -> None:
    """Each gets a moment to remove its temporary files."""
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + _GRACE_S
    for process in processes:
        process.join(max(deadline - time.monotonic(), 0))
        process.kill()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """For a short step that must not be left half done. A signal to stop is handled after it."""
    arrived: list[int] = []
    try:
        with ExitStack() as stack:
            with suppress(ValueError):  # only the main thread has handlers
                for number in STOP_SIGNALS:
                    if callable(signal.getsignal(number)):
                        handler = signal.signal(number, lambda number, _: arrived.append(number))
                        stack.callback(signal.signal, number, handler)
            yield
    finally:
        for each in arrived:
            signal.raise_signal(each)
