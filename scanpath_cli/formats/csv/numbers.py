"""Reads columns of numbers written with either decimal mark, and refuses where the mark is in doubt."""

import re
from collections.abc import Sequence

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
    columns: dict[str, list[str]], line_numbers: Sequence[int], separator: str, large: Sequence[str]
) -> str:
    """One mark holds for the whole file. Only in the `large` columns can 1,234 be over a thousand."""
    sure: dict[str, int] = {}
    doubtful: dict[str, tuple[int, str]] = {}
    for mark, other in _OTHER_MARK.items():
        as_thousands = _grouped(mark, other)
        for role, cells in columns.items():
            for line_number, cell in zip(line_numbers, cells, strict=True):
                if mark not in cell:
                    continue
                if role in large and as_thousands.fullmatch(cell):
                    if other not in cell and cell.count(mark) == 1:
                        doubtful.setdefault(mark, (line_number, cell))
                        continue
                    sure.setdefault(other, line_number)
                elif is_number(_plain(cell, mark)):
                    sure.setdefault(mark, line_number)
                    break
    if len(sure) == 2:
        raise PlanError(f"line {sure['.']} has a decimal point and line {sure[',']} a decimal comma. Use one of them.")
    if sure:
        return next(iter(sure))
    if doubt := doubtful.get(",") or (doubtful.get(".") if separator == ";" else None):
        raise PlanError(
            f"line {doubt[0]}: {doubt[1]} could have decimals or thousands. "
            "Write it with no thousands mark and another number of decimals; for a plan, --decimal also settles it."
        )
    return "."


def _plain(cell: str, decimal: str) -> str:
    cell = cell.replace("\u2212", "-")
    marks = _OTHER_MARK[decimal] + _GROUP_MARKS
    if is_number(cell.replace(decimal, ".")) and _OTHER_MARK[decimal] not in cell:
        return cell.replace(decimal, ".")
    if _grouped(marks, decimal).fullmatch(cell):
        return re.sub(f"[{marks}]", "", cell).replace(decimal, ".")
    return ""


def parse_numbers(cells: list[str], decimal: str, line_numbers: Sequence[int], role: str) -> Floats:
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
            raise not_a_number(cell, line_numbers[index], role)
        values[index] = float(plain)
    return values
