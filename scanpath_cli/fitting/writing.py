"""A fitted machine as a machine file. What the logs cannot tell stands there as a comment, with the reason."""

import math
import textwrap
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scanpath_cli.fitting import FittedMachine
from scanpath_cli.fitting.model import TRAVEL_TERMS, BetweenSpots, Stamp, Term
from scanpath_cli.fitting.regression import UNKNOWN, FittedValue
from scanpath_cli.fitting.waits import LONGEST_SWITCH_S, EnergyChange, Waits
from scanpath_cli.machine import FORMAT_VERSION
from scanpath_cli.particles import PROTON
from scanpath_cli.plan import Unit
from scanpath_cli.text import plural

_MOST_UNCERTAIN_SHARE = 0.1  # a value that is known less well is not written
_ROUGH_SHARE = 0.05  # and one that is known less well than this is marked
_ROUGH = f"may be over {_ROUGH_SHARE:.0%} off"
# A delay that does not show is written as 0 if it is known to be less than this time, and this share of a step.
_NEGLIGIBLE_S, _NEGLIGIBLE_SHARE = 2e-4, 0.05
_MOST_LAYER_ERROR = 0.05
_STILL_MM = 0.5
_CLEARLY_SMALLER_MISS = 0.002  # of a spill
_SPEED_KEYS = ("speed_x_m_per_s", "speed_y_m_per_s")
_MOMENTS = {
    Stamp.ARRIVAL: "the beam arrives at each spot",
    Stamp.DEPARTURE: "the move to each spot starts",
    Stamp.END: "each spot ends",
}
_COMMENT_WIDTH = 110


class FileLine(NamedTuple):
    key: str
    value: str | None  # as TOML; None where the logs cannot tell it
    remark: str
    is_needed: bool = False  # the file misses it, where the logs cannot tell it


def fitted_file(fitted: FittedMachine) -> tuple[str, list[str]]:
    """The file's text, which is ASCII, and the warnings for one who has sent it to a file unread."""
    groups = [list(lines(fitted)) for lines in (_move_lines, _intensity_lines, _switch_lines, _spill_lines)]
    warnings = []
    unknown = [line.key for group in groups for line in group if line.value is None and line.is_needed]
    if unknown:
        warnings.append(f"The logs cannot tell {', '.join(unknown)}. Fill in the file; its comments say why.")
    if len(fitted.layer_errors) and np.abs(fitted.layer_errors).mean() > _MOST_LAYER_ERROR:
        warnings.append(f"The fit is poor. {_layer_error(fitted)}")
    if rough := [line.key for group in groups for line in group if line.value and _ROUGH in line.remark]:
        warnings.append(f"{', '.join(rough)} {_ROUGH}. Fit more logs together to narrow that.")

    spots = fitted.spots
    counts = f"{len(spots.layer):,} spots in {plural(int(spots.is_first.sum()), 'layer')}"
    head = [
        f"format_version = {FORMAT_VERSION}",
        f'source = "fitted to {plural(fitted.logs, "log")}: {counts}"',
        *(row for sentence in [*_about_the_fit(fitted), *warnings[:1]] for row in _comment(sentence)),
    ]
    blocks = [head, *([row for line in group for row in _rows(line)] for group in groups)]
    return "\n\n".join("\n".join(block) for block in blocks) + "\n", warnings


def _comment(sentence: str) -> list[str]:
    return textwrap.wrap(sentence, _COMMENT_WIDTH, initial_indent="# ", subsequent_indent="#   ")


def _rows(line: FileLine) -> list[str]:
    if line.value is None:
        # To fill it in, one deletes the first mark and types the value; the reason stays a comment.
        return [f"# {line.key} =  # {line.remark}"]
    return [f"{line.key} = {line.value}  # {line.remark}"]


def _about_the_fit(fitted: FittedMachine) -> Iterator[str]:
    yield "Each +- is a 95% interval. A key that the logs cannot tell is left as a comment."
    yield _layer_error(fitted)
    yield (
        f"Steps scatter by {fitted.noise_share:.1%} about the fit. Left out of it: {plural(fitted.pauses, 'pause')}"
        + (f" and {plural(fitted.short_steps, 'step')} far too short." if fitted.short_steps else ".")
    )
    if fitted.spots.position_noise_mm:
        yield f"The fit allows for a noise of {fitted.spots.position_noise_mm:.2g} mm in the positions."
    if fitted.stamp is not Stamp.FIRST_PARTICLE:
        yield f"The logs' times fit best as the moments when {_MOMENTS[fitted.stamp]}."


def _layer_error(fitted: FittedMachine) -> str:
    errors = np.abs(fitted.layer_errors)
    if not len(errors):
        return "The error on layers left out of the fit is unknown: that takes two layers with several spots."
    return (
        f"On layers left out of the fit, the error in a layer's time is {errors.mean():.2%} on average "
        f"and {errors.max():.2%} at worst ({plural(len(errors), 'layer')}, without pauses)."
    )


