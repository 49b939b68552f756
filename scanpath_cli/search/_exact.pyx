"""The shortest path through a handful of spots, by dynamic programming over subsets."""

from libc.math cimport INFINITY

import numpy as np


def shortest_path(const double[:, ::1] cost, const double[::1] first_cost, const double[::1] last_cost):
    """The order of least first_cost + steps + last_cost. Time and memory double with each spot."""
    cdef int spots = cost.shape[0], visited, last, before, rest, i
    cdef double[:, ::1] least = np.full((1 << spots, spots), INFINITY)
    cdef int[::1] order = np.empty(spots, np.intc)
    cdef double total
    for last in range(spots):
        least[1 << last, last] = first_cost[last]
    for visited in range(3, 1 << spots):
        for last in range(spots):
            rest = visited ^ (1 << last)
            if 0 < rest < visited:
                total = INFINITY
                for before in range(spots):
                    total = min(total, least[rest, before] + cost[last, before])
                least[visited, last] = total
    cdef const double[::1] onward = last_cost
    visited = (1 << spots) - 1
    for i in range(spots - 1, -1, -1):
        last = 0
        for before in range(spots):
            if least[visited, before] + onward[before] < least[visited, last] + onward[last]:
                last = before
        order[i], onward = last, cost[last]
        visited ^= 1 << last
    return np.asarray(order)
