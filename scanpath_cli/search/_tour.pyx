"""The repair step: chains of 3-opt moves in the manner of Lin and Kernighan (doi:10.1287/opre.21.2.498).

As in their paper, a move drops the edges t1-t2, t3-t4 and t5-t6 and adds t2-t3, t4-t5 and t6-t1.
"""

cimport cython
from libc.limits cimport LLONG_MIN

from scanpath_cli.search._debug cimport SCANPATH_DEBUG, check_recount
from scanpath_cli.search._table cimport NOISE

import numpy as np

cdef enum:
    JOURNAL_ROOM = 4096

ctypedef struct Move:
    int t3, t4, t5, t6  # t5 is -1 for a 2-opt move
    long long gain  # before the closing edge is paid


@cython.final
cdef class Tour:
    def __init__(self, CostTable table, int chain_limit):
        self.table = table
        self.nodes = table.nodes
        self.chain_limit = min(chain_limit, MAX_CHAIN)
        self.order, self.place, self.queue, self.queued = np.zeros((4, table.nodes), np.intc)
        self.journal = np.empty(JOURNAL_ROOM, np.intc)
        self.touched = np.empty(5 * MAX_CHAIN, np.intc)
        self.added_with = np.full(table.nodes, -1, np.intc)

    cdef void load(self, const int[::1] order) noexcept nogil:
        cdef int i
        for i in range(self.nodes):
            self.order[i] = order[i]
            self.place[order[i]] = i
        self.cost = self.table.tour_cost(order)
        self.journal_size = 0

    cdef void reverse(self, int first, int last) noexcept nogil:
        """Reverse the places first .. last, or the rest of the tour where that is shorter."""
        cdef int count = _wrap(self, last - first) + 1
        if 2 * count > self.nodes:
            first, count = _wrap(self, last + 1), self.nodes - count
        self.journal[self.journal_size] = first
        self.journal[self.journal_size + 1] = count
        self.journal_size += 2
        _swap_inwards(self, first, count)

    cdef void roll_back(self, int mark) noexcept nogil:
        while self.journal_size > mark:
            self.journal_size -= 2
            _swap_inwards(self, self.journal[self.journal_size], self.journal[self.journal_size + 1])

    cdef void wake(self, int node) noexcept nogil:
        if not self.queued[node]:
            self.queued[node] = True
            self.queue[_wrap(self, self.queue_head + self.queue_size)] = node
            self.queue_size += 1

    cdef void repair(self, long long known_cost) noexcept nogil:
        """Improve from each woken node. Reaching `known_cost` means that the kick was undone: stop."""
        cdef int node
        while self.queue_size:
            node = self.queue[self.queue_head]
            self.queue_head = _wrap(self, self.queue_head + 1)
            self.queue_size -= 1
            self.queued[node] = False
            if self.cost != known_cost and self.journal_size < JOURNAL_ROOM - 6 * MAX_CHAIN:
                if not _chain(self, node, _beside(self, node, 1)):
                    _chain(self, node, _beside(self, node, -1))

    cdef void descend(self) noexcept nogil:
        """Improve from every node."""
        cdef int i
        cdef bint journal_filled = True
        while journal_filled:
            self.journal_size = 0
            for i in range(self.nodes):
                self.wake(self.order[i])
            self.repair(LLONG_MIN)
            journal_filled = self.journal_size >= JOURNAL_ROOM - 6 * MAX_CHAIN
        self.journal_size = 0


cdef inline int _wrap(Tour tour, int place) noexcept nogil:
    place += tour.nodes & (place >> 31)
    return place - tour.nodes if place >= tour.nodes else place


cdef inline int _beside(Tour tour, int node, int direction) noexcept nogil:
    return tour.order[_wrap(tour, tour.place[node] + direction)]


cdef inline void _swap_inwards(Tour tour, int first, int count) noexcept nogil:
    cdef int last = _wrap(tour, first + count - 1), swaps = count >> 1, run, a, b
    while swaps:
        # Runs that cross no end of the array keep the inner loop free of tests.
        run = min(swaps, tour.nodes - first, last + 1)
        swaps -= run
        for _ in range(run):
            a, b = tour.order[first], tour.order[last]
            tour.order[first], tour.order[last] = b, a
            tour.place[b], tour.place[a] = first, last
            first += 1
            last -= 1
        first, last = _wrap(tour, first), _wrap(tour, last)


cdef inline void _exchange(Tour tour, int a, int b, int c) noexcept nogil:
    """Reverse the stretch from b to c, which leads away from b's tour neighbour a."""
    if _beside(tour, a, 1) == b:
        tour.reverse(tour.place[b], tour.place[c])
    else:
        tour.reverse(tour.place[c], tour.place[b])


