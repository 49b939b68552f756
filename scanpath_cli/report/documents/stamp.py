"""Stands for the settings that a report's verdict rests on, so that a batch can tell when it is out of date."""

from collections.abc import Iterator
from dataclasses import astuple
from pathlib import Path

from scanpath_cli.options import Options
from scanpath_cli.report.documents import sha256


def settings_stamp(options: Options) -> str:
    """Of the machine, the physics and their tables. Empty for the defaults, like a report that has no stamp."""
    defaults = Options()
    if options.machine == defaults.machine and options.physics == defaults.physics:
        return ""
    tables = list(_table_versions(astuple(options.physics)))
    return sha256(repr((options.machine, options.physics, tables)).encode())


def page_stamp(options: Options, identify: bool) -> str:
    return settings_stamp(options) + ("identified" if identify else "")


def _table_versions(value: object) -> Iterator[tuple[int, int]]:
    """The size and time of every file that an option names, itself or as a folder."""
    if isinstance(value, tuple):
        for each in value:
            yield from _table_versions(each)
    elif isinstance(value, Path):
        for path in sorted(value.iterdir()) if value.is_dir() else [value]:
            if path.is_file():
                status = path.stat()
                yield status.st_size, status.st_mtime_ns
