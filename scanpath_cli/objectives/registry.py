"""Which class serves which `--objective`. Each is imported late, since it brings the physics with it."""

from scanpath_cli.objectives.base import BeamObjective
from scanpath_cli.options import Objective


def beam_objective(objective: Objective) -> BeamObjective:
    match objective:
        case Objective.DOSE:
            from scanpath_cli.objectives.dose.least_error import LeastError

            return LeastError()
        case Objective.DOSE_RATE:
            from scanpath_cli.objectives.dose_rate.coverage import MostCoverage

            return MostCoverage()
        case Objective.INTERPLAY:
            from scanpath_cli.objectives.interplay.least_interplay import LeastInterplay

            return LeastInterplay()
        case _:
            from scanpath_cli.objectives.dose.free_choices import FreeChoices

            return FreeChoices()
