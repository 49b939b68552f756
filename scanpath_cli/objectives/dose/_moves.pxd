# Draws changes to a path. A move cuts it in two or three places that lie close together and joins the pieces anew.
#
# A place is an index into the order; the cut c lies between the places c - 1 and c. Invariant: `order` and `place`
# are each other's inverse, and a move rearranges only places that are free for the spot that it was drawn at.

from libc.math cimport sqrt
from libc.stdint cimport uint64_t

from scanpath_cli.search._random cimport random_below, random_bits

cdef enum:
    # Upper bounds, out of 256, on the draw that picks the kind of a move.
    NEW_START = 4  # the two ends are joined, and the path opens at the spot
    END_REVERSAL = 10
    END_ANYWHERE = 20
    REVERSAL = 60
    SHORT_PIECE = 140  # up to three spots go elsewhere; above this, pieces of any size
    # A longer reversal takes long to judge and seldom helps, so it is tried less often.
    SHORT_REVERSAL_SPOTS = 20


cdef struct Path:
    int size, neighbour_count
    bint closed  # the jump back counts
    const double* xy
    const int* neighbours  # [spot, neighbour_count]
    const int* free_places  # [spot, start or stop]
    int* order
    int* place
    uint64_t random


cdef struct Piece:
    int first, last, direction  # places in the present order; an empty piece has direction 0


cdef struct Move:
    # The places from `start` up to `stop` become the two middle pieces.
    int start, stop
    Piece[4] pieces
    double added_length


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


cdef inline int _cut_near(const Path* path, int place, int bits) noexcept nogil:
    """A cut on either side of some spot near the one at `place`, chosen by nine random bits."""
    cdef int spot = path.order[min(max(place, 0), path.size - 1)]
    cdef int rank = ((bits & 255) * path.neighbour_count) >> 8
    return path.place[path.neighbours[spot * path.neighbour_count + rank]] + ((bits >> 8) & 1)


cdef inline bint draw_move(Path* path, Move* move, int spot, double least_added, double most_added) noexcept nogil:
    """Whether a move was found at this spot that changes the length within these bounds."""
    cdef uint64_t bits = random_bits(&path.random)
    cdef int kind = bits & 255, after = (bits >> 8) & 1, side = (bits >> 9) & 1, way = (bits >> 10) & 3
    cdef int low = path.free_places[2 * spot], high = path.free_places[2 * spot + 1]
    cdef int here = path.place[spot], first_cut = here + after, second_cut, third_cut, spots
    if kind < END_ANYWHERE:
        first_cut = high if after else low
        here = first_cut - after
    second_cut = _cut_near(path, here, (bits >> 12) & 511)
    if kind < NEW_START:
        second_cut, third_cut = low + high - first_cut, path.place[spot]
    elif kind < END_REVERSAL or END_ANYWHERE <= kind < REVERSAL:
        third_cut = second_cut
    elif REVERSAL <= kind < SHORT_PIECE:
        spots = 1 + ((((bits >> 21) & 255) * 3) >> 8)
        third_cut = first_cut - spots if after else first_cut + spots
    else:
        third_cut = _cut_near(path, second_cut - side, (bits >> 21) & 511)

    move.start, move.stop = min(first_cut, second_cut, third_cut), max(first_cut, second_cut, third_cut)
    if move.start < low or move.stop > high or move.stop - move.start < 2:
        return False
    cdef int middle = first_cut + second_cut + third_cut - move.start - move.stop
    return _join(path, move, middle, way, least_added, most_added)


cdef inline bint _join(
    Path* path, Move* move, int middle, int first_way, double least_added, double most_added
) noexcept nogil:
    """Takes the first of the ways to join the pieces that is worth trying."""
    cdef int start = move.start, stop = move.stop, turn, way
    cdef double removed = _length(path, start - 1, start) + _length(path, stop - 1, stop)
    if middle == start or middle == stop or stop - start == 2:
        move.pieces[1], move.pieces[2] = _piece(start, stop, True), _piece(stop, stop, False)
        move.added_length = _length(path, start - 1, stop - 1) + _length(path, start, stop) - removed
        return _worth_trying(path, move, least_added, most_added)

    removed += _length(path, middle - 1, middle)
    cdef double into_middle = _length(path, start - 1, middle), out_of_middle = _length(path, middle - 1, stop)
    cdef double around = _length(path, start, stop - 1)
    cdef double[4] joins
    joins[0] = into_middle + around + out_of_middle
    joins[1] = _length(path, start - 1, stop - 1) + _length(path, start, middle) + out_of_middle
    joins[2] = into_middle + _length(path, middle - 1, stop - 1) + _length(path, start, stop)
    joins[3] = _length(path, start - 1, middle - 1) + around + _length(path, middle, stop)
    if not path.closed and min(joins[0], joins[1], joins[2], joins[3]) - removed > most_added:
        return False
    for turn in range(4):
        way = (first_way + turn) & 3
        if way == 3:
            move.pieces[1], move.pieces[2] = _piece(start, middle, True), _piece(middle, stop, True)
        else:
            move.pieces[1], move.pieces[2] = _piece(middle, stop, way == 1), _piece(start, middle, way == 2)
        move.added_length = joins[way] - removed
        if _worth_trying(path, move, least_added, most_added):
            return True
    return False


cdef inline bint _worth_trying(Path* path, Move* move, double least_added, double most_added) noexcept nogil:
    cdef int reversed_spots = 0, index
    move.pieces[0], move.pieces[3] = _piece(0, move.start, False), _piece(move.stop, path.size, False)
    if path.closed and (move.start == 0 or move.stop == path.size):
        move.added_length += _length(path, new_last(move), new_first(move)) - _length(path, path.size - 1, 0)
    if not least_added <= move.added_length <= most_added:
        return False
    for index in range(1, 3):
        if move.pieces[index].direction < 0:
            reversed_spots += move.pieces[index].first - move.pieces[index].last
    return reversed_spots <= SHORT_REVERSAL_SPOTS or random_below(&path.random, reversed_spots) < SHORT_REVERSAL_SPOTS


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
