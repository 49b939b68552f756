# Integer step costs for one window of spots, and each node's few most promising neighbours.
#
# Nodes 0 .. hub - 1 are spots. The hub joins the two ends of the path, which makes it a closed tour.
# Costs are worked out when needed, so memory is linear. They include the nodes' penalties, which add the same
# amount to every tour. An edge that must stay costs LOCKED_COST, so no move that drops it can gain.
# Neighbours are chosen by alpha-nearness (Helsgaun, doi:10.1016/S0377-2217(99)00284-2) and sorted by cost.

cdef enum:
    # With penalties held to the same size, every cost fits 32 bits.
    LARGEST_COST = 1 << 25
    LOCKED_COST = -(1 << 29)
    # Fills a row of neighbours and ends it: no gain pays for it.
    BARRED_COST = (1 << 30) - 1
    # A gain no larger than this may be rounding.
    NOISE = 3
    # Places along a tour are 16-bit numbers.
    MAX_NODES = 1 << 16
    FAR_NEIGHBOURS = 12

ctypedef struct Node:
    double x, y
    int penalty, end_cost, mate
    int degree  # how many neighbours it has

ctypedef struct Link:
    int node, cost

ctypedef int[2] Pair


cdef inline bint is_locked(int cost) noexcept nogil:
    return cost < LOCKED_COST // 2


