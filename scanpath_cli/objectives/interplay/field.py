"""A beam on a coarse grid: each stop's footprints, how much each node counts, and when each stop is given."""

import math
from copy import copy
from itertools import accumulate
from typing import Self

import numpy as np

from scanpath_cli.delivery.compare import plateau
from scanpath_cli.delivery.dose import GY_MM3_PER_MEV
from scanpath_cli.delivery.grid import Axis, Image, Plane
from scanpath_cli.delivery.interplay import TARGET_LEVEL
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.delivery.timeline import layer_timeline, spot_rates_per_s, switch_times_s
from scanpath_cli.objectives.interplay._window import MODES, TERMS, lay
from scanpath_cli.objectives.interplay.modes import Modes, Terms, on_steps
from scanpath_cli.passes import order_of_spots, order_of_stops, split_passes
from scanpath_cli.plan import Floats, Order

_PITCH_SIGMAS = 0.9
_REACH_SIGMAS = 3.3
_MOST_NODES_ACROSS_A_SPOT = 20
_DETAIL_PER_SIGMA = 2.0  # in radians
_STOPS_AT_ONCE = 4096


class Field:
    """Variances are of the dose in the target, in squared percent of the plateau, as `evaluate` has them."""

    def __init__(self, simulation: Simulation, motion_mm: tuple[float, float], modes: Modes) -> None:
        self.model, self.modes = simulation.model, modes
        self.direction: Floats = np.round(np.array(motion_mm, np.float64) / math.hypot(*motion_mm), 6)
        reference_gy, volume = simulation.reference_gy, simulation.volume
        assert reference_gy is not None and volume
        plateau_gy = plateau(reference_gy)
        in_target = reference_gy > TARGET_LEVEL * plateau_gy
        depths = np.flatnonzero(in_target.any(axis=(1, 2)))
        in_target = in_target[depths]

        profiles, sigmas_mm = [], []
        for layer in self.model.layers:
            assert layer.curve
            energy_mev, scatter_mm = layer.curve.in_slabs(volume.z.edges_mm + layer.range_shifter_mm)
            profiles.append(energy_mev[depths] * GY_MM3_PER_MEV / volume.z.pitch_mm * 100 / plateau_gy)
            counts = (profiles[-1] / (profiles[-1].max() or 1)) ** 2 * in_target.sum(axis=(1, 2)) + 1e-30
            blur_mm2 = _usual_scatter_mm2(scatter_mm[depths], counts, min(layer.sigma_mm)) + volume.z.pitch_mm**2 / 12
            sigmas_mm.append(np.sqrt(np.square(layer.sigma_mm) + blur_mm2))

        # The target sees a spot where it has not moved to.
        offsets_mm = -np.outer(modes.displacements, motion_mm)
        reaches_mm = _REACH_SIGMAS * np.array(sigmas_mm) + np.abs(offsets_mm).max(axis=0)
        pitch_mm = max(_PITCH_SIGMAS * float(np.min(sigmas_mm)), 2 * reaches_mm.max() / _MOST_NODES_ACROSS_A_SPOT)
        pitch_mm = math.ceil(pitch_mm * 16) / 16
        spots_mm = np.concatenate([layer.xy_mm for layer in self.model.beam.layers])
        self.plane = Plane.around(spots_mm, reaches_mm.max() + 2 * pitch_mm, pitch_mm)
        by_node = _shares(self.plane.y, volume.plane.y) @ in_target @ _shares(self.plane.x, volume.plane.x).T
        self._target = by_node.reshape(len(depths), -1) / in_target.sum()

        self.layers = [
            FieldLayer(self, index, sigmas_mm[index], reaches_mm[index], offsets_mm) for index in range(len(profiles))
        ]
        self._profiles = [profile * layer.unit for profile, layer in zip(profiles, self.layers, strict=True)]
        self._switches_s = switch_times_s(self.model.beam.layers, self.model.machine)
        self._weights: dict[tuple[int, int], Image] = {}

    def snapshot(self) -> Self:
        """As it is now, for another thread to read while layers are reordered."""
        field = copy(self)
        field.layers = list(self.layers)
        return field

    def reorder(self, index: int, places: slice, stops: Order) -> None:
        """Replaces the layer, since a frozen field may hold it."""
        layer = copy(self.layers[index])
        order = layer.order.copy()
        order[places] = stops
        layer.set_order(order)
        self.layers[index] = layer

    @property
    def starts_s(self) -> list[float]:
        """Of each layer, and last the end of the beam."""
        lasts_s = (
            layer.lasts_s + switch_s for layer, switch_s in zip(self.layers, [*self._switches_s[1:], 0.0], strict=True)
        )
        return list(accumulate(lasts_s, initial=0.0))

    def weights(self, first: int, second: int) -> Image:
        """How much the product of two layers' images counts at each node."""
        pair = min(first, second), max(first, second)
        if pair not in self._weights:
            weights = (self._profiles[first] * self._profiles[second]) @ self._target
            step = 2.0 ** (math.frexp(weights.max())[1] - 16)
            self._weights[pair] = on_steps(weights, step).reshape(self.plane.shape)
        return self._weights[pair]

    def random_variance(self, layer: "FieldLayer") -> float:
        """Roughly what a layer would add if each stop met the breathing by chance."""
        height, width = layer.footprints.shape[1:3]
        at_stops = self.weights(layer.index, layer.index)[
            layer.corners[:, 1] + height // 2, layer.corners[:, 0] + width // 2
        ]
        return float(np.square(layer.footprints[..., 0], dtype=np.float64).sum(axis=(1, 2)) @ at_stops)

    def image_of_others(self, index: int, others: Order, start_s: float, terms: Terms) -> Image:
        """What other layers, and the `others` of this one, have in common with a window that starts at `start_s`."""
        image = np.zeros((*self.plane.shape, MODES * TERMS), np.float32)
        starts_s, node_s = self.starts_s, self.modes.node_s
        first_s = starts_s[index] + start_s - self.modes.reach_s
        for layer, its_start_s in zip(self.layers, starts_s, strict=False):
            if its_start_s + layer.lasts_s > first_s and its_start_s < first_s + len(terms.shared) * node_s:
                stops = others if layer.index == index else layer.order
                places = (layer.times_s[stops] + (its_start_s - first_s)) / node_s
                weights = self.weights(index, layer.index)
                lay(image, layer.footprints, layer.corners, stops, places, terms.shared, weights)
        return image


