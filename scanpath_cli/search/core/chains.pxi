# The repair step: chains of 3-opt moves in the manner of Lin and Kernighan (doi:10.1287/opre.21.2.498).
#
# As in their paper, a move drops the edges t1-t2, t3-t4 and t5-t6 and adds t2-t3, t4-t5 and t6-t1.

cdef enum:
    MAX_CHAIN = 40
    # The edge that would close a chain counts one part in so many against its gain, which keeps it near home.
    CLOSING_SHARE = 6
    # With more segments than this, a descent commits the tour.
    TIDY_SEGMENTS = 32

cdef enum MoveKind:
    NO_MOVE
    REVERSAL  # t1 [t2 .. t4] t3, a 2-opt move: t5 is t3 and t6 is t4
    TWO_REVERSALS  # the same, and then t1 [t4 .. t6] t5
    SWAP  # t1 [t2 .. t5] [t6 .. t3] t4: the two stretches change places
    TURN_BOTH  # t1 [t2 .. t6] [t5 .. t3] t4: each stretch is turned round where it stands

ctypedef struct Move:
    MoveKind kind
    int t3, t4, t5, t6
    long long gain  # before the closing edge t6-t1 is paid

ctypedef struct Quest:
    # The search for one move.
    int t1, t2
    uint16_t mirror  # all bits set where positions fall from t1 to t2
    uint16_t origin
    Move* best
    long long best_promise


