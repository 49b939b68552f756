# The Held-Karp ascent on a sparse graph (doi:10.1007/BF01584070).
#
# A path with a hub joining its ends is a 1-tree: a spanning tree of the spots and two hub edges.
# Penalties on the spots push the cheapest 1-tree towards a path, and its cost towards the path's.

ctypedef struct Edge:
    int first, second
    double cost
    double alpha  # how much the cheapest 1-tree grows when it has to contain this edge

ctypedef struct LiveEdge:
    # An edge between two parts of the tree that is being built.
    int first_part, second_part
    uint64_t key


cdef inline uint64_t _sort_key(float cost, int edge) noexcept nogil:
    """Orders by cost, then by edge, in one comparison that compiles without a branch."""
    cdef uint32_t bits
    memcpy(&bits, &cost, 4)
    bits ^= <uint32_t>(<int>bits >> 31) | 0x80000000U
    return (<uint64_t>bits << 32) | <uint32_t>edge


@cython.final
cdef class OneTree:
    """The cheapest 1-tree of a graph, under penalties that start at zero."""

    cdef list memory
    cdef int spots, edge_count
    cdef Edge* edges
    cdef double* end_cost
    cdef double* penalty
    cdef double* best_penalty
    cdef double* direction
    cdef int* excess  # each spot's degree less two
    cdef double second_end_cost
    cdef LiveEdge* live
    cdef uint64_t* cheapest
    cdef int* leader
    cdef int* label

    def __init__(self, int spots, int edge_count):
        self.memory = []
        self.spots = spots
        self.edge_count = edge_count
        self.edges = <Edge*>allocate(self.memory, self.edge_count, sizeof(Edge))
        self.live = <LiveEdge*>allocate(self.memory, self.edge_count, sizeof(LiveEdge))
        self.cheapest = <uint64_t*>allocate(self.memory, self.spots, sizeof(uint64_t))
        self.end_cost = allocate_doubles(self.memory, self.spots)
        self.penalty = allocate_doubles(self.memory, self.spots)
        self.best_penalty = allocate_doubles(self.memory, self.spots)
        self.direction = allocate_doubles(self.memory, self.spots)
        self.excess = allocate_ints(self.memory, self.spots)
        self.leader = allocate_ints(self.memory, self.spots)
        self.label = allocate_ints(self.memory, self.spots)

    def set_costs(self, const int[:, ::1] pairs, const double[::1] costs, const double[::1] end_cost):
        cdef int i
        for i in range(self.edge_count):
            self.edges[i] = Edge(pairs[i, 0], pairs[i, 1], costs[i], 0)
        for i in range(self.spots):
            self.end_cost[i] = end_cost[i]

    def add_penalties_to(self, double[::1] total):
        cdef int spot
        for spot in range(self.spots):
            total[spot] += self.penalty[spot]

    def ascend(self, int steps, double first_step, double shrink, double momentum):
        """Move the penalties to those of the highest bound met. Each step is `shrink` times the one before."""
        cdef double bound, best_bound = -INFINITY, step = first_step
        cdef size_t size = self.spots * sizeof(double)
        cdef bint is_path
        memset(self.direction, 0, size)
        for _ in range(steps):
            PyErr_CheckSignals()
            with nogil:
                bound = self.build(False)
                if bound > best_bound:
                    best_bound = bound
                    memcpy(self.best_penalty, self.penalty, size)
                is_path = self._move_penalties(step, momentum)
            if is_path:
                break
            step *= shrink
        memcpy(self.penalty, self.best_penalty, size)

    cdef bint _move_penalties(self, double step, double momentum) noexcept nogil:
        """Returns whether the tree is a path, which no penalty can better."""
        cdef int spot, off_path = 0
        for spot in range(self.spots):
            off_path |= self.excess[spot]
            self.direction[spot] = momentum * self.direction[spot] + (1 - momentum) * self.excess[spot]
            self.penalty[spot] += step * self.direction[spot]
        return off_path == 0

    cdef double build(self, bint with_alphas) noexcept nogil:
        """The bound that the penalties give."""
        cdef int spot, end = 0, other_end = 0
        cdef double cost, lowest = INFINITY
        self.second_end_cost = INFINITY
        for spot in range(self.spots):
            self.excess[spot] = -2
            cost = self.end_cost[spot] + self.penalty[spot]
            if cost < lowest:
                self.second_end_cost, other_end = lowest, end
                lowest, end = cost, spot
            elif cost < self.second_end_cost:
                self.second_end_cost, other_end = cost, spot
        self.excess[end] += 1
        self.excess[other_end] += 1
        cost = self.end_cost[end] + self.end_cost[other_end] + self._span(with_alphas)
        for spot in range(self.spots):
            cost += self.excess[spot] * self.penalty[spot]
        return cost

    cdef inline double _penalized(self, const Edge* edge) noexcept nogil:
        return edge.cost + self.penalty[edge.first] + self.penalty[edge.second]

    cdef double _span(self, bint with_alphas) noexcept nogil:
        """Boruvka's tree: each part takes its cheapest edge, then the graph is contracted."""
        cdef int live_count = self.edge_count, parts = self.spots, i
        cdef double total = 0
        cdef Edge* edge
        for i in range(live_count):
            edge = &self.edges[i]
            edge.alpha = INFINITY
            self.live[i] = LiveEdge(edge.first, edge.second, _sort_key(<float>self._penalized(edge), i))
        while live_count:
            self._choose_cheapest(parts, live_count)
            if with_alphas:
                self._lower_alphas(live_count)
            parts = self._join_parts(parts, &total)
            live_count = self._contract(live_count)
        return total

    cdef inline void _choose_cheapest(self, int parts, int live_count) noexcept nogil:
        cdef uint64_t* cheapest = self.cheapest
        cdef LiveEdge edge
        cdef uint64_t key
        cdef int i
        memset(cheapest, 0xFF, parts * sizeof(uint64_t))
        for i in range(live_count):
            edge = self.live[i]
            # The low half holds the place in the live list instead, whose order never changes.
            key = (edge.key & 0xFFFFFFFF00000000ULL) | <uint32_t>i
            cheapest[edge.first_part] = min(cheapest[edge.first_part], key)
            cheapest[edge.second_part] = min(cheapest[edge.second_part], key)

    cdef void _lower_alphas(self, int live_count) noexcept nogil:
        """An edge would oust the dearest edge that any part holding one of its ends chooses, until they meet."""
        cdef int i
        cdef uint32_t dearer
        cdef Edge* edge
        for i in range(live_count):
            edge = &self.edges[<uint32_t>self.live[i].key]
            dearer = <uint32_t>max(self.cheapest[self.live[i].first_part], self.cheapest[self.live[i].second_part])
            edge.alpha = min(
                edge.alpha, self._penalized(edge) - self._penalized(&self.edges[<uint32_t>self.live[dearer].key])
            )

    cdef inline int _join_parts(self, int parts, double* total) noexcept nogil:
        """Add the chosen edges to the tree, `label` each part with its new one, and return how many there are."""
        cdef int part, other, new_parts = 0
        cdef int* leader = self.leader
        cdef uint64_t key
        cdef LiveEdge* chosen = NULL
        cdef Edge* edge
        for part in range(parts):
            key = self.cheapest[part]
            other = part
            if key != UINT64_MAX:
                chosen = &self.live[<uint32_t>key]
                other = chosen.first_part + chosen.second_part - part
            if (self.cheapest[other] == key) & (part <= other):
                leader[part] = part
                self.label[part] = new_parts
                new_parts += 1
            else:
                leader[part] = other
                edge = &self.edges[<uint32_t>chosen.key]
                total[0] += edge.cost
                self.excess[edge.first] += 1
                self.excess[edge.second] += 1
        for part in range(parts):
            other = leader[leader[leader[part]]]
            while leader[other] != other:
                leader[other] = leader[leader[other]]
                other = leader[other]
            leader[part] = other
            self.label[part] = self.label[other]
        return new_parts

    cdef inline int _contract(self, int live_count) noexcept nogil:
        """Keep the edges that still lie between two parts."""
        cdef int i, first, second, kept = 0
        for i in range(live_count):
            first = self.label[self.live[i].first_part]
            second = self.label[self.live[i].second_part]
            self.live[kept] = LiveEdge(first, second, self.live[i].key)
            kept += first != second
        return kept
