"""Which beams and directions of a plan are evaluated. Each is one entry of `Evaluation.beams`."""

from dataclasses import dataclass

from scanpath_cli.delivery.beam_model import layers_by_direction
from scanpath_cli.errors import OptionError, PlanError
from scanpath_cli.plan import Beam, Direction, Plan


@dataclass(frozen=True)
class Part:
    """One direction of a beam; for most beams, all of it."""

    beam: Beam
    layer_indices: tuple[int, ...]
    direction_number: int | None  # from 1; None for the only one

    @property
    def direction(self) -> Direction:
        return self.beam.layers[self.layer_indices[0]].direction

    @property
    def label(self) -> str:
        """Such as "Beam 2" or "Beam 2, direction 3 (gantry 90)"."""
        if self.direction_number is None:
            return f"Beam {self.beam.number}"
        angles = {"gantry": self.direction.gantry_deg, "couch": self.direction.couch_deg}
        stated = ", ".join(f"{name} {angle_deg:g}" for name, angle_deg in angles.items() if angle_deg is not None)
        label = f"Beam {self.beam.number}, direction {self.direction_number}"
        return f"{label} ({stated})" if stated else label


def evaluated_beams(plan: Plan, fraction_group: int | None) -> list[Beam]:
    """Those with spots and, where a fraction group is chosen and the plan has any, those in it."""
    beams = [beam for beam in plan.beams if beam.layers]
    if not beams:
        raise PlanError(f"{plan.name}: it has no scanned spots to evaluate. `scanpath info` shows its beams.")
    numbers = sorted({group.number for beam in beams for group in beam.fraction_groups})
    if fraction_group is None or not numbers:
        return beams
    if fraction_group not in numbers:
        raise OptionError(
            f"{plan.name}: no scanned beam is in fraction group {fraction_group}. "
            f"Give --fraction-group {' or '.join(map(str, numbers))}."
        )
    return [beam for beam in beams if any(group.number == fraction_group for group in beam.fraction_groups)]


def parts_of(beam: Beam) -> list[Part]:
    directions = layers_by_direction(beam)
    if len(directions) == 1:
        return [Part(beam, directions[0], None)]
    return [Part(beam, indices, number) for number, indices in enumerate(directions, 1)]
