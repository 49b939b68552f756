"""Lays a layer's particles on a fine grid, and gives the Gaussians that blur it.

Each point is spread over 4 x 4 nodes by a cubic B-spline. That keeps its sum and centre exactly, and adds
a variance of pitch^2 / 3 wherever it falls, which the caller takes off the spot's own.
"""

from libc.math cimport ceil, erf, floor, hypot, sqrt

import numpy as np

cdef enum:
    ERF_REACH = 4
    ERF_STEPS_PER_UNIT = 1024
    ERF_ENTRIES = 2 * ERF_REACH * ERF_STEPS_PER_UNIT + 2

cdef double[ERF_ENTRIES] erf_table
cdef int _entry
for _entry in range(ERF_ENTRIES):
    erf_table[_entry] = erf(<double>_entry / ERF_STEPS_PER_UNIT - ERF_REACH)


cdef inline int _spline(double position, double* weights) noexcept nogil:
    cdef double t = position - floor(position), s = 1 - t
    weights[0], weights[3] = s * s * s / 6, t * t * t / 6
    weights[1], weights[2] = 2.0 / 3 - t * t + 3 * weights[3], 2.0 / 3 - s * s + 3 * weights[0]
    return <int>floor(position) - 1


cdef inline void _lay_point(double[:, ::1] grid, double x, double y, double amount) noexcept nogil:
    cdef double[4] across, down
    cdef int column = _spline(x, across), row = _spline(y, down), i, j
    for j in range(4):
        for i in range(4):
            grid[row + j, column + i] += amount * down[j] * across[i]


cdef inline void _lay_line(
    double[:, ::1] grid, double x, double y, double dx, double dy, double amount
) noexcept nogil:
    """Two Gauss points for each stretch of up to two pitches."""
    cdef int stretches = max(<int>ceil(hypot(dx, dy) / 2), 1), i
    cdef double along
    for i in range(2 * stretches):
        along = ((i >> 1) + 0.5 + ((i & 1) - 0.5) / sqrt(3)) / stretches
        _lay_point(grid, x + along * dx, y + along * dy, amount / (2 * stretches))


cdef inline bint _has_room(double[:, ::1] grid, double x, double y) noexcept nogil:
    return 1 <= x < grid.shape[1] - 2 and 1 <= y < grid.shape[0] - 2


def lay(
    const double[:, ::1] from_mm,
    const double[:, ::1] to_mm,
    const double[::1] particles,
    double first_x_mm,
    double first_y_mm,
    double pitch_mm,
    double[:, ::1] grid,
):
    """Add each line's particles to `grid`, evenly along it. A line may be a point.

    All ends must lie at least one pitch from the grid's first node and three from its last.
    """
    cdef Py_ssize_t line
    cdef double x, y, end_x, end_y
    for line in range(particles.shape[0]):
        if not particles[line]:
            continue
        x, y = (from_mm[line, 0] - first_x_mm) / pitch_mm, (from_mm[line, 1] - first_y_mm) / pitch_mm
        end_x, end_y = (to_mm[line, 0] - first_x_mm) / pitch_mm, (to_mm[line, 1] - first_y_mm) / pitch_mm
        if not (_has_room(grid, x, y) and _has_room(grid, end_x, end_y)):
            raise ValueError("a track leaves its canvas")
        if x == end_x and y == end_y:
            _lay_point(grid, x, y, particles[line])
        else:
            _lay_line(grid, x, y, end_x - x, end_y - y, particles[line])


def gaussian_shares(const double[::1] edges, const double[::1] centres, const double[::1] sigmas):
    """[sigma, bin, centre]: the share of a Gaussian that falls between two `edges`, which rise in even steps."""
    cdef int bins = edges.shape[0] - 1, width, centre, edge, first, last
    cdef float[:, :, ::1] shares = np.zeros((sigmas.shape[0], bins, centres.shape[0]), np.float32)
    cdef double pitch = edges[1] - edges[0], per_mm, reach, place, below, above
    for width in range(sigmas.shape[0]):
        per_mm = 1 / (sqrt(2) * sigmas[width])
        reach = ERF_REACH / (per_mm * pitch)
        for centre in range(centres.shape[0]):
            place = (centres[centre] - edges[0]) / pitch
            first = <int>min(max(place - reach, 0.0), <double>bins)
            last = <int>min(max(place + reach + 1, 0.0), <double>bins)
            below = _quick_erf((edges[first] - centres[centre]) * per_mm)
            for edge in range(first + 1, last + 1):
                above = _quick_erf((edges[edge] - centres[centre]) * per_mm)
                shares[width, edge - 1, centre] = <float>((above - below) / 2)
                below = above
    return np.asarray(shares)


cdef inline double _quick_erf(double x) noexcept nogil:
    """Interpolated in a table, to 1e-7: as exact as the shares are kept, and several times quicker."""
    cdef double place = (min(max(x, -ERF_REACH), <double>ERF_REACH) + ERF_REACH) * ERF_STEPS_PER_UNIT
    cdef int entry = <int>place
    return erf_table[entry] + (place - entry) * (erf_table[entry + 1] - erf_table[entry])
