"""The timeline, on cases small enough to follow by hand: a particle takes 1 ms, as does 1 mm along x."""

import pickle
from dataclasses import fields
from types import SimpleNamespace

import numpy as np
import pytest
from beam_models import machine, model_of
from builders import scattered

from scanpath_cli import Beam, EvaluateOptions, Layer, OptionError
from scanpath_cli.delivery.beam_model import Setting
from scanpath_cli.delivery.modelling import beam_models
from scanpath_cli.delivery.timeline import Steps, timeline, times, with_corners
from scanpath_cli.plan import ScanType, Unit
from scanpath_cli.search.costs import travel_time_s

CORNER = [[0, 0], [10, 0], [10, 4]]
OFF = {"beam_on_between_spots": False, "spot_delay_s": 0.003}
BENT = {"move_shape": "hockey_stick"}


def walked(layers, on=None, setting=None, **beam_fields):
    """All steps joined, with times in ms."""
    model = model_of(layers, on, **beam_fields)
    pieces = list(timeline(model, layers, setting))
    joined = {each.name: np.concatenate([vars(piece)[each.name] for piece in pieces]) for each in fields(Steps)[1:]}
    in_ms = {name[:-2]: (1000 * values).round(6).tolist() for name, values in joined.items() if name.endswith("_s")}
    return SimpleNamespace(**joined, **in_ms, times=times(model, layers, setting))


def test_a_move_with_the_beam_on_counts_towards_its_spot_and_each_axis_has_its_own_speed():
    steps = walked([Layer(None, CORNER, [100, 50, 20])])
    assert steps.move_start == [0, 100, 150] and steps.move_end == steps.spot_start == [0, 110, 158]
    assert steps.spot_end == [100, 150, 170]
    assert steps.move_particles == pytest.approx([0, 10, 8]) and steps.spot_particles == pytest.approx([100, 40, 12])
    assert steps.beam_on.all() and steps.reached.all()
    assert (steps.times.travel_time_s, steps.times.delivery_time_s) == pytest.approx((0.018, 0.170))


def test_the_slower_magnet_decides_a_diagonal_move():
    assert walked([Layer(None, [[0, 0], [10, 3], [13, 13]], [50] * 3)]).move_particles == pytest.approx([0, 10, 20])


def test_the_beam_lags_behind_a_light_spot_and_goes_on_from_there():
    steps = walked([Layer(None, [[0, 0], [10, 0], [20, 0]], [5, 4, 50])])
    assert steps.reached.tolist() == [True, False, True]
    assert steps.to_mm[1] == pytest.approx([4, 0]) and steps.from_mm[2] == pytest.approx([4, 0])
    assert steps.move_particles == pytest.approx([0, 4, 16])


def segments_of(xy_mm, weights, **keys):
    """Rows of from x, y, to x, y, particles, and start and end in ms."""
    layers = [Layer(None, xy_mm, weights)]
    (steps,) = timeline(model_of(layers, machine(**keys)), layers)
    from_mm, to_mm, particles, start_s, end_s = steps.segments()
    return np.column_stack([from_mm, to_mm, particles, 1000 * start_s, 1000 * end_s]).round(9).tolist()


@pytest.mark.parametrize(
    ("to_mm", "corner_mm", "corner_ms", "end_ms"), [([10, -3], [6, -3], 6, 10), ([-4, 10], [-4, 2], 4, 20)]
)
def test_a_bent_move_is_a_diagonal_and_then_the_slower_axis_alone(to_mm, corner_mm, corner_ms, end_ms):
    assert segments_of([[0, 0], to_mm], [0, 50], **BENT) == [
        [0, 0, *corner_mm, corner_ms, 0, corner_ms],
        [*corner_mm, *to_mm, end_ms - corner_ms, corner_ms, end_ms],
        [*to_mm, *to_mm, 50 - end_ms, end_ms, 50],
    ]


@pytest.mark.parametrize("to_mm", [[10, 0], [0, -10], [10, 5], [0, 0]])
def test_a_move_along_one_axis_or_with_both_magnets_throughout_has_no_corner(to_mm):
    assert segments_of([[0, 0], to_mm], [5, 50], **BENT) == segments_of([[0, 0], to_mm], [5, 50])


def test_a_bent_move_that_is_cut_short_ends_on_the_bent_way_and_the_next_starts_there():
    xy_mm = [[0, 0], [10, 3], [10, 0]]
    assert segments_of(xy_mm, [0, 4, 4], **BENT)[:2] == [[0, 0, 4, 2, 4, 0, 4], [4, 2, 8, 0, 4, 4, 8]]
    assert segments_of(xy_mm, [0, 8, 3], **BENT) == [
        [0, 0, 6, 3, 6, 0, 6],
        [6, 3, 8, 3, 2, 6, 8],
        [8, 3, 10, 2, 2, 8, 10],
        [10, 2, 10, 1.5, 1, 10, 11],
    ]


