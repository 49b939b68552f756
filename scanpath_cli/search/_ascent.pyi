from scanpath_cli.plan import Floats, Order

def ascend(
    graph: tuple[Order, Order, Floats, Floats], steps: int, first_step: float, last_step: float, momentum: float
) -> Floats: ...
