"""The default objective spends what costs no length on dose, and says what the order does to the transit error."""

from dataclasses import replace

import numpy as np
import pytest
from builders import SHARED, length, needs_shared
from dose_beams import full_errors, holed_layers, task_for, write_csv
from geometry import crossings

from scanpath_cli import Layer, Options, optimize, read_plan
from scanpath_cli.objectives.dose.free_choices import FreeChoices
from scanpath_cli.optimization.totals import TransitChange, TransitError


@pytest.mark.parametrize("repaint", [(), (3,)])
def test_lengths_stay_and_the_error_falls(repaint):
    task = task_for(holed_layers(8), physics={"repaints": repaint})
    orders = refine(task).orders
    for layer, shortest, chosen in zip(task.model.beam.layers, task.orders, orders, strict=True):
        assert length(layer.xy_mm[chosen]) == pytest.approx(length(layer.xy_mm[shortest]), rel=1e-9)
        assert not crossings(layer.xy_mm[chosen])
    shortest, chosen = full_errors(task, task.orders, orders)
    assert chosen[0] < shortest[0] / 1.15


refine = FreeChoices().refine


def test_like_layers_run_in_opposite_directions_so_that_their_ends_cancel():
    xy_mm = np.array([[0, 0], [10, 0], [5, 0], [15, 0.0]])
    task = task_for([Layer(100, xy_mm, np.ones(4), spot_fwhm_mm=(12, 12))] * 2)
    assert sorted(order.tolist() for order in refine(task).orders) == [[0, 2, 1, 3], [3, 1, 2, 0]]


def test_a_layer_that_cannot_be_shortened_stays_as_it_is():
    row = Layer(100, np.array([[0, 0], [5, 0], [10, 0.0]]), np.ones(3), spot_fwhm_mm=(12, 12))
    assert [order.tolist() for order in refine(task_for([row, row])).orders] == [[0, 1, 2]] * 2


@pytest.mark.parametrize(("pin", "pinned"), [("first", [0]), ("both", [0, -1])])
def test_pinned_ends_stay(pin, pinned):
    task = task_for(holed_layers(6), pin=pin)
    for shortest, chosen in zip(task.orders, refine(task).orders, strict=True):
        assert (chosen[pinned] == shortest[pinned]).all()


def test_a_loop_starts_elsewhere_but_is_never_longer_in_all_than_as_given():
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)[[0, 2, 1, *range(3, 24)]]
    ring = Layer(100, 20 * np.column_stack([np.cos(angles), np.sin(angles)]), np.ones(24), 2, (12, 12))
    # The same first spot in every layer would put all their errors in one place.
    task = replace(task_for([ring] * 4), orders=[np.array([0, 2, 1, *range(3, 24)], np.intc)] * 4)
    orders = refine(task).orders
    assert len({(order[0], order[1]) for order in orders}) > 1
    assert [length(ring.xy_mm[order], closed=True) for order in orders] == pytest.approx(
        [24 * 40 * np.sin(np.pi / 24)] * 4
    )


@pytest.mark.parametrize("options", [{"objective": "time"}, {"method": "nearest"}])
def test_other_objectives_and_methods_are_only_measured(options):
    task = task_for(holed_layers(), **options)
    found = refine(task)
    assert found.orders is task.orders and found.estimate.after_percent < found.estimate.before_percent


def test_the_summary_gives_an_estimate_close_to_what_evaluate_finds(cli):
    assert "the estimated transit error" in cli("optimize", write_csv(holed_layers()), "--machine", "cnao").out
    report = cli("optimize", "plan.csv", "--dry-run", "--json").json
    evaluated = cli("evaluate", "plan.csv", "plan.optimized.csv", "--json").json
    found = [evaluated[order]["max_local_difference_percent"] for order in ("worst_input", "worst_optimized")]
    estimated = [report[f"transit_error_{side}_percent"] for side in ("before", "after")]
    assert estimated == pytest.approx(found, rel=0.12) and "gamma_mean_after" not in report


def test_a_plan_with_no_dose_model_is_still_shortened_and_told_why_it_has_no_estimate(cli):
    report = cli("optimize", write_csv(holed_layers()), "--particle", "Z=10 A=20", "--json").json
    assert report["changed"] and "transit_error_after_percent" not in report and "table" in report["notes"][0]


def test_a_machine_with_no_transit_has_no_estimate():
    assert optimize(read_plan(write_csv(holed_layers())), Options(machine="hitachi")).transit() is None


@pytest.mark.parametrize(("before", "after", "worse"), [(2, 2.2, True), (2, 2.05, False), (0.1, 0.14, False)])
def test_worse_means_beyond_the_estimates_doubt(before, after, worse):
    assert TransitChange(TransitError(before), TransitError(after)).is_worse == worse


def test_it_warns_when_the_shorter_path_is_the_worse_one(cli):
    """A plan ordered for dose is longer than it need be."""
    cli("optimize", write_csv(holed_layers()), "--objective", "dose", "--intensity", 5e10)
    run = cli("optimize", "plan.optimized.csv", "--dry-run", "--intensity", 5e10)
    assert "The shorter path is the worse one" in run.err and "--objective dose" in run.err
    assert "worse" not in cli("optimize", "plan.csv", "--dry-run", "--intensity", 5e10).err


@needs_shared
def test_it_warns_of_the_iba_field(cli):
    assert "--objective dose" in cli("optimize", SHARED / "plans" / "iba_field.pld", "--dry-run").err
