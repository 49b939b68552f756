# What _tiles.pyx, which makes tiles, and _anneal.pyx, which scores them, agree on.

cdef enum:
    TILE_SIDE = 4
    PROBES = 16  # in a tile

# The ends of a probe's window.
cdef enum:
    START = 0
    END = 1