@cython.final
cdef class Repairer:
    """Improves a tour from the nodes that have been woken."""

    cdef list memory
    cdef Graph graph
    cdef Tour tour
    cdef long long work  # moves looked for
    cdef int* queue
    cdef int* is_queued
    cdef int queue_head, queue_size
    cdef Move[MAX_CHAIN] chain

    def __init__(self, Tour tour):
        self.memory = []
        self.graph = tour.graph
        self.tour = tour
        self.queue = allocate_ints(self.memory, tour.nodes)
        self.is_queued = allocate_ints(self.memory, tour.nodes)

    cdef inline void wake(self, int node) noexcept nogil:
        cdef int tail = self.queue_head + self.queue_size
        if self.is_queued[node]:
            return
        if tail >= self.tour.nodes:
            tail -= self.tour.nodes
        self.is_queued[node] = True
        self.queue[tail] = node
        self.queue_size += 1

    cdef inline int _next_woken(self) noexcept nogil:
        cdef int node = self.queue[self.queue_head]
        self.queue_head += 1
        if self.queue_head == self.tour.nodes:
            self.queue_head = 0
        self.queue_size -= 1
        self.is_queued[node] = False
        return node

    cdef void repair(self, long long cost_before_kick) noexcept nogil:
        """Commits nothing. Meeting `cost_before_kick` again most likely means that the kick was undone: stop."""
        cdef int node
        while self.queue_size:
            node = self._next_woken()
            if self.tour.cost != cost_before_kick and self.tour.trail_size < TRAIL_ROOM - 6 * MAX_CHAIN:
                self._improve_from(node)

    cdef void descend(self) noexcept nogil:
        """Improve from every node, and commit."""
        cdef int place
        for place in range(self.tour.nodes):
            self.wake(self.tour.order[place])
        while self.queue_size:
            self._improve_from(self._next_woken())
            if self.tour.segments.count > TIDY_SEGMENTS or self.tour.trail_size > TRAIL_ROOM // 2:
                self.tour.commit()
        self.tour.commit()

    cdef inline void _improve_from(self, int t1) noexcept nogil:
        cdef Link* links = self.tour.stops[t1].links
        cdef int side
        for side in range(2):
            if links[side].cost - self.tour.stops[links[side].node].cheapest > NOISE:
                if self._follow_chain(t1, side):
                    return

    cdef bint _follow_chain(self, int t1, int side) noexcept nogil:
        """Drop one of t1's edges and follow the best moves until one shortens the tour; else leave it as it was."""
        cdef int first_t2 = self.tour.stops[t1].links[side].node, t2 = first_t2, made = 0
        cdef long long gain = self.tour.stops[t1].links[side].cost
        cdef bint onward = side == self.tour.onward_side(t1), closes
        cdef int limit = min(MAX_CHAIN, (MAX_SEGMENTS - self.tour.segments.count) // 3)
        cdef Move* move
        while made < limit:
            move = &self.chain[made]
            self.work += 1
            closes = self._find_move(t1, t2, onward, gain, move)
            if not closes and (move.kind == NO_MOVE or made == limit - 1):
                break
            if made == 0:
                self.tour.save()
            self._make_move(t1, t2, onward, move)
            made += 1
            t2, gain = move.t6, move.gain
            if SCANPATH_DEBUG:
                check_recount(self.tour.cost - gain + self.graph.cost(t1, t2), self.tour.recount(), 0)
            if closes:
                self.tour.cost -= gain - self.graph.cost(t1, t2)
                self._keep_chain(t1, first_t2, made)
                return True
        if made:
            self.tour.restore()
        return False

    cdef void _keep_chain(self, int t1, int t2, int moves) noexcept nogil:
        cdef int i
        self._release(t1)
        self._release(t2)
        for i in range(moves):
            self._release(self.chain[i].t3)
            self._release(self.chain[i].t4)
            self._release(self.chain[i].t5)
            self._release(self.chain[i].t6)

    cdef void _release(self, int node) noexcept nogil:
        """Give the node's new edges their true costs, and wake it."""
        cdef Link* links = self.tour.stops[node].links
        cdef int side
        for side in range(2):
            if links[side].cost == LOCKED_COST:
                links[side].cost = self.graph.cost(node, links[side].node)
        self.wake(node)

    cdef inline void _make_move(self, int t1, int t2, bint onward, const Move* move) noexcept nogil:
        """The new edges are locked, so that the chain cannot undo itself."""
        cdef int t3 = move.t3, t4 = move.t4, t5 = move.t5, t6 = move.t6
        # All links are looked up first, since a node may take part twice.
        cdef Link* at_t1 = self.tour.link_to(t1, t2)
        cdef Link* at_t2 = self.tour.link_to(t2, t1)
        cdef Link* at_t3 = self.tour.link_to(t3, t4)
        cdef Link* at_t4 = self.tour.link_to(t4, t3)
        cdef Link* at_t5 = self.tour.link_to(t5, t6)
        cdef Link* at_t6 = self.tour.link_to(t6, t5)
        self.tour.cut(t1, t2)
        self.tour.cut(t3, t4)
        self.tour.set_link(at_t2, t3, LOCKED_COST)
        self.tour.set_link(at_t3, t2, LOCKED_COST)
        if move.kind != REVERSAL:
            self.tour.cut(t5, t6)
            self.tour.set_link(at_t4, t5, LOCKED_COST)
            self.tour.set_link(at_t5, t4, LOCKED_COST)
        self.tour.set_link(at_t6, t1, LOCKED_COST)
        self.tour.set_link(at_t1, t6, LOCKED_COST)
        if move.kind == REVERSAL:
            self.tour.reverse(t2, t4, onward)
        elif move.kind == TWO_REVERSALS:
            self.tour.reverse(t2, t4, onward)
            self.tour.reverse(t4, t6, onward)
        elif move.kind == TURN_BOTH:
            self.tour.reverse(t2, t6, onward)
            self.tour.reverse(t5, t3, onward)
        else:
            self.tour.reverse(t2, t3, onward)
            self.tour.reverse(t3, t6, onward)
            self.tour.reverse(t5, t2, onward)

    cdef inline bint _find_move(self, int t1, int t2, bint onward, long long gain, Move* best) noexcept nogil:
        """True with the first move that shortens the tour; else `best` is the most promising one to go on from."""
        cdef Quest quest
        quest.t1 = t1
        quest.t2 = t2
        quest.mirror = 0 if onward else 0xFFFF
        quest.origin = self.tour.position(t2) ^ quest.mirror
        quest.best = best
        quest.best_promise = LLONG_MIN
        best.kind = NO_MOVE
        cdef int beyond_t2 = self.tour.other_link(t2, t1), t3
        cdef Link* to_t3 = self.graph.neighbours_of(t2)
        while gain - to_t3.cost > NOISE:
            t3 = to_t3.node
            if (t3 != t1) & (t3 != beyond_t2):
                if self._try_t4_behind(&quest, t3, gain - to_t3.cost):
                    return True
                if self._try_t4_ahead(&quest, t3, gain - to_t3.cost):
                    return True
            to_t3 += 1
        return False

    cdef inline uint16_t _distance(self, const Quest* quest, int node) noexcept nogil:
        """Along the tour from t2, away from t1."""
        return (self.tour.position(node) ^ quest.mirror) - quest.origin

    cdef inline Link _link(self, const Quest* quest, int node, bint ahead) noexcept nogil:
        """The node's edge that leads further from t2, or back towards it."""
        return self.tour.stops[node].links[(self.tour.onward_side(node) ^ quest.mirror ^ ahead ^ 1) & 1]

    cdef inline bint _try_t4_behind(self, Quest* quest, int t3, long long gain) noexcept nogil:
        """With t4 behind t3 the tour can be closed at once, or after a second reversal."""
        cdef Link dropped = self._link(quest, t3, False)
        cdef int t4 = dropped.node, t5
        gain += dropped.cost
        if gain - self.tour.stops[t4].cheapest <= NOISE:
            return False
        if gain - self.graph.cost(quest.t1, t4) > NOISE:
            quest.best[0] = Move(REVERSAL, t3, t4, t3, t4, gain)
            return True
        cdef uint16_t t3_distance = self._distance(quest, t3)
        cdef int beyond_t4 = self.tour.other_link(t4, t3)
        cdef Link* to_t5 = self.graph.neighbours_of(t4)
        while gain - to_t5.cost > NOISE:
            t5 = to_t5.node
            if (t5 != t3) & (t5 != beyond_t4) & (t5 != quest.t1):
                dropped = self._link(quest, t5, self._distance(quest, t5) < t3_distance)
                if self._weigh(quest, Move(TWO_REVERSALS, t3, t4, t5, dropped.node, gain - to_t5.cost + dropped.cost)):
                    return True
            to_t5 += 1
        return False

    cdef inline bint _try_t4_ahead(self, Quest* quest, int t3, long long gain) noexcept nogil:
        """With t4 ahead of t3, t2 .. t3 becomes a ring, which either edge at a t5 on it opens."""
        cdef Link dropped = self._link(quest, t3, True)
        cdef int t4 = dropped.node, t5
        cdef uint16_t t3_distance = self._distance(quest, t3)
        cdef Link* to_t5 = self.graph.neighbours_of(t4)
        cdef long long gain_at_t5
        gain += dropped.cost
        while gain - to_t5.cost > NOISE:
            t5 = to_t5.node
            gain_at_t5 = gain - to_t5.cost
            to_t5 += 1
            if self._distance(quest, t5) >= t3_distance:
                continue
            if t5 != quest.t2:
                dropped = self._link(quest, t5, False)
                if self._weigh(quest, Move(TURN_BOTH, t3, t4, t5, dropped.node, gain_at_t5 + dropped.cost)):
                    return True
            dropped = self._link(quest, t5, True)
            if self._weigh(quest, Move(SWAP, t3, t4, t5, dropped.node, gain_at_t5 + dropped.cost)):
                return True
        return False

    cdef inline bint _weigh(self, Quest* quest, Move move) noexcept nogil:
        """Keep the move if it is the most promising so far. Returns whether it shortens the tour."""
        if move.gain - self.tour.stops[move.t6].cheapest <= NOISE:
            return False
        cdef int closing = self.graph.cost(quest.t1, move.t6)
        if move.gain - closing > NOISE:
            quest.best[0] = move
            return True
        cdef long long promise = CLOSING_SHARE * move.gain - closing
        if promise > quest.best_promise:
            quest.best_promise = promise
            quest.best[0] = move
        return False
