# 2-opt over all pairs of steps. A path that no reversal shortens cannot cross itself.

# Of the steps dropped. Any smaller gain may be rounding, and chasing it might never end.
cdef double LEAST_GAIN = 1e-13


@cython.final
cdef class _Path:
    cdef KdTree tree
    cdef const double* end_cost
    cdef int* order
    cdef int* place

    cdef inline double join_cost(self, int inner, int outer) noexcept nogil:
        """Between two places, of which `outer` may lie off either end."""
        if 0 <= outer < self.tree.size:
            return self.tree.cost(self.order[inner], self.order[outer])
        return self.end_cost[self.order[inner]]

    cdef bint try_reversal(self, int first, int last) noexcept nogil:
        cdef double dropped = self.join_cost(first, first - 1) + self.join_cost(last, last + 1)
        cdef double added = self.join_cost(last, first - 1) + self.join_cost(first, last + 1)
        if not added < dropped * (1 - LEAST_GAIN):
            return False
        while first < last:
            self.order[first], self.order[last] = self.order[last], self.order[first]
            self.place[self.order[first]] = first
            self.place[self.order[last]] = last
            first += 1
            last -= 1
        return True

    cdef bint improve_at(self, int spot) noexcept nogil:
        """A gainful reversal joins some spot to one nearer than the neighbour that it loses."""
        cdef int here = self.place[spot], there, i
        cdef double back = 0, onward = 0, cost
        if here > 0:
            back = self.join_cost(here, here - 1)
        if here + 1 < self.tree.size:
            onward = self.join_cost(here, here + 1)
        self.tree.within(spot, max(back, onward))
        for i in range(self.tree.found_count):
            there = self.place[self.tree.found[i]]
            cost = self.join_cost(here, there)
            if cost < onward and self.try_reversal(min(here, there) + 1, max(here, there)):
                return True
            if cost < back and self.try_reversal(min(here, there), max(here, there) - 1):
                return True
        return False


def uncross(KdTree tree, const double[::1] end_cost, int[::1] order):
    """Change `order` until no reversal improves it. An `end_cost` of -inf holds that spot at its end."""
    cdef list memory = []
    cdef _Path path = _Path()
    cdef bint improved = True
    cdef int i
    path.tree = tree
    path.end_cost = &end_cost[0]
    path.order = &order[0]
    path.place = allocate_ints(memory, tree.size)
    for i in range(tree.size):
        path.place[order[i]] = i
    while improved:
        improved = False
        for i in range(tree.size):
            if i % 1024 == 0:
                PyErr_CheckSignals()
            while path.improve_at(tree.spots[i]):
                improved = True
        for i in range(1, tree.size - 1):
            improved |= path.try_reversal(0, i)
            improved |= path.try_reversal(i, tree.size - 1)
