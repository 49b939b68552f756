"""The QA gate and the worst numbers go by the worst beam and setting."""

from types import SimpleNamespace

import pytest

from scanpath_cli.delivery.compare import Comparison
from scanpath_cli.evaluation.outcome import LayerOutcome, OrderName, Outcome, Worst, passes, worst_of


def outcome(pass_percent, size=1.0, moving=False):
    compared = None if pass_percent is None else Comparison(size, pass_percent, [], 2 * size)
    layers = [LayerOutcome(0, 0, 0.1), LayerOutcome(0, 0, 3 * size)]
    interplay = SimpleNamespace(rms_percent=5 * size) if moving else None
    return Outcome(OrderName.OPTIMIZED, None, 4 * size, None, layers, compared, interplay=interplay)


@pytest.mark.parametrize(
    ("rates", "threshold", "passed"),
    [
        ([100, 94.99, 99], 95, False),
        ([100, 95, 99], 95, True),
        ([100, None], 95, False),
        ([0], 0, True),
        ([0], None, None),
    ],
)
def test_every_outcome_must_reach_the_threshold(rates, threshold, passed):
    assert passes([outcome(rate) for rate in rates], threshold) is passed


def test_each_worst_number_is_taken_by_itself():
    outcomes = [outcome(99, 1, True), outcome(100, 2, True), outcome(90, 0.5, True)]
    assert worst_of(outcomes) == Worst(2, 4, 6, 8, 90, 10)


def test_a_beam_with_no_3d_dose_counts_only_where_it_has_numbers():
    assert worst_of([outcome(None, 2)]) == Worst(None, None, 6, 8, None, None)
    assert worst_of([outcome(None, 2), outcome(97)]) == Worst(1, 2, 6, 8, 97, None)
