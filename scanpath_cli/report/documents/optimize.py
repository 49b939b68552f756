"""The JSON document of `scanpath optimize`."""

from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NotRequired, TypedDict, cast

from scanpath_cli.machine import ChosenBy
from scanpath_cli.options import Objective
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
from scanpath_cli.report.documents.fingerprint import Fingerprint, fingerprint
from scanpath_cli.report.documents.stamp import settings_stamp
from scanpath_cli.report.documents.verdict import (
    Identified,
    OrderVerdictEntry,
    identified,
    treatment_machines,
    verdict_entry,
)
from scanpath_cli.report.dose_rate_wording import dose_rate_assumptions
from scanpath_cli.report.shared_assumptions import stated_once
from scanpath_cli.report.verdict_wording import Occasion
from scanpath_cli.verdict import Verdict

if TYPE_CHECKING:
    from scanpath_cli.optimization import Result
    from scanpath_cli.optimization.coverage import CoverageChange
    from scanpath_cli.optimization.figures import Figures
    from scanpath_cli.optimization.transit import TransitChange
    from scanpath_cli.plan import Plan


class LabelStatus(StrEnum):
    """Whether the output's label differs from the input's. none: the format has no label."""

    CHANGED = "changed"
    UNCHANGED = "unchanged"
    NONE = "none"


class FiguresEntry(TypedDict):
    """Lengths are of one painting, with the jump back where there are several. The three optional fields come with
    --certify: lower_bound_mm bounds the length, the other two refer to the objective. For an objective of whole beams,
    such as dose, objective_before_mm and objective_after_mm are lengths, and there is no bound on the objective."""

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


class TransitEntry(TypedDict, total=False):
    """The transit error is evaluate's max_local_difference_percent, and the plan's is that of its worst beam. It is
    absent where the beam is off between spots or has no dose model. It is an estimate on a coarse grid, unless the
    mean gamma is given too."""

    transit_error_before_percent: float
    transit_error_after_percent: float
    gamma_mean_before: float
    gamma_mean_after: float


class CoverageEntry(TypedDict, total=False):
    """These come with --objective dose-rate, where some voxel counts. The plan's coverage is over the voxels of all
    its beams. The lower current is 10% below the first one given."""

    dose_rate_coverage_before_percent: float
    dose_rate_coverage_after_percent: float
    lower_current_coverage_before_percent: float
    lower_current_coverage_after_percent: float
    delivery_time_before_s: float
    delivery_time_after_s: float


class OptimizedBeam(BeamEntry, FiguresEntry, TransitEntry, CoverageEntry):
    pass


class OptimizedLayer(FiguresEntry):
    beam: int
    layer: int
    energy_mev: float | None
    paintings: int
    passes: int
    changed: bool
    left_alone: str | None


class _Occasional(InBatch, total=False):
    forgone_gain_percent: float
    replaced_sha256: str
    machine_chosen_by: ChosenBy
    machine_note: str
    notes: list[str]
    dose_assumptions: list[str]
    settings_stamp: str


class OptimizeDocument(Header, FiguresEntry, TransitEntry, CoverageEntry, Identified, _Occasional):
    """output is null in a dry run. status and the paths appear in a batch. The lengths and times of the plan, its
    beams and its layers are described under figures. forgone_gain_percent appears where the plan is unchanged because
    it would gain less than --min-gain, and replaced_sha256 where a batch replaced its own earlier output.
    settings_stamp stands for the machine and the dose model behind the verdict, and is empty for the defaults."""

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
    fingerprint: NotRequired[Fingerprint]
    label_status: NotRequired[LabelStatus]
    verdict: NotRequired[OrderVerdictEntry]
    treatment_machines: NotRequired[list[str]]