def _number(value: float, digits: int = 4) -> str:
    return f"{value:.{digits}g}"


def _plus_minus(estimate: FittedValue) -> str:
    # No tighter than the digits that are written.
    last_digit = 10.0 ** (math.floor(math.log10(estimate.value)) - 3) if estimate.value > 0 else 0.0
    return f"+- {_number(max(estimate.uncertainty, last_digit), 2)}"


def _line(key: str, estimate: FittedValue, otherwise: str, remark: str = "") -> FileLine:
    """`otherwise` says why the value is unknown, and `remark` goes with one that is known."""
    if estimate.share <= _MOST_UNCERTAIN_SHARE:
        rough = f", so it {_ROUGH}" if estimate.share > _ROUGH_SHARE else ""
        return FileLine(key, _number(estimate.value), f"{_plus_minus(estimate)}{rough}{remark}")
    if estimate.share < 0.5:
        otherwise = f"the logs give only {_number(estimate.value, 2)} {_plus_minus(estimate)}{remark}"
    return FileLine(key, None, f"unknown: {otherwise}", is_needed=True)


def _move_lines(fitted: FittedMachine) -> Iterator[FileLine]:
    for axis, (key, term) in enumerate(zip(_SPEED_KEYS, TRAVEL_TERMS, strict=True)):
        name = "xy"[axis]
        if fitted.beam is BetweenSpots.ON and term not in fitted.estimates:
            reason = "with the beam on, start times do not show the speeds"
        elif fitted.spots.move_mm[:, axis].max() < _STILL_MM + 3 * fitted.spots.position_noise_mm:
            reason = f"the logs have no move along {name}"
        else:
            reason = f"it takes more moves along {name}, both short and long, to show it"
        yield _line(key, fitted.estimates.get(term, UNKNOWN).inverse(1e-3), reason)

    key = "beam_on_between_spots"
    if fitted.beam is None:
        yield FileLine(key, None, "unknown: a short time between these spots would not show", is_needed=True)
    elif fitted.beam is BetweenSpots.ON:
        longest_mm = fitted.spots.length_mm.max()
        yield FileLine(key, "true", f"moves add no time, up to the longest, of {longest_mm:.0f} mm")
    elif fitted.off_above_mm:
        yield FileLine(key, "true", "short moves add no time")
        yield _limit_line(*fitted.off_above_mm, fitted.spots.position_noise_mm)
    else:
        yield FileLine(key, "false", "moves add time")
    if fitted.beam not in (None, BetweenSpots.ON):
        yield _delay_line(fitted)
    yield FileLine("move_shape", None, 'times do not show it; the default is "straight"')


def _limit_line(longest_on_mm: float, shortest_off_mm: float, noise_mm: float) -> FileLine:
    limit = FittedValue((longest_on_mm + shortest_off_mm) / 2, (shortest_off_mm - longest_on_mm) / 2 + noise_mm)
    if limit.share <= _MOST_UNCERTAIN_SHARE:
        return _line("beam_off_above_mm", limit, "")
    reason = f"unknown: the logs have no move between {longest_on_mm:.3g} mm (on) and {shortest_off_mm:.3g} mm (off)"
    return FileLine("beam_off_above_mm", None, reason, is_needed=True)


def _delay_line(fitted: FittedMachine) -> FileLine:
    delay = fitted.estimates[Term.DELAY_S]
    longest_s = delay.value + delay.uncertainty
    if delay.share > 0.5 and longest_s <= min(_NEGLIGIBLE_S, _NEGLIGIBLE_SHARE * fitted.mean_step_s):
        return FileLine("spot_delay_s", "0", f"+- {_number(longest_s, 2)}")
    return _line("spot_delay_s", delay, _only_the_sum(fitted))


def _only_the_sum(fitted: FittedMachine) -> str:
    return f"the logs cannot split a step, of {fitted.mean_step_s:.3g} s on average, into spot, move and delay"


def _rate_key(fitted: FittedMachine) -> str:
    if fitted.unit is not Unit.NP:
        return "mu_per_s"
    return "protons_per_s" if fitted.particle in (None, PROTON) else "ions_per_s"


