"""How long work says where it is. Nothing here prints: the command line passes a `Progress` that draws a bar."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate, pairwise

# Takes the share of some work that is done, from 0 to 1.
Advance = Callable[[float], None]


def unwatched(share: float) -> None:
    """The `Advance` of work that nobody follows."""


class Progress:
    """Shows nothing."""

    def stage(self, name: str) -> Advance:
        """Begin the next stage, under a name for people to read."""
        return unwatched


SILENT = Progress()


def in_steps(advance: Advance, sizes: Sequence[float]) -> list[Advance]:
    """One for each of several steps that are taken in turn, and take about as long as `sizes` says."""
    if advance is unwatched:
        return [unwatched] * len(sizes)
    total = sum(sizes) or 1
    bounds = [done / total for done in accumulate(sizes, initial=0)]
    return [partial(_between, advance, start, end) for start, end in pairwise(bounds)]


def _between(advance: Advance, start: float, end: float, share: float) -> None:
    advance(start + share * (end - start))
