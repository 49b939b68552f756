"""Scanned spots fan out from the magnets, so a field is denser above the isocentre and thinner below it."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from scanpath_cli.delivery.depth.curve import DepthCurve
from scanpath_cli.errors import OptionError
from scanpath_cli.frozen import frozen

# A field of one energy has no target to centre on. Such fields serve to measure output, near the surface.
_SINGLE_ENERGY_DEPTH_MM = 20.0


@frozen()
class Divergence:
    """The inverse-square law as a factor on depth curves. x and y are then as projected to the isocentre's plane."""

    source_distances_mm: tuple[float, float]  # from the virtual sources of x and y to the isocentre
    isocentre_depth_mm: float
    depth_is_assumed: bool = False

    @classmethod
    def of(
        cls, source_distances_mm: tuple[float, float], isocentre_depth_mm: float | None, peaks_mm: Sequence[float]
    ) -> Self:
        """With no depth for the isocentre, it is put half way between the shallowest and the deepest of `peaks_mm`.

        Raises OptionError if a source would lie in the water or next to it.
        """
        if isocentre_depth_mm is not None:
            depth_mm = isocentre_depth_mm
        elif min(peaks_mm) == max(peaks_mm):
            depth_mm = _SINGLE_ENERGY_DEPTH_MM
        else:
            depth_mm = max((min(peaks_mm) + max(peaks_mm)) / 2, 0.0)
        if depth_mm > min(source_distances_mm) / 2:
            raise OptionError(
                f"an isocentre {depth_mm:.0f} mm deep is more than half way to the virtual source, which is "
                f"{min(source_distances_mm):g} mm from it. Check VirtualSourceAxisDistances, or give a smaller "
                "--isocentre-depth."
            )
        return cls(source_distances_mm, depth_mm, depth_is_assumed=isocentre_depth_mm is None)

    @property
    def description(self) -> str:
        x_mm, y_mm = self.source_distances_mm
        start = f"The beam diverges from {x_mm:.0f} and {y_mm:.0f} mm before the isocentre, which is"
        if self.depth_is_assumed:
            return f"{start} assumed to be {self.isocentre_depth_mm:.0f} mm deep (--isocentre-depth)."
        return f"{start} {self.isocentre_depth_mm:.4g} mm deep."

    def applied(self, curve: DepthCurve, range_shifter_mm: float = 0.0) -> DepthCurve:
        """`curve` with each depth's energy scaled by the fluence there, over the fluence at the isocentre."""
        below_surface_mm = np.maximum((curve.depth_mm[1:] + curve.depth_mm[:-1]) / 2 - range_shifter_mm, 0)
        beyond_mm = below_surface_mm - self.isocentre_depth_mm
        x_mm, y_mm = self.source_distances_mm
        slabs_mev = np.diff(curve.deposited_mev) * (x_mm * y_mm) / ((x_mm + beyond_mm) * (y_mm + beyond_mm))
        return DepthCurve(curve.depth_mm, np.append(0.0, slabs_mev.cumsum()), curve.scatter_sigma_mm)
