# The shortest path through a handful of spots, by dynamic programming over subsets.


def shortest_path(
    const double[:, ::1] cost, const double[::1] first_cost, const double[::1] last_cost, int[::1] order
):
    """Fill `order` with that of least first_cost + steps + last_cost. Time and memory double with each spot."""
    cdef int spots = cost.shape[0], visited, last, before, rest, i
    cdef list memory = []
    # least[visited * spots + last] is the cheapest path through the set `visited` that ends at `last`.
    cdef double* least = allocate_doubles(memory, spots << spots)
    cdef double total
    for visited in range(1, 1 << spots):
        for last in range(spots):
            rest = visited ^ (1 << last)
            total = INFINITY
            if rest == 0:
                total = first_cost[last]
            elif rest < visited:
                for before in range(spots):
                    total = min(total, least[rest * spots + before] + cost[last, before])
            least[visited * spots + last] = total
    cdef const double* onward = &last_cost[0]
    visited = (1 << spots) - 1
    for i in range(spots - 1, -1, -1):
        last = 0
        for before in range(spots):
            if least[visited * spots + before] + onward[before] < least[visited * spots + last] + onward[last]:
                last = before
        order[i] = last
        onward = &cost[last, 0]
        visited ^= 1 << last
