import numpy as np

from scanpath_cli.passes import order_of_spots, split_passes


def test_the_spots_of_a_stop_move_together_and_keep_their_order():
    xy_mm = np.array([[0, 0], [0, 0], [5, 0], [9, 0], [9, 0], [9, 0]], float)
    stop_starts, bounds = split_passes(xy_mm)
    assert (stop_starts.tolist(), bounds) == ([0, 2, 3], [0, 3])
    assert order_of_spots(np.array([2, 0, 1]), stop_starts, len(xy_mm)).tolist() == [3, 4, 5, 0, 1, 2]
