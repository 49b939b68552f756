"""Fits a machine to logs of what it delivered, and finds which of its values those logs cannot tell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scanpath_cli.errors import PlanError
from scanpath_cli.fitting import selection
from scanpath_cli.fitting.model import MOVE_TERMS, SPOT_TERMS, TRAVEL_TERMS, BetweenSpots, Moves, Stamp, Term
from scanpath_cli.fitting.regression import OUTLIER_SIGMAS, UNKNOWN, Candidate, FittedValue, Regression
from scanpath_cli.fitting.spots import Mask, TimedSpots, timed_spots
from scanpath_cli.fitting.waits import EnergyChange, Spills, Waits, find_spills, switches
from scanpath_cli.formats.log import DeliveryLog
from scanpath_cli.particles import Particle
from scanpath_cli.plan import Floats, Unit

_FEWEST_STEPS = 20
_LEAST_SHARE_OF_TICKS = 0.25  # of the steps: those in which the clock moves on
_MOST_SCATTER_SHARE = 0.25  # of a step
_MOST_OUTLIERS_SHARE = 0.2
_FOLDS = 5
_LEAST_S_PER_MM = 2e-6


@dataclass(frozen=True)
class FittedMachine:
    """What the logs show. A term that is not in `estimates` has left no trace in them."""

    logs: int
    spots: TimedSpots
    unit: Unit | None
    particle: Particle | None
    beam: BetweenSpots | None  # None where the logs cannot tell
    stamp: Stamp
    estimates: dict[Term, FittedValue]
    off_above_mm: tuple[float, float] | None  # the longest move with the beam on, and the shortest with it off
    like_rules: dict[Term, float]  # each would explain the logs as well as one intensity does
    own_rates_per_s: tuple[float, float] | None  # the lowest and highest, where the layers follow no rule
    highest_rate_per_s: float
    mean_step_s: float
    switches: dict[EnergyChange, Waits]
    spills_by_meterset: Spills | None
    spills_by_time: Spills | None
    pauses: int
    short_steps: int  # left out like the pauses
    noise_share: float
    layer_errors: Floats  # for each layer, modelled over logged time less 1, from a fit that it was left out of


def fit_machine(logs: Sequence[DeliveryLog]) -> FittedMachine:
    """Raises PlanError where the logs do not belong together, or are too short or too irregular to tell anything."""
    layers = [layer for log in logs for layer in log.layers]
    unit, particle = _common_unit(logs)
    spots = timed_spots(layers)
    _require_steps(spots)
    regression, best = selection.best_candidate(spots)
    noise_share = _noise_share(regression, best)

    beam: BetweenSpots | None = best.moves.beam
    if beam is BetweenSpots.ON and not selection.rules_out_beam_off(regression, best):
        # The intensity's uncertainty must then allow for a time between the spots.
        beam = None
        best = replace(best, moves=Moves(BetweenSpots.OFF), values={**best.values, Term.DELAY_S: 0.0})
    estimates = _estimates(regression, best)

    own_rates_per_s = None
    rule_regression, rule = regression, best
    rates_per_s = _layer_rates_per_s(regression, best)
    if best.trusted is not None:
        own_rates_per_s = float(rates_per_s.min()), float(rates_per_s.max())
        rule_regression, rule = selection.with_nearest_rule(regression, best)
        estimates |= rule_regression.estimates(rule, [term for term in SPOT_TERMS if term in rule.values])

    step_s, inliers = regression.step_s(best), regression.inliers(best)
    paused = regression.sigmas(best) >= OUTLIER_SIGMAS
    excess_s = spots.step_s - step_s
    mean_step_s = float(spots.step_s[inliers].mean())
    # A switch starts as a layer's last spot ends, which only the fit can say.
    doubt_share = min(min(estimates[term].share for term in SPOT_TERMS if term in estimates), 1)
    waits = switches(layers, step_s[np.roll(spots.is_first, -1)], doubt_share * mean_step_s, noise_share)
    return FittedMachine(
        logs=len(logs),
        spots=spots,
        unit=unit,
        particle=particle,
        beam=beam,
        stamp=best.moves.stamp,
        estimates=estimates,
        off_above_mm=_off_above_mm(spots, best.moves),
        like_rules=_like_rules(regression, best),
        own_rates_per_s=own_rates_per_s,
        highest_rate_per_s=float(rates_per_s.max()),
        mean_step_s=mean_step_s,
        switches=waits,
        spills_by_meterset=find_spills(spots, spots.metersets, paused, excess_s),
        spills_by_time=find_spills(spots, np.where(inliers, spots.step_s, step_s), paused, excess_s),
        pauses=int(paused.sum()),
        short_steps=int((spots.has_step & ~inliers & ~paused).sum()),
        noise_share=noise_share,
        layer_errors=_left_out_errors(rule_regression, rule, inliers),
    )


def _common_unit(logs: Sequence[DeliveryLog]) -> tuple[Unit | None, Particle | None]:
    units = {unit for log in logs for unit in log.units}
    if len(units) > 1:
        raise PlanError("the logs count their spots in different units, such as MU and particles. Fit each kind alone.")
    particles = {particle for log in logs for particle in log.particles}
    if len(particles) > 1:
        raise PlanError(f"the logs are of {' and '.join(sorted(particles))} beams. Fit each species alone.")
    return units.pop(), particles.pop() if particles else None


def _require_steps(spots: TimedSpots) -> None:
    steps = int((spots.has_step & (spots.metersets > 0)).sum())
    if steps < _FEWEST_STEPS:
        raise PlanError(
            f"the logs are too short to tell any value: they have {steps} steps from a spot to the next in its layer, "
            f"and {_FEWEST_STEPS} is the least. Give the log of a whole beam."
        )
    if (spots.step_s[spots.has_step] > 0).mean() < _LEAST_SHARE_OF_TICKS:
        raise PlanError(
            "the logs cannot tell any value: most spots have the time of the spot before them. "
            "Export each spot's own start time, with more decimals."
        )


def _noise_share(regression: Regression, best: Candidate) -> float:
    """How much a step's time scatters. Raises PlanError where that is too much for the model to be the machine's."""
    spots, inliers = regression.spots, regression.inliers(best)
    step_s = regression.step_s(best) * inliers
    errors_s = spots.step_s * inliers - step_s
    # A stamp that is late lengthens one step and shortens the next, so jitter and rounding drop out of this sum.
    scatter_s2 = float(errors_s @ errors_s + 2 * errors_s[1:] @ errors_s[:-1])
    by_chance_s2 = 2.5 * (errors_s @ errors_s) / np.sqrt(spots.has_step.sum())
    is_wide = scatter_s2 - by_chance_s2 >= _MOST_SCATTER_SHARE**2 * (step_s @ step_s)
    if is_wide or inliers.sum() < (1 - _MOST_OUTLIERS_SHARE) * spots.has_step.sum():
        raise PlanError(
            "the logs cannot tell any value: their times follow from the spots' metersets and moves on no machine "
            "that a file can describe. Check that each time is the start of its spot, and the MU the spot's own."
        )
    return float(np.sqrt(max(scatter_s2, 0) / (step_s @ step_s)))


def _estimates(regression: Regression, best: Candidate) -> dict[Term, FittedValue]:
    # An axis that takes no time holds up no move, and would seem to have no bearing on the other values.
    moving = {term: max(best.values[term], _LEAST_S_PER_MM) for term in TRAVEL_TERMS if term in best.values}
    estimates = regression.estimates(replace(best, values={**best.values, **moving}), list(best.values))
    noise_mm = regression.spots.position_noise_mm
    for term, moves_mm in zip(TRAVEL_TERMS, regression.spots.move_mm.T, strict=True):
        if term in estimates and not selection.is_needed(regression, best, term):
            estimates[term] = UNKNOWN
        elif term in estimates and noise_mm:
            # The bias that the positions' noise could give, had it not been allowed for.
            moving_mm2 = (moves_mm @ moves_mm + noise_mm**2) / (np.count_nonzero(moves_mm > noise_mm) + 1)
            estimates[term] = estimates[term].widened(estimates[term].value * 2 * noise_mm**2 / moving_mm2)
    # What is left of the positions' noise looks like moves of different lengths that all take the same time.
    has_speed = any(estimates.get(term, UNKNOWN).share < 1 for term in TRAVEL_TERMS)
    if noise_mm and not has_speed and best.moves.terms == MOVE_TERMS:
        estimates[Term.DELAY_S] = UNKNOWN
    return estimates


def _layer_rates_per_s(regression: Regression, best: Candidate) -> Floats:
    spots, inliers = regression.spots, regression.inliers(best)
    seconds = spots.by_layer(regression.spot_s(best) * inliers)
    metersets = spots.by_layer(spots.metersets * inliers)
    return metersets[seconds > 0] / seconds[seconds > 0] if seconds.any() else np.zeros(1)


def _off_above_mm(spots: TimedSpots, moves: Moves) -> tuple[float, float] | None:
    if moves.beam is not BetweenSpots.OFF_ON_LONG_JUMPS:
        return None
    is_long = moves.beam_off(spots)
    return float(spots.length_mm[~is_long].max()), float(spots.length_mm[is_long].min())


def _like_rules(regression: Regression, best: Candidate) -> dict[Term, float]:
    if [term for term in SPOT_TERMS if term in best.values] != [Term.S_PER_METERSET]:
        return {}
    values = {term: selection.like_rule(regression, best, term) for term in (Term.LIGHTEST_SPOT_S, Term.MIN_SPOT_S)}
    return {term: value for term, value in values.items() if value}


def _left_out_errors(regression: Regression, rule: Candidate, inliers: Mask) -> Floats:
    """Each fifth of the layers is timed by a fit to the others. Pauses count in neither time."""
    spots = regression.spots
    logged_s = spots.by_layer(spots.step_s * inliers)
    layers = np.flatnonzero((logged_s > 0) & (spots.by_layer(inliers.astype(float)) >= _FEWEST_STEPS / 4))
    if len(layers) < 2:
        return np.zeros(0)
    errors = []
    for fold in range(min(_FOLDS, len(layers))):
        left_out = layers[fold::_FOLDS]
        fitted = regression.fit(rule, list(rule.values), inliers & ~np.isin(spots.layer, left_out))
        errors.append(spots.by_layer(regression.step_s(fitted) * inliers)[left_out] / logged_s[left_out] - 1)
    return np.concatenate(errors)
