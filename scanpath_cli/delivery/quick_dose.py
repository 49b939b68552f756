"""The level of a beam's high-dose region in a few milliseconds, from the dose along a few rays."""

import math

import numpy as np

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.compare import plateau
from scanpath_cli.delivery.dose import GY_MM3_PER_MEV, require_dose, width_mix
from scanpath_cli.delivery.grid import Axis, Image
from scanpath_cli.plan import Floats

_MOST_RAYS_ACROSS = 24
_MOST_DEPTHS = 1000
_SPOTS_AT_ONCE = 4096


def estimated_plateau_gy(model: BeamModel, voxel_mm: float) -> float:
    """Within a few per cent of the plateau of the 3D dose on such voxels. Raises OptionError where there is no dose."""
    spots_mm = np.concatenate([layer.xy_mm for layer in model.beam.layers])
    weights = np.concatenate([layer.weights for layer in model.beam.layers])
    top_weight = float(weights.max())
    heaviest_x_mm, heaviest_y_mm = spots_mm[weights.argmax()]
    rays_x_mm = _rays_mm(spots_mm[:, 0], heaviest_x_mm, voxel_mm)
    rays_y_mm = _rays_mm(spots_mm[:, 1], heaviest_y_mm, voxel_mm)
    deepest_mm = max(layer.curve.reach_mm - layer.range_shifter_mm for layer in model.layers if layer.curve)
    slab_mm = max(voxel_mm, deepest_mm / _MOST_DEPTHS)
    edges_mm = slab_mm * np.arange(max(math.ceil(deepest_mm / slab_mm), 1) + 1, dtype=np.float64)

    by_depth, by_ray = [], []
    for layer, physics in zip(model.beam.layers, model.layers, strict=True):
        assert physics.curve
        energy_mev, scatter_mm = physics.curve.in_slabs(edges_mm + physics.range_shifter_mm)
        variances_mm2, mix = width_mix(min(physics.sigma_mm), scatter_mm, least=1, per_log_width=3)
        by_depth.append(mix * (energy_mev * physics.particles_per_weight * GY_MM3_PER_MEV / slab_mm)[:, None])
        # A voxel's mean is nearly the value at its centre of a slightly wider spot.
        variances_mm2 = variances_mm2 + voxel_mm**2 / 12
        per_mm2 = np.zeros((len(variances_mm2), len(rays_y_mm), len(rays_x_mm)))
        for start in range(0, len(layer), _SPOTS_AT_ONCE):
            part = slice(start, start + _SPOTS_AT_ONCE)
            along_x = _gaussians(rays_x_mm, layer.xy_mm[part, 0], physics.sigma_mm[0] ** 2 + variances_mm2)
            along_y = _gaussians(rays_y_mm, layer.xy_mm[part, 1], physics.sigma_mm[1] ** 2 + variances_mm2)
            along_y *= (layer.weights[part] / top_weight).astype(np.float32)
            per_mm2 += along_y @ along_x.transpose(0, 2, 1)
        by_ray.append(per_mm2.reshape(len(variances_mm2), -1))
    dose_gy = (np.concatenate(by_depth, axis=1) @ np.concatenate(by_ray)).astype(np.float32)
    require_dose(dose_gy)
    return top_weight * plateau(dose_gy)


def _rays_mm(spots_mm: Floats, heaviest_mm: float, voxel_mm: float) -> Floats:
    """Through voxel centres across the field. One goes by the heaviest spot, so a sparse field is never missed."""
    voxels = Axis.covering(spots_mm.min() - voxel_mm, spots_mm.max() + voxel_mm, voxel_mm)
    stride = math.ceil(voxels.size / _MOST_RAYS_ACROSS)
    first = round((heaviest_mm - voxels.first_mm) / voxel_mm) % stride
    return voxels.first_mm + voxel_mm * np.arange(first, voxels.size, stride, dtype=np.float64)


def _gaussians(rays_mm: Floats, spots_mm: Floats, variances_mm2: Floats) -> Image:
    """[variance, ray, spot], each with an area of 1."""
    offsets_mm = rays_mm.astype(np.float32)[:, None] - spots_mm.astype(np.float32)
    variances = variances_mm2.astype(np.float32)[:, None, None]
    values: Image = offsets_mm**2 * (-0.5 / variances)
    # Far smaller values would be denormal in the product, which is many times slower.
    np.exp(np.maximum(values, -25, out=values), out=values)
    values /= np.sqrt(2 * np.float32(np.pi) * variances)
    return values
