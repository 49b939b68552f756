"""The voxels on which a dose rate is computed, and what one particle of each layer gives at their depths."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.dose import GY_MM3_PER_MEV, MOST_VOXELS
from scanpath_cli.delivery.grid import Axis, Plane, Volume
from scanpath_cli.errors import OptionError
from scanpath_cli.options.dose_rate import Circle, DoseRateOptions
from scanpath_cli.plan import Floats

_MARGIN_SIGMAS = 3.5


@dataclass(frozen=True)
class RateGrid:
    """A voxel's dose is the value at its centre across the beam, and the mean over its depth."""

    volume: Volume  # only the slabs whose centres lie in the depth range
    peak_gy: Floats  # [layer, slab]: from one particle, on its axis
    sigma_mm: Floats  # [layer, slab, x or y]

    @classmethod
    def of(cls, model: BeamModel, options: DoseRateOptions, voxel_mm: float) -> Self:
        """Raises OptionError where the beam has no depth dose, or the grid is too large to hold."""
        curves = [layer.curve for layer in model.layers if layer.curve]
        if not model.has_depth_dose:
            raise OptionError("a dose rate needs a 3D dose. Give energies and, for a rare ion, --depth-table.")
        pairs = list(zip(model.layers, curves, strict=True))
        widest_mm = max(math.hypot(max(layer.sigma_mm), curve.widest_scatter_mm) for layer, curve in pairs)
        deepest_mm = max(curve.reach_mm - layer.range_shifter_mm for layer, curve in pairs)
        spots_mm = np.concatenate([layer.xy_mm for layer in model.beam.layers])
        plane = Plane.around(spots_mm, _MARGIN_SIGMAS * widest_mm, voxel_mm)
        depths = _slabs(options.depths_mm, deepest_mm, voxel_mm)
        voxels = math.prod(plane.shape) * max(depths.size, 1)
        if voxels > MOST_VOXELS:
            raise OptionError(
                f"a dose-rate grid of {voxels:,} voxels is too large to hold. Raise --voxel, or give --depth-range."
            )

        peaks_gy, sigmas_mm = [], []
        for layer, curve in pairs:
            energy_mev, scatter_mm = curve.in_slabs(depths.edges_mm + layer.range_shifter_mm)
            sigma_mm = np.hypot(scatter_mm[:, None], layer.sigma_mm)
            peaks_gy.append(energy_mev * GY_MM3_PER_MEV / (voxel_mm * 2 * math.pi * sigma_mm.prod(axis=1)))
            sigmas_mm.append(sigma_mm)
        return cls(Volume(plane, depths), np.array(peaks_gy), np.array(sigmas_mm))


def _slabs(range_mm: tuple[float, float], deepest_mm: float, voxel_mm: float) -> Axis:
    """Those of the dose grid with their centres in the range, or the one that holds a range too thin for any."""
    from_mm, to_mm = range_mm
    first = math.ceil(from_mm / voxel_mm - 0.5)
    last = math.floor(min(to_mm, deepest_mm + voxel_mm) / voxel_mm - 0.5)
    if last < first and from_mm < deepest_mm:
        first = last = math.floor((from_mm + to_mm) / 2 / voxel_mm)
    return Axis((first + 0.5) * voxel_mm, voxel_mm, max(last - first + 1, 0))


def in_region(x_mm: Floats, y_mm: Floats, options: DoseRateOptions) -> NDArray[np.bool_]:
    """Whether each point lies in the chosen part of the field. The coordinates are broadcast."""
    shape = options.shape
    if shape is None:
        return np.ones(np.broadcast_shapes(x_mm.shape, y_mm.shape), np.bool_)
    if isinstance(shape, Circle):
        return np.hypot(x_mm - shape.x_mm, y_mm - shape.y_mm) <= shape.radius_mm
    return (shape.low_x_mm <= x_mm) & (x_mm <= shape.high_x_mm) & (shape.low_y_mm <= y_mm) & (y_mm <= shape.high_y_mm)
