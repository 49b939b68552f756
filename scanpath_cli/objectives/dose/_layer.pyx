"""Anneals the order of one layer against the rest of its beam. layer.py prepares the arrays.

A change d in the layer's error image costs the sum of d (2 slope + curvature d). A move changes about a dozen points,
whatever the layer's size. Few moves are worth making, so each must pass four tests, the cheapest first: the length that
it adds, what it cost when it was last tried, an estimate of its cost, and its cost.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, log, sqrt
from libc.stdint cimport uint16_t, uint32_t, uint64_t

from scanpath_cli.objectives.dose._brush cimport (
    PHASES, Brush, add_to_slope, cost_of_laid, lay_noted, note_point, noted_curvature_cost, noted_slope_cost, start_on,
    wipe,
)
from scanpath_cli.objectives.dose._draws cimport NEIGHBOURS, Draw, Neighbourhood, draw_cuts, first_way, sift_by_length
from scanpath_cli.objectives.dose._moves cimport (
    Move, Path, Spot, added_length, join, make_move, makes_crossing, reversed_steps,
)
from scanpath_cli.objectives.dose._transit cimport (
    Step, Track, follow_all, note_change, note_error, note_step, spot_at, step_towards,
)
from scanpath_cli.search._debug cimport SCANPATH_DEBUG, check_recount
from scanpath_cli.search._random cimport random_below, random_bits

import numpy as np

cdef extern from *:
    """
    /* A second copy of try_moves and all that it calls. It does the same sums in the same order, in wider vectors. */
    static void try_moves(void* layer, long long work);
    #if defined(__GNUC__) && defined(__x86_64__) && defined(__linux__)
    #define CPU_HAS_AVX2 (__builtin_cpu_supports("avx2") != 0)
    __attribute__((target("avx2"), flatten))
    #else
    #define CPU_HAS_AVX2 0
    #endif
    static void try_moves_with_avx2(void* layer, long long work) { try_moves(layer, work); }
    """
    const bint CPU_HAS_AVX2
    void try_moves_with_avx2(void* layer, long long work) noexcept nogil

HAS_AVX2 = CPU_HAS_AVX2
# For layer.py, which fills the tables.
STENCIL_PHASES = PHASES
NEIGHBOUR_COUNT = NEIGHBOURS

cdef enum:
    AIMS_PER_SPOT = 4
    QUANTILES = 1024
    # A longer reversal takes long to judge and seldom helps, so it is tried less often.
    SHORT_REVERSAL_STEPS = 12
    # An entry of `rests` has some bits of a move's key, and below them how many more times that move is passed over.
    REST_BITS = 6
    LONGEST_REST = 63
    WORK_BETWEEN_SIGNALS = 1 << 22

cdef double SAME_LENGTH = 1e-5  # pitches; DICOM holds positions as 32-bit floats
cdef double LEAST_AIM = 1.0  # as a share of the mean
# The estimate must seldom refuse a move that its true cost would let through.
cdef double TRUSTED_CURVATURE = 0.78

# Of the exponential distribution. A logarithm for each try would take a tenth of the time.
cdef float[QUANTILES] EXPONENTIAL = [round(-log((index + 0.5) / QUANTILES), 4) for index in range(QUANTILES)]


cdef struct Rules:
    # layer.py describes them.
    double temperature, length_price, length_slack, rest_per_cost


@cython.final
cdef class LayerPath:
    """A layer's spots, in pitches of its image, and their order, which is changed in place.

    One thread at a time may use it.
    """

    cdef Track track
    cdef Brush brush
    cdef object arrays  # keeps alive what the pointers lead to
    # Only during `anneal`:
    cdef Rules rules
    cdef Neighbourhood near
    cdef float[:, ::1] slope, change
    cdef const float[:, ::1] curvature
    cdef uint16_t[::1] rests
    cdef int* aims
    cdef int* spare
    cdef uint64_t random
    cdef long long work
    cdef double total

    def __init__(
        self,
        const float[:, ::1] spots,
        int[::1] order,
        int paintings,
        bint closed,
        tuple motion,
        const float[:, ::1] across,
        const float[:, ::1] down,
        tuple sigmas,
    ):
        cdef Track* track = &self.track
        self.arrays = spots, order, across, down
        track.path.spots, track.path.order, track.path.size = <const Spot*>&spots[0, 0], &order[0], order.shape[0]
        track.path.closed, track.paintings, track.same_place, track.same_amount = closed, paintings, 0.02, 1e-3
        track.motion.s_per_x, track.motion.s_per_y, track.motion.off_above, track.motion.bends = motion
        self.brush.across, self.brush.down = &across[0, 0], &down[0, 0]
        self.brush.sigma_x, self.brush.sigma_y = sigmas

    def lay_planned(self, float[:, ::1] image):
        """Add the spots as they are planned."""
        cdef const Spot* spots = self.track.path.spots
        cdef int spot
        start_on(&self.brush, &image[0, 0], image.shape[0], image.shape[1])
        for spot in range(self.track.path.size):
            note_point(&self.brush, spots[spot].x, spots[spot].y, spots[spot].amount * self.track.paintings)
        lay_noted(&self.brush)

    def lay_error(self, float[:, ::1] image):
        """Add the error of the present order."""
        start_on(&self.brush, &image[0, 0], image.shape[0], image.shape[1])
        with nogil:
            note_error(&self.track, &self.brush)
            lay_noted(&self.brush)

    def anneal(
        self,
        float[:, ::1] slope,
        const float[:, ::1] curvature,
        const double[:, ::1] xy,
        const int[:, ::1] neighbours,
        const int[:, ::1] free_places,
        const unsigned char[::1] is_aimed,
        uint16_t[::1] rests,
        rules,
        long long work,
        uint64_t seed,
        bint with_avx2,
    ):
        """Try moves at the aimed spots until `work` is spent, and return the change in cost.

        `slope` and `rests` are kept up to date. The latter start as zeros, and serve from one call to the next.
        """
        cdef Track* track = &self.track
        cdef int size = track.path.size, place
        cdef float[:, :, ::1] steps = np.empty((2, size, sizeof(Step) // sizeof(float)), np.float32)
        cdef int[:, ::1] indices = np.empty((3 + AIMS_PER_SPOT, size), np.intc)
        track.steps, track.new_steps, track.path.xy = <Step*>&steps[0, 0, 0], <Step*>&steps[1, 0, 0], &xy[0, 0]
        track.path.place, track.changed = &indices[0, 0], &indices[1, 0]
        self.spare, self.aims = &indices[2, 0], &indices[3, 0]
        self.near = Neighbourhood(&neighbours[0, 0], &free_places[0, 0], &is_aimed[0])
        self.rules = Rules(rules.temperature, rules.length_price, rules.length_slack, rules.rest_per_cost)
        self.slope, self.curvature, self.rests = slope, curvature, rests
        self.change = np.zeros((slope.shape[0], slope.shape[1]), np.float32)
        self.random, self.work, self.total = seed, 0, 0
        with nogil:
            for place in range(size):
                track.path.place[track.path.order[place]] = place
            self._aim(&steps[1, 0, 0])
            follow_all(track)
            while True:
                if with_avx2 and CPU_HAS_AVX2:
                    try_moves_with_avx2(<void*>self, min(work, self.work + WORK_BETWEEN_SIGNALS))
                else:
                    try_moves(<void*>self, min(work, self.work + WORK_BETWEEN_SIGNALS))
                if self.work >= work:
                    break
                with gil:
                    PyErr_CheckSignals()
        self.slope = self.change = self.curvature = self.rests = None
        return self.total

    cdef void _aim(self, float* shares) noexcept nogil:
        """Spots to try moves at, each about as often as there is error around it that this layer could take away."""
        cdef int size = self.track.path.size, count = AIMS_PER_SPOT * size, aimed = 0, aim = 0, spot, x, y
        cdef double total = 0, passed = 0, least
        for spot in range(size):
            x, y = <int>(self.track.path.spots[spot].x + 0.5), <int>(self.track.path.spots[spot].y + 0.5)
            shares[spot] = self.near.is_aimed[spot] * sqrt(
                self._gain_at(y, x) + self._gain_at(y, x - 1) + self._gain_at(y, x + 1)
                + self._gain_at(y - 1, x) + self._gain_at(y + 1, x)
            )
            total += shares[spot]
            aimed += self.near.is_aimed[spot]
        least = LEAST_AIM * total / aimed + 1e-30
        total += least * aimed
        for spot in range(size):
            passed += shares[spot] + least * self.near.is_aimed[spot]
            while aim < count and ((aim + 0.5) * total <= passed * count or spot == size - 1):
                self.aims[aim] = spot
                aim += 1

    cdef inline float _gain_at(self, int y, int x) noexcept nogil:
        return self.slope[y, x] * self.slope[y, x] / (self.curvature[y, x] + <float>1e-20)

    cdef void _try_moves(self, long long work) noexcept nogil:
        cdef Path* path = &self.track.path
        cdef Draw draw
        cdef int[NEIGHBOURS + 1] lanes
        cdef uint64_t bits
        cdef int count, index, lane
        cdef double least_added = -INFINITY if self.rules.length_slack else -SAME_LENGTH, most_added
        while self.work < work:
            self.work += 4
            bits = random_bits(&self.random)
            most_added = SAME_LENGTH + self.rules.length_slack * EXPONENTIAL[(bits >> 22) % QUANTILES]
            draw_cuts(path, &self.near, &draw, self.aims[((bits >> 32) * AIMS_PER_SPOT * path.size) >> 32], bits)
            sift_by_length(path, &draw, least_added, most_added)
            # Listed first, since a branch for each lane would mostly be mispredicted.
            count = 0
            for lane in range(NEIGHBOURS):
                lanes[count] = lane
                count += draw.ways[lane] != 0
            for index in range(count):
                lane = lanes[index]
                if self._try(&draw, lane, first_way(draw.ways[lane], (bits >> 20) & 3), least_added, most_added):
                    break  # the other lanes' places are out of date

    cdef bint _try(self, const Draw* draw, int lane, int way, double least_added, double most_added) noexcept nogil:
        """Whether the move was made."""
        cdef uint32_t key = draw.key[lane] + way * 0x2C1B3C6DU
        cdef uint16_t* rest = &self.rests[(<uint64_t>key * self.rests.shape[0]) >> 32]
        cdef uint16_t mark = <uint16_t>(key << REST_BITS)
        if mark < rest[0] <= mark + LONGEST_REST:
            rest[0] -= 1
            return False

        cdef Path* path = &self.track.path
        cdef Move move
        join(path, draw.start[lane], draw.middle[lane], draw.stop[lane], way, &move)
        cdef int steps = reversed_steps(&move)
        if steps > SHORT_REVERSAL_STEPS and random_below(&self.random, steps) >= SHORT_REVERSAL_STEPS:
            return False
        cdef double added = added_length(path, &move)
        if not least_added <= added <= most_added:
            return False

        cdef double price = self.rules.length_price * added
        cdef double allowed = self.rules.temperature * EXPONENTIAL[random_below(&self.random, QUANTILES)] - price
        cdef double cost = self._cost(&move, allowed)
        cdef bint accepted = cost < allowed
        if accepted and not self.rules.length_slack:
            self.work += path.size // 2
            accepted = not makes_crossing(path, &move)
        if accepted:
            self._make(&move, cost)
        else:
            rest[0] = mark + <int>min(max((cost + price) * self.rules.rest_per_cost - 1, 0.0), <double>LONGEST_REST)
        wipe(&self.brush)
        return accepted

    cdef double _cost(self, const Move* move, double allowed) noexcept nogil:
        """If it is below `allowed`, it is exact and the brush has laid the change."""
        cdef Brush* brush = &self.brush
        cdef const float* slope = &self.slope[0, 0]
        cdef const float* curvature = &self.curvature[0, 0]
        cdef double estimate
        start_on(brush, &self.change[0, 0], self.change.shape[0], self.change.shape[1])
        note_change(&self.track, brush, move)
        self.work += 4 + self.track.changed_count + brush.noted
        if not brush.laid:
            estimate = TRUSTED_CURVATURE * noted_curvature_cost(brush, curvature) + noted_slope_cost(brush, slope)
            if estimate >= allowed:
                return estimate
        lay_noted(brush)
        self.work += 3 * brush.laid
        return cost_of_laid(brush, slope, curvature)

    cdef void _make(self, const Move* move, double cost) noexcept nogil:
        cdef Track* track = &self.track
        cdef int index
        if SCANPATH_DEBUG:
            with gil:
                self._check_move(move, cost)
        add_to_slope(&self.brush, &self.slope[0, 0], &self.curvature[0, 0])
        for index in range(track.changed_count):
            track.steps[track.changed[index]] = track.new_steps[index]
        make_move(&track.path, move, self.spare)
        self.work += 8 + (move.stop - move.start) // 8
        self.total += cost

    cdef _check_move(self, const Move* move, double cost):
        """Makes the move on a copy of the track, and recounts its cost."""
        cdef Track after = self.track
        cdef int size = after.path.size, index
        cdef float[:, ::1] steps = np.array(<float[:size, :sizeof(Step) // sizeof(float)]><float*>after.steps)
        cdef int[:, ::1] indices = np.array([<int[:size]>after.path.order, <int[:size]>after.path.place])
        after.steps, after.path.order, after.path.place = <Step*>&steps[0, 0], &indices[0, 0], &indices[1, 0]
        for index in range(after.changed_count):
            after.steps[after.changed[index]] = after.new_steps[index]
        make_move(&after.path, move, self.spare)

        slope, curvature, old_image = np.asarray(self.slope), np.asarray(self.curvature), self._recounted(&self.track)
        change = (self._recounted(&after) - old_image).astype(np.float64)
        # What the amounts that count as the same, and rounding in the whole image, can add up to.
        doubt = after.same_amount * (10 * np.abs(change) + np.abs(old_image).max())
        tolerance = (doubt * (2 * np.abs(slope) + curvature * (2 * np.abs(change) + doubt))).sum()
        check_recount(cost, (change * (2 * slope + curvature * change)).sum(), tolerance)

    cdef _recounted(self, const Track* track):
        """The error of all steps, each checked against the one before it."""
        cdef float[:, ::1] image = np.zeros_like(self.change)
        cdef const Spot* previous = spot_at(track, track.path.size - 1 if track.paintings > 1 else 0)
        cdef Brush brush = self.brush
        cdef float x = previous.x, y = previous.y
        cdef int place
        cdef Step step, again
        start_on(&brush, &image[0, 0], image.shape[0], image.shape[1])
        for place in range(track.path.size):
            step = track.steps[track.path.order[place]]
            again = step_towards(&track.motion, x, y, previous, spot_at(track, place), track.paintings - (place == 0))
            # Where the beam lags, each move may leave a gap of up to `same_place`.
            check_recount(fabs(step.from_x - x) + fabs(step.from_y - y), 0, 10 * track.same_place)
            if step.from_x == x and step.from_y == y:
                check_recount(step.amount, again.amount, track.same_amount * again.amount)
                check_recount(step.after_corner, again.after_corner, track.same_amount * again.amount)
                check_recount(fabs(step.corner_x - again.corner_x) + fabs(step.corner_y - again.corner_y), 0, 1e-6)
            x, y, previous = step.to_x, step.to_y, spot_at(track, place)
            note_step(&brush, previous, &step)
        lay_noted(&brush)
        return np.asarray(image)


cdef void try_moves "try_moves"(void* layer, long long work) noexcept nogil:
    (<LayerPath>layer)._try_moves(work)
