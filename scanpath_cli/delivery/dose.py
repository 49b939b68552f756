"""Dose in water from the tracks of a beam's layers.

A layer's dose at any depth is its track blurred by a Gaussian. It is blurred at a few widths only; every
depth is then a mix of those, which makes the sum over depth one matrix product.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from scanpath_cli.delivery.depth import DepthCurve
from scanpath_cli.delivery.grid import Axis, Image, Plane, Volume
from scanpath_cli.delivery.track import Canvas, blur
from scanpath_cli.errors import NoDoseError, OptionError
from scanpath_cli.frozen import frozen
from scanpath_cli.plan import Floats
from scanpath_cli.threads import side_by_side

MOST_VOXELS = 25_000_000
GY_MM3_PER_MEV = 1.602176634e-13 / 1e-6  # a cubic millimetre of water is 1e-6 kg
_MARGIN_SIGMAS = 3.5
# One product for several layers goes through the volume once, which is most of its cost.
_LAYERS_AT_ONCE = 8
_DELIVERIES_AT_ONCE = 3  # with threads, each holds a volume of its own
_LEAST_DOSE_GY = 1e-20


@frozen()
class Pencil:
    """One layer's beam in water."""

    canvas: Canvas
    curve: DepthCurve
    range_shifter_mm: float


def dose_volume(pencils: Sequence[Pencil], xy_mm: Floats, voxel_mm: float, margin_mm: float = 0.0) -> Volume:
    """The grid that holds all their dose. Raises OptionError for one too large, naming a voxel that fits."""
    widest_mm = max(math.hypot(max(p.canvas.sigma_mm), p.curve.widest_scatter_mm) for p in pencils)
    deepest_mm = max(pencil.curve.reach_mm - pencil.range_shifter_mm for pencil in pencils)

    def volume(size_mm: float) -> Volume:
        depths = Axis(size_mm / 2, size_mm, max(math.ceil(deepest_mm / size_mm), 1) + 1)
        return Volume(Plane.around(xy_mm, margin_mm + _MARGIN_SIGMAS * widest_mm, size_mm), depths)

    def fits(size_mm: float) -> bool:
        shape = volume(size_mm).shape
        return max(math.prod(shape), max(shape) ** 2) <= MOST_VOXELS

    if not fits(voxel_mm):
        fitting = next((tenths / 10 for tenths in range(1, 101) if fits(tenths / 10)), None)
        remedy = f"Use --voxel {fitting:g} or more." if fitting else "No voxel size fits: check the plan's units."
        raise OptionError(f"a dose grid of {math.prod(volume(voxel_mm).shape):,} voxels is too large to hold. {remedy}")
    return volume(voxel_mm)


def doses(volume: Volume, pencils: Sequence[Pencil], deliveries: Sequence[Sequence[Image]]) -> list[Image]:
    """The dose of each delivery, a track for each pencil: in Gy where the tracks hold particles."""
    results = [np.zeros(volume.shape, np.float32) for _ in deliveries]
    for start in range(0, len(pencils), _LAYERS_AT_ONCE):
        group = slice(start, start + _LAYERS_AT_ONCE)
        kernels, mixes_gy = zip(*side_by_side(partial(_in_volume, volume=volume), pencils[group]), strict=True)
        mix_gy = np.concatenate(mixes_gy, axis=1)
        depths = np.flatnonzero(mix_gy.any(axis=1)).max(initial=0) + 1
        dose_of = partial(_mixed_gy, mix_gy[:depths], kernels)
        doses_gy = side_by_side(dose_of, [tracks[group] for tracks in deliveries], _DELIVERIES_AT_ONCE)
        for result, dose_gy in zip(results, doses_gy, strict=True):
            result[:depths] += dose_gy
    return [np.maximum(result, 0, out=result) for result in results]


def _mixed_gy(mix_gy: Image, kernels: Sequence[tuple[Image, Image]], tracks: Sequence[Image]) -> Image:
    planes = np.concatenate([blur(track, own) for track, own in zip(tracks, kernels, strict=True)])
    return np.tensordot(mix_gy, planes, 1)


def _in_volume(pencil: Pencil, volume: Volume) -> tuple[tuple[Image, Image], Image]:
    """The kernels of a few widths, and [depth, width]: the dose for each particle that they put in a voxel."""
    energy_mev, scatter_mm = pencil.curve.in_slabs(volume.z.edges_mm + pencil.range_shifter_mm)
    # The far tail is dropped where it is below the precision of the sum.
    depths = np.flatnonzero(energy_mev > 1e-7 * energy_mev.max()).max(initial=0) + 1
    variances_mm2, mix = width_mix(min(pencil.canvas.sigma_mm), scatter_mm[:depths])
    mix_gy = np.zeros((volume.z.size, len(variances_mm2)), np.float32)
    mix_gy[:depths] = mix * energy_mev[:depths, None] * GY_MM3_PER_MEV / volume.z.pitch_mm**3
    return pencil.canvas.kernels(volume.plane, variances_mm2), mix_gy


def require_dose(dose_gy: Image) -> None:
    if not dose_gy.max() > _LEAST_DOSE_GY:
        raise NoDoseError("it gives no dose in water. Check its weights, energies and range shifter.")


def width_mix(sigma_mm: float, scatter_mm: Floats, least: int = 3, per_log_width: float = 4) -> tuple[Floats, Floats]:
    """A few scatter variances, and each depth's weights on them: Chebyshev interpolation in log width."""
    log_width = np.log(np.hypot(sigma_mm, scatter_mm))
    low, span = log_width.min(), np.ptp(log_width)
    if span < 1e-6:
        return scatter_mm[:1] ** 2, np.ones((len(scatter_mm), 1))
    count = least + math.ceil(per_log_width * span)
    angles = (np.arange(count) + 0.5) * np.pi / count
    at_depths = np.cos(np.outer(np.arccos(np.clip(2 * (log_width - low) / span - 1, -1, 1)), np.arange(count)))
    mix = (2 * at_depths @ np.cos(np.outer(np.arange(count), angles)) - 1) / count
    return np.exp(2 * low + span * (np.cos(angles) + 1)) - sigma_mm**2, mix
