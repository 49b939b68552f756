"""Layers for tests, and checks on paths, that use none of the package's code."""

import numpy as np


def crossings(xy):
    a, b = xy[:-1, None], xy[1:, None]
    c, d = xy[None, :-1], xy[None, 1:]

    def side(p, q, r):
        area = (q - p)[..., 0] * (r - p)[..., 1] - (q - p)[..., 1] * (r - p)[..., 0]
        return np.sign(area) * (np.abs(area) > 1e-7)

    return int(((side(a, b, c) * side(a, b, d) < 0) & (side(c, d, a) * side(c, d, b) < 0)).sum()) // 2


def islands(count, seed):
    """Seven tight clusters, far apart."""
    random = np.random.default_rng(seed)
    return random.uniform(-100, 100, (7, 2))[random.integers(0, 7, count)] + random.normal(0, 4, (count, 2))
