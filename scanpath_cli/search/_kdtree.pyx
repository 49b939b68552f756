"""Exact neighbour searches in memory linear in the spots, and the paths and trees built from them.

The tree is balanced, and its searches are exact under a Metric plus a penalty at each spot.
Box 1 is the root, and box b has the halves 2b and 2b + 1. Boxes from `first_leaf` on are leaves.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from scanpath_cli.search._memory cimport allocate, allocate_doubles, allocate_ints
from scanpath_cli.search._metric cimport Metric, as_metric, step_cost
from scanpath_cli.search._random cimport random_below

import numpy as np

cdef enum:
    LEAF_SPOTS = 8
    QUADRANTS = 4
    ANY_QUADRANT = -1

ctypedef double[2] Point

ctypedef struct Box:
    int start, stop  # it holds spots[start:stop]
    int group  # that of all its spots, or -1 where they differ
    double least_penalty
    Point low, high


@cython.final
cdef class KdTree:
    cdef list memory
    cdef Metric metric
    cdef int size, first_leaf
    cdef Point* xy
    cdef Box* boxes
    cdef int* spots
    cdef int* leaf_of
    cdef int* group
    cdef double* penalty
    # The last search's results. `nearest` gives them cheapest first.
    cdef int* found
    cdef double* found_cost
    cdef int found_count

    def __init__(self, const double[:, ::1] xy, weights):
        self.memory = []
        self.metric = as_metric(weights)
        self.size = xy.shape[0]
        self.first_leaf = 1
        while self.size > LEAF_SPOTS * self.first_leaf:
            self.first_leaf *= 2
        self.xy = <Point*>allocate(self.memory, self.size, sizeof(Point))
        self.boxes = <Box*>allocate(self.memory, 2 * self.first_leaf, sizeof(Box))
        self.spots = allocate_ints(self.memory, self.size)
        self.leaf_of = allocate_ints(self.memory, self.size)
        self.group = allocate_ints(self.memory, self.size)
        self.penalty = allocate_doubles(self.memory, self.size)
        self.found = allocate_ints(self.memory, self.size)
        self.found_cost = allocate_doubles(self.memory, self.size)
        cdef int spot, box
        cdef uint64_t random_state = 0
        for spot in range(self.size):
            self.xy[spot][0] = xy[spot, 0]
            self.xy[spot][1] = xy[spot, 1]
            self.spots[spot] = spot
            self.group[spot] = spot
        self.boxes[1].stop = self.size
        for box in range(1, 2 * self.first_leaf):
            self._fill_box(box, &random_state)

    def nearest_neighbour_path(self, int first):
        """From `first` always on to the nearest spot not yet visited."""
        path = np.empty(self.size, np.intc)
        cdef int[::1] order = path
        cdef int i
        self._set_penalties(NULL)
        order[0] = first
        for i in range(1, self.size):
            self._remove(order[i - 1])
            self._nearest(order[i - 1], 1, INFINITY, ANY_QUADRANT)
            order[i] = self.found[0]
        return path

    def near_edges(self, const double[::1] penalty, int count):
        """The pairs of each spot with its `count` cheapest partners under these penalties."""
        count = min(count, self.size - 1)
        pairs = np.empty((self.size * count, 2), np.intc)
        cdef int[:, ::1] edges = pairs
        cdef int spot, rank
        if count < 1:
            return pairs
        self._set_penalties(&penalty[0])
        for spot in range(self.size):
            self._nearest(spot, count, INFINITY, ANY_QUADRANT)
            for rank in range(count):
                edges[spot * count + rank, 0] = spot
                edges[spot * count + rank, 1] = self.found[rank]
        return pairs

    def surrounding_edges(self, const double[::1] penalty, int count):
        """The pairs, once each, of a spot and its `count` nearest, or its nearest in any quadrant that those miss.

        Nearness includes the penalties. The quadrants give the rim of an island its partners across the water.
        """
        cdef int room = count + QUADRANTS, spot, rank, other, filled = 0
        cdef list memory = []
        cdef int* partners = allocate_ints(memory, self.size * room)
        pairs = np.empty((self.size * room, 2), np.intc)
        cdef int[:, ::1] edges = pairs
        self._set_penalties(&penalty[0])
        with nogil:
            for spot in range(self.size):
                self._surround(spot, count, partners + spot * room)
                for rank in range(room):
                    other = partners[spot * room + rank]
                    if other > spot or (other < spot and not _holds(partners + other * room, room, spot)):
                        edges[filled, 0] = spot
                        edges[filled, 1] = other
                        filled += 1
        return pairs[:filled]

    cdef void _surround(self, int spot, int count, int* partners) noexcept nogil:
        """Places in `partners` that stay free hold the spot itself."""
        cdef int rank, quadrant, quadrants_met = 0
        for rank in range(count + QUADRANTS):
            partners[rank] = spot
        self._nearest(spot, count, INFINITY, ANY_QUADRANT)
        for rank in range(self.found_count):
            partners[rank] = self.found[rank]
            quadrants_met |= 1 << _quadrant(self.xy[spot], self.xy[self.found[rank]])
        for quadrant in range(QUADRANTS):
            if not quadrants_met & (1 << quadrant):
                self._nearest(spot, 1, INFINITY, quadrant)
                if self.found_count:
                    partners[count + quadrant] = self.found[0]

    def spanning_tree(self, const double[::1] penalty):
        """The edges of the cheapest tree over all pairs of spots, under these penalties (Boruvka)."""
        pairs = np.empty((self.size - 1, 2), np.intc)
        cdef int[:, ::1] edges = pairs
        cdef list memory = []
        # Each group's cheapest edge to another.
        cdef int* offer_from = allocate_ints(memory, self.size)
        cdef int* offer_to = allocate_ints(memory, self.size)
        cdef double* offer_cost = allocate_doubles(memory, self.size)
        cdef int joined = 0, spot, group, other
        while joined < self.size - 1:
            PyErr_CheckSignals()
            self._set_penalties(&penalty[0])
            for group in range(self.size):
                offer_cost[group] = INFINITY
            for spot in range(self.size):
                group = self.group[spot]
                self._nearest(spot, 1, offer_cost[group] - penalty[spot], ANY_QUADRANT)
                if self.found_count:
                    offer_cost[group] = self.found_cost[0] + penalty[spot]
                    offer_from[group] = spot
                    offer_to[group] = self.found[0]
            for spot in range(self.size):
                if offer_cost[spot] < INFINITY:
                    group, other = self._leader(offer_from[spot]), self._leader(offer_to[spot])
                    if group != other:
                        self.group[max(group, other)] = min(group, other)
                        edges[joined, 0] = offer_from[spot]
                        edges[joined, 1] = offer_to[spot]
                        joined += 1
            for spot in range(self.size):
                self.group[spot] = self._leader(spot)
        for spot in range(self.size):
            self.group[spot] = spot
        return pairs

    cdef inline int _leader(self, int spot) noexcept nogil:
        while self.group[spot] != spot:
            self.group[spot] = self.group[self.group[spot]]
            spot = self.group[spot]
        return spot

    cdef inline double cost(self, int a, int b) noexcept nogil:
        return step_cost(&self.metric, self.xy[a][0] - self.xy[b][0], self.xy[a][1] - self.xy[b][1])

    cdef void _set_penalties(self, const double* penalty) noexcept nogil:
        """NULL stands for none. The boxes also take note of their spots' groups."""
        cdef int spot, box
        for spot in range(self.size):
            self.penalty[spot] = penalty[spot] if penalty else 0
        for box in range(2 * self.first_leaf - 1, 0, -1):
            self._summarize(box)

    cdef void _remove(self, int spot) noexcept nogil:
        cdef int box = self.leaf_of[spot]
        self.penalty[spot] = INFINITY
        while box:
            self._summarize(box)
            box >>= 1

    cdef void _fill_box(self, int index, uint64_t* random_state) noexcept nogil:
        """Measure a box, and halve it at the median of its longer side."""
        cdef Box* box = &self.boxes[index]
        cdef int middle = (box.start + box.stop) // 2, i, axis
        for axis in range(2):
            box.low[axis] = INFINITY
            box.high[axis] = -INFINITY
            for i in range(box.start, box.stop):
                box.low[axis] = min(box.low[axis], self.xy[self.spots[i]][axis])
                box.high[axis] = max(box.high[axis], self.xy[self.spots[i]][axis])
        if index >= self.first_leaf:
            for i in range(box.start, box.stop):
                self.leaf_of[self.spots[i]] = index
            return
        self.boxes[2 * index].start = box.start
        self.boxes[2 * index].stop = middle
        self.boxes[2 * index + 1].start = middle
        self.boxes[2 * index + 1].stop = box.stop
        axis = box.high[1] - box.low[1] > box.high[0] - box.low[0]
        self._partition(box.start, middle, box.stop - 1, axis, random_state)

    cdef void _partition(self, int left, int middle, int right, int axis, uint64_t* random_state) noexcept nogil:
        """Quickselect: no spot before `middle` lies further along the axis than any from there on."""
        cdef int i, j
        cdef double pivot
        while left < right:
            pivot = self.xy[self.spots[left + random_below(random_state, right - left + 1)]][axis]
            i, j = left, right
            while i <= j:
                while self.xy[self.spots[i]][axis] < pivot:
                    i += 1
                while self.xy[self.spots[j]][axis] > pivot:
                    j -= 1
                if i <= j:
                    self.spots[i], self.spots[j] = self.spots[j], self.spots[i]
                    i += 1
                    j -= 1
            if j < middle:
                left = i
            if middle < i:
                right = j

    cdef void _summarize(self, int index) noexcept nogil:
        cdef Box* box = &self.boxes[index]
        cdef Box* halves
        cdef int i
        if index < self.first_leaf:
            halves = &self.boxes[2 * index]
            box.least_penalty = min(halves[0].least_penalty, halves[1].least_penalty)
            box.group = halves[0].group if halves[0].group == halves[1].group else -1
            return
        box.least_penalty = INFINITY
        box.group = self.group[self.spots[box.start]]
        for i in range(box.start, box.stop):
            box.least_penalty = min(box.least_penalty, self.penalty[self.spots[i]])
            if self.group[self.spots[i]] != box.group:
                box.group = -1

    cdef inline double _cost_to_box(self, int index, int spot) noexcept nogil:
        cdef const Box* box = &self.boxes[index]
        cdef double x = self.xy[spot][0], y = self.xy[spot][1]
        cdef double nearest_x = min(max(x, box.low[0]), box.high[0]), nearest_y = min(max(y, box.low[1]), box.high[1])
        return step_cost(&self.metric, nearest_x - x, nearest_y - y)

    cdef inline void _nearest(self, int spot, int count, double limit, int quadrant) noexcept nogil:
        """Find up to `count` spots of other groups whose cost plus penalty is lowest, and below `limit`."""
        self.found_count = 0
        self._nearest_in(1, spot, count, limit, quadrant)

    cdef double _nearest_in(self, int index, int spot, int count, double limit, int quadrant) noexcept nogil:
        """Returns the limit, lowered once `count` spots are in hand."""
        cdef const Box* box = &self.boxes[index]
        cdef int i, other, near = 2 * index, far = 2 * index + 1
        cdef double cost, near_cost, far_cost
        if box.group == self.group[spot]:
            return limit
        if quadrant != ANY_QUADRANT and not _reaches_quadrant(self.xy[spot], box, quadrant):
            return limit
        if index < self.first_leaf:
            near_cost = self._cost_to_box(near, spot) + self.boxes[near].least_penalty
            far_cost = self._cost_to_box(far, spot) + self.boxes[far].least_penalty
            if far_cost < near_cost:
                near, far = far, near
                near_cost, far_cost = far_cost, near_cost
            if near_cost < limit:
                limit = self._nearest_in(near, spot, count, limit, quadrant)
            if far_cost < limit:
                limit = self._nearest_in(far, spot, count, limit, quadrant)
            return limit
        for i in range(box.start, box.stop):
            other = self.spots[i]
            cost = self.cost(spot, other) + self.penalty[other]
            if cost >= limit or self.group[other] == self.group[spot]:
                continue
            if quadrant == ANY_QUADRANT or quadrant == _quadrant(self.xy[spot], self.xy[other]):
                self._insert_found(other, cost, count)
                if self.found_count == count:
                    limit = self.found_cost[count - 1]
        return limit

    cdef inline void _insert_found(self, int spot, double cost, int count) noexcept nogil:
        self.found_count = min(self.found_count + 1, count)
        cdef int rank = self.found_count - 1
        while rank and cost < self.found_cost[rank - 1]:
            self.found[rank] = self.found[rank - 1]
            self.found_cost[rank] = self.found_cost[rank - 1]
            rank -= 1
        self.found[rank] = spot
        self.found_cost[rank] = cost

    cdef void within(self, int spot, double limit) noexcept nogil:
        """Find every other spot that costs less than `limit` to reach, penalties aside."""
        self.found_count = 0
        self._within(1, spot, limit)

    cdef void _within(self, int index, int spot, double limit) noexcept nogil:
        cdef int i
        if self._cost_to_box(index, spot) >= limit:
            return
        if index < self.first_leaf:
            self._within(2 * index, spot, limit)
            self._within(2 * index + 1, spot, limit)
            return
        for i in range(self.boxes[index].start, self.boxes[index].stop):
            if self.spots[i] != spot and self.cost(spot, self.spots[i]) < limit:
                self.found[self.found_count] = self.spots[i]
                self.found_count += 1


cdef inline int _quadrant(const double* centre, const double* point) noexcept nogil:
    """Bit 0 is set to the right of the centre, and bit 1 above it."""
    return (point[0] > centre[0]) + 2 * (point[1] > centre[1])


cdef inline bint _reaches_quadrant(const double* centre, const Box* box, int quadrant) noexcept nogil:
    cdef Point corner
    corner[0] = box.high[0] if quadrant & 1 else box.low[0]
    corner[1] = box.high[1] if quadrant & 2 else box.low[1]
    return _quadrant(centre, corner) == quadrant


cdef inline bint _holds(const int* spots, int count, int spot) noexcept nogil:
    cdef int i
    cdef bint held = False
    for i in range(count):
        held |= spots[i] == spot
    return held


include "_uncross.pxi"
