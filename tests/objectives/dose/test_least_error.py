"""`--objective dose`: what it gains, what it never does, and what it says when it cannot help."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from builders import SHARED, beam, ion_plan, needs_shared, points_of, save
from dose_beams import full_errors, holed_layer, holed_layers, task_for, write_csv

from scanpath_cli import EvaluateOptions, OptionError, Options, optimize, optimize_path, read_plan, verify, write_plan
from scanpath_cli.objectives.base import MEAN_GAMMA, TRANSIT_ERROR
from scanpath_cli.objectives.dose import least_error
from scanpath_cli.workers.pool import Workers

FAST = ("--objective", "dose", "--effort", "fast")


def dose_options(**options):
    return Options(objective="dose", effort="fast", **options)


def test_the_report_gives_the_errors_that_evaluate_finds(cli):
    report = cli("optimize", write_csv(holed_layers()), *FAST, "--intensity", 5e9, "--json").json
    evaluated = cli("evaluate", "plan.csv", "plan.optimized.csv", "--intensity", 5e9, "--json").json
    for side, worst in (("before", evaluated["worst_input"]), ("after", evaluated["worst_optimized"])):
        assert report[f"gamma_mean_{side}"] == pytest.approx(worst["gamma_mean"])
        assert report[f"transit_error_{side}_percent"] == pytest.approx(worst["max_local_difference_percent"])
    assert report["gamma_mean_after"] < report["gamma_mean_before"] / 3
    assert cli("verify", "plan.csv", "plan.optimized.csv").status == 0


def test_even_the_least_effort_ends_well_below_the_shortest_path():
    task = task_for(holed_layers(), objective="dose", effort="fast")
    shortest, refined = full_errors(task, task.orders, least_error.LeastError().refine(task).orders)
    assert (refined < shortest / 2).all()


class TestTheFullModelDecides:
    @pytest.fixture
    def task(self):
        return task_for(holed_layers(), objective="dose", effort="fast")

    def with_errors(self, monkeypatch, task, given, shortest, *annealed):
        """Refines as if the full model gave these pairs of mean gamma and 1 cm difference."""
        errors = iter([given, shortest, *annealed])

        def judged(simulation, task, choices):
            return [least_error._Candidate(orders, *next(errors)) for orders in choices]

        monkeypatch.setattr(least_error, "_compared", judged)
        found = least_error.LeastError().refine(task)
        return (found.after[MEAN_GAMMA], found.after[TRANSIT_ERROR]), found

    @pytest.mark.parametrize("annealed", [(2.1, 1), (1, 2.1)])
    def test_an_order_above_the_shortest_path_in_either_measure_is_dropped(self, monkeypatch, task, annealed):
        error, found = self.with_errors(monkeypatch, task, (3, 3), (2, 2), annealed, annealed)
        assert error == (2, 2) and found.orders is task.orders

    def test_an_order_above_the_given_one_is_dropped_with_a_reason(self, monkeypatch, task):
        error, found = self.with_errors(monkeypatch, task, (3, 1), (2, 2), (1, 1.1), (1, 1.1))
        assert error == (3, 1) and "both" in found.note
        assert all(map(np.array_equal, found.orders, task.given_orders))

    def test_the_best_order_that_is_no_worse_than_the_given_one_is_kept(self, monkeypatch, task):
        assert self.with_errors(monkeypatch, task, (3, 3), (1, 4), (2.5, 2), (2, 2.5))[0] == (2, 2.5)

    def test_a_second_try_may_mend_the_worst_cube(self, monkeypatch, task):
        assert self.with_errors(monkeypatch, task, (3, 1), (2, 2), (1, 1.1), (1.5, 0.9))[0] == (1.5, 0.9)

    def test_a_gain_within_the_scatter_counts_only_without_a_least_gain(self, monkeypatch, task):
        errors = (1, 1), (2, 2), (0.95, 0.5)
        assert self.with_errors(monkeypatch, task, *errors)[0] == (1, 1)
        eager = replace(task, options=replace(task.options, min_gain_percent=0))
        assert self.with_errors(monkeypatch, eager, *errors)[0] == (0.95, 0.5)


def test_an_optimized_plan_stays_put(cli):
    cli("optimize", write_csv(holed_layers(8)), "--objective", "dose")
    again = cli("optimize", "plan.optimized.csv", *FAST, "--seed", 5, "-o", "again.csv", "--json").json
    assert not again["changed"] and "keeps its order" in again["notes"][0]


def test_a_gain_in_error_below_the_least_gain_is_forgone(cli):
    report = cli("optimize", write_csv(holed_layers()), *FAST, "--min-gain", 99.9, "--json").json
    assert not report["changed"] and 50 < report["forgone_gain_percent"] < 99.9
    assert report["gamma_mean_after"] == report["gamma_mean_before"]


@pytest.mark.parametrize("pin", ["none", "first", "both"])
@pytest.mark.parametrize("seed", range(4))
def test_passes_repeats_and_pins_are_kept(pin, seed):
    layers = []
    for index, layer in enumerate(holed_layers(3)):
        once = np.random.default_rng(seed + index).permutation(len(layer))
        order = np.concatenate([once, once[:3], once[:20]][: index + 1])
        order = np.repeat(order, 1 + (np.arange(len(order)) % 5 == 0))
        layers.append(replace(layer, xy_mm=layer.xy_mm[order], weights=1.0 + np.arange(len(order)) % 7))
    plan = read_plan(write_csv(layers))
    result = optimize(plan, dose_options(pin=pin, seed=seed))
    write_plan(result, "new.csv")
    assert all(result.changed) and verify(plan, read_plan("new.csv")) == []
    for order in result.orders:
        assert pin == "none" or order[0] == 0
        assert pin != "both" or order[-1] == len(order) - 1


def test_a_layer_that_is_left_alone_stays_and_counts_as_background():
    layers = holed_layers(3)
    layers[1] = replace(layers[1], keep_reason="a test says so")
    task = task_for(layers, objective="dose")
    orders = least_error.LeastError().refine(task).orders
    assert np.array_equal(orders[1], np.arange(len(layers[1])))
    # The others have been fitted to its error: with that turned round, they do worse.
    fitted, turned = full_errors(task, orders, [orders[0], orders[1][::-1], orders[2]])
    assert fitted[0] < 0.9 * turned[0]


@pytest.mark.parametrize("spots", [1, 2, 3])
def test_the_smallest_layers_are_served(spots):
    layer = holed_layer(100, 0)
    plan = read_plan(write_csv([replace(layer, xy_mm=layer.xy_mm[:spots], weights=layer.weights[:spots])]))
    transit = optimize(plan, dose_options()).transit()
    assert transit.after.gamma_mean <= transit.before.gamma_mean


def two_beams(second_energy_mev=90):
    layers = [(layer.xy_mm, layer.weights) for layer in holed_layers(2)]
    plan = ion_plan(beam(layers, 1, BeamName="Quux"), beam(layers, 2))
    for point in points_of(plan, 1)[:2]:
        point.NominalBeamEnergy = second_energy_mev
    return plan


def test_the_seed_decides_the_order_and_the_jobs_do_not():
    plan = read_plan(save(two_beams()))
    runs = ((1, 1), (1, 2), (2, 1))
    one, two, other = (np.concatenate(optimize(plan, dose_options(seed=s), jobs=j).orders) for s, j in runs)
    assert np.array_equal(one, two) and not np.array_equal(one, other)


def test_a_worker_learns_no_name():
    sent = []

    class Listening(Workers):
        def started(self, function, bundles, parallel):
            sent.extend(task for bundle in bundles for task in bundle)
            return super().started(function, bundles, parallel)

        def follow(self, function, tasks, *others):
            sent.extend(tasks)
            return super().follow(function, tasks, *others)

    Path("Quux.csv").write_text("nominal_mev,protons_per_mu\n50,1e8\n200,1e8\n")
    options = dose_options(label="Quux", physics=EvaluateOptions(calibration="Quux.csv"))
    optimize(read_plan(save(two_beams(), "Quux.dcm")), options, jobs=Listening(1))
    assert len(sent) == 6 and b"Quux" not in pickle.dumps(sent)


def test_with_the_beam_off_it_says_what_to_use_instead(cli):
    cli("optimize", write_csv(holed_layers()), *FAST, "--machine", "hitachi").refused("no transit", "--objective time")


def test_with_every_jump_made_beam_off_it_says_so_too(cli):
    Path("room.toml").write_text("speed_x_m_per_s = 20\nspeed_y_m_per_s = 20\nbeam_off_above_mm = 1")
    report = cli("optimize", write_csv(holed_layers()), *FAST, "--machine", "room.toml", "--json").json
    assert not report["changed"] and "no transit dose" in report["notes"][0]


def test_with_no_dose_model_it_says_what_to_use_instead(cli):
    rare = cli("optimize", write_csv(holed_layers()), *FAST, "--particle", "Z=10 A=20")
    rare.refused("plan.csv", "--depth-table", "--objective length")
    cli("optimize", "plan.csv", *FAST, "--voxel", 0.01).refused("plan.csv", "--voxel")
    cli("optimize", "plan.csv", *FAST, "--method", "classic").refused("--method anneal")
    with pytest.raises(OptionError, match="weights"):
        optimize_path([[0, 0]], dose_options())


def test_a_beam_with_no_model_keeps_its_order_while_the_others_gain(cli):
    report = cli("optimize", save(two_beams(second_energy_mev=900)), *FAST, "--json").json
    assert [layer["changed"] for layer in report["layers"]] == [True, True, False, False]
    assert any(warning.startswith("Beam 2 keeps its order") for warning in report["warnings"])


def test_a_plan_with_paintings_gains():
    plan = two_beams()
    for point in points_of(plan):
        point.NumberOfPaintings = 4
    result = optimize(read_plan(save(plan)), dose_options())
    transit = result.transit(result.plan.beams[0])
    assert transit.after.gamma_mean < transit.before.gamma_mean / 2


def test_a_batch_follows_the_sites_physics_and_redoes_a_plan_when_that_changes(cli):
    def status(*flags):
        return cli("--config", "site.toml", "optimize", "in", "-o", "out", *FAST, *flags, "--json").json["status"]

    Path("in").mkdir()
    write_csv(holed_layers(2), "in/plan.csv")
    Path("site.toml").write_text('[evaluate]\ncalibration = "room.csv"')
    Path("room.csv").write_text("nominal_mev,protons_per_mu\n50,1e8\n200,1e8\n")
    assert [status(), status(), status("--report", "index.html")] == ["optimized", "unchanged", "unchanged"]
    assert Path("out/plan.optimized.report.html").is_file()
    Path("room.csv").write_text("nominal_mev,protons_per_mu\n50,1e8\n200,2e8\n")
    assert [status(), status("--intensity", 1e9), status("--intensity", 1e9)] == ["optimized", "optimized", "unchanged"]


@needs_shared
@pytest.mark.parametrize("name", ["iba_field.pld", "eclipse_full_grid.dcm"])
def test_plans_that_the_shortest_path_does_not_help_end_lower(name):
    before, after = optimize(read_plan(SHARED / "plans" / name), dose_options()).transit()
    assert after.gamma_mean < before.gamma_mean / 2
    assert after.max_local_difference_percent < before.max_local_difference_percent


@pytest.mark.parametrize(("speed_x", "objective"), [(20, "length"), (16, "length"), (6, "time")])
def test_with_unequal_speeds_it_starts_from_the_quickest_path(speed_x, objective):
    options = task_for(holed_layers(1), machine={"speed_x_m_per_s": speed_x}).options
    assert least_error.LeastError().path_search(options).objective == objective
