"""The places around a voxel that a gamma search tries, nearest first so that it can stop early."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scanpath_cli.delivery.grid import Image
from scanpath_cli.plan import Floats, NDArray, Order

# Samples lie a tenth of the distance criterion apart, as in pymedphys. Finding the exact minimum instead
# passes up to 3 points more than it does where gradients are steep.
_SAMPLE_STEP = 0.1
# Beyond this gamma the step grows with the distance, which keeps the stencil small.
_EVEN_UP_TO = 2.0
_GOLDEN_ANGLE_RAD = math.pi * (3 - math.sqrt(5))


class Stencil(NamedTuple):
    """Costs are squared distances in units of the distance criterion."""

    offsets: Order  # to voxels or, with points, to the low corners of cells
    offset_cost: Image
    first_point: Order = np.empty(0, np.intc)  # of each cell, and one more for the end
    points: Image = np.empty((0, 3), np.float32)  # within their cell, from 0 to 1
    point_cost: Image = np.empty(0, np.float32)

    def strides(self, height: int, width: int) -> NDArray[np.intp]:
        """The offsets in a flat array of such planes."""
        return self.offsets.astype(np.intp) @ np.array([height * width, width, 1], np.intp)

    def leading_within(self, most_voxels: int) -> NDArray[np.intp]:
        """For each distance below that, how many of the first offsets go no further along any axis."""
        furthest = np.maximum.accumulate(np.abs(self.offsets).max(axis=1))
        return np.searchsorted(furthest, np.arange(most_voxels), "right")


def voxel_stencil(farthest: float, voxel: float, shape: Sequence[int]) -> Stencil:
    """`farthest` and `voxel` are in units of the distance criterion."""
    reaches = np.minimum(math.ceil(farthest / voxel), shape).astype(np.intc)
    offsets = np.indices((2 * reaches + 1).tolist(), np.intc).reshape(3, -1).T - reaches
    cost = (offsets * offsets).sum(axis=1) * voxel**2
    nearest_first = np.argsort(cost, kind="stable")
    return Stencil(np.ascontiguousarray(offsets[nearest_first]), cost[nearest_first].astype(np.float32))


def shell_stencil(farthest: float, voxel: float) -> Stencil:
    """Points on concentric shells, gathered by the cell that they fall in."""
    shells: list[Floats] = []
    costs: list[Image] = []
    radius = 0.0
    while radius < farthest or not shells:
        step = _SAMPLE_STEP * max(1, radius / _EVEN_UP_TO)
        radius = round(radius + step, 9)
        shells.append(_sphere(math.ceil(4 * math.pi * (radius / step + 0.5) ** 2)) * radius / voxel)
        costs.append(np.full(len(shells[-1]), radius**2, np.float32))
    points, cost = np.concatenate(shells), np.concatenate(costs)
    cells = np.floor(points).astype(np.intc)
    # Points come nearest first, so a cell's first point also ranks the cell.
    keys = np.ravel_multi_index(tuple((cells - cells.min()).T), (np.ptp(cells) + 1,) * 3)
    _, firsts, cell_of_point = np.unique(keys, return_index=True, return_inverse=True)
    rank = firsts[cell_of_point]
    by_cell, firsts = np.argsort(rank, kind="stable"), np.sort(firsts)
    first_point = np.append(np.searchsorted(rank[by_cell], firsts), len(points)).astype(np.intc)
    within = (points - cells)[by_cell].astype(np.float32)
    return Stencil(cells[firsts], cost[firsts], first_point, within, cost[by_cell])


def _sphere(count: int) -> Floats:
    """Evenly spread points on the unit sphere, along a Fibonacci spiral."""
    height, angle_rad = np.linspace(-1, 1, count), _GOLDEN_ANGLE_RAD * np.arange(count)
    ring = np.sqrt(1 - height**2)
    return np.column_stack([height, ring * np.sin(angle_rad), ring * np.cos(angle_rad)])
