"""The JSON document of `scanpath optimize`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NotRequired, TypedDict, cast

from scanpath_cli.report.documents import (
    BeamEntry,
    FileEntry,
    Header,
    InBatch,
    LeftAloneEntry,
    OptionsEntry,
    beam_entry,
    file_entry,
    header,
    left_alone_entries,
    options_entry,
    sha256,
)

if TYPE_CHECKING:
    from scanpath_cli.optimization import Result
    from scanpath_cli.optimization.figures import Figures


class FiguresEntry(TypedDict):
    """Lengths are of one painting, with the jump back where there are several. The three optional fields come with
    --certify: lower_bound_mm bounds the length, the other two refer to the objective."""

    spots: int
    length_before_mm: float
    length_zigzag_mm: float
    length_after_mm: float
    longest_jump_before_mm: float
    longest_jump_after_mm: float
    travel_time_before_s: float
    travel_time_after_s: float
    objective_before_mm: float
    objective_after_mm: float
    reduction_percent: float
    lower_bound_mm: NotRequired[float]
    objective_lower_bound_mm: NotRequired[float]
    above_optimum_percent: NotRequired[float]


class OptimizedBeam(BeamEntry, FiguresEntry):
    pass


class OptimizedLayer(FiguresEntry):
    beam: int
    layer: int
    energy_mev: float | None
    paintings: int
    passes: int
    changed: bool
    left_alone: str | None


class OptimizeDocument(Header, FiguresEntry, InBatch):
    """output is null in a dry run. status and the paths appear in a batch. The lengths and times of the plan, its
    beams and its layers are described under figures."""

    kind: Literal["optimize"]
    input: FileEntry
    output: FileEntry | None
    seed: int
    options: OptionsEntry
    verified: bool
    changed: bool
    left_alone: list[LeftAloneEntry]
    removed: list[str]
    warnings: list[str]
    beams: list[OptimizedBeam]
    layers: list[OptimizedLayer]


def optimize_document(result: "Result", output: Path | None, data: bytes, removed: Sequence[str]) -> OptimizeDocument:
    """`data` is the new plan, already verified. `output` is None for a dry run."""
    plan = result.plan
    return {
        **header(),
        "kind": "optimize",
        "input": file_entry(plan),
        "output": {"name": output.name, "format": plan.format, "sha256": sha256(data)} if output else None,
        "seed": result.options.seed,
        "options": options_entry(result.options, plan.read_options),
        "verified": True,
        "changed": data != plan.data,
        **_figures_entry(result.figures),
        "left_alone": left_alone_entries(plan),
        "removed": list(removed),
        "warnings": result.warnings,
        "beams": [{**beam_entry(beam), **_figures_entry(figures)} for beam, figures in result.beam_figures],
        "layers": _layers(result),
        **InBatch(),
    }


def _figures_entry(figures: "Figures") -> FiguresEntry:
    return cast(FiguresEntry, figures.as_dict())


def _layers(result: "Result") -> list[OptimizedLayer]:
    rows = zip(result.plan.numbered_layers(), result.solutions, result.changed, result.layer_figures, strict=True)
    return [
        {
            "beam": beam.number,
            "layer": number,
            "energy_mev": layer.energy_mev,
            "paintings": layer.paintings,
            "passes": solution.passes,
            "changed": changed,
            "left_alone": layer.keep_reason,
            **_figures_entry(figures),
        }
        for (beam, number, layer), solution, changed, figures in rows
    ]
