"""Fits the numbers of one kind of machine to a log's steps, and says how well they are known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median as median_by_label
from scipy.optimize import least_squares
from scipy.special import stdtrit

from scanpath_cli.fitting.model import Moves, Term, Values, spot_times_s, step_times_s
from scanpath_cli.fitting.spots import Mask, TimedSpots
from scanpath_cli.plan import Floats

OUTLIER_SIGMAS = 5.0
# No machine keeps to the model better than this, so a log with no noise must not prove a term by its rounding.
_LEAST_NOISE_SHARE = 0.0005
_LEAST_NOISE_S = 1e-6
_KNEES = np.geomspace(0.01, 100, 17)  # in typical steps: where the two parts of the noise may be equal
_SIGMAS_AT_80_PERCENT = 1.2816  # of the absolute values of a normal distribution
_FEWEST_LAYERS_FOR_SCATTER = 4
_CONFIDENCE = 0.95


class FittedValue(NamedTuple):
    value: float
    uncertainty: float  # half the width of the 95% interval

    @property
    def share(self) -> float:
        return self.uncertainty / self.value if self.value > 0 else np.inf

    def widened(self, by: float) -> "FittedValue":
        return FittedValue(self.value, float(np.hypot(self.uncertainty, by)))

    def inverse(self, factor: float = 1.0) -> "FittedValue":
        if self.value <= 0:
            return UNKNOWN
        return FittedValue(factor / self.value, factor / self.value * self.share)


UNKNOWN = FittedValue(0.0, np.inf)


def coverage_factor(degrees_of_freedom: int) -> float:
    """From a standard error to an uncertainty, by Student's t."""
    return float(stdtrit(max(degrees_of_freedom, 1), (1 + _CONFIDENCE) / 2))


@dataclass(frozen=True, eq=False)
class Candidate:
    """A kind of machine with its numbers. With no term for the spots, each layer has an intensity of its own."""

    moves: Moves
    values: Values
    # Set only where the layers have their own intensities: the steps that those are taken from.
    trusted: Mask | None = None


