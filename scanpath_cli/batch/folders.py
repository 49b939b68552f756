"""Makes the output folders of a batch, and clears them of what killed runs left behind."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scanpath_cli.files import TEMPORARY_SUFFIX, Access, make_folder

# Without a lock, a younger temporary file may belong to a run that is still at work.
_ABANDONED_AFTER_S = 24 * 3600


@contextmanager
def sweeping(locked: bool) -> Iterator[Callable[[Path], None]]:
    """Yields a function to call before writing in a folder.

    It removes the temporary files of killed runs at once, and those of killed workers at the end.
    """
    visited: set[Path] = set()

    def visit(folder: Path) -> None:
        if folder not in visited:
            visited.add(folder)
            _remove_leftovers(folder, locked)

    try:
        yield visit
    finally:
        for folder in visited:
            _remove_leftovers(folder, locked)


def _remove_leftovers(folder: Path, locked: bool) -> None:
    with suppress(OSError):
        for path in folder.glob(f".*{TEMPORARY_SUFFIX}"):
            # One that is another user's, and cannot be removed, is no reason to leave the rest.
            with suppress(OSError):
                if locked or time.time() - path.stat().st_mtime > _ABANDONED_AFTER_S:
                    path.unlink()


def mirror_folders(source_root: Path, target_root: Path, relative: Path) -> None:
    """Create target_root / relative, each level no more open than the one it mirrors."""
    for level in [*reversed(relative.parents), relative]:
        make_folder(target_root / level, Access.of(source_root / level))