class FieldLayer:
    """`order` holds stops, which are runs of adjacent spots at one position."""

    def __init__(self, field: Field, index: int, sigma_mm: Floats, reach_mm: Floats, offsets_mm: Floats) -> None:
        self._model, self.index, self.sigma_mm = field.model, index, sigma_mm
        self._layer = layer = field.model.beam.layers[index]
        self._stop_starts, self.pass_bounds = split_passes(layer.xy_mm)
        self.xy_mm = layer.xy_mm[self._stop_starts]
        self.paintings = field.model.setting.paintings(layer)
        self.rate_per_s = field.model.rate_per_s(index)

        machine = field.model.machine
        of_spots = layer.weights * field.model.layers[index].particles_per_weight / self.paintings
        self._particles = np.add.reduceat(of_spots, self._stop_starts)  # in one painting
        spots_s = of_spots / spot_rates_per_s(of_spots, self.rate_per_s, machine)
        if not machine.beam_on_between_spots:
            spots_s += machine.spot_delay_s * (np.isin(np.arange(len(layer)), self._stop_starts, invert=True))
        self.stops_s = on_steps(np.add.reduceat(spots_s, self._stop_starts), 2**-24).astype(np.float64)

        # Footprints are kept near 1, so that their squares fit 32 bits. `unit` is that 1 in particles a mm2.
        self.peak_per_mm2 = 1 / (2 * math.pi * float(sigma_mm.prod()))
        heaviest = float(self._particles.max()) or 1.0
        self.unit = heaviest * self.paintings * self.peak_per_mm2
        self.corners, self.footprints = _footprints(
            field, self.xy_mm, self._particles / heaviest, sigma_mm, reach_mm, offsets_mm
        )
        self.set_order(np.arange(len(self.xy_mm), dtype=np.intc))

    @property
    def spot_order(self) -> Order:
        return order_of_spots(self.order, self._stop_starts, len(self._layer))

    def stop_order(self, spot_order: Order) -> Order:
        return order_of_stops(spot_order, self._stop_starts)

    def set_order(self, order: Order) -> None:
        """The timeline says how long the layer then lasts, and when half of each is given [stop, painting]."""
        self.order = order
        pieces = list(layer_timeline(self._model, self.index, self._layer.reordered(self.spot_order)))
        begins_s = np.concatenate([np.where(each.beam_on, each.move_start_s, each.spot_start_s) for each in pieces])
        ends_s = np.concatenate([each.spot_end_s for each in pieces])
        given = np.concatenate([each.move_particles + each.spot_particles for each in pieces])
        so_far = given.cumsum()
        wanted = np.tile(self._particles[order], self.paintings)
        times_s = np.interp(
            wanted.cumsum() - wanted / 2,
            np.column_stack([so_far - given, so_far]).ravel(),
            np.column_stack([begins_s, ends_s]).ravel(),
        )
        self.times_s = np.empty((len(order), self.paintings))
        self.times_s[order] = np.round(times_s, 5).reshape(self.paintings, -1).T
        self.lasts_s = round(float(ends_s[-1]), 6)


