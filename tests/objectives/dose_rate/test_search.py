from dataclasses import replace

import numpy as np
import pytest
from flash_fields import flash_machine, flat_model, layer_of, rates_of, rows

from scanpath_cli.delivery.dose_rate import RateGrid
from scanpath_cli.objectives.dose_rate import Kept, order_for_dose_rate, schedule, search
from scanpath_cli.objectives.dose_rate.probes import Prober
from scanpath_cli.objectives.dose_rate.scorer import Prices, Scorer
from scanpath_cli.objectives.dose_rate.sequence import Visits
from scanpath_cli.objectives.dose_rate.strips import Strips, all_strips, spot_lines
from scanpath_cli.options import Effort, Pin
from scanpath_cli.options.dose_rate import DoseRateOptions
from scanpath_cli.passes import split_passes
from scanpath_cli.threads import using_threads

FIELD = rows(9, 7)
BEAMS = {
    "one layer": lambda: flat_model([layer_of(FIELD, 4)], 220),
    "delays": lambda: flat_model([layer_of(FIELD, 4)], 260, flash_machine(spot_delay_s=2e-3, speed_y_m_per_s=3)),
    "paintings": lambda: flat_model([layer_of(FIELD, 4, paintings=2)], 520),
    "layers": lambda: flat_model([layer_of(FIELD, 2)] * 2, 470, flash_machine(layer_switch_s=0.01)),
    "separate layers": lambda: flat_model([layer_of(FIELD, 4), layer_of(np.add(rows(7, 9), 90), 4)], 220),
    "intensity by layer": lambda: flat_model(
        [layer_of(FIELD, 4), layer_of(np.add(FIELD, 90), 5)], 1000, flash_machine(lightest_spot_time_s=0.02)
    ),
    "scattered": lambda: flat_model([layer_of(np.random.default_rng(0).uniform(0, 40, (60, 2)), 4)], 200),
}


def shortened(effort, times):
    return [each._replace(work_per_visit=each.work_per_visit / times) for each in schedule.ROUNDS[effort]]


@pytest.fixture(autouse=True)
def _short_rounds(monkeypatch):
    """The debug build recounts every move, which would take minutes."""
    monkeypatch.setitem(schedule.ROUNDS, Effort.FAST, shortened(Effort.FAST, 5))


def optimized(model, region=None, **keys):
    result = order_for_dose_rate(model, DoseRateOptions(region=region), effort=Effort.FAST, **keys)
    for layer, order in zip(model.beam.layers, result.orders, strict=True):
        assert sorted(order) == list(range(len(layer)))
    return result, [layer.reordered(order) for layer, order in zip(model.beam.layers, result.orders, strict=True)]


def is_unchanged(result):
    return all((np.diff(order) == 1).all() for order in result.orders)


def scorer_of(model, pitch_sigmas, softness):
    visits = Visits.of(model, Pin.NONE)
    prober = Prober(visits, RateGrid.of(model, DoseRateOptions(), 2.0), rates_of(model))
    probes = prober.probes(pitch_sigmas, 0, softness)
    prices = replace(Prices.of(visits, prober.sigma_mm), spot_area_mm2=1.0)
    return visits, Scorer(visits, probes, model.machine, prices, softness)


@pytest.mark.parametrize("name", BEAMS)
def test_coverage_rises_and_is_that_of_the_full_model(name):
    model = BEAMS[name]()
    result, layers = optimized(model)
    assert result.optimized == rates_of(model, layers).summary()
    assert result.optimized.coverage_percent > result.given.coverage_percent + 5


@pytest.mark.parametrize(("beam_on", "shape"), [(False, "straight"), (True, "straight"), (True, "hockey_stick")])
def test_annealing_beats_all_strips(beam_on, shape):
    model = flat_model([layer_of(FIELD, 4)], 170, flash_machine(beam_on_between_spots=beam_on, move_shape=shape))
    (layer,) = model.beam.layers
    in_strips = [layer.reordered(strips.order(spot_lines(layer.xy_mm))) for strips in all_strips(9)]
    best_percent = max(rates_of(model, [each]).summary().coverage_percent for each in in_strips)
    assert optimized(model)[0].optimized.coverage_percent > best_percent + 2


@pytest.mark.parametrize("name", BEAMS)
def test_local_updates_leave_the_scores_that_a_recount_gives(name):
    visits, scorer = scorer_of(BEAMS[name](), 0.7, 0.3)
    annealer = scorer.annealer(visits.given_order())
    for _ in range(20):
        annealer.anneal(10_000 * len(visits), 3.0, 3.0)
        np.testing.assert_allclose(annealer.scores, scorer.annealer(annealer.order).scores, atol=1e-3)
    assert (annealer.order != visits.given_order()).mean() > 0.2


@pytest.mark.parametrize("name", BEAMS)
def test_the_probes_measure_the_area_that_the_full_model_covers(name):
    model = BEAMS[name]()
    visits, scorer = scorer_of(model, 0.2, 0.01)
    annealer = scorer.annealer(search.starting_orders(visits, scorer)[0])
    annealer.anneal(10_000 * len(visits), 0.1, 0.1)
    order = np.array(annealer.order)
    orders = visits.spot_orders(order, model.beam.layers)
    layers = [layer.reordered(each) for layer, each in zip(model.beam.layers, orders, strict=True)]
    covered_mm2 = 0.25 * (rates_of(model, layers, 0.5).rate_gy_per_s[0] >= 40).sum()
    assert covered_mm2 > 100
    assert scorer.score(order) == pytest.approx(covered_mm2, rel=0.07)


