"""The worst results of an order, and the QA gate on its pass rate."""

from collections.abc import Sequence
from dataclasses import dataclass

from scanpath_cli.evaluation.outcome import Outcome


@dataclass(frozen=True)
class Worst:
    """Each number by itself, over all beams, directions and settings. None where no beam has it."""

    gamma_mean: float | None
    max_local_difference_percent: float | None
    max_fluence_difference_percent: float
    transit_percent: float
    gamma_pass_percent: float | None
    interplay_rms_percent: float | None


def worst_of(outcomes: Sequence[Outcome]) -> Worst:
    compared = [outcome.comparison for outcome in outcomes if outcome.comparison]
    interplays = [outcome.interplay for outcome in outcomes if outcome.interplay]
    return Worst(
        gamma_mean=max((each.gamma_mean for each in compared), default=None),
        max_local_difference_percent=max((each.max_local_difference_percent for each in compared), default=None),
        max_fluence_difference_percent=max(outcome.max_fluence_difference_percent for outcome in outcomes),
        transit_percent=max(outcome.transit_percent for outcome in outcomes),
        gamma_pass_percent=min((each.gamma_pass_percent for each in compared), default=None),
        interplay_rms_percent=max((each.rms_percent for each in interplays), default=None),
    )


def passes(outcomes: Sequence[Outcome], min_pass_percent: float | None) -> bool | None:
    """Whether every outcome reaches the pass rate; one with no gamma does not. None where none is asked for."""
    if min_pass_percent is None:
        return None
    return all(
        outcome.comparison is not None and outcome.comparison.gamma_pass_percent >= min_pass_percent
        for outcome in outcomes
    )
