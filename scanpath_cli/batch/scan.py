"""Walks the inputs of a batch and tells plans from the other files of an export, by their headers."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from scanpath_cli.batch.locks import LOCK_NAME
from scanpath_cli.batch.state import file_sha256
from scanpath_cli.errors import NotAPlanError, OptionError, PlanError
from scanpath_cli.files import TEMPORARY_SUFFIX, read_input, same_file
from scanpath_cli.formats import HEAD_BYTES, PLAN_SUFFIXES, detect_format, format_named
from scanpath_cli.naming import is_named_as_output, is_report, stored_report
from scanpath_cli.options import ReadOptions


class Skip(StrEnum):
    """Why a file is no input, in the words of the summary."""

    OWN = "written by scanpath"
    EDITED_OUTPUT = "edited output"
    OTHER_DICOM = "other DICOM"
    NOT_A_PLAN = "not a plan"


class Found(NamedTuple):
    path: Path
    relative: Path  # to the folder that all inputs share, so no two plans have the same
    error: str | None = None


class Scan:
    def __init__(self, inputs: Sequence[Path], options: ReadOptions, output_folder: Path | None = None) -> None:
        self.skipped: Counter[Skip] = Counter()
        self._options = options
        self._output_folder = output_folder
        as_given = {_real_path(path): path for path in inputs}
        # What lies in a folder that is itself an input would be found twice.
        self._inputs = {real: path for real, path in as_given.items() if as_given.keys().isdisjoint(real.parents)}
        self.folders = sorted({real if real.is_dir() else real.parent for real in self._inputs})
        try:
            self.root = Path(os.path.commonpath(self.folders))
        except ValueError:
            raise OptionError("The inputs are on different drives. Run one batch for each.") from None

    def __iter__(self) -> Iterator[Found]:
        for real, path in self._inputs.items():
            relative = real.relative_to(self.root)
            if real.is_dir():
                yield from self._walk(path, relative)
                continue
            skip = self._why_skipped(path)
            if skip in (Skip.OWN, Skip.EDITED_OUTPUT):
                self.skipped[skip] += 1
            else:
                # Named outright, so anything wrong with it is an error rather than a skip.
                yield Found(path, relative)

    def holds_as_plan(self, path: Path) -> bool:
        """Whether this file is among the batch's own inputs."""
        if not os.path.lexists(path):
            return False
        real = _real_path(path)
        for place in (real, *real.parents):
            if place in self._inputs:
                return self._why_skipped(path) is None
            if self._is_output_folder(place):
                return False
        return False

    def _walk(self, top: Path, relative_top: Path) -> Iterator[Found]:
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
                    if not self._is_output_folder(path):
                        below.append((path, relative / name))
                elif skip := self._why_skipped(path):
                    self.skipped[skip] += 1
                else:
                    yield Found(path, relative / name)
            pending += reversed(below)

    def _is_output_folder(self, folder: Path) -> bool:
        return self._output_folder is not None and same_file(folder, self._output_folder)

    def _why_skipped(self, path: Path) -> Skip | None:
        """None for a plan, and for what may be a damaged one."""
        try:
            if not path.is_file():
                return Skip.NOT_A_PLAN
            return _skip_by_report(path) or self._skip_by_header(path)
        except (PlanError, OSError):
            return None

    def _skip_by_header(self, path: Path) -> Skip | None:
        head = read_input(path, HEAD_BYTES)
        format_name = None
        try:
            format_name = detect_format(head)
            is_own = format_named(format_name).screen(head, self._options)
        except NotAPlanError:
            if format_name == "dicom":
                return Skip.OTHER_DICOM
            return None if path.suffix.lower() in PLAN_SUFFIXES else Skip.NOT_A_PLAN
        return Skip.OWN if is_own else None


def _skip_by_report(path: Path) -> Skip | None:
    """A name alone never makes a file scanpath's own."""
    if is_report(path):
        return Skip.OWN
    stored = stored_report(path)
    if stored is None:
        return None
    if file_sha256(path) in (stored.output_sha256, stored.document.get("replaced_sha256")):
        return Skip.OWN
    # Under a name of the user's choice, other content is a new plan.
    return Skip.EDITED_OUTPUT if is_named_as_output(path) else None


def _real_path(path: Path) -> Path:
    """A link to a file keeps its own name; only the folders on the way are resolved."""
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name
