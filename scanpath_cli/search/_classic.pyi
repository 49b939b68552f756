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
        order: Order,
        least_segment: int,
        most_segment: int,
        seed: int,
    ) -> None: ...
    def run(self, moves: int, temperature: float) -> None: ...
