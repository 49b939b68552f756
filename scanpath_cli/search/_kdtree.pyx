"""Exact neighbour searches in memory linear in the spots, and the paths and trees built from them."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from scanpath_cli.search._metric cimport as_metric, step_cost
from scanpath_cli.search._random cimport random_below

import numpy as np

cdef enum:
    LEAF_SPOTS = 8


@cython.final
cdef class KdTree:
    def __init__(self, const double[:, ::1] xy, weights):
        self.xy, self.metric, self.size = xy, as_metric(weights), xy.shape[0]
        self.first_leaf = 1
        while self.size > LEAF_SPOTS * self.first_leaf:
            self.first_leaf *= 2
        cdef int boxes = 2 * self.first_leaf, box
        cdef uint64_t random_state = 0
        self.spots, self.group = np.tile(np.arange(self.size, dtype=np.intc), (2, 1))
        self.leaf_of, self.found = np.empty((2, self.size), np.intc)
        self.penalty, self.found_cost = np.zeros((2, self.size))
        self.start, self.stop, self.box_group = np.empty((3, boxes), np.intc)
        self.low, self.high = np.empty((2, boxes, 2))
        self.least_penalty = np.empty(boxes)
        self.start[1], self.stop[1] = 0, self.size
        for box in range(1, boxes):
            _fill_box(self, box, &random_state)
        self.refresh()

    cdef double cost(self, int a, int b) noexcept nogil:
        return step_cost(&self.metric, self.xy[a, 0] - self.xy[b, 0], self.xy[a, 1] - self.xy[b, 1])

    cdef void refresh(self) noexcept nogil:
        """Call after changing `penalty` or `group`."""
        cdef int box
        for box in range(2 * self.first_leaf - 1, 0, -1):
            _summarize(self, box)

    cdef void remove(self, int spot) noexcept nogil:
        cdef int box = self.leaf_of[spot]
        self.penalty[spot] = INFINITY
        while box:
            _summarize(self, box)
            box >>= 1

    cdef void nearest(self, int spot, int count, double limit) noexcept nogil:
        """Up to `count` spots of other groups whose cost plus penalty is lowest, and below `limit`."""
        self.found_count = 0
        _nearest(self, 1, spot, count, limit)

    cdef void within(self, int spot, double limit) noexcept nogil:
        """Every other spot that costs less than `limit` to reach, penalties aside."""
        self.found_count = 0
        _within(self, 1, spot, limit)

    def nearest_neighbour_path(self, int first):
        """From `first` always on to the nearest spot not yet visited."""
        cdef int[::1] order = np.empty(self.size, np.intc)
        cdef int i
        self.penalty[:] = 0
        self.refresh()
        order[0] = first
        for i in range(1, self.size):
            self.remove(order[i - 1])
            self.nearest(order[i - 1], 1, INFINITY)
            order[i] = self.found[0]
        return np.asarray(order)

    def near_edges(self, const double[::1] penalty, int count):
        """The pairs of each spot with its `count` cheapest partners under these penalties."""
        count = min(count, self.size - 1)
        cdef int[:, ::1] edges = np.empty((self.size * count, 2), np.intc)
        cdef int spot, rank
        self.penalty[:] = penalty
        self.refresh()
        for spot in range(self.size):
            self.nearest(spot, count, INFINITY)
            for rank in range(count):
                edges[spot * count + rank, 0], edges[spot * count + rank, 1] = spot, self.found[rank]
        return np.asarray(edges)

    def spanning_tree(self, const double[::1] penalty):
        """The edges of the cheapest tree over all pairs of spots, under these penalties (Boruvka)."""
        cdef int[:, ::1] edges = np.empty((self.size - 1, 2), np.intc)
        cdef int[:, ::1] offers = np.empty((self.size, 2), np.intc)
        cdef double[::1] offer_cost = np.empty(self.size)
        cdef int joined = 0, spot, a, b
        self.penalty[:] = penalty
        while joined < self.size - 1:
            PyErr_CheckSignals()
            self.refresh()
            offer_cost[:] = INFINITY
            for spot in range(self.size):
                a = self.group[spot]
                self.nearest(spot, 1, offer_cost[a] - penalty[spot])
                if self.found_count:
                    offer_cost[a] = self.found_cost[0] + penalty[spot]
                    offers[a, 0], offers[a, 1] = spot, self.found[0]
            for spot in range(self.size):
                if offer_cost[spot] < INFINITY:
                    a, b = _leader(self, offers[spot, 0]), _leader(self, offers[spot, 1])
                    if a != b:
                        self.group[max(a, b)] = min(a, b)
                        edges[joined, 0], edges[joined, 1] = offers[spot, 0], offers[spot, 1]
                        joined += 1
            for spot in range(self.size):
                self.group[spot] = _leader(self, spot)
        for spot in range(self.size):
            self.group[spot] = spot
        return np.asarray(edges)


cdef inline int _leader(KdTree tree, int spot) noexcept nogil:
    while tree.group[spot] != spot:
        tree.group[spot] = tree.group[tree.group[spot]]
        spot = tree.group[spot]
    return spot


cdef void _fill_box(KdTree tree, int box, uint64_t* random_state) noexcept nogil:
    """Measure a box, and halve it at the median of its longer side."""
    cdef int left = tree.start[box], right = tree.stop[box] - 1, middle = (left + right + 1) // 2, i, j, axis
    cdef double pivot
    for axis in range(2):
        tree.low[box, axis], tree.high[box, axis] = INFINITY, -INFINITY
        for i in range(left, right + 1):
            tree.low[box, axis] = min(tree.low[box, axis], tree.xy[tree.spots[i], axis])
            tree.high[box, axis] = max(tree.high[box, axis], tree.xy[tree.spots[i], axis])
    if box >= tree.first_leaf:
        for i in range(left, right + 1):
            tree.leaf_of[tree.spots[i]] = box
        return
    tree.start[2 * box], tree.stop[2 * box] = left, middle
    tree.start[2 * box + 1], tree.stop[2 * box + 1] = middle, right + 1
    axis = tree.high[box, 1] - tree.low[box, 1] > tree.high[box, 0] - tree.low[box, 0]
    while left < right:
        pivot = tree.xy[tree.spots[left + random_below(random_state, right - left + 1)], axis]
        i, j = left, right
        while i <= j:
            while tree.xy[tree.spots[i], axis] < pivot:
                i += 1
            while tree.xy[tree.spots[j], axis] > pivot:
                j -= 1
            if i <= j:
                tree.spots[i], tree.spots[j] = tree.spots[j], tree.spots[i]
                i += 1
                j -= 1
        if j < middle:
            left = i
        if middle < i:
            right = j


cdef inline void _summarize(KdTree tree, int box) noexcept nogil:
    cdef int i, group
    cdef double least = INFINITY
    if box < tree.first_leaf:
        least = min(tree.least_penalty[2 * box], tree.least_penalty[2 * box + 1])
        group = tree.box_group[2 * box] if tree.box_group[2 * box] == tree.box_group[2 * box + 1] else -1
    else:
        group = tree.group[tree.spots[tree.start[box]]]
        for i in range(tree.start[box], tree.stop[box]):
            least = min(least, tree.penalty[tree.spots[i]])
            if tree.group[tree.spots[i]] != group:
                group = -1
    tree.least_penalty[box], tree.box_group[box] = least, group


cdef inline double _cost_to_box(KdTree tree, int box, int spot) noexcept nogil:
    cdef double x = tree.xy[spot, 0], y = tree.xy[spot, 1]
    return step_cost(
        &tree.metric,
        max(tree.low[box, 0] - x, x - tree.high[box, 0], 0),
        max(tree.low[box, 1] - y, y - tree.high[box, 1], 0),
    )


cdef double _nearest(KdTree tree, int box, int spot, int count, double limit) noexcept nogil:
    """Returns the limit, lowered once `count` spots are in hand."""
    cdef int i, other, rank, near = 2 * box, far = 2 * box + 1
    cdef double cost, near_cost, far_cost
    if tree.box_group[box] == tree.group[spot]:
        return limit
    if box < tree.first_leaf:
        near_cost = _cost_to_box(tree, near, spot) + tree.least_penalty[near]
        far_cost = _cost_to_box(tree, far, spot) + tree.least_penalty[far]
        if far_cost < near_cost:
            near, far, near_cost, far_cost = far, near, far_cost, near_cost
        if near_cost < limit:
            limit = _nearest(tree, near, spot, count, limit)
        return _nearest(tree, far, spot, count, limit) if far_cost < limit else limit
    for i in range(tree.start[box], tree.stop[box]):
        other = tree.spots[i]
        cost = tree.cost(spot, other) + tree.penalty[other]
        if cost < limit and tree.group[other] != tree.group[spot]:
            tree.found_count = min(tree.found_count + 1, count)
            rank = tree.found_count - 1
            while rank and cost < tree.found_cost[rank - 1]:
                tree.found[rank], tree.found_cost[rank] = tree.found[rank - 1], tree.found_cost[rank - 1]
                rank -= 1
            tree.found[rank], tree.found_cost[rank] = other, cost
            if tree.found_count == count:
                limit = tree.found_cost[count - 1]
    return limit


cdef void _within(KdTree tree, int box, int spot, double limit) noexcept nogil:
    cdef int i
    if _cost_to_box(tree, box, spot) >= limit:
        return
    if box < tree.first_leaf:
        _within(tree, 2 * box, spot, limit)
        _within(tree, 2 * box + 1, spot, limit)
        return
    for i in range(tree.start[box], tree.stop[box]):
        if tree.spots[i] != spot and tree.cost(spot, tree.spots[i]) < limit:
            tree.found[tree.found_count] = tree.spots[i]
            tree.found_count += 1
