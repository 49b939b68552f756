"""Solves the smallest routes exactly."""

import numpy as np

from scanpath_cli._sa_core import shortest_path
from scanpath_cli.plan import Order
from scanpath_cli.search.costs import Route

EXACT_SPOTS = 11


def exact_order(route: Route) -> Order:
    """The cheapest order there is. Time and memory double with each spot."""
    first_cost = np.maximum(route.end_cost, 0)
    last_cost = first_cost.copy()
    if route.end_cost[0] < 0:
        first_cost[1:] = np.inf
    if route.end_cost[-1] < 0:
        last_cost[:-1] = np.inf
    order = np.empty(len(route), np.intc)
    shortest_path(route.metric.costs(route.xy_mm[:, None] - route.xy_mm), first_cost, last_cost, order)
    return order
