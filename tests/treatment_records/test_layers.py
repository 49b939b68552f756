"""What a record proves about one layer."""

import numpy as np
import pytest
from builders import beam, ion_plan, length, points_of, save
from hypothesis import given
from hypothesis import strategies as st
from pydicom.uid import ImplicitVRLittleEndian
from records import as_planned, interrupted, rows_one_way, save_record, serpentine, session

from scanpath_cli import read_plan
from scanpath_cli.records import check_delivery

XY = serpentine()
ALL = np.arange(len(XY))


def planned(xy=XY, weights=None, paintings=1):
    """Saves a plan of one layer, and returns that layer as a faithful record lists it."""
    weights = 3.0 + np.arange(len(xy)) % 7 if weights is None else np.asarray(weights, float)
    plan = ion_plan(beam([(xy, weights)]))
    for point in points_of(plan):
        point.NumberOfPaintings = paintings
    save(plan)
    return as_planned(plan)[0]


def judged(*segments, run=session, plan_uid="1.2.3.4.5", **arguments):
    (layer,) = check_delivery(read_plan("plan.dcm"), save_record(run(segments), plan_uid=plan_uid), **arguments).layers
    return layer


def noise(count=20, sigma=0.3):
    return np.random.default_rng(0).normal(0, sigma, (count, 2))


def test_the_plans_order_is_kept_and_as_long_as_planned():
    layer = judged(planned())
    assert (layer.verdict, layer.planned_length_mm, layer.delivered_length_mm) == ("kept", 95, 95)


def test_rows_turned_round_are_not_kept_and_longer():
    layer = judged(planned().take(rows_one_way()))
    assert (layer.verdict, layer.first_departure) == ("not_kept", 6)
    assert layer.delivered_length_mm == pytest.approx(80 + 3 * np.hypot(20, 5))


def test_the_reverse_order_is_not_kept_though_it_is_as_long():
    layer = judged(planned().take(ALL[::-1]))
    assert (layer.verdict, layer.delivered_length_mm) == ("not_kept", 95)


@given(st.permutations(range(6)), st.booleans(), st.sampled_from([1, 3]))
def test_only_the_plans_own_permutation_is_kept(order, with_noise, paintings):
    listed = planned(XY[:6], [1, 90, 2, 50, 1, 7], paintings).moved(with_noise * noise(6)).take(order)
    assert judged(listed).verdict == ("kept" if order == sorted(order) else "not_kept")


@pytest.mark.parametrize("spot", [0, 7, 19])
def test_one_spot_missing_is_not_called_kept(spot):
    layer = judged(planned().take(np.delete(ALL, spot)))
    assert (layer.verdict, layer.finding, layer.missing_spots) == ("cannot_tell", "spots_missing", 1)
    assert layer.delivered_length_mm is None


def test_a_layer_that_stops_halfway_counts_its_missing_spots():
    layer = judged(planned().take(ALL[:8]), run=interrupted)
    assert (layer.finding, layer.missing_spots) == ("spots_missing", 12)


def test_a_spot_listed_without_meterset_is_missing():
    assert judged(planned().take(ALL, ALL != 7)).missing_spots == 1


def test_a_missing_spot_does_not_hide_a_new_order():
    layer = judged(planned().take(rows_one_way()[:-1]))
    assert (layer.verdict, layer.missing_spots, layer.delivered_length_mm) == ("not_kept", 1, None)


def test_noise_and_an_offset_are_measured_and_do_not_lengthen_the_path():
    layer = judged(planned().moved(noise() + np.array([1.2, -0.9])))
    assert (layer.verdict, layer.delivered_length_mm) == ("kept", 95)
    assert layer.offset_mm == pytest.approx((1.2, -0.9), abs=0.25)
    assert 0.3 < layer.largest_deviation_mm < 1.1


def test_an_offset_of_over_half_the_spacing_is_not_taken_for_the_next_spot():
    layer = judged(planned(serpentine(spacing=2.0)).moved((1.5, 0)))
    assert layer.verdict == "kept" and layer.offset_mm == pytest.approx((1.5, 0), abs=1e-3)


