"""Anneals the order of a beam's visits for the number of probes that reach the dose rate.

A probe's window opens and closes in two visits, its crossings. Each tile keeps its visits sorted by place, so a
crossing is found by a short walk from one end, for all its probes at once. A move rewalks only the tiles whose
visits it rearranges, and only retimes those whose windows span one of its cuts.
"""

import numpy as np

from libc.math cimport fabs, log, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from scanpath_cli.objectives.dose_rate._tiles cimport END, PROBES, START
from scanpath_cli.search._debug cimport SCANPATH_DEBUG, check_recount
from scanpath_cli.search._random cimport random_below, random_fraction


cdef extern from "<math.h>":
    float fabsf(float value) noexcept nogil


# The columns of `blocks`.
cdef enum:
    FIRST = 0
    STOP = 1
    STRIDE = 2
    PAINTINGS = 3

cdef enum Kind:
    SWAP
    REVERSE
    ROTATE


cdef struct Move:
    # It rearranges the places from `low` up to `high`. A rotation brings the visit at `middle` to `low`.
    Kind kind
    int low
    int middle
    int high
    bint flip  # a rotation reverses its shorter part
    int stride
    int paintings


cdef struct Run:
    int low
    int high


cdef struct Crossings:
    int visit[PROBES]
    float into_s[PROBES]  # from the start of that visit
    int walked  # how many of the tile's visits decide these


cdef struct Settings:
    double s_per_mm_x
    double s_per_mm_y
    double delay_s
    double beam_on_up_to_mm  # negative where the beam is always off
    double price_per_mm
    double spray_from_mm  # a longer move with the beam on gives dose where neither of its ends does
    double spray_price_per_mm
    double probe_weight
    double softness  # a probe's score falls from 1 to 0 within this share of its allowed time, to either side
    double reach_s  # no probe with a longer window has a score


# How often each kind of move is tried. The rest are rotations, which carry one visit or a run of them elsewhere.
cdef double SWAP_SHARE = 0.15, REVERSAL_SHARE = 0.25
cdef double RUN_SHARE = 0.4  # of the rotations
cdef double NEAR_IN_SPACE_SHARE = 0.7  # of all partners; the others are near in time
cdef int NEAREST_TILES = 4, NEAREST_PLACES = 8, LONGEST_REVERSAL = 200, LONGEST_RUN = 30

# In spot areas: the most that a move is taken to gain before any tile is scored, and after the first.
cdef double GAIN_BEFORE_TILES = 3, GAIN_FROM_LATER_TILES = 0.25
cdef int TILES_BEFORE_LISTING = 8

# This share of a probe's score is for still meeting the threshold at a lower current.
cdef float RESERVE_SHARE = 0.08, RESERVE_CURRENT = 0.88


