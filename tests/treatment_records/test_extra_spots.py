"""Tuning, stray and unmeasured spots neither make nor hide another order."""

import numpy as np
import pytest
from builders import beam, ion_plan, save
from hypothesis import given, settings
from hypothesis import strategies as st
from records import as_planned, save_record, serpentine, session

from scanpath_cli import check_delivery, read_plan

XY = serpentine()
ALL = np.arange(len(XY))
WEIGHTS = 4.0 + ALL * 7 % 5

spots = st.sampled_from(ALL.tolist())
orders = st.one_of(
    st.permutations(ALL.tolist()),
    spots.map(lambda first: np.roll(ALL, -first).tolist()),
    st.builds(lambda spot, place: np.insert(np.delete(ALL, spot), place, spot).tolist(), spots, spots),
)
# A kind, the spot that it is aimed at, where in the list it stands, and its meterset as a share of that spot's.
light = st.tuples(st.sampled_from(["tuning", "taken", "pulse"]), spots, st.floats(0, 1), st.floats(0.005, 0.1))
any_size = st.tuples(st.sampled_from(["stray", "unmeasured"]), spots, st.floats(0, 1), st.floats(0.005, 1.5))
additions = st.lists(light | any_size, max_size=6)


def verdict(order, paintings, added, lost, indexed):
    """`lost` are the spots whose positions were not measured."""
    plan = ion_plan(beam([(XY, WEIGHTS)]))
    save(plan)
    (planned,) = as_planned(plan)
    listed = planned.take(np.tile(order, paintings), 1 / paintings).measured()
    listed = listed.unmeasured(*np.flatnonzero(np.isin(listed.indices, list(lost))))
    for kind, spot, where, share in added:
        mu = share * planned.mu[spot] / paintings
        if kind == "taken":
            listed.mu[np.argmax(listed.mu * (listed.indices == spot))] -= mu
        place = 0 if kind in ("tuning", "taken") else round(where * len(listed.mu))
        xy = {"stray": XY[spot] + (2.5, 2.5), "unmeasured": (np.nan, np.nan)}.get(kind, XY[spot])
        listed = listed.adding(place, xy, mu, spot if kind in ("tuning", "taken") else -1)
    return check_delivery(
        read_plan("plan.dcm"), save_record(session([listed.indexed(1) if indexed else listed]))
    ).verdict


@given(st.sampled_from([1, 3]), additions, st.sets(spots, max_size=3), st.booleans())
def test_the_plans_order_is_never_called_another(paintings, added, lost, indexed):
    found = verdict(ALL, paintings, added, lost, indexed)
    assert found != "not_kept"
    if not lost and all(share <= 0.1 for *_, share in added):
        assert found == "kept"


@settings(max_examples=100)
@given(orders, st.sampled_from([1, 3]), additions, st.sets(spots, max_size=3), st.booleans())
def test_another_order_of_the_measured_spots_is_never_called_kept(order, paintings, added, lost, indexed):
    found = verdict(order, paintings, added, lost, indexed)
    measured = [spot for spot in order if spot not in lost]
    if measured != sorted(measured):
        assert found == "not_kept" if paintings == 1 else found != "kept"


def finding(weights, change):
    plan = ion_plan(beam([(XY, weights)]))
    save(plan)
    (planned,) = as_planned(plan)
    return check_delivery(read_plan("plan.dcm"), save_record(session([change(planned).measured()]))).layers[0].finding


@pytest.mark.parametrize(("lost", "place"), [(3, 12), (12, 3), (0, 9), (19, 9), (5, 7), (5, 4)])
def test_a_stray_at_the_place_of_an_unmeasured_spot_proves_no_other_order(lost, place):
    found = finding(WEIGHTS, lambda listed: listed.unmeasured(lost).adding(place, XY[lost], listed.mu[lost]))
    assert found == "ambiguous_spots"


def test_an_unmeasured_spot_that_another_position_needs_hides_no_moved_one():
    order = [0, 1, 2, 15, 4, 5, 3, *range(6, 15), *range(16, 20)]
    assert finding(np.ones(20), lambda listed: listed.take(order).unmeasured(3)) == "reordered"


@pytest.mark.parametrize("paintings", [1, 3])
def test_a_tiny_spot_off_the_centre_that_comes_first_is_not_called_kept(paintings):
    order = np.tile(np.roll(ALL, 1), paintings)
    found = finding(np.where(ALL == 19, 0.2, WEIGHTS), lambda listed: listed.take(order, 1 / paintings))
    assert found == "ambiguous_spots"
