"""Orders to start from: rows along the motion, given in turn or in several interleaved sweeps.

Within a row the target hardly moves, so the row is only shifted along itself, which changes the dose at its ends alone.
Interleaving gives neighbouring rows at different phases, so that those changes cancel too.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scanpath_cli.plan import Floats, Order


class Sweeps(NamedTuple):
    """Over a field's rows. Of three sweeps, each takes every third row."""

    number: int = 1
    returns: bool = False  # every other one goes the other way


# The distance between the rows of a square or hexagonal grid, in spacings, and bands of two rows.
_WIDTHS = (0.7071, 0.866, 1.0, 1.4142, 2.0)
_SWEEPS = (Sweeps(), *(Sweeps(number, returns) for number in (2, 3, 4) for returns in (False, True)))
_FEW_WIDTHS, _FEW_SWEEPS = (0.7071, 1.4142), (Sweeps(), Sweeps(2), Sweeps(4, returns=True))


def along_and_across_mm(xy_mm: Floats, direction: Floats) -> tuple[Floats, Floats]:
    (x_mm, y_mm), (cosine, sine) = xy_mm.T, direction
    return np.round(x_mm * cosine + y_mm * sine, 3), np.round(y_mm * cosine - x_mm * sine, 3)


class Rows:
    """Serpentines through some stops."""

    def __init__(self, xy_mm: Floats, direction: Floats) -> None:
        along_mm, across_mm = along_and_across_mm(xy_mm, direction)
        self._across_mm = across_mm - across_mm.min()
        self._forth, self._back = (np.lexsort((across_mm, way * along_mm)).argsort() for way in (1, -1))

    def orders(self, width_mm: float, kinds: tuple[Sweeps, ...]) -> Order:
        """[kind, place]"""
        # The quarter keeps a grid's rows off the edges of the bands.
        bands, row = np.unique(np.floor(self._across_mm / width_mm + 0.25), return_inverse=True)
        turn = _turns(len(bands), kinds)[:, row]
        return np.argsort(turn * len(row) + np.where(turn & 1, self._back, self._forth)).astype(np.intc)

    def many_orders(self, spacing_mm: float, all_kinds: bool) -> Iterator[Order]:
        for width in _WIDTHS if all_kinds else _FEW_WIDTHS:
            plain, *interleaved = self.orders(width * spacing_mm, _SWEEPS if all_kinds else _FEW_SWEEPS)
            yield plain
            yield from interleaved
            if all_kinds:
                # Every other spot, and then the rest.
                yield np.concatenate([plain[::2], plain[1::2]])
                yield np.concatenate([plain[::2], plain[1::2][::-1]])


def in_rows(xy_mm: Floats, direction: Floats, width_mm: float) -> Order:
    """The plain serpentine."""
    order: Order = Rows(xy_mm, direction).orders(width_mm, (Sweeps(),))[0]
    return order


@lru_cache(maxsize=256)
def _turns(rows: int, kinds: tuple[Sweeps, ...]) -> Order:
    """[kind, row]: when each row is given."""
    in_turn: list[int] = []
    for sweeps, returns in kinds:
        for sweep in range(sweeps):
            its_rows = range(sweep, rows, sweeps)
            in_turn += reversed(its_rows) if returns and sweep % 2 else its_rows
    return np.reshape(in_turn, (len(kinds), rows)).argsort().astype(np.intc)