def test_the_end_of_a_spill_cuts_a_bent_move_on_its_way():
    rows = segments_of([[0, 0], [10, 3]], [0, 10], spill_particles=7, spill_pause_s=2, **BENT)
    assert rows == [[0, 0, 6, 3, 6, 0, 6], [6, 3, 7, 3, 1, 6, 7], [10, 3, 10, 3, 3, 2007, 2010]]


@pytest.mark.parametrize(("paintings", "layer_ms"), [(1, [200, 600]), (2, [400, 600]), (4, [800, 800])])
def test_a_layers_lightest_spot_sets_its_intensity_up_to_the_stated_one(paintings, layer_ms):
    layers = [Layer(None, CORNER, [30, 0, 10], paintings), Layer(None, CORNER, [150, 150, 300], paintings)]
    steps = walked(layers, machine(lightest_spot_time_s=0.05, layer_switch_s=0))
    assert [steps.spot_end[3 * paintings - 1], steps.spot_end[-1]] == pytest.approx(np.cumsum(layer_ms))
    assert 1000 * steps.times.delivery_time_s == pytest.approx(sum(layer_ms))


@pytest.mark.parametrize(("keys", "seconds"), [({}, 0.012), ({"protons_per_s": 1e9}, 400)])
def test_intensity_by_layer_has_a_ceiling_only_where_one_is_stated(keys, seconds):
    layers = (Layer(None, CORNER, [1e11, 1e11, 2e11]), Layer(None, CORNER, [0, 0, 0]))
    on = machine(lightest_spot_time_s=0.003, layer_switch_s=0, **keys)
    (model,) = beam_models(Beam(1, layers, unit=Unit.NP, meterset_per_weight=1.0), EvaluateOptions(), on)
    assert list(timeline(model, layers))[-1].spot_end_s[-1] == pytest.approx(seconds)
    assert any("no ceiling" in note.text for note in model.assumptions) == (not keys)


def test_a_beam_that_is_off_waits_for_each_move_and_its_delay():
    steps = walked([Layer(None, CORNER, [100, 50, 20])], machine(**OFF))
    assert (steps.move_end, steps.spot_start, steps.spot_end) == ([0, 110, 171], [0, 113, 174], [100, 163, 194])
    assert not steps.beam_on.any() and not steps.move_particles.any()
    assert (steps.times.spot_delay_time_s, steps.times.beam_off_move_time_s) == pytest.approx((0.006, 0.024))


@pytest.mark.parametrize(("own", "setting"), [(3, None), (7, Setting(1000, None, 3))])
def test_paintings_share_the_weight_and_add_the_jump_back(own, setting):
    steps = walked([Layer(None, CORNER, [90, 60, 30], own)], machine(**OFF), setting)
    assert steps.spot.tolist() == [0, 1, 2] * 3 and steps.spot_particles == pytest.approx([30, 20, 10] * 3)
    assert steps.times.travel_time_s == pytest.approx(3 * 0.018 + 2 * 0.010)
    assert steps.times.delivery_time_s == pytest.approx(0.180 + 0.074 + 8 * 0.003)


def test_many_paintings_come_in_small_pieces():
    layer = Layer(None, scattered(50), np.full(50, 1e6), 10_000)
    sizes = [len(steps.spot) for steps in timeline(model_of([layer]), [layer])]
    assert sum(sizes) == 500_000 and max(sizes) < 20_000


def test_only_a_leaping_beam_is_off_on_the_way_to_a_zero_weight():
    layer = Layer(None, CORNER, [100, 0, 20])
    leaping = walked([layer], scan_type=ScanType.LEAPING)
    assert leaping.beam_on.tolist() == [True, False, True] and leaping.move_particles == pytest.approx([0, 0, 8])
    assert leaping.times.delivery_time_s == pytest.approx(0.130)
    assert walked([layer]).move_particles == pytest.approx([0, 0, 10])


@pytest.mark.parametrize(("above_mm", "jumps"), [(3.9, 5), (4, 3), (10, 1), (11, 0)])
def test_only_longer_jumps_are_made_with_the_beam_off_and_cost_time(above_mm, jumps):
    on = machine(beam_off_above_mm=above_mm, spot_delay_s=0.003)
    layer = Layer(None, CORNER, [200] * 3, 2)
    steps = walked([layer], on)
    off_ms = sum([10, 10, 10, 8, 8][:jumps])
    assert steps.move_particles.sum() == pytest.approx(46 - off_ms)
    assert 1000 * steps.times.delivery_time_s == pytest.approx(600 + off_ms + 3 * jumps)
    assert 1000 * travel_time_s(layer.xy_mm, 2, on) == pytest.approx(46 + 3 * jumps)


