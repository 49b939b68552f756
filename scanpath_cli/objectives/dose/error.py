"""A beam's transit error on the coarse grid, kept up to date as its layers' orders change."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.compare import plateau
from scanpath_cli.delivery.dose import require_dose
from scanpath_cli.delivery.grid import Image
from scanpath_cli.objectives.dose._stack import Stack
from scanpath_cli.objectives.dose.layer import CoarseLayer
from scanpath_cli.objectives.dose.planes import CoarseGrid, Planes, rounded_number
from scanpath_cli.options import Pin
from scanpath_cli.plan import Order

# Each layer's intensity is taken to be uncertain by this share, so errors that cancel between layers still count.
_INTENSITY_NOISE = 0.2
# Cubes far below the worst one keep this much of its weight, so that no new peak grows unseen.
_CUBE_FLOOR = 0.1
# This share of the old weights is kept, which stops a peak from being chased back and forth.
_WEIGHT_MEMORY = 0.75
_NO_ERROR_PERCENT = 1e-6


class Estimate(NamedTuple):
    """Relative to the plateau."""

    mean_difference_percent: float  # over the voxels that gamma takes
    max_local_difference_percent: float


def _stack(planes: Planes, layers: Sequence[CoarseLayer], scale: float = 1.0) -> Stack:
    """Empty planes, to which each image will add times `scale`."""
    height = max(layer.top + layer.shape[0] for layer in layers)
    width = max(layer.left + layer.shape[1] for layer in layers)
    corners = [(layer.top, layer.left) for layer in layers]
    factor = np.float32(scale)
    return Stack(planes.profiles * factor, planes.widenings * factor, planes.taps, corners, (height, width))


class BeamError:
    """In percent of the plateau. Starts in the given order. Raises OptionError where the beam gives no dose."""

    def __init__(self, model: BeamModel, pin: Pin, cutoff_percent: float) -> None:
        grid = CoarseGrid.of(model)
        # Amounts near 1 keep their squares within the range of 32-bit floats.
        scale = rounded_number(sum(map(len, model.beam.layers)) / sum(model.layer_particles))
        self.layers = [CoarseLayer(model, index, grid, scale, pin) for index in range(len(model.layers))]

        reference = _stack(grid.voxels, self.layers)
        for index, layer in enumerate(self.layers):
            reference.add(index, layer.planned_image())
        require_dose(reference.values)
        level = plateau(reference.values)
        self._voxel_shares = (reference.values >= level * cutoff_percent / 100) * grid.voxels.slabs[:, None, None]
        self._voxel_shares /= self._voxel_shares.sum()

        self._estimate: Estimate | None = None
        self._voxels = _stack(grid.voxels, self.layers, 100 / level)
        self._cubes = _stack(grid.cubes, self.layers, 100 / level)
        self._weights: list[Image] = []  # of the voxels and the cubes
        self._kept_squares = grid.voxels.kept_squares, grid.cubes.kept_squares
        self.images = [np.zeros(layer.shape, np.float32) for layer in self.layers]  # of each layer's error
        for index, layer in enumerate(self.layers):
            self.set_image(index, layer.error_image())

    @property
    def orders(self) -> list[Order]:
        return [layer.spot_order for layer in self.layers]

    def reorder(self, orders: Sequence[Order]) -> None:
        for index, (layer, order) in enumerate(zip(self.layers, orders, strict=True)):
            layer.spot_order = order
            self.set_image(index, layer.error_image())

    def set_image(self, index: int, image: Image) -> None:
        """To be called whenever a layer's order has changed, with its new error image."""
        change, self.images[index] = image - self.images[index], image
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
        for new, old in zip((of_voxels, of_cubes), self._weights, strict=False):
            new += np.float32(_WEIGHT_MEMORY) * (old - new)
        self._weights = [of_voxels, of_cubes]
        return True

    def cost_of_changes(self, index: int, is_cautious: bool = True) -> tuple[Image, Image]:
        """The slope and curvature of the weighted sum in one layer's error image.

        A cautious curvature errs high, so that a change which seems to help does. The other fits a usual move, and
        lets through more of those that help.
        """
        slope, curvature = np.zeros((2, *self.layers[index].shape), np.float32)
        for stack, weights, kept in zip((self._voxels, self._cubes), self._weights, self._kept_squares, strict=True):
            stack.gather(index, weights, 1.0 if is_cautious else kept[index], slope, curvature)
        from_noise = np.float32(_INTENSITY_NOISE**2) * curvature
        return slope + from_noise * self.images[index], curvature + from_noise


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
