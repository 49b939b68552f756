"""Compares a dose with its reference: gamma, and the largest difference over 1 cm cubes."""

import math

import numpy as np

from scanpath_cli.delivery._gamma import gamma_at
from scanpath_cli.delivery.grid import Image
from scanpath_cli.delivery.stencil import shell_stencil, voxel_stencil
from scanpath_cli.frozen import frozen
from scanpath_cli.options import EvaluateOptions, GammaForm
from scanpath_cli.plan import Floats, NDArray
from scanpath_cli.threads import side_by_side

LARGEST_GAMMA = 10.0
HISTOGRAM_STEP = 0.05
_HISTOGRAM_BINS = 41  # the last takes everything from 2 up
CUBE_MM = 10.0
_MOST_REACH_VOXELS = 60
_GAMMA_SHARES = 4  # for threads


@frozen()
class Comparison:
    gamma_mean: float
    gamma_pass_percent: float
    gamma_histogram: list[int]
    max_local_difference_percent: float


def median(values: Image | Floats) -> float:
    """np.median would import numpy.ma, which takes longer than modelling a beam."""
    middle = [(len(values) - 1) // 2, len(values) // 2]
    return float(np.partition(values, middle)[middle].mean())


def plateau(image: Image) -> float:
    """The level of the high region, such as the spread-out peak: the median of what is over 90% of the top."""
    return median(image[image >= 0.9 * image.max()])


def largest_gamma(options: EvaluateOptions) -> float:
    """Higher values are cut to this, which bounds the search. Never so low as to change a pass or fail."""
    return max(min(LARGEST_GAMMA, _MOST_REACH_VOXELS * options.voxel_mm / options.gamma_distance_mm), 1.05)


def gamma_values(reference: Image, evaluated: Image, options: EvaluateOptions) -> NDArray[np.float32]:
    """Gamma of each voxel above the cutoff, in array order.

    The paper's equation 3 looks from each evaluated voxel for a reference voxel, relative to the plateau.
    The interpolated form looks from each reference voxel into the evaluated dose, relative to the maximum.
    """
    _, gamma = _selected_gamma(reference, evaluated, options)
    return gamma


def gamma_map(reference: Image, evaluated: Image, options: EvaluateOptions) -> Image:
    """`gamma_values` on the doses' grid, with NaN below the cutoff."""
    selected, gamma = _selected_gamma(reference, evaluated, options)
    image = np.full(reference.shape, np.nan, np.float32)
    image[selected] = gamma
    return image


def _selected_gamma(
    reference: Image, evaluated: Image, options: EvaluateOptions
) -> tuple[NDArray[np.bool_], NDArray[np.float32]]:
    interpolate = options.gamma == GammaForm.INTERPOLATED
    if interpolate:
        level, judged, searched = float(reference.max()), reference, evaluated
        higher = reference
    else:
        level, judged, searched = plateau(reference), evaluated, reference
        higher = np.maximum(reference, evaluated)
    selected = higher >= level * options.cutoff_used_percent / 100

    step, largest = options.voxel_mm / options.gamma_distance_mm, largest_gamma(options)
    per_criterion = np.float32(100 / (level * options.gamma_dose_percent))
    farthest = min(largest, float(np.abs(reference - evaluated).max() * per_criterion))
    stencil = shell_stencil(farthest, step) if interpolate else voxel_stencil(farthest, step, reference.shape)
    voxels = np.column_stack(np.unravel_index(np.flatnonzero(selected), selected.shape)).astype(np.intc)
    doses, searched = judged[selected] * per_criterion, np.ascontiguousarray(searched * per_criterion)
    shares = zip(np.array_split(voxels, _GAMMA_SHARES), np.array_split(doses, _GAMMA_SHARES), strict=True)
    gammas = side_by_side(lambda share: gamma_at(*share, searched, stencil, largest), shares)
    return selected, np.concatenate(list(gammas))


def max_local_difference_percent(reference: Image, evaluated: Image, voxel_mm: float) -> float:
    return 100 * float(np.abs(cube_differences(reference, evaluated, voxel_mm)).max()) / plateau(reference)


def cube_differences(reference: Image, evaluated: Image, voxel_mm: float) -> Image:
    """The mean difference in the 1 cm cube that starts at each voxel, so it matters little where the grid lies."""
    difference = evaluated - reference
    side = CUBE_MM / voxel_mm
    for _ in range(3):
        size = len(difference)
        ahead = np.arange(size) - np.arange(max(size - math.ceil(side) + 1, 1))[:, None]
        overlap = np.where(ahead >= 0, np.clip(side - ahead, 0, 1), 0).astype(np.float32) / np.float32(side)
        difference = np.tensordot(difference, overlap, (0, 1))
    return difference


def compare(reference: Image, evaluated: Image, options: EvaluateOptions) -> Comparison:
    gamma = gamma_values(reference, evaluated, options)
    bins = np.minimum(gamma / HISTOGRAM_STEP, _HISTOGRAM_BINS - 1).astype(np.intp)
    return Comparison(
        gamma_mean=float(gamma.mean(dtype=np.float64)),
        gamma_pass_percent=100 * float(np.mean(gamma < 1)),
        gamma_histogram=np.bincount(bins, minlength=_HISTOGRAM_BINS).tolist(),
        max_local_difference_percent=max_local_difference_percent(reference, evaluated, options.voxel_mm),
    )
