# The beam's way from spot to spot, as points of dose. Positions are in pitches of the layer's image.
#
# A spot's error is what the beam gives on the way to it, less the same amount at the spot.

from libc.math cimport copysignf, fabsf, sqrtf

from scanpath_cli.objectives.dose._brush cimport Brush, note_point
from scanpath_cli.objectives.dose._moves cimport Move, Path, Piece, Spot, new_first, new_last

cdef enum:
    FOLLOWED_PAINTINGS = 4  # later ones repeat the track of the last of these


cdef struct Step:
    # The move towards one spot, which ends short of it if the spot's amount runs out first.
    float from_x, from_y, to_x, to_y
    float amount  # given on the way, in all paintings
    float corner_x, corner_y, after_corner  # a bent move gives this much of that amount after it turns; else 0


cdef struct Motion:
    float s_per_x, s_per_y  # to move one pitch
    float off_above  # longer jumps are made with the beam off
    bint bends  # each magnet runs at full speed until it is there


cdef struct Track:
    Path path
    Motion motion
    int paintings
    # While moves are tried, all paintings are taken to share one track, which starts with the jump back.
    Step* steps  # by spot
    Step* new_steps  # of the move in hand, for the spots in `changed`
    int* changed
    int changed_count
    float same_place, same_amount  # in pitches, and as a share: a smaller change is none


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


cdef inline void note_move(Brush* brush, const Step* step, float sign) noexcept nogil:
    cdef float before_corner = step.amount - step.after_corner
    if step.after_corner:
        _note_line(brush, step.from_x, step.from_y, step.corner_x, step.corner_y, sign * before_corner)
        _note_line(brush, step.corner_x, step.corner_y, step.to_x, step.to_y, sign * step.after_corner)
    elif step.amount:
        _note_line(brush, step.from_x, step.from_y, step.to_x, step.to_y, sign * step.amount)


cdef inline void _note_line(Brush* brush, float x, float y, float to_x, float to_y, float whole) noexcept nogil:
    """Two Gauss points stand well for each stretch of up to 2.2 sigmas."""
    cdef float dx = to_x - x, dy = to_y - y, amount = whole / 2
    cdef float near = 0.21132487, far = 0.78867513
    cdef float longest = <float>2.2 * min(brush.sigma_x, brush.sigma_y)
    cdef int stretches = 1, _
    if dx * dx + dy * dy > longest * longest:
        stretches = <int>(sqrtf(dx * dx + dy * dy) / longest) + 1
        dx, dy, amount = dx / stretches, dy / stretches, amount / stretches
    for _ in range(stretches):
        note_point(brush, x + near * dx, y + near * dy, amount)
        note_point(brush, x + far * dx, y + far * dy, amount)
        x, y = x + dx, y + dy


cdef inline const Spot* spot_at(const Track* track, int place) noexcept nogil:
    return track.path.spots + track.path.order[place]


cdef inline void note_step(Brush* brush, const Spot* spot, const Step* step) noexcept nogil:
    note_move(brush, step, 1)
    note_point(brush, spot.x, spot.y, -step.amount)


cdef inline void note_error(const Track* track, Brush* brush) noexcept nogil:
    """Of the whole order, following the beam from painting to painting."""
    cdef const Spot* previous = spot_at(track, 0)
    cdef float x = previous.x, y = previous.y
    cdef int followed = min(track.paintings, FOLLOWED_PAINTINGS), painting, place, repeats
    cdef Step step
    for painting in range(followed):
        repeats = track.paintings - painting if painting == followed - 1 else 1
        for place in range(track.path.size):
            step = step_towards(&track.motion, x, y, previous, spot_at(track, place), repeats)
            x, y, previous = step.to_x, step.to_y, spot_at(track, place)
            note_step(brush, previous, &step)


cdef inline void follow_all(Track* track) noexcept nogil:
    cdef const Spot* previous = spot_at(track, track.path.size - 1 if track.paintings > 1 else 0)
    cdef float x = previous.x, y = previous.y
    cdef int place
    cdef Step* step
    for place in range(track.path.size):
        step = &track.steps[track.path.order[place]]
        step[0] = step_towards(&track.motion, x, y, previous, spot_at(track, place), track.paintings - (place == 0))
        x, y, previous = step.to_x, step.to_y, spot_at(track, place)


cdef inline bint _retraces(const Step* old, const Step* new) noexcept nogil:
    """A bent move never does, since its way back has the corner on the other side."""
    return (
        old.from_x == new.to_x and old.from_y == new.to_y and old.to_x == new.from_x and old.to_y == new.from_y
        and old.amount == new.amount and not old.after_corner
    )


cdef inline void note_change(Track* track, Brush* brush, const Move* move) noexcept nogil:
    """The new error less the old. From each new join, the beam is followed only until it is back on its track."""
    cdef const Spot* previous = spot_at(track, new_last(move) if track.paintings > 1 else new_first(move))
    cdef float x = previous.x, y = previous.y
    cdef bint is_first = True
    cdef int count = 0, index, place
    cdef Piece piece
    cdef const Step* old
    cdef const Step* unlifted = NULL  # an old line, which the next new one may retrace in a reversed piece
    cdef Step* new
    for index in range(4):
        piece = move.pieces[index]
        place = piece.first
        while piece.direction and place != piece.last + piece.direction:
            old = &track.steps[track.path.order[place]]
            if (
                piece.direction > 0
                and is_first == (place == 0)
                and fabsf(x - old.from_x) + fabsf(y - old.from_y) < track.same_place
            ):
                old = &track.steps[track.path.order[piece.last]]
                x, y, previous, is_first = old.to_x, old.to_y, spot_at(track, piece.last), False
                break
            new = &track.new_steps[count]
            new[0] = step_towards(&track.motion, x, y, previous, spot_at(track, place), track.paintings - is_first)
            track.changed[count] = track.path.order[place]
            count += 1
            if unlifted == NULL or not _retraces(unlifted, new):
                note_move(brush, new, 1)
                if unlifted != NULL:
                    note_move(brush, unlifted, -1)
            x, y, previous, is_first, unlifted = new.to_x, new.to_y, spot_at(track, place), False, old
            if fabsf(new.amount - old.amount) > track.same_amount * old.amount:
                note_point(brush, previous.x, previous.y, old.amount - new.amount)
            place += piece.direction
    if unlifted != NULL:
        note_move(brush, unlifted, -1)
    track.changed_count = count
