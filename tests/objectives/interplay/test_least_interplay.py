"""`--objective interplay`: what it gains, what it keeps, and what it says where order cannot help."""

from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from builders import SAMPLES, beam, ion_plan, points_of, save
from dose_beams import holed_layer, holed_layers, task_for, write_csv
from hypothesis import given, settings
from hypothesis import strategies as st

from scanpath_cli import EvaluateOptions, Options, optimize, read_plan
from scanpath_cli.delivery import motion
from scanpath_cli.delivery.breathing import irregular_traces
from scanpath_cli.delivery.interplay import interplay_rms_percent
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.evaluation import beam_run
from scanpath_cli.objectives.base import TRANSIT_ERROR
from scanpath_cli.objectives.interplay import least_interplay
from scanpath_cli.objectives.interplay.least_interplay import DELIVERY_TIME, INTERPLAY, LeastInterplay
from scanpath_cli.optimization import result_of
from scanpath_cli.threads import using_threads
from scanpath_cli.verdict import Change, Place, Quantity, Rating, with_slowdown_allowed
from scanpath_cli.workers import pool
from scanpath_cli.workers.pool import Workers

SLOW_MAGNETS = {"beam_on_between_spots": False, "speed_x_m_per_s": 1, "speed_y_m_per_s": 1}
MOVING = ("--motion-y", 10, "--voxel", 4)
SLOWLY = ("--intensity", 1e9)
FAST = ("--objective", "interplay", "--effort", "fast", *MOVING)


def moving_task(layers=None, machine=None, effort="fast", options=None, **physics):
    stated = {"motion_y_mm": 10, "intensities_per_s": 1e9, "voxel_mm": 4, "breathing": "irregular"} | physics
    return task_for(
        layers or holed_layers(3), None, machine, stated, objective="interplay", effort=effort, **options or {}
    )


def slow_room():
    Path("room.toml").write_text("speed_x_m_per_s = 1\nspeed_y_m_per_s = 1\nbeam_on_between_spots = false")
    return "--machine", "room.toml"


@pytest.mark.parametrize("machine", [None, SLOW_MAGNETS, {"move_shape": "hockey_stick", "speed_x_m_per_s": 6}])
def test_the_gain_holds_on_breathing_of_any_period_that_the_search_has_not_seen(machine):
    task = moving_task(machine=machine, effort="normal", period_s=4)
    found = LeastInterplay().refine(task)
    for period_s in (3, 4, 6):
        unseen = replace(task.model.motion, recordings=tuple(irregular_traces(period_s, 99, 24, 60)))
        simulation = Simulation(replace(task.model, motion=unseen), 4)
        before, after = interplay_rms_percent(simulation, [task.model.beam.layers, task.layers_in(found.orders)])
        assert after < before / 1.3


def test_the_search_draws_other_patterns_than_the_verdict_and_no_recording_as_it_is():
    assert least_interplay._TRAINING_SEED != motion.EVALUATION_SEED and 1 not in least_interplay._STRETCHES


@pytest.mark.parametrize("percent", [0, 1, 20])
def test_the_delivery_grows_by_no_more_than_is_allowed(percent):
    task = moving_task(machine=SLOW_MAGNETS, effort="normal", max_slowdown_percent=percent)
    found = LeastInterplay().refine(task)
    assert found.after[INTERPLAY] < 0.9 * found.before[INTERPLAY]
    assert percent / 10 - 2 < 100 * (found.after[DELIVERY_TIME] / found.before[DELIVERY_TIME] - 1) <= percent


class TestTheFullModelDecides:
    """The search is made to return an order that breaks one limit."""

    def refined(self, monkeypatch, task, orders):
        monkeypatch.setattr(least_interplay, "search_orders", lambda *_: [orders])
        found = LeastInterplay().refine(task)
        assert all(map(np.array_equal, found.orders, task.given_orders)) and found.after == found.before
        assert "no order was found" in found.note
        return LeastInterplay().measure(replace(task, orders=orders))

    def shuffled(self, task):
        return [np.random.default_rng(0).permutation(len(order)).astype(np.intc) for order in task.orders]

    def test_one_that_is_too_slow_is_dropped(self, monkeypatch):
        task = moving_task(machine=SLOW_MAGNETS, intensities_per_s=3e8, max_slowdown_percent=1)
        dropped = self.refined(monkeypatch, task, self.shuffled(task))
        assert dropped.gain_percent > 10

    def test_one_with_more_transit_error_is_dropped(self, monkeypatch):
        task = moving_task(machine={"speed_x_m_per_s": 2, "speed_y_m_per_s": 2}, intensities_per_s=3e8)
        dropped = self.refined(monkeypatch, task, self.shuffled(task))
        assert dropped.gain_percent > 10 and dropped.after[TRANSIT_ERROR] > dropped.before[TRANSIT_ERROR]

    def test_one_with_more_interplay_is_dropped_even_with_no_least_gain(self, monkeypatch):
        stated = {"machine": SLOW_MAGNETS, "motion_x_mm": 10, "motion_y_mm": 0, "max_slowdown_percent": 50}
        task = moving_task(options={"min_gain_percent": 0}, **stated)
        across = [np.lexsort(layer.xy_mm.T[::-1]).astype(np.intc) for layer in task.model.beam.layers]
        assert self.refined(monkeypatch, task, across).gain_percent < 0


