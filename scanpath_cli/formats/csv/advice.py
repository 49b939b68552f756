"""Says what to pass as `--columns` for a list whose header is missing or of no use.

An option that is spelt out gets pasted, and a wrong one misreads the file with no error. So one is given only where the
numbers fit a layout that a known program writes. Numbers alone never tell cm from mm.
"""

from collections.abc import Sequence

import numpy as np

from scanpath_cli.formats.csv.cells import SEPARATORS, is_comment, looks_numeric, try_split
from scanpath_cli.formats.csv.columns import Role, SpotColumn
from scanpath_cli.formats.csv.numbers import optional_number
from scanpath_cli.plan import Floats

NAMES = "energy_mev or energy_gev, x_mm or x_cm, y_mm or y_cm, and weight, mu or np"
FEWEST_PARTICLES = 1000  # in the heaviest spot of a sobp.dat that counts them
# What stands between the energy and the weight of a sobp.dat. The skipped ones are divergences and correlations.
_SOBP_LAYOUTS = (
    "x_cm,y_cm,fwhm_cm",
    "fwhm_cm,x_cm,y_cm",  # HITXML's
    "x_cm,y_cm,fwhm_x_cm,fwhm_y_cm",
    "spread_gev,x_cm,y_cm,fwhm_x_cm,fwhm_y_cm",
    "spread_gev,x_cm,y_cm,fwhm_x_cm,fwhm_y_cm,skip,skip",
    "spread_gev,x_cm,y_cm,fwhm_x_cm,fwhm_y_cm,skip,skip,skip,skip",
)
# The least and the most in a treatment beam, by the first word of a column's name.
_SOBP_RANGES = {
    "energy": (0.01, 0.99),
    "spread": (0, 0.01),
    "x": (-25, 25),
    "y": (-25, 25),
    "fwhm": (0.1, 3.5),
    "skip": (-100, 100),
}


def columns_advice(lines: list[str], header: Sequence[SpotColumn] = ()) -> str:
    """`header` holds the names that the file does have. No advice goes against their units."""
    rows = numeric_rows(lines)
    values = _values(rows)
    if values is not None:
        if _is_racehorse(lines, values):
            return "It is a Racehorse list of one layer, in mm and MU: use --columns skip,x_mm,y_mm,mu"
        if _may_be_in_gev_and_cm(header) and (names := _sobp_names(values)):
            return f"Its numbers fit a sobp.dat, in GeV and cm. If it is one, use --columns {names}"
    counted = f"{len(rows[0])} columns" if rows else "columns"
    return (
        f"If this is a spot list, find out what its {counted} hold and in which units, and name them in order with "
        f"--columns: {NAMES}. Put commas between them, and - for one to skip. A single layer needs no energy."
    )


def numeric_rows(lines: list[str]) -> list[list[str]]:
    """The cells of the rows that are mostly numbers, whatever separates them."""
    rows = []
    for line in lines:
        if is_comment(line):
            continue
        cells = max((try_split(line, separator) for separator in SEPARATORS), key=_numbers_less_words)
        while cells and not cells[-1]:
            cells.pop()
        if sum(map(looks_numeric, cells)) >= 2 and _numbers_less_words(cells) > 0:
            rows.append(cells)
    return rows


def _numbers_less_words(cells: list[str]) -> int:
    return sum(1 if looks_numeric(cell) else -1 for cell in cells if cell)


def _values(rows: list[list[str]]) -> Floats | None:
    """None unless the rows are of one width and hold only numbers."""
    numbers = [[optional_number(cell, ".") for cell in row] for row in rows]
    if len(set(map(len, numbers))) != 1 or any(None in row for row in numbers):
        return None
    return np.array(numbers)


def _is_racehorse(lines: list[str], values: Floats) -> bool:
    """Its first column numbers the spots. Once they are reordered, it does so in no order."""
    if values.shape[1] != 4 or not any("racehorse spot list" in line.lower() for line in lines):
        return False
    return len(np.unique(values[:, 0])) == len(values) and not (values[:, 0] % 1).any()


def _may_be_in_gev_and_cm(header: Sequence[SpotColumn]) -> bool:
    units = {column.role: column.unit for column in header if column.unit}
    return units.get(Role.ENERGY, "gev").startswith("gev") and units.get(Role.X, "cm") == "cm"


def _sobp_names(values: Floats) -> str | None:
    *columns, weights = values.T
    stays_in_layer = np.diff(columns[0]) == 0

    def fits(name: str, column: Floats) -> bool:
        lowest, highest = _SOBP_RANGES[name.partition("_")[0]]
        if column.min() < lowest or column.max() > highest:
            return False
        varies = bool(np.diff(column)[stays_in_layer].any())
        if name in ("x_cm", "y_cm"):
            # One that is positive and the same in each layer could as well be a size.
            return varies or column.min() <= 0
        return not varies

    layouts = [["energy_gev", *layout.split(",")] for layout in _SOBP_LAYOUTS]
    fitting = [names for names in layouts if len(names) == len(columns) and all(map(fits, names, columns))]
    if len(fitting) != 1 or weights.min() < 0:
        return None
    return ",".join([*fitting[0], "np" if weights.max() >= FEWEST_PARTICLES else "weight"])