def test_a_seed_gives_one_order_and_another_seed_another():
    first, again, other = (
        optimized(BEAMS["one layer"](), seed=seed)[0].orders[0].tolist() for seed in (1, 1, 2**64 - 1)
    )
    assert first == again != other


@pytest.mark.parametrize("name", ["one layer", "paintings", "layers"])
def test_any_number_of_threads_gives_one_order(name, monkeypatch):
    """With the rounds of normal effort, cut short, and many turns for each run."""
    monkeypatch.setitem(schedule.ROUNDS, Effort.FAST, shortened(Effort.NORMAL, 100))
    monkeypatch.setattr(schedule, "_WORK_AT_A_TIME", 2e4)
    found = []
    for threads in (1, 2, 3):
        with using_threads(threads):
            result, _ = optimized(BEAMS[name]())
        found.append(([order.tolist() for order in result.orders], result.optimized))
    assert not is_unchanged(result)
    assert found[0] == found[1] == found[2]


def test_the_annealer_returns_often_so_that_a_signal_is_heard(monkeypatch):
    monkeypatch.setattr(schedule, "_WORK_AT_A_TIME", 2e4)
    shares = []
    optimized(BEAMS["one layer"](), advance=shares.append)
    assert 0 < np.diff(shares).min() <= np.diff(shares).max() < 0.01
    assert shares[-1] == pytest.approx(1)


def test_a_region_is_covered_at_the_cost_of_the_rest():
    model = flat_model([layer_of(FIELD, 4)], 220)
    result, _ = optimized(model, "20,15,4")
    for_all = rates_of(model, optimized(model)[1], region="20,15,4").summary()
    assert result.optimized.coverage_percent > for_all.coverage_percent + 50


def test_pinned_ends_and_a_layer_that_is_left_alone_stay():
    model = flat_model([layer_of(FIELD, 4), layer_of(np.add(FIELD, 90), 4, keep_reason="a test")], 220)
    (free, alone) = optimized(model, pin=Pin.BOTH)[0].orders
    assert (free[0], free[-1]) == (0, len(FIELD) - 1)
    assert (np.diff(free) != 1).any()
    assert (np.diff(alone) == 1).all()


def test_passes_and_adjacent_repeats_are_kept():
    """The second pass repeats one position only, so it can be found only while that spot leads it."""
    xy_mm = np.array([*FIELD[:20], *FIELD[19:], FIELD[31], *np.add(FIELD, 1)])
    result, (layer,) = optimized(flat_model([layer_of(xy_mm, 2)], 500))
    (order,) = result.orders
    assert not is_unchanged(result)
    assert split_passes(layer.xy_mm)[1] == split_passes(xy_mm)[1]
    assert order[: len(FIELD) + 1].max() == len(FIELD)
    assert order[order.tolist().index(19) + 1] == 20


@pytest.mark.parametrize(
    ("layers", "peak_gy_per_s", "reason", "words"),
    [
        ([layer_of(FIELD, 0.5)], 220, Kept.NO_DOSE, "the most is 2.01 Gy"),
        ([layer_of(FIELD, 4)], 20, Kept.TOO_SLOW, "too low"),
        ([layer_of(FIELD, 1)] * 4, 220, Kept.TOO_SLOW, "layer switch"),
        ([layer_of(FIELD, 4)], 1e5, Kept.ALL_COVERED, "every voxel"),
        ([layer_of(FIELD, 4, keep_reason="a test")], 220, Kept.NOTHING_FREE, "left alone"),
        ([layer_of([(0, 0), (60, 0)], 20)], 60, Kept.NO_GAIN, "no order was found"),
    ],
)
def test_where_order_cannot_help_nothing_changes_and_the_reason_is_given(layers, peak_gy_per_s, reason, words):
    result, _ = optimized(flat_model(layers, peak_gy_per_s))
    assert is_unchanged(result)
    assert result.kept is reason
    assert words in result.kept_because


def test_an_order_that_the_full_model_finds_worse_is_never_returned(monkeypatch):
    shuffled = np.random.default_rng(0).permutation(len(FIELD)).astype(np.intc)
    monkeypatch.setattr(search, "starting_orders", lambda *_: [shuffled])
    monkeypatch.setattr(search, "annealed", lambda *_: shuffled)
    result, _ = optimized(flat_model([layer_of(FIELD, 4)], 300))
    assert result.given.coverage_percent > 0
    assert is_unchanged(result)


def test_strips_go_up_one_and_down_the_next():
    xy_mm = np.array(rows(4, 2, 1.0))
    path = xy_mm[Strips(0, 2, 0, False).order(spot_lines(xy_mm))]
    assert path.tolist() == [[0, 0], [1, 0], [1, 1], [0, 1], [3, 1], [2, 1], [2, 0], [3, 0]]
