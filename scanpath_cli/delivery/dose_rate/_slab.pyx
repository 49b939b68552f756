"""Adds up a delivery's pulses in one slab of water, and times each voxel's dose between its two margins."""

import numpy as np

from libc.math cimport INFINITY, NAN, ceil, exp, floor, nextafter

# A pulse gives less than 4e-6 of its peak beyond this.
cdef double REACH_SIGMAS = 5


cdef struct Span:
    Py_ssize_t first
    Py_ssize_t stop


cdef inline Span gaussian(double centre, double sigma, Py_ssize_t size, double* values) noexcept nogil:
    """Fill in the values within reach, for a peak of 1. Lengths are in voxels."""
    cdef Span span
    cdef Py_ssize_t index
    span.first = <Py_ssize_t>max(ceil(centre - REACH_SIGMAS * sigma), 0.0)
    span.stop = <Py_ssize_t>min(floor(centre + REACH_SIGMAS * sigma) + 1, <double>size)
    # The ratio of neighbouring values falls by a constant factor, which saves an exp() for each.
    cdef double offset = span.first - centre, curvature = 1 / (sigma * sigma)
    cdef double value = exp(-0.5 * curvature * offset * offset)
    cdef double ratio = exp(-curvature * (offset + 0.5)), factor = exp(-curvature)
    for index in range(span.first, span.stop):
        values[index] = value
        value *= ratio
        ratio *= factor
    return span


cdef class SlabTimer:
    """`peak_gy` and `sigma_mm` are those of this slab, by layer."""

    cdef const int[::1] layer
    cdef const double[:, ::1] xy_mm
    cdef const double[::1] particles, start_s, duration_s
    cdef const double[:] peak_gy
    cdef const double[:, :] sigma_mm
    cdef double first_x_mm, first_y_mm, pitch_mm
    cdef double[::1] along_x, along_y
    # By [y, x]. A voxel's clock starts at its next level; then the last level becomes the next, and stops it.
    cdef double[:, ::1] dose_gy, next_gy, last_gy, started_s, stopped_s

    def __init__(self, pulses, plane, peak_gy, sigma_mm):
        self.layer, self.xy_mm, self.particles, self.start_s, self.duration_s = pulses
        self.peak_gy, self.sigma_mm = peak_gy, sigma_mm
        self.first_x_mm, self.first_y_mm, self.pitch_mm = plane.x.first_mm, plane.y.first_mm, plane.x.pitch_mm
        # With a gap on both sides, since threads that write to one cache line slow each other.
        profiles = np.empty((2, max(plane.shape) + 32))[:, 16:]
        self.along_x, self.along_y = profiles[0, : plane.x.size], profiles[1, : plane.y.size]
        self.dose_gy, self.next_gy, self.last_gy, self.started_s, self.stopped_s = np.zeros((5, *plane.shape))

    def fill(self, float[:, ::1] dose_gy, float[:, ::1] rate_gy_per_s, options):
        """The rate is NaN where the dose is not above the threshold."""
        cdef double threshold_gy = options.dose_threshold_gy, fixed_gy = options.fixed_margin_gy
        cdef double share = options.margin_share, total_gy, margin_gy, stopped_s, window_s
        cdef Py_ssize_t x, y
        cdef bint any_counts = False
        with nogil:
            self._add_pulses(False)
            for y in range(dose_gy.shape[0]):
                for x in range(dose_gy.shape[1]):
                    total_gy, self.dose_gy[y, x] = self.dose_gy[y, x], 0
                    dose_gy[y, x], rate_gy_per_s[y, x], self.next_gy[y, x] = <float>total_gy, NAN, INFINITY
                    if total_gy > threshold_gy:
                        margin_gy = fixed_gy + share * total_gy
                        self.next_gy[y, x], self.last_gy[y, x] = margin_gy, total_gy - margin_gy
                        any_counts = True
            if any_counts:
                self._add_pulses(True)
            for y in range(dose_gy.shape[0]):
                for x in range(dose_gy.shape[1]):
                    total_gy, stopped_s = self.dose_gy[y, x], self.stopped_s[y, x]
                    if total_gy > threshold_gy:
                        # A pulse late in a long delivery can be shorter than the clock's rounding.
                        window_s = max(stopped_s - self.started_s[y, x], nextafter(stopped_s, INFINITY) - stopped_s)
                        rate_gy_per_s[y, x] = <float>((total_gy - 2 * (fixed_gy + share * total_gy)) / window_s)

    cdef void _add_pulses(self, bint is_timed) noexcept nogil:
        cdef Py_ssize_t pulse, x, y
        cdef int layer
        cdef Span across, down
        cdef double pulse_gy, row_gy
        cdef double* along_x = &self.along_x[0]
        cdef double* doses_gy
        cdef double* next_gy
        for pulse in range(self.layer.shape[0]):
            layer = self.layer[pulse]
            pulse_gy = self.particles[pulse] * self.peak_gy[layer]
            if pulse_gy <= 0:
                continue
            across = gaussian(
                (self.xy_mm[pulse, 0] - self.first_x_mm) / self.pitch_mm, self.sigma_mm[layer, 0] / self.pitch_mm,
                self.along_x.shape[0], along_x,
            )
            down = gaussian(
                (self.xy_mm[pulse, 1] - self.first_y_mm) / self.pitch_mm, self.sigma_mm[layer, 1] / self.pitch_mm,
                self.along_y.shape[0], &self.along_y[0],
            )
            for y in range(down.first, down.stop):
                row_gy = pulse_gy * self.along_y[y]
                doses_gy, next_gy = &self.dose_gy[y, 0], &self.next_gy[y, 0]
                for x in range(across.first, across.stop):
                    doses_gy[x] += row_gy * along_x[x]
                if is_timed:
                    for x in range(across.first, across.stop):
                        while doses_gy[x] >= next_gy[x]:
                            self._pass_level(pulse, y, x, row_gy * along_x[x])

    cdef void _pass_level(self, Py_ssize_t pulse, Py_ssize_t y, Py_ssize_t x, double added_gy) noexcept nogil:
        cdef double share = 1 - (self.dose_gy[y, x] - self.next_gy[y, x]) / added_gy
        cdef double time_s = self.start_s[pulse] + share * self.duration_s[pulse]
        if self.last_gy[y, x] < INFINITY:
            self.started_s[y, x] = time_s
        else:
            self.stopped_s[y, x] = time_s
        self.next_gy[y, x], self.last_gy[y, x] = self.last_gy[y, x], INFINITY
