"""The annealing core, built as scanpath_cli._sa_core.

One step kicks the tour with a small double bridge, repairs it by Lin-Kernighan moves, and keeps or
undoes the outcome by the Metropolis rule while the temperature falls.

The parts in scanpath_cli/search/core are included, not imported: one extension builds faster than several, and the
compiler can inline across them.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.limits cimport INT_MAX, LLONG_MAX, LLONG_MIN
from libc.math cimport INFINITY, log
from libc.stdint cimport UINT64_MAX, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from scanpath_cli.search._debug cimport SCANPATH_DEBUG, check_recount
from scanpath_cli.search._memory cimport allocate, allocate_doubles, allocate_ints
from scanpath_cli.search._metric cimport Metric, as_metric, step_cost
from scanpath_cli.search._random cimport random_below, random_bits, random_fraction

include "scanpath_cli/search/core/ascent.pxi"
include "scanpath_cli/search/core/graph.pxi"
include "scanpath_cli/search/core/start.pxi"
include "scanpath_cli/search/core/tour.pxi"
include "scanpath_cli/search/core/chains.pxi"
include "scanpath_cli/search/core/merge.pxi"
include "scanpath_cli/search/core/exact.pxi"

DEBUG_BUILD = bool(SCANPATH_DEBUG)

cdef enum:
    STEPS_BETWEEN_INTERRUPT_CHECKS = 256
    SITE_CHOICES = 30
    CUT_ATTEMPTS = 12


@cython.final
cdef class Annealer:
    """Annealing runs on one graph, all drawn from one seed. Each thread needs an annealer of its own."""

    cdef Graph graph
    cdef Starter starter
    cdef Tour tour
    cdef Repairer repairer
    cdef uint64_t random_state

    def __init__(self, Graph graph, uint64_t seed):
        self.graph = graph
        self.starter = Starter(graph)
        self.tour = Tour(graph)
        self.repairer = Repairer(self.tour)
        self.random_state = seed

    def draw_seed(self):
        return random_bits(&self.random_state)

    def start(self, int[::1] order):
        """Fill `order` with a new tour."""
        with nogil:
            self.starter.fill(&order[0], &self.random_state)

    def anneal(self, int[::1] order, long long work, double temperature, int spread, long long good_enough):
        """Replace `order` by the best tour met, and return its cost. Stops early at `good_enough`.

        `work` counts the kicks and the moves looked for, after a first descent that is always made.
        `spread` is the number of neighbour hops between the cuts of a kick.
        """
        cdef long long best_cost, step = 0
        cdef size_t size = self.graph.nodes * sizeof(int)
        self.graph.check_interrupt()
        with nogil:
            self.tour.load(&order[0])
            self.repairer.descend()
            best_cost = self.tour.cost
            memcpy(&order[0], self.tour.order, size)
            self.repairer.work = 0
            while self.repairer.work < work and best_cost > good_enough:
                self._step(temperature * (work - self.repairer.work) / work, spread)
                if self.tour.cost < best_cost:
                    best_cost = self.tour.cost
                    memcpy(&order[0], self.tour.order, size)
                self.repairer.work += 1
                step += 1
                if step % STEPS_BETWEEN_INTERRUPT_CHECKS == 0:
                    with gil:
                        self.graph.check_interrupt()
        return best_cost

    cdef void _step(self, double temperature, int spread) noexcept nogil:
        cdef long long before = self.tour.cost
        if not self._kick(spread):
            return
        self.repairer.repair(before)
        if self.tour.cost - before > -temperature * log(random_fraction(&self.random_state)):
            self.tour.roll_back()
            self.tour.cost = before
        else:
            self.tour.commit()
        if SCANPATH_DEBUG:
            check_recount(self.tour.cost, self.graph.tour_cost(self.tour.order), 0)

    cdef int _pick_site(self) noexcept nogil:
        """Any node or, half of the time, the one of several whose onward edge looks most wasteful."""
        cdef int node, site = 0, choices = 1
        cdef long long waste, most = LLONG_MIN
        if random_below(&self.random_state, 2):
            choices = SITE_CHOICES
        for _ in range(choices):
            node = random_below(&self.random_state, self.graph.nodes)
            waste = <long long>self.tour.stops[node].links[1].cost - self.graph.neighbours_of(node)[1].cost
            if waste > most:
                most, site = waste, node
        return site

    cdef inline int _any_neighbour(self, int node) noexcept nogil:
        # A node with fewer neighbours has itself in the free places.
        return self.graph.neighbours_of(node)[random_below(&self.random_state, self.graph.width)].node

    cdef bint _choose_cuts(self, int spread, int* places) noexcept nogil:
        """Four different places, in rising order, whose onward edges lie close together and may be dropped."""
        cdef int node = self._pick_site(), found = 0, i, place
        cdef bint usable
        for _ in range(CUT_ATTEMPTS):
            place = self.tour.stops[node].place
            usable = not is_locked(self.tour.stops[node].links[1].cost)
            for i in range(found):
                usable &= places[i] != place
            if usable:
                i = found
                while i and places[i - 1] > place:
                    places[i] = places[i - 1]
                    i -= 1
                places[i] = place
                found += 1
                if found == 4:
                    return True
            for _hop in range(spread):
                node = self._any_neighbour(node)
        return False

    cdef bint _kick(self, int spread) noexcept nogil:
        """Cut four edges and join the pieces A B C D as A D C B."""
        cdef int[4] places, tail, head
        cdef int i, across, cost
        if not self._choose_cuts(spread, places):
            return False
        for i in range(4):
            tail[i] = self.tour.order[places[i]]
            head[i] = self.tour.stops[tail[i]].links[1].node
            self.tour.cost -= self.tour.stops[tail[i]].links[1].cost
            self.tour.cut(tail[i], head[i])
            self.repairer.wake(tail[i])
            self.repairer.wake(head[i])
        for i in range(4):
            across = head[(i + 2) & 3]
            cost = self.graph.cost(tail[i], across)
            self.tour.cost += cost
            self.tour.set_link(&self.tour.stops[tail[i]].links[1], across, cost)
            self.tour.set_link(&self.tour.stops[across].links[0], tail[i], cost)
        self.tour.reverse(head[0], tail[3], True)
        for i in range(3):
            self.tour.reverse(tail[i + 1], head[i], True)
        return True