@pytest.mark.parametrize("shift", [np.outer(ALL == 7, (0.8, 0)), (0.8, 0)], ids=["one spot", "all spots"])
def test_the_tolerance_decides_what_matches(shift):
    listed = planned().moved(shift)
    assert judged(listed, tolerance_mm=0.9).verdict == "kept"
    assert judged(listed, tolerance_mm=0.7).finding == "unmatched_spots"


def test_spots_closer_than_the_noise_need_indices():
    xy = np.vstack([XY, XY[-1] + (0.2, 0)])
    listed = planned(xy)
    assert judged(listed).verdict == "kept"
    noisy = listed.moved(np.vstack([noise(19), (0.2, 0), (-0.2, 0)]))
    assert judged(noisy).finding == "ambiguous_spots"
    assert judged(listed.moved(np.vstack([noise(19), (0, 0), (0, 0)]))).finding == "ambiguous_spots"
    assert judged(noisy.indexed()).verdict == "kept"
    assert judged(noisy.take([*rows_one_way(), 20])).verdict == "not_kept"


def test_noise_on_a_fine_grid_leaves_no_doubt():
    listed = planned(serpentine(30, 30, 2.5)).moved(noise(900))
    assert judged(listed).verdict == "kept"
    assert judged(listed.take(rows_one_way(30, 30))).verdict == "not_kept"


def test_a_spot_that_strays_towards_its_neighbour_is_no_new_order():
    listed = planned(serpentine(spacing=2.5)).moved(np.outer(ALL == 2, (0, 1.8)))
    assert judged(listed).finding == "ambiguous_spots"


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("with_positions", [True, False])
def test_prescribed_indices_count_from_zero_or_one(first, with_positions):
    listed = planned() if with_positions else planned().stating(ScanSpotPositionMap=None)
    assert judged(listed.indexed(first)).verdict == "kept"
    assert judged(listed.take(rows_one_way()).indexed(first)).verdict == "not_kept"


@pytest.mark.parametrize("indices", [ALL, ALL + 100, ALL - 5])
def test_indices_that_contradict_the_positions_prove_nothing(indices):
    listed = planned().take(rows_one_way()).stating(ScanSpotPrescribedIndices=indices.tolist())
    assert judged(listed).finding == "indices_disagree"


def test_indices_alone_prove_nothing_of_a_plan_that_the_record_does_not_name():
    assert judged(planned().stating(ScanSpotPositionMap=None).indexed(), plan_uid=None).verdict == "cannot_tell"


def test_a_reordered_flag_needs_an_explanation():
    listed = planned().stating(ScanSpotReordered="YES")
    assert judged(listed).finding == "flagged_reordered"
    assert judged(listed.take([9, *ALL], [0.05, *[1] * 20])).verdict == "kept"


def test_a_flag_that_denies_reordering_does_not_outweigh_the_positions():
    assert judged(planned().take(rows_one_way()).stating(ScanSpotReordered="NO")).verdict == "not_kept"


def test_spot_times_outrank_the_order_of_the_list():
    assert judged(planned().timed(rows_one_way())).verdict == "not_kept"
    assert judged(planned().take(rows_one_way()).timed(rows_one_way())).verdict == "kept"


@pytest.mark.parametrize("tuned", [[9], [9, 9], [12, 3], [19], [1]])
@pytest.mark.parametrize("off_mm", [0, 2.4])
@pytest.mark.parametrize("indexed", [False, True])
def test_tuning_spots_are_allowed_for_even_off_their_mark(tuned, off_mm, indexed):
    listed = planned().take([*tuned, *ALL], [0.05] * len(tuned) + [1] * 20)
    listed = listed.moved(np.outer(np.arange(len(listed.mu)) < len(tuned), (0, off_mm)))
    layer = judged(listed.indexed() if indexed else listed)
    assert (layer.verdict, layer.delivered_length_mm) == ("kept", 95) and layer.tuning_spots