@settings(max_examples=12)
@given(
    st.integers(0, 99),
    st.floats(8, 10.5),
    st.sampled_from([1, 2, 40]),
    st.sampled_from(
        [
            None,
            SLOW_MAGNETS,
            {"beam_off_above_mm": 9, "spot_delay_s": 0.01},
            {"spill_length_s": 0.5, "spill_pause_s": 2},
        ]
    ),
)
def test_no_beam_ends_worse(seed, log_intensity, paintings, machine):
    layers = [holed_layer(120 - 3 * index, seed + index, side=3 + seed % 5, paintings=paintings) for index in range(2)]
    task = moving_task(layers, machine, intensities_per_s=10**log_intensity, motion_x_mm=seed % 20)
    found = LeastInterplay().refine(task)
    assert [sorted(order) for order in found.orders] == [list(order) for order in task.given_orders]
    before, after = found.before, LeastInterplay().measure(replace(task, orders=found.orders)).after
    assert after[INTERPLAY] <= before[INTERPLAY] and after[DELIVERY_TIME] <= 1.05 * before[DELIVERY_TIME]
    assert after.get(TRANSIT_ERROR, 0) <= max(before.get(TRANSIT_ERROR, 0) + 0.1, 1.05 * before.get(TRANSIT_ERROR, 0))


@pytest.mark.parametrize("intensity_per_s", [1e9, 1e8])
def test_passes_repeats_pins_and_layers_that_are_left_alone_are_kept(cli, intensity_per_s):
    xy = holed_layer(120, 0).xy_mm
    plan = ion_plan(
        beam([(each, np.ones(len(each))) for each in (np.tile(xy, (2, 1)), np.repeat(xy, 2, axis=0), xy, xy[:1])])
    )
    for index, point in enumerate(points_of(plan)):
        point.ScanSpotReorderingAllowed = "NOT ALLOWED" if index in (4, 5) else "ALLOWED"
    flags = "--pin", "both", "--intensity", intensity_per_s, "--min-gain", 0
    report = cli("optimize", save(plan), *FAST, *flags, "--json").json
    assert [layer["changed"] for layer in report["layers"]] == [True, True, False, False]
    assert cli("verify", "plan.dcm", "plan.optimized.dcm").status == 0
    for given_layer, new in zip(read_plan("plan.dcm").layers, read_plan("plan.optimized.dcm").layers, strict=True):
        assert (new.xy_mm[[0, -1]] == given_layer.xy_mm[[0, -1]]).all()


def test_where_layers_are_too_short_it_says_so_and_what_would_help(cli):
    plan = write_csv(holed_layers(3))
    report = cli("optimize", plan, *FAST, "--intensity", 5e10, "--machine", "opentps", "--json").json
    (note,) = report["notes"]
    assert Path("plan.optimized.csv").read_bytes() == Path(plan).read_bytes()
    assert "too short" in note and "Repainting" in note and "lower --intensity" in note


def test_it_needs_a_motion_and_a_dose(cli):
    cli("optimize", write_csv(holed_layers(1)), "--objective", "interplay").refused("needs the target's motion")
    cli("optimize", "plan.csv", *FAST, "--particle", "Z=18 A=40").refused("needs a 3D dose")


def test_a_target_that_moves_only_along_the_beam_keeps_its_order(cli):
    report = cli("optimize", save(ion_plan()), "--objective", "interplay", "--motion-lr", 10, "--json").json
    assert not report["changed"] and "does not move across the beam" in report["notes"][0]


def test_the_verdict_names_the_slowdown_and_does_not_count_it(cli):
    stated = *MOVING, *SLOWLY, *slow_room(), "--json"
    report = cli("optimize", write_csv(holed_layers(3)), *FAST[:2], *stated).json
    verdict = report["verdict"]
    findings = {finding["quantity"]: finding for finding in verdict["findings"]}
    assert verdict["rating"] == "better" and "--max-slowdown allows" in verdict["headline"]
    assert findings["delivery_time_s"]["changes"][0]["allowed_slowdown"]
    assert findings["interplay_rms_percent"]["after"] == pytest.approx(report["interplay_after_percent"], rel=1e-4)

    def rating(*flags):
        return cli("evaluate", "plan.csv", "plan.optimized.csv", *stated, *flags).json["verdict"]["rating"]

    assert rating("--objective", "interplay") == rating("--breathing", "irregular") == "better"
    assert rating("--breathing", "irregular", "--max-slowdown", 1) == rating() == "mixed"


