# A closed tour as an array, and the Lin-Kernighan search that repairs it.
#
# place[order[i]] == i always. `cost` is the tour's cost in the table's units.
# Every reversal goes into the journal, so `roll_back` can return to any earlier mark.

cimport cython

from scanpath_cli.search._table cimport CostTable

cdef enum:
    MAX_CHAIN = 64


@cython.final
cdef class Tour:
    cdef CostTable table
    cdef int nodes, chain_limit
    cdef long long cost
    cdef int[::1] order, place
    cdef int[::1] queue, queued
    cdef int queue_head, queue_size
    cdef int[::1] journal
    cdef int journal_size
    cdef int[::1] touched, added_with

    cdef void load(self, const int[::1] order) noexcept nogil
    cdef void reverse(self, int first, int last) noexcept nogil
    cdef void roll_back(self, int mark) noexcept nogil
    cdef void wake(self, int node) noexcept nogil
    cdef void repair(self, long long known_cost) noexcept nogil
    cdef void descend(self) noexcept nogil
