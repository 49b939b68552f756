import numpy as np

from scanpath_cli.delivery.grid import Image
from scanpath_cli.plan import Floats, NDArray, Order

HAS_AVX2: bool
NEIGHBOUR_COUNT: int
STENCIL_PHASES: int

class LayerPath:
    def __init__(
        self,
        spots: Image,
        order: Order,
        paintings: int,
        closed: bool,
        motion: tuple[float, float, float, bool],
        across: Image,
        down: Image,
        sigmas: tuple[float, float],
    ) -> None: ...
    def lay_planned(self, image: Image) -> None: ...
    def lay_error(self, image: Image) -> None: ...
    def anneal(
        self,
        slope: Image,
        curvature: Image,
        xy: Floats,
        neighbours: Order,
        free_places: Order,
        is_aimed: NDArray[np.uint8],
        rests: NDArray[np.uint16],
        rules: tuple[float, float, float, float],
        work: int,
        seed: int,
        with_avx2: bool,
    ) -> float: ...
