# Starting tours: from a random spot always on to a near one not yet visited.

cdef enum:
    # How often a starting tour passes over its nearest choice, so that runs differ.
    DETOUR_PERCENT = 5
    NONE = -1


@cython.final
cdef class Starter:
    cdef list memory
    cdef Graph graph
    cdef int* unvisited
    cdef int* slot  # where each node stands in `unvisited`, or NONE
    cdef int left

    def __init__(self, Graph graph):
        self.memory = []
        self.graph = graph
        self.unvisited = allocate_ints(self.memory, graph.nodes)
        self.slot = allocate_ints(self.memory, graph.nodes)

    cdef void fill(self, int* order, uint64_t* random_state) noexcept nogil:
        """The tour keeps every locked edge."""
        cdef int node, first = NONE, last = NONE, place, stop = self.graph.nodes
        self.left = self.graph.nodes
        for node in range(self.graph.nodes):
            self.unvisited[node] = node
            self.slot[node] = node
            if is_locked(self.graph.node[node].end_cost):
                first, last = node, first
        order[0] = self._visit(self.graph.hub)
        # A pinned last spot, and its mate, are set aside.
        while last != NONE and self.slot[last] != NONE:
            stop -= 1
            order[stop] = self._visit(last)
            last = self.graph.node[last].mate
        if first == NONE:
            first = self.unvisited[random_below(random_state, self.left)]
        order[1] = self._visit(first)
        for place in range(2, stop):
            order[place] = self._visit(self._next_stop(order[place - 1], random_state))

    cdef inline int _visit(self, int node) noexcept nogil:
        self.left -= 1
        cdef int moved = self.unvisited[self.left]
        self.unvisited[self.slot[node]] = moved
        self.slot[moved] = self.slot[node]
        self.slot[node] = NONE
        return node

    cdef int _next_stop(self, int node, uint64_t* random_state) noexcept nogil:
        cdef int rank, other = self.graph.node[node].mate, nearest = NONE
        if other != NONE and self.slot[other] != NONE:
            return other
        for rank in range(self.graph.node[node].degree):
            other = self.graph.neighbours_of(node)[rank].node
            if self.slot[other] != NONE:
                nearest = other
                if random_below(random_state, 100) >= DETOUR_PERCENT:
                    break
        if nearest == NONE:
            nearest = self._nearest_two_hops_away(node)
        if nearest == NONE:
            nearest = self._nearest_unvisited(node)
        return nearest

    cdef int _nearest_two_hops_away(self, int node) noexcept nogil:
        """This spares most looks at every unvisited spot."""
        cdef int rank, second_rank, middle, other, nearest = NONE, lowest = INT_MAX
        for rank in range(self.graph.node[node].degree):
            middle = self.graph.neighbours_of(node)[rank].node
            if middle == self.graph.hub:
                continue
            for second_rank in range(self.graph.node[middle].degree):
                other = self.graph.neighbours_of(middle)[second_rank].node
                if self.slot[other] != NONE and self.graph.cost(node, other) < lowest:
                    nearest, lowest = other, self.graph.cost(node, other)
        return nearest

    cdef int _nearest_unvisited(self, int node) noexcept nogil:
        cdef int i, cost, nearest = NONE, lowest = INT_MAX
        for i in range(self.left):
            cost = self.graph.cost(node, self.unvisited[i])
            if cost < lowest:
                nearest, lowest = self.unvisited[i], cost
        return nearest
