"""Follows the beam through a layer and lays its particles on a fine grid.

Each point is spread over 4 x 4 nodes by a cubic B-spline. That keeps its sum and centre exactly, and adds
a variance of pitch^2 / 3 wherever it falls, which the caller takes off the spot's own.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport ceil, erf, fabs, floor, hypot, sqrt

import numpy as np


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


def follow(
    const double[:, ::1] xy,
    const double[::1] weights,
    int paintings,
    double weight_per_x,
    double weight_per_y,
    bint zero_means_off,
    double[:, ::1] grid,
):
    """Add one layer to `grid`. Returns the weight given in transit and the spots never reached.

    `xy` is in pitches, at least 1 from the grid's first node and 3 from its last. `weight_per_x` and
    `weight_per_y` are what the beam gives while it moves one pitch; zeros give the reference.
    """
    cdef unsigned char[::1] reached = np.zeros(xy.shape[0], np.uint8)
    cdef double x = xy[0, 0], y = xy[0, 1], dx, dy, budget, needed, share, in_transit = 0
    cdef int spot, missed = 0
    for _ in range(paintings):
        PyErr_CheckSignals()
        for spot in range(xy.shape[0]):
            dx, dy, budget = xy[spot, 0] - x, xy[spot, 1] - y, weights[spot] / paintings
            needed = max(fabs(dx) * weight_per_x, fabs(dy) * weight_per_y)
            if budget == 0 and zero_means_off:
                needed = 0
            if needed > budget:
                share = budget / needed
                _lay_line(grid, x, y, share * dx, share * dy, budget)
                x, y, in_transit = x + share * dx, y + share * dy, in_transit + budget
                continue
            if needed:
                _lay_line(grid, x, y, dx, dy, needed)
            x, y, in_transit = xy[spot, 0], xy[spot, 1], in_transit + needed
            _lay_point(grid, x, y, budget - needed)
            reached[spot] = True
    for spot in range(xy.shape[0]):
        missed += weights[spot] > 0 and not reached[spot]
    return in_transit, missed


def gaussian_shares(const double[::1] edges, const double[::1] centres, const double[::1] sigmas):
    """[sigma, bin, centre]: the share of a Gaussian that falls between two rising `edges`."""
    cdef float[:, :, ::1] shares = np.zeros((sigmas.shape[0], edges.shape[0] - 1, centres.shape[0]), np.float32)
    cdef int width, centre, edge
    cdef double below, above, distance
    for width in range(sigmas.shape[0]):
        for centre in range(centres.shape[0]):
            below = 0
            for edge in range(edges.shape[0]):
                distance = (edges[edge] - centres[centre]) / (sqrt(2) * sigmas[width])
                above = -1 if distance < -4 else 1 if distance > 4 else erf(distance)
                if edge:
                    shares[width, edge - 1, centre] = <float>((above - below) / 2)
                if above == 1:
                    break
                below = above
    return np.asarray(shares)
