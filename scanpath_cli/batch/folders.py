"""Keeps the output folders of a batch in order: one run at a time, and no leftovers."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from scanpath_cli.batch.scan import LOCK_NAME
from scanpath_cli.files import TEMPORARY_SUFFIX, Access, make_folder, writing


@contextmanager
def exclusive(folders: Iterable[Path], on_wait: Callable[[Path], None]) -> Iterator[None]:
    """The system drops these locks when a run dies, so none is ever stale."""
    from filelock import FileLock, Timeout

    with ExitStack() as stack:
        # Always in one order, so that two runs never wait for each other.
        for folder in sorted(folders):
            lock = FileLock(folder / LOCK_NAME)
            with writing(folder):
                try:
                    lock.acquire(timeout=0)
                except Timeout:
                    on_wait(folder)
                    lock.acquire()
            stack.callback(lock.release)
        yield


@contextmanager
def sweeping() -> Iterator[Callable[[Path], None]]:
    """Yields a function to call before writing in a locked folder.

    It removes the temporary files of killed runs at once, and those of killed workers at the end.
    """
    visited: set[Path] = set()

    def visit(folder: Path) -> None:
        if folder not in visited:
            visited.add(folder)
            _remove_leftovers(folder)

    try:
        yield visit
    finally:
        for folder in visited:
            _remove_leftovers(folder)


def _remove_leftovers(folder: Path) -> None:
    with suppress(OSError):
        for path in folder.glob(f".*{TEMPORARY_SUFFIX}"):
            path.unlink(missing_ok=True)


def mirror_folders(source_root: Path, target_root: Path, relative: Path) -> None:
    """Create target_root / relative, each level no more open than the one it mirrors."""
    for level in [*reversed(relative.parents), relative]:
        make_folder(target_root / level, Access.of(source_root / level))
