"""Serpentines in strips: the beam goes up one narrow strip, row by row, and down the next."""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from scanpath_cli.plan import Floats, Order

_LINE_TOLERANCE_MM = 0.05
_EVERY_WIDTH_UP_TO = 12


class Strips(NamedTuple):
    """Widths and offsets count lines of spots."""

    axis: int  # 0 where a strip is a range of x, 1 of y
    width: int
    offset: int
    from_far_end: bool  # where the first strip starts

    def order(self, lines: Order) -> Order:
        """`lines` is what `spot_lines` gives."""
        column, row = lines[:, self.axis], lines[:, 1 - self.axis]
        strip = (column + self.offset) // self.width
        along = np.where(strip % 2 == self.from_far_end, row, -row)
        return np.lexsort((np.where(row % 2, -column, column), along, strip)).astype(np.intc)


def all_strips(columns: int) -> Iterator[Strips]:
    """For a field of so many lines. Wide strips differ little, so their widths and offsets are thinned out."""
    width = 1
    while True:
        step = math.ceil(width / _EVERY_WIDTH_UP_TO)
        for axis, offset, from_far_end in product((0, 1), range(0, width, step), (False, True)):
            yield Strips(axis, width, offset, from_far_end)
        if width >= columns:
            return
        width = min(width + step**2, columns)


def spot_lines(xy_mm: Floats) -> Order:
    """Each spot's column and row. Spots that lie on no lines are cut into bands one mean spacing wide."""
    spacing_mm = max(math.sqrt(np.ptp(xy_mm, axis=0).prod() / len(xy_mm)), _LINE_TOLERANCE_MM)
    lines = np.empty(xy_mm.shape, np.intc)
    for axis, values_mm in enumerate(xy_mm.T):
        rising = np.argsort(values_mm, kind="stable")
        lines[rising, axis] = np.cumsum(np.diff(values_mm[rising], prepend=values_mm.min()) > _LINE_TOLERANCE_MM)
        bands = (values_mm - values_mm.min()) // spacing_mm
        if lines[:, axis].max() > 2.5 * (bands.max() + 1):
            lines[:, axis] = bands
    return lines
