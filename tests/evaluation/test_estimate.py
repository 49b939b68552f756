"""When the search's estimate is far enough from the margins to stand in for the full model."""

import pytest

from scanpath_cli.evaluation.estimate import _is_decisive, _is_near_its_margin
from scanpath_cli.verdict import Change, Quantity, TransitEstimate


@pytest.mark.parametrize(
    ("before", "after", "at_risk", "decisive"),
    [
        (10, 4, 0, True),
        (10, 4.4, 0, False),
        (0.2, 0.03, 0, False),
        (1, 10, 0, False),
        (10, 1, 0.3, True),
        (10, 1, 0.4, False),
    ],
)
def test_only_a_wide_gain_that_cannot_cost_pass_rate_is_decisive(before, after, at_risk, decisive):
    assert _is_decisive(TransitEstimate(before, after, at_risk)) == decisive


@pytest.mark.parametrize(("after_s", "near"), [(99.3, False), (99.1, True), (98.9, True), (98.7, False), (101.1, True)])
def test_a_time_is_near_its_margin_if_another_scale_could_rate_it_otherwise(after_s, near):
    assert _is_near_its_margin(Change(Quantity.DELIVERY_TIME, 100, after_s)) == near
