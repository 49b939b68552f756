"""Runs tasks in this process or in one pool of worker processes."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

from scanpath_cli.errors import ScanpathError
from scanpath_cli.frozen import frozen
from scanpath_cli.options import require
from scanpath_cli.progress import Advance, in_steps, unwatched

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

    from scanpath_cli.workers.processes import ProcessPool

Task = TypeVar("Task")
Value = TypeVar("Value")

WORKER_DIED = "a worker process died twice on it. Check the free memory, or lower --jobs."
_QUEUED_PER_JOB = 32
_LOOK_EVERY_S = 0.1


@frozen()
class Ready(Generic[Value]):
    """Stands among the tasks for a result that needs no work, to keep its place in the order."""

    value: Value


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """The pool starts on first need, and serves every later call."""

    is_local = True

    def __init__(self, jobs: int | None = None, start_method: str | None = None) -> None:
        require(jobs is None or jobs >= 1, "--jobs must be 1 or more.")
        # More processes than this only cost memory, and Windows allows no more than 61.
        most = max(4 * usable_cores(), 8)
        if os.name == "nt":
            most = min(most, 61)
        self.jobs = min(jobs or usable_cores(), most)
        self._start_method = start_method
        self._pool: Any = None
        self._shares: dict[int, float] = {}
        self._while_waiting: Callable[[], None] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def pays_off(self, work_s: float) -> bool:
        """Whether work that takes about so long on one core is done sooner by the pool."""
        if self.jobs == 1:
            return False
        if self._pool is not None:
            return work_s > 0.02
        return work_s > 1.0 or (work_s > 0.05 and self._way_to_start() == "fork")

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

    @contextmanager
    def started(
        self, function: Callable[[Task], Value], tasks: Sequence[Task], parallel: bool
    ) -> Iterator[Iterator[Value]]:
        """As `run`, but the pool starts before any result is asked for. What is not taken in the block is stopped."""
        queue = deque((task, self._submit(function, task) if parallel else None) for task in tasks)
        try:
            yield (self._take(function, queue, None) for _ in tasks)
        finally:
            if queue and parallel:
                self.close()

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
        from scanpath_cli.workers.processes import telling_parent

        finished, is_watched = 0, advance is not unwatched

        def tell() -> None:
            shares = [1.0 if number < finished else self._shares.get(number, 0.0) for number in range(len(tasks))]
            advance(sum(size * share for size, share in zip(sizes, shares, strict=True)) / sum(sizes))

        self._shares.clear()
        self._while_waiting = tell if is_watched else None
        try:
            for value in self.run(partial(telling_parent, function, is_watched), list(enumerate(tasks)), parallel):
                finished += 1
                tell()
                yield value
        finally:
            self._while_waiting = None

    def close(self) -> None:
        """Stop at once: any task still running is no longer wanted."""
        if self._pool:
            self._pool.close()
            self._pool = None

    def _way_to_start(self) -> str:
        import multiprocessing

        method = multiprocessing.get_context(self._start_method).get_start_method()
        # A fork server is no quicker for one pool. Its socket needs a short TMPDIR, and stays there after a kill.
        return "spawn" if method == "forkserver" else method

    def _start(self) -> "ProcessPool | ThreadPoolExecutor":
        from scanpath_cli.workers.processes import ProcessPool

        return ProcessPool(self.jobs, self._way_to_start(), self._shares)

    def _submit(self, function: Callable[[Task], Value], task: Any) -> "Future[Value]":
        try:
            self._pool = self._pool or self._start()
            future: Future[Value] = self._pool.submit(function, task)
            return future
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

    def _start(self) -> "ThreadPoolExecutor":
        from concurrent.futures import ThreadPoolExecutor

        return ThreadPoolExecutor(self.jobs)

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(wait=False, cancel_futures=True)


def _needs_no_wait(future: "Future[Any] | None") -> bool:
    return future is None or future.done()


def _is_done_within(future: "Future[Any]", seconds: float) -> bool:
    from concurrent.futures import wait

    return future.done() or bool(wait([future], seconds).done)


def _lost(future: "Future[Any]") -> bool:
    from concurrent.futures import BrokenExecutor

    return future.cancelled() or isinstance(future.exception(), BrokenExecutor)