def _intensity_lines(fitted: FittedMachine) -> Iterator[FileLine]:
    estimates, key, reason = fitted.estimates, _rate_key(fitted), _only_the_sum(fitted)
    remark = ""
    if fitted.own_rates_per_s:
        lowest, highest = fitted.own_rates_per_s
        reason = f"the layers' intensities run from {lowest:.3g} to {highest:.3g} /s, by no rule that a file can state"
        remark = f"; {reason}"
    times = {
        term_key: _line(term_key, estimates[term], reason, remark)
        for term_key, term in (("lightest_spot_time_s", Term.LIGHTEST_SPOT_S), ("min_spot_time_s", Term.MIN_SPOT_S))
        if term in estimates
    }
    if fitted.unit is None:
        yield FileLine(key, None, "unknown: the logs do not say whether they count MU or particles", is_needed=True)
    elif Term.S_PER_METERSET in estimates:
        if fitted.unit is Unit.NP and fitted.particle is None:
            remark += "; the logs name no particle, so for ions rename it ions_per_s"
        yield _line(key, estimates[Term.S_PER_METERSET].inverse(), reason, remark)
    elif all(line.value for line in times.values()):
        yield FileLine(
            key, None, f"unknown: no layer reaches the ceiling, which is above {fitted.highest_rate_per_s:.3g}"
        )
    else:
        yield _line(key, UNKNOWN, reason)
    yield from times.values()
    for term_key, term, alike in (
        ("lightest_spot_time_s", Term.LIGHTEST_SPOT_S, "the layers' lightest spots"),
        ("min_spot_time_s", Term.MIN_SPOT_S, "the spots"),
    ):
        if term in fitted.like_rules and estimates[Term.S_PER_METERSET].share <= _MOST_UNCERTAIN_SHARE:
            value = _number(fitted.like_rules[term], 3)
            yield FileLine(term_key, None, f"unknown: {alike} are alike, so {value} would fit as well as one intensity")


def _switch_lines(fitted: FittedMachine) -> Iterator[FileLine]:
    def line(key: str, waits: Waits) -> FileLine:
        remark = f"; from {plural(waits.used, 'switch')}" + (
            f", without {waits.left_out} far off" * bool(waits.left_out)
        )
        return _line(key, waits.mean_s, f"the logs' {waits.used} switches do not agree", remark)

    found = fitted.switches
    lines = {
        change: line(key, found[change])
        if change in found
        else FileLine(key, None, f"unknown: the logs time no {what}")
        for change, key, what in (
            (
                EnergyChange.NONE_OR_UNKNOWN,
                "layer_switch_s",
                f"switch within a beam, of {LONGEST_SWITCH_S:g} s or less",
            ),
            (EnergyChange.DOWN, "layer_switch_down_s", "switch that is known to be to a lower energy"),
            (EnergyChange.UP, "layer_switch_up_s", "switch that is known to be to a higher energy"),
        )
    }
    if EnergyChange.NONE_OR_UNKNOWN not in found:
        # Else the switches that the logs do not show would take the default, which is no value of this machine.
        stand_in = next((each for each in lines.values() if each.value), None)
        if stand_in:
            remark = f"{stand_in.remark.partition(';')[0]}; as {stand_in.key}, for switches that the logs do not show"
            lines[EnergyChange.NONE_OR_UNKNOWN] = FileLine("layer_switch_s", stand_in.value, remark)
        else:
            lines[EnergyChange.NONE_OR_UNKNOWN] = lines[EnergyChange.NONE_OR_UNKNOWN]._replace(is_needed=True)
    yield from lines.values()


def _spill_lines(fitted: FittedMachine) -> Iterator[FileLine]:
    by_meterset, by_time = fitted.spills_by_meterset, fitted.spills_by_time
    if by_meterset and by_time:
        if by_meterset.seen > 1.2 * by_time.seen or by_meterset.miss < by_time.miss - _CLEARLY_SMALLER_MISS:
            by_time = None
        elif by_time.seen > 1.2 * by_meterset.seen or by_time.miss < by_meterset.miss - _CLEARLY_SMALLER_MISS:
            by_meterset = None
    spills = by_meterset if by_meterset and (fitted.unit is Unit.NP or not by_time) else by_time
    if spills is None:
        yield FileLine("spill_pause_s", None, "unknown: the logs show no pauses that come regularly, as spills' do")
        return

    remark = f"; from {plural(spills.seen, 'pause')}"
    if spills is by_time:
        size = _line("spill_length_s", spills.size, "the spills differ", remark)
        if by_meterset:
            size = size._replace(remark=f"{size.remark}; spills of a fixed charge would fit as well")
    elif fitted.unit is Unit.NP:
        size = _line("spill_particles", spills.size, "the spills differ", remark)
        if by_time:
            size = size._replace(remark=f"{size.remark}; spills of {by_time.size.value:.3g} s would fit as well")
    else:
        amount = f"{_number(spills.size.value)} {_plus_minus(spills.size)} {fitted.unit or 'in weight'}"
        size = FileLine("spill_particles", None, f"unknown: a spill is {amount}; convert it to particles", True)
    pause = _line("spill_pause_s", spills.pause_s, "the pauses differ")
    # A file with only one of the two would not load.
    if size.value is None and pause.value:
        pause = FileLine(pause.key, None, f"{pause.value} {pause.remark}; it needs the spill's size")
    if pause.value is None and size.value:
        size = FileLine(size.key, None, f"{size.value} {size.remark}; it needs the pause")
    yield from (size, pause)
