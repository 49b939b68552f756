"""Moves one layer's image into a stack of depth planes, and the stack's weighted error back to that image.

The image is filtered by the layer's taps. In plane z the layer then gives `profile[z]` times the image plus
`widening[z]` times its Laplacian, which stands for the spot being wider or narrower at that depth.
"""

cimport cython
from libc.string cimport memcpy, memset

import numpy as np

cdef extern from *:
    # No other pointer leads to these floats, which lets a compiler use vectors.
    ctypedef float* Unshared "float* __restrict"


@cython.final
cdef class Stack:
    """The layers' images added up in `values`. Each image's first node lies on its layer's corner, as (top, left)."""

    cdef readonly object values
    cdef float[:, :, ::1] planes
    cdef const float[:, ::1] profiles, widenings
    cdef list taps, corners
    cdef float[:, ::1] spare
    cdef Py_ssize_t height, width  # of the image in hand

    def __init__(self, profiles, widenings, list taps, list corners, tuple shape):
        height, width = shape
        self.planes = self.values = np.zeros((profiles.shape[1], height, width), np.float32)
        self.profiles, self.widenings, self.taps, self.corners = profiles, widenings, taps, corners
        self.spare = np.empty((3, height * width), np.float32)

    def add(self, int layer, const float[:, ::1] image):
        cdef Py_ssize_t top, left, z, y
        cdef const float[::1] across, down
        (top, left), (across, down) = self.corners[layer], self.taps[layer]
        cdef float* plain = &self.spare[0, 0]
        cdef float* laplacian = &self.spare[1, 0]
        self.height, self.width = image.shape[0], image.shape[1]
        with nogil:
            memcpy(plain, &image[0, 0], self.height * self.width * sizeof(float))
            self._filter(plain, across, down)
            self._add_laplacian(plain, self._cleared(laplacian))
            for z in range(self.planes.shape[0]):
                if self.profiles[layer, z]:
                    for y in range(self.height):
                        _add_row(
                            &self.planes[z, top + y, left], plain + y * self.width, laplacian + y * self.width,
                            self.profiles[layer, z], self.widenings[layer, z], self.width,
                        )

    def gather(
        self, int layer, const float[:, :, ::1] weights, float kept, float[:, ::1] slope, float[:, ::1] curvature
    ):
        """Add those of the weighted sum of squares, in the layer's image. The curvature counts times `kept`."""
        cdef Py_ssize_t top, left, z, y, row
        cdef const float[::1] across, down
        (top, left), (across, down) = self.corners[layer], self.taps[layer]
        self.height, self.width = slope.shape[0], slope.shape[1]
        cdef float* by_profile = self._cleared(&self.spare[0, 0])
        cdef float* by_widening = self._cleared(&self.spare[1, 0])
        with nogil:
            for z in range(self.planes.shape[0]):
                if self.profiles[layer, z]:
                    for y in range(self.height):
                        row = y * self.width
                        _gather_row(
                            &self.planes[z, top + y, left], &weights[z, top + y, left], self.profiles[layer, z],
                            self.widenings[layer, z], kept, self.width,
                            by_profile + row, by_widening + row, &curvature[y, 0],
                        )
            self._add_laplacian(by_widening, by_profile)
            self._filter(by_profile, across, down)
            _add_times(&slope[0, 0], by_profile, 1, self.height * self.width)

    cdef float* _cleared(self, float* image) noexcept nogil:
        return <float*>memset(image, 0, self.height * self.width * sizeof(float))

    cdef void _add_laplacian(self, const float* image, float* result) noexcept nogil:
        """Of five points, with zeros beyond the edge."""
        _add_times(result, image, -4, self.height * self.width)
        cdef int shift
        for shift in range(-1, 2, 2):
            self._add_shifted_across(result, image, 1, shift)
            self._add_shifted_down(result, image, 1, shift)

    cdef void _filter(self, float* image, const float[::1] across, const float[::1] down) noexcept nogil:
        """In place, by an odd number of taps along each axis, with zeros beyond the edge."""
        cdef float* halfway = self._cleared(&self.spare[2, 0])
        cdef Py_ssize_t tap
        for tap in range(across.shape[0]):
            self._add_shifted_across(halfway, image, across[tap], tap - across.shape[0] // 2)
        self._cleared(image)
        for tap in range(down.shape[0]):
            self._add_shifted_down(image, halfway, down[tap], tap - down.shape[0] // 2)

    cdef void _add_shifted_across(self, float* sums, const float* image, float share, Py_ssize_t shift) noexcept nogil:
        cdef Py_ssize_t y, first
        for y in range(self.height):
            first = y * self.width + max(-shift, 0)
            _add_times(sums + first, image + first + shift, share, self.width - max(shift, -shift))

    cdef void _add_shifted_down(self, float* sums, const float* image, float share, Py_ssize_t shift) noexcept nogil:
        cdef Py_ssize_t first = max(-shift, 0) * self.width, rows = self.height - max(shift, -shift)
        _add_times(sums + first, image + first + shift * self.width, share, rows * self.width)


cdef inline void _add_times(Unshared sums, const float* values, float share, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(count):
        sums[x] += share * values[x]


cdef inline void _add_row(
    Unshared row, const float* image, const float* laplacian, float plain, float wide, Py_ssize_t width
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(width):
        row[x] += plain * image[x] + wide * laplacian[x]


cdef inline void _gather_row(
    const float* errors,
    const float* weights,
    float plain,
    float wide,
    float kept,
    Py_ssize_t width,
    Unshared by_profile,
    Unshared by_widening,
    Unshared curvature,
) noexcept nogil:
    cdef Py_ssize_t x
    cdef float weight, weighted
    for x in range(width):
        weight = weights[x]
        weighted = weight * errors[x]
        by_profile[x] += plain * weighted
        by_widening[x] += wide * weighted
        curvature[x] += kept * plain * plain * weight
