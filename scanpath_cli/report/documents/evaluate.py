"""The JSON document of an evaluation."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal, NotRequired, TypedDict, cast

from scanpath_cli.delivery.compare import HISTOGRAM_STEP
from scanpath_cli.delivery.dose_rate import DoseRateSummary
from scanpath_cli.delivery.interplay import DoseVolumes, Interplay
from scanpath_cli.evaluation.beam_run import BeamEvaluation, IntensityLimit
from scanpath_cli.evaluation.outcome import OrderName, Outcome
from scanpath_cli.evaluation.results import Evaluation
from scanpath_cli.machine import ChosenBy
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.report.documents import (
    FileEntry,
    Header,
    InBatch,
    LeftAloneEntry,
    OptionsEntry,
    file_entry,
    header,
    left_alone_entries,
    options_entry,
    verdict_words,
)
from scanpath_cli.report.documents.assumptions import assumed_throughout
from scanpath_cli.report.documents.verdict import (
    Gate,
    GateResultEntry,
    Identified,
    LayerIntensitiesEntry,
    OrderVerdictEntry,
    identified,
    layer_intensities,
    treatment_machines,
    verdict_entry,
)
from scanpath_cli.report.documents.verdict_words import Occasion
from scanpath_cli.verdict import DoubtKind

Order = Literal["input", "optimized", "zigzag"]


class WorstEntry(TypedDict):
    """Each number by itself, over all beams, directions and settings."""

    gamma_mean: float | None
    max_local_difference_percent: float | None
    max_fluence_difference_percent: float
    transit_percent: float
    gamma_pass_percent: float | None
    interplay_rms_percent: NotRequired[float | None]


class IntensityLimitEntry(TypedDict):
    order: Order
    repaint: int | None
    intensity_per_s: float | None
    delivery_time_s: float | None
    tolerance_percent: float


class PlaceEntry(TypedDict):
    """beam_index is the place in beams. direction counts a beam's directions from 1; it is null for the only one."""

    beam: int
    beam_index: int
    direction: NotRequired[int | None]
    gantry_deg: NotRequired[float | None]
    couch_deg: NotRequired[float | None]


class EvaluatedBeamEntry(PlaceEntry):
    """One beam or, where it comes from several directions, one of those. direction counts them from 1. The motion
    is from exhale to inhale in this beam's axes, and null for a still target; what lies along the beam is left out."""

    name: str
    label: NotRequired[str]
    fraction_group: NotRequired[int | None]
    particle: str
    particles: float
    plateau_gy: float | None
    grid_zyx: list[int] | None
    assumptions: list[str]
    intensity_limits: list[IntensityLimitEntry]
    motion_x_mm: NotRequired[float | None]
    motion_y_mm: NotRequired[float | None]
    motion_along_beam_mm: NotRequired[float | None]


class LayerResultEntry(TypedDict):
    layer: int
    transit_percent: float
    spots_never_reached: int
    max_fluence_difference_percent: float


class InterplayEntry(TypedDict, total=False):
    interplay_rms_percent: float | None
    worst_phase_deg: float | None
    worst_phase_rms_percent: float | None
    worst_phase_max_percent: float | None
    worst_phase_gamma_mean: float | None
    worst_phase_gamma_pass_percent: float | None
    worst_phase_max_local_difference_percent: float | None


class DoseVolumeEntry(TypedDict, total=False):
    d95_still_percent: float | None
    d95_mean_percent: float | None
    d95_worst_percent: float | None
    d5_d95_still_percent: float | None
    d5_d95_mean_percent: float | None
    d5_d95_worst_percent: float | None
    inner_target_cm3: float | None


class DoseRateEntry(TypedDict, total=False):
    dose_rate_coverage_percent: float | None
    dose_rate_median_gy_per_s: float | None
    dose_rate_5th_percentile_gy_per_s: float | None
    dose_rate_volume_cm3: float | None


class ResultEntry(PlaceEntry, InterplayEntry, DoseRateEntry, DoseVolumeEntry, LayerIntensitiesEntry):
    """One entry of beams at one intensity and repainting factor, in one order. repaint is null for the plan's own
    paintings. Both rates are null where each species has its own. The gamma and local fields are null without a 3D
    dose, and the interplay and worst_phase fields also without motion. The dose_rate fields are null without
    --dose-rate. They are over the voxels that count, whose volume they give. The d95 and d5_d95 fields are D95 and
    D5 - D95 in the inner target, in percent of the still plateau: with no motion, and the mean and the worst over the
    patterns of breathing. They are null without motion or an inner target. worst_phase_deg is only for a sine.
    The layers' intensities are there if the machine sets them by layer; a rate is then their ceiling."""

    order: Order
    intensity_per_s: float | None
    mu_per_s: float | None
    repaint: int | None
    length_mm: float
    transit_percent: float
    spots_never_reached: int
    max_fluence_difference_percent: float
    gamma_mean: float | None
    gamma_pass_percent: float | None
    gamma_histogram: list[int] | None
    max_local_difference_percent: float | None
    irradiation_time_s: float
    travel_time_s: float
    spot_delay_time_s: float
    layer_switch_time_s: float
    delivery_time_s: float
    beam_off_move_time_s: NotRequired[float]
    spill_pause_time_s: NotRequired[float]
    layers: list[LayerResultEntry]


