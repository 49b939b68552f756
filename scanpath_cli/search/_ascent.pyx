"""The Held-Karp ascent on a sparse graph (doi:10.1007/BF01584070).

A path with a hub joining its ends is a 1-tree: a spanning tree of the spots and two hub edges.
Penalties on the spots push the cheapest 1-tree towards a path and its cost towards the path's.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.stdint cimport UINT64_MAX, uint32_t, uint64_t
from libc.string cimport memcpy

import numpy as np


cdef inline uint64_t _sort_key(float cost, int edge) noexcept nogil:
    """Orders by cost, then by edge, in one comparison that compiles without a branch."""
    cdef uint32_t bits
    memcpy(&bits, &cost, 4)
    bits ^= <uint32_t>(<int>bits >> 31) | 0x80000000U
    return (<uint64_t>bits << 32) | <uint32_t>edge


@cython.final
cdef class _OneTree:
    cdef const int[::1] first, second
    cdef const double[::1] cost, hub_cost
    cdef int[::1] excess, leader, label, live_first, live_second
    cdef uint64_t[::1] live_key, cheapest
    cdef int spots

    def __init__(self, first, second, cost, hub_cost):
        self.first, self.second, self.cost, self.hub_cost = first, second, cost, hub_cost
        self.spots = len(hub_cost)
        self.excess, self.leader, self.label = np.empty((3, self.spots), np.intc)
        self.live_first, self.live_second = np.empty((2, len(cost)), np.intc)
        self.live_key = np.empty(len(cost), np.uint64)
        self.cheapest = np.empty(self.spots, np.uint64)

    cdef double build(self, const double[::1] penalty) noexcept nogil:
        """The bound that these penalties give. `excess` becomes each spot's degree less two."""
        cdef int spot, end = 0, other_end = 0
        cdef double cost, lowest = INFINITY, next_lowest = INFINITY
        for spot in range(self.spots):
            self.excess[spot] = -2
            cost = self.hub_cost[spot] + penalty[spot]
            if cost < lowest:
                next_lowest, other_end, lowest, end = lowest, end, cost, spot
            elif cost < next_lowest:
                next_lowest, other_end = cost, spot
        self.excess[end] += 1
        self.excess[other_end] += 1
        cost = self.hub_cost[end] + self.hub_cost[other_end] + self._span(penalty)
        for spot in range(self.spots):
            cost += self.excess[spot] * penalty[spot]
        return cost

    cdef double _span(self, const double[::1] penalty) noexcept nogil:
        """Boruvka's tree: each part takes its cheapest edge, then the graph is contracted."""
        cdef int live = self.cost.shape[0], parts = self.spots, i, a, b, edge, kept
        cdef uint64_t key
        cdef double total = 0
        for i in range(live):
            a, b = self.first[i], self.second[i]
            self.live_first[i], self.live_second[i] = a, b
            self.live_key[i] = _sort_key(<float>(self.cost[i] + penalty[a] + penalty[b]), i)
        while live:
            for a in range(parts):
                self.cheapest[a] = UINT64_MAX
            for i in range(live):
                # The low half now holds the place in the live list, whose order never changes.
                key = (self.live_key[i] & 0xFFFFFFFF00000000ULL) | <uint32_t>i
                a, b = self.live_first[i], self.live_second[i]
                self.cheapest[a] = min(self.cheapest[a], key)
                self.cheapest[b] = min(self.cheapest[b], key)
            kept = 0
            for a in range(parts):
                key = self.cheapest[a]
                b = a
                if key != UINT64_MAX:
                    i = <uint32_t>key
                    b = self.live_first[i] + self.live_second[i] - a
                if (self.cheapest[b] == key) & (a <= b):
                    self.leader[a], self.label[a] = a, kept
                    kept += 1
                else:
                    self.leader[a] = b
                    edge = <uint32_t>self.live_key[i]
                    total += self.cost[edge]
                    self.excess[self.first[edge]] += 1
                    self.excess[self.second[edge]] += 1
            for a in range(parts):
                b = self.leader[self.leader[self.leader[a]]]
                while self.leader[b] != b:
                    self.leader[b] = self.leader[self.leader[b]]
                    b = self.leader[b]
                self.leader[a], self.label[a] = b, self.label[b]
            parts, kept = kept, 0
            for i in range(live):
                a, b = self.label[self.live_first[i]], self.label[self.live_second[i]]
                self.live_first[kept], self.live_second[kept], self.live_key[kept] = a, b, self.live_key[i]
                kept += a != b
            live = kept
        return total


def ascend(graph, int steps, double first_step, double last_step, double momentum):
    """Penalties that raise the bound of `graph`, a tuple (first, second, cost, hub cost).

    The graph must be connected. The step shrinks geometrically from `first_step` to `last_step`.
    """
    cdef _OneTree tree = _OneTree(*graph)
    cdef double[::1] penalty = np.zeros(tree.spots), best = np.zeros(tree.spots)
    cdef double[::1] direction = np.zeros(tree.spots)
    cdef double bound, best_bound = -INFINITY, step = first_step
    cdef double shrink = (last_step / first_step) ** (1.0 / steps)
    cdef int spot, off_path
    for _ in range(steps):
        PyErr_CheckSignals()
        bound = tree.build(penalty)
        if bound > best_bound:
            best_bound = bound
            best[:] = penalty
        off_path = 0
        for spot in range(tree.spots):
            off_path |= tree.excess[spot]
            direction[spot] = momentum * direction[spot] + (1 - momentum) * tree.excess[spot]
            penalty[spot] += step * direction[spot]
        if not off_path:
            break
        step *= shrink
    return np.asarray(best)
