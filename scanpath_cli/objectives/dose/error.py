"""A beam's transit error on the coarse grid, kept up to date as its layers' orders change."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.compare import plateau
from scanpath_cli.delivery.dose import require_dose
from scanpath_cli.delivery.grid import Image
from scanpath_cli.objectives.dose._stack import add_laplacian, add_layer, gather
from scanpath_cli.objectives.dose.layer import CoarseLayer
from scanpath_cli.objectives.dose.planes import DepthPlanes, rounded_number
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


class BeamError:
    """Starts in the given order. Raises OptionError where the beam gives no dose in water."""

    def __init__(self, model: BeamModel, pin: Pin, cutoff_percent: float) -> None:
        planes = DepthPlanes.of(model)
        # Amounts near 1 keep their squares within the range of 32-bit floats.
        scale = rounded_number(sum(map(len, model.beam.layers)) / sum(model.layer_particles))
        self.layers = [CoarseLayer(model, index, planes, scale, pin) for index in range(len(model.layers))]
        self._profiles, self._widenings = planes.profiles, planes.widenings
        self._voxel_planes = len(planes.voxel_plane_slabs)
        height = max(layer.top + layer.shape[0] for layer in self.layers)
        width = max(layer.left + layer.shape[1] for layer in self.layers)

        reference = np.zeros((self._voxel_planes, height, width), np.float32)
        for index, layer in enumerate(self.layers):
            self._add(reference, index, layer.planned_image())
        require_dose(reference)
        level = plateau(reference)
        self._profiles, self._widenings = (a * np.float32(100 / level) for a in (planes.profiles, planes.widenings))
        self._voxel_shares = (reference >= level * cutoff_percent / 100) * planes.voxel_plane_slabs[:, None, None]
        self._voxel_shares /= self._voxel_shares.sum()

        self._errors_percent = np.zeros((planes.profiles.shape[1], height, width), np.float32)
        self._weights: Image | None = None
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
            self._add(self._errors_percent, index, change)

    def estimate(self) -> Estimate:
        voxels, cubes = np.split(self._errors_percent, [self._voxel_planes])
        return Estimate(float((np.abs(voxels) * self._voxel_shares).sum()), _peak(np.abs(cubes)))

    def reweigh(self, smoothing: float, cube_share: float) -> bool:
        """Weigh the squared errors so that lowering their sum lowers the mean and the worst cube. False for no error.

        Each part is taken relative to its present size. Errors below `smoothing` times the mean count as squares, and
        larger ones in proportion. Cubes count with their fourth power.
        """
        mean_percent, worst_percent = self.estimate()
        if min(mean_percent, worst_percent) < _NO_ERROR_PERCENT:
            return False
        squares = self._errors_percent**2
        voxel_squares, cube_squares = np.split(squares, [self._voxel_planes])
        of_voxels = self._voxel_shares / np.sqrt(voxel_squares + np.float32((smoothing * mean_percent) ** 2))
        of_voxels /= (of_voxels * voxel_squares).sum()
        of_cubes = cube_squares + np.float32(_CUBE_FLOOR * worst_percent**2)
        of_cubes *= np.float32(cube_share) / (of_cubes * cube_squares).sum()
        weights = np.concatenate([of_voxels, of_cubes], out=squares)
        if self._weights is not None:
            weights += np.float32(_WEIGHT_MEMORY) * (self._weights - weights)
        self._weights = weights
        return True

    def cost_of_changes(self, index: int, image: Image) -> tuple[Image, Image]:
        """The slope and curvature of the weighted sum in one layer's error image, which is now `image`."""
        assert self._weights is not None
        layer = self.layers[index]
        sums = np.zeros((3, *layer.shape), np.float32)
        profile, widening = self._profiles[index], self._widenings[index]
        gather(self._errors_percent, self._weights, profile, widening, layer.top, layer.left, sums)
        slope, by_widening, curvature = sums
        add_laplacian(by_widening, slope)
        from_noise = np.float32(_INTENSITY_NOISE**2) * curvature
        return slope + from_noise * image, curvature + from_noise

    def _add(self, planes: Image, index: int, image: Image) -> None:
        layer, laplacian = self.layers[index], np.zeros(image.shape, np.float32)
        add_laplacian(image, laplacian)
        add_layer(planes, self._profiles[index], self._widenings[index], image, laplacian, layer.top, layer.left)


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
