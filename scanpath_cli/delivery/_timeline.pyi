from typing import Any

import numpy as np
from numpy.typing import NDArray

from scanpath_cli.plan import Floats

class Walk:
    visits_left: int
    clock_s: float
    def __init__(
        self,
        xy_mm: Floats,
        particles: Floats,
        rates_per_s: Floats,
        beam_on: NDArray[np.uint8],
        paintings: int,
        s_per_mm: tuple[float, float],
        bends: bool,
        delay_s: float,
        spill: tuple[float, float, float],
        start_s: float,
    ) -> None: ...
    def advance(self, most: int) -> tuple[NDArray[Any], ...]: ...
