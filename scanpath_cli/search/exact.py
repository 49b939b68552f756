"""Solves the smallest routes exactly."""

import numpy as np

from scanpath_cli.plan import Order
from scanpath_cli.search._exact import shortest_path
from scanpath_cli.search.costs import Route

EXACT_SPOTS = 11


def exact_order(route: Route) -> Order:
    first_cost, last_cost = np.maximum(route.end_cost, 0), np.maximum(route.end_cost, 0)
    if route.end_cost[0] < 0:
        first_cost[1:] = np.inf
    if route.end_cost[-1] < 0:
        last_cost[:-1] = np.inf
    return shortest_path(route.metric.costs(route.xy_mm[:, None] - route.xy_mm), first_cost, last_cost)
