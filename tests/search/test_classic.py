import csv

import numpy as np
import pytest
from builders import ion_plan, length, save, scattered

from scanpath_cli import ClassicOptions, OptionError, Options, optimize_path
from scanpath_cli.search.baselines import zigzag_order
from scanpath_cli.search.layer import LayerTask, solve_layer

XY = np.random.default_rng(5).uniform(0, 60, (50, 2))


def solve(**parameters):
    return solve_layer(LayerTask(XY, 1, Options(method="classic", classic=ClassicOptions(trace=True, **parameters))))


def best_nearest_length():
    lengths = []
    for first in range(len(XY)):
        path, rest = [first], set(range(len(XY))) - {first}
        while rest:
            path.append(min(rest, key=lambda spot: np.hypot(*(XY[spot] - XY[path[-1]]))))
            rest.remove(path[-1])
        lengths.append(length(XY[path]))
    return min(lengths)


def test_nearest_is_the_best_over_all_starts_and_classic_starts_from_it():
    expected = best_nearest_length()
    assert length(XY[optimize_path(XY, Options(method="nearest"))]) == pytest.approx(expected)
    solution = solve()
    assert solution.trace[0].cost_mm == pytest.approx(expected)
    assert solution.trace[-1].cost_mm == pytest.approx(length(XY[solution.order]))
    assert solution.trace[-1].cost_mm < expected


def test_the_schedule_is_the_papers():
    last_of_step = {point.cooling_step: point for point in solve(start="random", patience=99).trace}
    assert max(last_of_step) == 50
    for step in range(1, 51):
        assert last_of_step[step].temperature_mm == pytest.approx(0.5 * 0.9 ** (step - 1))
        assert last_of_step[step].moves == step * 100 * len(XY)


def test_it_stops_after_five_steps_without_gain():
    costs = list({point.cooling_step: point.cost_mm for point in solve(start="random").trace}.values())
    gains = np.diff(costs) < -1e-6
    assert len(gains) < 50 and gains[-6] and not gains[-5:].any()


def test_uphill_moves_need_heat():
    hot, cold = (np.diff([p.cost_mm for p in solve(temperature_mm=t).trace]).max() for t in (5.0, 0.0))
    assert cold < 1e-9 < 1 < hot


def test_a_fixed_segment_size_does_worse():
    assert solve(start="random", segment_size=20).trace[-1].cost_mm > solve(start="random").trace[-1].cost_mm


def test_zigzag_runs_back_and_forth_from_the_top():
    xy = np.array([[0, 0], [5, 5], [5, 0], [0, 5], [0, -5], [5, -5.0]])
    assert xy[zigzag_order(xy)].tolist() == [[0, 5], [5, 5], [5, 0], [0, 0], [0, -5], [5, -5]]


def test_zigzag_makes_bands_of_spots_off_any_grid():
    xy = scattered(400) + np.random.default_rng(0).uniform(-1, 1, (400, 2))
    assert length(xy[zigzag_order(xy)]) < 1.6 * length(xy[optimize_path(xy, Options(effort="fast"))])


@pytest.mark.parametrize("bad", [{"cooling": 1}, {"temperature_mm": -1}, {"segment_size": 0}, {"start": "x"}])
def test_bad_parameters_are_refused(bad):
    with pytest.raises(OptionError):
        ClassicOptions(**bad)


def test_the_trace_is_saved(cli):
    run = cli("optimize", save(ion_plan()), "--method", "classic", "--cooling", 0.5, "--trace", "t.csv", "--json")
    with open("t.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["layer"] == "2"]
    assert run.json["options"]["classic"]["cooling"] == 0.5
    assert float(rows[-1]["cost_mm"]) == pytest.approx(run.json["layers"][1]["length_after_mm"])
