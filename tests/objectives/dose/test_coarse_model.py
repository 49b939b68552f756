"""The coarse model that the search runs on: it agrees with the full one, and the search keeps its books right."""

from dataclasses import replace
from itertools import pairwise, permutations, product

import numpy as np
import pytest
from dose_beams import full_errors, holed_layer, holed_layers, task_for

from scanpath_cli import Layer
from scanpath_cli.objectives.dose import planes
from scanpath_cli.objectives.dose._layer import HAS_AVX2
from scanpath_cli.objectives.dose.anneal import SCHEDULES, anneal_beam
from scanpath_cli.objectives.dose.error import BeamError
from scanpath_cli.objectives.dose.layer import Rules
from scanpath_cli.objectives.dose.least_error import LeastError
from scanpath_cli.options import Effort, Pin
from scanpath_cli.particles import CARBON
from scanpath_cli.plan import ScanType
from scanpath_cli.threads import using_threads


def with_zero_weights(layers):
    return [replace(layer, weights=np.where(np.arange(len(layer)) % 4, layer.weights, 0)) for layer in layers]


def with_light_spots(layers):
    """Each layer's lightest is half that of the layer before."""
    return [replace(a, weights=np.append(a.weights[1:], 0.3 / 2**index)) for index, a in enumerate(layers)]


BENT = {"move_shape": "hockey_stick", "speed_x_m_per_s": 5.9, "speed_y_m_per_s": 19.3}
DELIVERIES = {
    "plain": {},
    "lagging": {"physics": {"intensities_per_s": 1.5e11}},
    "painted": {"layers": holed_layers(paintings=7)},
    "repainted": {"physics": {"repaints": 3}},
    "slow along x": {"machine": {"speed_x_m_per_s": 7}},
    "slow along y": {"machine": {"speed_y_m_per_s": 7}},
    "off for long jumps": {"machine": {"beam_off_above_mm": 8}},
    "least spot time": {"machine": {"min_spot_time_s": 8e-3}},
    "bent": {"machine": {"move_shape": "hockey_stick"}},
    "bent, slow along x": {"machine": BENT},
    "bent, lagging": {"machine": BENT, "physics": {"intensities_per_s": 6e10}},
    "bent, painted": {"machine": BENT, "layers": holed_layers(paintings=3)},
    "intensity by layer": {"machine": {"lightest_spot_time_s": 4e-3}, "layers": with_light_spots(holed_layers())},
    "leaping": {"layers": with_zero_weights(holed_layers()), "beam": {"scan_type": ScanType.LEAPING}},
    "zero weights": {"layers": with_zero_weights(holed_layers())},
    "oval spots": {"layers": holed_layers(spot_fwhm_mm=(9, 14))},
    "wide ovals": {"layers": holed_layers(spot_fwhm_mm=(14, 9))},
    "narrow spots": {"layers": holed_layers(spot_fwhm_mm=(5, 5))},
    "shifted": {"layers": holed_layers(range_shifter_mm=60.0)},
    "carbon": {"beam": {"particle": CARBON}},
}


def task_named(name):
    return task_for(**{"layers": holed_layers(), **DELIVERIES[name]})


@pytest.mark.parametrize("name", DELIVERIES)
def test_the_estimate_follows_the_timeline_and_the_full_dose(name):
    task = task_named(name)
    error = BeamError(task.model, Pin.NONE, 10)
    estimates = [error.estimate().max_local_difference_percent]
    error.reorder(task.orders)
    estimates.append(error.estimate().max_local_difference_percent)
    assert estimates == pytest.approx(full_errors(task, task.given_orders, task.orders)[:, 1], rel=0.12)


def test_the_mean_difference_is_three_times_a_small_mean_gamma():
    task = task_for(holed_layers(), physics={"intensities_per_s": 2e9})
    error = BeamError(task.model, Pin.NONE, 10)
    error.reorder(task.orders)
    assert error.estimate().mean_difference_percent == pytest.approx(3 * full_errors(task, task.orders)[0, 0], rel=0.07)


@pytest.mark.parametrize("name", DELIVERIES)
def test_annealing_lowers_the_full_error_and_keeps_its_books(name):
    """On a debug build, each move is also recounted."""
    task = task_named(name)
    error = BeamError(task.model, Pin.NONE, 10)
    error.reorder(task.orders)
    anneal_beam(error, range(4), SCHEDULES[Effort.FAST], seed=0)
    afresh = BeamError(task.model, Pin.NONE, 10)
    afresh.reorder(error.orders)
    assert error.estimate() == pytest.approx(afresh.estimate(), rel=1e-3)
    shortest, annealed = full_errors(task, task.orders, error.orders)
    assert annealed[0] < 0.9 * shortest[0]


def test_on_a_machine_that_bends_its_moves_the_order_for_straight_ones_is_the_worse():
    bent, straight = (
        task_for(holed_layers(), machine=BENT | {"move_shape": shape}, objective="dose", effort="fast")
        for shape in ("hockey_stick", "straight")
    )
    fitted, unfitted = full_errors(bent, LeastError().refine(bent).orders, LeastError().refine(straight).orders)
    assert (fitted < 0.9 * unfitted).all()


