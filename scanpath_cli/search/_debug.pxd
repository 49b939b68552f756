# SCANPATH_DEBUG is a C constant set by setup.py, so a release build drops the checks behind it.

cdef extern from *:
    const bint SCANPATH_DEBUG


cdef inline void check_recount(double predicted, double recounted, double tolerance) noexcept nogil:
    if not -tolerance <= predicted - recounted <= tolerance:
        with gil:
            raise AssertionError(f"a move predicted the cost {predicted}, a recount gives {recounted}")
