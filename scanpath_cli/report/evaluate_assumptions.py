"""The sentences that say what an evaluation assumes for all its beams."""

from collections.abc import Iterator

from scanpath_cli.delivery.compare import largest_gamma
from scanpath_cli.delivery.track import PIXEL_MM
from scanpath_cli.evaluation.results import Evaluation
from scanpath_cli.machine import Machine
from scanpath_cli.options import EvaluateOptions, GammaForm
from scanpath_cli.report.dose_rate_wording import dose_rate_assumptions

_GAMMA_FORMS = {
    GammaForm.PAPER: "voxel to voxel, relative to the high-dose region",
    GammaForm.INTERPOLATED: "interpolated, relative to the maximum",
}


def assumed_throughout(evaluation: Evaluation) -> Iterator[str]:
    options, search = evaluation.options, evaluation.search
    if evaluation.machine_choice.statement:
        yield evaluation.machine_choice.statement
    yield from _of_machine(search.machine)
    for beam in evaluation.in_other_fraction_groups:
        yield f"Beam {beam.number} is not in fraction group {options.fraction_group}, so it is not evaluated."
    if not evaluation.reordered:
        yield f"The optimized order was found here: {search.objective}, effort {search.effort}, seed {search.seed}."
    if not options.repaints:
        yield "Each layer has the plan's own number of paintings (--repaint)."
    yield (
        f"Fluence differences are on {PIXEL_MM:g} mm pixels in air, relative to the layer's plateau; the worst layer "
        "is given."
    )
    if any(beam.plateau_gy for beam in evaluation.beams):
        yield from _of_dose(options)
    if options.dose_rate:
        yield from dose_rate_assumptions(options)
    elif options.region or options.depth_range:
        yield "--region and --depth-range are not used, since they apply only to --dose-rate."


def _of_machine(machine: Machine) -> Iterator[str]:
    switches = f"{machine.layer_switch_s:g} s for each layer switch"
    if machine.layer_switch_down_s is not None or machine.layer_switch_up_s is not None:
        switches = f"{machine.switch_s(2, 1):g} s to a lower energy and {machine.switch_s(1, 2):g} s to a higher"
    yield (
        f"Machine {machine.name}: {machine.speed_x_m_per_s:g} m/s in x, {machine.speed_y_m_per_s:g} m/s in y, "
        f"{switches}."
    )

    delay = ""
    if machine.spot_delay_s:
        delay = f" Each such move takes {1000 * machine.spot_delay_s:g} ms more than its travel."
    if machine.beam_on_between_spots:
        yield "The beam stays on within a layer, and what it gives on the way counts towards the next spot."
    else:
        yield f"The beam is off between spots, so there is no transit dose.{delay}"
    if machine.beam_off_above_mm is not None:
        yield f"Jumps of over {machine.beam_off_above_mm:g} mm are made with the beam off.{delay}"
    if machine.min_spot_time_s:
        yield f"A spot lasts at least {1000 * machine.min_spot_time_s:g} ms; lighter ones get a lower intensity."
    if machine.has_spills:
        limits = []
        if machine.spill_particles:
            limits.append(f"{machine.spill_particles:g} particles")
        if machine.spill_length_s:
            limits.append(f"{machine.spill_length_s:g} s")
        yield (
            f"A spill ends after {' or '.join(limits)}, and the next comes {machine.spill_pause_s:g} s later. "
            "Each layer starts with a new one."
        )


def _of_dose(options: EvaluateOptions) -> Iterator[str]:
    yield (
        f"Gamma is {options.gamma_dose_percent:g}% / {options.gamma_distance_mm:g} mm, {_GAMMA_FORMS[options.gamma]}, "
        f"above a cutoff of {options.cutoff_used_percent:g}%, and at most {largest_gamma(options):g}."
    )
    yield (
        f"Dose is physical dose in water on {options.voxel_mm:g} mm voxels, for Gaussian pencils with no aperture, "
        "each beam alone. It compares orders and is no patient dose."
    )
    if not options.has_motion:
        yield "The target is still. If it moves, order can matter far more: check with --motion-x and --motion-y."
        return
    yield (
        f"The target moves rigidly as a sine: {options.motion_x_mm or 0:g} mm along x and "
        f"{options.motion_y_mm or 0:g} mm along y, peak to peak, every {options.period_s:g} s. Interplay is the dose "
        f"of each of {options.phases} starting phases less their mean, where the static dose is above 90% of its "
        "plateau."
    )
    yield (
        "The worst phase's gamma and 1 cm difference are against the still target, so they include the blur at the "
        "edges. All other numbers, saved doses and --min-pass-rate are for a still target."
    )
