"""What an optimization did to the dose-rate coverage, beam by beam and over the plan."""

from collections.abc import Sequence
from typing import NamedTuple

from scanpath_cli.objectives import Coverage
from scanpath_cli.optimization.beams import BeamPart


class CoverageChange(NamedTuple):
    before: Coverage
    after: Coverage


def coverage_change(parts: Sequence[BeamPart]) -> CoverageChange | None:
    """Over all the parts' voxels. None for any other objective, and where no voxel counts."""
    refinements = [part.refinement for part in parts if part.refinement]
    before = _total([each.coverage_before for each in refinements if each.coverage_before])
    after = _total([each.coverage_after for each in refinements if each.coverage_after])
    return CoverageChange(before, after) if before and after else None


def _total(coverages: Sequence[Coverage]) -> Coverage | None:
    volume_cm3 = sum(each.volume_cm3 for each in coverages)
    if not volume_cm3:
        return None
    return Coverage(
        volume_cm3,
        sum(each.volume_cm3 / volume_cm3 * each.percent for each in coverages),
        sum(each.volume_cm3 / volume_cm3 * each.at_lower_current_percent for each in coverages),
        sum(each.delivery_time_s for each in coverages),
    )
