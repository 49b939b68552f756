"""How long the paths of an evaluation are, and how near the shortest possible."""

from collections.abc import Sequence
from dataclasses import dataclass

from scanpath_cli.plan import Layer
from scanpath_cli.search.costs import LENGTH
from scanpath_cli.search.layer import length_bound_mm


@dataclass(frozen=True)
class PathLengths:
    given_mm: float
    optimized_mm: float
    above_optimum_percent: float  # at most

    @property
    def reduction_percent(self) -> float:
        return 100 * (1 - self.optimized_mm / self.given_mm) if self.given_mm else 0.0


def path_lengths(given_layers: Sequence[Layer], optimized_layers: Sequence[Layer]) -> PathLengths:
    given_mm = optimized_mm = bound_mm = 0.0
    for given, optimized in zip(given_layers, optimized_layers, strict=True):
        length_mm = LENGTH.total(given.xy_mm, given.paintings > 1)
        given_mm += length_mm
        optimized_mm += LENGTH.total(optimized.xy_mm, optimized.paintings > 1)
        # A layer that is left alone allows no other order than its own.
        bound_mm += length_mm if given.keep_reason else length_bound_mm(optimized.xy_mm, optimized.paintings)
    return PathLengths(given_mm, optimized_mm, 100 * (optimized_mm / bound_mm - 1) if bound_mm else 0.0)
