"""What one particle leaves in water, depth by depth."""

from functools import cached_property

import numpy as np

from scanpath_cli.frozen import frozen
from scanpath_cli.plan import Floats

# An ion's fragments go on for twice its range or more, at a low and smooth dose.
TAIL_KEPT_MM = 50.0


@frozen(eq=False)
class DepthCurve:
    """For one particle: the energy left in water from the surface down to each depth, and the scatter."""

    depth_mm: Floats
    deposited_mev: Floats
    scatter_sigma_mm: Floats

    @cached_property
    def peak_mm(self) -> float:
        """The depth of the highest dose."""
        slab = int(self.mev_per_mm.argmax())
        return float(self.depth_mm[slab] + self.depth_mm[slab + 1]) / 2

    @property
    def distal_edge_mm(self) -> float:
        """Where the dose falls below half of the peak's for good, or else the last depth."""
        return float(self.depth_mm[self._distal_edge])

    @cached_property
    def reach_mm(self) -> float:
        """How deep a dose grid must go: to all but a trace of the energy, or to the start of a fragment tail."""
        trace = np.searchsorted(self.deposited_mev, 0.9999 * self.deposited_mev[-1])
        return float(min(self.depth_mm[trace], self.distal_edge_mm + TAIL_KEPT_MM))

    @cached_property
    def widest_scatter_mm(self) -> float:
        """The most scatter down to the distal edge. Only the thin tail beyond it is wider."""
        return float(self.scatter_sigma_mm[: self._distal_edge + 1].max())

    def in_slabs(self, edges_mm: Floats) -> tuple[Floats, Floats]:
        """The energy in MeV left between each two edges, and the scatter half way."""
        middles_mm = (edges_mm[1:] + edges_mm[:-1]) / 2
        energy_mev = np.diff(np.interp(edges_mm, self.depth_mm, self.deposited_mev))
        return energy_mev, np.interp(middles_mm, self.depth_mm, self.scatter_sigma_mm)

    @cached_property
    def mev_per_mm(self) -> Floats:
        """The dose between each two depths."""
        return np.diff(self.deposited_mev) / np.diff(self.depth_mm)

    @cached_property
    def _distal_edge(self) -> int:
        """The index of the depth at which the dose falls below half of the peak's for good."""
        return int(np.flatnonzero(self.mev_per_mm >= self.mev_per_mm.max() / 2)[-1]) + 1
