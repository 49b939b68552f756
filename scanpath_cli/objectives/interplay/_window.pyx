"""Anneals the stops of one window of time for the least variance of the dose over breathing.

A stop's error is its footprint, an image for each mode of the motion, times that mode's value when the stop is given.
Within a window each mode is a sum of `TERMS` independent terms, whose values at a stop's time are its signal. The
variance is then the sum, over pairs of stops, of their footprints' overlap times the product of their signals. Each
stop keeps that sum over all others as its pull, so a move is priced from the stops that it moves alone.

A move also shifts the stops between its two ends by a few milliseconds. That is priced to first order, and all times
are set right again before they have drifted far. Sums run in a fixed order, so a seed gives one order on every CPU.
"""

from libc.math cimport fabs, log
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memmove, memset

from scanpath_cli.search._debug cimport SCANPATH_DEBUG, check_recount
from scanpath_cli.search._memory cimport allocate, allocate_doubles, allocate_ints
from scanpath_cli.search._random cimport random_below, random_bits, random_fraction

import numpy as np

cpdef enum:
    MODES = 2
    TERMS = 8

cdef enum:
    LANES = 16  # MODES * TERMS
    LONGEST_RUN = 40
    SHORT_REVERSAL = 12
    LONGEST_REVERSAL = 80
    ROW_MOVES_IN_65536 = 300
    NOWHERE = -1  # before the first stop of a layer, or after the last

# Overlaps below this share of the two stops' own are left out.
cdef float LEAST_OVERLAP = 1e-4
# A move is not looked at if its price is more than this share of its stops' own variance.
cdef double LARGEST_GAIN = 0.1


cdef inline void add_scaled(float* sums, const float* values, float first, float second) noexcept nogil:
    """With a factor for each mode. The copy tells the compiler that nothing overlaps."""
    cdef float scaled[LANES]
    cdef int lane
    for lane in range(TERMS):
        scaled[lane] = first * values[lane]
    for lane in range(TERMS, LANES):
        scaled[lane] = second * values[lane]
    for lane in range(LANES):
        sums[lane] += scaled[lane]


cdef inline float dot(const float* first, const float* second) noexcept nogil:
    cdef float part[4]
    cdef int lane
    for lane in range(4):
        part[lane] = (first[lane] * second[lane] + first[lane + 4] * second[lane + 4]) + (
            first[lane + 8] * second[lane + 8] + first[lane + 12] * second[lane + 12]
        )
    return (part[0] + part[2]) + (part[1] + part[3])


cdef inline void look_up(const float* table, int rows, double place, float* values) noexcept nogil:
    """Between two rows, and no further than the table goes."""
    place = min(max(place, 0.0), rows - 1.0)
    cdef int lane, row = min(<int>place, rows - 2)
    cdef float share = <float>(place - row)
    cdef float found[LANES]
    table += row * LANES
    for lane in range(LANES):
        found[lane] = table[lane] + share * (table[LANES + lane] - table[lane])
    memcpy(values, found, sizeof(found))


def lay(
    float[:, :, ::1] image,
    const float[:, :, :, ::1] footprints,
    const int[:, ::1] corners,
    const int[::1] stops,
    const double[:, ::1] places,
    const float[:, ::1] table,
    const float[:, ::1] weights,
):
    """Add each stop's weighted footprint [stop, y, x, mode] times its signal to `image` [y, x, lane].

    The signal is the mean over paintings of `table` at `places` [stop in `stops`, painting], which count its rows.
    """
    cdef float signal[LANES]
    cdef float one[LANES]
    cdef Py_ssize_t index, painting, y, x, paintings = places.shape[1]
    cdef int stop, left, top
    cdef float weight, share = 1.0 / paintings
    cdef bint is_near
    with nogil:
        for index in range(stops.shape[0]):
            memset(signal, 0, sizeof(signal))
            is_near = False
            for painting in range(paintings):
                if 0 <= places[index, painting] < table.shape[0]:
                    look_up(&table[0, 0], table.shape[0], places[index, painting], one)
                    add_scaled(signal, one, share, share)
                    is_near = True
            if not is_near:
                continue
            stop = stops[index]
            left, top = corners[stop, 0], corners[stop, 1]
            for y in range(footprints.shape[1]):
                for x in range(footprints.shape[2]):
                    weight = weights[top + y, left + x]
                    if weight:
                        add_scaled(
                            &image[top + y, left + x, 0], signal,
                            weight * footprints[stop, y, x, 0], weight * footprints[stop, y, x, 1],
                        )


