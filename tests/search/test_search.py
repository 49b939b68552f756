import itertools

import numpy as np
import pytest
from builders import length, scattered
from geometry import crossings, islands
from hypothesis import given
from hypothesis import strategies as st

from scanpath_cli import Options, PlanError, load_machine, optimize_path
from scanpath_cli.passes import split_passes
from scanpath_cli.search import anneal, bounds, windows
from scanpath_cli.search.costs import LENGTH, Ends, Route
from scanpath_cli.search.layer import LayerTask, solve_layer
from scanpath_cli.search.windows import exact_order

HITACHI = load_machine("hitachi")
coordinates = st.one_of(st.integers(-6, 6).map(float), st.floats(-200, 200, width=32))
point_sets = st.lists(st.tuples(coordinates, coordinates), min_size=1, max_size=60).map(np.array)
any_options = st.builds(
    Options,
    seed=st.integers(0, 2**64 - 1),
    effort=st.sampled_from(["fast", "normal"]),
    method=st.sampled_from(["anneal", "anneal", "classic", "nearest", "zigzag"]),
    objective=st.sampled_from(["length", "chebyshev", "time"]),
    pin=st.sampled_from(["none", "first", "both"]),
    machine=st.just(HITACHI),
)


def cost(xy, objective="length", closed=False):
    """Of one path or of a stack of them."""
    xy = np.concatenate([xy, xy[..., :1, :]], axis=-2) if closed else xy
    dx, dy = np.moveaxis(np.abs(np.diff(xy, axis=-2)), -1, 0)
    steps = {"length": np.hypot(dx, dy), "chebyshev": np.maximum(dx, dy), "time": np.maximum(dx * 19.3 / 5.9, dy)}
    return steps[objective].sum(axis=-1)


@pytest.mark.parametrize("objective", ["length", "chebyshev", "time"])
@pytest.mark.parametrize("pin", ["none", "first", "both"])
@pytest.mark.parametrize("paintings", [1, 50])
def test_small_layers_get_the_optimum_that_brute_force_finds(objective, pin, paintings):
    options = Options(objective=objective, pin=pin, machine=HITACHI, certify=True)
    for count in range(1, 9):
        xy = np.random.default_rng(count).uniform(-50, 50, (count, 2))
        orders = np.array(list(itertools.permutations(range(count))))
        orders = orders[((orders[:, 0] == 0) | (pin == "none")) & ((orders[:, -1] == count - 1) | (pin != "both"))]
        best = cost(xy[orders], objective, paintings > 1).min()
        solution = solve_layer(LayerTask(xy, paintings, options))
        assert cost(xy[solution.order], objective, paintings > 1) == pytest.approx(best, rel=1e-9)
        assert best * 0.999999 <= solution.objective_bound_mm <= best + 1e-9


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("ends", [Ends(), Ends(True), Ends(True, True), Ends(closed=True)])
def test_annealing_and_bound_enclose_the_exact_optimum(seed, ends):
    xy = scattered(15, seed) if seed % 2 else islands(15, seed)
    route = Route.through(xy, LENGTH, ends)
    optimum = route.cost(exact_order(route))
    assert route.cost(windows.annealed_order(route, anneal.BUDGETS["normal"], seed)) == pytest.approx(optimum, 1e-4)
    assert 0.9 * optimum < bounds.lower_bound(route, optimum) <= optimum


@given(point_sets, any_options, st.sampled_from([1, 1, 3]))
def test_any_layer_gets_a_repeatable_permutation_that_is_never_worse(xy, options, paintings):
    order = solve_layer(LayerTask(xy, paintings, options)).order
    assert sorted(order) == list(range(len(xy)))
    closed = paintings > 1
    assert cost(xy[order], options.objective, closed) <= cost(xy, options.objective, closed) + 1e-9
    assert np.array_equal(order, solve_layer(LayerTask(xy, paintings, options)).order)
    assert options.pin == "none" or order[0] == 0
    assert options.pin != "both" or order[-1] == len(xy) - 1