def optimize_document(
    result: "Result", written: "Plan", output: Path | None, removed: Sequence[str], identify: bool = False
) -> OptimizeDocument:
    """`written` is the new plan, already verified. `output` is None for a dry run."""
    plan = result.plan
    options = options_entry(result.options, plan.read_options)
    return {
        **header(),
        "kind": "optimize",
        "verdict": optimize_verdict(result.verdict, result.options.objective, is_written=output is not None),
        "input": file_entry(plan),
        "output": {"name": output.name, "format": plan.format, "sha256": sha256(written.data)} if output else None,
        "seed": result.options.seed,
        "options": options,
        "treatment_machines": treatment_machines(plan),
        "fingerprint": fingerprint(options, plan.format),
        "verified": True,
        "changed": written.data != plan.data,
        "label_status": _label_status(plan, written),
        **_figures_entry(result.figures),
        "left_alone": left_alone_entries(plan),
        "removed": list(removed),
        "warnings": result.warnings,
        **transit_entry(result.transit()),
        **coverage_entry(result.coverage()),
        "beams": [
            {
                **beam_entry(beam),
                **_figures_entry(figures),
                **transit_entry(result.transit(beam)),
                **coverage_entry(result.coverage(beam)),
            }
            for beam, figures in result.beam_figures
        ],
        "layers": _layers(result),
        **_occasional(result),
        # The UID of a dry run belongs to no plan.
        **identified(plan, written if output else None, identify),
    }


def optimize_verdict(verdict: Verdict, objective: Objective, is_written: bool) -> OrderVerdictEntry:
    return verdict_entry(verdict, Occasion.PLAN_AT_HAND if is_written else Occasion.NO_PLAN_WRITTEN, objective)


def transit_entry(transit: "TransitChange | None") -> TransitEntry:
    if transit is None:
        return {}
    entry: TransitEntry = {
        "transit_error_before_percent": transit.before.max_local_difference_percent,
        "transit_error_after_percent": transit.after.max_local_difference_percent,
    }
    if transit.before.gamma_mean is not None and transit.after.gamma_mean is not None:
        entry["gamma_mean_before"], entry["gamma_mean_after"] = transit.before.gamma_mean, transit.after.gamma_mean
    return entry


def coverage_entry(coverage: "CoverageChange | None") -> CoverageEntry:
    if coverage is None:
        return {}
    before, after = coverage
    return {
        "dose_rate_coverage_before_percent": before.percent,
        "dose_rate_coverage_after_percent": after.percent,
        "lower_current_coverage_before_percent": before.at_lower_current_percent,
        "lower_current_coverage_after_percent": after.at_lower_current_percent,
        "delivery_time_before_s": before.delivery_time_s,
        "delivery_time_after_s": after.delivery_time_s,
    }


def _occasional(result: "Result") -> _Occasional:
    assumed = [(model.beam.number, [each.text for each in model.assumptions]) for model in result.verdict.models]
    entries: _Occasional = {
        "notes": result.notes,
        "dose_assumptions": stated_once(assumed),
        "settings_stamp": settings_stamp(result.options),
    }
    if result.options.objective is Objective.DOSE_RATE:
        physics = result.options.physics
        entries["dose_assumptions"] += dose_rate_assumptions(physics)
        if len(physics.intensities_per_s + physics.currents_na) > 1 or len(physics.repaints) > 1:
            entries["dose_assumptions"].append("The order is for the first intensity and repainting factor given.")
    if result.forgone_gain_percent is not None:
        entries["forgone_gain_percent"] = result.forgone_gain_percent
    if choice := result.machine_choice:
        entries["machine_chosen_by"] = choice.chosen_by
        if choice.statement and not choice.is_doubtful:  # else it is among the warnings
            entries["machine_note"] = choice.statement
    return entries


def redescribed_document(
    stored: OptimizeDocument, result: "Result", written: "Plan", output: Path, identify: bool
) -> OptimizeDocument:
    """A finished output with new numbers. When and how it was made stays as its stored report says."""
    document = optimize_document(result, written, output, stored["removed"], identify)
    document["created"] = stored["created"]
    document["scanpath_version"] = stored["scanpath_version"]
    if "forgone_gain_percent" in stored:
        document["forgone_gain_percent"] = stored["forgone_gain_percent"]
    return document


def _label_status(plan: "Plan", written: "Plan") -> LabelStatus:
    if plan.identity is None or written.identity is None:
        return LabelStatus.NONE
    return LabelStatus.UNCHANGED if written.identity.label == plan.identity.label else LabelStatus.CHANGED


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
