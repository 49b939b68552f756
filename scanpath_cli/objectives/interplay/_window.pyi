from scanpath_cli.delivery.grid import Image
from scanpath_cli.plan import Floats, Order

MODES: int
TERMS: int

def lay(
    image: Image, footprints: Image, corners: Order, stops: Order, places: Floats, table: Image, weights: Image
) -> None: ...

class Window:
    def __init__(
        self,
        footprints: Image,
        corners: Order,
        weights: Image,
        xy_mm: Floats,
        along_mm: Floats,
        lasts_s: Floats,
        neighbours: Order,
        travel: tuple[float, float, float, float, float],
    ) -> None: ...
    def set_scene(self, table: Image, node_s: float, outside: Image, prices: tuple[float, float]) -> None: ...
    def measure(self, orders: Order) -> Floats: ...
    def anneal(
        self, order: Order, work: float, temperatures: tuple[float, float], spare_s: float, drift_s: float, seed: int
    ) -> None: ...