@dataclass(frozen=True, eq=False)
class Regression:
    """A log, and the noise that each of its steps is taken to have."""

    spots: TimedSpots
    noise_s: Floats

    def spot_s(self, candidate: Candidate) -> Floats:
        if candidate.trusted is None:
            return spot_times_s(self.spots, candidate.values)
        spots = self.spots
        # Each layer's own least squares has a closed form, which keeps these numbers out of the search.
        weights = candidate.trusted * spots.metersets / self.noise_s**2
        left_s = spots.step_s - self._move_s(candidate)
        slopes = spots.by_layer(weights * left_s) / np.maximum(spots.by_layer(weights * spots.metersets), 1e-300)
        return np.maximum(slopes, 0)[spots.layer] * spots.metersets

    def step_s(self, candidate: Candidate) -> Floats:
        return step_times_s(self.spots, self.spot_s(candidate), candidate.moves, candidate.values)

    def sigmas(self, candidate: Candidate) -> Floats:
        """How much longer each step took than the candidate says."""
        return (self.spots.step_s - self.step_s(candidate)) / self.noise_s * self.spots.has_step

    def misfit(self, candidate: Candidate) -> float:
        """A sum of squares that stop growing, so that a pause counts the same against every candidate."""
        return float(np.minimum(self.sigmas(candidate) ** 2, OUTLIER_SIGMAS**2).sum())

    def inliers(self, candidate: Candidate) -> Mask:
        return self.spots.has_step & (np.abs(self.sigmas(candidate)) < OUTLIER_SIGMAS)

    def with_own_intensities(self, candidate: Candidate) -> Candidate:
        """Trusts the steps that are near what the median intensity of their layer gives."""
        spots = self.spots
        left_s = spots.step_s - self._move_s(candidate)
        usable = spots.has_step & (spots.metersets > 0)
        layers = np.unique(spots.layer[usable])
        slopes = np.zeros(spots.layer[-1] + 1)
        slopes[layers] = median_by_label(left_s[usable] / spots.metersets[usable], spots.layer[usable], layers)
        spot_s = slopes[spots.layer] * spots.metersets
        is_near = np.abs(left_s - spot_s) < np.maximum(OUTLIER_SIGMAS * self.noise_s, spot_s / 2)
        return replace(candidate, trusted=usable & is_near)

    def fit(self, start: Candidate, terms: Sequence[Term], only: Mask | None = None) -> Candidate:
        """The best values of `terms`. On all steps the loss is robust; on `only` those it is plain least squares."""
        if not terms:
            return start
        candidate_at, residuals, initial = self._problem(start, terms, self.spots.has_step if only is None else only)
        solution = least_squares(
            residuals,
            np.maximum(initial, 1e-3),  # a start on the bound would stay there
            bounds=(0, np.inf),
            loss="cauchy" if only is None else "linear",
            f_scale=3.0,
            ftol=1e-6,
            xtol=1e-6,
            max_nfev=40,
        )
        return candidate_at(solution.x)

    def estimates(self, candidate: Candidate, terms: Sequence[Term]) -> dict[Term, FittedValue]:
        """The larger of two uncertainties: from the steps' noise, and from the scatter between whole layers."""
        if not terms:
            return {}
        inliers = self.inliers(candidate)
        _, residuals, point = self._problem(candidate, terms, inliers)
        at_point = residuals(point)
        jacobian = np.column_stack(
            [(residuals(point + nudge) - at_point) / 1e-6 for nudge in 1e-6 * np.eye(len(terms))]
        )
        # Terms that the log cannot tell apart make this singular. The small ridge gives them a vast uncertainty.
        normal = jacobian.T @ jacobian
        covariance = np.linalg.inv(normal + (1e-13 * np.trace(normal) + 1e-12) * np.eye(len(terms)))
        uncertainties = np.sqrt(np.diag(covariance)) * coverage_factor(len(at_point) - len(terms))

        _, layer = np.unique(self.spots.layer[inliers], return_inverse=True)
        count = int(layer.max()) + 1
        if count >= _FEWEST_LAYERS_FOR_SCATTER:
            pulls = np.column_stack([np.bincount(layer, column * at_point) for column in jacobian.T]) @ covariance
            scatter = np.sqrt((pulls**2).sum(axis=0) * count / (count - 1))
            uncertainties = np.maximum(uncertainties, scatter * coverage_factor(count - 1))
        return {
            term: FittedValue(candidate.values[term], float(uncertainty) * self.scale(term))
            for term, uncertainty in zip(terms, uncertainties, strict=True)
        }

    def scale(self, term: Term) -> float:
        """A value at which the term alone would give about a typical step."""
        spots = self.spots
        size = 1.0
        if term is Term.S_PER_METERSET:
            size = float(spots.metersets.mean())
        elif term is Term.LIGHTEST_SPOT_S:
            size = float(spots.times_lightest.mean())
        elif term in (Term.S_PER_MM_X, Term.S_PER_MM_Y):
            size = max(float(spots.length_mm.mean()), 1.0)
        return spots.typical_step_s / size

    def with_noise_of(self, candidate: Candidate) -> "Regression":
        """Noise has a part that is the same for all steps and one that grows with them. The likeliest mix is taken."""
        spots = self.spots
        step_s = self.step_s(candidate)
        errors_s = np.abs(spots.step_s - step_s)[spots.has_step]
        # One tick too many is no pause, though it may be rare. Steps that fit exactly were not rounded.
        rounding_s = min(0.4 * spots.tick_s, 10 * float(np.median(errors_s)))
        least_s = np.maximum(_LEAST_NOISE_SHARE * step_s, max(rounding_s, _LEAST_NOISE_S))

        def with_knee(knee_s: float) -> Regression:
            shape_s = np.hypot(step_s, knee_s)
            share = np.quantile(errors_s / shape_s[spots.has_step], 0.8) / _SIGMAS_AT_80_PERCENT
            return Regression(spots, np.maximum(share * shape_s, least_s))

        def unlikeliness(mix: Regression) -> float:
            return mix.misfit(candidate) + 2 * float(np.log(mix.noise_s[spots.has_step]).sum())

        return min((with_knee(spots.typical_step_s * knee) for knee in _KNEES), key=unlikeliness)

    def _move_s(self, candidate: Candidate) -> Floats:
        return step_times_s(self.spots, np.zeros_like(self.noise_s), candidate.moves, candidate.values)

    def _problem(
        self, start: Candidate, terms: Sequence[Term], steps: Mask
    ) -> tuple[Callable[[Floats], Candidate], Callable[[Floats], Floats], Floats]:
        """In numbers near 1: the candidate and the residuals at a point, and the point of `start`."""
        scales = np.array([self.scale(term) for term in terms])

        def candidate_at(point: Floats) -> Candidate:
            return replace(start, values={**start.values, **dict(zip(terms, (point * scales).tolist(), strict=True))})

        def residuals(point: Floats) -> Floats:
            return self.sigmas(candidate_at(point))[steps]

        return candidate_at, residuals, np.array([start.values[term] for term in terms]) / scales


def first_regression(spots: TimedSpots) -> Regression:
    """Before any fit, the noise is taken as a tenth of each step. That gives a pause next to no weight."""
    return Regression(spots, 0.1 * np.maximum(spots.step_s, spots.typical_step_s) + spots.tick_s)