class EvaluateDocument(Header, Identified, InBatch):
    """passed is null without --min-pass-rate, and no_worse without --no-worse."""

    kind: Literal["evaluate"]
    input: FileEntry
    reordered: FileEntry | None
    options: OptionsEntry
    machine_chosen_by: NotRequired[ChosenBy]
    evaluate_options: dict[str, Any]
    passed: bool | None
    worst_input: WorstEntry
    worst_optimized: WorstEntry
    gamma_histogram_step: float
    assumptions: list[str]
    left_alone: list[LeftAloneEntry]
    warnings: list[str]
    beams: list[EvaluatedBeamEntry]
    results: list[ResultEntry]
    verdict: NotRequired[OrderVerdictEntry]
    no_worse: NotRequired[bool | None]
    gates: NotRequired[list[GateResultEntry]]
    treatment_machines: NotRequired[list[str]]


def evaluate_document(evaluation: Evaluation, identify: bool = False) -> EvaluateDocument:
    """The evaluation as JSON-ready data, as `scanpath evaluate --json` prints it. `identify` is --identify."""
    options, plan, reordered = evaluation.options, evaluation.plan, evaluation.reordered
    beams = list(enumerate(evaluation.beams))
    return {
        **header(),
        "kind": "evaluate",
        "verdict": _verdict(evaluation),
        "gates": list(_gates(evaluation)),
        "input": file_entry(plan),
        "reordered": file_entry(reordered) if reordered else None,
        "options": options_entry(evaluation.search, plan.read_options),
        "machine_chosen_by": evaluation.verdict.machine_choice.chosen_by,
        "evaluate_options": _options(options),
        "treatment_machines": treatment_machines(plan),
        "passed": evaluation.passed,
        "no_worse": evaluation.no_worse,
        "worst_input": cast(WorstEntry, asdict(evaluation.worst(OrderName.GIVEN))),
        "worst_optimized": cast(WorstEntry, asdict(evaluation.worst(OrderName.OPTIMIZED))),
        "gamma_histogram_step": HISTOGRAM_STEP,
        "assumptions": list(assumed_throughout(evaluation)),
        "left_alone": left_alone_entries(plan),
        "warnings": [*plan.warnings, *evaluation.warnings],
        "beams": [_beam(index, beam, options) for index, beam in beams],
        "results": [_result(index, beam, outcome) for index, beam in beams for outcome in beam.outcomes],
        **InBatch(),
        **identified(plan, reordered, identify),
    }


def _verdict(evaluation: Evaluation) -> OrderVerdictEntry:
    occasion = Occasion.PLAN_AT_HAND if evaluation.reordered else Occasion.NO_PLAN_WRITTEN
    if evaluation.passed is False:
        occasion = Occasion.BELOW_PASS_RATE
    return verdict_entry(evaluation.verdict, occasion)


def _gates(evaluation: Evaluation) -> Iterator[GateResultEntry]:
    if evaluation.no_worse is not None:
        reasons = verdict_words.losses(evaluation.verdict)
        if unchecked := evaluation.verdict.doubts_of(DoubtKind.NOT_COMPUTED):
            reasons.append(f"not all could be checked. {unchecked[0].sentence.removesuffix('.')}")
        yield _gate(Gate.NO_WORSE, evaluation.no_worse, "; ".join(reasons) or "nothing is worse beyond its margin")
    if evaluation.passed is not None:
        lowest = verdict_words.pass_rate(evaluation.worst(OrderName.OPTIMIZED).gamma_pass_percent, decimals=2)
        side = "not below" if evaluation.passed else "below"
        reason = f"the pass rate is {lowest}%, {side} {evaluation.options.min_pass_percent:g}%"
        yield _gate(Gate.MIN_PASS_RATE, evaluation.passed, reason)


def _gate(gate: Gate, passed: bool, reason: str) -> GateResultEntry:
    return {"flag": gate, "passed": passed, "statement": f"{'PASS' if passed else 'FAIL'} {gate}: {reason}."}


def _options(options: EvaluateOptions) -> dict[str, Any]:
    chosen = {key: value.name if isinstance(value, Path) else value for key, value in asdict(options).items()}
    return chosen | {
        "dose_gy": options.dose_used_gy,
        "cutoff_percent": options.cutoff_used_percent,
        "motion_trace": [path.name for path in options.motion_trace],
        "period_s": float(options.period_s) if options.is_sine else options.given_period_s,
    }


def _place(index: int, beam: BeamEvaluation) -> PlaceEntry:
    return {
        "beam": beam.beam.number,
        "beam_index": index,
        "direction": beam.part.direction_number,
        "gantry_deg": beam.part.direction.gantry_deg,
        "couch_deg": beam.part.direction.couch_deg,
    }