@given(point_sets, any_options)
def test_bare_points_get_a_permutation_that_is_never_worse(xy, options):
    order = optimize_path(xy, options)
    assert sorted(order) == list(range(len(xy)))
    assert cost(xy[order], options.objective) <= cost(xy, options.objective) + 1e-9
    assert options.pin == "none" or order[0] == 0
    assert options.pin != "both" or order[-1] == len(xy) - 1


@given(point_sets)
def test_no_path_crosses_itself(xy):
    assert crossings(xy[optimize_path(xy, Options(effort="fast"))]) == 0


def test_a_gain_within_rounding_noise_keeps_the_order():
    rows = [[(x, y) for x in (range(9) if y % 2 else range(8, -1, -1))] for y in range(9)]
    xy = (np.concatenate(rows) * 5.871 - 23.3).astype(np.float32)
    assert optimize_path(xy).tolist() == list(range(81))


@pytest.mark.parametrize("count", [3, 40, 30_000])
def test_spots_on_a_line_are_sorted(count):
    along = np.random.default_rng(0).permutation(count) * 0.01
    xy = np.outer(along, [0.6, 0.8])
    assert length(xy[optimize_path(xy, Options(effort="fast"))]) == pytest.approx(along.max())


def test_many_spots_at_few_positions():
    assert optimize_path(np.ones((50_000, 2))).tolist() == list(range(50_000))
    xy = np.tile([[0.0, 0], [9, 0], [4, 0]], (10_000, 1))
    assert length(xy[optimize_path(xy)]) == 9


@pytest.mark.parametrize("bad", [[[0, np.nan]], [[1e9, 0]], [1, 2, 3], [[1, 2, 3]]])
def test_bad_points_are_refused(bad):
    with pytest.raises(PlanError):
        optimize_path(bad)


def test_passes_stay_apart_and_in_order():
    one = scattered(30)
    xy = np.vstack([one, one[np.roll(np.arange(30), -7)], one[:12]])
    solution = solve_layer(LayerTask(xy, 1, Options(certify=True)))
    assert solution.passes == 3
    assert [sorted(part) for part in np.split(solution.order, [30, 60])] == [
        list(range(*span)) for span in [(0, 30), (30, 60), (60, 72)]
    ]
    assert split_passes(xy[solution.order])[1] == [0, 30, 60, 72]
    assert solution.length_bound_mm < length(xy[solution.order]) < 0.5 * length(xy)


def test_adjacent_repeats_move_as_one():
    xy = np.array([[0, 0], [9, 0], [9, 0], [9, 0], [3, 0], [6, 0.0]])
    assert solve_layer(LayerTask(xy, 1, Options())).order.tolist() == [0, 4, 5, 1, 2, 3]


def test_time_sweeps_along_the_fast_axis_and_breaks_ties_by_length():
    xy = np.indices((7, 7)).reshape(2, -1).T[np.random.default_rng(0).permutation(49)] * 5.0
    path = xy[optimize_path(xy, Options(objective="time", machine=HITACHI))]
    assert np.count_nonzero(np.diff(path[:, 0])) == 6
    assert length(path) == pytest.approx(48 * 5)


def test_time_follows_sparse_columns_along_their_long_steps():
    """Those steps join no near spots, so a bound from near spots alone would end the search too soon."""
    column, row = np.indices((21, 22)).reshape(2, -1)
    kept = (column % 2 == 0) | np.isin(row, [0, 3, 9, 21])
    xy = np.column_stack([4.7 * column, 5.3 * row + 2.65 * (column % 2)])[kept]
    xy = np.random.default_rng(0).permutation(xy)
    solution = solve_layer(LayerTask(xy, 1, Options(objective="time", machine=HITACHI, certify=True)))
    assert cost(xy[solution.order], "time") < 1.002 * solution.objective_bound_mm