cdef class VisitAnnealer:
    """One order and its scores. scorer.py makes the arrays, which are only read, so annealers may share them."""

    cdef Settings settings
    cdef const double[:, ::1] xy_mm
    cdef const double[::1] duration_s, switch_s
    cdef const int[:, ::1] blocks
    cdef const int[::1] block_of, movable
    cdef const int[::1] tile_starts, pair_visit, visit_tile_starts, visit_tiles, anchor_starts, anchor_tiles
    cdef const float[:, ::1] pair_gy, allowed_s
    cdef const float[:, :, ::1] margins_gy
    cdef readonly int[::1] order
    cdef readonly double[::1] scores  # by tile
    cdef int[::1] place, old_order, sorted_pairs, new_pairs, new_places
    cdef double[::1] start_s, old_start_s
    cdef unsigned char[::1] crossing_bytes
    cdef Crossings* crossings  # [tile, START or END]
    # The tiles whose score the move in hand can change. So many of the first need a rewalk, the rest only new times.
    cdef int[::1] touched
    cdef int touched_count, rewalk_count
    cdef long long move_number
    cdef long long[::1] touched_by  # for each tile, the number of the last move that listed it
    # Until a move is accepted, the visits from this place on start this much later than `start_s` says.
    cdef int shifted_from
    cdef double shift_s
    cdef long long work  # done so far; each part adds about what it costs in time, so that no clock decides
    cdef uint64_t seed
    cdef char gap[128]  # as in `unshared`

    def __init__(self, Settings settings, arrays):
        self.settings = settings
        self.xy_mm, self.duration_s, self.switch_s = arrays.xy_mm, arrays.duration_s, arrays.switch_s
        self.blocks, self.block_of, self.movable = arrays.blocks, arrays.block_of, arrays.movable
        self.tile_starts, self.pair_visit, self.pair_gy = arrays.tile_starts, arrays.pair_visit, arrays.pair_gy
        self.margins_gy, self.allowed_s = arrays.margins_gy, arrays.allowed_s
        self.visit_tile_starts, self.visit_tiles = arrays.visit_tile_starts, arrays.visit_tiles
        self.anchor_starts, self.anchor_tiles = arrays.anchor_starts, arrays.anchor_tiles

        cdef int visits = len(arrays.xy_mm), tiles = len(arrays.allowed_s)
        self.order, self.place, self.old_order = unshared(3, visits, np.intc)
        self.start_s, self.old_start_s = unshared(2, visits, np.double)
        self.new_pairs, self.new_places = unshared(2, arrays.largest_tile, np.intc)
        (self.touched,) = unshared(1, tiles + 1, np.intc)
        (self.touched_by,) = unshared(1, tiles, np.longlong)
        (self.sorted_pairs,) = unshared(1, len(arrays.pair_visit), np.intc)
        (self.scores,) = unshared(1, tiles, np.double)
        (self.crossing_bytes,) = unshared(1, 2 * tiles * sizeof(Crossings), np.uint8)
        self.crossings = <Crossings*>&self.crossing_bytes[0]

    def start(self, const int[::1] order, uint64_t seed):
        self.seed = seed
        with nogil:
            self._take(&order[0])

    def anneal(self, long long work, double hot, double cold):
        """Try moves until so much more work is done, while the temperature falls evenly. Call `start` first."""
        cdef Move move
        cdef double temperature
        self.work = 0
        with nogil:
            while self.work < work:
                self.work += 40
                if self._propose(&move, &self.seed):
                    temperature = hot + (cold - hot) * self.work / work
                    self._try(&move, temperature * log(random_fraction(&self.seed)))

    def score_each(self, const int[:, ::1] orders):
        """[order, tile]. It is left with the last of the orders."""
        scores = np.empty((orders.shape[0], self.scores.shape[0]))
        cdef double[:, ::1] rows = scores
        cdef int index
        with nogil:
            for index in range(orders.shape[0]):
                self._take(&orders[index, 0])
                memcpy(&rows[index, 0], &self.scores[0], rows.shape[1] * sizeof(double))
        return scores

    cdef void _take(self, const int* order) noexcept nogil:
        cdef int tile, pair
        memcpy(&self.order[0], order, self.order.shape[0] * sizeof(int))
        self._retime(0, <int>self.order.shape[0])
        for tile in range(self.scores.shape[0]):
            for pair in range(self.tile_starts[tile], self.tile_starts[tile + 1]):
                self.sorted_pairs[pair] = pair
            self.scores[tile] = self._rewalk(tile, True, True)

    cdef bint _propose(self, Move* move, uint64_t* seed) noexcept nogil:
        """Pair a visit with one that is near it in space or in time, and bring them together or exchange them."""
        cdef int visit = self.movable[random_below(seed, <int>self.movable.shape[0])]
        cdef int block = self.block_of[visit], here = self.place[visit], there, tile, length
        cdef int first = self.blocks[block, FIRST], stop = self.blocks[block, STOP]
        cdef int tiles = self.visit_tile_starts[visit + 1] - self.visit_tile_starts[visit]
        cdef double choice = random_fraction(seed)
        move.stride, move.paintings, move.flip = self.blocks[block, STRIDE], self.blocks[block, PAINTINGS], False

        if tiles and random_fraction(seed) < NEAR_IN_SPACE_SHARE:
            tile = self.visit_tiles[self.visit_tile_starts[visit] + random_below(seed, min(tiles, NEAREST_TILES))]
            there = self.tile_starts[tile] + random_below(seed, self.tile_starts[tile + 1] - self.tile_starts[tile])
            there = self.place[self.pair_visit[there]]
            if there >= first:
                there = first + (there - first) % move.stride
        else:
            there = here + random_below(seed, 2 * NEAREST_PLACES + 1) - NEAREST_PLACES
        if there == here or not first <= there < stop:
            return False

        move.low, move.high = min(here, there), max(here, there) + 1
        if choice < SWAP_SHARE:
            move.kind = SWAP
        elif choice < SWAP_SHARE + REVERSAL_SHARE:
            move.kind = REVERSE
            return move.high - move.low <= LONGEST_REVERSAL
        else:
            move.kind, length = ROTATE, 1
            if random_fraction(seed) < RUN_SHARE:
                length = 2 + random_below(seed, 1 + random_below(seed, LONGEST_RUN))
                move.flip = random_below(seed, 2)
            move.middle = move.low + length if here < there else move.high - length
            return move.low < move.middle < move.high
        return True

    cdef void _try(self, Move* move, double least_gain) noexcept nogil:
        """Make the move, and take it back unless it gains at least so much."""
        cdef int low = move.low, high = move.high + (move.paintings - 1) * move.stride
        cdef int painting, index, place
        cdef double gain = self._price(move), before = 0
        if SCANPATH_DEBUG:
            before = self._recount()

        memcpy(&self.old_order[low], &self.order[low], (high - low) * sizeof(int))
        for painting in range(move.paintings):
            self._rearrange(move, painting * move.stride)
        gain -= self._price(move)
        self.work += high - low
        if gain < least_gain - GAIN_BEFORE_TILES:
            memcpy(&self.order[low], &self.old_order[low], (high - low) * sizeof(int))
            return

        for place in range(low, high):
            self.old_start_s[place] = self.start_s[self.old_order[place]]
        self._retime(low, high)

        cdef bint accepted = self._gains_enough(move, low, high, &gain, least_gain)
        if accepted:
            self._settle_shift()
            for index in range(self.touched_count):
                self.scores[self.touched[index]] = self._rescore(index, True)
        else:
            for place in range(low, high):
                self.order[place] = self.old_order[place]
                self.place[self.order[place]] = place
                self.start_s[self.order[place]] = self.old_start_s[place]
            self.shift_s = 0
        if SCANPATH_DEBUG:
            check_recount(before + gain if accepted else before, self._recount(), 1e-3)

    cdef inline bint _gains_enough(self, Move* move, int low, int high, double* gain, double least_gain) noexcept nogil:
        """Add each tile's change to the gain, until those that are left would seldom make up for the loss."""
        cdef int index, visit = self.old_order[moved_run(move).low]
        cdef int first = self.visit_tile_starts[visit]
        cdef int nearest = min(self.visit_tile_starts[visit + 1] - first, TILES_BEFORE_LISTING)
        cdef double share_left
        self.touched_count, self.rewalk_count = 0, nearest
        self.move_number += 1
        # Most moves fail at the first few tiles, which takes less time than listing the others.
        self._touch(&self.visit_tiles[0], first, first + nearest)
        for index in range(nearest):
            gain[0] += self._rescore(index, False) - self.scores[self.touched[index]]
            if gain[0] + GAIN_FROM_LATER_TILES < least_gain:
                return False
        self._touch_all(move, low, high)
        for index in range(nearest, self.touched_count):
            gain[0] += self._rescore(index, False) - self.scores[self.touched[index]]
            share_left = (self.touched_count - 1.0 - index) / self.touched_count
            if gain[0] + GAIN_FROM_LATER_TILES * sqrt(share_left) < least_gain:
                return False
        return gain[0] >= least_gain

    cdef inline void _rearrange(self, Move* move, int offset) noexcept nogil:
        cdef int* order = &self.order[offset]
        cdef int ahead = move.middle - move.low, behind = move.high - move.middle
        if move.kind == SWAP:
            order[move.low], order[move.high - 1] = order[move.high - 1], order[move.low]
        elif move.kind == REVERSE:
            reverse(order, move.low, move.high)
        else:
            memcpy(order + move.low, &self.old_order[offset + move.middle], behind * sizeof(int))
            memcpy(order + move.low + behind, &self.old_order[offset + move.low], ahead * sizeof(int))
            if move.flip and ahead <= behind:
                reverse(order, move.low + behind, move.high)
            elif move.flip:
                reverse(order, move.low, move.low + behind)
        # So that `middle` is the cut in the new order too.
        if move.kind == ROTATE and offset == (move.paintings - 1) * move.stride:
            move.middle = move.low + behind

    cdef inline double _price(self, Move* move) noexcept nogil:
        """Of the steps at the move's cuts, in the present order."""
        cdef int cuts[4]
        cdef int count = 2, painting, index, place
        cdef double price = 0
        cuts[0], cuts[1] = move.low, move.high
        if move.kind == ROTATE:
            cuts[2], count = move.middle, 3
        elif move.kind == SWAP and move.high - move.low > 2:
            cuts[2], cuts[3], count = move.low + 1, move.high - 1, 4
        for painting in range(move.paintings):
            for index in range(count):
                place = cuts[index] + painting * move.stride
                # The end of one painting can be the start of the next.
                if not (index == 0 and painting and move.high - move.low == move.stride):
                    price += self._step_price(place)
        return price

    cdef inline double _step_price(self, int place) noexcept nogil:
        if place == self.order.shape[0] or self.switch_s[place] >= 0:
            return 0
        cdef double dx = self.xy_mm[self.order[place], 0] - self.xy_mm[self.order[place - 1], 0]
        cdef double dy = self.xy_mm[self.order[place], 1] - self.xy_mm[self.order[place - 1], 1]
        cdef double length_mm = sqrt(dx * dx + dy * dy), price = self.settings.price_per_mm * length_mm
        if self.settings.spray_from_mm < length_mm <= self.settings.beam_on_up_to_mm:
            price += self.settings.spray_price_per_mm * (length_mm - self.settings.spray_from_mm)
        return price

    cdef inline double _wait_s(self, int place) noexcept nogil:
        """From the end of the previous visit. A move with the beam on takes its time from the visit itself."""
        if self.switch_s[place] >= 0:
            return self.switch_s[place]
        cdef double dx = fabs(self.xy_mm[self.order[place], 0] - self.xy_mm[self.order[place - 1], 0])
        cdef double dy = fabs(self.xy_mm[self.order[place], 1] - self.xy_mm[self.order[place - 1], 1])
        cdef double limit_mm = self.settings.beam_on_up_to_mm
        if limit_mm >= 0 and dx * dx + dy * dy <= limit_mm * limit_mm:
            return 0
        return self.settings.delay_s + max(dx * self.settings.s_per_mm_x, dy * self.settings.s_per_mm_y)

    cdef void _retime(self, int low, int high) noexcept nogil:
        cdef int place, visit
        cdef double clock_s = 0
        if low:
            clock_s = self.start_s[self.order[low - 1]] + self.duration_s[self.order[low - 1]]
        for place in range(low, high):
            visit = self.order[place]
            clock_s += self._wait_s(place)
            self.place[visit], self.start_s[visit] = place, clock_s
            clock_s += self.duration_s[visit]
        self.shifted_from, self.shift_s = high, 0
        if high < self.order.shape[0]:
            self.shift_s = clock_s + self._wait_s(high) - self.start_s[self.order[high]]
        self.work += 3 * (high - low)

    cdef inline void _settle_shift(self) noexcept nogil:
        cdef int place
        if self.shift_s:
            for place in range(self.shifted_from, self.order.shape[0]):
                self.start_s[self.order[place]] += self.shift_s
        self.shift_s = 0

    cdef void _touch_all(self, Move* move, int low, int high) noexcept nogil:
        """List the tiles whose score the move can change."""
        cdef int painting, offset
        cdef Run moved = moved_run(move)
        for painting in range(move.paintings):
            offset = painting * move.stride
            self._touch_moved(offset + moved.low, offset + moved.high)
            if move.kind == SWAP:
                self._touch_moved(offset + move.high - 1, offset + move.high)
        self.rewalk_count = self.touched_count
        # The visits that only shift lie before, within and after the move. Each run of them has a cut at its ends.
        self._touch_near(&self.order[0], low - 1, -1, -1)
        self._touch_near(&self.order[0], high, <int>self.order.shape[0], 1)
        if move.paintings > 1:
            self._touch_anchored(low, high)
        elif move.kind == SWAP:
            self._touch_run(low + 1, high - 1)
        elif moved.low == low:
            self._touch_run(moved.high, high)
        else:
            self._touch_run(low, moved.low)

    cdef inline void _touch_moved(self, int low, int high) noexcept nogil:
        cdef int place, visit
        for place in range(high - low):
            # From both ends inwards, since a bad move shows first at its cuts.
            visit = self.old_order[high - 1 - place // 2 if place % 2 else low + place // 2]
            self._touch(&self.visit_tiles[0], self.visit_tile_starts[visit], self.visit_tile_starts[visit + 1])
        self.work += 10 * (high - low)

    cdef inline void _touch_run(self, int low, int high) noexcept nogil:
        low = self._touch_near(&self.old_order[0], low, high, 1)
        self._touch_near(&self.old_order[0], high - 1, low - 1, -1)

    cdef inline void _touch_anchored(self, int low, int high) noexcept nogil:
        cdef int place
        for place in range(low, high):
            self._touch_anchors(self.old_order[place])

    cdef inline int _touch_near(self, int* order, int first, int stop, int step) noexcept nogil:
        """Go from a cut for as long as a window with a score can last. Returns the place at which that ends."""
        cdef int place = first
        cdef double passed_s = 0
        while place != stop and passed_s <= self.settings.reach_s:
            self._touch_anchors(order[place])
            passed_s += self.duration_s[order[place]]
            place += step
        return place

    cdef inline void _touch_anchors(self, int visit) noexcept nogil:
        self._touch(&self.anchor_tiles[0], self.anchor_starts[visit], self.anchor_starts[visit + 1])
        self.work += 3

    cdef inline void _touch(self, const int* tiles, int first, int stop) noexcept nogil:
        """List those that are not listed yet. A branch on that would often be mispredicted."""
        cdef int* touched = &self.touched[0]
        cdef long long* touched_by = &self.touched_by[0]
        cdef long long move_number = self.move_number
        cdef int index, tile, count = self.touched_count
        for index in range(first, stop):
            tile = touched[count] = tiles[index]
            count += touched_by[tile] != move_number
            touched_by[tile] = move_number
        self.touched_count = count

    cdef inline double _rescore(self, int index, bint keep) noexcept nogil:
        cdef int tile = self.touched[index]
        if index < self.rewalk_count:
            return self._rewalk(tile, keep, False)
        return self._score(tile, &self.crossings[2 * tile + START], &self.crossings[2 * tile + END])

    cdef double _rewalk(self, int tile, bint keep, bint afresh) noexcept nogil:
        """Sort a tile's visits, find again the crossings that this can alter, and score them."""
        cdef int count = self.tile_starts[tile + 1] - self.tile_starts[tile]
        cdef int* old_pairs = &self.sorted_pairs[self.tile_starts[tile]]
        cdef int* pairs = &self.new_pairs[0]
        cdef int* places = &self.new_places[0]
        cdef const int* place_of = &self.place[0]
        cdef const int* visit_of = &self.pair_visit[0]
        cdef int index, slot, place, shifts = 0, latest = -1, first_changed = count, last_changed = -1
        cdef Crossings found[2]
        cdef Crossings* start = &self.crossings[2 * tile + START]
        cdef Crossings* end = &self.crossings[2 * tile + END]

        for index in range(count):
            places[index] = place_of[visit_of[old_pairs[index]]]
        memcpy(pairs, old_pairs, count * sizeof(int))
        for index in range(count):
            place, slot = places[index], index
            if place > latest:
                latest = place
            else:
                while slot and places[slot - 1] > place:
                    places[slot], pairs[slot] = places[slot - 1], pairs[slot - 1]
                    slot -= 1
                first_changed, last_changed = min(first_changed, slot), index
                places[slot], pairs[slot] = place, old_pairs[index]
                shifts += 2 + index - slot
        self.work += 20 + (count + shifts) // 2

        if afresh or first_changed < start.walked:
            if not keep:
                start = &found[START]
            self._walk(pairs, 1, count, &self.margins_gy[tile, START, 0], start)
        if afresh or last_changed >= count - end.walked:
            if not keep:
                end = &found[END]
            self._walk(pairs + count - 1, -1, count, &self.margins_gy[tile, END, 0], end)
        if keep:
            memcpy(old_pairs, pairs, count * sizeof(int))
        return self._score(tile, start, end)

    cdef void _walk(self, int* pairs, int step, int count, const float* margins_gy, Crossings* found) noexcept nogil:
        """From one end of the sorted visits, until every probe has had its margin."""
        cdef float left_gy[PROBES]
        cdef float spent_gy[PROBES]
        cdef float crossing_gy[PROBES]
        cdef float crossing_s[PROBES]
        cdef int passed[PROBES]
        cdef int probe, walked = 0, below, any_below = 1, pair
        cdef const float* dose_gy
        cdef float share, one = 1, tiny = 1e-30, from_share = step < 0, direction = step
        for probe in range(PROBES):
            left_gy[probe], spent_gy[probe], passed[probe] = margins_gy[probe], 0, 0
        while any_below and walked < count - 1:
            dose_gy = &self.pair_gy[pairs[step * walked], 0]
            any_below = 0
            for probe in range(PROBES):
                left_gy[probe] -= dose_gy[probe]
                below = left_gy[probe] > 0
                spent_gy[probe] += dose_gy[probe] * <float>below
                passed[probe] += below
                any_below |= below
            walked += 1
        for probe in range(PROBES):
            pair = pairs[step * passed[probe]]
            found.visit[probe] = self.pair_visit[pair]
            crossing_gy[probe] = self.pair_gy[pair, probe]
            crossing_s[probe] = <float>self.duration_s[self.pair_visit[pair]]
            spent_gy[probe] = margins_gy[probe] - spent_gy[probe]
        # A loop of its own, so that it is vectorized.
        for probe in range(PROBES):
            share = spent_gy[probe] / (crossing_gy[probe] + tiny)
            share = share if share < one else one
            found.into_s[probe] = (from_share + direction * share) * crossing_s[probe]
        found.walked = count if any_below else walked
        self.work += 20 + 5 * walked

    cdef inline double _score(self, int tile, Crossings* start, Crossings* end) noexcept nogil:
        cdef float window_s[PROBES]
        cdef float scores[PROBES]
        cdef float level, total = 0, steepness = <float>(0.5 / self.settings.softness)
        cdef const float* allowed_s = &self.allowed_s[tile, 0]
        cdef const double* start_s = &self.start_s[0]
        cdef const int* place = &self.place[0]
        cdef float one = 1, reserve_level = RESERVE_CURRENT, reserve_share = RESERVE_SHARE
        cdef int probe, first, last, spans_shift, counts
        for probe in range(PROBES):
            first, last = start.visit[probe], end.visit[probe]
            spans_shift = (place[last] >= self.shifted_from) - (place[first] >= self.shifted_from)
            window_s[probe] = <float>(start_s[last] - start_s[first] + spans_shift * self.shift_s)
        for probe in range(PROBES):
            level = (window_s[probe] + end.into_s[probe] - start.into_s[probe]) / allowed_s[probe]
            counts = allowed_s[probe] > 0
            scores[probe] = <float>counts * (
                (one - reserve_share) * soft_step(steepness * (one - level))
                + reserve_share * soft_step(steepness * (reserve_level - level))
            )
        for probe in range(0, PROBES, 4):
            total += (scores[probe] + scores[probe + 1]) + (scores[probe + 2] + scores[probe + 3])
        self.work += 25
        return total * self.settings.probe_weight

    cdef double _recount(self) noexcept nogil:
        """The objective with nothing taken from earlier moves, for the debug build."""
        cdef long long work = self.work
        cdef double total = 0
        cdef int index
        self._retime(0, <int>self.order.shape[0])
        for index in range(self.scores.shape[0]):
            total += self._rewalk(index, False, True)
        for index in range(self.order.shape[0]):
            total -= self._step_price(index)
        self.work = work
        return total


cdef unshared(int rows, Py_ssize_t length, dtype):
    """Zeros with a gap on both sides, since threads that write to one cache line slow each other."""
    return np.zeros((rows, length + 256), dtype)[:, 128 : 128 + length]


cdef inline Run moved_run(Move* move) noexcept nogil:
    """The old places of a swap's first visit, of a reversal, or of the shorter part of a rotation that is made."""
    if move.kind == SWAP:
        return Run(move.low, move.low + 1)
    if move.kind == REVERSE:
        return Run(move.low, move.high)
    cdef int cut = move.low + move.high - move.middle
    return Run(move.low, cut) if cut - move.low <= move.high - cut else Run(cut, move.high)


cdef inline float soft_step(float value) noexcept nogil:
    """Rises from 0 to 1 between -1/2 and 1/2. With no branch and no double, a loop over it is vectorized."""
    cdef float half = 0.5, one = 1, three = 3
    value = half * (fabsf(value + half) - fabsf(value - half) + one)
    return value * value * (three - value - value)


cdef inline void reverse(int* order, int low, int high) noexcept nogil:
    cdef int index
    for index in range((high - low) // 2):
        order[low + index], order[high - 1 - index] = order[high - 1 - index], order[low + index]
