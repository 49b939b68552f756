# Points of dose, blurred onto a coarse image, and what they cost there. Positions are in pitches of that image.
#
# Invariants: every position lies so far inside the image that its stencil fits, and the image's width is a
# multiple of four. Sums run in LANES fixed lanes, so they are the same with vectors of any width and with none.

from libc.math cimport fabsf
from libc.string cimport memcpy, memset

cdef enum:
    # A blurred point covers 8 x 8 nodes. Its rows are padded to 12 so that they start on a multiple of four:
    # vector stores then never half overlap, which would stall the processor.
    STENCIL = 8
    PADDED = 12
    TABLE_WIDTH = 16
    PHASE_BITS = 10
    PHASES = 1024  # positions between two nodes; with fewer, the search fits their rounding
    ROUGH_PHASE_STEP = 8  # an estimate does with fewer, which stay in the cache
    LANES = 8
    MOST_NOTED = 48


cdef struct Brush:
    const float* across  # [PHASES, TABLE_WIDTH], with the stencil at 4 to 12
    const float* down
    float sigma_x, sigma_y
    float* image
    int width
    int left, right, top, bottom  # the nodes touched so far
    long long laid
    int noted  # points that are not laid yet
    float[MOST_NOTED + LANES] x, y, amount


cdef inline void start_on(Brush* brush, float* image, int height, int width) noexcept nogil:
    brush.image, brush.width, brush.laid, brush.noted = image, width, 0, 0
    brush.left, brush.right, brush.top, brush.bottom = width, 0, height, 0


cdef inline void note_point(Brush* brush, float x, float y, float amount) noexcept nogil:
    if brush.noted == MOST_NOTED:
        lay_noted(brush)
    brush.x[brush.noted], brush.y[brush.noted], brush.amount[brush.noted] = x, y, amount
    brush.noted += 1


cdef inline void lay_noted(Brush* brush) noexcept nogil:
    cdef int index
    for index in range(brush.noted):
        _lay_point(brush, brush.x[index], brush.y[index], brush.amount[index])
    brush.laid += brush.noted
    brush.noted = 0


cdef inline void _add_four(float* nodes, const float* values, float share) noexcept nogil:
    # All loads before any store, which lets a compiler use one vector operation.
    nodes[0], nodes[1], nodes[2], nodes[3] = (
        nodes[0] + share * values[0], nodes[1] + share * values[1],
        nodes[2] + share * values[2], nodes[3] + share * values[3],
    )


cdef inline void _lay_point(Brush* brush, float x, float y, float amount) noexcept nogil:
    cdef int fine_x = <int>(x * PHASES + <float>0.5), fine_y = <int>(y * PHASES + <float>0.5)
    cdef int column = (fine_x >> PHASE_BITS) - 3, row = (fine_y >> PHASE_BITS) - 3
    cdef const float* across = brush.across + (fine_x & (PHASES - 1)) * TABLE_WIDTH + 4 - (column & 3)
    cdef const float* down = brush.down + (fine_y & (PHASES - 1)) * TABLE_WIDTH + 4
    cdef Py_ssize_t width = brush.width, j
    cdef float[PADDED] values
    cdef float share
    column &= ~3
    cdef float* nodes = brush.image + row * width + column
    memcpy(values, across, sizeof(values))
    for j in range(STENCIL):
        share = amount * down[j]
        _add_four(nodes, values, share)
        _add_four(nodes + 4, values + 4, share)
        _add_four(nodes + 8, values + 8, share)
        nodes += width
    brush.left, brush.right = min(brush.left, column), max(brush.right, column + PADDED)
    brush.top, brush.bottom = min(brush.top, row), max(brush.bottom, row + STENCIL)