cdef inline void _apply(Tour tour, int t1, int t2, const Move* move) noexcept nogil:
    cdef int direction = 1 if _beside(tour, t1, 1) == t2 else -1
    if _beside(tour, move.t3, -direction) == move.t4:
        _exchange(tour, t1, t2, move.t4)
        if move.t5 >= 0:
            _exchange(tour, t1, move.t4, move.t6)
    elif _beside(tour, move.t5, -direction) == move.t6:
        _exchange(tour, t1, t2, move.t6)
        _exchange(tour, t2, move.t5, move.t3)
    else:
        _exchange(tour, t1, t2, move.t3)
        _exchange(tour, t1, move.t3, move.t6)
        _exchange(tour, move.t3, move.t5, t2)


cdef inline bint _best_move(Tour tour, int t1, int t2, long long gain, Move* best) noexcept nogil:
    """True with the first move that shortens the tour; else `best` is the most promising to go on from."""
    cdef int direction = 1 if _beside(tour, t1, 1) == t2 else -1
    cdef int origin = tour.place[t2], after_t2 = _beside(tour, t2, direction)
    cdef int i, j, side, t3, t4, t5, t6, t3_offset, other_of_t4, turn, last_turn
    cdef bint inside
    cdef long long g1, g2, g3, g4
    best.gain = 0
    for i in range(tour.table.width):
        g1 = gain - tour.table.neighbour_cost[t2, i]
        if g1 <= NOISE:
            break
        t3 = tour.table.neighbour[t2, i]
        if t3 == t1 or t3 == after_t2:
            continue
        t3_offset = _wrap(tour, (tour.place[t3] - origin) * direction)
        for side in range(-1, 2, 2):
            t4 = _beside(tour, t3, side * direction)
            if tour.added_with[t3] == t4 or tour.added_with[t4] == t3:
                continue
            g2 = g1 + tour.table.cost[t3, t4]
            if side < 0 and g2 - tour.table.cost[t1, t4] > NOISE:
                best[0] = Move(t3, t4, -1, t4, g2)
                return True
            other_of_t4 = _beside(tour, t4, side * direction)
            for j in range(tour.table.width):
                g3 = g2 - tour.table.neighbour_cost[t4, j]
                if g3 <= NOISE:
                    break
                t5 = tour.table.neighbour[t4, j]
                if (t5 == t3) | (t5 == other_of_t4) | (t5 == t1):
                    continue
                inside = _wrap(tour, (tour.place[t5] - origin) * direction) < t3_offset
                if side < 0:
                    turn = last_turn = 2 * inside - 1
                elif inside:
                    # t2 .. t3 has become a ring, which either edge at t5 opens.
                    turn, last_turn = 1 if t5 == t2 else -1, 1
                else:
                    continue
                while turn <= last_turn:
                    t6 = _beside(tour, t5, turn * direction)
                    turn += 2
                    g4 = g3 + tour.table.cost[t5, t6]
                    if g4 - tour.table.cost[t1, t6] > NOISE:
                        best[0] = Move(t3, t4, t5, t6, g4)
                        return True
                    if (
                        g4 > best.gain
                        and g4 - tour.table.neighbour_cost[t6, 0] > NOISE
                        and tour.added_with[t5] != t6
                        and tour.added_with[t6] != t5
                    ):
                        best[0] = Move(t3, t4, t5, t6, g4)
    return False


cdef bint _chain(Tour tour, int t1, int t2) noexcept nogil:
    """Drop t1-t2 and follow the best moves until one shortens the tour; else leave it as it was."""
    cdef long long gain = tour.table.cost[t1, t2]
    cdef int mark = tour.journal_size, count = 0, link, i
    cdef bint improved = False
    cdef Move move
    for link in range(tour.chain_limit):
        improved = _best_move(tour, t1, t2, gain, &move)
        if not improved and (move.gain == 0 or link == tour.chain_limit - 1):
            break
        _apply(tour, t1, t2, &move)
        gain = move.gain
        if SCANPATH_DEBUG:
            check_recount(
                tour.cost - gain + tour.table.cost[t1, move.t6], tour.table.tour_cost(tour.order), 0
            )
        tour.added_with[t2], tour.added_with[move.t4] = move.t3, move.t5
        tour.touched[count], tour.touched[count + 1], tour.touched[count + 2] = t2, move.t3, move.t4
        tour.touched[count + 3], tour.touched[count + 4] = move.t5 if move.t5 >= 0 else t1, move.t6
        count += 5
        t2 = move.t6
        if improved:
            break
    for i in range(count):
        tour.added_with[tour.touched[i]] = -1
    if not improved:
        tour.roll_back(mark)
        return False
    tour.cost -= gain - tour.table.cost[t1, t2]
    tour.wake(t1)
    for i in range(count):
        tour.wake(tour.touched[i])
    return True