def _beam(index: int, beam: BeamEvaluation, options: EvaluateOptions) -> EvaluatedBeamEntry:
    volume, motion = beam.views.volume, beam.model.motion
    return {
        **_place(index, beam),
        "name": beam.beam.name,
        "label": beam.part.label,
        "fraction_group": beam.fraction_group,
        "particle": beam.particle,
        "particles": beam.particles,
        "plateau_gy": beam.plateau_gy,
        "grid_zyx": list(volume.shape) if volume else None,
        "assumptions": beam.assumptions,
        "intensity_limits": [_limit(limit, options.tolerance_percent or 0.0) for limit in beam.intensity_limits],
        "motion_x_mm": motion.peak_to_peak_mm[0] if motion else None,
        "motion_y_mm": motion.peak_to_peak_mm[1] if motion else None,
        "motion_along_beam_mm": motion.along_beam_mm if motion else None,
    }


def _limit(limit: IntensityLimit, tolerance_percent: float) -> IntensityLimitEntry:
    return {
        "order": cast(Order, limit.order.value),
        "repaint": limit.repaint,
        "intensity_per_s": limit.intensity_per_s,
        "delivery_time_s": limit.delivery_time_s,
        "tolerance_percent": tolerance_percent,
    }


def _result(index: int, beam: BeamEvaluation, outcome: Outcome) -> ResultEntry:
    setting, compared, times = outcome.setting, outcome.comparison, outcome.times
    # A spreadsheet's columns follow these keys, so those that every release has come first.
    return {
        "beam": beam.beam.number,
        "beam_index": index,
        "order": cast(Order, outcome.order.value),
        "intensity_per_s": setting.intensity_per_s,
        "mu_per_s": setting.mu_per_s,
        "repaint": setting.repaint,
        "length_mm": outcome.length_mm,
        "transit_percent": outcome.transit_percent,
        "spots_never_reached": outcome.spots_never_reached,
        "max_fluence_difference_percent": outcome.max_fluence_difference_percent,
        "gamma_mean": compared.gamma_mean if compared else None,
        "gamma_pass_percent": compared.gamma_pass_percent if compared else None,
        "gamma_histogram": compared.gamma_histogram if compared else None,
        "max_local_difference_percent": compared.max_local_difference_percent if compared else None,
        "irradiation_time_s": times.irradiation_time_s,
        "travel_time_s": times.travel_time_s,
        "spot_delay_time_s": times.spot_delay_time_s,
        "layer_switch_time_s": times.layer_switch_time_s,
        "delivery_time_s": times.delivery_time_s,
        "beam_off_move_time_s": times.beam_off_move_time_s,
        "spill_pause_time_s": times.spill_pause_time_s,
        **_place(index, beam),
        **_interplay(outcome.interplay),
        **_dose_rate(outcome.dose_rate),
        **_dose_volumes(outcome.interplay.dose_volumes if outcome.interplay else None),
        **layer_intensities(beam.model.rates_by_layer_per_s(setting)),
        "layers": [
            {
                "layer": number,
                "transit_percent": layer.transit_percent,
                "spots_never_reached": layer.spots_never_reached,
                "max_fluence_difference_percent": layer.max_fluence_difference_percent,
            }
            for number, layer in zip(beam.layer_numbers, outcome.layers, strict=True)
        ],
    }


def _dose_rate(summary: DoseRateSummary | None) -> DoseRateEntry:
    if summary is None:
        return cast(DoseRateEntry, dict.fromkeys(DoseRateEntry.__annotations__))
    return {
        "dose_rate_coverage_percent": summary.coverage_percent,
        "dose_rate_median_gy_per_s": summary.median_gy_per_s,
        "dose_rate_5th_percentile_gy_per_s": summary.percentile_5_gy_per_s,
        "dose_rate_volume_cm3": summary.volume_cm3,
    }


def _dose_volumes(found: DoseVolumes | None) -> DoseVolumeEntry:
    if found is None:
        return cast(DoseVolumeEntry, dict.fromkeys(DoseVolumeEntry.__annotations__))
    return {
        "d95_still_percent": found.d95.still_percent,
        "d95_mean_percent": found.d95.mean_percent,
        "d95_worst_percent": found.d95.worst_percent,
        "d5_d95_still_percent": found.d5_d95.still_percent,
        "d5_d95_mean_percent": found.d5_d95.mean_percent,
        "d5_d95_worst_percent": found.d5_d95.worst_percent,
        "inner_target_cm3": found.volume_cm3,
    }


def _interplay(interplay: Interplay | None) -> InterplayEntry:
    if interplay is None:
        return cast(InterplayEntry, dict.fromkeys(InterplayEntry.__annotations__))
    compared = interplay.worst_phase_comparison
    return {
        "interplay_rms_percent": interplay.rms_percent,
        "worst_phase_deg": interplay.worst_phase_deg,
        "worst_phase_rms_percent": interplay.worst_phase_rms_percent,
        "worst_phase_max_percent": interplay.worst_phase_max_percent,
        "worst_phase_gamma_mean": compared.gamma_mean,
        "worst_phase_gamma_pass_percent": compared.gamma_pass_percent,
        "worst_phase_max_local_difference_percent": compared.max_local_difference_percent,
    }
