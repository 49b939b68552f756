"""What an optimization did to the transit error, beam by beam and over the plan."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from scanpath_cli.objectives import TransitError
from scanpath_cli.optimization.beams import BeamPart
from scanpath_cli.verdict import Change, Quantity, Rating


class TransitChange(NamedTuple):
    before: TransitError
    after: TransitError

    @property
    def is_worse(self) -> bool:
        before, after = self.before.max_local_difference_percent, self.after.max_local_difference_percent
        return Change(Quantity.TRANSIT_ERROR, before, after).rating is Rating.WORSE


def transit_change(parts: Sequence[BeamPart]) -> TransitChange | None:
    """The worst of the parts, before and after. None where none of them has a dose model."""
    refinements = [part.refinement for part in parts if part.refinement]
    before = _worst(refinement.transit_before for refinement in refinements)
    after = _worst(refinement.transit_after for refinement in refinements)
    return TransitChange(before, after) if before and after else None


def _worst(errors: Iterable[TransitError | None]) -> TransitError | None:
    known = [error for error in errors if error]
    if not known:
        return None
    gammas = [error.gamma_mean for error in known if error.gamma_mean is not None]
    return TransitError(max(error.max_local_difference_percent for error in known), max(gammas, default=None))
