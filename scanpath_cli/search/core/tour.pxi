# A closed tour as a two-level list, so that trying a move and taking it back cost little however long the tour is.
#
# The lower level is the tour as last committed: `order`, and each stop's `place` in it. Moves cut that array into
# segments and leave it as it is. The upper level says for each segment which way it is read and where it lies.
# A stop's links are always current; links[1] leads onward where its segment is read forwards, and back otherwise.
# Positions wrap round at 2^16, so only their differences have a meaning.

cdef enum:
    MAX_SEGMENTS = 256
    # For the links edited since the last commit; a move edits six.
    TRAIL_ROOM = 1024

ctypedef struct Stop:
    Link[2] links
    int place
    int cheapest  # the cost to its first neighbour

ctypedef struct Segments:
    # The stop at `place` has the position (place ^ backwards) + offset. `backwards` has all bits set, or none.
    int count
    uint16_t[MAX_SEGMENTS] low, high, backwards, offset

ctypedef struct Edit:
    Link* link
    Link before


@cython.final
cdef class Tour:
    cdef list memory
    cdef Graph graph
    cdef int nodes
    cdef long long cost
    cdef Stop* stops
    cdef int* order
    cdef int* spare_order
    cdef Segments segments, saved_segments
    cdef uint8_t* segment_at
    cdef uint8_t* saved_segment_at
    cdef Edit* trail
    cdef int trail_size, saved_trail_size

    def __init__(self, Graph graph):
        self.memory = []
        self.graph = graph
        self.nodes = graph.nodes
        self.stops = <Stop*>allocate(self.memory, self.nodes, sizeof(Stop))
        self.order = allocate_ints(self.memory, self.nodes)
        self.spare_order = allocate_ints(self.memory, self.nodes)
        self.segment_at = <uint8_t*>allocate(self.memory, self.nodes, 1)
        self.saved_segment_at = <uint8_t*>allocate(self.memory, self.nodes, 1)
        self.trail = <Edit*>allocate(self.memory, TRAIL_ROOM, sizeof(Edit))

    cdef void load(self, const int* order) noexcept nogil:
        cdef int place, node, cost, before = order[self.nodes - 1]
        self.cost = -2 * self.graph.penalty_total
        for place in range(self.nodes):
            node = order[place]
            cost = self.graph.cost(before, node)
            self.cost += cost
            self.order[place] = node
            self.stops[node].place = place
            self.stops[node].cheapest = self.graph.neighbours_of(node).cost
            self.stops[node].links[0] = Link(before, cost)
            self.stops[before].links[1] = Link(node, cost)
            before = node
        self._make_one_segment()

    cdef void _make_one_segment(self) noexcept nogil:
        memset(self.segment_at, 0, self.nodes)
        self.segments.count = 1
        self.segments.low[0] = 0
        self.segments.high[0] = self.nodes - 1
        self.segments.backwards[0] = 0
        self.segments.offset[0] = 0
        self.trail_size = 0

    cdef inline uint16_t position(self, int node) noexcept nogil:
        cdef int place = self.stops[node].place, segment = self.segment_at[place]
        return (place ^ self.segments.backwards[segment]) + self.segments.offset[segment]

    cdef inline int onward_side(self, int node) noexcept nogil:
        """Which of the node's two links leads to the next position."""
        return ~self.segments.backwards[self.segment_at[self.stops[node].place]] & 1

    cdef inline Link* link_to(self, int node, int other) noexcept nogil:
        return &self.stops[node].links[self.stops[node].links[0].node != other]

    cdef inline int other_link(self, int node, int known) noexcept nogil:
        return self.stops[node].links[0].node + self.stops[node].links[1].node - known

    cdef inline void cut(self, int a, int b) noexcept nogil:
        """End a segment between two stops that are neighbours on the tour."""
        cdef int last = min(self.stops[a].place, self.stops[b].place)
        cdef int first = max(self.stops[a].place, self.stops[b].place)
        cdef int old = self.segment_at[last], new = self.segments.count
        if first != last + 1 or self.segment_at[first] != old:
            return
        self.segments.count += 1
        self.segments.backwards[new] = self.segments.backwards[old]
        self.segments.offset[new] = self.segments.offset[old]
        self.segments.low[new] = first
        self.segments.high[new] = self.segments.high[old]
        self.segments.high[old] = last
        memset(self.segment_at + first, new, self.segments.high[new] - last)

    cdef inline void reverse(self, int first, int last, bint onward) noexcept nogil:
        """Turn round the whole segments from `first` to `last`, which lies `onward` of it or the other way."""
        cdef uint16_t start = self.position(first if onward else last)
        cdef uint16_t stop = self.position(last if onward else first)
        cdef uint16_t span = stop - start, mirror = start + stop + 1, inside, offset
        cdef Segments* segments = &self.segments
        cdef int i
        # Free of branches and in whole blocks of eight, so that it compiles to vector instructions.
        for i in range((segments.count + 7) & ~7):
            offset = segments.offset[i]
            inside = -(<uint16_t>((segments.low[i] ^ segments.backwards[i]) + offset - start) <= span)
            segments.offset[i] = offset ^ (inside & (offset ^ <uint16_t>(mirror - offset)))
            segments.backwards[i] ^= inside

    cdef inline void set_link(self, Link* link, int node, int cost) noexcept nogil:
        self.trail[self.trail_size] = Edit(link, link[0])
        self.trail_size += 1
        link[0] = Link(node, cost)

    cdef inline void _undo_links(self, int trail_size) noexcept nogil:
        cdef int i
        for i in range(self.trail_size - 1, trail_size - 1, -1):
            self.trail[i].link[0] = self.trail[i].before
        self.trail_size = trail_size

    cdef inline void save(self) noexcept nogil:
        _copy_segments(&self.saved_segments, &self.segments)
        memcpy(self.saved_segment_at, self.segment_at, self.nodes)
        self.saved_trail_size = self.trail_size

    cdef inline void restore(self) noexcept nogil:
        """Take back every move since `save`."""
        _copy_segments(&self.segments, &self.saved_segments)
        memcpy(self.segment_at, self.saved_segment_at, self.nodes)
        self._undo_links(self.saved_trail_size)

    cdef void roll_back(self) noexcept nogil:
        """Take back every move since `commit`."""
        self._undo_links(0)
        self._make_one_segment()

    cdef void commit(self) noexcept nogil:
        """Lay the segments end to end as the new `order`. The longest stays as it is, and others often can too."""
        cdef int segment = self._longest_segment(), last
        cdef int place = self.segments.low[segment]
        cdef uint16_t forwards = self.segments.backwards[segment]
        for _ in range(self.segments.count):
            last = self._lay(segment, place, self.segments.backwards[segment] != forwards)
            place += self.segments.high[segment] - self.segments.low[segment] + 1
            if place >= self.nodes:
                place -= self.nodes
            segment = self.segment_at[self.stops[self.stops[last].links[1].node].place]
        self.order, self.spare_order = self.spare_order, self.order
        self._make_one_segment()

    cdef inline int _longest_segment(self) noexcept nogil:
        cdef int segment, longest = 0, most = 0
        for segment in range(self.segments.count):
            if self.segments.high[segment] - self.segments.low[segment] > most:
                most = self.segments.high[segment] - self.segments.low[segment]
                longest = segment
        return longest

    cdef inline int _lay(self, int segment, int place, bint turned) noexcept nogil:
        """Write a segment into `spare_order` from `place` on, and return its last node."""
        cdef int low = self.segments.low[segment], high = self.segments.high[segment], nodes = self.nodes
        if place == low and not turned:
            memcpy(self.spare_order + low, self.order + low, (high - low + 1) * sizeof(int))
            return self.order[high]
        cdef int node = 0, i
        cdef Stop* stop
        for i in range(high - low + 1):
            node = self.order[high - i if turned else low + i]
            stop = &self.stops[node]
            if turned:
                stop.links[0], stop.links[1] = stop.links[1], stop.links[0]
            stop.place = place
            self.spare_order[place] = node
            place = place + 1 if place + 1 < nodes else 0
        return node

    cdef long long recount(self) noexcept nogil:
        """For the debug build: the cost along the links, or 0 if they and the positions do not make one tour."""
        cdef long long total = -2 * self.graph.penalty_total
        cdef int node = 0, following, turn = 0
        for _ in range(self.nodes):
            following = self.stops[node].links[self.onward_side(node)].node
            total += self.graph.cost(node, following)
            turn += <uint16_t>(self.position(following) - self.position(node))
            node = following
        return total if node == 0 and turn == MAX_NODES else 0


cdef inline void _copy_segments(Segments* target, const Segments* source) noexcept nogil:
    cdef int block
    target.count = source.count
    for block in range(0, source.count, 16):
        memcpy(&target.low[block], &source.low[block], 32)
        memcpy(&target.high[block], &source.high[block], 32)
        memcpy(&target.backwards[block], &source.backwards[block], 32)
        memcpy(&target.offset[block], &source.offset[block], 32)
