from scanpath_cli.plan import Floats, Order
from scanpath_cli.search._kdtree import KdTree

def uncross(tree: KdTree, end_cost: Floats, order: Order) -> Order: ...
