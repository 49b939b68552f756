"""Sets each number of the optimized order beside that of the given order, for the verdict."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from scanpath_cli.evaluation.outcome import OrderName, Outcome
from scanpath_cli.verdict import Change, Place, Quantity, Verdict, times_by_beam

if TYPE_CHECKING:
    from scanpath_cli.evaluation.results import BeamEvaluation, Evaluation


def judge(evaluation: "Evaluation") -> Verdict:
    """The zigzag is only a yardstick, and is not weighed."""
    return Verdict(
        times_by_beam(change for beam in evaluation.beams for change in _changes(beam)),
        order_changed=any(map(_is_reordered, evaluation.beams)),
        machine_choice=evaluation.machine_choice,
        options=evaluation.options,
        models=[beam.model for beam in evaluation.beams],
        beams_left_out=tuple(beam.number for beam in evaluation.in_other_fraction_groups),
    )


def _is_reordered(beam: "BeamEvaluation") -> bool:
    pairs = zip(beam.orders[OrderName.GIVEN], beam.orders[OrderName.OPTIMIZED], strict=True)
    return not all(np.array_equal(given.xy_mm, optimized.xy_mm) for given, optimized in pairs)


def _changes(beam: "BeamEvaluation") -> Iterator[Change]:
    given = [outcome for outcome in beam.outcomes if outcome.order is OrderName.GIVEN]
    optimized = [outcome for outcome in beam.outcomes if outcome.order is OrderName.OPTIMIZED]
    has_transit = beam.model.machine.beam_on_between_spots
    for before, after in zip(given, optimized, strict=True):
        place = Place(beam.beam.number, beam.part.direction_number, before.setting if len(given) > 1 else None)
        values_after = _values(after, has_transit)
        for quantity, value_before in _values(before, has_transit).items():
            # Only a coverage can be missing, where no voxel of that order counts.
            yield Change(quantity, value_before, values_after.get(quantity, 0.0), place)


def _values(outcome: Outcome, has_transit: bool) -> dict[Quantity, float]:
    values = {Quantity.DELIVERY_TIME: outcome.times.delivery_time_s}
    if has_transit and outcome.comparison:
        values[Quantity.TRANSIT_ERROR] = outcome.comparison.max_local_difference_percent
        values[Quantity.PASS_RATE] = outcome.comparison.gamma_pass_percent
    elif has_transit:
        values[Quantity.FLUENCE_DIFFERENCE] = outcome.max_fluence_difference_percent
    if outcome.interplay:
        values[Quantity.INTERPLAY] = outcome.interplay.rms_percent
    if outcome.dose_rate and outcome.dose_rate.coverage_percent is not None:
        values[Quantity.DOSE_RATE_COVERAGE] = outcome.dose_rate.coverage_percent
    return values
