"""Shares the work on one beam among threads. Their number never changes a result.

It pays only for functions that release the GIL: NumPy on large arrays, and compiled loops under `nogil`.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Item = TypeVar("Item")
Value = TypeVar("Value")

# A new thread starts with no pool, so a task that shares its own work does it alone and cannot wait for itself.
_pool: "ContextVar[Executor | None]" = ContextVar("pool", default=None)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Within this block, `side_by_side` has so many threads. They have all ended after it, so a fork is safe."""
    pool = None
    if count > 1:
        from concurrent.futures import ThreadPoolExecutor

        pool = ThreadPoolExecutor(count, initializer=_pool.set, initargs=(None,))
    token = _pool.set(pool)
    try:
        yield
    finally:
        _pool.reset(token)
        if pool:
            pool.shutdown(cancel_futures=True)


def side_by_side(function: Callable[[Item], Value], items: Iterable[Item], at_once: int = 64) -> Iterator[Value]:
    """As `map`. The function must change nothing that another call or the caller reads meanwhile.

    Item n is drawn just after the caller has dealt with result n - `at_once`, with threads or without. So a generator
    may make its items from the results so far.
    """
    pool = _pool.get()
    waiting: deque[tuple[Item, Future[Value] | None]] = deque()

    def oldest() -> Value:
        item, future = waiting.popleft()
        return future.result() if future else function(item)

    for item in items:
        waiting.append((item, pool.submit(function, item) if pool else None))
        if len(waiting) == at_once:
            yield oldest()
    while waiting:
        yield oldest()


def in_relay(function: Callable[[Item], Value], items: Iterator[Item], take: Callable[[Value], None]) -> None:
    """Hands `take` the results of `side_by_side` with two at once, for calls as short as a millisecond.

    Each of two threads takes its own result and draws its next item, in turn. So neither sleeps while a third wakes up.
    """
    pool = _pool.get()
    if pool is None:
        for value in side_by_side(function, items, 2):
            take(value)
        return
    from threading import Semaphore

    turns, has_failed = (Semaphore(1), Semaphore(0)), False

    def run(own: Semaphore, other: Semaphore) -> None:
        nonlocal has_failed
        done: list[Value] = []
        try:
            while own.acquire() and not has_failed:
                if done:
                    take(done.pop())
                drawn = list(islice(items, 1))
                other.release()
                if not drawn:
                    return
                done.append(function(*drawn))
        except BaseException:
            has_failed = True
            other.release()
            raise

    second = pool.submit(run, *reversed(turns))
    run(*turns)
    second.result()
