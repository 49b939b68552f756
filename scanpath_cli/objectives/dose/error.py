"""A beam's transit error on the coarse grid, kept up to date as its layers' orders change."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.compare import plateau
from scanpath_cli.delivery.dose import require_dose
from scanpath_cli.delivery.grid import Image
from scanpath_cli.objectives.dose._stack import add_laplacian, add_layer, blur, gather
from scanpath_cli.objectives.dose.layer import CoarseLayer
from scanpath_cli.objectives.dose.planes import CoarseGrid, Planes, rounded_number
from scanpath_cli.options import Pin
from scanpath_cli.plan import Order

# Each layer's intensity is taken to be uncertain by this share, so errors that cancel between layers still count.
_INTENSITY_NOISE = 0.2
# Cubes far below the worst one keep this much of its weight, so that no new peak grows unseen.
_CUBE_FLOOR = 0.1
# This share of the old weights is kept, which stops a peak from being chased back and forth.
_WEIGHT_MEMORY = 0.5
_NO_ERROR_PERCENT = 1e-6


class Estimate(NamedTuple):
    """Relative to the plateau."""

    mean_difference_percent: float  # over the voxels that gamma takes
    max_local_difference_percent: float


class _Stack:
    """Depth planes of the coarse grid: the layers' images added up, each times `scale`, and a weight for each node."""

    def __init__(self, planes: Planes, layers: Sequence[CoarseLayer], scale: float = 1.0) -> None:
        self._profiles, self._widenings = planes.profiles * np.float32(scale), planes.widenings * np.float32(scale)
        self._taps, self._layers = planes.taps, layers
        height = max(layer.top + layer.shape[0] for layer in layers)
        width = max(layer.left + layer.shape[1] for layer in layers)
        self.values = np.zeros((len(planes.slabs), height, width), np.float32)
        self._weights: Image | None = None

    def add(self, index: int, image: Image) -> None:
        layer, image, laplacian = self._layers[index], self._filtered(index, image), np.zeros(image.shape, np.float32)
        add_laplacian(image, laplacian)
        add_layer(self.values, self._profiles[index], self._widenings[index], image, laplacian, layer.top, layer.left)

    def move_weights_towards(self, weights: Image) -> None:
        if self._weights is not None:
            weights += np.float32(_WEIGHT_MEMORY) * (self._weights - weights)
        self._weights = weights

    def slope_and_curvature(self, index: int) -> tuple[Image, Image]:
        """Of the weighted sum of squares, in one layer's image. Without the filter, the curvature errs high."""
        assert self._weights is not None
        layer = self._layers[index]
        sums = np.zeros((3, *layer.shape), np.float32)
        gather(self.values, self._weights, self._profiles[index], self._widenings[index], layer.top, layer.left, sums)
        slope, by_widening, curvature = sums
        add_laplacian(by_widening, slope)
        return self._filtered(index, slope), curvature

    def _filtered(self, index: int, image: Image) -> Image:
        across, down = self._taps[index]
        if len(across) == len(down) == 1:
            return image
        results = np.zeros((2, *image.shape), np.float32)
        blur(image, across, down, results)
        filtered: Image = results[1]
        return filtered


class BeamError:
    """In percent of the plateau. Starts in the given order. Raises OptionError where the beam gives no dose."""

    def __init__(self, model: BeamModel, pin: Pin, cutoff_percent: float) -> None:
        grid = CoarseGrid.of(model)
        # Amounts near 1 keep their squares within the range of 32-bit floats.
        scale = rounded_number(sum(map(len, model.beam.layers)) / sum(model.layer_particles))
        self.layers = [CoarseLayer(model, index, grid, scale, pin) for index in range(len(model.layers))]

        reference = _Stack(grid.voxels, self.layers)
        for index, layer in enumerate(self.layers):
            reference.add(index, layer.planned_image())
        require_dose(reference.values)
        level = plateau(reference.values)
        self._voxel_shares = (reference.values >= level * cutoff_percent / 100) * grid.voxels.slabs[:, None, None]
        self._voxel_shares /= self._voxel_shares.sum()

        self._estimate: Estimate | None = None
        self._voxels = _Stack(grid.voxels, self.layers, 100 / level)
        self._cubes = _Stack(grid.cubes, self.layers, 100 / level)
        for index, layer in enumerate(self.layers):
            self.add_change(index, layer.error_image())

    @property
    def orders(self) -> list[Order]:
        return [layer.spot_order for layer in self.layers]

    def reorder(self, orders: Sequence[Order]) -> None:
        for index, (layer, order) in enumerate(zip(self.layers, orders, strict=True)):
            before = layer.error_image()
            layer.spot_order = order
            self.add_change(index, layer.error_image() - before)

    def add_change(self, index: int, change: Image) -> None:
        """To be called whenever a layer's order has changed, with the change in its error image."""
        if change.any():
            self._voxels.add(index, change)
            self._cubes.add(index, change)
            self._estimate = None

    def estimate(self) -> Estimate:
        if self._estimate is None:
            mean_percent = float((np.abs(self._voxels.values) * self._voxel_shares).sum())
            self._estimate = Estimate(mean_percent, _peak(np.abs(self._cubes.values)))
        return self._estimate

    def voxels_above_percent(self, error_percent: float) -> float:
        """The share of the voxels that gamma takes whose error is larger than this."""
        return 100 * float(self._voxel_shares.sum(where=np.abs(self._voxels.values) > error_percent))

    def reweigh(self, smoothing: float, cube_share: float) -> bool:
        """Weigh the squared errors so that lowering their sum lowers the mean and the worst cube. False for no error.

        Each part is taken relative to its present size. Errors below `smoothing` times the mean count as squares, and
        larger ones in proportion. Cubes count with their fourth power.
        """
        mean_percent, worst_percent = self.estimate()
        if min(mean_percent, worst_percent) < _NO_ERROR_PERCENT:
            return False
        voxel_squares, cube_squares = self._voxels.values**2, self._cubes.values**2
        smoothed_sizes: Image = np.sqrt(voxel_squares + np.float32((smoothing * mean_percent) ** 2))
        of_voxels = np.divide(self._voxel_shares, smoothed_sizes, dtype=np.float32)
        of_voxels /= (of_voxels * voxel_squares).sum()
        of_cubes = cube_squares + np.float32(_CUBE_FLOOR * worst_percent**2)
        of_cubes *= np.float32(cube_share) / (of_cubes * cube_squares).sum()
        self._voxels.move_weights_towards(of_voxels)
        self._cubes.move_weights_towards(of_cubes)
        return True

    def cost_of_changes(self, index: int, image: Image) -> tuple[Image, Image]:
        """The slope and curvature of the weighted sum in one layer's error image, which is now `image`."""
        voxel_slope, voxel_curvature = self._voxels.slope_and_curvature(index)
        cube_slope, cube_curvature = self._cubes.slope_and_curvature(index)
        curvature = voxel_curvature + cube_curvature
        from_noise = np.float32(_INTENSITY_NOISE**2) * curvature
        return voxel_slope + cube_slope + from_noise * image, curvature + from_noise


def _peak(planes: Image) -> float:
    """The highest value, raised to the top of a parabola along x and y, since it lies between nodes."""
    plane, row, column = np.unravel_index(planes.argmax(), planes.shape)
    highest = peak = float(planes[plane, row, column])
    for line, place in ((planes[plane, row], column), (planes[plane, :, column], row)):
        if 0 < place < len(line) - 1:
            before, after = float(line[place - 1]), float(line[place + 1])
            if bend := 2 * highest - before - after:
                peak += (after - before) ** 2 / (8 * bend)
    return peak
