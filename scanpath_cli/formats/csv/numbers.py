"""Reads columns of numbers written with either decimal mark, and refuses where the mark is in doubt."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from scanpath_cli.errors import PlanError
from scanpath_cli.plan import Floats
from scanpath_cli.text import is_number, not_a_number

_OTHER_MARK = {".": ",", ",": "."}
_GROUP_MARKS = " '\u00a0\u202f\u2009\u2019"


def _grouped(marks: str, decimal: str) -> re.Pattern[str]:
    """Digits in threes, as in 1,234,567.8."""
    return re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:[{marks}][0-9]{{3}})+(?:[{decimal}][0-9]*)?")


def decimal_mark(
    columns: Mapping[str, list[str]], line_numbers: Sequence[int], separator: str, large: Sequence[str]
) -> str:
    """One mark holds for the whole file. Only in the `large` columns can 1,234 be over a thousand."""
    shown_at: dict[str, int] = {}  # the first line that shows a mark to be the decimal one
    doubtful: dict[str, tuple[int, str]] = {}
    for mark, other in _OTHER_MARK.items():
        as_thousands = _grouped(mark, other)
        for name, cells in columns.items():
            for line_number, cell in zip(line_numbers, cells, strict=True):
                if mark not in cell:
                    continue
                if name in large and as_thousands.fullmatch(cell):
                    if other in cell or cell.count(mark) > 1:
                        shown_at.setdefault(other, line_number)
                    else:
                        doubtful.setdefault(mark, (line_number, cell))
                elif _plain(cell, mark):
                    shown_at.setdefault(mark, line_number)
                    break
    if len(shown_at) == 2:
        raise PlanError(
            f"line {shown_at['.']} has a decimal point and line {shown_at[',']} a decimal comma. Use one of them."
        )
    if shown_at:
        return next(iter(shown_at))
    # Semicolons come from the countries that write 1.234 for over a thousand.
    for mark in ",." if separator == ";" else ",":
        if mark in doubtful:
            line_number, cell = doubtful[mark]
            raise PlanError(
                f"line {line_number}: {cell} could have decimals or thousands. Write it with no thousands mark "
                "and another number of decimals; for a plan, --decimal also settles it."
            )
    return "."


def _plain(cell: str, decimal: str) -> str:
    """The number as Python writes it, or nothing if the cell holds none."""
    cell = cell.replace("\u2212", "-")
    marks = _OTHER_MARK[decimal] + _GROUP_MARKS
    if is_number(cell.replace(decimal, ".")) and _OTHER_MARK[decimal] not in cell:
        return cell.replace(decimal, ".")
    if _grouped(marks, decimal).fullmatch(cell):
        return re.sub(f"[{marks}]", "", cell).replace(decimal, ".")
    return ""


def parse_numbers(cells: list[str], decimal: str, line_numbers: Sequence[int], what: str) -> Floats:
    """Raises PlanError for the first cell that holds no number."""
    # Nearly every file is plain, and one search of the whole column shows that.
    if not re.search(rf"[^-+0-9eE{decimal}]", "".join(cells)):
        try:
            return np.array([float(cell.replace(",", ".")) for cell in cells])
        except ValueError:
            pass
    values = np.empty(len(cells))
    for index, cell in enumerate(cells):
        plain = _plain(cell, decimal)
        if not plain:
            raise not_a_number(cell, line_numbers[index], what)
        values[index] = float(plain)
    return values


def optional_number(cell: str, decimal: str) -> float | None:
    """The finite number in a cell that need not hold one. The file's decimal mark is tried first."""
    plain = _plain(cell, decimal) or _plain(cell, _OTHER_MARK[decimal])
    if plain and math.isfinite(float(plain)):
        return float(plain)
    return None
