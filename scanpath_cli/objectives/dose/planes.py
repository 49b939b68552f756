"""A coarse grid for a beam's dose: nodes about one spot sigma apart, on as few depth planes as its curves need."""

import math
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.compare import CUBE_MM
from scanpath_cli.delivery.grid import Image
from scanpath_cli.frozen import frozen
from scanpath_cli.plan import Floats

_SLAB_MM = 2.0
_MOST_SLABS = 400
_MOST_NODES = 6_000_000
# Slabs share a plane until the mix of layers in them has changed by this share.
_MERGE_BELOW = 0.2
# The sigmas, in pitches, that an image can be laid with: a narrower one aliases, a wider one outgrows the stencil.
_NARROWEST_LAID, _WIDEST_LAID = 1.0, 1.25
_SIGMA_STEPS = 16  # to a pitch, so that layers share their stencils
# A filter makes up the rest, which it does well up to this sigma.
_WIDEST_PITCHES = 1.6
_WIDENING_RANGE = (-0.2, 0.25)
MARGIN_NODES = 5


@frozen()
class Planes:
    """Depth planes that a layer's image adds to, once it is filtered by its taps. _stack.pyx says how."""

    profiles: Image  # [layer, plane]
    widenings: Image  # [layer, plane]
    taps: list[tuple[Image, Image]]  # for each layer, along x and y
    slabs: Image  # how many each plane stands for
    kept_squares: Image  # for each layer, the share of a move's sum of squares that is left after its taps


@frozen()
class CoarseGrid:
    pitch_mm: float
    origin_mm: Floats  # of node (0, 0)
    sigmas: Floats  # [layer, x or y] in pitches, that each layer's image is laid with
    voxels: Planes
    cubes: Planes  # means over 1 cm

    @classmethod
    def of(cls, model: BeamModel) -> Self:
        slab_mm, energies, scatter_mm2 = _slabs(model)
        in_air_mm2 = np.array([layer.sigma_mm for layer in model.layers]) ** 2 + _SLAB_MM**2 / 12
        squares = energies**2
        mean_scatter_mm2 = (squares * scatter_mm2).sum(axis=1) / np.maximum(squares.sum(axis=1), 1e-30)
        sigmas_mm = np.sqrt(in_air_mm2 + mean_scatter_mm2[:, None])
        cube_slabs = max(round(CUBE_MM / slab_mm), 1)
        voxels = _merged(energies, energies * scatter_mm2)
        cubes = _merged(_means(energies, cube_slabs), _means(energies * scatter_mm2, cube_slabs))

        xy_mm = np.concatenate([layer.xy_mm for layer in model.beam.layers])
        pitch_mm = _pitch_mm(sigmas_mm, np.ptp(xy_mm, axis=0), len(voxels.slabs) + len(cubes.slabs))
        wanted = np.rint(np.maximum(sigmas_mm / pitch_mm, _NARROWEST_LAID) * _SIGMA_STEPS) / _SIGMA_STEPS
        laid = np.minimum(wanted, _WIDEST_LAID)
        # With this much scatter, a layer's filtered image would be exact.
        exact_scatter_mm2 = ((wanted * pitch_mm) ** 2 - in_air_mm2).mean(axis=1)[:, None]

        def planes(merged: _Merged, box_pitches: float) -> Planes:
            profiles = np.where(merged.energies < 1e-3 * merged.energies.max(), 0, merged.energies)
            missing_mm2 = merged.moments / np.maximum(merged.energies, 1e-30) - exact_scatter_mm2
            # Blurring by a small variance v adds v / 2 times the Laplacian.
            widenings = profiles * np.clip(missing_mm2 / (2 * pitch_mm**2), *_WIDENING_RANGE)
            taps = [(_taps(x, box_pitches), _taps(y, box_pitches)) for x, y in (wanted**2 - laid**2).tolist()]
            # A move that is worth making keeps the dose's sum and centre, and so fades with the sixth power of sigma.
            kept = (laid / np.sqrt(wanted**2 + box_pitches**2 / 12)).prod(axis=1) ** 3
            profiles, widenings, slabs, kept = (
                rounded(values).astype(np.float32) for values in (profiles, widenings, merged.slabs, kept)
            )
            return Planes(profiles, widenings, taps, slabs, kept)

        origin_mm = xy_mm.min(axis=0) - MARGIN_NODES * pitch_mm
        return cls(pitch_mm, origin_mm, laid, planes(voxels, 0.0), planes(cubes, CUBE_MM / pitch_mm))


class _Merged(NamedTuple):
    energies: Floats  # [layer, plane]
    moments: Floats  # energy times the scatter's variance
    slabs: Floats


@lru_cache(maxsize=256)
def _taps(variance: float, box: float) -> Image:
    """Blurs by this variance, and takes the mean over a box of this side. Both are in pitches."""
    if box > 3:
        offsets = np.arange(-math.ceil(box / 2 - 0.5), math.ceil(box / 2 - 0.5) + 1)
        taps = np.clip(box / 2 + 0.5 - np.abs(offsets), 0, 1) / box
    elif box:
        taps = _three_taps(box**2 / 12)
    else:
        taps = np.ones(1)
    if variance:
        # In two halves, since three taps hold a variance of 1/2 at most.
        taps = np.convolve(np.convolve(taps, _three_taps(variance / 2)), _three_taps(variance / 2))
    return taps.astype(np.float32)


def _three_taps(variance: float) -> Floats:
    return np.array([variance / 2, 1 - variance, variance / 2])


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


def _merged(energies: Floats, moments: Floats) -> _Merged:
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
    energies, moments = (np.add.reduceat(values, starts, axis=1) / slabs for values in (energies, moments))
    return _Merged(energies, moments, slabs.astype(float))


def _pitch_mm(sigmas_mm: Floats, field_mm: Floats, planes: int) -> float:
    pitch_mm = max(sigmas_mm.min(), sigmas_mm.max() / _WIDEST_PITCHES)
    while planes * np.prod(field_mm / pitch_mm + 4 * MARGIN_NODES) > _MOST_NODES:
        pitch_mm *= 1.1
    return rounded_number(pitch_mm)
