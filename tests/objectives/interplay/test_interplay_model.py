"""The search's model of interplay against the full one, and the orders that it starts from."""

from dataclasses import replace

import numpy as np
import pytest
from dose_beams import holed_layer, holed_layers, task_for

from scanpath_cli.delivery.breathing import irregular_traces
from scanpath_cli.delivery.interplay import interplay_rms_percent
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.delivery.timeline import times
from scanpath_cli.objectives.interplay.field import Field
from scanpath_cli.objectives.interplay.modes import Modes
from scanpath_cli.objectives.interplay.rows import Rows, Sweeps
from scanpath_cli.objectives.interplay.search import in_lanes
from scanpath_cli.objectives.interplay.windows import PathPrices, Stretch, Windows
from scanpath_cli.options import Pin

# So many that their own scatter is a few per cent.
TRACES = irregular_traces(None, 7, 128, 90)
MODES = Modes.of(irregular_traces(None, 8, 32, 240))
BEAM_OFF = {"beam_on_between_spots": False, "spot_delay_s": 0.002, "speed_x_m_per_s": 2}


def rescanned(layer):
    return replace(layer, xy_mm=np.tile(layer.xy_mm, (2, 1)), weights=np.tile(layer.weights, 2))


BEAMS = {
    "beam on": (holed_layers(3), {}, 1e9),
    "beam off": (holed_layers(3), BEAM_OFF, 1e9),
    "short layers": (holed_layers(3), {"layer_switch_s": 0.3}, 5e9),
    "layers of several breaths": (holed_layers(2), {}, 1.5e8),
    "paintings": (holed_layers(2, paintings=3), BEAM_OFF, 1e9),
    "passes": ([rescanned(layer) for layer in holed_layers(2)], {}, 1e9),
    "spills": (holed_layers(2), {"spill_length_s": 0.7, "spill_pause_s": 1.5}, 1e9),
    "intensity by layer": (holed_layers(3), {"lightest_spot_time_s": 0.01}, 1e10),
}


def field_of(layers, machine, intensity_per_s, motion_mm=(8.0, -6.0)):
    physics = {"intensities_per_s": intensity_per_s, "motion_x_mm": 1, "voxel_mm": 3}
    model = task_for(layers, machine=machine, physics=physics).model
    motion = replace(model.motion, peak_to_peak_mm=motion_mm, recordings=tuple(TRACES))
    simulation = Simulation(replace(model, motion=motion), 3)
    return simulation, Field(simulation, motion_mm, MODES)


@pytest.mark.parametrize("name", BEAMS)
def test_the_model_agrees_with_the_full_one_as_given_and_once_annealed(name):
    simulation, field = field_of(*BEAMS[name])
    windows, found = Windows(field, Pin.NONE), []
    for _ in range(2):
        layers = [
            own.reordered(each.spot_order) for own, each in zip(field.model.beam.layers, field.layers, strict=True)
        ]
        (full_percent,) = interplay_rms_percent(simulation, [layers])
        assert windows.variance(field) ** 0.5 == pytest.approx(full_percent, rel=0.15)
        assert field.starts_s[-1] == pytest.approx(times(field.model, layers).delivery_time_s, rel=1e-5)
        found.append(full_percent)
        for stretch in [stretch for layer in field.layers for stretch in windows.stretches(layer)]:
            window = windows.opened(field, stretch, PathPrices(0.1, 1.0))
            window.annealer.anneal(window.order, 3000 * len(window.order), (0.003, 0.0002), np.inf, 0.05, 0)
            field.reorder(*stretch, window.stops[window.order])
    assert found[1] < found[0]


def test_the_modes_have_a_variance_of_1_and_are_most_unlike_half_a_breath_later():
    modes = Modes.of(irregular_traces(4.0, 0, 16, 200))
    assert modes.correlations[:, 0] == pytest.approx(1) and modes.shares.sum(axis=1) == pytest.approx(0, abs=1e-9)
    assert modes.correlations[0].argmin() / len(modes.correlations[0]) * modes.reach_s == pytest.approx(2, abs=0.2)


def test_stretched_traces_hold_no_one_period():
    traces = irregular_traces(4.0, 0, 16, 200)
    narrow, wide = (Modes.of(traces, stretches) for stretches in ([1], [0.77, 0.89, 1.12, 1.3]))
    one_breath = round(len(narrow.correlations[0]) * narrow.period_s / narrow.reach_s)
    assert wide.correlations[0, one_breath] < narrow.correlations[0, one_breath] / 2


def test_a_frozen_field_does_not_see_later_orders():
    _, field = field_of(holed_layers(2), BEAM_OFF, 1e9)
    frozen, order, starts_s = field.snapshot(), field.layers[0].order.copy(), field.starts_s
    field.reorder(0, slice(None), np.random.default_rng(0).permutation(order))
    assert frozen.starts_s == starts_s != field.starts_s and np.array_equal(frozen.layers[0].order, order)


def test_lanes_hold_every_stretch_once_and_no_neighbours_are_at_work_together():
    for count in range(40):
        dealt, lanes = in_lanes([Stretch(index, slice(0, 9)) for index in range(count)])
        indices = [stretch.layer for stretch in dealt]
        assert sorted(indices) == list(range(count)) and (lanes > 1) == (count >= 6)
        for start in range(count):
            assert (np.diff(sorted(indices[start : start + lanes])) > 1).all()


def test_a_layer_of_many_spots_is_cut_into_windows_of_bounded_size():
    _, field = field_of([holed_layer(120, 0, side=60)], {}, 1e11)
    (layer,) = field.layers
    cuts = Windows(field, Pin.NONE).cut(layer, 0, len(layer.order), 0.3)
    assert [cut.start for cut in cuts] == [0, *(cut.stop for cut in cuts[:-1])] and cuts[-1].stop == len(layer.order)
    assert len(cuts) > 2 and max(cut.stop - cut.start for cut in cuts) <= 1201


@pytest.mark.parametrize(
    ("sweeps", "returns", "rows"),
    [(1, False, [0, 1, 2, 3, 4]), (2, False, [0, 2, 4, 1, 3]), (2, True, [0, 2, 4, 3, 1])],
)
def test_rows_run_along_the_motion_by_turns_and_sweeps_interleave(sweeps, returns, rows):
    xy_mm = 5.0 * np.array([(x, y) for x in range(3) for y in range(5)])
    (order,) = Rows(xy_mm, np.array([1.0, 0.0])).orders(5.0, (Sweeps(sweeps, returns),))
    path = (xy_mm[order] / 5).reshape(5, 3, 2)
    assert path[..., 1].tolist() == [[row] * 3 for row in rows]
    assert path[..., 0].tolist() == [[0, 1, 2], [2, 1, 0]] * 2 + [[0, 1, 2]]
