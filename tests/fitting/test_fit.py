"""`machines --fit` on synthetic logs of known machines. Unless a test says otherwise: 3% noise and four interlocks."""

import re
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from machine_logs import BEAM_OFF, BEAM_ON, deliver, field, write_log

from scanpath_cli import Beam, EvaluateOptions, Layer, Machine, load_machine
from scanpath_cli.delivery.modelling import beam_models
from scanpath_cli.delivery.timeline import layer_timeline, timeline
from scanpath_cli.plan import Unit

SPEEDS = {"speed_x_m_per_s", "speed_y_m_per_s"}
NO_CEILING = {key: value for key, value in BEAM_OFF.items() if key != "mu_per_s"}
LONG_JUMPS = BEAM_ON | {"beam_off_above_mm": 21, "spot_delay_s": 2e-3}


class Fitted:
    def __init__(self, run):
        assert run.status == 0, run.err
        self.text, self.warnings = run.out, run.err
        self.values = tomllib.loads(run.out)
        Path("room.toml").write_text(run.out)

    def remark(self, key):
        return re.search(rf"^(?:# )?{key} =.*?  # (.*)", self.text, re.M)[1]

    def uncertainty(self, key):
        return float(re.match(r"\+- ([-+e.0-9]+)", self.remark(key))[1])

    def assert_is(self, machine, unknown=()):
        """Each value is within 5%, and near its uncertainty. The others say that they are unknown; none is made up."""
        told = {key: value for key, value in machine.items() if value != 0 or isinstance(value, bool)}
        told = {key: value for key, value in told.items() if key not in unknown}
        assert self.values.keys() - {"format_version", "source", "layer_switch_s"} == told.keys()
        for key, value in told.items():
            assert self.values[key] == pytest.approx(value, rel=0.05), key
            if not isinstance(value, bool):
                assert abs(self.values[key] - value) <= 1.5 * self.uncertainty(key), key
        assert all(self.remark(key).startswith("unknown: ") for key in unknown)


@pytest.fixture
def fit(cli):
    return lambda *logs: Fitted(cli("machines", "--fit", *logs))


def model_of(layers, machine):
    layers = tuple(
        Layer(each[0].energy_mev, np.array([(s.x_mm, s.y_mm) for s in each]), np.array([s.mu for s in each]))
        for each in layers
    )
    beam = Beam(1, layers, unit=Unit.MU, meterset_per_weight=1.0)
    return beam_models(beam, EvaluateOptions(particles_per_mu=1e8), machine)[0]


@pytest.mark.parametrize(
    ("machine", "unknown"),
    [
        pytest.param(BEAM_OFF, (), id="one intensity"),
        pytest.param(BEAM_OFF | {"min_spot_time_s": 3e-3}, (), id="least spot time"),
        pytest.param(NO_CEILING | {"lightest_spot_time_s": 2e-3}, ["mu_per_s"], id="by layer"),
        pytest.param(BEAM_OFF | {"lightest_spot_time_s": 1e-3}, (), id="by layer, up to a ceiling"),
        pytest.param(LONG_JUMPS, (), id="off on long jumps"),
    ],
)
def test_each_value_comes_back_and_times_another_plan_within_2_percent(fit, machine, unknown):
    fitted = fit(write_log(deliver(field(1), machine, 1)))
    fitted.assert_is(machine, unknown)
    assert not re.search("cannot tell|poor", fitted.warnings) and "Left out of it: 4 pauses." in fitted.text
    assert float(re.search(r"([0-9.]+)% at worst", fitted.text)[1]) < 2

    other = field(2, side=9)
    deliver(other, machine, noise=0, interlocks=0)
    model = model_of(other, load_machine("room.toml"))
    for index, spots in enumerate(other):
        (steps,) = layer_timeline(model, index, model.beam.layers[index])
        assert steps.spot_start_s[-1] == pytest.approx(spots[-1].time_s - spots[0].time_s, rel=0.02)


@pytest.mark.parametrize("keys", [{}, {"min_spot_time_s": 3e-3}, {"lightest_spot_time_s": 1.2e-3}])
def test_with_the_beam_on_the_speeds_are_left_to_fill_in(fit, cli, keys):
    fitted = fit(write_log(deliver(field(1), BEAM_ON | keys, 1)))
    fitted.assert_is(BEAM_ON | keys, SPEEDS)
    assert "with the beam on" in fitted.remark("speed_x_m_per_s") and "speed_y_m_per_s" in fitted.warnings
    cli("machines", "room.toml").refused("room.toml", *SPEEDS)
    Path("room.toml").write_text(re.sub(r"# (speed_._m_per_s =)", r"\1 20", fitted.text))
    assert load_machine("room.toml").speed_y_m_per_s == 20


