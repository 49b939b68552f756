"""A verdict with no 3D dose, for the usual case that the search's estimate is far from every margin.

It saves most of a short run. Wherever the full model could rate a beam otherwise, there is none.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.timeline import times
from scanpath_cli.evaluation.judge import Measured, Reading, judge
from scanpath_cli.evaluation.study import Pair, Part
from scanpath_cli.options.declare import stated_flags
from scanpath_cli.plan import Layer
from scanpath_cli.verdict import ESTIMATE_FACTOR, MARGINS, Change, DoubtKind, Quantity, TransitEstimate, Verdict

# Until its 3D dose is known, a beam that is scaled to a dose has its particle numbers to within this factor.
_SCALE_FACTOR = 1.25


def estimated_verdict(pair: Pair, estimates: Mapping[Part, TransitEstimate]) -> Verdict | None:
    options, machine = pair.study.options, pair.study.machine_choice.machine
    # The estimate knows nothing of these, and is made for the default voxels.
    if options.has_motion or options.dose_rate or stated_flags(options, "voxel_mm"):
        return None
    parts = []
    for part in pair.study.judged:
        if part.problem or not part.model:
            continue
        # A few particles more or less can add a spill, or lengthen the lightest spots.
        is_time_sensitive = part.model.scaled_to_gy and (machine.has_spills or machine.min_spot_time_s)
        if is_time_sensitive or len(part.model.settings) > 1:
            return None
        given, optimized = (_reading(part.model, layers) for layers in (part.layers, pair.optimized(part.layers)))
        if machine.beam_on_between_spots:
            estimate = estimates.get(part)
            if estimate is None or (pair.is_changed(part.layers) and not _is_decisive(estimate)):
                return None
            given.values[Quantity.TRANSIT_ERROR] = estimate.before_percent
            optimized.values[Quantity.TRANSIT_ERROR] = estimate.after_percent
        parts.append(Measured(part, part.model, {part.model.setting: (given, optimized)}))
    verdict = judge(pair, parts, is_estimate=machine.beam_on_between_spots)
    is_scaled = any(part.model.scaled_to_gy for part in parts)
    if is_scaled and any(_is_near_its_margin(change) for change in verdict.changes if change.quantity.is_time):
        return None
    # Where the beam hardly stops, the scale alone can change the error severalfold.
    return None if verdict.doubts_of(DoubtKind.INTENSITY) else verdict


def _reading(model: BeamModel, layers: Sequence[Layer]) -> Reading:
    own_times = times(model, layers)
    return Reading({Quantity.DELIVERY_TIME: own_times.delivery_time_s}, own_times)


def _is_decisive(estimate: TransitEstimate) -> bool:
    """Whether the transit error has the same rating however far off the estimate is, and the pass rate cannot fall.

    A pass rate can still rise unseen, so the transit error itself must be surely better.
    """
    worst_case = Change(
        Quantity.TRANSIT_ERROR, estimate.before_percent / ESTIMATE_FACTOR, estimate.after_percent * ESTIMATE_FACTOR
    )
    may_fail_percent = estimate.at_risk_percent * ESTIMATE_FACTOR
    return worst_case.gain > worst_case.margin and may_fail_percent <= MARGINS[Quantity.PASS_RATE].absolute


def _is_near_its_margin(change: Change) -> bool:
    """Another scale moves both times alike, and with them the margin."""
    ratings = {
        replace(change, before=change.before * factor, after=change.after + change.before * (factor - 1)).rating
        for factor in (1 / _SCALE_FACTOR, _SCALE_FACTOR)
    }
    return len(ratings) > 1
