# The search's own generator (SplitMix64; Steele, Lea and Flood, doi:10.1145/2714064.2660195).
# The whole state is one 64-bit word that the caller owns, so nothing is shared between layers.

from libc.stdint cimport uint64_t


cdef inline uint64_t random_bits(uint64_t* state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = state[0]
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline int random_below(uint64_t* state, int limit) noexcept nogil:
    return <int>(((random_bits(state) >> 32) * <uint64_t>limit) >> 32)


cdef inline double random_fraction(uint64_t* state) noexcept nogil:
    # In (0, 1], so that its logarithm exists.
    return ((random_bits(state) >> 11) + 1) / 9007199254740992.0