def _usual_scatter_mm2(scatter_mm: Floats, counts: Floats, in_air_mm: float) -> float:
    """One variance for all depths. What a good order leaves is fine detail, which lasts where spots are narrowest."""
    per_mm2 = (_DETAIL_PER_SIGMA / in_air_mm) ** 2
    least_mm2 = float(np.min(scatter_mm**2))
    return least_mm2 - math.log(np.average(np.exp(per_mm2 * (least_mm2 - scatter_mm**2)), weights=counts)) / per_mm2


def _footprints(
    field: Field, xy_mm: Floats, sizes: Floats, sigma_mm: Floats, reach_mm: Floats, offsets_mm: Floats
) -> tuple[Order, Image]:
    """Each stop's first node, and [stop, y, x, mode]: how its dose goes with each mode."""
    pitch_mm, first_mm = field.plane.x.pitch_mm, np.array([field.plane.x.first_mm, field.plane.y.first_mm])
    width, height = counts = np.ceil(2 * reach_mm / pitch_mm).astype(int)
    corners = np.ceil((xy_mm - first_mm) / pitch_mm - counts / 2).astype(np.intc)
    from_corner_mm = xy_mm - first_mm - corners * pitch_mm
    footprints = np.empty((len(xy_mm), height, width, MODES), np.float32)
    for start in range(0, len(xy_mm), _STOPS_AT_ONCE):
        part = slice(start, start + _STOPS_AT_ONCE)
        centres = (from_corner_mm[part, None] + offsets_mm) / sigma_mm  # [stop, displacement, x or y]
        across = np.exp(-0.5 * (np.arange(width) * pitch_mm / sigma_mm[0] - centres[..., :1]) ** 2)
        down = np.exp(-0.5 * (np.arange(height) * pitch_mm / sigma_mm[1] - centres[..., 1:]) ** 2)
        for mode, shares in enumerate(field.modes.shares):
            images = (down * shares[:, None]).transpose(0, 2, 1) @ across
            footprints[part, ..., mode] = on_steps(images * sizes[part, None, None], 2**-18)
    return corners, footprints


def _shares(nodes: Axis, voxels: Axis) -> Floats:
    """[node, voxel]: how much of each voxel lies in each node's cell."""
    overlaps_mm = np.minimum(nodes.edges_mm[1:, None], voxels.edges_mm[1:]) - np.maximum(
        nodes.edges_mm[:-1, None], voxels.edges_mm[:-1]
    )
    shares: Floats = np.maximum(overlaps_mm, 0) / voxels.pitch_mm
    return shares
