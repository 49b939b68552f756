# Changes to a path. A move cuts it in two or three places and joins the pieces anew.
#
# A place is an index into the order; the cut c lies between the places c - 1 and c. Invariant: `order` and `place`
# are each other's inverse.

from libc.math cimport sqrt


cdef struct Spot:
    float x, y
    float amount  # of one painting
    float rate  # given each second on the way to it


cdef struct Path:
    int size
    bint closed  # the jump back counts
    const Spot* spots
    const double* xy  # the same positions, exact enough to tell equal lengths
    int* order
    int* place


cdef struct Piece:
    int first, last, direction  # places in the present order; an empty piece has direction 0


cdef struct Move:
    # The places from `start` up to `stop` become the two middle pieces.
    int start, stop
    Piece[4] pieces


cdef inline Piece _piece(int start, int stop, bint backwards) noexcept nogil:
    cdef Piece piece
    if backwards:
        piece.first, piece.last, piece.direction = stop - 1, start, -1
    else:
        piece.first, piece.last, piece.direction = start, stop - 1, 1
    if start == stop:
        piece.direction = 0
    return piece


cdef inline int new_first(const Move* move) noexcept nogil:
    """The present place of the spot that the move puts first."""
    return move.pieces[0].first if move.pieces[0].direction else move.pieces[1].first


cdef inline int new_last(const Move* move) noexcept nogil:
    cdef int index = 3
    while move.pieces[index].direction == 0:
        index -= 1
    return move.pieces[index].last


cdef inline double _length(const Path* path, int from_place, int to_place) noexcept nogil:
    """Places beyond the ends stand for no step at all."""
    if from_place < 0 or to_place >= path.size:
        return 0
    cdef const double* a = path.xy + 2 * path.order[from_place]
    cdef const double* b = path.xy + 2 * path.order[to_place]
    return sqrt((a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]))


cdef inline void join(const Path* path, int start, int middle, int stop, int way, Move* move) noexcept nogil:
    """Way 0 swaps the two pieces. 1 also reverses the later one and 2 the earlier one. 3 reverses both in place."""
    move.start, move.stop = start, stop
    move.pieces[0], move.pieces[3] = _piece(0, start, False), _piece(stop, path.size, False)
    if middle == start or middle == stop or stop - start == 2:
        move.pieces[1], move.pieces[2] = _piece(start, stop, True), _piece(stop, stop, False)
    elif way == 3:
        move.pieces[1], move.pieces[2] = _piece(start, middle, True), _piece(middle, stop, True)
    else:
        move.pieces[1], move.pieces[2] = _piece(middle, stop, way == 1), _piece(start, middle, way == 2)


cdef inline int reversed_steps(const Move* move) noexcept nogil:
    cdef int steps = 0, index
    for index in range(1, 3):
        steps += (move.pieces[index].direction < 0) * (move.pieces[index].first - move.pieces[index].last)
    return steps


cdef inline double added_length(const Path* path, const Move* move) noexcept nogil:
    cdef int start = move.start, stop = move.stop, last = move.pieces[1].last, middle
    cdef double added = _length(path, start - 1, move.pieces[1].first) - _length(path, start - 1, start)
    if move.pieces[2].direction:
        middle = max(min(move.pieces[1].first, last), min(move.pieces[2].first, move.pieces[2].last))
        added += _length(path, last, move.pieces[2].first) - _length(path, middle - 1, middle)
        last = move.pieces[2].last
    added += _length(path, last, stop) - _length(path, stop - 1, stop)
    if path.closed and (start == 0 or stop == path.size):
        added += _length(path, new_last(move), new_first(move)) - _length(path, path.size - 1, 0)
    return added


cdef inline void make_move(Path* path, const Move* move, int* spare) noexcept nogil:
    """`spare` has room for the whole order."""
    cdef int index, place, count = 0
    cdef Piece piece
    for index in range(1, 3):
        piece = move.pieces[index]
        place = piece.first
        while piece.direction and place != piece.last + piece.direction:
            spare[count] = path.order[place]
            count += 1
            place += piece.direction
    for index in range(count):
        path.order[move.start + index] = spare[index]
        path.place[spare[index]] = move.start + index


cdef inline bint makes_crossing(const Path* path, const Move* move) noexcept nogil:
    """Whether a new join crosses a present step, or another new join."""
    cdef int[4] tails, heads
    cdef int joins = 0, index, place, previous = new_last(move) if path.closed else -1
    for index in range(4):
        if move.pieces[index].direction == 0:
            continue
        if previous >= 0:
            tails[joins], heads[joins] = previous, move.pieces[index].first
            joins += 1
        previous = move.pieces[index].last
    for index in range(joins):
        for place in range(index):
            if _cross(path, tails[index], heads[index], tails[place], heads[place]):
                return True
        for place in range(1, path.size + path.closed):
            if _cross(path, tails[index], heads[index], place - 1, place if place < path.size else 0):
                return True
    return False


cdef inline bint _cross(const Path* path, int a, int b, int c, int d) noexcept nogil:
    return _side(path, a, b, c) * _side(path, a, b, d) < -1e-9 and _side(path, c, d, a) * _side(path, c, d, b) < -1e-9


cdef inline double _side(const Path* path, int from_place, int to_place, int place) noexcept nogil:
    cdef const double* a = path.xy + 2 * path.order[from_place]
    cdef const double* b = path.xy + 2 * path.order[to_place]
    cdef const double* point = path.xy + 2 * path.order[place]
    return (b[0] - a[0]) * (point[1] - a[1]) - (b[1] - a[1]) * (point[0] - a[0])
