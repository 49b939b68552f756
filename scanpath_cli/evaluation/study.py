"""A plan modelled once, on one machine, so that an option which does not fit it is refused before any search."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from scanpath_cli.delivery.assumptions import WARNED_OF
from scanpath_cli.delivery.beam_model import BeamModel, layers_by_direction
from scanpath_cli.delivery.modelling import beam_models, layer_species
from scanpath_cli.delivery.simulation import beam_grids
from scanpath_cli.delivery.tables import Tables
from scanpath_cli.errors import NoDoseError, OptionError, PlanError
from scanpath_cli.frozen import frozen
from scanpath_cli.machine import MachineChoice
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.options.declare import stated_flags
from scanpath_cli.plan import Beam, Difference, Direction, Layer, Plan

if TYPE_CHECKING:
    from scanpath_cli.delivery.interplay import Interplay


@frozen(eq=False)
class Part:
    """One direction of a beam; for most beams, all of it."""

    beam: Beam
    layer_indices: tuple[int, ...]
    direction_number: int | None = None  # from 1; None for the only one
    model: BeamModel | None = None
    problem: str | None = None  # why the full dose model cannot take it, through no fault of the options

    @property
    def layers(self) -> list[Layer]:
        return [self.beam.layers[index] for index in self.layer_indices]

    @property
    def direction(self) -> Direction:
        return self.layers[0].direction

    @property
    def label(self) -> str:
        """Such as "Beam 2" or "Beam 2, direction 3 (gantry 90)"."""
        if self.direction_number is None:
            return f"Beam {self.beam.number}"
        angles = {"gantry": self.direction.gantry_deg, "couch": self.direction.couch_deg}
        stated = ", ".join(f"{name} {angle_deg:g}" for name, angle_deg in angles.items() if angle_deg is not None)
        label = f"Beam {self.beam.number}, direction {self.direction_number}"
        return f"{label} ({stated})" if stated else label


@frozen()
class Study:
    plan: Plan
    options: EvaluateOptions
    machine_choice: MachineChoice
    parts: list[Part]  # of all scanned beams

    @classmethod
    def of(cls, plan: Plan, options: EvaluateOptions, choice: MachineChoice, tables: Tables | None = None) -> Self:
        """Raises OptionError where a table is missing or broken, or an option does not fit a beam that is judged."""
        judged = evaluated_beams(plan, options.fraction_group)
        tables = tables or Tables.read(options)
        try:
            tables.require_tied(particle for beam in judged for particle in layer_species(beam, options))
        except OptionError as error:
            raise OptionError(f"{plan.name}: {error}") from None
        parts = []
        for beam in plan.beams:
            if not beam.layers:
                continue
            try:
                models = beam_models(beam, options, choice.machine, tables)
                parts += [
                    replace(part, model=model, problem=_grid_problem(model, options))
                    for part, model in zip(parts_of(beam), models, strict=True)
                ]
            except OptionError as error:
                if beam in judged and not isinstance(error, NoDoseError):
                    raise OptionError(f"{plan.name}: beam {beam.number}: {error}") from None
                parts.append(Part(beam, tuple(range(len(beam.layers))), problem=str(error)))
        return cls(plan, options, choice, parts)

    @property
    def judged(self) -> list[Part]:
        beams = evaluated_beams(self.plan, self.options.fraction_group)
        return [part for part in self.parts if part.beam in beams]

    @property
    def beams_left_out(self) -> list[Beam]:
        """Those of other fraction groups."""
        beams = evaluated_beams(self.plan, self.options.fraction_group)
        return [beam for beam in self.plan.beams if beam.layers and beam not in beams]

    @property
    def has_dose(self) -> bool:
        """Whether every beam that gives any has a 3D one."""
        parts = [part for part in self.parts if any(layer.weights.any() for layer in part.layers)]
        return bool(parts) and all(part.model and part.model.has_depth_dose and not part.problem for part in parts)

    @property
    def order_affects_dose(self) -> bool:
        """If not, only the time is left to weigh."""
        return self.machine_choice.machine.beam_on_between_spots or self.options.has_motion or self.options.dose_rate

    @property
    def warnings(self) -> list[str]:
        """A room that the site does not name, options that a beam has no use for, and a table that does not fit."""
        warnings = [self.machine_choice.statement] if self.machine_choice.is_doubtful else []
        for part in self.judged:
            notes = part.model.assumptions if part.model else ()
            warnings += [f"Beam {part.beam.number}: {note.text}" for note in notes if note.kind in WARNED_OF]
        return list(dict.fromkeys(warnings))


@frozen()
class Pair:
    """Two orders of one plan."""

    study: Study
    optimized_of: Mapping[Layer, Layer]  # for each of the plan's layers
    differences: Sequence[Difference] = ()  # what `verify` finds in a second file
    # Of the given and the optimized order at the first setting, where a search has had the full model compute it.
    known_interplay: "Mapping[Part, tuple[Interplay, Interplay]]" = field(default_factory=dict)

    def optimized(self, layers: Iterable[Layer]) -> list[Layer]:
        return [self.optimized_of[layer] for layer in layers]

    def is_changed(self, layers: Iterable[Layer]) -> bool:
        return not all(np.array_equal(layer.xy_mm, self.optimized_of[layer].xy_mm) for layer in layers)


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
    """With no models yet."""
    directions = layers_by_direction(beam)
    return [
        Part(beam, indices, number if len(directions) > 1 else None) for number, indices in enumerate(directions, 1)
    ]


def _grid_problem(model: BeamModel, options: EvaluateOptions) -> str | None:
    """A grid that is too large is an error if an option made it so."""
    try:
        beam_grids(model, options.voxel_mm)
        if options.dose_rate and model.has_depth_dose:
            from scanpath_cli.delivery.dose_rate import RateGrid

            RateGrid.of(model, options, options.voxel_mm)
    except OptionError as error:
        if stated_flags(options, "voxel_mm", "spot_fwhm_mm"):
            raise
        return str(error)
    return None
