"""2-opt over all pairs of steps. A path that no reversal shortens cannot cross itself."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals

from scanpath_cli.search._kdtree cimport KdTree

import numpy as np

# Of the steps dropped. Any smaller gain may be rounding, and chasing it might never end.
cdef double LEAST_GAIN = 1e-13


@cython.final
cdef class _Path:
    cdef KdTree tree
    cdef const double[::1] end_cost
    cdef int[::1] order, place

    cdef inline double join_cost(self, int inner, int outer) noexcept nogil:
        """Between two places, of which `outer` may lie off either end."""
        if 0 <= outer < self.tree.size:
            return self.tree.cost(self.order[inner], self.order[outer])
        return self.end_cost[self.order[inner]]

    cdef bint try_reversal(self, int first, int last) noexcept nogil:
        cdef double dropped = self.join_cost(first, first - 1) + self.join_cost(last, last + 1)
        if not self.join_cost(last, first - 1) + self.join_cost(first, last + 1) < dropped * (1 - LEAST_GAIN):
            return False
        while first < last:
            self.order[first], self.order[last] = self.order[last], self.order[first]
            self.place[self.order[first]], self.place[self.order[last]] = first, last
            first += 1
            last -= 1
        return True

    cdef bint improve_at(self, int spot, int side) noexcept nogil:
        """A gainful reversal joins some spot to one nearer than the neighbour that it loses."""
        cdef int here = self.place[spot], there, i
        if not 0 <= here + side < self.tree.size:
            return False
        self.tree.within(spot, self.join_cost(here, here + side))
        for i in range(self.tree.found_count):
            there = self.place[self.tree.found[i]]
            if self.try_reversal(min(here, there) + (side > 0), max(here, there) - (side < 0)):
                return True
        return False


def uncross(KdTree tree, const double[::1] end_cost, order):
    """A copy of `order` that no reversal improves. An `end_cost` of -inf holds that spot at its end."""
    cdef _Path path = _Path()
    path.tree, path.end_cost = tree, end_cost
    path.order = np.array(order, np.intc)
    path.place = np.argsort(order).astype(np.intc)
    cdef bint improved = True
    cdef int i
    while improved:
        improved = False
        for i in range(tree.size):
            if i % 1024 == 0:
                PyErr_CheckSignals()
            while path.improve_at(tree.spots[i], 1) or path.improve_at(tree.spots[i], -1):
                improved = True
        for i in range(1, tree.size - 1):
            improved |= path.try_reversal(0, i)
            improved |= path.try_reversal(i, tree.size - 1)
    return np.asarray(path.order)
