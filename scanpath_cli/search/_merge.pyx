"""Merges annealing runs by edge assembly (Nagata and Kobayashi, doi:10.1287/ijoc.1120.0506).

Where two tours differ, their edges form cycles that alternate between them. Taking one cycle from the
donor gives a tour, or a few rings that 2-opt moves join again. Unlike partition crossover, this also
carries over a better way of linking islands.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.limits cimport LLONG_MAX
from libc.math cimport log
from libc.stdint cimport uint64_t

from scanpath_cli.search._debug cimport SCANPATH_DEBUG, check_recount
from scanpath_cli.search._random cimport random_below
from scanpath_cli.search._table cimport NOISE, CostTable

import numpy as np


@cython.final
cdef class _Merger:
    cdef CostTable table
    cdef uint64_t random_state
    cdef int nodes, runs
    cdef int[:, ::1] orders, places
    cdef int[:, :, ::1] links  # run, node, side
    cdef long long[::1] costs
    cdef int[:, ::1] uses  # how many runs hold each edge
    cdef double[::1] entropy  # of an edge with so many uses
    # The walk that finds the cycles. Row 2 * node is the receiver's edges, 2 * node + 1 the donor's.
    cdef int[:, ::1] unshared
    cdef int[::1] unshared_count, walk, seen_at
    # The tour being tried. An edit is (node, old neighbour, new neighbour).
    cdef int[::1] piece_at, piece_start, ring_of, ring_size
    cdef int[:, ::1] edits, best_edits
    cdef int edit_count, best_edit_count
    cdef long long best_gain
    cdef double best_merit

    def __init__(self, CostTable table, orders, uint64_t seed):
        self.table, self.orders, self.random_state = table, orders, seed
        self.runs, self.nodes = orders.shape
        self.places = np.empty_like(orders)
        self.links = np.empty((self.runs, self.nodes, 2), np.intc)
        self.costs = np.empty(self.runs, np.longlong)
        self.uses = np.zeros((self.nodes, self.nodes), np.intc)
        self.entropy = np.zeros(self.runs + 2)
        self.unshared = np.empty((2 * self.nodes, 2), np.intc)
        self.unshared_count = np.empty(2 * self.nodes, np.intc)
        self.walk = np.empty(2 * self.nodes + 2, np.intc)
        self.seen_at = np.full(2 * self.nodes, -1, np.intc)
        self.piece_at, self.piece_start, self.ring_of, self.ring_size = np.zeros((4, self.nodes + 1), np.intc)
        self.edits, self.best_edits = np.empty((2, 4 * self.nodes, 3), np.intc)
        cdef int run, i, node, before
        for i in range(1, self.runs + 2):
            self.entropy[i] = -i * log(<double>i / self.runs)
        for run in range(self.runs):
            self.costs[run] = table.tour_cost(self.orders[run])
            before = self.orders[run, self.nodes - 1]
            for i in range(self.nodes):
                node = self.orders[run, i]
                self.places[run, node] = i
                self.links[run, node, 0], self.links[run, before, 1] = before, node
                self.uses[node, before] += 1
                self.uses[before, node] += 1
                before = node

    cdef bint improve(self, int run, int donor) noexcept nogil:
        """Give `run` the best single cycle that `donor` offers."""
        cdef int node, start, offset = random_below(&self.random_state, self.nodes)
        cdef int a, b, c, d
        for node in range(self.nodes):
            a, b = self.links[run, node, 0], self.links[run, node, 1]
            c, d = self.links[donor, node, 0], self.links[donor, node, 1]
            self._list_unshared(2 * node, a, b, c, d)
            self._list_unshared(2 * node + 1, c, d, a, b)
        self.best_merit = 0
        for node in range(self.nodes):
            start = node + offset - (self.nodes if node + offset >= self.nodes else 0)
            if self.unshared_count[2 * start]:
                self._walk_from(run, start)
        if self.best_merit == 0:
            return False
        self._adopt_best(run)
        return True

    cdef inline void _list_unshared(self, int row, int a, int b, int c, int d) noexcept nogil:
        cdef int count = (a != c) & (a != d)
        self.unshared[row, 0] = a
        self.unshared[row, count] = b
        self.unshared_count[row] = count + ((b != c) & (b != d))

    cdef inline void _take(self, int row, int side) noexcept nogil:
        self.unshared_count[row] -= 1
        self.unshared[row, side] = self.unshared[row, self.unshared_count[row]]

    cdef void _walk_from(self, int run, int node) noexcept nogil:
        """Follow the two tours' edges by turns, and try each cycle that closes."""
        cdef int steps = 0, row, side, other, closed_at, i
        self.walk[0], self.seen_at[2 * node] = node, 0
        while steps or self.unshared_count[2 * node]:
            row = 2 * node + (steps & 1)
            side = random_below(&self.random_state, self.unshared_count[row])
            other = self.unshared[row, side]
            self._take(row, side)
            row = 2 * other + (steps & 1)
            self._take(row, self.unshared[row, 0] != node)
            steps += 1
            node = self.walk[steps] = other
            closed_at = self.seen_at[2 * node + (steps & 1)]
            if closed_at < 0:
                self.seen_at[2 * node + (steps & 1)] = steps
                continue
            self._try_cycle(run, closed_at, steps)
            for i in range(closed_at + 1, steps):
                self.seen_at[2 * self.walk[i] + (i & 1)] = -1
            steps = closed_at
        self.seen_at[2 * node] = -1

    cdef void _try_cycle(self, int run, int first, int last) noexcept nogil:
        """walk[i] - walk[i + 1] is the receiver's edge for even i and the donor's for odd i."""
        cdef long long gain = 0
        cdef int i, before, after, rings
        for i in range(first, last):
            gain += (1 - 2 * (i & 1)) * self.table.cost[self.walk[i], self.walk[i + 1]]
        if gain <= NOISE:
            return
        self.edit_count = 0
        for i in range(first, last):
            before, after = self.walk[i], self.walk[i + 2 if i + 1 < last else first + 1]
            if i & 1:
                before, after = after, before
            self._edit(run, self.walk[i + 1], before, after)
        rings = self._find_rings(run, first, last)
        while rings > 1 and gain > NOISE:
            gain = self._join_smallest_ring(run, (last - first) // 2, gain)
            rings -= 1
        if gain > NOISE and rings == 1:
            self._consider(gain)
        for i in range(self.edit_count - 1, -1, -1):
            self._relink(run, self.edits[i, 0], self.edits[i, 2], self.edits[i, 1])

    cdef inline void _relink(self, int run, int node, int old, int new) noexcept nogil:
        self.links[run, node, self.links[run, node, 0] != old] = new

    cdef inline void _edit(self, int run, int node, int old, int new) noexcept nogil:
        self._relink(run, node, old, new)
        self.edits[self.edit_count, 0] = node
        self.edits[self.edit_count, 1] = old
        self.edits[self.edit_count, 2] = new
        self.edit_count += 1

    cdef inline int _ring(self, int run, int node) noexcept nogil:
        return self.ring_of[self.piece_at[self.places[run, node]]]

    cdef inline void _unite(self, int pieces, int ring, int into) noexcept nogil:
        cdef int piece
        for piece in range(pieces):
            self.ring_of[piece] = into if self.ring_of[piece] == ring else self.ring_of[piece]
        self.ring_size[into] += self.ring_size[ring]
        self.ring_size[ring] = 0

    cdef int _find_rings(self, int run, int first, int last) noexcept nogil:
        """Cut the tour into pieces at the dropped edges and group the pieces into rings."""
        cdef int pieces = 0, i, a, b, start, stop, piece, rings
        for i in range(first + (first & 1), last, 2):
            a, b = self.places[run, self.walk[i]], self.places[run, self.walk[i + 1]]
            start = max(a, b) if a - b == 1 or b - a == 1 else 0
            piece = pieces
            while piece and self.piece_start[piece - 1] > start:
                self.piece_start[piece] = self.piece_start[piece - 1]
                piece -= 1
            self.piece_start[piece] = start
            pieces += 1
        self.piece_start[pieces] = self.nodes
        for piece in range(pieces):
            start, stop = self.piece_start[piece], self.piece_start[piece + 1]
            self.ring_of[piece], self.ring_size[piece] = piece, stop - start
            for i in range(start, stop):
                self.piece_at[i] = piece
        stop = self.piece_start[0]
        self.ring_size[pieces - 1] += stop
        for i in range(stop):
            self.piece_at[i] = pieces - 1
        rings = pieces
        for i in range(first | 1, last, 2):
            a, b = self._ring(run, self.walk[i]), self._ring(run, self.walk[i + 1])
            if a != b:
                self._unite(pieces, a, b)
                rings -= 1
        return rings

    cdef long long _join_smallest_ring(self, int run, int pieces, long long gain) noexcept nogil:
        """Join it to another by the cheapest 2-opt move, and return what is left of `gain`."""
        cdef int ring = -1, piece, a, b, c, d, before, rank, side, other_side
        cdef int best_a = -1, best_b = 0, best_c = 0, best_d = 0
        cdef long long extra, partial, lowest = LLONG_MAX
        for piece in range(pieces):
            if self.ring_size[piece] and (ring < 0 or self.ring_size[piece] < self.ring_size[ring]):
                ring = piece
        a = self.orders[run, self.piece_start[ring]]
        before = self.links[run, a, 0]
        for _ in range(self.ring_size[ring]):
            for rank in range(self.table.width):
                c = self.table.neighbour[a, rank]
                if self._ring(run, c) == ring:
                    continue
                for side in range(2):
                    b = self.links[run, a, side]
                    partial = <long long>self.table.neighbour_cost[a, rank] - self.table.cost[a, b]
                    for other_side in range(2):
                        d = self.links[run, c, other_side]
                        extra = partial + self.table.cost[b, d] - self.table.cost[c, d]
                        if extra < lowest:
                            lowest, best_a, best_b, best_c, best_d = extra, a, b, c, d
            a, before = self.links[run, a, 0] + self.links[run, a, 1] - before, a
        if best_a < 0:
            return 0
        self._edit(run, best_a, best_b, best_c)
        self._edit(run, best_b, best_a, best_d)
        self._edit(run, best_c, best_d, best_a)
        self._edit(run, best_d, best_c, best_b)
        self._unite(pieces, ring, self._ring(run, best_c))
        return gain - lowest

    cdef inline double _count_uses(self, int node, int old, int new) noexcept nogil:
        """Move one use between two edges, and return the change in entropy."""
        cdef double change = -self.entropy[self.uses[node, old]] - self.entropy[self.uses[node, new]]
        self.uses[node, old] -= 1
        self.uses[node, new] += 1
        return change + self.entropy[self.uses[node, old]] + self.entropy[self.uses[node, new]]

    cdef void _consider(self, long long gain) noexcept nogil:
        """Prefer the most gain for the least loss of variety among the runs."""
        cdef double loss = 0, merit
        cdef int i, column
        for i in range(self.edit_count):
            loss -= self._count_uses(self.edits[i, 0], self.edits[i, 1], self.edits[i, 2])
        for i in range(self.edit_count - 1, -1, -1):
            self._count_uses(self.edits[i, 0], self.edits[i, 2], self.edits[i, 1])
        merit = gain / max(loss, 1e-6)
        if merit > self.best_merit:
            self.best_merit, self.best_gain, self.best_edit_count = merit, gain, self.edit_count
            for i in range(self.edit_count):
                for column in range(3):
                    self.best_edits[i, column] = self.edits[i, column]

    cdef void _adopt_best(self, int run) noexcept nogil:
        cdef int i, node = 0, before
        for i in range(self.best_edit_count):
            self._relink(run, self.best_edits[i, 0], self.best_edits[i, 1], self.best_edits[i, 2])
            self._count_uses(self.best_edits[i, 0], self.best_edits[i, 1], self.best_edits[i, 2])
        before = self.links[run, node, 0]
        for i in range(self.nodes):
            self.orders[run, i], self.places[run, node] = node, i
            node, before = self.links[run, node, 0] + self.links[run, node, 1] - before, node
        self.costs[run] -= self.best_gain
        if SCANPATH_DEBUG:
            check_recount(self.costs[run], self.table.tour_cost(self.orders[run]), 0)


def merge_runs(CostTable table, orders, int patience, long long good_enough, uint64_t seed):
    """Improve the tours in `orders` with each other's edges, in place; return the cheapest one's row.

    Stops at a cost of `good_enough`, or after `patience` rounds in a row that improve no tour.
    """
    cdef _Merger merger = _Merger(table, orders, seed)
    cdef int[::1] turn = np.arange(merger.runs, dtype=np.intc)
    cdef int idle_rounds = 0, best = np.argmin(merger.costs), i, j
    while idle_rounds < patience and merger.costs[best] > good_enough:
        PyErr_CheckSignals()
        idle_rounds += 1
        for i in range(1, merger.runs):
            j = random_below(&merger.random_state, i + 1)
            turn[i], turn[j] = turn[j], turn[i]
        for i in range(merger.runs):
            if merger.improve(turn[i], turn[(i + 1) % merger.runs]):
                idle_rounds = 0
                if merger.costs[turn[i]] < merger.costs[best]:
                    best = turn[i]
    return best