@pytest.mark.parametrize("machine", [{}, BENT])
@pytest.mark.parametrize("paintings", [1, 3])
def test_the_cost_of_all_moves_adds_up_to_the_change_in_the_image(paintings, machine):
    task = task_for(holed_layers(paintings=paintings), machine=machine, physics={"intensities_per_s": 1e9})
    error = BeamError(task.model, Pin.NONE, 10)
    error.reweigh(5, 0.5)
    layer = error.layers[1]
    before = layer.error_image()
    slope, curvature = error.cost_of_changes(1)
    everywhere, rests = np.ones(len(layer), bool), np.zeros(1000, np.uint16)
    claimed = layer.anneal(slope.copy(), curvature, everywhere, rests, Rules(1e-3, 0.0, 2.0, 100.0), 300_000, 1)
    change = layer.error_image() - before
    assert claimed < 0 and claimed == pytest.approx((change * (2 * slope + curvature * change)).sum(), rel=0.01)


@pytest.mark.parametrize(("sizes", "seed"), [((5,), 0), ((5,), 1), ((4, 3), 2), ((3, 3, 2), 3)])
def test_brute_force_finds_nothing_better_on_a_tiny_beam(sizes, seed):
    random = np.random.default_rng(seed)
    layers = [
        Layer(70 - index, random.uniform(0, 14, (size, 2)), random.uniform(1, 2, size), spot_fwhm_mm=(12, 12))
        for index, size in enumerate(sizes)
    ]
    task = task_for(layers, physics={"intensities_per_s": 2e9}, objective="dose", min_gain_percent=0)
    everything = [[np.array(a, np.intc) for a in each] for each in product(*(permutations(range(n)) for n in sizes))]
    found, *others = full_errors(task, LeastError().refine(task).orders, *everything)
    assert not any((other < 0.99 * found).all() for other in others)
    assert found[0] <= 1.05 * min(other[0] for other in others)


def test_a_huge_field_gets_a_coarser_grid_and_not_more_memory(monkeypatch):
    model = task_for([holed_layer(120, 0, side=30)]).model
    fine = planes.CoarseGrid.of(model)
    monkeypatch.setattr(planes, "_MOST_NODES", 1500 * (len(fine.voxels.slabs) + len(fine.cubes.slabs)))
    coarse = planes.CoarseGrid.of(model)
    assert coarse.pitch_mm > 1.3 * fine.pitch_mm and (coarse.sigmas >= 1).all()


def test_the_last_bits_of_the_physics_do_not_change_the_order():
    """They differ from one processor to another."""
    task = task_for(holed_layers(), objective="dose", effort="fast")
    nudged = replace(task, model=task.model.scaled(1 + 1e-9))
    assert all(map(np.array_equal, LeastError().refine(task).orders, LeastError().refine(nudged).orders))


def annealed_orders(task, threads=1):
    error = BeamError(task.model, Pin.NONE, 10)
    error.reorder(task.orders)
    with using_threads(threads):
        anneal_beam(error, range(len(task.orders)), replace(SCHEDULES[Effort.FAST], work_per_spot=400), seed=0)
    return error.orders


@pytest.mark.skipif(not HAS_AVX2, reason="needs Linux on a processor with AVX2")
@pytest.mark.parametrize("name", ["plain", "bent, lagging", "painted", "oval spots"])
def test_every_bit_is_the_same_without_avx2(name, monkeypatch):
    """Orders alone would seldom show a difference in rounding."""

    def annealed():
        error = BeamError(task_named(name).model, Pin.NONE, 10)
        error.reweigh(5, 0.5)
        layer, (slope, curvature) = error.layers[1], error.cost_of_changes(1)
        everywhere, rests = np.ones(len(layer), bool), np.zeros(1000, np.uint16)
        cost = layer.anneal(slope, curvature, everywhere, rests, Rules(1e-4, 0.0, 1.0, 1e3), 50_000, 1)
        return cost, slope.tobytes(), rests.tobytes(), layer.order.tobytes()

    with_avx2 = annealed()
    monkeypatch.setenv("SCANPATH_AVX2", "0")
    assert with_avx2[0] < 0 and annealed() == with_avx2


def test_large_layers_are_annealed_two_at_once_with_one_result_for_any_number_of_threads():
    task = task_for([holed_layer(120 - 3 * index, index, side=17) for index in range(4)])
    assert min(map(len, task.orders)) > 150
    one, two, three = (annealed_orders(task, threads) for threads in (1, 2, 3))
    assert all(map(np.array_equal, one, two)) and all(map(np.array_equal, one, three))
    shortest, annealed = full_errors(task, task.orders, two)
    assert (annealed < shortest / 1.3).all()


def test_only_the_aimed_part_of_a_layer_is_rearranged():
    """Two layers that are annealed at once rely on it."""
    task = task_for([holed_layer(120, 0, side=24)])
    error = BeamError(task.model, Pin.NONE, 10)
    error.reorder(task.orders)
    error.reweigh(5, 0.5)
    (layer,) = error.layers
    left = layer.xy[:, 0] < np.quantile(layer.xy[:, 0], 0.25)
    before = set(map(frozenset, pairwise(layer.order)))
    layer.anneal(*error.cost_of_changes(0), left, np.zeros(1000, np.uint16), Rules(1e-4, 0.0, 0.5, 0.0), 100_000, 1)
    joined = [spot for step in set(map(frozenset, pairwise(layer.order))) - before for spot in step]
    assert joined and layer.xy[joined, 0].max() < np.quantile(layer.xy[:, 0], 0.6)
