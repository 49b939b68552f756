# The costs of one window of spots, as integers, and each node's few most promising neighbours.
#
# Nodes 0 .. hub - 1 are spots. The hub joins the two ends of the path, which makes it a closed tour.
# `cost` is symmetric and includes the node penalties, which add the same amount to every tour.
# An edge that must stay costs LOCKED_COST, so no move that drops it can gain.
# Row i of `neighbour` and `neighbour_cost` is sorted by cost.

cimport cython

cdef enum:
    LOCKED_COST = -(1 << 29)
    # A gain no larger than this may be rounding in the table.
    NOISE = 3


@cython.final
cdef class CostTable:
    cdef readonly int nodes, hub, width
    cdef int[:, ::1] cost
    cdef int[:, ::1] neighbour
    cdef int[:, ::1] neighbour_cost
    cdef int[::1] penalty

    cdef long long tour_cost(self, const int[::1] order) noexcept nogil
    cdef long long _spanning_tree(self, int[::1] joined, int[::1] parent, int[::1] link) noexcept
