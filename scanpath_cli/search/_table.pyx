"""Integer step costs for one window of spots, with neighbours ranked by alpha-nearness.

An edge's alpha is how much the cheapest 1-tree grows when it has to contain that edge
(Helsgaun, doi:10.1016/S0377-2217(99)00284-2).
"""

cimport cython
from libc.limits cimport INT_MAX, INT_MIN

from scanpath_cli.search._metric cimport Metric, as_metric, step_cost

import numpy as np

# With penalties held to the same size, every table entry and every alpha fits 32 bits.
cdef double LARGEST_COST = 1 << 25


@cython.final
cdef class CostTable:
    def __init__(self, const double[:, ::1] xy, weights, const double[::1] end_cost, const int[::1] mate):
        """`end_cost[i]` is paid where the path ends at i; -inf forces an end there.

        `mate[i]` is a spot that must stay next to i, or -1.
        """
        cdef Metric metric = as_metric(weights)
        cdef int spots = xy.shape[0], a, b
        cdef double[::1] x = np.array(xy[:, 0]), y = np.array(xy[:, 1])
        cdef double largest = max(step_cost(&metric, np.ptp(x), np.ptp(y)), np.max(end_cost), 1e-30)
        cdef double scale = LARGEST_COST / largest
        cdef int[:, ::1] cost = np.empty((spots + 1, spots + 1), np.intc)
        for a in range(spots):
            for b in range(spots):
                cost[a, b] = <int>(scale * step_cost(&metric, x[a] - x[b], y[a] - y[b]) + 0.5)
            if mate[a] >= 0:
                cost[a, mate[a]] = LOCKED_COST
            cost[a, spots] = LOCKED_COST if end_cost[a] < 0 else <int>(scale * end_cost[a] + 0.5)
            cost[spots, a] = cost[a, spots]
        cost[spots, spots] = 0
        self.cost = cost
        self.nodes = spots + 1
        self.hub = spots
        self.penalty = np.zeros(self.nodes, np.intc)

    cdef long long tour_cost(self, const int[::1] order) noexcept nogil:
        cdef long long total = self.cost[order[self.nodes - 1], order[0]]
        cdef int i
        for i in range(1, self.nodes):
            total += self.cost[order[i - 1], order[i]]
        return total

    def cost_of(self, const int[::1] order):
        """A tour's cost with the present penalties."""
        return self.tour_cost(order)

    def mean_step(self, const int[::1] order):
        """The mean cost, without penalties, of a tour's edges that are free to change."""
        cdef int i, a, b, count = 0
        cdef double total = 0
        for i in range(self.nodes):
            a, b = order[i], order[(i + 1) % self.nodes]
            if self.cost[a, b] > LOCKED_COST // 2:
                total += self.cost[a, b] - self.penalty[a] - self.penalty[b]
                count += 1
        return total / max(count, 1)

    def add_penalties(self, const double[::1] extra):
        """Raise the cost of every edge at each spot."""
        cdef int[::1] change = np.zeros(self.nodes, np.intc)
        cdef int[:, ::1] cost = self.cost
        cdef int a, b, own, nodes = self.nodes
        for a in range(self.hub):
            change[a] = <int>min(max(self.penalty[a] + extra[a], -LARGEST_COST), LARGEST_COST)
            change[a] -= self.penalty[a]
            self.penalty[a] += change[a]
        for a in range(nodes):
            own = change[a]
            for b in range(nodes):
                cost[a, b] += own + change[b]

    def sparse_graph(self):
        """The edges from spots to their neighbours, once each: both ends, costs, and the hub's costs."""
        cdef int[:, ::1] ends = np.empty((2, self.hub * self.width), np.intc)
        cdef double[::1] costs = np.empty(self.hub * self.width)
        cdef int a, b, rank, other, count = 0
        cdef bint listed
        for a in range(self.hub):
            for rank in range(self.width):
                b = self.neighbour[a, rank]
                listed = b == self.hub
                if b < a:
                    for other in range(self.width):
                        listed |= self.neighbour[b, other] == a
                if not listed:
                    ends[0, count], ends[1, count], costs[count] = a, b, self.cost[a, b]
                    count += 1
        hub_costs = np.array(self.cost[self.hub, :self.hub], float)
        return ends[0, :count], ends[1, :count], costs[:count], hub_costs

    cdef long long _spanning_tree(self, int[::1] joined, int[::1] parent, int[::1] link) noexcept:
        """Prim's tree over the spots. `parent` and `link` (its cost) go by place in `joined`."""
        cdef int spots = self.hub, done, i, node, cheapest, lowest, cost
        cdef long long total = 0
        for i in range(spots):
            joined[i], link[i], parent[i] = i, INT_MAX, 0
        for done in range(1, spots):
            node = joined[done - 1]
            lowest, cheapest = INT_MAX, done
            for i in range(done, spots):
                cost = self.cost[node, joined[i]]
                parent[i] = done - 1 if cost < link[i] else parent[i]
                link[i] = min(cost, link[i])
                if link[i] < lowest:
                    lowest, cheapest = link[i], i
            joined[done], joined[cheapest] = joined[cheapest], joined[done]
            parent[done], parent[cheapest] = parent[cheapest], parent[done]
            link[done], link[cheapest] = link[cheapest], link[done]
            total += lowest
        return total

    def rank_neighbours(self, int width):
        """Keep each node's `width` edges of lowest alpha; return the 1-tree's cost, a lower bound."""
        cdef int spots = self.hub, i, j, node, alpha
        cdef int[::1] joined = np.empty(spots, np.intc), parent = np.empty(spots, np.intc)
        cdef int[::1] link = np.empty(spots, np.intc), heaviest = np.empty(spots, np.intc)
        cdef int[::1] climbed = np.full(spots, -1, np.intc)
        cdef long long total = self._spanning_tree(joined, parent, link)
        cheapest_ends = np.partition(self.cost[spots, :spots], 1)
        cdef int second_end = cheapest_ends[1]
        self.width = width = min(width, spots)
        self.neighbour = np.empty((self.nodes, width), np.intc)
        self.neighbour_cost = np.empty((self.nodes, width), np.intc)
        cdef long long[:, ::1] keys = np.full((self.nodes, width), 1 << 62, np.longlong)
        cdef int worst_alpha
        for i in range(spots):
            node = joined[i]
            alpha = self.cost[node, spots] - second_end
            _offer(self, keys, spots, node, alpha)
            worst_alpha = _offer(self, keys, node, spots, alpha)
            # heaviest[j] is the dearest tree edge between places i and j.
            heaviest[i], climbed[i], j = INT_MIN, i, i
            while j:
                heaviest[parent[j]] = max(heaviest[j], link[j])
                j = parent[j]
                climbed[j] = i
            for j in range(spots):
                if climbed[j] != i:
                    heaviest[j] = max(heaviest[parent[j]], link[j])
                elif j == i:
                    continue
                alpha = self.cost[node, joined[j]] - heaviest[j]
                if alpha <= worst_alpha:
                    worst_alpha = _offer(self, keys, node, joined[j], alpha)
        for node in range(self.nodes):
            _sort_by_cost(self, node)
        return total + int(cheapest_ends[0]) + second_end


