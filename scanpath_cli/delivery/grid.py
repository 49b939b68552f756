"""Regular grids in the beam's own frame: x and y as in the plan, z the depth in water."""

import math

import numpy as np

from scanpath_cli.frozen import frozen
from scanpath_cli.plan import Floats, NDArray

Image = NDArray[np.float32]  # [y, x], or [z, y, x]


@frozen()
class Axis:
    first_mm: float  # the centre of the first cell
    pitch_mm: float
    size: int

    @classmethod
    def covering(cls, low_mm: float, high_mm: float, pitch_mm: float) -> "Axis":
        """Cells are centred on multiples of the pitch, so one lies on the beam's axis."""
        first, last = math.floor(low_mm / pitch_mm), math.ceil(high_mm / pitch_mm)
        return cls(first * pitch_mm, pitch_mm, last - first + 1)

    @property
    def centres_mm(self) -> Floats:
        return self.first_mm + self.pitch_mm * np.arange(self.size, dtype=np.float64)

    @property
    def edges_mm(self) -> Floats:
        return self.first_mm + self.pitch_mm * (np.arange(self.size + 1, dtype=np.float64) - 0.5)


@frozen()
class Plane:
    x: Axis
    y: Axis

    @classmethod
    def around(cls, xy_mm: Floats, margin_mm: float, pitch_mm: float) -> "Plane":
        low, high = xy_mm.min(axis=0) - margin_mm, xy_mm.max(axis=0) + margin_mm
        return cls(Axis.covering(low[0], high[0], pitch_mm), Axis.covering(low[1], high[1], pitch_mm))

    @property
    def shape(self) -> tuple[int, int]:
        return self.y.size, self.x.size


@frozen()
class Volume:
    plane: Plane
    z: Axis

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.z.size, *self.plane.shape
