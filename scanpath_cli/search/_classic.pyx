"""The equilibrium loop of Pardo et al. 2009, section II.C (doi:10.1118/1.3121506)."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport exp
from libc.stdint cimport uint64_t

from scanpath_cli.search._debug cimport SCANPATH_DEBUG, check_recount
from scanpath_cli.search._metric cimport Metric, as_metric, step_cost
from scanpath_cli.search._random cimport random_below, random_fraction


@cython.final
cdef class ClassicPath:
    """A path under random segment reversal and transport. It changes `order` in place."""

    cdef Metric metric
    cdef const double[:, ::1] xy
    cdef const double[::1] first_cost, last_cost
    cdef int[::1] path
    cdef int spots, least_segment, most_segment
    cdef uint64_t random_state
    cdef readonly double cost

    def __init__(
        self, xy, weights, first_cost, last_cost, order, int least_segment, int most_segment, uint64_t seed
    ):
        self.xy = xy
        self.metric = as_metric(weights)
        self.first_cost = first_cost
        self.last_cost = last_cost
        self.path = order
        self.spots = self.path.shape[0]
        self.least_segment = least_segment
        self.most_segment = most_segment
        self.random_state = seed
        self.cost = self._recount()

    def run(self, long long moves, double temperature):
        """Try so many moves, and keep each by the Metropolis rule."""
        cdef int size, first
        cdef long long move
        for move in range(moves):
            if move % 4096 == 0:
                PyErr_CheckSignals()
            size = self.least_segment + self._draw(self.most_segment - self.least_segment + 1)
            first = self._draw(self.spots - size + 1)
            if self._draw(2):
                self._try_reversal(first, first + size - 1, temperature)
            elif size < self.spots:
                self._try_transport(first, size, temperature)

    cdef inline int _draw(self, int limit) noexcept nogil:
        return random_below(&self.random_state, limit)

    cdef inline double _step(self, int source, int target) noexcept nogil:
        """Between two places, where -1 is before the path and `spots` after it."""
        if source < 0:
            return self.first_cost[self.path[target]]
        if target == self.spots:
            return self.last_cost[self.path[source]]
        cdef int a = self.path[source], b = self.path[target]
        return step_cost(&self.metric, self.xy[a, 0] - self.xy[b, 0], self.xy[a, 1] - self.xy[b, 1])

    cdef double _recount(self) noexcept nogil:
        cdef double total = 0
        cdef int place
        for place in range(self.spots + 1):
            total += self._step(place - 1, place)
        return total

    cdef inline bint _accepts(self, double change, double temperature) noexcept nogil:
        if change <= 0:
            return True
        # Beyond 37 T the chance is below the generator's least value.
        return change < 37 * temperature and random_fraction(&self.random_state) < exp(-change / temperature)

    cdef inline void _book(self, double change) noexcept nogil:
        self.cost += change
        if SCANPATH_DEBUG:
            check_recount(self.cost, self._recount(), 1e-6 * (1 + self.cost))

    cdef inline void _reverse(self, int first, int last) noexcept nogil:
        while first < last:
            self.path[first], self.path[last] = self.path[last], self.path[first]
            first += 1
            last -= 1

    cdef inline void _try_reversal(self, int first, int last, double temperature) noexcept nogil:
        cdef double change = self._step(first - 1, last) + self._step(first, last + 1)
        change -= self._step(first - 1, first) + self._step(last, last + 1)
        if self._accepts(change, temperature):
            self._reverse(first, last)
            self._book(change)

    cdef inline void _try_transport(self, int first, int size, double temperature) noexcept nogil:
        """Moving a segment to another gap swaps the stretches start .. middle - 1 and middle .. stop - 1."""
        cdef int gap = self._draw(self.spots - size), start = gap, middle = first, stop = first + size
        if gap >= first:
            start, middle, stop = first, first + size, gap + size + 1
        cdef double change = (
            self._step(start - 1, middle) + self._step(stop - 1, start) + self._step(middle - 1, stop)
        )
        change -= self._step(start - 1, start) + self._step(middle - 1, middle) + self._step(stop - 1, stop)
        if self._accepts(change, temperature):
            self._reverse(start, middle - 1)
            self._reverse(middle, stop - 1)
            self._reverse(start, stop - 1)
            self._book(change)
