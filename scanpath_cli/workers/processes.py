"""Worker processes, each at the end of a pipe of its own.

ProcessPoolExecutor shares two queues among its workers. Their locks are named semaphores, which outlive a run that is
stopped, and a worker that is killed while it answers makes the others wait for ever.
"""

import multiprocessing
import os
import pickle
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any, NamedTuple

from scanpath_cli.errors import ScanpathError
from scanpath_cli.progress import Advance, unwatched
from scanpath_cli.stopping import TERMINAL_SIGNALS, end_processes, stop_now, uninterrupted

_PATIENCE_S = 1.0
# In a worker process: its end of the pipe, which a task's threads may share.
_parent: Connection | None = None
_sending = threading.Lock()


class _Share(NamedTuple):
    number: int
    done: float


class _Answer(NamedTuple):
    value: Any = None
    error: Exception | None = None


class ProcessPool:
    """A task whose worker dies ends in BrokenExecutor, and so may any later one."""

    def __init__(self, size: int, start_method: str, shares: dict[int, float]) -> None:
        """`shares` is kept up to date with how far each task of `telling_parent` is."""
        self._size, self._start_method, self._shares = size, start_method, shares
        self._processes: list[multiprocessing.process.BaseProcess] = []
        self._idle: SimpleQueue[Connection] = SimpleQueue()
        self._waiters = ThreadPoolExecutor(size)

    def submit(self, function: Callable[[Any], Any], task: Any) -> Future[Any]:
        # Forks are all made before the first thread is. A new interpreter is dear, and waits for a task.
        wanted = self._size if self._start_method == "fork" else min(len(self._processes) + 1, self._size)
        while len(self._processes) < wanted:
            self._add_worker()
        return self._waiters.submit(self._ask, function, task)

    def close(self) -> None:
        self._waiters.shutdown(wait=False, cancel_futures=True)
        end_processes(self._processes)
        self._waiters.shutdown()
        while not self._idle.empty():
            self._idle.get().close()

    def _add_worker(self) -> None:
        context: Any = multiprocessing.get_context(self._start_method)
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with theirs, uninterrupted(), _shielding_children(self._start_method):
            process.start()
            self._processes.append(process)
            self._idle.put(ours)

    def _ask(self, function: Callable[[Any], Any], task: Any) -> Any:
        worker = self._idle.get()
        try:
            worker.send((function, task))
            while isinstance(message := worker.recv(), _Share):
                self._shares[message.number] = message.done
        except (EOFError, OSError):
            raise BrokenExecutor("a worker process died") from None
        finally:
            self._idle.put(worker)
        if message.error:
            raise message.error
        return message.value


@contextmanager
def _shielding_children(start_method: str) -> Iterator[None]:
    """A process that starts in this block is deaf to the terminal from its first moment: the parent stops it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, TERMINAL_SIGNALS)
    try:
        if start_method != "fork":
            from multiprocessing import resource_tracker

            # Python starts this helper with the first worker, and older versions unblock SIGINT as they do.
            resource_tracker.ensure_running()
            signal.pthread_sigmask(signal.SIG_BLOCK, TERMINAL_SIGNALS)
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def telling_parent(function: Callable[[Any, Advance], Any], is_watched: bool, numbered: tuple[int, Any]) -> Any:
    number, task = numbered
    # A cluster's worker has no parent to tell.
    return function(task, partial(_tell, number) if is_watched and _parent else unwatched)


def _tell(number: int, done: float) -> None:
    _send(pickle.dumps(_Share(number, done)))


def _send(message: bytes) -> None:
    assert _parent is not None
    with _sending, suppress(OSError):  # the parent has gone, and this worker is about to follow
        _parent.send_bytes(message)


def _serve(parent: Connection) -> None:
    """The parent decides when to stop, and a worker never outlives it."""
    global _parent
    _parent = parent
    for number in TERMINAL_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: stop_now(1))
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            _send(_answer(parent.recv_bytes()))
    stop_now(1)


def _answer(question: bytes) -> bytes:
    try:
        function, task = pickle.loads(question)
        return pickle.dumps(_Answer(function(task)))
    except Exception as error:
        if not isinstance(error, ScanpathError):
            error.add_note(f"In a worker process:\n{traceback.format_exc()}")
        return pickle.dumps(_Answer(error=error))


def _stop_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    # The main thread is asked first, since it could start a new file while this one removes the others.
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_PATIENCE_S)
    stop_now(1)
