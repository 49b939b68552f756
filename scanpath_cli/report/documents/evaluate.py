"""The JSON document of an evaluation."""

from dataclasses import asdict, fields
from pathlib import Path

from scanpath_cli.delivery.compare import HISTOGRAM_STEP, Comparison, largest_gamma
from scanpath_cli.evaluation.results import BeamEvaluation, Evaluation, Outcome
from scanpath_cli.options import GammaForm
from scanpath_cli.report.documents import Document, file_entry, left_alone_entries, new_document, options_entry
from scanpath_cli.search.costs import LENGTH


def evaluate_document(evaluation: Evaluation) -> Document:
    """The evaluation as JSON-ready data, as `scanpath evaluate --json` prints it."""
    options, plan, reordered = evaluation.options, evaluation.plan, evaluation.reordered
    results = [
        _result(index, beam, outcome) for index, beam in enumerate(evaluation.beams) for outcome in beam.outcomes
    ]
    worst = {order: _worst([row for row in results if row["order"] == order]) for order in ("input", "optimized")}
    threshold = options.min_pass_percent
    chosen = {key: Path(value).name if isinstance(value, Path) else value for key, value in asdict(options).items()}
    return new_document("evaluate") | {
        "input": file_entry(plan),
        "reordered": file_entry(reordered) if reordered else None,
        "options": options_entry(evaluation.search, plan.read_options),
        "evaluate_options": chosen | {"cutoff_percent": options.cutoff_used_percent},
        "passed": None if threshold is None else worst["optimized"]["gamma_pass_percent"] >= threshold,
        "worst_input": worst["input"],
        "worst_optimized": worst["optimized"],
        "gamma_histogram_step": HISTOGRAM_STEP,
        "assumptions": _assumptions(evaluation),
        "left_alone": left_alone_entries(plan),
        "warnings": list(plan.warnings),
        "beams": [_beam(index, beam, options.tolerance_percent) for index, beam in enumerate(evaluation.beams)],
        "results": results,
    }


def _result(index: int, beam: BeamEvaluation, outcome: Outcome) -> Document:
    compared = asdict(outcome.comparison) if outcome.comparison else {field.name: None for field in fields(Comparison)}
    return {
        "beam": beam.beam.number,
        "beam_index": index,
        "order": outcome.order,
        **asdict(outcome.setting),
        "length_mm": sum(LENGTH.total(a.xy_mm, outcome.setting.paintings(a) > 1) for a in beam.orders[outcome.order]),
        "transit_percent": outcome.transit_percent,
        "spots_never_reached": sum(layer.spots_never_reached for layer in outcome.layers),
        "max_fluence_difference_percent": max(layer.max_fluence_difference_percent for layer in outcome.layers),
        **compared,
        **asdict(outcome.times),
        "layers": [{"layer": number, **vars(layer)} for number, layer in enumerate(outcome.layers, 1)],
    }


def _worst(results: list[Document]) -> Document:
    """Over all beams and settings."""
    keys = ("gamma_mean", "max_local_difference_percent", "max_fluence_difference_percent", "transit_percent")
    known = {key: [row[key] for row in results if row[key] is not None] for key in (*keys, "gamma_pass_percent")}
    return {key: (max if key in keys else min)(values, default=None) for key, values in known.items()}


def _beam(index: int, beam: BeamEvaluation, tolerance_percent: float | None) -> Document:
    volume = beam.views.volume
    return {
        "beam": beam.beam.number,
        "beam_index": index,
        "name": beam.beam.name,
        "particle": beam.particle,
        "particles": beam.particles,
        "plateau_gy": beam.plateau_gy,
        "grid_zyx": list(volume.shape) if volume else None,
        "assumptions": beam.assumptions,
        "intensity_limits": [
            asdict(limit) | {"tolerance_percent": tolerance_percent} for limit in beam.intensity_limits
        ],
    }


def _assumptions(evaluation: Evaluation) -> list[str]:
    options, search, machine = evaluation.options, evaluation.search, evaluation.search.machine
    lines = [
        f"Machine {machine.name}: {machine.speed_x_m_per_s:g} m/s in x, {machine.speed_y_m_per_s:g} m/s in y, "
        f"{machine.layer_switch_s:g} s for each layer switch."
    ]
    if machine.beam_on_between_spots:
        lines.append("The beam stays on within a layer, and what it gives on the way counts towards the next spot.")
    else:
        lines.append(
            f"The beam is off between spots, so there is no transit dose. Each move takes "
            f"{1000 * machine.spot_delay_s:g} ms more than its travel."
        )
    if not evaluation.reordered:
        lines.append(
            f"The optimized order was found here: {search.objective}, effort {search.effort}, seed {search.seed}."
        )
    if not options.repaints:
        lines.append("Each layer has the plan's own number of paintings (--repaint).")
    lines.append(
        "Fluence differences are on 2 mm pixels in air, relative to the layer's plateau; the worst layer is given."
    )
    if any(beam.plateau_gy for beam in evaluation.beams):
        form = "voxel to voxel, relative to the high-dose region"
        if options.gamma == GammaForm.INTERPOLATED:
            form = "interpolated, relative to the maximum"
        lines += [
            f"Gamma is {options.gamma_dose_percent:g}% / {options.gamma_distance_mm:g} mm, {form}, above a cutoff "
            f"of {options.cutoff_used_percent:g}%, and at most {largest_gamma(options):g}.",
            f"Dose is in water on {options.voxel_mm:g} mm voxels, for parallel Gaussian pencils with no aperture, "
            "each beam alone. It compares orders and is no patient dose.",
        ]
    return lines
