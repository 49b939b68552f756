"""A coarse grid for a beam's dose: nodes about one spot sigma apart, on as few depth planes as its curves need."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.compare import CUBE_MM
from scanpath_cli.delivery.grid import Image
from scanpath_cli.plan import Floats

_SLAB_MM = 2.0
_MOST_SLABS = 400
_MOST_NODES = 6_000_000
# Slabs share a plane until the mix of layers in them has changed by this share.
_MERGE_BELOW = 0.2
# The sigmas, in pitches, that an image can be laid with: a narrower one aliases, a wider one outgrows the stencil.
_SIGMA_PITCHES = (1.0, 1.25)
_SIGMA_STEPS = 16  # to a pitch, so that layers share their stencils
# Widening makes up the rest, which it does well up to this sigma.
_WIDEST_PITCHES = 1.6
_WIDENING_RANGE = (-0.2, 0.25)
MARGIN_NODES = 5


@dataclass(frozen=True)
class DepthPlanes:
    """The first planes hold voxel doses, and the rest means over 1 cm cubes. _stack.pyx says how layers add to them."""

    pitch_mm: float
    origin_mm: Floats  # of node (0, 0)
    sigmas_mm: Floats  # [layer, x or y] that each layer's image is laid with
    profiles: Image  # [layer, plane]
    widenings: Image  # [layer, plane]
    voxel_plane_slabs: Image  # how many slabs each of the first planes stands for

    @classmethod
    def of(cls, model: BeamModel) -> Self:
        slab_mm, energies, scatter_mm2 = _slabs(model)
        in_air_mm2 = np.array([layer.sigma_mm for layer in model.layers]) ** 2 + _SLAB_MM**2 / 12
        squares = energies**2
        mean_scatter_mm2 = (squares * scatter_mm2).sum(axis=1) / np.maximum(squares.sum(axis=1), 1e-30)
        sigmas_mm = np.sqrt(in_air_mm2 + mean_scatter_mm2[:, None])

        voxels, voxel_moments, slabs = _merged(energies, energies * scatter_mm2)
        cube_scatter_mm2 = scatter_mm2 + (CUBE_MM**2 - _SLAB_MM**2) / 12
        cube_slabs = max(round(CUBE_MM / slab_mm), 1)
        cubes, cube_moments, _ = _merged(*(_means(a, cube_slabs) for a in (energies, energies * cube_scatter_mm2)))
        profiles, moments = np.hstack([voxels, cubes]), np.hstack([voxel_moments, cube_moments])
        profiles[profiles < 1e-3 * profiles.max()] = 0

        xy_mm = np.concatenate([layer.xy_mm for layer in model.beam.layers])
        pitch_mm = _pitch_mm(sigmas_mm, np.ptp(xy_mm, axis=0), profiles.shape[1])
        sigmas = np.rint((sigmas_mm / pitch_mm).clip(*_SIGMA_PITCHES) * _SIGMA_STEPS) / _SIGMA_STEPS
        sigmas_mm = sigmas * pitch_mm
        # Blurring by a small variance v adds v / 2 times the Laplacian.
        missing_mm2 = (in_air_mm2 - sigmas_mm**2).mean(axis=1)[:, None] + moments / np.maximum(profiles, 1e-30)
        widenings = profiles * np.clip(missing_mm2 / (2 * pitch_mm**2), *_WIDENING_RANGE)
        return cls(
            pitch_mm,
            xy_mm.min(axis=0) - MARGIN_NODES * pitch_mm,
            sigmas_mm,
            rounded(profiles).astype(np.float32),
            rounded(widenings).astype(np.float32),
            slabs.astype(np.float32),
        )


def rounded(values: Floats) -> Floats:
    """To 12 bits. Processors differ in the last bits of exp and of matrix products, and a seed must give one order."""
    mantissas, exponents = np.frexp(values)
    result: Floats = np.ldexp(np.rint(mantissas * 4096), exponents - 12)
    return result


def rounded_number(value: float) -> float:
    return float(rounded(np.array(value)))


def _slabs(model: BeamModel) -> tuple[float, Floats, Floats]:
    """The slabs' thickness and, for each layer and slab, a particle's energy and its scatter's variance."""
    curves = [(layer.curve, layer.range_shifter_mm) for layer in model.layers if layer.curve]
    deepest_mm = max(CUBE_MM, *(curve.reach_mm - shifter_mm for curve, shifter_mm in curves))
    slab_mm = max(_SLAB_MM, deepest_mm / _MOST_SLABS)
    edges_mm = slab_mm * np.arange(math.ceil(deepest_mm / slab_mm) + 2, dtype=np.float64)
    in_slabs = np.array([curve.in_slabs(edges_mm + shifter_mm) for curve, shifter_mm in curves])
    return slab_mm, in_slabs[:, 0], in_slabs[:, 1] ** 2


def _means(values: Floats, slabs: int) -> Floats:
    """Over each run of so many slabs."""
    means: Floats = np.lib.stride_tricks.sliding_window_view(values, slabs, axis=1).mean(axis=2)
    return means


def _merged(energies: Floats, moments: Floats) -> tuple[Floats, Floats, Floats]:
    """Both averaged over runs of slabs that are alike, and the length of each run."""
    by_slab = np.ascontiguousarray(energies.T)
    sizes = (by_slab**2).sum(axis=1)
    allowed = _MERGE_BELOW**2 * np.maximum(sizes, sizes.max() / 100)
    starts = [0]
    while True:
        differs = ((by_slab[starts[-1] :] - by_slab[starts[-1]]) ** 2).sum(axis=1) > allowed[starts[-1]]
        if not differs.any():
            break
        starts.append(starts[-1] + int(differs.argmax()))
    slabs = np.diff(starts, append=len(by_slab))
    return (
        np.add.reduceat(energies, starts, 1) / slabs,
        np.add.reduceat(moments, starts, 1) / slabs,
        slabs.astype(float),
    )


def _pitch_mm(sigmas_mm: Floats, field_mm: Floats, planes: int) -> float:
    pitch_mm = max(sigmas_mm.min(), sigmas_mm.max() / _WIDEST_PITCHES)
    while planes * np.prod(field_mm / pitch_mm + 4 * MARGIN_NODES) > _MOST_NODES:
        pitch_mm *= 1.1
    return rounded_number(pitch_mm)
