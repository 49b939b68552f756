"""Reads inputs within the size limit, and writes outputs whole or not at all."""

import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple, Self

from scanpath_cli.errors import OptionError, OutputError, PlanError
from scanpath_cli.limits import MAX_FILE_BYTES
from scanpath_cli.stopping import TEMPORARIES, uninterrupted

STDIO = Path("-")
TEMPORARY_SUFFIX = ".scanpath-tmp"
_SIGN_BYTES = 400


class Access(NamedTuple):
    """Permission bits that an output may have at most, and the group that its group bits are for."""

    mode: int
    group: int | None = None

    @classmethod
    def of(cls, path: Path) -> "Access":
        with suppress(OSError):
            status = path.stat()
            if path != STDIO and (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)):
                return cls(status.st_mode & 0o777, status.st_gid)
        return PRIVATE

    def for_group(self, group: int | None) -> int:
        """Another group gets only what everyone had."""
        if group == self.group:
            return self.mode
        everyone = self.mode & 0o007
        return self.mode & (0o707 | everyone << 3)

    def narrowed(self, other: "Access") -> "Access":
        return Access(self.mode & other.for_group(self.group), self.group)


PRIVATE = Access(0o600)


def read_input(path: Path, first_bytes: int | None = None) -> bytes:
    """The whole file, or only its start. `-` is standard input. The caller adds the name to an error."""
    try:
        if path == STDIO:
            return _read_limited(sys.stdin.buffer)
        with path.open("rb") as file:
            return file.read(first_bytes) if first_bytes else _read_limited(file, path.stat().st_size)
    except FileNotFoundError:
        raise PlanError("no such file. Check the path.") from None
    except OSError as error:
        raise PlanError(f"cannot be read: {error.strerror}. Check the path and its permissions.") from None


def _read_limited(file: BinaryIO, stated_size: int = 0) -> bytes:
    chunks: list[bytes] = []
    size = 0
    while max(size, stated_size) <= MAX_FILE_BYTES:
        chunk = file.read(2**22)
        if not chunk:
            return b"".join(chunks)
        chunks.append(chunk)
        size += len(chunk)
    raise PlanError(f"larger than the limit of {MAX_FILE_BYTES >> 20} MiB. Check that it is a plan.")


@contextmanager
def errors_about(path: Path) -> Iterator[None]:
    """For a file that an option names, such as a table: its faults become OptionErrors, with its name."""
    try:
        yield
    except PlanError as error:
        raise OptionError(f"{path}: {error}") from None


def head_holds_any(path: Path, signs: Iterable[bytes]) -> bool:
    """Whether one of `signs` comes near the start of a file. False for what cannot be read."""
    try:
        head = read_input(path, _SIGN_BYTES) if path.is_file() else b""
    except (PlanError, OSError):
        return False
    return any(sign in head for sign in signs)


def same_file(first: Path, second: Path) -> bool:
    with suppress(OSError):
        first_status, second_status = first.stat(), second.stat()
        # Some shared drives give every file the number 0.
        if first_status.st_ino and second_status.st_ino:
            return os.path.samestat(first_status, second_status)
        if first_status == second_status:
            # Such a drive often ignores letter case too.
            return os.path.realpath(first).casefold() == os.path.realpath(second).casefold()
    return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


def check_destinations(paths: Iterable[Path], inputs: Iterable[Path], force: bool) -> None:
    """Refuse, before any work, what could not be written afterwards."""
    sources = [path for path in inputs if path != STDIO]
    taken: list[Path] = []
    for path in paths:
        if path == STDIO:
            continue
        if any(same_file(path, source) for source in sources):
            raise OutputError(f"{path}: is an input, which is never overwritten. Choose another name.")
        if any(same_file(path, other) for other in taken):
            raise OutputError(f"{path}: is named twice. Choose another name.")
        taken.append(path)
        with writing(path):
            if path.exists() and not path.is_file():
                raise OutputError(f"{path}: is not a regular file. Name a file to write.")
            if os.path.lexists(path) and not force:
                raise _exists(path)
            if not path.parent.is_dir():
                raise OutputError(f"{path}: its folder does not exist. Create the folder first.")


def _exists(path: Path) -> OutputError:
    return OutputError(f"{path}: already exists. Use --force to replace it, or choose another name.")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"{path}: cannot be written: {error.strerror}. Check the folder's permissions and free space."
        ) from None


def make_folder(path: Path, access: Access) -> None:
    """Create a missing folder, no more open to others than `access`."""
    with writing(path):
        if not path.is_dir():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.mkdir(0o700 | access.for_group(_group_of_new_files(path.parent)), exist_ok=True)


def _group_of_new_files(folder: Path) -> int | None:
    status = folder.stat()
    if status.st_mode & stat.S_ISGID or sys.platform in ("win32", "darwin"):
        return status.st_gid
    return os.getegid()


class Staging:
    """Files written under temporary names, which get their real names together once all are whole."""

    def __init__(self) -> None:
        self._staged: list[tuple[Path, Path, bool]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *details: object) -> None:
        try:
            if error_type is None:
                self._give_names()
        finally:
            for temporary, *_ in self._staged:
                with suppress(OSError):
                    temporary.unlink()
                TEMPORARIES.pop(temporary, None)

    def _give_names(self) -> None:
        for _, path, force in self._staged:
            if not force and os.path.lexists(path):
                raise _exists(path)
        # Last added, first named: a report is in place before the plan that it vouches for.
        with uninterrupted():
            for temporary, path, _ in reversed(self._staged):
                with writing(path):
                    temporary.replace(path)

    def add(self, path: Path, content: bytes | Iterable[bytes], access: Access, force: bool) -> Path:
        """Write `content` to disk and return its temporary name."""
        temporary = path.with_name(f".{os.urandom(8).hex()}{TEMPORARY_SUFFIX}")
        TEMPORARIES[temporary] = os.getpid()
        self._staged.append((temporary, path, force))
        with writing(path):
            mode = 0o600 | access.for_group(_group_of_new_files(path.parent)) & 0o666
            with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
                file.writelines([content] if isinstance(content, bytes) else content)
                file.flush()
                os.fsync(file.fileno())
        return temporary


def write_file(path: Path, content: bytes | Iterable[bytes], access: Access, force: bool) -> None:
    """One file, whole or not at all. `-` is standard output."""
    if path != STDIO:
        with Staging() as staging:
            staging.add(path, content, access, force)
        return
    for chunk in [content] if isinstance(content, bytes) else content:
        # An unbuffered stdout may take only part of a chunk.
        rest = memoryview(chunk)
        while rest:
            rest = rest[sys.stdout.buffer.write(rest) :]
    sys.stdout.buffer.flush()
