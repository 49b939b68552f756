"""Walks the inputs of a batch and tells plans from the other files of an export, by their headers."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from scanpath_cli.errors import NotAPlanError, OptionError, PlanError
from scanpath_cli.files import TEMPORARY_SUFFIX, read_input, same_file
from scanpath_cli.formats import HEAD_BYTES, detect_format, format_named
from scanpath_cli.naming import is_own_file
from scanpath_cli.options import ReadOptions

LOCK_NAME = ".scanpath.lock"
_OWN, _DICOM, _OTHER = "written by scanpath", "other DICOM", "not a plan"


class Found(NamedTuple):
    path: Path
    relative: Path  # to the folder that all inputs share, so no two plans have the same
    error: str | None = None


class Scan:
    def __init__(self, inputs: Sequence[Path], options: ReadOptions, output_folder: Path | None = None) -> None:
        self.skipped: Counter[str] = Counter()
        self._options = options
        self._output_folder = output_folder
        # A link to a file keeps its own name; only the folders on the way are resolved.
        real = {p.resolve() if p.is_dir() else p.parent.resolve() / p.name: p for p in inputs}
        self._inputs = {key: p for key, p in real.items() if not any(above in real for above in key.parents)}
        self.folders = sorted({key if key.is_dir() else key.parent for key in self._inputs})
        try:
            self.root = Path(os.path.commonpath(self.folders))
        except ValueError:
            raise OptionError("The inputs are on different drives. Run one batch for each.") from None

    def __iter__(self) -> Iterator[Found]:
        for real, path in self._inputs.items():
            relative = real.relative_to(self.root)
            if real.is_dir():
                yield from self._folder(path, relative)
            elif self._kind(path) == _OWN:
                self.skipped[_OWN] += 1
            else:
                # Named outright, so anything wrong with it is an error rather than a skip.
                yield Found(path, relative)

    def _folder(self, top: Path, relative_top: Path) -> Iterator[Found]:
        pending = [(top, relative_top)]
        while pending:
            folder, relative = pending.pop()
            try:
                names = sorted(entry.name for entry in folder.iterdir())
            except OSError as error:
                yield Found(folder, relative, f"{folder}: cannot be listed: {error.strerror}. Check its permissions.")
                continue
            below = []
            for name in names:
                path = folder / name
                if name == LOCK_NAME or name.endswith(TEMPORARY_SUFFIX):
                    continue
                if os.path.isdir(path) and not os.path.islink(path):  # noqa: PTH112, PTH114 (these never raise)
                    if not (self._output_folder and same_file(path, self._output_folder)):
                        below.append((path, relative / name))
                elif kind := self._kind(path):
                    self.skipped[kind] += 1
                else:
                    yield Found(path, relative / name)
            pending += reversed(below)

    def _kind(self, path: Path) -> str | None:
        """Why a file is skipped. None for a plan, and for what may be a damaged one."""
        format_name = None
        try:
            if not path.is_file():
                return _OTHER
            if is_own_file(path):
                return _OWN
            head = read_input(path, HEAD_BYTES)
            format_name = detect_format(head)
            return _OWN if format_named(format_name).screen(head, self._options) else None
        except NotAPlanError:
            if format_name == "dicom":
                return _DICOM
            return None if path.suffix.lower() in (".dcm", ".pld") else _OTHER
        except (PlanError, OSError):
            return None
