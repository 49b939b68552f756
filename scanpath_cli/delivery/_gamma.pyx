"""The gamma index (Low et al., doi:10.1118/1.598248), voxel to voxel or on the interpolated dose.

Doses come in units of the dose criterion, and costs are squared distances in units of the distance criterion.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport sqrt

import numpy as np


def gamma_at(const int[:, ::1] voxels, const float[::1] doses, const float[:, :, ::1] searched, stencil, float largest):
    """Gamma for each voxel and its dose, up to `largest`. `stencil` (see stencil.py) says where to look."""
    cdef const int[:, ::1] offsets = stencil.offsets
    cdef const float[::1] offset_cost = stencil.offset_cost, point_cost = stencil.point_cost
    cdef const int[::1] first_point = stencil.first_point
    cdef const float[:, ::1] points = stencil.points
    cdef bint interpolate = first_point.shape[0] > 0
    cdef float[::1] gamma = np.empty(voxels.shape[0], np.float32)
    cdef unsigned int depth = searched.shape[0] - interpolate
    cdef unsigned int height = searched.shape[1] - interpolate, width = searched.shape[2] - interpolate
    cdef int index, tried, point, z, y, x, i, room, unchecked
    cdef float dose, best, miss, low, high, floor
    cdef float[8] corner
    cdef const Py_ssize_t[::1] strides = stencil.strides(searched.shape[1], searched.shape[2])
    cdef const Py_ssize_t[::1] within = stencil.leading_within(depth)
    with nogil:
        for index in range(voxels.shape[0]):
            if index % 4096 == 4095:
                with gil:
                    PyErr_CheckSignals()
            dose = doses[index]
            miss = searched[voxels[index, 0], voxels[index, 1], voxels[index, 2]] - dose
            best = min(miss * miss, largest * largest)
            unchecked = 0
            if not interpolate:
                # Offsets that cannot leave the grid from here need no check.
                z, y, x = voxels[index, 0], voxels[index, 1], voxels[index, 2]
                room = min(min(z, <int>depth - 1 - z), min(y, <int>height - 1 - y), min(x, <int>width - 1 - x))
                unchecked = within[room]
                best = _nearest(&searched[z, y, x], dose, best, &strides[0], &offset_cost[0], unchecked)
            for tried in range(unchecked, offsets.shape[0]):
                if offset_cost[tried] >= best:
                    break
                z = voxels[index, 0] + offsets[tried, 0]
                y = voxels[index, 1] + offsets[tried, 1]
                x = voxels[index, 2] + offsets[tried, 2]
                if <unsigned int>z >= depth or <unsigned int>y >= height or <unsigned int>x >= width:
                    continue
                low = high = searched[z, y, x] - dose
                if not interpolate:
                    best = min(best, offset_cost[tried] + low * low)
                    continue
                for i in range(8):
                    corner[i] = searched[z + (i >> 2), y + (i >> 1 & 1), x + (i & 1)] - dose
                    low, high = min(low, corner[i]), max(high, corner[i])
                # No dose in a cell lies outside its corners' range, which rules out most cells unseen.
                floor = low * low if low > 0 else high * high if high < 0 else 0
                for point in range(first_point[tried], first_point[tried + 1]):
                    if point_cost[point] + floor >= best:
                        break
                    miss = _trilinear(corner, points[point, 0], points[point, 1], points[point, 2])
                    best = min(best, point_cost[point] + miss * miss)
            gamma[index] = <float>sqrt(best)
    return np.asarray(gamma)


cdef inline float _nearest(
    const float* centre, float dose, float best, const Py_ssize_t* strides, const float* costs, int count
) noexcept nogil:
    cdef int tried
    cdef float miss
    for tried in range(count):
        if costs[tried] >= best:
            break
        miss = centre[strides[tried]] - dose
        best = min(best, costs[tried] + miss * miss)
    return best


cdef inline float _between(float low, float high, float share) noexcept nogil:
    return low + share * (high - low)


cdef inline float _trilinear(const float* corner, float z, float y, float x) noexcept nogil:
    return _between(
        _between(_between(corner[0], corner[4], z), _between(corner[2], corner[6], z), y),
        _between(_between(corner[1], corner[5], z), _between(corner[3], corner[7], z), y),
        x,
    )
