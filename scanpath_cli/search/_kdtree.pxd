# A balanced k-d tree whose searches are exact under a Metric plus a penalty at each spot.
#
# Box 1 is the root, and box b has the halves 2b and 2b + 1. Boxes from `first_leaf` on are leaves.
# Box b holds spots[start[b] : stop[b]]. `least_penalty[b]` is the lowest penalty among them, and
# `box_group[b]` their common group, or -1 where they differ.

cimport cython

from scanpath_cli.search._metric cimport Metric


@cython.final
cdef class KdTree:
    cdef Metric metric
    cdef const double[:, ::1] xy
    cdef int size, first_leaf
    cdef int[::1] spots, start, stop, leaf_of, group, box_group
    cdef double[:, ::1] low, high
    cdef double[::1] penalty, least_penalty
    # The last search's results. `nearest` gives them cheapest first.
    cdef int[::1] found
    cdef double[::1] found_cost
    cdef int found_count

    cdef double cost(self, int a, int b) noexcept nogil
    cdef void refresh(self) noexcept nogil
    cdef void remove(self, int spot) noexcept nogil
    cdef void nearest(self, int spot, int count, double limit) noexcept nogil
    cdef void within(self, int spot, double limit) noexcept nogil
