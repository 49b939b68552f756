# Draws cuts in a path, and finds the ways to join the pieces that hardly lengthen it.
#
# Most ways lengthen it too much. So two cuts are drawn, and the third is tried beside each of a spot's neighbours at
# once, one to a lane. That needs no branches, and fills a vector.

from libc.math cimport sqrtf
from libc.stdint cimport uint32_t, uint64_t

from scanpath_cli.objectives.dose._moves cimport Path

cdef enum:
    NEIGHBOURS = 8
    # Upper bounds, out of 256, on the draw that picks the kind of a move.
    NEW_START = 4  # the two ends are joined, and the path opens near the spot
    END_REVERSAL = 8
    END_ANYWHERE = 14
    REVERSAL = 70
    SHORT_PIECE = 165  # up to three spots go elsewhere; above this, pieces of any size
    # The same, for the size of a short piece.
    ONE_SPOT = 112
    TWO_SPOTS = 184


cdef struct Neighbourhood:
    const int* neighbours  # [spot, NEIGHBOURS]
    const int* free_places  # [spot, start or stop]
    const unsigned char* is_aimed  # by spot


cdef struct Cuts:
    # Where each lies, the positions before and after it, and one number for those two spots.
    int[NEIGHBOURS] at
    float[NEIGHBOURS] from_x, from_y, to_x, to_y
    uint32_t[NEIGHBOURS] key


cdef struct Draw:
    Cuts p, q, r  # p lies no later than q. Those two are in lane 0 only, and are one cut in a plain reversal
    int low, high  # the places that may be rearranged
    int[NEIGHBOURS] start, middle, stop  # the cuts in their order along the path
    int[NEIGHBOURS] ways  # a bit for each way, as `join` numbers them, that may be short enough
    uint32_t[NEIGHBOURS] key  # the same whenever these steps are cut


cdef inline int _spot_near(const Path* path, int place) noexcept nogil:
    return path.order[min(max(place, 0), path.size - 1)]


cdef inline void draw_cuts(
    const Path* path, const Neighbourhood* near, Draw* draw, int spot, uint64_t bits
) noexcept nogil:
    """Cuts near this spot or near an end of its pass, chosen by the 19 lowest bits."""
    cdef int kind = bits & 255, after = (bits >> 8) & 1, side = (bits >> 9) & 1, choice = (bits >> 10) & 255
    cdef int first = path.place[spot] + after, second, lane, end, partner
    draw.low, draw.high = near.free_places[2 * spot], near.free_places[2 * spot + 1]
    if kind < END_ANYWHERE:
        end = _spot_near(path, draw.high - 1 if after else draw.low)
        if not near.is_aimed[end]:
            kind = SHORT_PIECE
        elif kind >= NEW_START:
            spot, first = end, draw.high if after else draw.low
    if kind < NEW_START:
        first, second = draw.low, draw.high
    elif kind < END_REVERSAL or END_ANYWHERE <= kind < REVERSAL:
        second = first
    elif REVERSAL <= kind < SHORT_PIECE:
        second = first + (1 - 2 * after) * (1 + (choice >= ONE_SPOT) + (choice >= TWO_SPOTS))
    else:
        partner = _spot_near(path, first - 1 + after)
        second = path.place[near.neighbours[partner * NEIGHBOURS + choice % NEIGHBOURS]] + ((bits >> 18) & 1)
    _note_cut(path, &draw.p, 0, min(first, second))
    _note_cut(path, &draw.q, 0, max(first, second))
    for lane in range(NEIGHBOURS):
        _note_cut(path, &draw.r, lane, path.place[near.neighbours[spot * NEIGHBOURS + lane]] + side)


cdef inline void _note_cut(const Path* path, Cuts* cuts, int lane, int at) noexcept nogil:
    """Beyond one end lies the other."""
    cdef int before = path.order[at - 1 if <unsigned int>(at - 1) < <unsigned int>path.size else path.size - 1]
    cdef int after = path.order[at if <unsigned int>at < <unsigned int>path.size else 0]
    cuts.at[lane], cuts.key[lane] = at, (<uint32_t>before << 16) + <uint32_t>after
    cuts.from_x[lane], cuts.from_y[lane] = path.spots[before].x, path.spots[before].y
    cuts.to_x[lane], cuts.to_y[lane] = path.spots[after].x, path.spots[after].y


cdef struct Side:
    float x, y
    float counts  # 0 beyond the ends of an open path, where a step has no length