@pytest.mark.parametrize(
    ("keys", "moment"),
    [
        ({"beam_on_between_spots": False, "spot_delay_s": 1e-3, "lightest_spot_time_s": 1e-3}, "move_start_s"),
        ({"min_spot_time_s": 3e-3}, "spot_start_s"),
        ({"beam_on_between_spots": False, "spot_delay_s": 1e-3, "min_spot_time_s": 3e-3}, "spot_end_s"),
        ({"beam_off_above_mm": 10.59, "spot_delay_s": 1e-3}, "spot_start_s"),
    ],
)
def test_the_fit_has_the_timelines_rules_whichever_moment_is_stamped(fit, keys, moment):
    """With no noise. A log that times each arrival does show the speeds with the beam on."""
    keys = {"speed_x_m_per_s": 6, "speed_y_m_per_s": 20, "mu_per_s": 8, "layer_switch_s": 0.5} | keys
    layers = field(3, side=8, energies_mev=range(150, 140, -1))
    model = model_of(layers, Machine(name="known", **keys))
    for spots, steps in zip(layers, timeline(model, model.beam.layers), strict=True):
        for spot, time_s in zip(spots, getattr(steps, moment), strict=True):
            spot.time_s = time_s
    fitted = fit(write_log([spot for spots in layers for spot in spots]))
    assert {key: fitted.values[key] for key in keys} == pytest.approx(keys, rel=2e-3)
    assert "times fit best as the moments" in fitted.text


def test_a_delay_that_does_not_show_is_zero(fit):
    fitted = fit(write_log(deliver(field(1), BEAM_OFF | {"spot_delay_s": 0}, 1)))
    assert (fitted.values["spot_delay_s"], fitted.values["beam_on_between_spots"]) == (0, False)


@pytest.mark.parametrize("spoil", ["rounded", "jitter"])
def test_coarse_time_stamps_are_no_pauses(fit, spoil):
    spots = deliver(field(1, shuffled=0.3), BEAM_OFF, 1)
    for spot, jitter_s in zip(spots, np.random.default_rng(0).normal(0, 3e-4, len(spots)), strict=True):
        spot.time_s = round(spot.time_s, 3) if spoil == "rounded" else spot.time_s + jitter_s
    fitted = fit(write_log(spots))
    fitted.assert_is(BEAM_OFF)
    assert "Left out of it: 4 pauses." in fitted.text


def measured(spots, noise_mm):
    noises_mm = np.random.default_rng(0).normal(0, noise_mm, (len(spots), 2))
    return [replace(s, x_mm=s.x_mm + dx, y_mm=s.y_mm + dy) for s, (dx, dy) in zip(spots, noises_mm, strict=True)]


def test_measured_positions_do_not_raise_the_speed(fit):
    """Taken as they stand, these would give 6.5 m/s."""
    fitted = fit(write_log(measured(deliver(field(1, shuffled=0), BEAM_OFF, 1), 0.6)))
    assert fitted.values["speed_x_m_per_s"] == pytest.approx(5.9, rel=0.03)
    assert re.search(r"a noise of 0\.(5[5-9]|6)", fitted.text)


def test_moves_along_one_axis_tell_one_speed(fit):
    layers = [[replace(spot, x_mm=spot.x_mm + spot.y_mm, y_mm=0) for spot in spots] for spots in field(1)]
    fitted = fit(write_log(measured(deliver(layers, BEAM_OFF, 1), 0.2)))
    fitted.assert_is(BEAM_OFF, ["speed_y_m_per_s"])
    assert "no move along y" in fitted.remark("speed_y_m_per_s")


def test_an_axis_that_never_holds_a_move_up_is_not_fitted_to_noise(fit):
    """Every move along y is a diagonal, which the slower x holds up. By chance they are a little slower here."""
    layers = [[replace(spot, x_mm=spot.x_mm + spot.y_mm) for spot in spots] for spots in field(1)]
    layers = [[replace(spot, y_mm=min(spot.x_mm, 60)) for spot in spots] for spots in layers]
    assert "speed_y_m_per_s" not in fit(write_log(deliver(layers, BEAM_OFF, 4))).values


@pytest.mark.parametrize("noise_mm", [0, 0.3])
def test_moves_of_one_length_cannot_tell_speeds_from_the_delay(fit, noise_mm):
    spots = measured(deliver(field(1, filled=1, shuffled=0), BEAM_OFF, 1), noise_mm)
    fit(write_log(spots)).assert_is(BEAM_OFF, [*SPEEDS, "spot_delay_s"])


def alike(layers):
    return [[replace(spot, mu=0.03) for spot in spots] for spots in layers]


def test_equal_spots_cannot_tell_the_intensity_from_the_delay(fit):
    fit(write_log(deliver(alike(field(1)), BEAM_OFF, 1))).assert_is(BEAM_OFF, ["mu_per_s", "spot_delay_s"])


def test_spots_that_all_last_alike_are_no_delay(fit):
    fitted = fit(write_log(deliver(field(1), BEAM_OFF | {"min_spot_time_s": 0.015}, 1)))
    assert not {"spot_delay_s", "min_spot_time_s", "mu_per_s"} & fitted.values.keys()