@pytest.mark.parametrize(
    ("after_percent", "after_s", "rating"), [(2, 105, "no_real_change"), (2, 105.1, "worse"), (4.9, 104, "worse")]
)
def test_only_a_beam_whose_interplay_is_better_may_be_slower_and_only_within_the_limit(after_percent, after_s, rating):
    changes = [Change(Quantity.INTERPLAY, 5, after_percent, Place(1, 2))]
    changes += [Change(Quantity.DELIVERY_TIME, 100, after_s, Place(number)) for number in (1, 2)]
    assert [change.rating for change in with_slowdown_allowed(changes, 5)[1:]] == [rating, Rating.WORSE]


def test_recorded_breathing_decides_the_order_and_a_batch_goes_by_its_content(cli):
    def run(period_s):
        times_s = np.arange(0, 90, 0.1)
        rows = [f"{time_s:.1f},{np.cos(np.pi * time_s / period_s) ** 4:.4f}" for time_s in times_s]
        Path("trace.txt").write_text("\n".join(["time_s,amplitude_mm", *rows]))
        report = cli("optimize", "in", "-o", "out", *FAST, *SLOWLY, "--motion-trace", "trace.txt", "--json").json
        return report["status"], report["changed"], report["output"]["sha256"]

    Path("in").mkdir()
    write_csv(holed_layers(3), "in/plan.csv")
    first, again, other = run(3), run(3), run(7)
    assert (first[:2], again, other[:2]) == (("optimized", True), ("unchanged", *first[1:]), ("optimized", True))
    assert other[2] != first[2]


def test_the_order_is_the_same_for_any_number_of_jobs_and_differs_by_seed():
    layers = [(layer.xy_mm, layer.weights) for layer in holed_layers(2)]
    plan = read_plan(save(ion_plan(beam(layers, 1), beam(layers[::-1], 2))))
    physics = EvaluateOptions(motion_y_mm=10, intensities_per_s=1e9, voxel_mm=4)

    def orders(jobs, seed=0):
        result = optimize(plan, Options(objective="interplay", effort="fast", seed=seed, physics=physics), jobs=jobs)
        return [order.tolist() for order in result.orders]

    with Workers(2) as workers:
        assert orders(1) == orders(workers) != orders(1, seed=1)


@pytest.mark.parametrize(
    ("layers", "machine", "intensity_per_s"),
    [(holed_layers(7), None, 3e9), (holed_layers(7), SLOW_MAGNETS, 3e9), ([holed_layer(120, 0, side=14)], None, 3e8)],
    ids=["beam on", "short of time", "one layer of many breaths"],
)
def test_the_order_is_the_same_for_any_number_of_threads(layers, machine, intensity_per_s):
    task = moving_task(layers, machine, intensities_per_s=intensity_per_s, max_slowdown_percent=1)
    found = []
    for threads in (1, 2, 3):
        with using_threads(threads):
            refinement = LeastInterplay().refine(task)
        found.append(([order.tolist() for order in refinement.orders], refinement.after))
    assert found[0] == found[1] == found[2] and refinement.gain_percent > 0


def test_the_verdict_takes_over_the_objectives_interplay_and_computes_that_of_other_settings(monkeypatch):
    plan = read_plan(write_csv(holed_layers(3)))
    physics = EvaluateOptions(motion_y_mm=10, intensities_per_s=(1e9, 2e9), voxel_mm=4)
    result = optimize(plan, Options(objective="interplay", effort="fast", physics=physics))
    afresh = replace(result, parts=()).verdict.changes
    computed = Mock(wraps=beam_run.interplay)
    monkeypatch.setattr(beam_run, "interplay", computed)
    assert any(result.changed) and result.verdict.changes == afresh
    assert [call.args[2].intensity_per_s for call in computed.call_args_list] == [2e9, 2e9]


def test_a_recovered_result_is_measured_and_judged_with_the_threads_of_its_jobs(monkeypatch):
    monkeypatch.setattr(pool, "usable_cores", lambda: 2)
    measure = Mock(wraps=LeastInterplay().measure)
    monkeypatch.setattr(LeastInterplay, "measure", measure)
    plan = read_plan(write_csv(holed_layers(1)))
    options = Options(objective="interplay", physics=EvaluateOptions(motion_y_mm=10, voxel_mm=4))
    assert result_of(plan, plan, options, jobs=2).threads == measure.call_args.args[0].threads == 2


def test_the_last_bits_of_the_physics_do_not_change_the_order():
    task = moving_task()
    nudged = replace(task, model=replace(task.model, scaled_to_gy=None))
    found = [
        LeastInterplay().refine(replace(nudged, model=nudged.model.scaled(factor))).orders for factor in (1, 1 + 1e-15)
    ]
    assert all(map(np.array_equal, *found))


def test_the_sample_gains_as_the_manual_says(cli):
    flags = "--objective", "interplay", "--effort", "fast", "--motion-si", -10, "--voxel", 4, "--machine", "hitachi"
    report = cli("optimize", SAMPLES / "moving_target.dcm", *flags, "--intensity", 4e9, "--dry-run", "--json").json
    assert (
        report["verdict"]["rating"] == "better"
        and report["interplay_after_percent"] < report["interplay_before_percent"] / 2
    )
