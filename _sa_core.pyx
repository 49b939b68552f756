"""The annealing core, built as scanpath_cli._sa_core.

One step kicks the tour with a small double bridge, repairs it by Lin-Kernighan moves, and keeps or
undoes the outcome by the Metropolis rule while the temperature falls.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.limits cimport INT_MAX
from libc.math cimport log
from libc.stdint cimport uint64_t

from scanpath_cli.search._debug cimport SCANPATH_DEBUG, check_recount
from scanpath_cli.search._random cimport random_below, random_bits, random_fraction
from scanpath_cli.search._table cimport LOCKED_COST, CostTable
from scanpath_cli.search._tour cimport Tour

import numpy as np

DEBUG_BUILD = bool(SCANPATH_DEBUG)

cdef enum:
    # How often a starting tour passes over its nearest choice, so that runs differ.
    DETOUR_PERCENT = 20
    SITE_CHOICES = 30


@cython.final
cdef class Annealer:
    """Independent annealing runs on one cost table, all drawn from one seed."""

    cdef CostTable table
    cdef Tour tour
    cdef uint64_t random_state
    cdef int[::1] unvisited, slot

    def __init__(self, CostTable table, int chain_limit, uint64_t seed):
        self.table = table
        self.tour = Tour(table, chain_limit)
        self.random_state = seed
        self.unvisited, self.slot = np.empty((2, table.nodes), np.intc)

    def draw_seed(self):
        return random_bits(&self.random_state)

    def start(self, int[::1] order):
        """Fill `order` with a new tour: from a random spot always on to a near one not yet visited."""
        cdef int left = self.table.nodes, i, node
        for i in range(left):
            self.unvisited[i] = self.slot[i] = i
        # From the hub, so that it can stand between two pinned ends.
        node = self.table.hub
        for i in range(self.table.nodes):
            order[i] = node
            left -= 1
            self.unvisited[self.slot[node]] = self.unvisited[left]
            self.slot[self.unvisited[left]] = self.slot[node]
            self.slot[node] = -1
            if i == 0 and self.table.neighbour_cost[node, 0] > LOCKED_COST // 2:
                node = self.unvisited[random_below(&self.random_state, left)]
            elif left:
                node = self._next_stop(node, left)

    cdef int _next_stop(self, int node, int left) noexcept nogil:
        cdef int rank, other, nearest = -1, lowest = INT_MAX, i
        for rank in range(self.table.width):
            other = self.table.neighbour[node, rank]
            if self.slot[other] >= 0:
                nearest = other
                if self.table.neighbour_cost[node, rank] < LOCKED_COST // 2:
                    break
                if random_below(&self.random_state, 100) >= DETOUR_PERCENT:
                    break
        if nearest < 0:
            for i in range(left):
                if self.table.cost[node, self.unvisited[i]] < lowest:
                    nearest = self.unvisited[i]
                    lowest = self.table.cost[node, nearest]
        return nearest

    def anneal(self, int[::1] order, long long steps, double temperature, int spread, long long good_enough):
        """Replace `order` by the best tour met, and return its cost. Stops early at `good_enough`.

        `spread` is the number of neighbour hops between the cuts of a kick.
        """
        self.tour.load(order)
        self.tour.descend()
        cdef long long best_cost = self.tour.cost, step
        order[:] = self.tour.order
        for step in range(steps):
            if best_cost <= good_enough:
                break
            if step % 4096 == 0:
                PyErr_CheckSignals()
            self._step(temperature * (steps - step) / steps, spread)
            if self.tour.cost < best_cost:
                best_cost = self.tour.cost
                order[:] = self.tour.order
        return best_cost

    cdef void _step(self, double temperature, int spread) noexcept nogil:
        cdef long long before = self.tour.cost
        self.tour.journal_size = 0
        if not self._kick(spread):
            return
        self.tour.repair(before)
        if self.tour.cost - before > -temperature * log(random_fraction(&self.random_state)):
            self.tour.roll_back(0)
            self.tour.cost = before
        if SCANPATH_DEBUG:
            check_recount(self.tour.cost, self.table.tour_cost(self.tour.order), 0)

    cdef inline int _after(self, int place) noexcept nogil:
        return self.tour.order[place + 1 if place + 1 < self.table.nodes else 0]

    cdef int _pick_site(self) noexcept nogil:
        """Any node, or, half of the time, the one of several whose onward edge looks most wasteful."""
        cdef int nodes = self.table.nodes, place, node, site = 0
        cdef long long waste, most = -(1LL << 60)
        for _ in range(1 + random_below(&self.random_state, 2) * SITE_CHOICES):
            place = random_below(&self.random_state, nodes)
            node = self.tour.order[place]
            waste = self.table.cost[node, self._after(place)]
            waste -= self.table.neighbour_cost[node, 1]
            if waste > most:
                most, site = waste, node
        return site

    cdef bint _kick(self, int spread) noexcept nogil:
        """Cut four edges that lie close together and join the pieces A B C D as A D C B."""
        cdef int[4] cut, tail, head
        cdef int nodes = self.table.nodes, node = self._pick_site(), found = 0, i, place
        for _ in range(12):
            place = self.tour.place[node]
            if (
                self.table.cost[node, self._after(place)] > LOCKED_COST // 2
                and not (found > 0 and cut[0] == place)
                and not (found > 1 and cut[1] == place)
                and not (found > 2 and cut[2] == place)
            ):
                i = found
                while i and cut[i - 1] > place:
                    cut[i] = cut[i - 1]
                    i -= 1
                cut[i] = place
                found += 1
                if found == 4:
                    break
            for _hop in range(spread):
                node = self.table.neighbour[node, random_below(&self.random_state, self.table.width)]
        if found < 4:
            return False
        for i in range(4):
            tail[i] = self.tour.order[cut[i]]
            head[i] = self._after(cut[i])
        for i in range(4):
            self.tour.cost += self.table.cost[tail[i], head[(i + 2) & 3]]
            self.tour.cost -= self.table.cost[tail[i], head[i]]
            self.tour.wake(tail[i])
            self.tour.wake(head[i])
        # Reversing each piece where it stands gives the new tour, read backwards. The one piece that may
        # be over half the tour goes last, because `reverse` turns the others round in its stead.
        cdef int longest = 3, size = cut[0] + nodes - cut[3]
        for i in range(3):
            if cut[i + 1] - cut[i] > size:
                longest, size = i, cut[i + 1] - cut[i]
        for i in range(longest + 1, longest + 5):
            self.tour.reverse((cut[i & 3] + 1) % nodes, cut[(i + 1) & 3])
        return True