def test_tuning_may_take_most_of_a_light_spot():
    listed = planned(weights=np.where(ALL == 9, 1, 5))
    assert judged(listed.take([9, *ALL], [0.7] + [1] * 9 + [0.3] + [1] * 10)).verdict == "kept"


def test_a_tuning_spot_may_have_a_control_point_of_its_own():
    listed = planned()
    assert judged(listed.take([9], 0.05), listed).tuning_spots == 1


@pytest.mark.parametrize(
    ("order", "shares"),
    [
        ([*ALL, 7, 3], [1] * 3 + [0.7] + [1] * 3 + [0.7] + [1] * 12 + [0.3] * 2),
        ([*ALL[::-1], *ALL], [0.1] * 20 + [0.9] * 20),
    ],
    ids=["remainders at the end", "a light painting backwards"],
)
def test_other_visits_out_of_turn_are_no_tuning(order, shares):
    assert judged(planned().take(order, shares)).verdict == "not_kept"


def test_most_of_a_heavy_spot_given_first_proves_neither():
    assert judged(planned().take([9, *ALL], [0.7] + [1] * 9 + [0.3] + [1] * 10)).finding == "visits_differ"


@pytest.mark.parametrize(
    ("spot", "weight", "verdict"), [(7, 1.5, "kept"), (9, 0.1, "cannot_tell"), (9, 1.5, "not_kept"), (7, 4, "not_kept")]
)
def test_a_whole_spot_given_first_is_tuning_only_if_light_and_central(spot, weight, verdict):
    listed = planned(weights=np.where(np.equal(ALL, spot), weight, 5))
    assert judged(listed.take([spot, *np.delete(ALL, spot)])).verdict == verdict


def test_a_tiny_spot_that_is_moved_within_the_layer_is_no_tuning():
    listed = planned(weights=np.where(ALL == 7, 0.01, 5))
    assert judged(listed.take([0, 7, *np.delete(ALL, [0, 7])])).verdict == "not_kept"


def test_tuning_aimed_at_the_second_spot_does_not_displace_a_tiny_first_one():
    assert judged(planned(XY[:3], [0.1, 5, 5]).take([1, 0, 1, 2], [0.02, 1, 1, 1])).verdict == "kept"


def test_a_record_shifted_by_a_whole_spacing_proves_no_other_order():
    listed = planned(XY[np.random.default_rng(0).permutation(20)])
    assert judged(listed.moved((5, 0))).finding == "unmatched_spots"


def test_split_spots_count_as_one():
    order = np.repeat(ALL, np.where(ALL % 5 == 0, 3, 1))
    layer = judged(planned().take(order, 1 / np.bincount(order)[order]))
    assert (layer.verdict, layer.split_spots, layer.tuning_spots) == ("kept", 8, 0)


@pytest.mark.parametrize("form", ["summed", "in one list", "a control point each", "each tuned"])
def test_paintings_are_kept_however_they_are_listed(form):
    listed = planned(paintings=3)
    segments = {
        "summed": [listed],
        "in one list": [listed.take(np.tile(ALL, 3), 1 / 3)],
        "a control point each": [listed.take(ALL, 1 / 3)] * 3,
        "each tuned": [listed.take([9, *ALL] * 3, [0.02, *[1 / 3] * 20] * 3)],
    }[form]
    layer = judged(*segments)
    assert layer.verdict == "kept"
    assert layer.delivered_length_mm == layer.planned_length_mm == pytest.approx(length(np.tile(XY, (3, 1))))


def test_an_extra_spot_does_not_hide_two_spots_swapped_in_one_painting():
    listed = planned(paintings=2).take([*ALL, 0, 2, 1, *ALL[3:]], 0.5)
    assert judged(listed.adding(5, XY[12], listed.mu[12] / 4)).verdict == "not_kept"


def test_an_unmeasured_or_stray_visit_to_the_one_spot_of_a_last_painting_is_no_new_order():
    order = np.array([*ALL, 3, 7, 3])
    listed = planned().take(order, 1 / np.bincount(order)[order])
    assert judged(listed.unmeasured(3)).verdict == "kept"
    assert judged(listed.moved(np.outer(np.arange(23) == 3, (2.5, 2.5)))).verdict == "cannot_tell"


