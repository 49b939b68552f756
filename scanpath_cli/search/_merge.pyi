from scanpath_cli.plan import Order
from scanpath_cli.search._table import CostTable

def merge_runs(table: CostTable, orders: Order, patience: int, good_enough: int, seed: int) -> int: ...
