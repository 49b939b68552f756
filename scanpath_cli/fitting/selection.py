"""Finds the plainest kind of machine that explains a log. A term must earn its place by the misfit that it removes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from scanpath_cli.fitting.model import MOVE_TERMS, SPOT_TERMS, TRAVEL_TERMS, BetweenSpots, Moves, Stamp, Term, Values
from scanpath_cli.fitting.regression import Candidate, Regression, first_regression
from scanpath_cli.fitting.spots import TimedSpots
from scanpath_cli.plan import Floats

# In misfit, which is a sum of squared standard deviations.
PRICE_OF_TERM = 16.0
PRICE_OF_DOUBT = 9.0  # a rival that is less far behind is not ruled out
_PRICE_OF_LAYER = 4.0
_MOST_ROUNDS = 5
_FEWEST_JUMPS = 5  # fewer could be interlocks
_SHARES_OF_SHORT_MOVES = (0.5, 0.9, 0.99)  # where the search for the beam-off limit starts
_FASTEST_M_PER_S = 40.0  # with room above the 20 m/s of the quickest preset


def best_candidate(spots: TimedSpots) -> tuple[Regression, Candidate]:
    """Chooses the spots' rule and the moves' by turns, and measures the noise anew after each round."""
    regression = first_regression(spots)
    values = {Term.S_PER_METERSET: regression.scale(Term.S_PER_METERSET) / 2} | _start_of(MOVE_TERMS, regression)
    best = _refitted(regression, Candidate(Moves(BetweenSpots.OFF), values))
    for _ in range(_MOST_ROUNDS):
        before = best
        best = _cheapest(regression, [_refitted(regression, best), *_with_other_spots(regression, best)])
        best = _cheapest(regression, [best, *_with_other_moves(regression, best)])
        misfit = regression.misfit(best)
        regression = regression.with_noise_of(best)
        if _kind(best) == _kind(before) and regression.misfit(best) < 1.5 * misfit:
            break
    return regression, polished(regression, best, list(best.values))


def polished(regression: Regression, candidate: Candidate, terms: list[Term]) -> Candidate:
    """Plain least squares without the pauses, which unlike a robust loss gives the mean of a skewed noise."""
    for _ in range(2):
        inliers = regression.inliers(candidate)
        if candidate.trusted is not None:
            candidate = replace(candidate, trusted=inliers)
        candidate = regression.fit(candidate, terms, inliers)
    return candidate


def with_nearest_rule(regression: Regression, candidate: Candidate) -> tuple[Regression, Candidate]:
    """For layers with intensities of their own: the nearest rule that a file can state. The moves stay as they are."""
    starts = list(_rules(regression, candidate))
    regression = first_regression(regression.spots)
    for _ in range(2):
        starts = [regression.fit(start, _spot_terms(start)) for start in starts]
        best = _cheapest(regression, starts)
        regression = regression.with_noise_of(best)
    return regression, polished(regression, best, _spot_terms(best))


def rules_out_beam_off(regression: Regression, beam_on: Candidate) -> bool:
    """Whether even the quickest machine that turns its beam off would have left another log."""
    quickest = dict.fromkeys(TRAVEL_TERMS, 1e-3 / _FASTEST_M_PER_S) | {Term.DELAY_S: 0.0}
    rival = replace(beam_on, moves=Moves(BetweenSpots.OFF), values={**beam_on.values, **quickest})
    rival = regression.fit(rival, [*_spot_terms(rival), Term.DELAY_S], regression.inliers(beam_on))
    return regression.misfit(rival) > regression.misfit(beam_on) + PRICE_OF_DOUBT


def is_needed(regression: Regression, candidate: Candidate, term: Term) -> bool:
    """An axis that never holds a move up can still fit some noise, with a small but false uncertainty."""
    values = {each: value for each, value in candidate.values.items() if each is not term}
    rival = regression.fit(replace(candidate, values=values), list(values), regression.inliers(candidate))
    return regression.misfit(rival) > regression.misfit(candidate) + PRICE_OF_TERM


def like_rule(regression: Regression, candidate: Candidate, term: Term) -> float | None:
    """The value with which `term` alone would explain the spots' times as well as the candidate does."""
    rival = _refitted(regression, _with_rule(regression, candidate, [term]))
    return rival.values[term] if regression.misfit(rival) < regression.misfit(candidate) + PRICE_OF_DOUBT else None


def _kind(candidate: Candidate) -> tuple[object, ...]:
    return candidate.moves.beam, candidate.moves.stamp, set(candidate.values)


def _spot_terms(candidate: Candidate) -> list[Term]:
    return [term for term in SPOT_TERMS if term in candidate.values]


def _refitted(regression: Regression, candidate: Candidate) -> Candidate:
    if candidate.trusted is not None:
        candidate = regression.with_own_intensities(candidate)
    return regression.fit(candidate, list(candidate.values))


