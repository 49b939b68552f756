"""One layer as the dose search sees it: its stops on a window of the coarse grid, and the moves that are allowed."""

import math
import os
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.grid import Image
from scanpath_cli.delivery.timeline import spot_rates_per_s
from scanpath_cli.objectives.dose._layer import NEIGHBOUR_COUNT, STENCIL_PHASES, LayerPath
from scanpath_cli.objectives.dose.planes import MARGIN_NODES, CoarseGrid, rounded_number
from scanpath_cli.options import Pin
from scanpath_cli.passes import free_places, order_of_spots, order_of_stops, split_passes
from scanpath_cli.plan import NDArray, Order, ScanType
from scanpath_cli.search._kdtree import KdTree
from scanpath_cli.search.costs import LENGTH, longest_unbroken_move_mm, travel_metric


class Rules(NamedTuple):
    """Which moves are tried and made. Lengths are in pitches."""

    temperature: float
    length_price: float
    # A move that adds length is tried with a chance that falls by e for each slack. With a slack of 0, only moves are
    # made that keep the length and cross no step.
    length_slack: float
    rest_per_cost: float  # a refused move is passed over this many times for each unit that it would have cost


class CoarseLayer:
    """`order` holds stops, which are runs of adjacent spots at one position. Amounts are particles times `scale`."""

    def __init__(self, model: BeamModel, index: int, grid: CoarseGrid, scale: float, pin: Pin) -> None:
        layer, machine, pitch_mm = model.beam.layers[index], model.machine, grid.pitch_mm
        self._pin, self._spot_count = pin, len(layer)
        self._stop_starts, self._pass_bounds = split_passes(layer.xy_mm)
        self.order = np.arange(len(self._stop_starts), dtype=np.intc)
        self.paintings = model.setting.paintings(layer)

        xy = (layer.xy_mm[self._stop_starts] - grid.origin_mm) / pitch_mm
        corner = np.maximum(xy.min(axis=0).astype(int) - MARGIN_NODES, 0)
        self.left, self.top = corner.tolist()
        self.xy = xy - corner
        last_column, last_row = self.xy.max(axis=0).astype(int).tolist()
        # Room for the stencil, whose rows are padded to 12 nodes, and one more node for the Laplacian.
        self.shape = last_row + 7, (last_column + 13) // 4 * 4

        particles = layer.weights * rounded_number(model.layers[index].particles_per_weight) / self.paintings
        rates_per_s = spot_rates_per_s(particles, rounded_number(model.rate_per_s(index)), machine)
        if model.beam.scan_type is ScanType.LEAPING:
            rates_per_s[layer.weights == 0] = 0
        spots = np.empty((len(self), 4), np.float32)
        spots[:, :2] = self.xy
        spots[:, 2] = scale * np.add.reduceat(particles, self._stop_starts)
        spots[:, 3] = scale * rates_per_s[self._stop_starts]

        metric = travel_metric(machine)
        off_above = longest_unbroken_move_mm(machine) / pitch_mm
        motion = metric.x_weight * pitch_mm, metric.y_weight * pitch_mm, off_above, machine.bends_moves
        sigma_x, sigma_y = grid.sigmas[index].tolist()
        closed = layer.paintings > 1  # its length is the plan's, whatever --repaint says
        self._path = LayerPath(
            spots, self.order, self.paintings, closed, motion, _stencil(sigma_x), _stencil(sigma_y), (sigma_x, sigma_y)
        )
        # What a move of one pitch adds to the sum of squares of the image, if all its transit lands on one point.
        mean_speed = (1 / motion[0] + 1 / motion[1]) / 2
        per_pitch = self.paintings * float(spots[:, 3].mean()) / mean_speed
        self.squares_per_pitch = per_pitch**2 / (4 * math.pi * sigma_x * sigma_y)

    def __len__(self) -> int:
        return len(self.order)

    @property
    def spot_order(self) -> Order:
        return order_of_spots(self.order, self._stop_starts, self._spot_count)

    @spot_order.setter
    def spot_order(self, order: Order) -> None:
        self.order[:] = order_of_stops(order, self._stop_starts)

    @property
    def may_turn_round(self) -> bool:
        return self._pin is Pin.NONE and len(self._pass_bounds) == 2

    def turn_round(self) -> None:
        self.order[:] = self.order[::-1].copy()

    def planned_image(self) -> Image:
        image = np.zeros(self.shape, np.float32)
        self._path.lay_planned(image)
        return image

    def error_image(self) -> Image:
        image = np.zeros(self.shape, np.float32)
        self._path.lay_error(image)
        return image

    def anneal(
        self,
        slope: Image,
        curvature: Image,
        is_aimed: NDArray[np.bool_],
        rests: NDArray[np.uint16],
        rules: Rules,
        work: int,
        seed: int,
    ) -> float:
        """Returns the change in cost. _layer.pyx has the method."""
        with_avx2 = os.environ.get("SCANPATH_AVX2") != "0"
        moves = self.xy, self._neighbours, self._free_places, is_aimed.view(np.uint8), rests
        return self._path.anneal(slope, curvature, *moves, rules, work, seed, with_avx2)

    @cached_property
    def nodes(self) -> Order:
        """The node nearest to each stop, as an index into the flattened image."""
        columns, rows = np.rint(self.xy).astype(np.intc).T
        nodes: Order = rows * self.shape[1] + columns
        return nodes

    @cached_property
    def _neighbours(self) -> Order:
        """For each stop, some of the nearest in its own pass."""
        neighbours = np.repeat(np.arange(len(self), dtype=np.intc)[:, None], NEIGHBOUR_COUNT, axis=1)
        for start, stop in pairwise(self._pass_bounds):
            if stop - start > 1:
                pairs = KdTree(self.xy[start:stop], LENGTH).near_edges(np.zeros(stop - start), NEIGHBOUR_COUNT)
                nearest = pairs[:, 1].reshape(stop - start, -1)
                neighbours[start:stop] = start + nearest[:, np.arange(NEIGHBOUR_COUNT) % nearest.shape[1]]
        return neighbours

    @cached_property
    def _free_places(self) -> Order:
        """For each stop, the places of its pass that may be rearranged."""
        places = np.array(free_places(self._pass_bounds, self._pin), np.intc)
        return np.repeat(places, np.diff(self._pass_bounds), axis=0)


@cache
def _stencil(sigma: float) -> Image:
    """A Gaussian's shares on eight nodes for each position between two of them, padded as _transit.pxd says."""
    offsets = np.arange(-3, 5) - np.arange(STENCIL_PHASES)[:, None] / STENCIL_PHASES
    gaussian = np.exp(-0.5 * (offsets / sigma) ** 2)
    table = np.zeros((STENCIL_PHASES, 16), np.float32)
    table[:, 4:12] = gaussian / gaussian.sum(axis=1, keepdims=True)
    return table
