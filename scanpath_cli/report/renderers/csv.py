"""Rows as CSV that a spreadsheet can open safely."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence

from scanpath_cli.report import printable


def csv_table(rows: Iterable[Mapping[str, object]]) -> bytes:
    """With a column for every key, in the order in which they first appear."""
    rows = list(rows)
    return b"".join(csv_lines(list(dict.fromkeys(key for row in rows for key in row)), rows))


def csv_lines(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> Iterator[bytes]:
    yield _csv_line(columns)
    for row in rows:
        yield _csv_line([row.get(column) for column in columns])


def _csv_line(values: Iterable[object]) -> bytes:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(map(_cell, values))
    return line.getvalue().encode()


def _cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula, also after a semicolon that it splits at."""
    if isinstance(value, list):
        value = " | ".join(map(str, value))
    if not isinstance(value, str):
        return value
    parts = printable(value).split(";")
    return ";".join(f"'{part}" if _starts_like_formula(part) else part for part in parts)


def _starts_like_formula(text: str) -> bool:
    return text.lstrip(' "').startswith(("=", "+", "-", "@"))