def _cheapest(regression: Regression, candidates: Iterable[Candidate]) -> Candidate:
    def cost(candidate: Candidate) -> float:
        moves, spot_terms = candidate.moves, _spot_terms(candidate)
        terms = len(spot_terms) + 2 * bool(moves.terms)
        terms += (moves.beam is BetweenSpots.OFF_ON_LONG_JUMPS) + (moves.stamp is not Stamp.FIRST_PARTICLE)
        price = PRICE_OF_TERM * terms
        if spot_terms == [Term.S_PER_METERSET]:
            price -= PRICE_OF_DOUBT  # of two rules that fit alike, one intensity is the plainer
        if spot_terms == [Term.MIN_SPOT_S] and moves.beam is BetweenSpots.OFF:
            price -= 2 * PRICE_OF_DOUBT  # else spots that all last alike would pass for a delay, at a vast intensity
        if candidate.trusted is not None:
            price += 2 * PRICE_OF_TERM + _PRICE_OF_LAYER * int(regression.spots.is_first.sum())
        return regression.misfit(candidate) + price

    return min(candidates, key=cost)


def _start_of(terms: Iterable[Term], regression: Regression) -> dict[Term, float]:
    return {term: 0.2 * regression.scale(term) for term in terms}


def _with_rule(regression: Regression, candidate: Candidate, terms: Iterable[Term]) -> Candidate:
    """Each term starts where it decides some of the spots, since elsewhere the misfit has no slope along it."""
    spots = regression.spots
    lit = spots.metersets > 0
    spot_s = np.maximum(regression.spot_s(candidate)[lit], 0.01 * spots.typical_step_s)
    starts = {
        Term.S_PER_METERSET: float(np.median(spot_s / spots.metersets[lit])),
        Term.LIGHTEST_SPOT_S: float(np.median(spot_s / spots.times_lightest[lit])),
        Term.MIN_SPOT_S: float(np.median(spot_s)),
    }
    return Candidate(candidate.moves, {term: starts[term] for term in terms} | _only(candidate.values, MOVE_TERMS))


def _only(values: Values, terms: Iterable[Term]) -> dict[Term, float]:
    return {term: values[term] for term in terms if term in values}


def _rules(regression: Regression, candidate: Candidate) -> Iterator[Candidate]:
    for count in range(1, len(SPOT_TERMS) + 1):
        for terms in combinations(SPOT_TERMS, count):
            yield _with_rule(regression, candidate, terms)


def _with_other_spots(regression: Regression, best: Candidate) -> Iterator[Candidate]:
    for start in _rules(regression, best):
        yield _refitted(regression, start)
    own_intensities = regression.with_own_intensities(Candidate(best.moves, _only(best.values, MOVE_TERMS)))
    yield _refitted(regression, regression.fit(own_intensities, list(own_intensities.values)))


def _with_other_moves(regression: Regression, best: Candidate) -> Iterator[Candidate]:
    def start(moves: Moves) -> Candidate:
        return replace(best, moves=moves, values=_only(best.values, SPOT_TERMS) | _start_of(moves.terms, regression))

    for beam, other_stamp in ((BetweenSpots.ON, Stamp.ARRIVAL), (BetweenSpots.OFF, Stamp.DEPARTURE)):
        for stamp in (Stamp.FIRST_PARTICLE, other_stamp):
            yield _refitted(regression, start(Moves(beam, stamp)))
        # Ends go by the next spot's meterset, so a rule that was found for starts may be far off.
        at_ends = start(Moves(beam, Stamp.END))
        if best.moves.stamp is not Stamp.END:
            at_ends = Candidate(at_ends.moves, _start_of([Term.S_PER_METERSET, *at_ends.moves.terms], regression))
        yield _refitted(regression, at_ends)

    lengths_mm = np.sort(regression.spots.length_mm[~regression.spots.is_first])
    # A grid has few different lengths, and a limit must lie between two of them.
    limits_mm = ((lengths_mm[1:] + lengths_mm[:-1]) / 2)[_FEWEST_JUMPS - 1 : 1 - _FEWEST_JUMPS]
    is_gap = (np.diff(lengths_mm) > 1e-3)[_FEWEST_JUMPS - 1 : 1 - _FEWEST_JUMPS]
    if not is_gap.any():
        return
    wanted_mm = np.quantile(lengths_mm, _SHARES_OF_SHORT_MOVES)
    limits_mm = limits_mm[is_gap]
    starts_mm = np.unique(limits_mm[np.minimum(np.searchsorted(limits_mm, wanted_mm), len(limits_mm) - 1)])
    starts = [start(Moves(BetweenSpots.OFF_ON_LONG_JUMPS, off_above_mm=each)) for each in starts_mm.tolist()]
    found = _cheapest(regression, (_with_best_limit(regression, each, limits_mm) for each in starts))
    yield found
    for stamp in (Stamp.ARRIVAL, Stamp.DEPARTURE, Stamp.END):
        yield _with_best_limit(regression, start(replace(found.moves, stamp=stamp)), limits_mm)


def _with_best_limit(regression: Regression, start: Candidate, limits_mm: Floats) -> Candidate:
    """Fits the numbers, moves the beam-off limit to the best of `limits_mm`, and fits them again."""
    candidate = _refitted(regression, start)

    def at(limit_mm: float) -> Candidate:
        return replace(candidate, moves=replace(candidate.moves, off_above_mm=limit_mm))

    while len(limits_mm) > 1:
        stride = max(len(limits_mm) // 16, 1)
        place = stride * int(np.argmin([regression.misfit(at(each)) for each in limits_mm[::stride].tolist()]))
        limits_mm = limits_mm[max(place - stride + 1, 0) : place + stride]
    if limits_mm[0] == start.moves.off_above_mm:
        return candidate
    return _refitted(regression, at(float(limits_mm[0])))
