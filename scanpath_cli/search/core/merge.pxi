# Merges annealing runs by edge assembly (Nagata and Kobayashi, doi:10.1287/ijoc.1120.0506).
#
# Where two tours differ, their edges form cycles that alternate between them. Taking one cycle from the
# donor gives a tour, or a few rings that 2-opt moves join again. Unlike partition crossover, this also
# carries over a better way of linking islands.

cdef enum:
    # Of those that gain. Trying more costs time and finds no better tour.
    CYCLES_TRIED = 10

ctypedef struct Run:
    long long cost
    int* order
    int* place
    Pair* links

ctypedef struct Unshared:
    # A node's edges in one of two tours that the other lacks.
    int count
    Pair nodes
    int seen_at  # where the walk met this node, or -1

ctypedef struct Change:
    int node, old, new


@cython.final
cdef class Merger:
    """Improves the tours in the rows of `orders` with each other's edges, in place."""

    cdef list memory
    cdef Graph graph
    cdef int[:, ::1] orders
    cdef uint64_t random_state
    cdef int nodes, run_count
    cdef Run* runs
    cdef int* turns
    cdef double* entropy  # of an edge that so many runs hold
    # The walk that finds the cycles. Row 2 * node of `unshared` is the receiver's, and 2 * node + 1 the donor's.
    cdef Unshared* unshared
    cdef int* walk
    cdef int tries_left
    # The tour being tried.
    cdef Run* receiver
    cdef int pieces
    cdef uint16_t* piece_at
    cdef int* piece_start
    cdef int* ring_of
    cdef int* ring_size
    cdef Change* changes
    cdef Change* best_changes
    cdef int change_count, best_change_count
    cdef long long best_gain
    cdef double best_merit

    def __init__(self, Graph graph, int[:, ::1] orders, uint64_t seed):
        self.memory = []
        self.graph = graph
        self.orders = orders
        self.random_state = seed
        self.run_count = orders.shape[0]
        self.nodes = graph.nodes
        self.runs = <Run*>allocate(self.memory, self.run_count, sizeof(Run))
        self.turns = allocate_ints(self.memory, self.run_count)
        self.entropy = allocate_doubles(self.memory, self.run_count + 2)
        self.unshared = <Unshared*>allocate(self.memory, 2 * self.nodes, sizeof(Unshared))
        self.walk = allocate_ints(self.memory, 2 * self.nodes + 2)
        self.piece_at = <uint16_t*>allocate(self.memory, self.nodes, sizeof(uint16_t))
        self.piece_start = allocate_ints(self.memory, self.nodes + 1)
        self.ring_of = allocate_ints(self.memory, self.nodes + 1)
        self.ring_size = allocate_ints(self.memory, self.nodes + 1)
        self.changes = <Change*>allocate(self.memory, 4 * self.nodes, sizeof(Change))
        self.best_changes = <Change*>allocate(self.memory, 4 * self.nodes, sizeof(Change))
        cdef int i
        for i in range(1, self.run_count + 2):
            self.entropy[i] = -i * log(<double>i / self.run_count)
        for i in range(self.run_count):
            self.turns[i] = i
            self.runs[i].order = &orders[i, 0]
            self.runs[i].place = allocate_ints(self.memory, self.nodes)
            self.runs[i].links = <Pair*>allocate(self.memory, self.nodes, sizeof(Pair))
            self._read_order(&self.runs[i])

    cdef void _read_order(self, Run* run) noexcept nogil:
        cdef int place, node, before = run.order[self.nodes - 1]
        run.cost = self.graph.tour_cost(run.order)
        for place in range(self.nodes):
            node = run.order[place]
            run.place[node] = place
            run.links[node][0] = before
            run.links[before][1] = node
            before = node

    def merge(self, int rounds, int patience, long long good_enough):
        """Returns whether it stopped early: at a cost of `good_enough`, or after `patience` idle rounds in a row."""
        cdef int idle_rounds = 0
        for _ in range(rounds):
            self.graph.check_interrupt()
            with nogil:
                idle_rounds = 0 if self._round() else idle_rounds + 1
            if idle_rounds == patience or self.runs[self.cheapest()].cost <= good_enough:
                return True
        return False

    cpdef int cheapest(self):
        """The row of the cheapest tour."""
        cdef int i, best = 0
        for i in range(self.run_count):
            if self.runs[i].cost < self.runs[best].cost:
                best = i
        return best

    cdef bint _round(self) noexcept nogil:
        """Each run receives from another, drawn at random. Returns whether any has gained."""
        cdef int i, j
        cdef bint improved = False
        for i in range(1, self.run_count):
            j = random_below(&self.random_state, i + 1)
            self.turns[i], self.turns[j] = self.turns[j], self.turns[i]
        for i in range(self.run_count):
            self.receiver = &self.runs[self.turns[i]]
            improved |= self._receive_from(&self.runs[self.turns[(i + 1) % self.run_count]])
        return improved

    cdef bint _receive_from(self, const Run* donor) noexcept nogil:
        """Give the receiver the best single cycle that `donor` offers."""
        cdef int node
        for node in range(self.nodes):
            _list_unshared(&self.unshared[2 * node], self.receiver.links[node], donor.links[node])
            _list_unshared(&self.unshared[2 * node + 1], donor.links[node], self.receiver.links[node])
        self.best_merit = 0
        self.tries_left = CYCLES_TRIED
        node = random_below(&self.random_state, self.nodes)
        for _ in range(self.nodes):
            node = node + 1 if node + 1 < self.nodes else 0
            if self.unshared[2 * node].count:
                self._walk_from(node)
                if self.tries_left <= 0:
                    break
        if self.best_merit == 0:
            return False
        self._adopt_best()
        return True

    cdef void _walk_from(self, int node) noexcept nogil:
        """Follow the two tours' edges by turns, and try each cycle that closes."""
        cdef int steps = 0, side, other, closed_at, i
        cdef Unshared* row
        self.walk[0] = node
        self.unshared[2 * node].seen_at = 0
        while steps or self.unshared[2 * node].count:
            row = &self.unshared[2 * node + (steps & 1)]
            side = random_below(&self.random_state, row.count)
            other = row.nodes[side]
            _take(row, side)
            row = &self.unshared[2 * other + (steps & 1)]
            _take(row, row.nodes[0] != node)
            steps += 1
            node = other
            self.walk[steps] = node
            row = &self.unshared[2 * node + (steps & 1)]
            closed_at = row.seen_at
            if closed_at < 0:
                row.seen_at = steps
                continue
            self._try_cycle(closed_at, steps)
            for i in range(closed_at + 1, steps):
                self.unshared[2 * self.walk[i] + (i & 1)].seen_at = -1
            steps = closed_at
        self.unshared[2 * node].seen_at = -1

    cdef void _try_cycle(self, int first, int last) noexcept nogil:
        """walk[i] - walk[i + 1] is the receiver's edge for even i and the donor's for odd i."""
        cdef long long gain = 0
        cdef int i, before, after, rings
        for i in range(first, last):
            gain += (1 - 2 * (i & 1)) * self.graph.cost(self.walk[i], self.walk[i + 1])
        if gain <= NOISE:
            return
        self.tries_left -= 1
        self.change_count = 0
        for i in range(first, last):
            before = self.walk[i]
            after = self.walk[i + 2 if i + 1 < last else first + 1]
            if i & 1:
                before, after = after, before
            self._change(self.walk[i + 1], before, after)
        rings = self._find_rings(first, last)
        while rings > 1 and gain > NOISE:
            gain = self._join_smallest_ring(gain)
            rings -= 1
        cdef bint is_better = gain > NOISE and rings == 1
        # The changes are taken back one by one, and each says how much variety among the runs it would cost.
        cdef double variety_lost = 0
        for i in range(self.change_count - 1, -1, -1):
            if is_better:
                variety_lost += self._variety_lost(&self.changes[i])
            self._relink(self.changes[i].node, self.changes[i].new, self.changes[i].old)
        if is_better:
            self._consider(gain, variety_lost)

    cdef inline void _relink(self, int node, int old, int new) noexcept nogil:
        self.receiver.links[node][self.receiver.links[node][0] != old] = new

    cdef inline void _change(self, int node, int old, int new) noexcept nogil:
        self._relink(node, old, new)
        self.changes[self.change_count] = Change(node, old, new)
        self.change_count += 1

    cdef inline int _ring(self, int node) noexcept nogil:
        return self.ring_of[self.piece_at[self.receiver.place[node]]]

    cdef inline void _unite(self, int ring, int into) noexcept nogil:
        cdef int piece, pieces = self.pieces
        for piece in range(pieces):
            self.ring_of[piece] = into if self.ring_of[piece] == ring else self.ring_of[piece]
        self.ring_size[into] += self.ring_size[ring]
        self.ring_size[ring] = 0

    cdef int _find_rings(self, int first, int last) noexcept nogil:
        """Cut the tour into pieces at the dropped edges, group the pieces into rings, and count those."""
        cdef int pieces = 0, i, a, b, start, stop, piece, rings
        for i in range(first + (first & 1), last, 2):
            a, b = self.receiver.place[self.walk[i]], self.receiver.place[self.walk[i + 1]]
            start = max(a, b) if a - b == 1 or b - a == 1 else 0
            piece = pieces
            while piece and self.piece_start[piece - 1] > start:
                self.piece_start[piece] = self.piece_start[piece - 1]
                piece -= 1
            self.piece_start[piece] = start
            pieces += 1
        self.pieces = pieces
        self.piece_start[pieces] = self.nodes
        for piece in range(pieces):
            start, stop = self.piece_start[piece], self.piece_start[piece + 1]
            self.ring_of[piece] = piece
            self.ring_size[piece] = stop - start
            for i in range(start, stop):
                self.piece_at[i] = piece
        # The last piece goes on round the end of the array.
        stop = self.piece_start[0]
        self.ring_size[pieces - 1] += stop
        for i in range(stop):
            self.piece_at[i] = pieces - 1
        rings = pieces
        for i in range(first | 1, last, 2):
            a, b = self._ring(self.walk[i]), self._ring(self.walk[i + 1])
            if a != b:
                self._unite(a, b)
                rings -= 1
        return rings

    cdef long long _join_smallest_ring(self, long long gain) noexcept nogil:
        """Join it to another by the cheapest 2-opt move, a-b and c-d to a-c and b-d. Returns what is left of `gain`."""
        cdef int ring = -1, piece, a, b, c, d, before, rank, side, other_side
        cdef int best_a = -1, best_b = 0, best_c = 0, best_d = 0
        cdef long long extra, partial, lowest = gain
        cdef Pair* links = self.receiver.links
        cdef Link* neighbours
        for piece in range(self.pieces):
            if self.ring_size[piece] and (ring < 0 or self.ring_size[piece] < self.ring_size[ring]):
                ring = piece
        a = self.receiver.order[self.piece_start[ring]]
        before = links[a][0]
        for _ in range(self.ring_size[ring]):
            neighbours = self.graph.neighbours_of(a)
            for rank in range(self.graph.node[a].degree):
                c = neighbours[rank].node
                if self._ring(c) == ring:
                    continue
                for side in range(2):
                    b = links[a][side]
                    partial = <long long>neighbours[rank].cost - self.graph.cost(a, b)
                    for other_side in range(2):
                        d = links[c][other_side]
                        extra = partial + self.graph.cost(b, d) - self.graph.cost(c, d)
                        if extra < lowest:
                            lowest = extra
                            best_a, best_b, best_c, best_d = a, b, c, d
            a, before = links[a][0] + links[a][1] - before, a
        if best_a < 0:
            return 0
        self._change(best_a, best_b, best_c)
        self._change(best_b, best_a, best_d)
        self._change(best_c, best_d, best_a)
        self._change(best_d, best_c, best_b)
        self._unite(ring, self._ring(best_c))
        return gain - lowest

    cdef inline double _variety_lost(self, const Change* change) noexcept nogil:
        """The fall in the entropy of the runs' edges through a change that has just been made."""
        cdef int i, old_uses = 0, new_uses = 0
        cdef int* links
        for i in range(self.run_count):
            links = self.runs[i].links[change.node]
            old_uses += (links[0] == change.old) | (links[1] == change.old)
            new_uses += (links[0] == change.new) | (links[1] == change.new)
        return self.entropy[old_uses + 1] + self.entropy[new_uses - 1] - self.entropy[old_uses] - self.entropy[new_uses]

    cdef void _consider(self, long long gain, double variety_lost) noexcept nogil:
        """Prefer the most gain for the least loss of variety."""
        cdef double merit = gain / max(variety_lost, 1e-6)
        if merit > self.best_merit:
            self.best_merit = merit
            self.best_gain = gain
            self.best_change_count = self.change_count
            memcpy(self.best_changes, self.changes, self.change_count * sizeof(Change))

    cdef void _adopt_best(self) noexcept nogil:
        cdef Run* run = self.receiver
        cdef int i, node = 0, before
        for i in range(self.best_change_count):
            self._relink(self.best_changes[i].node, self.best_changes[i].old, self.best_changes[i].new)
        before = run.links[node][0]
        for i in range(self.nodes):
            run.order[i] = node
            run.place[node] = i
            node, before = run.links[node][0] + run.links[node][1] - before, node
        run.cost -= self.best_gain
        if SCANPATH_DEBUG:
            check_recount(run.cost, self.graph.tour_cost(run.order), 0)


cdef inline void _list_unshared(Unshared* row, const int* own, const int* others) noexcept nogil:
    cdef int count = (own[0] != others[0]) & (own[0] != others[1])
    row.nodes[0] = own[0]
    row.nodes[count] = own[1]
    row.count = count + ((own[1] != others[0]) & (own[1] != others[1]))
    row.seen_at = -1


cdef inline void _take(Unshared* row, int side) noexcept nogil:
    row.count -= 1
    row.nodes[side] = row.nodes[row.count]
