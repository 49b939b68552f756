"""Keeps the output folders of a batch in order: one run at a time, and no leftovers."""

import os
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
            stack.callback(_remove_leftovers, folder)
        yield


def _remove_leftovers(folder: Path) -> None:
    """Temporary files of killed runs and workers. A folder with a lock of its own is another run's."""
    for parent, subfolders, names in os.walk(folder):
        if LOCK_NAME in names and Path(parent) != folder:
            subfolders.clear()
            continue
        for name in names:
            if name.endswith(TEMPORARY_SUFFIX):
                with suppress(OSError):
                    Path(parent, name).unlink()


def mirror_folders(source_root: Path, target_root: Path, relative: Path) -> None:
    """Create target_root / relative, each level no more open than the one it mirrors."""
    for level in [*reversed(relative.parents), relative]:
        make_folder(target_root / level, Access.of(source_root / level))