def test_a_lower_and_a_higher_energy_have_their_own_switch_times():
    layers = [Layer(energy_mev, [[0, 0]], [10]) for energy_mev in (100, 90, 90, 120)]
    steps = walked(layers, machine(layer_switch_s=0.1, layer_switch_down_s=0.5, layer_switch_up_s=4))
    assert steps.spot_start == [0, 510, 620, 4630] and steps.times.layer_switch_time_s == pytest.approx(4.6)


def test_a_light_spot_is_slowed_to_the_least_time():
    steps = walked([Layer(None, CORNER, [100, 20, 0])], machine(min_spot_time_s=0.04))
    assert steps.spot_end == [100, 140, 140] and steps.move_particles == pytest.approx([0, 5, 0])
    assert steps.times.irradiation_time_s == pytest.approx(0.14)


@pytest.mark.parametrize("limit", [{"spill_particles": 120}, {"spill_length_s": 0.12}])
def test_the_end_of_a_spill_cuts_a_spot_in_two(limit):
    steps = walked([Layer(None, CORNER, [100, 50, 20])], machine(spill_pause_s=2, **limit))
    assert steps.spot.tolist() == [0, 1, 1, 2] and steps.spot_end == [100, 120, 2150, 2170]
    assert steps.spot_particles == pytest.approx([100, 10, 30, 12]) and steps.times.spill_pause_time_s == 2


def test_a_move_that_the_spill_cuts_short_is_finished_in_the_pause():
    steps = walked([Layer(None, CORNER[:2], [100, 50])], machine(spill_particles=104, spill_pause_s=2))
    assert steps.move_particles == pytest.approx([0, 4, 0]) and steps.to_mm[:, 0] == pytest.approx([0, 4, 10])


def test_each_layer_starts_a_spill_and_a_full_one_needs_no_pause_after_it():
    layers = [Layer(None, CORNER, [100 / 3] * 3), Layer(None, CORNER, [100] * 3)]
    assert walked(layers, machine(spill_particles=100, spill_pause_s=2)).pause == [0, 0, 0, 0, 2000, 2000]


def test_spills_far_too_small_are_refused():
    with pytest.raises(OptionError, match="spills"):
        walked([Layer(None, CORNER, [1e9] * 3)], machine(spill_particles=1, spill_pause_s=2))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        OFF,
        {"beam_off_above_mm": 12, "spot_delay_s": 0.002, "min_spot_time_s": 0.01},
        {"spill_particles": 70, "spill_length_s": 0.09, "spill_pause_s": 0.5, "beam_off_above_mm": 12},
        {"spill_particles": 70, "spill_pause_s": 0.5, "lightest_spot_time_s": 0.001, **BENT},
        BENT,
        {"spill_length_s": 0.005, "spill_pause_s": 0.5, **OFF},
    ],
)
def test_on_any_machine_no_particle_is_lost_and_the_times_add_up_to_the_timeline(keys):
    weights = np.random.default_rng(1).uniform(0, 90, (2, 30))
    layers = [Layer(None, scattered(30, index), weights[index], index + 1) for index in range(2)]
    model = pickle.loads(pickle.dumps(model_of(layers, machine(**keys))))
    given, clock_s = np.zeros((2, 30)), 0
    for steps in timeline(model, layers):
        np.add.at(given[steps.layer], steps.spot, steps.move_particles + steps.spot_particles)
        segments = steps.segments()
        assert (np.diff(np.append(clock_s, np.column_stack([segments.start_s, segments.end_s]))) >= 0).all()
        assert segments.particles.sum() == pytest.approx((steps.move_particles + steps.spot_particles).sum())
        clock_s = steps.spot_end_s[-1]
    assert given == pytest.approx(weights) and times(model, layers).delivery_time_s == pytest.approx(clock_s)


def test_pictures_and_the_timeline_share_the_corners_of_bent_moves():
    layer = Layer(None, np.random.default_rng(0).uniform(-20, 20, (30, 2)), np.full(30, 1e4))
    way_mm = with_corners(layer.xy_mm, machine(**BENT))
    assert way_mm[::2] == pytest.approx(layer.xy_mm)
    assert way_mm[1::2] == pytest.approx(walked([layer], machine(**BENT)).corner_mm[1:])


def test_the_timeline_and_the_search_share_one_model_of_a_move():
    layer = Layer(None, scattered(30), np.full(30, 1e4), 3)
    steps = walked([layer])
    assert (steps.move_end_s - steps.move_start_s).sum() == pytest.approx(travel_time_s(layer.xy_mm, 3, machine()))
