"""The margins, and how changes add up to a verdict."""

import pytest

from scanpath_cli.delivery.beam_model import Setting
from scanpath_cli.verdict import MARGINS, Change, Finding, Place, Quantity, Rating, combined, times_by_beam


@pytest.mark.parametrize(
    ("quantity", "before", "within", "beyond"),
    [
        (Quantity.TRANSIT_ERROR, 0.5, 0.59, 0.61),
        (Quantity.TRANSIT_ERROR, 10, 10.49, 10.51),
        (Quantity.PASS_RATE, 99, 98.51, 98.49),
        (Quantity.INTERPLAY, 1, 1.19, 1.21),
        (Quantity.INTERPLAY, 5, 5.49, 5.51),
        (Quantity.DELIVERY_TIME, 2, 2.09, 2.11),
        (Quantity.DELIVERY_TIME, 100, 100.9, 101.1),
        (Quantity.DOSE_RATE_COVERAGE, 50, 49.1, 48.9),
        (Quantity.FLUENCE_DIFFERENCE, 20, 21.9, 22.1),
        (Quantity.TRAVEL_TIME, 1, 1.049, 1.051),
    ],
)
def test_a_change_counts_only_beyond_both_parts_of_its_margin(quantity, before, within, beyond):
    ratings = [Change(quantity, before, after).rating for after in (within, beyond, 2 * before - beyond)]
    assert ratings == [Rating.NO_REAL_CHANGE, Rating.WORSE, Rating.BETTER]


def test_every_quantity_has_a_margin():
    assert set(MARGINS) == set(Quantity)


def test_a_gain_never_cancels_a_loss():
    assert combined([Rating.BETTER] * 9 + [Rating.WORSE, Rating.NO_REAL_CHANGE]) is Rating.MIXED
    assert combined([Rating.NO_REAL_CHANGE, Rating.WORSE]) is Rating.WORSE
    assert combined([]) is Rating.NO_REAL_CHANGE


def test_a_beam_that_loses_is_seen_although_the_plans_worst_value_falls():
    changes = [Change(Quantity.TRANSIT_ERROR, 9, 1, Place(1)), Change(Quantity.TRANSIT_ERROR, 1, 2, Place(2))]
    finding = Finding(Quantity.TRANSIT_ERROR, changes)
    assert (finding.overall.before, finding.overall.after, finding.rating) == (9, 2, Rating.MIXED)
    assert finding.beams(Rating.WORSE) == [2]


def test_the_plans_time_is_the_sum_at_the_first_setting():
    first, second = Setting(1e9, None, None), Setting(1e8, None, None)
    places = [Place(1, 1, first), Place(1, 1, second), Place(1, 2, first), Place(2, None, first)]
    changes = [Change(Quantity.DELIVERY_TIME, 10**index, 0, place) for index, place in enumerate(places)]
    assert Finding(Quantity.DELIVERY_TIME, times_by_beam(changes)).overall.before == 1101


def test_small_delays_in_many_directions_add_up_to_a_loss():
    changes = [Change(Quantity.DELIVERY_TIME, 1, 1.09, Place(1, direction)) for direction in range(1, 51)]
    assert [change.rating for change in times_by_beam(changes)] == [Rating.WORSE]


def test_a_change_of_exactly_the_margin_is_none_and_a_share_is_of_the_given_value():
    assert Change(Quantity.PASS_RATE, 99.0, 98.5).rating is Rating.NO_REAL_CHANGE
    assert Change(Quantity.TRANSIT_ERROR, 20.0, 30.0).margin == 1.0


@pytest.mark.parametrize(
    ("quantity", "added_up"),
    [(Quantity.TRAVEL_TIME, True), (Quantity.DELIVERY_TIME, True), (Quantity.TRANSIT_ERROR, False)],
)
def test_only_times_add_up_over_a_beams_directions(quantity, added_up):
    directions = [Change(quantity, 1.0, 2.0, Place(1, direction)) for direction in (1, 2)]
    whole_plan = Change(quantity, 5.0, 6.0)
    expected = [Change(quantity, 2.0, 4.0, Place(1))] if added_up else directions
    assert times_by_beam([whole_plan, *directions]) == [whole_plan, *expected]


def test_a_loss_within_what_is_allowed_does_not_count():
    ratings = [Change(Quantity.DELIVERY_TIME, 100, after, allowed_percent=5).rating for after in (104, 106, 96)]
    assert ratings == [Rating.NO_REAL_CHANGE, Rating.WORSE, Rating.BETTER]
