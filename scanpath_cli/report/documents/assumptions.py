"""The sentences that say what a run assumes for all its beams."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from scanpath_cli.machine import Machine
from scanpath_cli.options import EvaluateOptions, GammaForm
from scanpath_cli.options.dose_rate import Circle, DoseRateOptions
from scanpath_cli.options.evaluate import PATTERNS
from scanpath_cli.report.documents.verdict_words import mean_periods, motion_sizes
from scanpath_cli.verdict import beam_list

if TYPE_CHECKING:
    from scanpath_cli.evaluation.results import Evaluation

# Not the digits of a name, such as 12C or table2.csv.
_NUMBER = re.compile(r"(?<![\w.])(\d+(?:\.\d+)?(?:e[+-]?\d+)?)(?!\w|\.\w)")
_GAMMA_FORMS = {
    GammaForm.PAPER: "voxel to voxel, relative to the high-dose region",
    GammaForm.INTERPOLATED: "interpolated, relative to the maximum",
}


def assumed_throughout(evaluation: "Evaluation") -> Iterator[str]:
    from scanpath_cli.delivery.track import PIXEL_MM  # late, since a batch that has nothing to do needs no NumPy

    options, search = evaluation.options, evaluation.search
    if statement := evaluation.verdict.machine_choice.statement:
        yield statement
    yield from _of_machine(search.machine)
    for beam in evaluation.in_other_fraction_groups:
        yield f"Beam {beam.number} is not in fraction group {options.fraction_group}, so it is not evaluated."
    if not evaluation.reordered:
        yield f"The optimized order was found here: {search.objective}, effort {search.effort}, seed {search.seed}."
    yield from evaluation.notes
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
    if machine.bends_moves:
        yield "Each magnet runs at full speed until it is there, so a move is a diagonal and then runs along one axis."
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
    from scanpath_cli.delivery.compare import largest_gamma

    yield (
        f"Gamma is {options.gamma_dose_percent:g}% / {options.gamma_distance_mm:g} mm, {_GAMMA_FORMS[options.gamma]}, "
        f"above a cutoff of {options.cutoff_used_percent:g}%, and at most {largest_gamma(options):g}."
    )
    yield (
        f"Dose is physical dose in water on {options.voxel_mm:g} mm voxels, for Gaussian pencils with no aperture, "
        "each beam alone. It compares orders and is no patient dose."
    )
    if options.has_motion:
        yield from _of_motion(options)
    else:
        yield "The target is still. If it moves, order can matter far more: check with --motion-x and --motion-y."


def _of_motion(options: EvaluateOptions) -> Iterator[str]:
    from scanpath_cli.delivery.breathing import BREATH_VARIATION

    sizes = motion_sizes(options)
    if options.motion_trace:
        patterns = f"{PATTERNS} or more starting points in the traces"
        yield (
            f"The target moves rigidly as recorded, with the mean breath scaled to {sizes}, peak to peak. A trace "
            "that ends before the beam does starts again."
        )
    elif options.is_sine:
        patterns = f"{options.phases} starting phases"
        yield f"The target moves rigidly as a sine: {sizes}, peak to peak, every {options.period_s:g} s."
    else:
        patterns = f"{PATTERNS} synthetic patterns"
        yield (
            f"The target moves rigidly and rests at exhale (cos^4): {sizes}, peak to peak, {mean_periods(options)}. "
            f"Breaths vary by {BREATH_VARIATION:.0%} in length and depth."
        )
    yield (
        f"Interplay is the dose of each of {patterns} less their mean, where the static dose is above 90% of its "
        "plateau. D95 and D5 are in % of that plateau, in the inner target: what stays in that region as it moves."
    )
    yield (
        f"The worst {'phase' if options.is_sine else 'pattern'}'s gamma and transit error are against the still "
        "target, so they include the blur at the edges. All other numbers, saved doses and --min-pass-rate are for a "
        "still target."
    )


def dose_rate_assumptions(options: DoseRateOptions) -> Iterator[str]:
    timed = f"its dose less {options.fixed_margin_gy:g} Gy at each end"
    if options.percentile is not None:
        timed = f"the middle {options.percentile:g}% of its dose"
    yield (
        f"A voxel's dose rate is {timed}, over the time that this takes. Coverage is the share of the voxels above "
        f"{options.dose_threshold_gy:g} Gy{_where(options)} that reach {options.rate_threshold_gy_per_s:g} Gy/s."
    )
    yield "The dose rate is a research measure in water, for each beam alone. It predicts no biological effect."


def _where(options: DoseRateOptions) -> str:
    parts = []
    if options.depth_range:
        parts.append("at depths of {:g} to {:g} mm".format(*options.depths_mm))
    if isinstance(shape := options.shape, Circle):
        parts.append(f"within {shape.radius_mm:g} mm of x = {shape.x_mm:g}, y = {shape.y_mm:g} mm")
    elif shape:
        parts.append("at x = {:g} to {:g} and y = {:g} to {:g} mm".format(*shape))
    return f", {' and '.join(parts)}," if parts else ""


def stated_once(assumptions: Iterable[tuple[int, Iterable[str]]]) -> list[str]:
    """From each beam's number and sentences; a beam with several directions comes several times.

    Sentences that differ only in numbers become one, with the range of each. One that does not hold for every beam
    names its beams.
    """
    beams: set[int] = set()
    # By a sentence's words, its numbers in each beam.
    variants: defaultdict[tuple[str, ...], list[tuple[int, list[str]]]] = defaultdict(list)
    for beam, sentences in assumptions:
        beams.add(beam)
        for sentence in sentences:
            parts = _NUMBER.split(sentence)
            variants[tuple(parts[::2])].append((beam, parts[1::2]))

    merged = []
    for words, found in variants.items():
        own_beams = list(dict.fromkeys(beam for beam, _ in found))
        spans = [_span(values) for values in zip(*(numbers for _, numbers in found), strict=True)]
        sentence = "".join(word + span for word, span in zip(words, [*spans, ""], strict=True))
        merged.append(sentence if set(own_beams) == beams else f"{beam_list(own_beams).capitalize()}: {sentence}")
    return merged


def _span(numbers: tuple[str, ...]) -> str:
    least, most = min(numbers, key=float), max(numbers, key=float)
    return least if least == most else f"{least} to {most}"
