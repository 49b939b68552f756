from scanpath_cli.delivery.grid import Image
from scanpath_cli.plan import Floats, Order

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
        longest_stretch: float,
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
        aims: Order,
        work: int,
        temperature: float,
        length_price: float,
        length_slack: float,
        seed: int,
    ) -> float: ...