@cython.final
cdef class Graph:
    """`end_cost[i]` is paid where the path ends at i; -inf forces an end there.

    `mate[i]` is a spot that must stay next to i, or -1.
    """

    cdef list memory
    cdef Metric metric
    cdef double scale  # from the metric's costs to the integers
    cdef int nodes, hub, width, row_size
    cdef Node* node
    cdef Link* neighbours
    cdef long long* ranks
    cdef long long penalty_total
    cdef readonly OneTree one_tree
    cdef public bint abandoned  # set to stop the threads that work on this graph

    def __init__(self, const double[:, ::1] xy, weights, const double[::1] end_cost, const int[::1] mate, int width):
        if xy.shape[0] >= MAX_NODES:
            raise ValueError("too many spots for one window")
        self.memory = []
        self.metric = as_metric(weights)
        self.hub = xy.shape[0]
        self.nodes = self.hub + 1
        self.width = width
        self.row_size = width + FAR_NEIGHBOURS + 1
        self.node = <Node*>allocate(self.memory, self.nodes, sizeof(Node))
        self.neighbours = <Link*>allocate(self.memory, self.nodes * self.row_size, sizeof(Link))
        self.ranks = <long long*>allocate(self.memory, self.nodes * self.row_size, sizeof(long long))
        self.scale = LARGEST_COST / _largest_cost(&self.metric, xy, end_cost)
        cdef int i
        for i in range(self.hub):
            self.node[i].x = self.scale * (xy[i, 0] - xy[0, 0])
            self.node[i].y = self.scale * (xy[i, 1] - xy[0, 1])
            self.node[i].mate = mate[i]
            self.node[i].end_cost = LOCKED_COST
            if end_cost[i] >= 0:
                self.node[i].end_cost = <int>(self.scale * end_cost[i] + 0.5)
        self.node[self.hub].mate = -1

    def use_edges(self, const int[:, ::1] pairs):
        """Make a new `one_tree` with the present penalties. Neighbours are chosen among its edges."""
        cdef OneTree tree = OneTree(self.hub, pairs.shape[0])
        cdef int i, a, b
        for i in range(self.hub):
            tree.end_cost[i] = self.node[i].end_cost
            tree.penalty[i] = self.node[i].penalty
        for i in range(pairs.shape[0]):
            a, b = pairs[i, 0], pairs[i, 1]
            tree.edges[i] = Edge(a, b, self.cost(a, b) - self.node[a].penalty - self.node[b].penalty, 0)
        self.one_tree = tree

    def adopt_penalties(self, double[::1] in_metric):
        """Take over the penalties of `one_tree`, and give them in the metric's units too."""
        cdef double largest = LARGEST_COST
        cdef int node
        self.penalty_total = 0
        for node in range(self.hub):
            self.node[node].penalty = <int>min(max(self.one_tree.penalty[node], -largest), largest)
            self.one_tree.penalty[node] = self.node[node].penalty
            self.penalty_total += self.node[node].penalty
            in_metric[node] = self.node[node].penalty / self.scale

    cdef int check_interrupt(self) except -1:
        # Only the main thread sees signals.
        PyErr_CheckSignals()
        if self.abandoned:
            raise InterruptedError("the search was abandoned")
        return 0

    cdef inline int cost(self, int a, int b) noexcept nogil:
        cdef const Node* first = &self.node[a]
        cdef const Node* second = &self.node[b]
        cdef int penalties = first.penalty + second.penalty
        if a == self.hub or b == self.hub:
            return first.end_cost + second.end_cost + penalties
        if first.mate == b:
            return LOCKED_COST + penalties
        return <int>(step_cost(&self.metric, first.x - second.x, first.y - second.y) + 0.5) + penalties

    cdef inline Link* neighbours_of(self, int node) noexcept nogil:
        return self.neighbours + node * self.row_size

    cdef long long tour_cost(self, const int* order) noexcept nogil:
        """Without the penalties."""
        cdef long long total = self.cost(order[self.nodes - 1], order[0])
        cdef int i
        for i in range(1, self.nodes):
            total += self.cost(order[i - 1], order[i])
        return total - 2 * self.penalty_total

    def cost_of(self, const int[::1] order):
        return self.tour_cost(&order[0])

    def mean_step(self, const int[::1] order):
        """The mean cost of a tour's edges that are free to change."""
        cdef int i, a, b, cost, count = 0
        cdef double total = 0
        for i in range(self.nodes):
            a, b = order[i], order[(i + 1) % self.nodes]
            cost = self.cost(a, b)
            if not is_locked(cost):
                total += cost - self.node[a].penalty - self.node[b].penalty
                count += 1
        return total / max(count, 1)

    def rank_neighbours(self, double long_step):
        """Choose neighbours anew, as new edges or penalties require. Returns the 1-tree's bound.

        A node gets up to `width` neighbours within `long_step`, and some far ones besides. Those would lose to the
        near ones, yet they are the ways to another island, and a chain looks at them only while it has that much gain.
        """
        cdef OneTree tree = self.one_tree
        cdef int node, i
        cdef double alpha
        cdef Edge edge
        cdef double bound = tree.build(True)
        for node in range(self.nodes):
            for i in range(self.row_size):
                self.neighbours_of(node)[i] = Link(node, BARRED_COST)
        for i in range(self.nodes * self.row_size):
            self.ranks[i] = LLONG_MAX
        for i in range(tree.edge_count):
            edge = tree.edges[i]
            self._offer_both_ways(edge.first, edge.second, edge.alpha, edge.cost > long_step)
        for node in range(self.hub):
            alpha = tree.end_cost[node] + tree.penalty[node] - tree.second_end_cost
            self._offer_both_ways(node, self.hub, alpha, False)
        for node in range(self.nodes):
            self.node[node].degree = _sort_by_cost(self.neighbours_of(node), self.row_size)
        return <long long>bound

    cdef void _offer_both_ways(self, int a, int b, double alpha, bint is_long) noexcept nogil:
        cdef int cost = self.cost(a, b)
        if is_locked(cost):
            return
        # By alpha, then by cost.
        cdef long long rank = (<long long>max(alpha, 0) << 31) + cost + (1 << 30)
        self._offer(a, Link(b, cost), rank, is_long)
        self._offer(b, Link(a, cost), rank, is_long)

    cdef inline void _offer(self, int node, Link link, long long rank, bint is_long) noexcept nogil:
        cdef int first = node * self.row_size, i = self.width - 1
        if is_long:
            first += self.width
            i = FAR_NEIGHBOURS - 1
        cdef long long* ranks = self.ranks + first
        cdef Link* row = self.neighbours + first
        if rank >= ranks[i]:
            return
        while i and rank < ranks[i - 1]:
            ranks[i] = ranks[i - 1]
            row[i] = row[i - 1]
            i -= 1
        ranks[i] = rank
        row[i] = link


cdef double _largest_cost(const Metric* metric, const double[:, ::1] xy, const double[::1] end_cost) noexcept:
    cdef double left = INFINITY, right = -INFINITY, bottom = INFINITY, top = -INFINITY, largest = 1e-30
    cdef int i
    for i in range(xy.shape[0]):
        left, right = min(left, xy[i, 0]), max(right, xy[i, 0])
        bottom, top = min(bottom, xy[i, 1]), max(top, xy[i, 1])
        largest = max(largest, end_cost[i])
    return max(largest, step_cost(metric, right - left, top - bottom))


cdef inline int _sort_by_cost(Link* row, int count) noexcept nogil:
    """Returns how many of the links are not barred."""
    cdef int filled, i, usable = 0
    cdef Link link
    for filled in range(count):
        link = row[filled]
        usable += link.cost != BARRED_COST
        i = filled
        while i and link.cost < row[i - 1].cost:
            row[i] = row[i - 1]
            i -= 1
        row[i] = link
    return usable
