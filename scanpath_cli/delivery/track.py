"""Where a layer's particles go as the beam moves, and the fluence that results."""

import math
from dataclasses import dataclass

import numpy as np

from scanpath_cli.delivery._track import follow, gaussian_shares
from scanpath_cli.delivery.grid import Image, Plane
from scanpath_cli.errors import OptionError
from scanpath_cli.plan import Floats

SIGMA_PER_FWHM = 1 / math.sqrt(8 * math.log(2))
PIXEL_MM = 2.0
_NODES_PER_SIGMA = 2.5
_MOST_CELLS = 16_000_000


@dataclass(frozen=True)
class Track:
    on_nodes: Image  # the amount at each of the canvas's nodes
    in_transit: float
    spots_never_reached: int


class Canvas:
    """The fine grid that takes one layer's tracks, in whatever order, and the blur that makes them spots."""

    def __init__(self, xy_mm: Floats, sigma_mm: tuple[float, float]) -> None:
        self.sigma_mm = sigma_mm
        pitch_mm = min(sigma_mm) / _NODES_PER_SIGMA
        self.nodes = Plane.around(xy_mm, 3 * pitch_mm, pitch_mm)
        self.pixels = Plane.around(xy_mm, 4 * max(sigma_mm), PIXEL_MM)
        if max(*self.nodes.shape, *self.pixels.shape) ** 2 > _MOST_CELLS:
            raise OptionError(
                f"a field of {np.ptp(xy_mm, axis=0).max():,.0f} mm is too wide for spots of "
                f"{min(sigma_mm) / SIGMA_PER_FWHM:.2g} mm FWHM. Check the plan's units, or raise --spot-fwhm."
            )

    def track(
        self,
        xy_mm: Floats,
        amounts: Floats,
        paintings: int = 1,
        amount_per_mm: tuple[float, float] = (0.0, 0.0),
        zero_means_off: bool = False,
    ) -> Track:
        """`amount_per_mm` is what the beam gives while it moves 1 mm along x and y. Zeros: the reference."""
        pitch_mm = self.nodes.x.pitch_mm
        xy = (xy_mm - [self.nodes.x.first_mm, self.nodes.y.first_mm]) / pitch_mm
        per_pitch = amount_per_mm[0] * pitch_mm, amount_per_mm[1] * pitch_mm
        grid = np.zeros(self.nodes.shape)
        in_transit, missed = follow(xy, amounts, paintings if any(per_pitch) else 1, *per_pitch, zero_means_off, grid)
        return Track(grid.astype(np.float32), in_transit, missed)

    def kernels(self, plane: Plane, scatter_variance_mm2: Floats) -> tuple[Image, Image]:
        """For each scatter, the matrices that take nodes to the cells of `plane` along x and along y."""
        extra_mm2 = scatter_variance_mm2 - self.nodes.x.pitch_mm**2 / 3
        sigma_x_mm, sigma_y_mm = (np.sqrt(sigma**2 + extra_mm2) for sigma in self.sigma_mm)
        return (
            gaussian_shares(plane.x.edges_mm, self.nodes.x.centres_mm, sigma_x_mm),
            gaussian_shares(plane.y.edges_mm, self.nodes.y.centres_mm, sigma_y_mm),
        )

    def fluence(self, track: Track) -> Image:
        """The amount in each of `pixels`, in air."""
        return blur(track, self.kernels(self.pixels, np.zeros(1))).reshape(self.pixels.shape)


def blur(track: Track, kernels: tuple[Image, Image]) -> Image:
    along_x, along_y = kernels
    return np.asarray(along_y @ track.on_nodes @ along_x.transpose(0, 2, 1), np.float32)