cdef inline int _offer(
    CostTable table, long long[:, ::1] keys, int node, int other, int alpha
) noexcept nogil:
    """Insert `other` by alpha, then cost. Returns the alpha of the last one kept."""
    cdef long long key = (<long long>max(alpha, 0) << 31) + table.cost[node, other] + (1 << 30)
    cdef int rank = table.width - 1
    if key < keys[node, rank]:
        while rank and key < keys[node, rank - 1]:
            keys[node, rank] = keys[node, rank - 1]
            table.neighbour[node, rank] = table.neighbour[node, rank - 1]
            rank -= 1
        keys[node, rank] = key
        table.neighbour[node, rank] = other
    return <int>min(keys[node, table.width - 1] >> 31, INT_MAX)


cdef inline void _sort_by_cost(CostTable table, int node) noexcept nogil:
    cdef int filled, rank, other
    for filled in range(table.width):
        other, rank = table.neighbour[node, filled], filled
        while rank and table.cost[node, other] < table.neighbour_cost[node, rank - 1]:
            table.neighbour[node, rank] = table.neighbour[node, rank - 1]
            table.neighbour_cost[node, rank] = table.neighbour_cost[node, rank - 1]
            rank -= 1
        table.neighbour[node, rank] = other
        table.neighbour_cost[node, rank] = table.cost[node, other]
