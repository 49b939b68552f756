# The transit error of one layer, as a coarse image. Positions are in pitches of that image.
#
# Invariants: every position lies so far inside the image that its stencil fits, and the image's width is a
# multiple of four. A spot's error is what the beam gives on the way to it, less the same amount at the spot.

from libc.math cimport fabsf, sqrtf
from libc.string cimport memcpy

cdef enum:
    # A blurred point covers 8 x 8 nodes. Its rows are padded to 12 so that they start on a multiple of four:
    # vector stores then never half overlap, which would stall the processor.
    STENCIL = 8
    PADDED = 12
    TABLE_WIDTH = 16
    PHASE_BITS = 10
    PHASES = 1024  # positions between two nodes; with fewer, the search fits their rounding


cdef struct Spot:
    float x, y
    float amount  # of one painting
    float rate  # given each second on the way to it


cdef struct Step:
    # The move towards one spot, which ends short of it if the spot's amount runs out first.
    float from_x, from_y, to_x, to_y
    float amount  # given on the way, in all paintings


cdef struct Motion:
    float s_per_x, s_per_y  # to move one pitch
    float off_above  # longer jumps are made with the beam off


cdef struct Brush:
    float* image
    int width
    const float* across  # [PHASES, TABLE_WIDTH], with the stencil at 4 to 12
    const float* down
    float longest_stretch  # of a line that two points can stand for
    int left, right, top, bottom  # the nodes touched so far
    long long points


cdef inline Step step_towards(
    const Motion* motion, float x, float y, const Spot* previous, const Spot* spot, float paintings
) noexcept nogil:
    """One step of the delivery's timeline from (x, y), without its times and spills. A test holds the two equal."""
    cdef float dx = spot.x - x, dy = spot.y - y, jump_x = spot.x - previous.x, jump_y = spot.y - previous.y, share
    cdef float needed = spot.rate * max(fabsf(dx) * motion.s_per_x, fabsf(dy) * motion.s_per_y)
    cdef Step step
    step.from_x, step.from_y, step.to_x, step.to_y = x, y, spot.x, spot.y
    if jump_x * jump_x + jump_y * jump_y > motion.off_above * motion.off_above:
        needed = 0
    elif needed > spot.amount:
        share = spot.amount / needed
        step.to_x, step.to_y, needed = x + share * dx, y + share * dy, spot.amount
    step.amount = needed * paintings
    return step


cdef inline void _add_four(float* nodes, const float* values, float share) noexcept nogil:
    # All loads before any store, which lets a compiler use one vector operation.
    nodes[0], nodes[1], nodes[2], nodes[3] = (
        nodes[0] + share * values[0], nodes[1] + share * values[1],
        nodes[2] + share * values[2], nodes[3] + share * values[3],
    )


cdef inline void lay_point(Brush* brush, float x, float y, float amount) noexcept nogil:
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
    brush.points += 1


cdef inline void lay_line(Brush* brush, const Step* step, float sign) noexcept nogil:
    """Two Gauss points for each stretch."""
    if step.amount == 0:
        return
    cdef float dx = step.to_x - step.from_x, dy = step.to_y - step.from_y, amount = sign * step.amount / 2
    cdef float near = 0.21132487, far = 0.78867513
    cdef int stretches = 1, _
    cdef float x = step.from_x, y = step.from_y
    if dx * dx + dy * dy > brush.longest_stretch * brush.longest_stretch:
        stretches = <int>(sqrtf(dx * dx + dy * dy) / brush.longest_stretch) + 1
        dx, dy, amount = dx / stretches, dy / stretches, amount / stretches
    for _ in range(stretches):
        lay_point(brush, x + near * dx, y + near * dy, amount)
        lay_point(brush, x + far * dx, y + far * dy, amount)
        x, y = x + dx, y + dy