cdef struct Move:
    # Two runs of places change over, each turned round or not. One may be empty. With none between them and an empty
    # second one, the first is only turned round.
    int first
    int first_size
    int second
    int second_size
    bint turns_first
    bint turns_second


cdef class Window:
    """Stops count from 0, in the order in which they were given. `xy_mm` has two more rows, for the fixed stops before
    and after the window, which are NaN where there is none."""

    cdef list memory
    cdef int size, before, after
    cdef const float[:, :, :, ::1] footprints
    cdef const int[:, ::1] corners
    cdef const double[:, ::1] xy_mm
    cdef const double[::1] along_mm
    cdef const double[::1] lasts_s
    cdef const int[:, ::1] neighbours
    cdef double x_s_per_mm, y_s_per_mm, delay_s, off_above_mm2, transit_mm2

    cdef float* overlap  # [stop, stop, mode]
    cdef int* overlapping  # [stop, each], rising
    cdef int* overlapping_count
    cdef double own_overlap  # of the mean stop
    cdef double work_of_spreading

    cdef const float[:, ::1] table
    cdef double nodes_per_s, time_price, transit_price
    cdef float* outside  # [stop, lane]: the pull of all stops outside the window
    cdef float* pull
    cdef float* signal
    cdef double* time_s  # at the middle of each stop
    cdef double* slope_before  # [place]: what it costs to give all earlier stops a second later
    cdef int* order
    cdef int* place

    # Of the move that is being priced.
    cdef int moved[2 * LONGEST_RUN]
    cdef double moved_time_s[2 * LONGEST_RUN]
    cdef float change[2 * LONGEST_RUN * LANES]
    cdef double between_shift_s

    def __init__(
        self,
        const float[:, :, :, ::1] footprints,
        const int[:, ::1] corners,
        const float[:, ::1] weights,
        const double[:, ::1] xy_mm,
        const double[::1] along_mm,
        const double[::1] lasts_s,
        const int[:, ::1] neighbours,
        travel,
    ):
        """`travel` has the seconds a millimetre in x and in y, the delay after a move with the beam off, the longest
        move with it on, and the length from which a move's transit dose is wholly out of place."""
        cdef int size = lasts_s.shape[0]
        self.size, self.footprints, self.corners = size, footprints, corners
        self.xy_mm, self.lasts_s, self.neighbours = xy_mm, lasts_s, neighbours
        self.along_mm = along_mm
        self.before = size if xy_mm[size, 0] == xy_mm[size, 0] else NOWHERE
        self.after = size + 1 if xy_mm[size + 1, 0] == xy_mm[size + 1, 0] else NOWHERE
        self.x_s_per_mm, self.y_s_per_mm, self.delay_s, off_above_mm, transit_mm = travel
        self.off_above_mm2, self.transit_mm2 = off_above_mm * abs(off_above_mm), transit_mm * transit_mm
        self.memory = []
        self.overlap = <float*>allocate(self.memory, <size_t>size * size * MODES, sizeof(float))
        self.overlapping = allocate_ints(self.memory, <size_t>size * size)
        self.overlapping_count = allocate_ints(self.memory, size)
        self.outside = <float*>allocate(self.memory, size * LANES, sizeof(float))
        self.pull = <float*>allocate(self.memory, size * LANES, sizeof(float))
        self.signal = <float*>allocate(self.memory, size * LANES, sizeof(float))
        self.time_s, self.slope_before = allocate_doubles(self.memory, size), allocate_doubles(self.memory, size + 1)
        self.order, self.place = allocate_ints(self.memory, size), allocate_ints(self.memory, size)
        cdef size_t row = footprints.shape[2] * MODES
        cdef float* weighted = <float*>allocate(self.memory, footprints.shape[1] * row, sizeof(float))
        cdef float* columns = <float*>allocate(self.memory, row, sizeof(float))
        with nogil:
            self.find_overlaps(weights, weighted, columns)

    cdef void find_overlaps(self, const float[:, ::1] weights, float* weighted, float* columns) noexcept nogil:
        """`weighted` has room for one footprint, and `columns` for one of its rows."""
        cdef int width = self.footprints.shape[2], height = self.footprints.shape[1], size = self.size
        cdef const float* own
        cdef const float* others
        cdef float* pair
        cdef int stop, other, x, y, right, down, count
        for stop in range(size):
            for y in range(height):
                for x in range(width * MODES):
                    weighted[y * width * MODES + x] = (
                        self.footprints[stop, y, x // MODES, x % MODES]
                        * weights[self.corners[stop, 1] + y, self.corners[stop, 0] + x // MODES]
                    )
            for other in range(stop + 1):
                right = self.corners[other, 0] - self.corners[stop, 0]
                down = self.corners[other, 1] - self.corners[stop, 1]
                if abs(right) >= width or abs(down) >= height:
                    continue
                count = (width - abs(right)) * MODES
                memset(columns, 0, count * sizeof(float))
                for y in range(max(down, 0), height + min(down, 0)):
                    own = weighted + (y * width + max(right, 0)) * MODES
                    others = &self.footprints[other, y - down, max(-right, 0), 0]
                    for x in range(count):
                        columns[x] += own[x] * others[x]
                pair = self.pair(stop, other)
                for x in range(count):
                    pair[x % MODES] += columns[x]
                memcpy(self.pair(other, stop), pair, MODES * sizeof(float) * (other != stop))

        cdef double sizes
        for stop in range(size):
            self.own_overlap += self.pair(stop, stop)[0] / size
            for other in range(size):
                pair = self.pair(stop, other)
                sizes = <double>self.pair(stop, stop)[0] * self.pair(other, other)[0]
                if (fabs(pair[0]) + fabs(pair[1])) ** 2 > LEAST_OVERLAP * LEAST_OVERLAP * sizes:
                    self.overlapping[<size_t>stop * size + self.overlapping_count[stop]] = other
                    self.overlapping_count[stop] += 1
                    self.work_of_spreading += 0.03 / size
                else:
                    pair[0] = pair[1] = 0

    cdef inline float* pair(self, int stop, int other) noexcept nogil:
        return self.overlap + (<size_t>stop * self.size + other) * MODES

    def set_scene(self, const float[:, ::1] table, double node_s, const float[:, :, ::1] outside, prices):
        """`table` [node, lane] has the signal at times `node_s` apart, and `outside` is the image that `lay` has made
        of all other stops. `prices` are for a second of delivery and for a squared second in transit."""
        cdef int stop, x, y, left, top
        self.table, self.nodes_per_s = table, 1 / node_s
        self.time_price, self.transit_price = prices
        with nogil:
            memset(self.outside, 0, self.size * LANES * sizeof(float))
            for stop in range(self.size):
                left, top = self.corners[stop, 0], self.corners[stop, 1]
                for y in range(self.footprints.shape[1]):
                    for x in range(self.footprints.shape[2]):
                        add_scaled(
                            self.outside + stop * LANES, &outside[top + y, left + x, 0],
                            self.footprints[stop, y, x, 0], self.footprints[stop, y, x, 1],
                        )

    def measure(self, const int[:, ::1] orders):
        """[order, 3]: the variance of these stops by themselves, their covariance with all others, and their moves'
        price."""
        cdef double[:, ::1] found = np.zeros((orders.shape[0], 3))
        cdef double added_s = 0
        cdef int each, stop
        with nogil:
            for each in range(orders.shape[0]):
                self.take(&orders[each, 0])
                self.set_times()
                for stop in range(self.size):
                    found[each, 0] += self.variance_with_lower_stops(stop)
                    found[each, 1] += dot(self.outside + stop * LANES, self.signal + stop * LANES)
                found[each, 2] = self.price_of_path(&added_s)
        return np.asarray(found)

    def anneal(self, int[::1] order, double work, temperatures, double spare_s, double drift_s, uint64_t seed):
        """Cools from the first temperature to the second, each a share of the variance of the mean stop.

        A unit of `work` is one move refused for its price. The moves add no more than `spare_s` to the window.
        """
        cdef double hot = temperatures[0] * self.own_overlap, cold = temperatures[1] * self.own_overlap
        cdef double allowed, price, added_s, cost, drifted_s2 = 0, recounted = 0, left = work
        cdef int count
        cdef Move move
        cdef uint64_t state = seed
        with nogil:
            self.take(&order[0])
            self.set_times()
            self.set_pulls()
            while left > 0:
                left -= 1
                if not self.propose(&move, &state):
                    continue
                added_s, count = 0, move.first_size + move.second_size
                price = self.price_of_joins(&move, &added_s)
                if added_s > 0 and added_s > spare_s:
                    continue
                allowed = (cold + (hot - cold) * left / work) * exponential(&state) - price
                if allowed < -LARGEST_GAIN * self.own_overlap * count:
                    continue
                left -= count * (1 + count / 16.0)
                allowed -= self.reschedule(&move, added_s)
                cost = self.cost_of_change(count, allowed)
                if cost > allowed:
                    continue
                if SCANPATH_DEBUG:
                    recounted = self.recount()
                self.make(&move)
                if SCANPATH_DEBUG:
                    check_recount(cost + price, self.recount() - recounted, self.rounding())
                left -= count * self.work_of_spreading
                spare_s -= added_s
                drifted_s2 += self.between_shift_s * self.between_shift_s + added_s * added_s
                if drifted_s2 > drift_s * drift_s:
                    self.set_times()
                    self.set_pulls()
                    left -= self.size * self.work_of_spreading
                    drifted_s2 = 0
            memcpy(&order[0], self.order, self.size * sizeof(int))

    cdef void take(self, const int* order) noexcept nogil:
        cdef int place
        for place in range(self.size):
            self.order[place], self.place[order[place]] = order[place], place

    cdef void set_times(self) noexcept nogil:
        cdef double clock_s = 0
        cdef int place, stop
        for place in range(self.size):
            stop = self.order[place]
            clock_s += self.move_s(self.at(place - 1), stop)
            self.time_s[stop] = clock_s + self.lasts_s[stop] / 2
            clock_s += self.lasts_s[stop]
            self.signal_at(self.time_s[stop], self.signal + stop * LANES)

    cdef void set_pulls(self) noexcept nogil:
        cdef double slope
        cdef int place, stop, row
        memcpy(self.pull, self.outside, self.size * LANES * sizeof(float))
        for stop in range(self.size):
            self.spread(stop, self.signal + stop * LANES)
        for place in range(self.size):
            stop = self.order[place]
            row = min(<int>(self.time_s[stop] * self.nodes_per_s), self.table.shape[0] - 2)
            slope = dot(self.pull + stop * LANES, &self.table[row + 1, 0])
            slope -= dot(self.pull + stop * LANES, &self.table[row, 0])
            self.slope_before[place + 1] = self.slope_before[place] + 2 * slope * self.nodes_per_s

    cdef inline void signal_at(self, double time_s, float* signal) noexcept nogil:
        look_up(&self.table[0, 0], self.table.shape[0], time_s * self.nodes_per_s, signal)

    cdef inline void spread(self, int stop, const float* change) noexcept nogil:
        """Bring every pull up to a change in one stop's signal."""
        cdef float own[LANES]
        cdef const int* others = self.overlapping + <size_t>stop * self.size
        cdef const float* overlaps = self.pair(stop, 0)
        cdef float* pull = self.pull
        cdef int each, other
        memcpy(own, change, sizeof(own))
        for each in range(self.overlapping_count[stop]):
            other = others[each]
            add_scaled(pull + other * LANES, own, overlaps[other * MODES], overlaps[other * MODES + 1])

    cdef inline int at(self, int place) noexcept nogil:
        if place < 0:
            return self.before
        return self.order[place] if place < self.size else self.after

    cdef inline double move_s(self, int start, int end) noexcept nogil:
        cdef double added_s = 0
        self.price_of_move(start, end, 1, &added_s)
        return added_s

    cdef inline double price_of_move(self, int start, int end, double sign, double* added_s) noexcept nogil:
        """With the beam off a move takes time. With it on, it takes dose out of place."""
        if start == NOWHERE or end == NOWHERE:
            return 0
        cdef double across_mm = fabs(self.xy_mm[start, 0] - self.xy_mm[end, 0])
        cdef double down_mm = fabs(self.xy_mm[start, 1] - self.xy_mm[end, 1])
        cdef double travel_s = max(across_mm * self.x_s_per_mm, down_mm * self.y_s_per_mm)
        cdef double length_mm2 = across_mm * across_mm + down_mm * down_mm
        if length_mm2 > self.off_above_mm2:
            added_s[0] += sign * (travel_s + self.delay_s)
            return sign * self.time_price * (travel_s + self.delay_s)
        return sign * self.transit_price * travel_s * travel_s * length_mm2 / (length_mm2 + self.transit_mm2)

    cdef double price_of_path(self, double* added_s) noexcept nogil:
        cdef double price = 0
        cdef int place
        for place in range(self.size + 1):
            price += self.price_of_move(self.at(place - 1), self.at(place), 1, added_s)
        return price

    cdef inline double price_of_run(
        self, int place, int size, int run, int run_size, bint turned, double sign, double* added_s
    ) noexcept nogil:
        """Of the moves that join the run at `run` to the stops on either side of these places."""
        cdef int before = self.at(place - 1), after = self.at(place + size)
        if not run_size:
            return self.price_of_move(before, after, sign, added_s)
        cdef int head = self.order[run], tail = self.order[run + run_size - 1]
        if turned:
            head, tail = tail, head
        return self.price_of_move(before, head, sign, added_s) + self.price_of_move(tail, after, sign, added_s)

    cdef inline double price_of_joins(self, const Move* move, double* added_s) noexcept nogil:
        """Also sets the shift of the stops between the two runs, as far as it comes from moves."""
        cdef int first = move.first, size = move.first_size, second = move.second, other_size = move.second_size
        cdef double price = self.price_of_run(first, size, first, size, False, -1, added_s)
        if is_reversal(move):
            self.between_shift_s = 0
            return price + self.price_of_run(first, size, first, size, True, 1, added_s)
        price += self.price_of_run(first, size, second, other_size, move.turns_second, 1, added_s)
        self.between_shift_s = added_s[0]
        price += self.price_of_run(second, other_size, second, other_size, False, -1, added_s)
        return price + self.price_of_run(second, other_size, first, size, move.turns_first, 1, added_s)

    cdef inline double schedule(self, int slot, int run, int size, bint turned, int place) noexcept nogil:
        """Note the stops of a run and their times if they began at `place`. Returns how long they take."""
        cdef int each, stop, previous = self.at(place - 1)
        cdef double clock_s = 0, start_s = 0
        if place:
            clock_s += self.time_s[previous] + self.lasts_s[previous] / 2
        for each in range(size):
            stop = self.order[run + size - 1 - each if turned else run + each]
            clock_s += self.move_s(previous, stop)
            if not each:
                start_s = clock_s
            self.moved[slot + each], self.moved_time_s[slot + each] = stop, clock_s + self.lasts_s[stop] / 2
            clock_s += self.lasts_s[stop]
            previous = stop
        return clock_s - start_s if size else 0

    cdef inline double reschedule(self, const Move* move, double added_s) noexcept nogil:
        """Fills `moved` with the stops in their new order. Returns the cost of shifting all others."""
        cdef int each, gap = move.first + move.first_size, end = move.second + move.second_size
        cdef double cost = added_s * (self.slope_before[self.size] - self.slope_before[end])
        if is_reversal(move):
            self.schedule(0, move.first, move.first_size, True, move.first)
            return cost
        self.between_shift_s += self.schedule(0, move.second, move.second_size, move.turns_second, move.first)
        self.between_shift_s -= self.schedule(
            move.second_size, move.first, move.first_size, move.turns_first, move.second
        )
        for each in range(move.first_size):
            self.moved_time_s[move.second_size + each] += self.between_shift_s
        return cost + self.between_shift_s * (self.slope_before[move.second] - self.slope_before[gap])

    cdef inline double cost_of_change(self, int count, double allowed) noexcept nogil:
        """In variance, of giving the `moved` stops at their new times. It stops early once that is over `allowed`."""
        cdef float together[LANES]
        cdef float* change
        cdef const float* pair
        cdef double cost = 0
        cdef int each, earlier, stop
        for each in range(count):
            stop, change = self.moved[each], self.change + each * LANES
            self.signal_at(self.moved_time_s[each], together)
            add_scaled(together, self.signal + stop * LANES, -1, -1)
            memcpy(change, together, sizeof(together))
            cost += 2 * dot(self.pull + stop * LANES, change)
        if cost > allowed:  # the rest is a sum of squares
            return cost
        for each in range(count):
            stop, change = self.moved[each], self.change + each * LANES
            pair = self.pair(stop, stop)
            memset(together, 0, sizeof(together))
            add_scaled(together, change, pair[0] / 2, pair[1] / 2)
            for earlier in range(each):
                pair = self.pair(stop, self.moved[earlier])
                add_scaled(together, self.change + earlier * LANES, pair[0], pair[1])
            cost += 2 * dot(together, change)
        return cost

    cdef void make(self, const Move* move) noexcept nogil:
        cdef int each, stop, place, gap = move.first + move.first_size, end = move.second + move.second_size
        for each in range(move.first_size + move.second_size):
            stop = self.moved[each]
            self.time_s[stop] = self.moved_time_s[each]
            add_scaled(self.signal + stop * LANES, self.change + each * LANES, 1, 1)
            self.spread(stop, self.change + each * LANES)
        memmove(self.order + move.first + move.second_size, self.order + gap, (move.second - gap) * sizeof(int))
        memcpy(self.order + move.first, self.moved, move.second_size * sizeof(int))
        memcpy(self.order + end - move.first_size, self.moved + move.second_size, move.first_size * sizeof(int))
        for place in range(move.first, end):
            self.place[self.order[place]] = place

    cdef inline bint propose(self, Move* move, uint64_t* state) noexcept nogil:
        """A move that brings a stop next to one of its neighbours in the field."""
        cdef uint64_t bits = random_bits(state)
        cdef int here = random_below(state, self.size)
        cdef int there = self.place[self.neighbours[self.order[here], (bits & 0xFFFF) % self.neighbours.shape[1]]]
        cdef int kind = (bits >> 16) & 15, size, other_size = 0, start, other_start
        cdef bint goes_after = (bits >> 20) & 1, leads_on = (bits >> 21) & 1
        if kind == 0:
            size = abs(there - here)
            start = min(here, there) + goes_after
            move[0] = Move(start, size, start + size, 0, True, False)
            return 2 <= size <= (LONGEST_REVERSAL if (bits >> 24) & 7 == 0 else SHORT_REVERSAL)
        if (bits >> 48) < ROW_MOVES_IN_65536:
            return self.propose_rows(move, here, random_below(state, self.size), bits)

        # The run that begins or ends at `there` comes to lie right after or before `here`, in place of what is there.
        size = run_size(bits >> 24)
        if kind >= 8:
            other_size = max(min(size + <int>((bits >> 40) & 0xFF) % 3 - 1, LONGEST_RUN), 1)
        start = there if leads_on else there - size + 1
        other_start = here + 1 if goes_after else here - other_size
        cdef bint turns = leads_on != goes_after, turns_other = (bits >> 22) & 1
        if start < other_start:
            move[0] = Move(start, size, other_start, other_size, turns, turns_other)
        else:
            move[0] = Move(other_start, other_size, start, size, turns_other, turns)
        return 0 <= move.first and move.first + move.first_size < move.second <= self.size - move.second_size

    cdef bint propose_rows(self, Move* move, int here, int there, uint64_t bits) noexcept nogil:
        """Two rows change over, or one moves next to the other."""
        cdef int first, first_end, second, second_end
        self.row_around(min(here, there), &first, &first_end)
        self.row_around(max(here, there), &second, &second_end)
        if (bits >> 24) & 3 == 0:
            first_end = first
        elif (bits >> 24) & 3 == 1:
            second = second_end
        move[0] = Move(first, first_end - first, second, second_end - second, (bits >> 26) & 1, (bits >> 27) & 1)
        return first_end < second

    cdef void row_around(self, int place, int* start, int* end) noexcept nogil:
        """The places around this one in which the path keeps going one way along the motion."""
        cdef double way = self.step_along_mm(max(place, 1))
        start[0], end[0] = place, place + 1
        while start[0] > 0 and end[0] - start[0] < LONGEST_RUN and way * self.step_along_mm(start[0]) > 0:
            start[0] -= 1
        while end[0] < self.size and end[0] - start[0] < LONGEST_RUN and way * self.step_along_mm(end[0]) > 0:
            end[0] += 1

    cdef inline double step_along_mm(self, int place) noexcept nogil:
        return self.along_mm[self.order[place]] - self.along_mm[self.order[place - 1]]

    cdef double variance_with_lower_stops(self, int stop) noexcept nogil:
        """What it adds to the variance of the stops with lower numbers, so that each pair is met only once."""
        cdef float together[LANES]
        cdef const int* others = self.overlapping + <size_t>stop * self.size
        cdef const float* overlaps = self.pair(stop, 0)
        cdef int each, other
        memset(together, 0, sizeof(together))
        add_scaled(together, self.signal + stop * LANES, overlaps[stop * MODES] / 2, overlaps[stop * MODES + 1] / 2)
        for each in range(self.overlapping_count[stop]):
            other = others[each]
            if other >= stop:
                break
            add_scaled(together, self.signal + other * LANES, overlaps[other * MODES], overlaps[other * MODES + 1])
        return 2 * dot(together, self.signal + stop * LANES)

    cdef double recount(self) noexcept nogil:
        """The variance and the price from the times and the order alone."""
        cdef float own[LANES]
        cdef float others[LANES]
        cdef double added_s = 0, total = self.price_of_path(&added_s)
        cdef int stop, other, lane
        for stop in range(self.size):
            self.signal_at(self.time_s[stop], own)
            total += 2 * dot(self.outside + stop * LANES, own)
            for other in range(self.size):
                self.signal_at(self.time_s[other], others)
                for lane in range(LANES):
                    total += <double>self.pair(stop, other)[lane // TERMS] * own[lane] * others[lane]
        return total

    cdef double rounding(self) noexcept nogil:
        cdef double added_s = 0, largest = self.own_overlap
        cdef int each
        for each in range(self.size * LANES):
            largest = max(largest, fabs(self.outside[each]), fabs(self.pull[each]))
        return 1e-3 * largest + 1e-9 * self.price_of_path(&added_s)


cdef inline bint is_reversal(const Move* move) noexcept nogil:
    return move.second == move.first + move.first_size


cdef inline int run_size(uint64_t bits) noexcept nogil:
    """Mostly a few stops, and now and then a whole row."""
    cdef int scale = bits & 63
    bits = (bits >> 6) & 0x3FF
    if scale < 32:
        return 1
    if scale < 54:
        return 2 + bits % 2
    if scale < 63:
        return 4 + bits % 5
    return 9 + bits % 12


cdef inline double exponential(uint64_t* state) noexcept nogil:
    # In single precision, since libraries differ in the last bit of a logarithm.
    return <float>-log(random_fraction(state))