cdef inline Side _before(const Path* path, const Cuts* cuts, Py_ssize_t lane) noexcept nogil:
    return Side(cuts.from_x[lane], cuts.from_y[lane], path.closed | (cuts.at[lane] != 0))


cdef inline Side _after(const Path* path, const Cuts* cuts, Py_ssize_t lane) noexcept nogil:
    return Side(cuts.to_x[lane], cuts.to_y[lane], path.closed | (cuts.at[lane] != path.size))


cdef inline float _apart(Side one, Side other) noexcept nogil:
    cdef float dx = one.x - other.x, dy = one.y - other.y
    return one.counts * other.counts * sqrtf(dx * dx + dy * dy)


cdef inline int _within(float least, float value, float most) noexcept nogil:
    return (least <= value) & (value <= most)


cdef inline int _only_if(int condition, int bits) noexcept nogil:
    return -condition & bits


cdef inline uint32_t _mixed(uint32_t key) noexcept nogil:
    key *= 0x9E3779B1U
    return (key ^ (key >> 15)) * 0x85EBCA77U


cdef inline void sift_by_length(const Path* path, Draw* draw, float least_added, float most_added) noexcept nogil:
    """Keeps the ways that change the length within these bounds, or nearly so. The cut p parts p0 from p1."""
    cdef Side p0 = _before(path, &draw.p, 0), p1 = _after(path, &draw.p, 0), r0, r1
    cdef Side q0 = _before(path, &draw.q, 0), q1 = _after(path, &draw.q, 0)
    cdef int p = draw.p.at[0], q = draw.q.at[0], r, start, stop, ways, swap, flip_pq, flip_qr, flip_rp, between
    cdef uint32_t fixed_key = _mixed(draw.p.key[0]) + (p != q) * _mixed(draw.q.key[0])
    cdef float fixed_length = _apart(p0, p1) + (p != q) * _apart(q0, q1), removed, least, most, rounding = 1e-3
    cdef Py_ssize_t lane
    for lane in range(NEIGHBOURS):
        r, r0, r1 = draw.r.at[lane], _before(path, &draw.r, lane), _after(path, &draw.r, lane)
        removed = fixed_length + _apart(r0, r1)
        least, most = removed + (least_added - rounding), removed + (most_added + rounding)
        # Round a loop, r before p is as r after q, and only the ways' numbers differ.
        swap = _within(least, _apart(p0, q1) + _apart(p1, r0) + _apart(q0, r1), most)
        flip_qr = _within(least, _apart(p0, r0) + _apart(p1, q1) + _apart(q0, r1), most)
        flip_pq = _within(least, _apart(p0, q1) + _apart(q0, r0) + _apart(p1, r1), most)
        flip_rp = _within(least, _apart(p0, q0) + _apart(p1, r0) + _apart(q1, r1), most)
        between = (
            _within(least, _apart(p0, r1) + _apart(p1, q0) + _apart(q1, r0), most)
            + 2 * _within(least, _apart(p0, q0) + _apart(p1, r1) + _apart(q1, r0), most)
            + 4 * _within(least, _apart(p0, r1) + _apart(q0, r0) + _apart(p1, q1), most)
            + 8 * _within(least, _apart(p0, r0) + _apart(p1, q0) + _apart(q1, r1), most)
        )
        ways = (
            _only_if(r > q, swap + 2 * flip_qr + 4 * flip_pq + 8 * flip_rp)
            | _only_if(r < p, swap + 2 * flip_pq + 4 * flip_rp + 8 * flip_qr)
            | _only_if((p < r) & (r < q), between)
        )
        ways = _only_if(p != q, ways) | _only_if(p == q, _within(least, _apart(p0, r0) + _apart(p1, r1), most))
        start, stop = min(p, r), max(q, r)
        # A loop that is cut at both ends gets another jump back, which these sums leave out.
        ways |= _only_if(path.closed & (stop - start == path.size), 15)
        draw.ways[lane] = _only_if((start >= draw.low) & (stop <= draw.high) & (stop - start >= 2), ways)
        draw.start[lane], draw.middle[lane], draw.stop[lane] = start, p + q + r - start - stop, stop
        draw.key[lane] = fixed_key + _mixed(draw.r.key[lane])


cdef inline int first_way(int ways, int counted_from) noexcept nogil:
    """After the last of the four comes the first."""
    cdef int turned = (ways | ways << 4) >> counted_from
    return (counted_from + ((turned & 1) == 0) + ((turned & 3) == 0) + ((turned & 7) == 0)) & 3
