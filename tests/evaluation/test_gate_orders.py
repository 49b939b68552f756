"""An evaluation's gate goes by the optimized order of every beam, and by no other order."""

from types import SimpleNamespace

import pytest

from scanpath_cli import EvaluateOptions
from scanpath_cli.delivery.compare import Comparison
from scanpath_cli.evaluation.outcome import LayerOutcome, OrderName, Outcome
from scanpath_cli.evaluation.results import Evaluation


def outcome(order, pass_percent):
    layers = [LayerOutcome(0, 2, 0), LayerOutcome(0, 3, 0)]
    return Outcome(order, None, 0, None, layers, Comparison(0, pass_percent, [], 0))


def evaluation(*rates):
    """For each beam, the pass rates of its given and optimized order. The gate is at 95%."""
    beams = [
        SimpleNamespace(outcomes=[outcome(OrderName.GIVEN, given), outcome(OrderName.OPTIMIZED, optimized)])
        for given, optimized in rates
    ]
    return Evaluation(None, None, EvaluateOptions(min_pass_percent=95), None, beams, None, [], [])


@pytest.mark.parametrize(
    ("rates", "passed"),
    [([(10, 96), (20, 99)], True), ([(99, 94), (99, 99)], False), ([(99, 99), (99, 94)], False)],
)
def test_the_worst_beam_in_the_optimized_order_decides(rates, passed):
    assert evaluation(*rates).passed is passed


def test_each_order_has_its_own_worst_beam():
    found = evaluation((70, 99), (80, 96))
    assert [found.worst(order).gamma_pass_percent for order in (OrderName.GIVEN, OrderName.OPTIMIZED)] == [70, 96]


def test_spots_never_reached_add_up_over_the_layers():
    assert outcome(OrderName.GIVEN, 100).spots_never_reached == 5


def test_people_read_of_the_given_order_and_scripts_of_the_input():
    assert (OrderName.GIVEN.label, OrderName.GIVEN.value) == ("given", "input")
