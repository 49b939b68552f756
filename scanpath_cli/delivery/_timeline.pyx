"""Walks the beam through one layer, spot by spot. timeline.py says what the steps mean."""

from libc.math cimport copysign, fabs

import numpy as np

# What is left of a spill or a spot below this share of it is rounding.
cdef double ROUNDING = 1e-9


cdef inline double _covered_mm(double offset_mm, double time_s, double s_per_mm) noexcept nogil:
    """By one magnet, which runs at full speed until it is there."""
    return copysign(min(fabs(offset_mm), time_s / s_per_mm), offset_mm)


cdef class Walk:
    """One layer with all its paintings. Each array has an entry for each spot, in delivery order.

    `particles` are those of one painting, and `beam_on` is for the move to the spot. The spill's limits are
    infinite on a machine that has none. With `bends`, moves are hockey sticks.
    """

    cdef const double[:, ::1] xy_mm
    cdef const double[::1] particles, rates_per_s
    cdef const unsigned char[::1] beam_on
    cdef double s_per_mm_x, s_per_mm_y, delay_s, spill_particles, spill_length_s, spill_pause_s
    cdef double x_mm, y_mm, spill_start_s, spill_given
    cdef double owed  # to a spot that the end of a spill cut short
    cdef Py_ssize_t spot
    cdef bint bends, started
    cdef readonly long long visits_left
    cdef readonly double clock_s

    def __init__(
        self, xy_mm, particles, rates_per_s, beam_on, long long paintings, s_per_mm, bends, delay_s, spill, start_s
    ):
        self.xy_mm, self.particles, self.rates_per_s, self.beam_on = xy_mm, particles, rates_per_s, beam_on
        self.s_per_mm_x, self.s_per_mm_y = s_per_mm
        self.spill_particles, self.spill_length_s, self.spill_pause_s = spill
        self.bends, self.delay_s = bends, delay_s
        self.visits_left = paintings * len(particles)
        self.x_mm, self.y_mm = xy_mm[0]
        self.clock_s = self.spill_start_s = start_s

    def advance(self, Py_ssize_t most):
        """The next steps, `most` at most, as the arrays of timeline.Steps in their order there."""
        cdef int[::1] spots = np.empty(most, np.intc)
        cdef double[:, :, ::1] places = np.empty((3, most, 2))
        cdef double[:, ::1] times = np.empty((5, most)), given = np.empty((2, most))
        cdef double[::1] shares = np.empty(most)
        cdef unsigned char[:, ::1] flags = np.empty((2, most), np.uint8)
        cdef Py_ssize_t step = 0, spot
        cdef double wanted, available, rate, dx, dy, travel_s, on_the_way, moving_s, diagonal_s
        cdef bint beam_on, arrives

        while step < most and self.visits_left:
            spot = self.spot
            wanted = self.owed if self.owed else self.particles[spot]
            rate = self.rates_per_s[spot]
            times[0, step] = 0
            if self.owed or (wanted and self._spill_is_spent()):
                times[0, step] = self.spill_pause_s
                self._next_spill()
            if self.owed:
                # The magnets have finished the move during the pause.
                self.x_mm, self.y_mm = self.xy_mm[spot, 0], self.xy_mm[spot, 1]

            dx, dy = self.xy_mm[spot, 0] - self.x_mm, self.xy_mm[spot, 1] - self.y_mm
            travel_s = max(fabs(dx) * self.s_per_mm_x, fabs(dy) * self.s_per_mm_y)
            beam_on = self.beam_on[spot]
            places[0, step, 0], places[0, step, 1] = self.x_mm, self.y_mm
            times[1, step] = self.clock_s
            if beam_on:
                available = self._available(wanted, rate)
                arrives = travel_s * rate <= available
                on_the_way = travel_s * rate if arrives else available
                self.clock_s += on_the_way / rate
                times[2, step] = self.clock_s
            else:
                arrives, on_the_way = True, 0
                self.clock_s += travel_s
                times[2, step] = self.clock_s
                if self.started and not self.owed:
                    self.clock_s += self.delay_s
                available = self._available(wanted, rate)
            moving_s = travel_s if arrives else on_the_way / rate
            if arrives:
                self.x_mm, self.y_mm = self.xy_mm[spot, 0], self.xy_mm[spot, 1]
            elif self.bends:
                self.x_mm += _covered_mm(dx, moving_s, self.s_per_mm_x)
                self.y_mm += _covered_mm(dy, moving_s, self.s_per_mm_y)
            else:
                self.x_mm += dx * on_the_way / (travel_s * rate)
                self.y_mm += dy * on_the_way / (travel_s * rate)
            times[3, step] = self.clock_s
            self.clock_s += (available - on_the_way) / rate
            times[4, step] = self.clock_s

            spots[step] = <int>spot
            diagonal_s = min(fabs(dx) * self.s_per_mm_x, fabs(dy) * self.s_per_mm_y)
            if self.bends and 0 < diagonal_s < moving_s:
                places[1, step, 0] = places[0, step, 0] + _covered_mm(dx, diagonal_s, self.s_per_mm_x)
                places[1, step, 1] = places[0, step, 1] + _covered_mm(dy, diagonal_s, self.s_per_mm_y)
                shares[step] = 1 - diagonal_s / moving_s
            else:
                places[1, step, 0], places[1, step, 1] = self.x_mm, self.y_mm
                shares[step] = 0
            places[2, step, 0], places[2, step, 1] = self.x_mm, self.y_mm
            given[0, step], given[1, step] = on_the_way, available - on_the_way
            flags[0, step], flags[1, step] = beam_on, arrives
            step += 1

            self.started = True
            self.spill_given += available
            self.owed = wanted - available
            if not self.owed:
                self.visits_left -= 1
                self.spot = spot + 1 if spot + 1 < self.particles.shape[0] else 0
        return (
            np.asarray(spots)[:step],
            *np.asarray(places)[:, :step],
            np.asarray(shares)[:step],
            *np.asarray(times)[:, :step],
            *np.asarray(given)[:, :step],
            *np.asarray(flags).view(np.bool_)[:, :step],
        )

    cdef inline bint _spill_is_spent(self) noexcept nogil:
        return (
            self.spill_given >= self.spill_particles * (1 - ROUNDING)
            or self.clock_s - self.spill_start_s >= self.spill_length_s * (1 - ROUNDING)
        )

    cdef inline void _next_spill(self) noexcept nogil:
        self.clock_s += self.spill_pause_s
        self.spill_start_s = self.clock_s
        self.spill_given = 0

    cdef inline double _available(self, double wanted, double rate) noexcept nogil:
        """As many of the wanted particles as this spill still holds."""
        cdef double by_charge = self.spill_particles - self.spill_given
        cdef double by_time = (self.spill_length_s - (self.clock_s - self.spill_start_s)) * rate
        cdef double left = max(min(by_charge, by_time), 0.0)
        return wanted if left >= wanted * (1 - ROUNDING) else left
