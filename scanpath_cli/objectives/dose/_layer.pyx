"""Anneals the order of one layer against the rest of its beam. layer.py prepares the arrays.

A change d in the layer's error image costs the sum of d (2 slope + curvature d). After a move, the beam is followed
from each new join only until it is back on its old track, and only what differs is laid. So most moves cost about a
dozen points, whatever the layer's size.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, fabsf, log
from libc.stdint cimport uint64_t
from libc.string cimport memset

from scanpath_cli.objectives.dose._moves cimport (
    Move, Path, Piece, draw_move, make_move, makes_crossing, new_first, new_last,
)
from scanpath_cli.objectives.dose._transit cimport PHASES, Brush, Motion, Spot, Step, lay_move, lay_point, step_towards
from scanpath_cli.search._debug cimport SCANPATH_DEBUG, check_recount
from scanpath_cli.search._random cimport random_below, random_bits

import numpy as np

STENCIL_PHASES = PHASES  # for layer.py, which fills the tables

cdef enum:
    FOLLOWED_PAINTINGS = 4  # later ones repeat the track of the last of these
    QUANTILES = 1024

cdef float BACK_ON_TRACK = 0.02  # pitches
cdef float SAME_AMOUNT = 1e-3  # as a share
cdef double SAME_LENGTH = 1e-5  # pitches; DICOM holds positions as 32-bit floats

# Of the exponential distribution. A logarithm for each try would take a tenth of the time.
cdef float[QUANTILES] EXPONENTIAL = [round(-log((index + 0.5) / QUANTILES), 4) for index in range(QUANTILES)]


cdef inline bint _retraces(const Step* old, const Step* new) noexcept nogil:
    """A bent move never does, since its way back has the corner on the other side."""
    return (
        old.from_x == new.to_x and old.from_y == new.to_y and old.to_x == new.from_x and old.to_y == new.from_y
        and old.amount == new.amount and not old.after_corner
    )


cdef class LayerPath:
    """A layer's spots, in pitches of its image, and their order, which is changed in place."""

    cdef Path path
    cdef Motion motion
    cdef Brush brush
    cdef const Spot* spots
    cdef int paintings
    cdef object arrays  # keeps alive what the pointers lead to
    # Only during `anneal`:
    cdef Step* steps  # by spot
    cdef Step* new_steps  # of the move being judged, for the spots in `changed`
    cdef int* changed
    cdef int changed_count
    cdef long long work

    def __init__(
        self,
        const float[:, ::1] spots,
        int[::1] order,
        int paintings,
        bint closed,
        tuple motion,
        const float[:, ::1] across,
        const float[:, ::1] down,
        float longest_stretch,
    ):
        self.arrays = spots, order, across, down
        self.spots, self.paintings = <const Spot*>&spots[0, 0], paintings
        self.path.size, self.path.order, self.path.closed = order.shape[0], &order[0], closed
        self.motion.s_per_x, self.motion.s_per_y, self.motion.off_above, self.motion.bends = motion
        self.brush.across, self.brush.down, self.brush.longest_stretch = &across[0, 0], &down[0, 0], longest_stretch

    def lay_planned(self, float[:, ::1] image):
        """Add the spots as they are planned."""
        cdef int spot
        self._start_on(&image[0, 0], image.shape[0], image.shape[1])
        for spot in range(self.path.size):
            lay_point(&self.brush, self.spots[spot].x, self.spots[spot].y, self.spots[spot].amount * self.paintings)

    def lay_error(self, float[:, ::1] image):
        """Add the error of the present order, following the beam from painting to painting."""
        cdef const Spot* previous = self._spot_at(0)
        cdef float x = previous.x, y = previous.y
        cdef int followed = min(self.paintings, FOLLOWED_PAINTINGS), painting, place, repeats
        cdef Step step
        self._start_on(&image[0, 0], image.shape[0], image.shape[1])
        for painting in range(followed):
            repeats = self.paintings - painting if painting == followed - 1 else 1
            for place in range(self.path.size):
                step = step_towards(&self.motion, x, y, previous, self._spot_at(place), repeats)
                x, y, previous = step.to_x, step.to_y, self._spot_at(place)
                self._lay_step(previous, &step)

    def anneal(
        self,
        float[:, ::1] slope,
        const float[:, ::1] curvature,
        const double[:, ::1] xy,
        const int[:, ::1] neighbours,
        const int[:, ::1] free_places,
        const int[::1] aims,
        long long work,
        double temperature,
        double length_price,
        double length_slack,
        uint64_t seed,
    ):
        """Try moves at spots drawn from `aims` until `work` is spent, and return the change in cost.

        A move that adds length is tried with a chance that falls by e for each `length_slack`. With a slack of 0,
        only moves are made that keep the length and cross no step. `slope` is kept up to date.
        """
        cdef int size = self.path.size, index, aim
        cdef float[:, ::1] change = np.zeros_like(slope)
        cdef float[:, :, ::1] steps = np.empty((2, size, sizeof(Step) // sizeof(float)), np.float32)
        cdef int[:, ::1] indices = np.empty((3, size), np.intc)
        self.steps, self.new_steps = <Step*>&steps[0, 0, 0], <Step*>&steps[1, 0, 0]
        self.path.place, self.changed = &indices[0, 0], &indices[1, 0]
        self.path.xy, self.path.free_places, self.path.random = &xy[0, 0], &free_places[0, 0], seed
        self.path.neighbours, self.path.neighbour_count = &neighbours[0, 0], neighbours.shape[1]
        for index in range(size):
            self.path.place[self.path.order[index]] = index
        self._follow_all()

        cdef Move move
        cdef uint64_t bits
        cdef double cost, most_added, least_added = -INFINITY if length_slack else -SAME_LENGTH, total = 0
        cdef long long next_signal_check = 0
        cdef bint accepted
        self.work = 0
        while self.work < work:
            if self.work >= next_signal_check:
                PyErr_CheckSignals()
                next_signal_check += 1 << 22
            self.work += 6
            bits = random_bits(&self.path.random)
            aim = aims[((bits >> 32) * <uint64_t>aims.shape[0]) >> 32]
            most_added = SAME_LENGTH + length_slack * EXPONENTIAL[bits % QUANTILES]
            if not draw_move(&self.path, &move, aim, least_added, most_added):
                continue
            self._start_on(&change[0, 0], change.shape[0], change.shape[1])
            self._lay_change(&move)
            cost = self._cost_of_change(&slope[0, 0], &curvature[0, 0])
            accepted = (
                cost + length_price * move.added_length
                < temperature * EXPONENTIAL[random_below(&self.path.random, QUANTILES)]
            )
            if accepted and not length_slack:
                self.work += size // 2
                accepted = not makes_crossing(&self.path, &move)
            if accepted:
                if SCANPATH_DEBUG:
                    before = self._recounted_image(slope), np.array(slope)
                self._take_change(&slope[0, 0], &curvature[0, 0])
                make_move(&self.path, &move, &indices[2, 0])
                self.work += 8 + (move.stop - move.start) // 4
                total += cost
            self._wipe()
            if SCANPATH_DEBUG and accepted:
                self._check_move(cost, before[0], before[1], np.asarray(curvature))
        return total

    cdef inline const Spot* _spot_at(self, int place) noexcept nogil:
        return self.spots + self.path.order[place]

    cdef inline void _start_on(self, float* image, int height, int width) noexcept nogil:
        self.brush.image, self.brush.width, self.brush.points = image, width, 0
        self.brush.left, self.brush.right, self.brush.top, self.brush.bottom = width, 0, height, 0

    cdef void _lay_step(self, const Spot* spot, const Step* step) noexcept nogil:
        lay_move(&self.brush, step, 1)
        lay_point(&self.brush, spot.x, spot.y, -step.amount)

    cdef void _follow_all(self) noexcept nogil:
        """All paintings are taken to share one track, which starts with the jump back from the last spot."""
        cdef const Spot* previous = self._spot_at(self.path.size - 1 if self.paintings > 1 else 0)
        cdef float x = previous.x, y = previous.y
        cdef int place
        cdef Step* step
        for place in range(self.path.size):
            step = &self.steps[self.path.order[place]]
            step[0] = step_towards(&self.motion, x, y, previous, self._spot_at(place), self.paintings - (place == 0))
            x, y, previous = step.to_x, step.to_y, self._spot_at(place)

    cdef void _lay_change(self, const Move* move) noexcept nogil:
        """Lay the new error less the old, and note the steps that differ."""
        cdef const Spot* previous = self._spot_at(new_last(move) if self.paintings > 1 else new_first(move))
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
                old = &self.steps[self.path.order[place]]
                if (
                    piece.direction > 0
                    and is_first == (place == 0)
                    and fabsf(x - old.from_x) + fabsf(y - old.from_y) < BACK_ON_TRACK
                ):
                    old = &self.steps[self.path.order[piece.last]]
                    x, y, previous, is_first = old.to_x, old.to_y, self._spot_at(piece.last), False
                    break
                new = &self.new_steps[count]
                new[0] = step_towards(&self.motion, x, y, previous, self._spot_at(place), self.paintings - is_first)
                self.changed[count] = self.path.order[place]
                count += 1
                if unlifted == NULL or not _retraces(unlifted, new):
                    lay_move(&self.brush, new, 1)
                    if unlifted != NULL:
                        lay_move(&self.brush, unlifted, -1)
                x, y, previous, is_first, unlifted = new.to_x, new.to_y, self._spot_at(place), False, old
                if fabsf(new.amount - old.amount) > SAME_AMOUNT * old.amount:
                    lay_point(&self.brush, previous.x, previous.y, old.amount - new.amount)
                place += piece.direction
        if unlifted != NULL:
            lay_move(&self.brush, unlifted, -1)
        self.changed_count = count
        self.work += count + 2 * self.brush.points

    cdef double _cost_of_change(self, const float* slope, const float* curvature) noexcept nogil:
        # Four sums side by side make one vector, and give the same result on any processor.
        cdef float[4] sums = [0, 0, 0, 0]
        cdef const float* change = self.brush.image
        cdef Py_ssize_t row, node, lane, fours = (self.brush.right - self.brush.left) // 4, _
        for row in range(self.brush.top, self.brush.bottom):
            node = row * self.brush.width + self.brush.left
            for _ in range(fours):
                for lane in range(4):
                    sums[lane] += change[node + lane] * (
                        slope[node + lane] + slope[node + lane] + curvature[node + lane] * change[node + lane]
                    )
                node += 4
            self.work += (fours + 4) // 8
        return (sums[0] + sums[1]) + (sums[2] + sums[3])

    cdef void _take_change(self, float* slope, const float* curvature) noexcept nogil:
        cdef Py_ssize_t row, node, index
        for row in range(self.brush.top, self.brush.bottom):
            for node in range(row * self.brush.width + self.brush.left, row * self.brush.width + self.brush.right):
                slope[node] += curvature[node] * self.brush.image[node]
        for index in range(self.changed_count):
            self.steps[self.changed[index]] = self.new_steps[index]

    cdef inline void _wipe(self) noexcept nogil:
        cdef int row, count = self.brush.right - self.brush.left
        for row in range(self.brush.top, self.brush.bottom):
            memset(self.brush.image + row * self.brush.width + self.brush.left, 0, count * sizeof(float))

    cdef object _recounted_image(self, like):
        """The error of all steps, each checked against the one before it."""
        cdef float[:, ::1] image = np.zeros_like(like)
        cdef const Spot* previous = self._spot_at(self.path.size - 1 if self.paintings > 1 else 0)
        cdef Brush own_brush = self.brush
        cdef float x = previous.x, y = previous.y
        cdef int place
        cdef Step step, again
        self._start_on(&image[0, 0], image.shape[0], image.shape[1])
        for place in range(self.path.size):
            step = self.steps[self.path.order[place]]
            again = step_towards(&self.motion, x, y, previous, self._spot_at(place), self.paintings - (place == 0))
            # Where the beam lags, each move may leave a gap of up to BACK_ON_TRACK.
            check_recount(fabs(step.from_x - x) + fabs(step.from_y - y), 0, 10 * BACK_ON_TRACK)
            if step.from_x == x and step.from_y == y:
                check_recount(step.amount, again.amount, SAME_AMOUNT * again.amount)
                check_recount(step.after_corner, again.after_corner, SAME_AMOUNT * again.amount)
                check_recount(fabs(step.corner_x - again.corner_x) + fabs(step.corner_y - again.corner_y), 0, 1e-6)
            x, y, previous = step.to_x, step.to_y, self._spot_at(place)
            self._lay_step(previous, &step)
        self.brush = own_brush
        return np.asarray(image)

    cdef _check_move(self, double cost, old_image, old_slope, curvature):
        change = (self._recounted_image(old_image) - old_image).astype(np.float64)
        # What the amounts that count as the same, and rounding in the whole image, can add up to.
        doubt = 10 * SAME_AMOUNT * np.abs(change) + SAME_AMOUNT * np.abs(old_image).max()
        tolerance = (doubt * (2 * np.abs(old_slope) + curvature * (2 * np.abs(change) + doubt))).sum()
        check_recount(cost, (change * (2 * old_slope + curvature * change)).sum(), tolerance)
