"""Lays a layer's particles on a fine grid, and gives the Gaussians that blur it.

Each point is spread over 4 x 4 nodes by a cubic B-spline. That keeps its sum and centre exactly, and adds
a variance of pitch^2 / 3 wherever it falls, which the caller takes off the spot's own.
"""

from libc.math cimport ceil, erf, floor, fmod, hypot, sqrt

import numpy as np

cdef enum:
    ERF_REACH = 4
    ERF_STEPS_PER_UNIT = 1024
    ERF_ENTRIES = 2 * ERF_REACH * ERF_STEPS_PER_UNIT + 2

# How a target moves, with times in samples of its trace and lengths in pitches of the grid.
cdef struct Course:
    const double* values
    Py_ssize_t samples
    double piece
    double stroke_x
    double stroke_y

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


cdef inline int _lay_between(
    double[:, ::1] grid, double x, double y, double end_x, double end_y, double amount
) except -1 nogil:
    if not (_has_room(grid, x, y) and _has_room(grid, end_x, end_y)):
        raise ValueError("a track leaves its canvas")
    if x == end_x and y == end_y:
        _lay_point(grid, x, y, amount)
    else:
        _lay_line(grid, x, y, end_x - x, end_y - y, amount)
    return 0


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
        _lay_between(grid, x, y, end_x, end_y, particles[line])


def lay_moving(segments, const double[::1] trace, timing_s, stroke_mm, nodes, double[:, ::1] grid):
    """As `lay`, for a target that is displaced by `stroke_mm` times the value of a trace that repeats.

    `timing_s` holds the trace's step, its time as the beam starts, and how long the target is taken to move straight.
    `nodes` holds the grid's first x and y, and its pitch.
    """
    cdef const double[:, ::1] from_mm = segments.from_mm, to_mm = segments.to_mm
    cdef const double[::1] particles = segments.particles, start_s = segments.start_s, end_s = segments.end_s
    cdef double step_s, offset_s, piece_s, first_x_mm, first_y_mm, pitch_mm
    step_s, offset_s, piece_s = timing_s
    first_x_mm, first_y_mm, pitch_mm = nodes
    cdef Course course = Course(
        &trace[0], trace.shape[0], piece_s / step_s, stroke_mm[0] / pitch_mm, stroke_mm[1] / pitch_mm
    )
    cdef Py_ssize_t line
    cdef double x, y, dx, dy, start, span, rest, amount
    with nogil:
        for line in range(particles.shape[0]):
            x, y = (from_mm[line, 0] - first_x_mm) / pitch_mm, (from_mm[line, 1] - first_y_mm) / pitch_mm
            dx, dy = (to_mm[line, 0] - from_mm[line, 0]) / pitch_mm, (to_mm[line, 1] - from_mm[line, 1]) / pitch_mm
            start, span = (start_s[line] + offset_s) / step_s, (end_s[line] - start_s[line]) / step_s
            amount = particles[line]
            if span > course.samples:
                # All whole rounds of the trace are alike, which bounds the work however low the intensity is.
                rest = fmod(span, course.samples)
                _lay_in_pieces(grid, &course, x, y, dx, dy, start, course.samples, amount * (1 - rest / span))
                amount, span = amount * rest / span, rest
            _lay_in_pieces(grid, &course, x, y, dx, dy, start, span, amount)


cdef int _lay_in_pieces(
    double[:, ::1] grid, const Course* course, double x, double y, double dx, double dy, double start, double span,
    double amount,
) except -1 nogil:
    cdef int pieces = max(<int>ceil(span / course.piece - 1e-9), 1), piece
    cdef double share, away = _displacement(course, start)
    cdef double from_x = x - away * course.stroke_x, from_y = y - away * course.stroke_y, to_x, to_y
    for piece in range(1, pieces + 1):
        share = <double>piece / pieces
        away = _displacement(course, start + share * span)
        to_x, to_y = x + share * dx - away * course.stroke_x, y + share * dy - away * course.stroke_y
        _lay_between(grid, from_x, from_y, to_x, to_y, amount / pieces)
        from_x, from_y = to_x, to_y
    return 0


cdef inline double _displacement(const Course* course, double time) noexcept nogil:
    cdef double place = fmod(time, course.samples)
    cdef Py_ssize_t sample = <Py_ssize_t>place, following = sample + 1 if sample + 1 < course.samples else 0
    return course.values[sample] + (place - sample) * (course.values[following] - course.values[sample])


def gaussian_shares(const double[::1] edges, const double[::1] centres, const double[::1] sigmas):
    """[sigma, bin, centre]: the share of a Gaussian that falls between two `edges`, which rise in even steps."""
    cdef int bins = edges.shape[0] - 1, width, centre, edge, first, last
    cdef float[:, :, ::1] shares = np.zeros((sigmas.shape[0], bins, centres.shape[0]), np.float32)
    cdef double pitch = edges[1] - edges[0], per_mm, reach, place, below, above
    with nogil:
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
