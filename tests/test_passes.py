import numpy as np
import pytest

from scanpath_cli.options import Pin
from scanpath_cli.passes import free_places, order_of_spots, order_of_stops, split_passes


def test_the_spots_of_a_stop_move_together_and_keep_their_order():
    xy_mm = np.array([[0, 0], [0, 0], [5, 0], [9, 0], [9, 0], [9, 0]], float)
    stop_starts, bounds = split_passes(xy_mm)
    assert (stop_starts.tolist(), bounds) == ([0, 2, 3], [0, 3])
    assert order_of_spots(np.array([2, 0, 1]), stop_starts, len(xy_mm)).tolist() == [3, 4, 5, 0, 1, 2]


def test_an_order_of_spots_gives_back_its_order_of_stops():
    assert order_of_stops(np.array([3, 4, 5, 0, 1, 2]), np.array([0, 2, 3])).tolist() == [2, 0, 1]


@pytest.mark.parametrize(
    ("pin", "of_one_pass", "of_three"),
    [
        (Pin.NONE, [(0, 5)], [(0, 4), (6, 8), (10, 14)]),
        (Pin.FIRST, [(1, 5)], [(1, 4), (6, 8), (10, 14)]),
        (Pin.BOTH, [(1, 4)], [(1, 4), (6, 8), (10, 13)]),
    ],
)
def test_pinned_ends_and_the_joins_between_passes_are_not_free(pin, of_one_pass, of_three):
    assert (free_places([0, 5], pin), free_places([0, 5, 9, 14], pin)) == (of_one_pass, of_three)
