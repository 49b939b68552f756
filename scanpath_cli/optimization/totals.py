"""An objective's own numbers over several beams, and the two sets of them that the Python API gives names."""

from collections.abc import Sequence
from typing import NamedTuple

from scanpath_cli.objectives.base import MEAN_GAMMA, TRANSIT_ERROR, Reported, Total, Values
from scanpath_cli.verdict import Change, Quantity, Rating


class TransitError(NamedTuple):
    """As `evaluate` defines them. An estimate has no gamma."""

    max_local_difference_percent: float
    gamma_mean: float | None = None


class TransitChange(NamedTuple):
    before: TransitError
    after: TransitError

    @property
    def is_worse(self) -> bool:
        before, after = self.before.max_local_difference_percent, self.after.max_local_difference_percent
        return Change(Quantity.TRANSIT_ERROR, before, after).rating is Rating.WORSE


class Coverage(NamedTuple):
    """The share of the voxels that count which reach the dose rate, at the first setting."""

    volume_cm3: float  # that counts
    percent: float
    at_lower_current_percent: float  # 10% lower
    delivery_time_s: float


class CoverageChange(NamedTuple):
    before: Coverage
    after: Coverage


def totals(beams: Sequence[Values]) -> Values:
    found: Values = {}
    for reported in dict.fromkeys(each for values in beams for each in values):
        own = [values for values in beams if reported in values]
        if not reported.over or any(values[reported.over] for values in own):
            found[reported] = _total(reported, own)
    return found


def _total(reported: Reported, beams: Sequence[Values]) -> float:
    if reported.total is Total.HIGHEST:
        return max(values[reported] for values in beams)
    if reported.total is Total.SUM:
        return sum(values[reported] for values in beams)
    assert reported.over
    whole = _total(reported.over, beams)
    return sum(values[reported.over] / whole * values[reported] for values in beams)


def transit_change(before: Values, after: Values) -> TransitChange | None:
    if TRANSIT_ERROR not in before:
        return None
    return TransitChange(*(TransitError(values[TRANSIT_ERROR], values.get(MEAN_GAMMA)) for values in (before, after)))


def coverage_change(before: Values, after: Values) -> CoverageChange | None:
    from scanpath_cli.objectives.dose_rate.coverage import AT_LOWER_CURRENT, COVERAGE, DELIVERY_TIME, VOLUME

    if COVERAGE not in before or COVERAGE not in after:
        return None
    fields = VOLUME, COVERAGE, AT_LOWER_CURRENT, DELIVERY_TIME
    return CoverageChange(*(Coverage(*(values[each] for each in fields)) for values in (before, after)))
