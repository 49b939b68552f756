"""Layers for tests, and checks on paths, that use none of the package's code."""

import numpy as np


def crossings(xy):
    x, y = np.asarray(xy, float).T
    # Of each step's triangle with each point, twice over and signed by the side that the point is on.
    area = np.diff(x)[:, None] * (y - y[:-1, None]) - np.diff(y)[:, None] * (x - x[:-1, None])
    left, right = area > 1e-7, area < -1e-7
    parts = left[:, :-1] & right[:, 1:] | right[:, :-1] & left[:, 1:]  # one step's line, another's ends
    return int((parts & parts.T).sum()) // 2


def islands(count, seed):
    """Seven tight clusters, far apart."""
    random = np.random.default_rng(seed)
    return random.uniform(-100, 100, (7, 2))[random.integers(0, 7, count)] + random.normal(0, 4, (count, 2))
