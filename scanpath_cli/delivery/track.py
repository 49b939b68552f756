"""Where a layer's particles go as the beam moves, and the fluence that results."""

import numpy as np

from scanpath_cli.delivery._track import gaussian_shares, lay
from scanpath_cli.delivery.grid import Image, Plane
from scanpath_cli.errors import OptionError
from scanpath_cli.formats.stated import FWHM_PER_SIGMA
from scanpath_cli.plan import Floats

SIGMA_PER_FWHM = 1 / FWHM_PER_SIGMA
PIXEL_MM = 2.0
_NODES_PER_SIGMA = 2.5
_MOST_CELLS = 16_000_000


class Canvas:
    """The fine grid that takes one layer's tracks, in whatever order, and the blur that makes them spots.

    A track is the particles at each of `nodes`. `margin_mm` makes room for a moving target.
    """

    def __init__(self, xy_mm: Floats, sigma_mm: tuple[float, float], margin_mm: float = 0.0) -> None:
        self.sigma_mm = sigma_mm
        pitch_mm = min(sigma_mm) / _NODES_PER_SIGMA
        self.nodes = Plane.around(xy_mm, margin_mm + 3 * pitch_mm, pitch_mm)
        self.pixels = Plane.around(xy_mm, margin_mm + 4 * max(sigma_mm), PIXEL_MM)
        if max(*self.nodes.shape, *self.pixels.shape) ** 2 > _MOST_CELLS:
            raise OptionError(
                f"a field of {np.ptp(xy_mm, axis=0).max() + 2 * margin_mm:,.0f} mm is too wide for spots of "
                f"{min(sigma_mm) / SIGMA_PER_FWHM:.2g} mm FWHM. Check the plan's units, or raise --spot-fwhm."
            )

    def blank(self) -> Floats:
        return np.zeros(self.nodes.shape)

    def lay(self, track: Floats, from_mm: Floats, to_mm: Floats, particles: Floats) -> None:
        """Add each line's particles to a track that began as `blank()`, evenly along it. A line may be a point."""
        lay(from_mm, to_mm, particles, self.nodes.x.first_mm, self.nodes.y.first_mm, self.nodes.x.pitch_mm, track)

    def track_of_spots(self, xy_mm: Floats, particles: Floats) -> Image:
        """With no transit."""
        track = self.blank()
        self.lay(track, xy_mm, xy_mm, particles)
        return track.astype(np.float32)

    def kernels(self, plane: Plane, scatter_variance_mm2: Floats) -> tuple[Image, Image]:
        """For each scatter, the matrices that take nodes to the cells of `plane` along x and along y."""
        extra_mm2 = scatter_variance_mm2 - self.nodes.x.pitch_mm**2 / 3
        sigma_x_mm, sigma_y_mm = (np.sqrt(sigma**2 + extra_mm2) for sigma in self.sigma_mm)
        return (
            gaussian_shares(plane.x.edges_mm, self.nodes.x.centres_mm, sigma_x_mm),
            gaussian_shares(plane.y.edges_mm, self.nodes.y.centres_mm, sigma_y_mm),
        )

    def fluence(self, track: Image) -> Image:
        """The particles in each of `pixels`, in air."""
        return blur(track, self.kernels(self.pixels, np.zeros(1))).reshape(self.pixels.shape)


def blur(track: Image, kernels: tuple[Image, Image]) -> Image:
    along_x, along_y = kernels
    return np.asarray(along_y @ track @ along_x.transpose(0, 2, 1), np.float32)
