"""The two simple paths of the paper: zigzag and nearest neighbour."""

import math
from itertools import pairwise

import numpy as np

from scanpath_cli.passes import split_passes
from scanpath_cli.plan import Floats, Order
from scanpath_cli.search._kdtree import KdTree
from scanpath_cli.search.costs import Metric

_ROW_TOLERANCE_MM = 0.05
_THICKEST_ROW_MM = 0.5
# Spots times starts. Up to 2,000 spots every one is tried; beyond, that would take quadratic time.
_NEAREST_WORK = 2000**2


def zigzag_order(xy_mm: Floats) -> Order:
    """Row by row from the top, the first row left to right, then back and forth. Each rescanning pass has its own."""
    stop_starts, bounds = split_passes(xy_mm)
    pass_starts = [*stop_starts[bounds[:-1]].tolist(), len(xy_mm)]
    orders: list[Order] = []
    for start, stop in pairwise(pass_starts):
        order = start + _one_zigzag(xy_mm[start:stop])
        # To begin on the spot just given would be no rescan of it.
        if orders and np.array_equal(xy_mm[order[0]], xy_mm[orders[-1][-1]]):
            order = start + _one_zigzag(-xy_mm[start:stop])
        orders.append(order)
    return np.concatenate(orders)


def _one_zigzag(xy_mm: Floats) -> Order:
    row = _rows(xy_mm)
    return np.lexsort((np.where(row % 2, -xy_mm[:, 0], xy_mm[:, 0]), row)).astype(np.intc)


def _rows(xy_mm: Floats) -> Order:
    """Each spot's row. Spots that lie on no rows are cut into bands one mean spacing high."""
    downwards = np.argsort(-xy_mm[:, 1], kind="stable")
    depth_mm = xy_mm[downwards[0], 1] - xy_mm[downwards, 1]
    opens_row = np.concatenate([[True], depth_mm[1:] - depth_mm[:-1] > _ROW_TOLERANCE_MM])
    rows = opens_row.cumsum() - 1
    thickness_mm = (depth_mm - depth_mm[opens_row][rows]).max()
    if rows[-1] > max(len(rows) / 2, 8) or thickness_mm > _THICKEST_ROW_MM:
        spacing_mm = max(math.sqrt(np.ptp(xy_mm[:, 0]) * depth_mm[-1] / len(rows)), _ROW_TOLERANCE_MM)
        rows = np.unique(depth_mm // spacing_mm, return_inverse=True)[1]
    row = np.empty(len(rows), np.intc)
    row[downwards] = rows
    return row


def nearest_order(xy_mm: Floats, metric: Metric, closed: bool = False, first: int | None = None) -> Order:
    """The best nearest-neighbour path over all starting spots, or the one from `first`."""
    tree = KdTree(xy_mm, metric)
    stride = math.ceil(len(xy_mm) ** 2 / _NEAREST_WORK)
    starts = range(0, len(xy_mm), stride) if first is None else [first]
    paths = (tree.nearest_neighbour_path(start) for start in starts)
    return min(paths, key=lambda order: float(metric.steps(xy_mm[order], closed).sum()))
