"""Runs tasks in this process or in one pool of worker processes."""

import os
import signal
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, MutableSequence, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, NoReturn, Self, TypeVar

from scanpath_cli.errors import ScanpathError
from scanpath_cli.files import discard_temporaries
from scanpath_cli.options import require
from scanpath_cli.progress import Advance, in_steps, unwatched

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future
    from multiprocessing.context import BaseContext

Task = TypeVar("Task")
Value = TypeVar("Value")

WORKER_DIED = "a worker process died twice on it. Check the free memory, or lower --jobs."
_QUEUED_PER_JOB = 32
_GRACE_S = 0.5
# A socket's path holds 103 bytes on macOS, and the fork server adds 32 to that of the temporary folder.
_LONGEST_SOCKET_FOLDER = 70
_SHARE_SLOTS = 4096  # of further tasks, only the end shows
_LOOK_EVERY_S = 0.1
# In a worker process: the memory in which it tells its parent how far each task is.
_shares_for_parent: MutableSequence[float] | None = None


@dataclass(frozen=True)
class Ready(Generic[Value]):
    """Stands among the tasks for a result that needs no work, to keep its place in the order."""

    value: Value


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """The pool starts on first need, and serves every later call."""

    def __init__(self, jobs: int | None = None, start_method: str | None = None) -> None:
        require(jobs is None or jobs >= 1, "--jobs must be 1 or more.")
        # More processes than this only cost memory, and Windows allows no more than 61.
        most = max(4 * usable_cores(), 8)
        if os.name == "nt":
            most = min(most, 61)
        self.jobs = min(jobs or usable_cores(), most)
        self._start_method = start_method
        self._executor: Executor | None = None
        self._shares: Any = None
        self._while_waiting: Callable[[], None] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def pays_off(self, work_s: float) -> bool:
        """Whether work that takes about so long on one core is done sooner by the pool."""
        if self.jobs == 1 or work_s < 0.15:
            return False
        starts_quickly = self._executor is not None or self._context().get_start_method() == "fork"
        return starts_quickly or work_s > 1.0

    def threads_for(self, tasks: int) -> int:
        """How many each of so many tasks may use while they all run. Rounded up, as some tasks end early."""
        return -(-min(self.jobs, usable_cores()) // max(min(tasks, self.jobs), 1))

    def run(
        self,
        function: Callable[[Task], Value],
        tasks: Iterable[Task | Ready[Value]],
        parallel: bool,
        on_crash: Callable[[Task], Value] | None = None,
    ) -> Iterator[Value]:
        """Results in the order of the tasks. Only a bounded number of either is held at a time."""
        queue: deque[tuple[Any, Future[Value] | None]] = deque()
        for task in tasks:
            pooled = parallel and not isinstance(task, Ready)
            queue.append((task, self._submit(function, task) if pooled else None))
            while queue and (len(queue) > _QUEUED_PER_JOB * self.jobs or _needs_no_wait(queue[0][1])):
                yield self._take(function, queue, on_crash)
        while queue:
            yield self._take(function, queue, on_crash)

    def follow(
        self,
        function: Callable[[Task, Advance], Value],
        tasks: Sequence[Task],
        parallel: bool,
        sizes: Sequence[float],
        advance: Advance,
    ) -> Iterator[Value]:
        """As `run`, for long tasks that say how far they are. `sizes` are in proportion to their work."""
        if not parallel:
            yield from map(function, tasks, in_steps(advance, sizes))
            return
        finished = 0

        def tell() -> None:
            shares = [1.0] * finished + list(self._shares[finished : len(tasks)] if self._shares else ())
            advance(sum(size * share for size, share in zip(sizes, shares, strict=False)) / sum(sizes))

        if self._shares:
            self._shares[:] = [0.0] * _SHARE_SLOTS
        self._while_waiting = None if advance is unwatched else tell
        try:
            for value in self.run(partial(_telling_parent, function), list(enumerate(tasks)), parallel):
                finished += 1
                tell()
                yield value
        finally:
            self._while_waiting = None

    def close(self) -> None:
        """Stop at once: any task still running is no longer wanted."""
        if self._executor:
            # Python has no public way to do this before 3.14.
            for process in list((getattr(self._executor, "_processes", None) or {}).values()):
                process.kill()
            self._executor.shutdown(cancel_futures=True)
            self._executor = None

    def _context(self) -> "BaseContext":
        import multiprocessing
        import tempfile

        context = multiprocessing.get_context(self._start_method)
        uses_socket = context.get_start_method() == "forkserver"
        if uses_socket and len(os.fsencode(tempfile.gettempdir())) > _LONGEST_SOCKET_FOLDER:
            return multiprocessing.get_context("spawn")
        return context

    def _start(self) -> "Executor":
        from concurrent.futures import ProcessPoolExecutor

        context = self._context()
        with suppress(OSError):  # with no room for it, the bar moves only as tasks end
            self._shares = context.RawArray("d", _SHARE_SLOTS)
        return ProcessPoolExecutor(self.jobs, context, _prepare_worker, (self._shares,))

    def _submit(self, function: Callable[[Task], Value], task: Any) -> "Future[Value]":
        from concurrent.futures import BrokenExecutor, Future

        try:
            self._executor = self._executor or self._start()
            return self._executor.submit(function, task)
        except BrokenExecutor as error:
            broken: Future[Value] = Future()
            broken.set_exception(error)
            return broken
        except OSError as error:
            raise ScanpathError(
                f"Worker processes cannot be started: {error.strerror or error}. Use --jobs 1."
            ) from None

    def _take(
        self,
        function: Callable[[Task], Value],
        queue: "deque[tuple[Any, Future[Value] | None]]",
        on_crash: Callable[[Task], Value] | None,
    ) -> Value:
        task, future = queue.popleft()
        if future is None:
            value: Value = task.value if isinstance(task, Ready) else function(task)
            return value
        while self._while_waiting and not _is_done_within(future, _LOOK_EVERY_S):
            self._while_waiting()
        if not _lost(future):
            return future.result()
        # A worker died. Run this task alone, to learn whether it is the cause; then the others again.
        self.close()
        alone = self._submit(function, task)
        crashed = _lost(alone)
        if crashed:
            self.close()
        for index, (other, other_future) in enumerate(list(queue)):
            if other_future and (not other_future.done() or _lost(other_future)):
                queue[index] = other, self._submit(function, other)
        if not crashed:
            return alone.result()
        if on_crash is None:
            raise ScanpathError(f"A layer could not be searched: {WORKER_DIED}")
        return on_crash(task)


class ThreadWorkers(Workers):
    """For tasks that mostly wait."""

    def _start(self) -> "Executor":
        from concurrent.futures import ThreadPoolExecutor

        return ThreadPoolExecutor(self.jobs)

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(wait=False, cancel_futures=True)


def _needs_no_wait(future: "Future[Any] | None") -> bool:
    return future is None or future.done()


def _is_done_within(future: "Future[Any]", seconds: float) -> bool:
    from concurrent.futures import wait

    return future.done() or bool(wait([future], seconds).done)


def _telling_parent(function: Callable[[Task, Advance], Value], numbered: tuple[int, Task]) -> Value:
    number, task = numbered
    if _shares_for_parent is None or number >= _SHARE_SLOTS:  # the first holds on a cluster
        return function(task, unwatched)
    return function(task, partial(_shares_for_parent.__setitem__, number))


def _lost(future: "Future[Any]") -> bool:
    from concurrent.futures import BrokenExecutor

    return future.cancelled() or isinstance(future.exception(), BrokenExecutor)


def stop_now(status: int) -> NoReturn:
    """End this process and its workers, leaving no temporary file.

    It does not raise: an exception from a signal handler is lost if it lands in a finalizer or a fork hook.
    """
    with suppress(Exception):
        if multiprocessing := sys.modules.get("multiprocessing"):
            workers = multiprocessing.active_children()
            for worker in workers:
                worker.terminate()
            deadline = time.monotonic() + _GRACE_S
            for worker in workers:
                worker.join(max(deadline - time.monotonic(), 0))
                worker.kill()
    discard_temporaries()
    os._exit(status)


def _prepare_worker(shares: MutableSequence[float] | None) -> None:
    """The parent decides when to stop, and a worker never outlives it."""
    import multiprocessing
    import threading

    global _shares_for_parent
    _shares_for_parent = shares

    def exit_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        stop_now(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: stop_now(1))
    threading.Thread(target=exit_with_parent, daemon=True).start()