def test_a_painting_made_backwards_is_not_kept():
    assert judged(planned(paintings=2).take([*ALL, *ALL[::-1]], 0.5)).verdict == "not_kept"


@pytest.mark.parametrize("visits", [20, 40, 55, 59])
def test_paintings_that_stop_early_are_not_called_kept(visits):
    assert judged(planned(paintings=3).take(np.tile(ALL, 3)[:visits], 1 / 3)).verdict == "cannot_tell"


def test_light_spots_may_be_finished_in_the_first_painting():
    listed = planned(paintings=2)
    assert judged(listed.take([*ALL, *ALL[::2]], [*[0.5, 1] * 10, *[0.5] * 10])).verdict == "kept"


def test_an_interruption_within_the_last_spot_is_not_called_kept():
    listed = planned(XY[:3])
    assert judged(listed, run=interrupted).verdict == "kept"
    assert judged(listed.take([0, 1, 2], [1, 1, 0.5]), run=interrupted).finding == "cut_short"


def test_each_rescanning_pass_is_followed():
    """The first pass is so light that its start looks like tuning."""
    listed = planned(np.vstack([XY, XY[::-1], XY]), [0.1] * 20 + [5] * 40)
    assert judged(listed.moved(noise(60))).verdict == "kept"
    assert judged(listed.take([9, *range(60)], [0.1] + [1] * 60)).verdict == "kept"
    assert judged(listed.take([*ALL, *(39 - ALL), *(40 + ALL)])).verdict == "not_kept"
    assert judged(listed.take(np.delete(np.arange(60), 30))).verdict == "cannot_tell"


def test_adjacent_repeats_may_be_listed_or_merged():
    listed = planned(np.repeat(XY, 2, axis=0), np.ones(40))
    assert (judged(listed).verdict, judged(listed).split_spots) == ("kept", 0)
    assert judged(listed.take(2 * ALL, 2)).verdict == "kept"


def test_spots_of_zero_weight_may_be_dropped_listed_or_show_a_trace():
    listed = planned(weights=ALL % 4)
    weighted = np.flatnonzero(ALL % 4)
    for variant in (listed, listed.take(weighted), listed.take(weighted).indexed()):
        layer = judged(variant)
        assert (layer.verdict, layer.planned_spots) == ("kept", 15)
        assert layer.delivered_length_mm == layer.planned_length_mm
    assert judged(listed.stating(ScanSpotMetersetsDelivered=(listed.mu + 1e-3).tolist())).verdict == "kept"
    assert judged(listed.stating(ScanSpotMetersetsDelivered=(listed.mu + 9).tolist())).verdict == "cannot_tell"


@pytest.mark.parametrize("order", [ALL, rows_one_way()])
def test_without_a_reference_other_metersets_on_the_same_grid_prove_nothing(order):
    listed = planned().take(order, np.linspace(0.5, 1.5, 20))
    assert judged(listed, plan_uid=None).finding == "metersets_differ"
    assert judged(listed).verdict != "cannot_tell"


def test_a_layer_of_one_spot_is_kept():
    listed = planned(XY[:1], paintings=2)
    assert judged(listed.moved(0.3)).verdict == judged(listed.take([0, 0], 0.5)).verdict == "kept"
    assert judged(listed.moved(9)).finding == "unmatched_spots"


def test_a_large_layer_with_two_spots_swapped():
    """At this size, a comparison of every spot with every other would not fit in memory."""
    order = np.arange(62_500)
    order[[50_000, 50_001]] = 50_001, 50_000
    plan = ion_plan(beam([serpentine(250, 250, 3.0)]))
    save(plan, syntax=ImplicitVRLittleEndian)
    layer = judged(as_planned(plan)[0].moved(noise(62_500, 0.1)).take(order))
    assert (layer.verdict, layer.first_departure) == ("not_kept", 50_001)
