"""Breathing as the search knows it: a few modes of the displacement, and how each is correlated over time.

A spot that is seen at a displacement s is its mean over breathing, plus one image times s, plus another times what is
left of s squared. Only the statistics of those two modes enter the search, so no phase can be fitted.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.linalg import eigh  # loaded here, and not by two threads at once

from scanpath_cli.delivery.breathing import Trace
from scanpath_cli.delivery.grid import Image
from scanpath_cli.objectives.interplay._window import MODES, TERMS
from scanpath_cli.plan import Floats

_DISPLACEMENTS = 16
_LAGS_PER_PERIOD = 200
# Beyond the first number of periods correlation fades, and at the second there is none.
_TRUSTED_PERIODS, _REACH_PERIODS = 1.5, 2.75
_NODES_PER_PERIOD = 32
_LEAST_TERM = 1e-4


class Terms(NamedTuple):
    """Independent terms whose sum is each mode during one window. Both tables are [time, mode and term]."""

    own: Image  # their values on the window's nodes
    shared: Image  # their covariance with the mode at any time, on nodes from `Modes.reach_s` before the window


@dataclass(frozen=True)
class Modes:
    displacements: Floats  # as shares of the stated motion
    shares: Floats  # [mode, displacement]: how likely it is, times the mode's value there
    correlations: Floats  # [mode, lag]
    period_s: float

    @classmethod
    def of(cls, traces: Sequence[Trace], stretches: Sequence[float] = (1.0,)) -> Self:
        """Breathing is taken to be like the traces, but slower by any of `stretches`."""
        pooled = np.concatenate([trace.values for trace in traces])
        polynomials = _orthonormal(pooled)
        lowest, highest = np.quantile(pooled, [0.002, 0.998]).tolist()
        edges = np.linspace(lowest, highest, _DISPLACEMENTS + 1)
        bins = np.searchsorted(edges[1:-1], pooled)
        counts = np.bincount(bins)
        displacements = np.bincount(bins, pooled) / np.maximum(counts, 1)
        shares = np.array([np.bincount(bins, np.polyval(each, pooled)) / len(pooled) for each in polynomials])

        period_s = round(float(np.mean([trace.period_s for trace in traces])), 4)
        lags = np.arange(_REACH_PERIODS * _LAGS_PER_PERIOD + 1, dtype=np.float64) / _LAGS_PER_PERIOD
        correlations = np.array([_correlation(traces, each, stretches, lags * period_s) for each in polynomials])
        fading = np.interp(lags, [_TRUSTED_PERIODS, _REACH_PERIODS], [1, 0])
        return cls(displacements, shares, correlations * fading, period_s)

    @property
    def node_s(self) -> float:
        return self.period_s / _NODES_PER_PERIOD

    @property
    def reach_s(self) -> float:
        return _REACH_PERIODS * self.period_s

    def terms(self, nodes_s: Floats) -> Terms:
        """For a window whose nodes are given at `nodes_s` [painting, node], from 0. It sees their mean."""
        others_s = np.arange(-self.reach_s, nodes_s.max() + self.reach_s, self.node_s)
        own = np.zeros((nodes_s.shape[1], MODES, TERMS))
        shared = np.zeros((len(others_s), MODES, TERMS))
        for mode in range(MODES):
            within = np.mean([self._covariances(mode, each, nodes_s) for each in nodes_s], axis=0)
            variances, shapes = eigh(within)
            kept = np.flatnonzero(variances > _LEAST_TERM * max(variances[-1], 1))[-TERMS:]
            sizes = np.sqrt(variances[kept])
            own[:, mode, : len(kept)] = shapes[:, kept] * sizes
            shared[:, mode, : len(kept)] = self._covariances(mode, others_s, nodes_s) @ shapes[:, kept] / sizes
        return Terms(*(on_steps(table, 2**-16).reshape(len(table), -1) for table in (own, shared)))

    def _covariances(self, mode: int, times_s: Floats, nodes_s: Floats) -> Floats:
        """[time, node]"""
        correlation = self.correlations[mode]
        lags = np.abs(times_s[:, None, None] - nodes_s) * (_LAGS_PER_PERIOD / self.period_s)
        covariances: Floats = np.interp(lags, np.arange(len(correlation)), correlation, right=0).mean(axis=1)
        return covariances


def on_steps(values: Floats, step: float) -> Image:
    """Processors differ in the last bits of exp and of matrix products, and a seed must give one order."""
    rounded: Image = (np.rint(values / step) * step).astype(np.float32)
    return rounded


def _orthonormal(values: Floats) -> list[Floats]:
    """The polynomials of the first and second degree that have a mean of 0, a variance of 1 and no covariance."""
    linear = np.array([0.0, 1.0, -values.mean()]) / values.std()
    square = np.array([1.0, 0.0, -np.mean(values**2)])
    square -= linear * np.mean(np.polyval(square, values) * np.polyval(linear, values))
    return [linear, square / (np.polyval(square, values).std() or 1.0)]


def _correlation(traces: Sequence[Trace], polynomial: Floats, stretches: Sequence[float], lags_s: Floats) -> Floats:
    total = np.zeros(len(lags_s))
    for trace in traces:
        count = len(trace.values)
        spectrum = np.fft.rfft(np.polyval(polynomial, trace.values), 2 * count)
        products = np.fft.irfft(np.abs(spectrum) ** 2)[:count]
        for stretch in stretches:
            total += np.interp(lags_s, stretch * trace.step_s * np.arange(count), products, right=0)
    correlation: Floats = total / (total[0] or 1.0)
    return correlation
