"""Adds up a delivery's pulses in one slab of water, and notes when each voxel's dose passes two levels."""

from libc.math cimport INFINITY, ceil, exp, floor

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


def follow_pulses(
    const int[::1] layer,
    const double[:, ::1] xy_mm,
    const double[::1] particles,
    const double[::1] start_s,
    const double[::1] duration_s,
    const double[::1] peak_gy,
    const double[:, ::1] sigma_mm,
    double first_x_mm,
    double first_y_mm,
    double pitch_mm,
    double[:, :, ::1] levels_gy,
    double[:, ::1] profiles,
    double[:, ::1] dose_gy,
    double[:, :, ::1] passed_s,
):
    """`peak_gy` and `sigma_mm` are by layer. `levels_gy` [lower or upper, y, x] is used up; `profiles` is scratch."""
    cdef Py_ssize_t pulse, x, y
    cdef Span across, down
    cdef double pulse_gy, row_gy, added_gy
    cdef double* along_x = &profiles[0, 0]
    cdef double* along_y = &profiles[1, 0]
    cdef double* doses
    cdef double* next_levels
    cdef bint timed = False

    with nogil:
        for y in range(dose_gy.shape[0]):
            for x in range(dose_gy.shape[1]):
                timed |= levels_gy[0, y, x] < INFINITY
        for pulse in range(layer.shape[0]):
            pulse_gy = particles[pulse] * peak_gy[layer[pulse]]
            if pulse_gy <= 0:
                continue
            across = gaussian(
                (xy_mm[pulse, 0] - first_x_mm) / pitch_mm, sigma_mm[layer[pulse], 0] / pitch_mm,
                dose_gy.shape[1], along_x,
            )
            down = gaussian(
                (xy_mm[pulse, 1] - first_y_mm) / pitch_mm, sigma_mm[layer[pulse], 1] / pitch_mm,
                dose_gy.shape[0], along_y,
            )
            for y in range(down.first, down.stop):
                row_gy = pulse_gy * along_y[y]
                doses, next_levels = &dose_gy[y, 0], &levels_gy[0, y, 0]
                for x in range(across.first, across.stop):
                    doses[x] += row_gy * along_x[x]
                if not timed:
                    continue
                for x in range(across.first, across.stop):
                    while doses[x] >= next_levels[x]:
                        added_gy = row_gy * along_x[x]
                        # The upper level moves down when the lower one is passed.
                        passed_s[<int>(levels_gy[1, y, x] == INFINITY), y, x] = (
                            start_s[pulse] + duration_s[pulse] * (1 - (doses[x] - next_levels[x]) / added_gy)
                        )
                        next_levels[x] = levels_gy[1, y, x]
                        levels_gy[1, y, x] = INFINITY
