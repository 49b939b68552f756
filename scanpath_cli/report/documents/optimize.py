"""The JSON document of `scanpath optimize`."""

from collections.abc import Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NotRequired, TypedDict, cast

from scanpath_cli.machine import ChosenBy
from scanpath_cli.options import Options
from scanpath_cli.report.documents import (
    BeamEntry,
    FileEntry,
    Header,
    InBatch,
    LeftAloneEntry,
    MachineEntry,
    OptionsEntry,
    beam_entry,
    file_entry,
    header,
    left_alone_entries,
    options_entry,
    physics_entry,
    sha256,
)
from scanpath_cli.report.documents.assumptions import dose_rate_assumptions, stated_once
from scanpath_cli.report.documents.fingerprint import Fingerprint, fingerprint, settings_stamp
from scanpath_cli.report.documents.verdict import (
    DoubtEntry,
    Identified,
    OrderVerdictEntry,
    identified,
    treatment_machines,
    verdict_entry,
)
from scanpath_cli.report.documents.verdict_words import IN_DOUBT, OLD_REPORT, Occasion
from scanpath_cli.verdict import DoubtKind, Rating

if TYPE_CHECKING:
    from scanpath_cli.optimization import Result
    from scanpath_cli.optimization.figures import Figures
    from scanpath_cli.plan import Beam, Plan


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


class ReportedEntry(TransitEntry, CoverageEntry):
    # The schema takes whatever else an objective reports as an optional number.
    pass


class MadeForEntry(TypedDict):
    """The machine and the settings for which the order was found. A batch may since have judged it on others."""

    machine: str
    stamp: str


class OptimizedBeam(BeamEntry, FiguresEntry, ReportedEntry):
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
    forgone_verdict: OrderVerdictEntry
    has_page: bool
    renewed: Header


class OptimizeDocument(Header, FiguresEntry, ReportedEntry, Identified, _Occasional):
    """output is null in a dry run. status and the paths appear in a batch. The lengths and times of the plan, its
    beams and its layers are described under figures. forgone_gain_percent appears where the plan is unchanged because
    it would gain less than --min-gain, forgone_verdict where --only-better turned the new order down, and
    replaced_sha256 where a batch replaced its own earlier output. settings_stamp stands for the machine and the dose
    model behind the verdict, and is empty for the defaults. has_page says that a page was written with it.
    scanpath_version and created are those of the output; where a batch has since written the report again, renewed says
    with which version and when."""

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
    order_made_for: NotRequired[MadeForEntry]


def optimize_document(
    result: "Result", written: "Plan", output: Path | None, removed: Sequence[str], identify: bool = False
) -> OptimizeDocument:
    """`written` is the new plan, already verified. `output` is None for a dry run."""
    plan = result.plan
    options = options_entry(result.options, plan.read_options)
    # As a batch sees them before it has read the plan.
    as_planned = result.asked.on(result.options.machine) if result.asked else result.options
    return {
        **header(),
        "kind": "optimize",
        "verdict": verdict_entry(result.verdict, Occasion.PLAN_AT_HAND if output else Occasion.NO_PLAN_WRITTEN),
        "input": file_entry(plan),
        "output": {"name": output.name, "format": plan.format, "sha256": sha256(written.data)} if output else None,
        "seed": result.options.seed,
        "options": options,
        "treatment_machines": treatment_machines(plan),
        "fingerprint": fingerprint(options_entry(as_planned, plan.read_options), plan.format),
        "order_made_for": _made_for(options["machine"], result.options),
        "verified": True,
        "changed": written.data != plan.data,
        "label_status": _label_status(plan, written),
        **_figures_entry(result.figures),
        "left_alone": left_alone_entries(plan),
        "removed": list(removed),
        "warnings": result.warnings,
        **reported_entry(result),
        "beams": [
            {**beam_entry(beam), **_figures_entry(figures), **reported_entry(result, beam)}
            for beam, figures in result.beam_figures
        ],
        "layers": _layers(result),
        **_occasional(result, options),
        # The UID of a dry run belongs to no plan.
        **identified(plan, written if output else None, identify),
    }


def reported_entry(result: "Result", beam: "Beam | None" = None) -> ReportedEntry:
    """The objective's own numbers, of one beam or of the plan."""
    from scanpath_cli.objectives.registry import beam_objective

    before, after = result.reported(beam)
    entry: dict[str, float] = {}
    for reported in beam_objective(result.options.objective).reports:
        if reported in before and reported in after:
            entry |= {reported.before_field: before[reported], reported.after_field: after[reported]}
    return cast(ReportedEntry, entry)


def _occasional(result: "Result", options: OptionsEntry) -> _Occasional:
    assumed = [(model.beam.number, [each.text for each in model.assumptions]) for model in result.verdict.models]
    entries: _Occasional = {
        "notes": result.notes,
        "dose_assumptions": stated_once(assumed),
        "settings_stamp": settings_stamp(options["machine"], physics_entry(result.options)),
    }
    if result.verdict.options.dose_rate:
        entries["dose_assumptions"] += dose_rate_assumptions(result.verdict.options)
    if any(len(model.settings) > 1 for model in result.verdict.models):
        entries["dose_assumptions"].append("The order is for the first intensity and number of paintings given.")
    if result.forgone_verdict:
        entries["forgone_verdict"] = verdict_entry(result.forgone_verdict, Occasion.NO_PLAN_WRITTEN)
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
    document["renewed"] = header()
    if "forgone_gain_percent" in stored:
        document["forgone_gain_percent"] = stored["forgone_gain_percent"]
    if "forgone_verdict" in stored:
        document["forgone_verdict"] = stored["forgone_verdict"]

    now = document["order_made_for"]
    then = stored.get("order_made_for") or _made_for(stored["options"]["machine"], result.options)
    document["order_made_for"] = then
    if then != now and document["changed"] and result.options.makes_free_choices:
        made_for = then["machine"] if then["machine"] != now["machine"] else f"other settings of {then['machine']}"
        document["warnings"].append(
            f"The order was made for {made_for}, and is judged here on {now['machine']}. An order made for this run's "
            "machine and settings may be better: --force makes one."
        )
    return document


def as_read_today(stored: OptimizeDocument) -> OptimizeDocument:
    """A filed report as a batch lists it. Release 0.1 raised no doubts, so its advice is not passed on as it stands."""
    if "verdict" not in stored or "doubts" in stored["verdict"]:
        return stored
    document, verdict = stored.copy(), stored["verdict"].copy()
    doubts: list[DoubtEntry] = [{"kind": DoubtKind.OLD_REPORT, "sentence": OLD_REPORT}]
    if stored.get("machine_chosen_by") == ChosenBy.DEFAULT and "machine_note" in stored:
        doubts.insert(0, {"kind": DoubtKind.NO_MACHINE, "sentence": stored["machine_note"]})
    verdict["doubts"] = doubts
    if verdict["rating"] == Rating.BETTER:
        verdict["advice"] = IN_DOUBT
    document["verdict"] = verdict
    return document


def _made_for(machine: MachineEntry, options: Options) -> MadeForEntry:
    from scanpath_cli.objectives.registry import beam_objective

    physics = physics_entry(options, beam_objective(options.objective).depends_on)
    return {"machine": machine["name"], "stamp": settings_stamp(machine, physics)}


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
