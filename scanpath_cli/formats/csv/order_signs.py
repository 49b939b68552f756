"""Warns of unknown columns that look as if they depend on the order of the rows."""

import re
from collections.abc import Callable
from itertools import groupby, pairwise

from scanpath_cli.formats.csv.layers import Indices
from scanpath_cli.formats.csv.layout import Layout
from scanpath_cli.formats.csv.numbers import optional_number
from scanpath_cli.formats.csv.table import SpotRows
from scanpath_cli.formats.stated import listing

_FEWEST_SPOTS = 3  # any two values rise or fall


def order_warnings(table: SpotRows, layout: Layout, layers: list[Indices], decimal: str) -> list[str]:
    """Rows move whole, so a spot number or a running total goes with its row and then describes the given order."""
    in_blocks, running = [], []
    spots_kept = max(map(len, table.unknown_cells.values()), default=0)
    layer_spots = [layer[layer < spots_kept].tolist() for layer in layers]
    layer_spots = [spots for spots in layer_spots if len(spots) >= _FEWEST_SPOTS]
    for place, column in table.unknown_cells.items():
        by_layer = [[column[spot] for spot in spots] for spots in layer_spots]
        changing = [cells for cells in by_layer if len(set(cells)) > 1]
        if _holds_for_most(changing, _is_in_blocks):
            in_blocks.append(layout.title(place))
        elif _holds_for_most(changing, lambda cells: _is_running(cells, decimal)):
            running.append(layout.title(place))
    warnings = []
    if running:
        warnings.append(
            f"The values of {listing(running)} run in the given order. Rows move whole, so in the optimized order "
            "they no longer run: compute them again if anything reads them."
        )
    if in_blocks:
        warnings.append(
            f"The values of {listing(in_blocks)} change in blocks within a layer, and the optimized order mixes the "
            "blocks. If they must stay apart, name such a column layer, in the header or with --columns."
        )
    return warnings


def _holds_for_most(layers: list[list[str]], test: Callable[[list[str]], bool]) -> bool:
    spots = sum(len(cells) for cells in layers if test(cells))
    return spots > 0 and 2 * spots >= sum(map(len, layers))


def _is_in_blocks(cells: list[str]) -> bool:
    blocks = sum(1 for _ in groupby(cells))
    # A column of a few values in no order has short blocks too, but there the values come again.
    shortest_mean = 2 if blocks == len(set(cells)) else 4
    return len(cells) >= shortest_mean * blocks


def _is_running(cells: list[str], decimal: str) -> bool:
    ranks = [_rank(cell, decimal) for cell in cells]
    if len(set(ranks)) == 1:
        return False
    return all(a <= b for a, b in pairwise(ranks)) or all(a >= b for a, b in pairwise(ranks))


def _rank(cell: str, decimal: str) -> tuple[float, ...]:
    """Text such as S12 or 10:42:07.5 is ranked by the numbers in it."""
    number = optional_number(cell, decimal)
    if number is not None:
        return (number,)
    return tuple(map(float, re.findall(r"[0-9]+(?:\.[0-9]+)?", cell)))
