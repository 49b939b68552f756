"""Orders to start from: rows along the motion, given in turn or in several interleaved sweeps.

Within a row the target hardly moves, so the row is only shifted along itself, which changes the dose at its ends alone.
Interleaving gives neighbouring rows at different phases, so that those changes cancel too.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from scanpath_cli.plan import Floats, Order

# The distance between the rows of a square or hexagonal grid, in spacings, and bands of two rows.
_WIDTHS = (0.7071, 0.866, 1.0, 1.4142, 2.0)
_SWEEPS = tuple(product((2, 3, 4), (False, True)))
_FEW_WIDTHS, _FEW_SWEEPS = (0.7071, 1.4142), ((2, False), (4, True))


def along_and_across_mm(xy_mm: Floats, direction: Floats) -> tuple[Floats, Floats]:
    (x_mm, y_mm), (cosine, sine) = xy_mm.T, direction
    return np.round(x_mm * cosine + y_mm * sine, 3), np.round(y_mm * cosine - x_mm * sine, 3)


def in_rows(xy_mm: Floats, direction: Floats, width_mm: float, sweeps: int = 1, returns: bool = False) -> Order:
    """A serpentine. Each sweep takes every so-manyth row, and with `returns` every other sweep goes the other way."""
    along_mm, across_mm = along_and_across_mm(xy_mm, direction)
    # The quarter keeps a grid's rows off the edges of the bands.
    _, row = np.unique(np.floor((across_mm - across_mm.min()) / width_mm + 0.25), return_inverse=True)
    sweep = row % sweeps
    turn = sweep * len(row) + np.where(returns & (sweep % 2 == 1), row.max() - row, row)
    _, turn = np.unique(turn, return_inverse=True)
    order: Order = np.lexsort((across_mm, np.where(turn % 2, -along_mm, along_mm), turn)).astype(np.intc)
    return order


def row_orders(xy_mm: Floats, direction: Floats, spacing_mm: float, all_kinds: bool) -> Iterator[Order]:
    for width in _WIDTHS if all_kinds else _FEW_WIDTHS:
        plain = in_rows(xy_mm, direction, width * spacing_mm)
        yield plain
        for sweeps, returns in _SWEEPS if all_kinds else _FEW_SWEEPS:
            yield in_rows(xy_mm, direction, width * spacing_mm, sweeps, returns)
        if all_kinds:
            # Every other spot, and then the rest.
            yield np.concatenate([plain[::2], plain[1::2]])
            yield np.concatenate([plain[::2], plain[1::2][::-1]])