def test_equal_spots_on_a_full_grid_cannot_tell_whether_the_beam_is_on(fit):
    spots = deliver(alike(field(1, filled=1, shuffled=0)), BEAM_OFF | {"speed_y_m_per_s": 5.9}, 1)
    fit(write_log(spots)).assert_is(BEAM_OFF | {"spot_delay_s": 0}, [*SPEEDS, "beam_on_between_spots", "mu_per_s"])


def test_one_layer_cannot_tell_the_rule_of_its_intensity_nor_a_switch(fit):
    fitted = fit(write_log(deliver(field(1, energies_mev=[150], side=30), BEAM_OFF, 1)))
    switches = ["layer_switch_down_s", "layer_switch_up_s"]
    fitted.assert_is(BEAM_OFF, [*switches, "layer_switch_s", "lightest_spot_time_s"])
    assert "left out of the fit is unknown" in fitted.text


def test_intensities_by_no_rule_leave_the_moves_right_and_warn(fit):
    fitted = fit(write_log(deliver(field(1), BEAM_OFF, 1, rate_factors=list(np.linspace(0.6, 1.5, 12)))))
    fitted.assert_is(BEAM_OFF, ["mu_per_s"])
    assert re.search(r"from 5\.2\d* to 13", fitted.remark("mu_per_s")) and "The fit is poor" in fitted.warnings


def test_a_limit_between_far_lengths_is_unknown(fit):
    layers = field(1, filled=1, shuffled=0, side=10)
    for spots in layers:
        for index, spot in enumerate(spots):
            spot.x_mm += 60 * (index // 25)
    fitted = fit(write_log(deliver(layers, LONG_JUMPS, 1)))
    assert "between 5 mm (on) and 55 mm (off)" in fitted.remark("beam_off_above_mm")


def test_spills_of_a_fixed_length(fit):
    machine = BEAM_OFF | {"spill_length_s": 0.3, "spill_pause_s": 2}
    fit(write_log(deliver(field(1), machine, 1))).assert_is(machine)


def test_spills_of_a_fixed_charge_need_particles(fit):
    spots = deliver(field(1), BEAM_OFF | {"spill_mu": 1.5, "spill_pause_s": 2}, 1)
    in_mu = fit(write_log(spots))
    in_mu.assert_is(BEAM_OFF, ["spill_particles"])
    assert re.search(r"a spill is 1\.(49|5)\d* \+- \S+ MU", in_mu.text) and not load_machine("room.toml").has_spills

    in_ions = [replace(spot, mu=1e7 * spot.mu) for spot in spots]
    machine = NO_CEILING | {"ions_per_s": 8.7e7, "spill_particles": 1.5e7, "spill_pause_s": 2}
    fit(write_log(in_ions, header="layer,energy,x_mm,y_mm,ions,time_s")).assert_is(machine)


def test_many_interlocks_are_no_spills(fit):
    fit(write_log(deliver(field(1), BEAM_OFF, 1, interlocks=60))).assert_is(BEAM_OFF)


def test_several_logs_are_one_fit_with_no_switch_between_them(fit):
    logs = [write_log(deliver(field(seed, range(160, 140, -5)), BEAM_OFF, seed), f"{seed}.csv") for seed in (1, 2, 3)]
    fitted = fit(*logs)
    fitted.assert_is(BEAM_OFF, ["layer_switch_up_s"])
    assert "3 logs" in fitted.values["source"] and "from 9 switches" in fitted.remark("layer_switch_down_s")
    assert load_machine("room.toml").switch_s(1, 2) == fitted.values["layer_switch_down_s"]


def test_logs_that_tell_nothing_are_refused(cli):
    def refused(spots, *words):
        cli("machines", "--fit", write_log(spots)).refused(*words)

    spots = deliver(field(1, side=7), BEAM_ON, 1)
    refused(spots[:12], "too short", "11 steps")
    refused([replace(spot, time_s=round(spot.time_s, 1)) for spot in spots], "more decimals")
    at_random_s = np.random.default_rng(0).exponential(0.01, len(spots)).cumsum()
    refused([replace(spot, time_s=time_s) for spot, time_s in zip(spots, at_random_s, strict=True)], "on no machine")


def test_a_value_that_a_short_log_gives_only_roughly_is_marked(fit):
    fitted = fit(write_log(deliver(field(3, (180, 175, 170), side=12), BEAM_OFF, 3)))
    assert 0.05 < fitted.uncertainty("speed_y_m_per_s") / fitted.values["speed_y_m_per_s"] < 0.1
    assert "over 5% off" in fitted.remark("speed_y_m_per_s") and "speed_y_m_per_s" in fitted.warnings
    assert "over 5% off" not in fitted.remark("mu_per_s") and "mu_per_s" not in fitted.warnings
