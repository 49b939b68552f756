# The transit error of one layer, as a coarse image. Positions are in pitches of that image.
#
# Invariants: every position lies so far inside the image that its stencil fits, and the image's width is a
# multiple of four. A spot's error is what the beam gives on the way to it, less the same amount at the spot.

from libc.math cimport copysignf, fabsf, sqrtf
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
    float corner_x, corner_y, after_corner  # a bent move gives this much of that amount after it turns; else 0


cdef struct Motion:
    float s_per_x, s_per_y  # to move one pitch
    float off_above  # longer jumps are made with the beam off
    bint bends  # each magnet runs at full speed until it is there


cdef struct Brush:
    float* image
    int width
    const float* across  # [PHASES, TABLE_WIDTH], with the stencil at 4 to 12
    const float* down
    float longest_stretch  # of a line that two points can stand for
    int left, right, top, bottom  # the nodes touched so far
    long long points


cdef inline float _covered(float offset, float time_s, float s_per_pitch) noexcept nogil:
    return offset if fabsf(offset) * s_per_pitch <= time_s else copysignf(time_s / s_per_pitch, offset)


cdef inline Step step_towards(
    const Motion* motion, float x, float y, const Spot* previous, const Spot* spot, float paintings
) noexcept nogil:
    """One step of the delivery's timeline from (x, y), without its times and spills. A test holds the two equal."""
    cdef float dx = spot.x - x, dy = spot.y - y, jump_x = spot.x - previous.x, jump_y = spot.y - previous.y, share
    cdef float x_s = fabsf(dx) * motion.s_per_x, y_s = fabsf(dy) * motion.s_per_y
    cdef float moving_s = max(x_s, y_s), diagonal_s = min(x_s, y_s), needed = spot.rate * moving_s
    cdef Step step
    step.from_x, step.from_y, step.to_x, step.to_y = x, y, spot.x, spot.y
    step.corner_x, step.corner_y, step.after_corner = x, y, 0
    if jump_x * jump_x + jump_y * jump_y > motion.off_above * motion.off_above:
        needed = 0
    elif needed > spot.amount and motion.bends:
        moving_s, needed = spot.amount / spot.rate, spot.amount
        step.to_x = x + _covered(dx, moving_s, motion.s_per_x)
        step.to_y = y + _covered(dy, moving_s, motion.s_per_y)
    elif needed > spot.amount:
        share = spot.amount / needed
        step.to_x, step.to_y, needed = x + share * dx, y + share * dy, spot.amount
    step.amount = needed * paintings
    # Positions are rounded, so a move along an axis or an exact diagonal seems to have a tiny second stretch.
    if motion.bends and <float>1e-3 * moving_s < diagonal_s < <float>0.999 * moving_s:
        step.corner_x += _covered(dx, diagonal_s, motion.s_per_x)
        step.corner_y += _covered(dy, diagonal_s, motion.s_per_y)
        step.after_corner = step.amount * (1 - diagonal_s / moving_s)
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


cdef inline void lay_move(Brush* brush, const Step* step, float sign) noexcept nogil:
    cdef float before_corner = step.amount - step.after_corner
    if step.after_corner:
        _lay_line(brush, step.from_x, step.from_y, step.corner_x, step.corner_y, sign * before_corner)
        _lay_line(brush, step.corner_x, step.corner_y, step.to_x, step.to_y, sign * step.after_corner)
    elif step.amount:
        _lay_line(brush, step.from_x, step.from_y, step.to_x, step.to_y, sign * step.amount)


cdef inline void _lay_line(Brush* brush, float x, float y, float to_x, float to_y, float whole) noexcept nogil:
    """Two Gauss points for each stretch."""
    cdef float dx = to_x - x, dy = to_y - y, amount = whole / 2
    cdef float near = 0.21132487, far = 0.78867513
    cdef int stretches = 1, _
    if dx * dx + dy * dy > brush.longest_stretch * brush.longest_stretch:
        stretches = <int>(sqrtf(dx * dx + dy * dy) / brush.longest_stretch) + 1
        dx, dy, amount = dx / stretches, dy / stretches, amount / stretches
    for _ in range(stretches):
        lay_point(brush, x + near * dx, y + near * dy, amount)
        lay_point(brush, x + far * dx, y + far * dy, amount)
        x, y = x + dx, y + dy
