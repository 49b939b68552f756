"""Keeps two runs from writing in one folder at once. The system drops a lock when its run dies, so none is stale."""

import errno
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from scanpath_cli.files import writing

LOCK_NAME = ".scanpath.lock"
# What network shares answer when they have no locks. NFS gives EBADF for a lock file that is open to be read only.
_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL, errno.EBADF}

Notify = Callable[[str], None]


@contextmanager
def exclusive(folders: Iterable[Path], notify: Notify) -> Iterator[bool]:
    """Waits until no other run holds any of the folders. Yields whether all of them could be locked."""
    with ExitStack() as stack:
        all_locked = True
        # Always in one order, so that two runs never wait for each other.
        for folder in sorted(folders):
            with writing(folder):
                obstacle = _try_to_lock(folder / LOCK_NAME, stack, notify)
            if obstacle:
                all_locked = False
                notify(f"Warning: {folder}: {obstacle}, so this run goes on without a lock. Start no second run there.")
        yield all_locked


def _try_to_lock(path: Path, stack: ExitStack, notify: Notify) -> str | None:
    """What stood in the way, where that is no reason to stop."""
    try:
        _lock(path, stack, lambda: notify(f"Waiting for another run to finish in {path.parent}"))
    except PermissionError:
        if not os.path.lexists(path):
            raise
        return f"its {LOCK_NAME} is closed to this user"
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        return "files cannot be locked on this drive"
    return None


if sys.platform == "win32":

    def _lock(path: Path, stack: ExitStack, on_wait: Callable[[], None]) -> None:
        from filelock import FileLock, Timeout

        lock = FileLock(path)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            on_wait()
            lock.acquire()
        stack.callback(lock.release)

else:
    import fcntl

    def _lock(path: Path, stack: ExitStack, on_wait: Callable[[], None]) -> None:
        # Not by filelock, which cannot lock a file that another user made and this one may only read.
        descriptor = _open_shared(path)
        stack.callback(os.close, descriptor)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):  # SMB says "permission denied" of a lock that is held
            on_wait()
            fcntl.flock(descriptor, fcntl.LOCK_EX)

    def _open_shared(path: Path) -> int:
        """A new lock file is as open as its folder, whatever the umask."""
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o600)
        except FileExistsError:
            try:
                return os.open(path, os.O_RDWR | os.O_NOFOLLOW)
            except PermissionError:
                return os.open(path, os.O_RDONLY | os.O_NOFOLLOW)
        folder = path.parent.stat()
        # Some shares have no owners or modes.
        with suppress(OSError):
            os.fchown(descriptor, -1, folder.st_gid)
        with suppress(OSError):
            os.fchmod(descriptor, 0o600 | folder.st_mode & 0o066)
        return descriptor