cdef inline double cost_of_laid(const Brush* brush, const float* slope, const float* curvature) noexcept nogil:
    cdef float[4] sums = [0, 0, 0, 0]
    cdef const float* change = brush.image
    cdef Py_ssize_t row, node, lane, fours = (brush.right - brush.left) // 4, _
    for row in range(brush.top, brush.bottom):
        node = row * brush.width + brush.left
        for _ in range(fours):
            for lane in range(4):
                sums[lane] += change[node + lane] * (
                    slope[node + lane] + slope[node + lane] + curvature[node + lane] * change[node + lane]
                )
            node += 4
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef inline void add_to_slope(const Brush* brush, float* slope, const float* curvature) noexcept nogil:
    cdef Py_ssize_t row, node
    for row in range(brush.top, brush.bottom):
        for node in range(row * brush.width + brush.left, row * brush.width + brush.right):
            slope[node] += curvature[node] * brush.image[node]


cdef inline void wipe(Brush* brush) noexcept nogil:
    cdef int row, count = brush.right - brush.left
    for row in range(brush.top, brush.bottom):
        memset(brush.image + row * brush.width + brush.left, 0, count * sizeof(float))


cdef inline float _sum_of_lanes(const float* sums) noexcept nogil:
    return ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))


cdef inline float noted_slope_cost(const Brush* brush, const float* slope) noexcept nogil:
    """The part of the cost that is linear in the noted points. Nothing is stored, so it is far quicker than laying."""
    cdef float[LANES] sums = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef Py_ssize_t width = brush.width, lane
    cdef int index, fine_x, fine_y
    cdef float amount
    cdef const float* across
    cdef const float* down
    cdef const float* nodes
    for index in range(brush.noted):
        fine_x = <int>(brush.x[index] * PHASES + ROUGH_PHASE_STEP // 2) & -ROUGH_PHASE_STEP
        fine_y = <int>(brush.y[index] * PHASES + ROUGH_PHASE_STEP // 2) & -ROUGH_PHASE_STEP
        across = brush.across + (fine_x & (PHASES - 1)) * TABLE_WIDTH + 4
        down = brush.down + (fine_y & (PHASES - 1)) * TABLE_WIDTH + 4
        nodes = slope + ((fine_y >> PHASE_BITS) - 3) * width + (fine_x >> PHASE_BITS) - 3
        amount = brush.amount[index]
        for lane in range(LANES):
            sums[lane] += amount * across[lane] * (
                (down[0] * nodes[lane] + down[1] * nodes[width + lane])
                + (down[2] * nodes[2 * width + lane] + down[3] * nodes[3 * width + lane])
                + (down[4] * nodes[4 * width + lane] + down[5] * nodes[5 * width + lane])
                + (down[6] * nodes[6 * width + lane] + down[7] * nodes[7 * width + lane])
            )
    return 2 * _sum_of_lanes(sums)


cdef inline float noted_curvature_cost(Brush* brush, const float* curvature) noexcept nogil:
    """Roughly the quadratic part, from how far each pair of points overlaps, at the points' mean curvature."""
    cdef float[LANES] sums = [0, 0, 0, 0, 0, 0, 0, 0]
    cdef float per_x2 = 1 / (32 * brush.sigma_x * brush.sigma_x), per_y2 = 1 / (32 * brush.sigma_y * brush.sigma_y)
    cdef float x, y, amount, dx, dy, near, curvatures = 0, own_squares = 0
    cdef Py_ssize_t count = brush.noted, index, other, lane
    for lane in range(LANES):
        brush.x[count + lane] = brush.y[count + lane] = brush.amount[count + lane] = 0
    for index in range(count):
        x, y, amount = brush.x[index], brush.y[index], brush.amount[index]
        curvatures += curvature[<int>(y + <float>0.5) * brush.width + <int>(x + <float>0.5)]
        own_squares += amount * amount
        other = index + 1
        while other < count:
            for lane in range(LANES):
                # The eighth power of a series for exp(-r^2 / 32 sigma^2), which unlike exp is the same on every CPU.
                dx, dy = brush.x[other + lane] - x, brush.y[other + lane] - y
                near = 1 - (dx * dx * per_x2 + dy * dy * per_y2)
                near = near + fabsf(near)
                near = <float>0.5 + <float>0.125 * near * near
                near *= near
                near *= near
                sums[lane] += amount * brush.amount[other + lane] * (near * near)
            other += LANES
    cdef float squares = own_squares + 2 * _sum_of_lanes(sums)
    return squares * curvatures / (<float>12.566 * brush.sigma_x * brush.sigma_y * max(count, 1))
