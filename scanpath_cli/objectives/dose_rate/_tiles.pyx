"""Makes a row of tiles: finds the probes that some order might cover, and the visits that decide their windows."""

import numpy as np

from libc.math cimport exp, fabs

SIDE = TILE_SIDE

# A tile does not follow the visits that together give each of its probes less than this share of the margin.
cdef double NEGLIGIBLE_SHARE = 0.25


cdef struct Rules:
    double reach_mm  # along x, from a tile's centre to the visits that give it dose
    double dose_threshold_gy
    double fixed_margin_gy
    double margin_share
    double rate_threshold_gy_per_s
    double least_rate_gy_per_s  # a probe that stays below this in every order is left out


cdef struct Entry:
    double key
    int index


cdef class RowMaker:
    """probes.py makes the arrays, and says what they hold. `tiles` is filled from its start."""

    cdef Rules rules
    cdef const double[:, ::1] xy_mm, peak_gy
    cdef const double[:, :, ::1] sigma_mm, probe_mm
    cdef const double[::1] particles, duration_s, sweep_start_s, sweep_end_s
    cdef const int[::1] layer, sweep, in_row
    cdef const int[:, ::1] probe_slab
    cdef int[::1] sizes, pair_visit
    cdef unsigned char[::1] is_anchor
    cdef float[:, ::1] pair_gy, allowed_s
    cdef float[:, :, ::1] margins_gy
    cdef readonly int tile_count, pair_count
    cdef readonly double best_rate_gy_per_s

    # Of the tile in hand: the visits near it in the given order, and its hopeful probes.
    cdef int near_count, hopeful_count, first_sweep, last_sweep
    cdef int[::1] near
    cdef unsigned char[::1] is_followed, heap_bytes
    cdef double[:, ::1] dose_gy  # [probe, near]
    cdef double margin_gy[PROBES][2]
    cdef Entry* heap

    def __init__(self, Rules rules, visits, row, tiles):
        self.rules = rules
        self.xy_mm, self.particles, self.duration_s = visits.xy_mm, visits.particles, visits.duration_s
        self.layer, self.sweep = visits.layer, visits.sweep
        self.peak_gy, self.sigma_mm = row.peak_gy, row.sigma_mm
        self.sweep_start_s, self.sweep_end_s = row.sweep_start_s, row.sweep_end_s
        self.in_row, self.probe_mm, self.probe_slab = row.in_row, row.probe_mm, row.probe_slab
        self.sizes, self.margins_gy, self.allowed_s = tiles.sizes, tiles.margins_gy, tiles.allowed_s
        self.pair_visit, self.pair_gy = tiles.pair_visit, tiles.pair_gy
        self.is_anchor = tiles.is_anchor.view(np.uint8)
        most = len(row.in_row) + 1
        self.near, self.is_followed = np.empty(most, np.intc), np.empty(most, np.uint8)
        self.dose_gy, self.heap_bytes = np.empty((PROBES, most)), np.empty(most * sizeof(Entry), np.uint8)
        self.heap = <Entry*>&self.heap_bytes[0]

    def fill(self):
        cdef int tile, probe
        with nogil:
            for tile in range(self.probe_mm.shape[0]):
                self._find_near((self.probe_mm[tile, 0, 0] + self.probe_mm[tile, PROBES - 1, 0]) / 2)
                self.hopeful_count, self.first_sweep, self.last_sweep = 0, <int>self.sweep_end_s.shape[0], -1
                for probe in range(PROBES):
                    if self.probe_slab[tile, probe] >= 0:
                        self._keep_if_hopeful(self._find_doses(tile, probe))
                if self.hopeful_count:
                    self._leave_out_other_sweeps()
                    self._leave_out_negligible()
                    self._write_tile()

    cdef void _find_near(self, double centre_mm) noexcept nogil:
        cdef int index
        self.near_count = 0
        for index in range(self.in_row.shape[0]):
            if fabs(self.xy_mm[self.in_row[index], 0] - centre_mm) < self.rules.reach_mm:
                self.near[self.near_count] = self.in_row[index]
                self.near_count += 1

    cdef double _find_doses(self, int tile, int probe) noexcept nogil:
        """Into the next free row of `dose_gy`. Returns their sum."""
        cdef int index, visit, layer, slab = self.probe_slab[tile, probe]
        cdef double x, y, dose_gy, total_gy = 0
        for index in range(self.near_count):
            visit = self.near[index]
            layer = self.layer[visit]
            dose_gy = self.particles[visit] * self.peak_gy[layer, slab]
            if dose_gy > 0:
                x = (self.xy_mm[visit, 0] - self.probe_mm[tile, probe, 0]) / self.sigma_mm[layer, slab, 0]
                y = (self.xy_mm[visit, 1] - self.probe_mm[tile, probe, 1]) / self.sigma_mm[layer, slab, 1]
                # Far smaller doses would be denormal in single precision, which is slow.
                dose_gy *= exp(max(-0.5 * (x * x + y * y), -30.0))
            self.dose_gy[self.hopeful_count, index] = dose_gy
            total_gy += dose_gy
        return total_gy

    cdef void _keep_if_hopeful(self, double total_gy) noexcept nogil:
        if total_gy <= self.rules.dose_threshold_gy:
            return
        cdef int probe = self.hopeful_count
        cdef double margin_gy = self.rules.fixed_margin_gy + self.rules.margin_share * total_gy
        cdef double timed_gy = total_gy - 2 * margin_gy
        # The sweeps in which a probe's window starts and ends are the same in every order.
        cdef int first = self._sweep_at(probe, margin_gy), last = self._sweep_at(probe, total_gy - margin_gy)
        cdef double between_s = self.sweep_start_s[last] - self.sweep_end_s[first]
        cdef double best_rate = timed_gy / max(between_s, self._least_time_s(probe, timed_gy))
        self.best_rate_gy_per_s = max(self.best_rate_gy_per_s, best_rate)
        if best_rate > self.rules.least_rate_gy_per_s:
            self.first_sweep, self.last_sweep = min(self.first_sweep, first), max(self.last_sweep, last)
            self.margin_gy[probe][START] = self.margin_gy[probe][END] = margin_gy
            self.allowed_s[self.tile_count, probe] = <float>(timed_gy / self.rules.rate_threshold_gy_per_s)
            self.hopeful_count += 1

    cdef int _sweep_at(self, int probe, double level_gy) noexcept nogil:
        cdef int index = 0
        cdef double so_far_gy = self.dose_gy[probe, 0]
        while so_far_gy <= level_gy and index < self.near_count - 1:
            index += 1
            so_far_gy += self.dose_gy[probe, index]
        return self.sweep[self.near[index]]

    cdef double _least_time_s(self, int probe, double wanted_gy) noexcept nogil:
        """In which a probe's most intense visits, one after another, give it the wanted dose."""
        cdef int index, size = 0
        cdef double time_s = 0
        cdef Entry fastest
        for index in range(self.near_count):
            if self.dose_gy[probe, index] > 0:
                self.heap[size] = Entry(self.dose_gy[probe, index] / self.duration_s[self.near[index]], index)
                size += 1
        make_heap(self.heap, size)
        while size and wanted_gy > 0:
            fastest = pop_largest(self.heap, &size)
            time_s += min(wanted_gy, self.dose_gy[probe, fastest.index]) / fastest.key
            wanted_gy -= self.dose_gy[probe, fastest.index]
        return time_s

    cdef void _leave_out_other_sweeps(self) noexcept nogil:
        """Their dose comes before or after every window, and so uses up a part of the margins."""
        cdef int index, probe, sweep
        for index in range(self.near_count):
            sweep = self.sweep[self.near[index]]
            self.is_followed[index] = self.first_sweep <= sweep <= self.last_sweep
            if not self.is_followed[index]:
                for probe in range(self.hopeful_count):
                    self.margin_gy[probe][START if sweep < self.first_sweep else END] -= self.dose_gy[probe, index]

    cdef void _leave_out_negligible(self) noexcept nogil:
        cdef double per_gy[PROBES]
        cdef double shares[PROBES]
        cdef double share
        cdef int index, probe, size = 0
        for probe in range(self.hopeful_count):
            per_gy[probe] = 1 / max(min(self.margin_gy[probe][START], self.margin_gy[probe][END]), 1e-30)
            shares[probe] = 0
        for index in range(self.near_count):
            if self.is_followed[index]:
                share = 0
                for probe in range(self.hopeful_count):
                    share = max(share, self.dose_gy[probe, index] * per_gy[probe])
                self.heap[size] = Entry(-share, index)
                size += 1
        make_heap(self.heap, size)
        while size > 1:
            index = pop_largest(self.heap, &size).index
            for probe in range(self.hopeful_count):
                shares[probe] += self.dose_gy[probe, index] * per_gy[probe]
                if shares[probe] >= NEGLIGIBLE_SHARE:
                    return
            self.is_followed[index] = False

    cdef void _write_tile(self) noexcept nogil:
        """The probes that fill it up are past their margins with the first visit, and never count."""
        cdef int index, probe, tile = self.tile_count, first = self.pair_count
        for index in range(self.near_count):
            if self.is_followed[index]:
                self.pair_visit[self.pair_count], self.is_anchor[self.pair_count] = self.near[index], False
                for probe in range(PROBES):
                    self.pair_gy[self.pair_count, probe] = (
                        <float>self.dose_gy[probe, index] if probe < self.hopeful_count else 1
                    )
                self.pair_count += 1
        for probe in range(self.hopeful_count):
            self.margins_gy[tile, START, probe] = <float>self.margin_gy[probe][START]
            self.margins_gy[tile, END, probe] = <float>self.margin_gy[probe][END]
            self._mark_anchors(probe, first)
        for probe in range(self.hopeful_count, PROBES):
            self.margins_gy[tile, START, probe] = self.margins_gy[tile, END, probe] = 1e-3
            self.allowed_s[tile, probe] = -1
        self.sizes[tile] = self.pair_count - first
        self.tile_count += 1

    cdef void _mark_anchors(self, int probe, int first_pair) noexcept nogil:
        """A probe's heaviest visits, until they give more than can lie outside its window."""
        cdef int index, size = self.pair_count - first_pair
        cdef double outside_gy = max(self.margin_gy[probe][START] + self.margin_gy[probe][END], 0.0)
        cdef Entry heaviest
        for index in range(size):
            self.heap[index] = Entry(self.pair_gy[first_pair + index, probe], first_pair + index)
        make_heap(self.heap, size)
        while size and outside_gy >= 0:
            heaviest = pop_largest(self.heap, &size)
            self.is_anchor[heaviest.index] = True
            outside_gy -= heaviest.key


# Only the first few in an order are ever wanted, so a heap is quicker than a sort.
cdef void make_heap(Entry* heap, int size) noexcept nogil:
    cdef int slot
    for slot in range(size // 2 - 1, -1, -1):
        sink(heap, size, slot, heap[slot])


cdef inline Entry pop_largest(Entry* heap, int* size) noexcept nogil:
    cdef Entry largest = heap[0]
    size[0] -= 1
    sink(heap, size[0], 0, heap[size[0]])
    return largest


cdef inline void sink(Entry* heap, int size, int slot, Entry entry) noexcept nogil:
    cdef int child = 2 * slot + 1
    while child < size:
        child += child + 1 < size and heap[child + 1].key > heap[child].key
        if heap[child].key <= entry.key:
            break
        heap[slot] = heap[child]
        slot, child = child, 2 * child + 1
    heap[slot] = entry
