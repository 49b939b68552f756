"""The gamma index (Low et al., doi:10.1118/1.598248), voxel to voxel or on the interpolated dose.

Doses come in units of the dose criterion, and `step` is a voxel in units of the distance criterion.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs, sqrt

import numpy as np

cdef enum:
    NEWTON_STEPS = 6


def gamma_at(
    const int[:, ::1] voxels,
    const float[::1] doses,
    const float[:, :, ::1] searched,
    const int[:, ::1] offsets,
    const double[::1] offset_cost,
    double step,
    double largest,
    bint interpolate,
):
    """Gamma for each voxel and its dose, up to `largest`.

    `offsets` lead to other voxels or, to interpolate, to the low corners of cells. They are sorted by
    `offset_cost`, the squared distance to that voxel or cell, so the search can stop early.
    """
    cdef float[::1] gamma = np.empty(voxels.shape[0], np.float32)
    cdef int index, tried, z, y, x
    cdef unsigned int depth = searched.shape[0] - interpolate
    cdef unsigned int height = searched.shape[1] - interpolate, width = searched.shape[2] - interpolate
    cdef double dose, best, miss
    for index in range(voxels.shape[0]):
        if index % 1024 == 0:
            PyErr_CheckSignals()
        dose = doses[index]
        miss = searched[voxels[index, 0], voxels[index, 1], voxels[index, 2]] - dose
        best = min(miss * miss, largest * largest)
        for tried in range(offsets.shape[0]):
            if offset_cost[tried] >= best:
                break
            z = voxels[index, 0] + offsets[tried, 0]
            y = voxels[index, 1] + offsets[tried, 1]
            x = voxels[index, 2] + offsets[tried, 2]
            if <unsigned int>z >= depth or <unsigned int>y >= height or <unsigned int>x >= width:
                continue
            if interpolate:
                best = _search_cell(searched, z, y, x, &offsets[tried, 0], offset_cost[tried], dose, step, best)
            else:
                miss = searched[z, y, x] - dose
                best = min(best, offset_cost[tried] + miss * miss)
        gamma[index] = <float>sqrt(best)
    return np.asarray(gamma)


cdef inline double _search_cell(
    const float[:, :, ::1] searched,
    int z,
    int y,
    int x,
    const int* offset,
    double least_cost,
    double dose,
    double step,
    double best,
) noexcept nogil:
    """The lower of `best` and the least squared gamma in one trilinear cell, by Gauss-Newton steps."""
    cdef double[8] corner
    cdef double[3] home, point, slope
    cdef double low = 1e300, high = -1e300, miss, cost, previous = 1e300
    cdef int i
    for i in range(8):
        corner[i] = searched[z + (i >> 2), y + (i >> 1 & 1), x + (i & 1)] - dose
        low, high = min(low, corner[i]), max(high, corner[i])
    miss = max(low, -high, 0)
    if least_cost + miss * miss >= best:
        return best
    for i in range(3):
        home[i] = -offset[i]
        point[i] = min(max(home[i], 0), 1)
    for _ in range(NEWTON_STEPS):
        miss = _trilinear(corner, point, slope)
        cost = miss * miss
        for i in range(3):
            cost += (step * (point[i] - home[i])) * (step * (point[i] - home[i]))
        best = min(best, cost)
        if fabs(previous - cost) <= 1e-3 * cost:
            break
        previous = cost
        _newton_step(home, point, slope, miss, step * step)
    return best


cdef inline double _trilinear(const double* corner, const double* point, double* slope) noexcept nogil:
    cdef double[4] rise, edge
    cdef int i
    for i in range(4):
        rise[i] = corner[2 * i + 1] - corner[2 * i]
        edge[i] = corner[2 * i] + point[2] * rise[i]
    cdef double near = edge[0] + point[1] * (edge[1] - edge[0])
    cdef double near_rise = rise[0] + point[1] * (rise[1] - rise[0])
    slope[0] = edge[2] + point[1] * (edge[3] - edge[2]) - near
    slope[1] = edge[1] - edge[0] + point[0] * (edge[3] - edge[2] - edge[1] + edge[0])
    slope[2] = near_rise + point[0] * (rise[2] + point[1] * (rise[3] - rise[2]) - near_rise)
    return near + point[0] * slope[0]


cdef inline void _newton_step(
    const double* home, double* point, const double* slope, double miss, double stiffness
) noexcept nogil:
    """Move `point` to the minimum for a dose that is linear, staying inside the cell.

    That minimum is clip(home - pull * slope), where stiffness * pull is the miss that remains there.
    The equation is piecewise linear and rising in `pull`, so it is solved from kink to kink.
    """
    cdef double[3] enters, leaves
    cdef double sign, pull = 0, rate, next_kink
    cdef int i
    for i in range(3):
        miss += slope[i] * (min(max(home[i], 0), 1) - point[i])
    sign, miss = (1 if miss > 0 else -1), fabs(miss)
    for i in range(3):
        enters[i] = leaves[i] = 0
        if slope[i]:
            rate = sign / slope[i]
            enters[i] = min(home[i] * rate, (home[i] - 1) * rate)
            leaves[i] = max(home[i] * rate, (home[i] - 1) * rate)
    while True:
        rate, next_kink = stiffness, 1e300
        for i in range(3):
            if pull < enters[i]:
                next_kink = min(next_kink, enters[i])
            elif pull < leaves[i]:
                rate, next_kink = rate + slope[i] * slope[i], min(next_kink, leaves[i])
        if not pull + miss / rate > next_kink:
            pull += miss / rate
            break
        miss, pull = miss - rate * (next_kink - pull), next_kink
    for i in range(3):
        point[i] = min(max(home[i] - sign * pull * slope[i], 0), 1)
