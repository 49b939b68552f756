from numpy.typing import ArrayLike

from scanpath_cli.plan import Floats, Order
from scanpath_cli.search.costs import Metric

class ClassicPath:
    cost: float
    def __init__(
        self,
        xy: Floats,
        weights: Metric,
        first_cost: Floats,
        last_cost: Floats,
        order: ArrayLike,
        segment_range: tuple[int, int],
        seed: int,
    ) -> None: ...
    def order(self) -> Order: ...
    def run(self, moves: int, temperature: float) -> None: ...
