"""Records in the layouts that public readers and writers use."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import SHARED, beam, ion_plan, needs_shared, save
from records import as_planned, interrupted, resumed, rows_one_way, save_record, serpentine, session

from scanpath_cli import EvaluateOptions, Machine, Options, check_delivery, read_plan

ALL = np.arange(25)
CENTRE = 12
TURNED = rows_one_way(5, 5)
WEIGHTS = 1 + (ALL * 7 % 10) / 10
FAR = (-120, -120)
TIMES = ["120000", "120000.25", "120002.25", "120002.5", "120004.5", "120004.75"]


def planned(weights=WEIGHTS, spacing=6.0):
    """Saves a plan of three layers, and returns them as it lists them, with no word on their order."""
    plan = ion_plan(beam([(serpentine(5, 5, spacing), weights)] * 3))
    save(plan)
    return [layer.stating(ScanSpotReordered=None) for layer in as_planned(plan)]


def measured(weights=WEIGHTS):
    return [layer.measured(seed) for seed, layer in enumerate(planned(weights))]


def check(layers, plan="plan.dcm", options=Options(), **fields):
    return check_delivery(read_plan(plan), save_record(session(layers, **fields)), options=options)


def findings(result):
    return [layer.finding for layer in result.layers]


@pytest.mark.parametrize("off_mm", [0, 3])
@pytest.mark.parametrize("pulses", [1, 3])
def test_tuning_may_give_all_of_a_light_central_spot(pulses, off_mm):
    order, shares = [CENTRE] * pulses + [*np.delete(ALL, CENTRE)], [1 / pulses] * pulses + [1] * 24
    off = np.outer(np.equal(order, CENTRE), (off_mm, off_mm))
    layers = [layer.take(order, shares).moved(off) for layer in measured(np.where(ALL == CENTRE, 0.05, WEIGHTS))]
    result = check(layers, paired=False)
    assert (result.verdict, result.layers[0].tuning_spots, result.layers[0].missing_spots) == ("kept", pulses, 0)
    assert any("taken as given in tuning" in note for note in result.notes)


def test_tuning_elsewhere_does_not_stand_for_a_missing_light_spot():
    first, *others = measured(np.where(ALL == 3, 0.05, WEIGHTS))
    result = check([first.take(np.delete(ALL, 3)).adding(0, first.xy[CENTRE], first.mu[3]), *others])
    assert findings(result)[0] == "spots_missing"


def bursts(layer, lightest_left, turned=None):
    """Three passes, of which the later ones leave out the light spots."""
    orders = [TURNED if burst == turned else ALL for burst in range(3)]
    order = np.concatenate([each[WEIGHTS[each] >= least] for each, least in zip(orders, lightest_left, strict=True)])
    burst = np.concatenate([np.full((least <= WEIGHTS).sum(), place) for place, least in enumerate(lightest_left)])
    shares = np.array([0.6, 0.3, 0.1])[burst]
    return layer.take(order, shares / np.bincount(order, shares)[order])


@pytest.mark.parametrize("lightest_left", [(0, 0, 1.1), (0, 1.2, 1.5)])
@pytest.mark.parametrize("turned", [None, 0, 1, 2])
def test_bursts_are_kept_if_each_follows_the_plan(lightest_left, turned):
    result = check([bursts(layer, lightest_left, turned) for layer in measured()], paired=False)
    assert result.verdict == ("kept" if turned is None else "not_kept")


def test_most_spots_may_be_finished_in_the_first_burst():
    assert check([bursts(layer, (0, 1.6, 1.8)) for layer in measured()]).verdict == "kept"


@pytest.mark.parametrize("times", [TIMES, ["120000"] * 6])
def test_a_copy_of_the_plan_proves_nothing(cli, times):
    result = check([layer.take(ALL, 2) for layer in planned()], times=times)
    assert (result.verdict, findings(result)) == ("cannot_tell", ["copy_of_plan"] * 3)
    assert "copy" in cli("delivered", "plan.dcm", "record.dcm").out


@pytest.mark.parametrize(
    "change",
    [
        lambda layer: layer.measured(),
        lambda layer: layer.take(ALL, 1 + 0.01 * (ALL % 2)),
        lambda layer: layer.indexed(),
        lambda layer: layer.timed(0.01 * ALL),
        lambda layer: layer.stating(ScanSpotReordered="NO"),
    ],
    ids=["positions", "metersets", "indices", "spot times", "flag"],
)
def test_anything_measured_or_stated_is_more_than_a_copy(change):
    assert check([change(layer) for layer in planned()]).verdict == "kept"


def test_a_spot_at_another_energy_does_not_hide_a_new_order():
    first, *others = planned()
    result = check([first.take(TURNED), *others, replace(first.take([0]), point=40, energy=200)])
    assert (result.verdict, findings(result)) == ("not_kept", ["reordered", "in_order", "in_order"])


@pytest.mark.parametrize("mu", [0.05, 1.5])
@pytest.mark.parametrize(("order", "verdict"), [(ALL, "kept"), (TURNED, "not_kept")])
@pytest.mark.parametrize("form", ["at a fixed place", "with index 0", "at a planned position"])
def test_an_extra_spot_midway_is_noted_and_decides_nothing(form, order, verdict, mu):
    xy = FAR if form == "at a fixed place" else (12, 18)
    layers = [layer.take(order).adding(8, xy, mu) for layer in measured()]
    result = check([a.indexed(1) for a in layers] if form == "with index 0" else layers)
    assert (result.verdict, result.layers[0].extra_spots) == (verdict, 1)
    assert "3 extra spots" in result.notes[0] and f"{3 * mu:.3g} MU" in result.notes[0]


def test_much_meterset_astray_prevents_kept():
    assert findings(check([layer.adding(8, FAR, 20) for layer in measured()])) == ["unmatched_spots"] * 3


@pytest.mark.parametrize(("taken", "verdict"), [(0.75, "kept"), (0.3, "cannot_tell")])
def test_tuning_pulses_count_towards_the_spot_that_they_were_taken_from(taken, verdict):
    layers = measured()
    rows = [f"{a.energy},{x},{y},{mu}" for a in planned() for (x, y), mu in zip(a.xy, a.mu, strict=True)]
    Path("plan.csv").write_text("\n".join(["energy_mev,x_mm,y_mm,mu", *rows]) + "\n")
    off = np.vstack([[(1.2, -1.1), (0.4, -42), (1.7, -2.0)], np.zeros((25, 2))])
    shares = [0.25 / 3] * 3 + [*np.where(ALL == CENTRE, taken, 1)]
    assert check([a.take([CENTRE] * 3 + [*ALL], shares).moved(off) for a in layers], "plan.csv").verdict == verdict


@pytest.mark.parametrize("spot", [0, 7, 24])
def test_a_spot_that_was_not_measured_is_the_one_that_its_neighbours_leave_out(spot):
    first, *others = measured()
    result = check([first.unmeasured(spot), *others], paired=False)
    assert result.verdict == "kept" and "1 spot was not measured" in result.notes[0]
    assert result.layers[0].delivered_length_mm == result.layers[0].planned_length_mm
    assert check([first.take(TURNED).unmeasured(spot), *others]).verdict == "not_kept"


def test_unmeasured_spots_prove_no_order_that_could_be_another():
    first, *others = measured(np.ones(25))
    moved = first.take([*np.delete(ALL, 7), 7]).unmeasured(24)
    for layer in (first.unmeasured(7, 8), first.unmeasured(*ALL), moved):
        assert findings(check([layer, *others]))[0] == "ambiguous_spots"
    assert check([first.unmeasured(7, 8).indexed(), *others]).verdict == "kept"


@pytest.mark.parametrize("on_closing", [False, True])
def test_a_layer_lasts_from_its_opening_to_its_closing_point_whichever_lists_the_spots(on_closing):
    result = check([layer.indexed(1) for layer in measured()], times=TIMES, on_closing=on_closing)
    assert [layer.time.recorded_s for layer in result.layers] == [0.25] * 3
    assert (result.verdict, result.beams[0].time.recorded_s) == ("kept", 4.75)


def test_a_record_with_weights_for_metersets_is_told_which_attribute_it_lacks(cli):
    layers = [a.stating(ScanSpotMetersetsDelivered=None, ScanSpotMetersetWeights=a.mu.tolist()) for a in measured()]
    save_record(session(layers))
    run = cli("delivered", "plan.dcm", "record.dcm", "--quiet")
    assert run.status == 2 and "ScanSpotMetersetsDelivered" in run.out and "Add its record" not in run.out


@pytest.mark.parametrize("base", [0, 1])
@pytest.mark.parametrize("with_positions", [True, False])
def test_one_base_of_indices_serves_a_beam_that_stopped_in_its_first_row(base, with_positions):
    """On this grid, the first row fits the other base too, with an offset."""
    layers = [a.measured().moved((0.3, 0)) for a in planned(spacing=2.0)]
    first, *others = (a if with_positions else a.stating(ScanSpotPositionMap=None) for a in layers)
    start = save_record(interrupted([first.take(ALL[:3]).moved((0.9, 0)).indexed(base)]), name="start.dcm")
    rest = save_record(resumed([a.indexed(base) for a in (first.take(ALL[3:]), *others)]))
    assert check_delivery(read_plan("plan.dcm"), [start, rest]).verdict == "kept"


def test_with_one_control_point_a_layer_the_beam_ends_with_its_last_spot():
    machine = Machine(name="quick", speed_x_m_per_s=1e6, speed_y_m_per_s=1e6, layer_switch_s=2)
    options = Options(machine=machine, physics=EvaluateOptions(intensities_per_s=1e8, particles_per_spot=1e6))
    layers = measured(np.ones(25))
    timed = [layer.timed(0.01 * ALL) for layer in layers]
    time = check(timed, options=options, paired=False, times=TIMES[::2]).beams[0].time
    assert (time.recorded_s, time.model_delivered_s) == pytest.approx((4.74, 4.74), abs=1e-4)
    assert check(layers, paired=False, times=TIMES[::2]).beams[0].time is None


@needs_shared
@pytest.mark.parametrize(
    ("record", "plan", "verdict"),
    [
        ("control", "plan.dcm", "kept"),
        ("spot_given_in_tuning", "plan_light_centre.dcm", "kept"),
        ("bursts_light_spots_done", "plan.dcm", "kept"),
        ("copy_of_plan", "plan.dcm", "cannot_tell"),
        ("resorted_extra_energy", "two_layers.dcm", "not_kept"),
        ("resorted_fixed_spot", "plan.dcm", "not_kept"),
        ("fixed_spot_midlayer", "plan.dcm", "kept"),
        ("pulse_index0_midlayer", "plan.dcm", "kept"),
        ("tuning_taken_from_spot", "plan.csv", "kept"),
        ("position_nan", "plan.dcm", "kept"),
        ("spots_on_closing_point", "plan.dcm", "kept"),
        ("weights_not_metersets", "plan.dcm", "cannot_tell"),
    ],
)
def test_records_from_another_writer(record, plan, verdict):
    folder = SHARED / "cases/records"
    assert check_delivery(read_plan(folder / plan), folder / f"{record}.dcm").verdict == verdict
