"""Moves one layer's image into the stack of depth planes, and the stack's weighted error back to that image.

In plane z the layer gives `profile[z]` times its image plus `widening[z]` times the image's Laplacian, which
stands for the spot being wider or narrower at that depth than in the image. The image's first node lies on
the planes' node (top, left).
"""


def add_layer(
    float[:, :, ::1] planes,
    const float[::1] profile,
    const float[::1] widening,
    const float[:, ::1] image,
    const float[:, ::1] laplacian,
    int top,
    int left,
):
    cdef Py_ssize_t z, y, x, width = image.shape[1]
    cdef float plain, wide
    cdef float* row
    cdef const float* image_row
    cdef const float* laplacian_row
    for z in range(planes.shape[0]):
        plain, wide = profile[z], widening[z]
        if plain == 0:
            continue
        for y in range(image.shape[0]):
            row, image_row, laplacian_row = &planes[z, top + y, left], &image[y, 0], &laplacian[y, 0]
            for x in range(width):
                row[x] += plain * image_row[x] + wide * laplacian_row[x]


def gather(
    const float[:, :, ::1] errors,
    const float[:, :, ::1] weights,
    const float[::1] profile,
    const float[::1] widening,
    int top,
    int left,
    float[:, :, ::1] sums,
):
    """Add to `sums`: weighted error by profile, weighted error by widening, and weight by squared profile."""
    cdef Py_ssize_t z, y, width = sums.shape[2]
    for z in range(errors.shape[0]):
        if profile[z] == 0:
            continue
        for y in range(sums.shape[1]):
            _gather_row(
                &errors[z, top + y, left], &weights[z, top + y, left], profile[z], widening[z], width,
                &sums[0, y, 0], &sums[1, y, 0], &sums[2, y, 0],
            )


cdef inline void _gather_row(
    const float* errors,
    const float* weights,
    float plain,
    float wide,
    Py_ssize_t width,
    float* by_profile,
    float* by_widening,
    float* curvature,
) noexcept nogil:
    # One loop for each sum, since a compiler vectorizes a loop only when few of its arrays may overlap.
    cdef Py_ssize_t x
    for x in range(width):
        by_profile[x] += plain * (weights[x] * errors[x])
    for x in range(width):
        by_widening[x] += wide * (weights[x] * errors[x])
    for x in range(width):
        curvature[x] += plain * plain * weights[x]


def add_laplacian(const float[:, ::1] image, float[:, ::1] result):
    """The five-point Laplacian, with zeros beyond the edge."""
    cdef Py_ssize_t y, x, height = image.shape[0], width = image.shape[1]
    for y in range(height):
        for x in range(width):
            result[y, x] -= 4 * image[y, x]
        for x in range(1, width):
            result[y, x] += image[y, x - 1]
        for x in range(1, width):
            result[y, x - 1] += image[y, x]
    for y in range(1, height):
        for x in range(width):
            result[y, x] += image[y - 1, x]
        for x in range(width):
            result[y - 1, x] += image[y, x]


def blur(const float[:, ::1] image, const float[::1] across, const float[::1] down, float[:, :, ::1] results):
    """Filter by an odd number of taps along each axis, with zeros beyond the edge.

    `results` are two images of zeros: the first is filtered across only, the second both ways.
    """
    cdef Py_ssize_t y, x, tap, shift, height = image.shape[0], width = image.shape[1]
    cdef float share
    for tap in range(across.shape[0]):
        share, shift = across[tap], tap - across.shape[0] // 2
        for y in range(height):
            for x in range(max(-shift, 0), min(width - shift, width)):
                results[0, y, x] += share * image[y, x + shift]
    for tap in range(down.shape[0]):
        share, shift = down[tap], tap - down.shape[0] // 2
        for y in range(max(-shift, 0), min(height - shift, height)):
            for x in range(width):
                results[1, y, x] += share * results[0, y + shift, x]
