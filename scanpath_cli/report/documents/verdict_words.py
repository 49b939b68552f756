"""A verdict in words: what changed and by how much, on which settings, what was not checked, and what to do."""

import math
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

from scanpath_cli.machine import ChosenBy
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.options.evaluate import IRREGULAR_PERIODS_S
from scanpath_cli.verdict import Change, DoubtKind, Finding, Place, Quantity, Rating, Verdict, beam_list, combined

if TYPE_CHECKING:
    from scanpath_cli.delivery.beam_model import Setting


class Name(NamedTuple):
    in_prose: str
    in_table: str
    unit: str
    decimals: int


NAMES = {
    Quantity.DOSE_RATE_COVERAGE: Name("dose-rate coverage", "Dose-rate coverage", "%", 1),
    Quantity.TRANSIT_ERROR: Name("transit error", "Transit error", "%", 2),
    Quantity.FLUENCE_DIFFERENCE: Name("fluence difference", "Fluence difference", "%", 2),
    Quantity.TRAVEL_TIME: Name("travel time", "Travel time", " s", 3),
    Quantity.PASS_RATE: Name("gamma pass rate", "Gamma pass rate", "%", 1),
    Quantity.DELIVERY_TIME: Name("delivery time", "Delivery time", " s", 2),
    Quantity.INTERPLAY: Name("interplay", "Interplay", "%", 2),
}
IN_DOUBT = "Keep the given plan until each doubt is settled. The new order looks better, but that may not hold."
OLD_REPORT = (
    "A report of scanpath 0.1 names no doubts, and may leave out a stated motion. To judge its plan again, add "
    "--renew-reports to the same command or, if the plan was edited since, use scanpath evaluate."
)


class Occasion(Enum):
    """What the user holds, which decides the advice."""

    PLAN_AT_HAND = auto()
    NO_PLAN_WRITTEN = auto()
    BELOW_PASS_RATE = auto()


def pass_rate(percent: float | None, decimals: int = 1) -> str:
    # Rounded down, so that 100 means every voxel and a missed threshold never shows as met.
    return "-" if percent is None else f"{math.floor(percent * 10**decimals + 1e-9) / 10**decimals:.{decimals}f}"


def intensity(intensity_per_s: float | None, mu_per_s: float | None = None, is_ceiling: bool = False) -> str:
    if is_ceiling:
        return f"max {intensity(intensity_per_s, mu_per_s)}" if intensity_per_s or mu_per_s else "by layer"
    if intensity_per_s:
        return f"{_in_powers(intensity_per_s)} /s"
    if mu_per_s:
        return f"{mu_per_s:g} MU/s"
    return "by species"


def intensity_range(lowest_per_s: float, highest_per_s: float) -> str:
    """Such as "2e9 to 1e10 /s"."""
    ends = dict.fromkeys(map(_in_powers, (lowest_per_s, highest_per_s)))
    return f"{' to '.join(ends)} /s"


def _in_powers(value: float) -> str:
    return f"{value:.3g}".replace("e+0", "e").replace("e+", "e")


def layer_rates_per_s(verdict: Verdict) -> list[float]:
    """Over all beams and settings. Empty unless the machine sets the intensity by layer."""
    return [rate for model in verdict.models for each in model.settings for rate in model.rates_by_layer_per_s(each)]


def setting_name(setting: "Setting") -> str:
    """Such as "1e10 /s, 5 paintings"."""
    name = intensity(setting.intensity_per_s, setting.mu_per_s, setting.is_ceiling)
    if setting.repaint:
        name += f", {setting.repaint} painting{'' if setting.repaint == 1 else 's'}"
    return name


def number(quantity: Quantity, value: float) -> str:
    if quantity.is_better_higher:
        return pass_rate(value)
    return f"{value:,.{NAMES[quantity].decimals}f}"


def amount(quantity: Quantity, value: float) -> str:
    return number(quantity, value) + NAMES[quantity].unit


def headline(verdict: Verdict) -> str:
    """With no machine it leads with the length, which holds on any, and then gives both kinds of machine."""
    rated = f"{verdict.rating.label}: {_by_how_much(verdict)}"
    if not (verdict.order_changed and verdict.doubts_of(DoubtKind.NO_MACHINE)):
        return rated[0].upper() + rated[1:]
    given_mm, optimized_mm = verdict.lengths_mm
    length = length_change(100 * (1 - optimized_mm / given_mm))
    return f"The path is {length}. With the beam on between spots, {rated} {_with_beam_off(verdict)}"


def length_change(reduction_percent: float) -> str:
    return f"{abs(reduction_percent):.1f}% {'longer' if reduction_percent < 0 else 'shorter'}"


def _with_beam_off(verdict: Verdict) -> str:
    times = [change for change in verdict.with_beam_off if change.quantity is verdict.with_beam_off[0].quantity]
    movement = _movement(Finding(times[0].quantity, times).overall, verdict)
    if verdict.options.has_motion or verdict.options.dose_rate:
        return f"With it off, there is no transit error and {movement}; the rest was not computed for that case."
    rating = combined(change.rating for change in verdict.with_beam_off)
    return f"With it off, {rating.label}: there is no transit error, and {movement}."


def _by_how_much(verdict: Verdict) -> str:
    if not verdict.order_changed:
        return "the order is the given one."
    findings = verdict.findings
    if verdict.rating is Rating.NO_REAL_CHANGE:
        return f"{_movement(findings[0].overall, verdict)}, and nothing changes beyond its margin."
    # Where there is interplay, it is far larger than the transit error.
    gains = (verdict.finding(Quantity.INTERPLAY), *findings)
    gain = next((_gain(finding, verdict) for finding in gains if finding.largest(Rating.BETTER)), None)
    losses = (finding.largest(Rating.WORSE) for finding in findings)
    loss = next((_movement(change, verdict) for change in losses if change), None)
    return f"{', but '.join(part for part in (gain, loss) if part)}.{_allowed_slowdown(verdict)}"


def _allowed_slowdown(verdict: Verdict) -> str:
    slower = [change for change in verdict.changes if change.is_allowed_loss]
    if not slower:
        return ""
    most = max(slower, key=lambda change: change.after / change.before)
    movement, percent = _movement(most, verdict), 100 * (most.after / most.before - 1)
    return f" For less interplay, {movement}, by {percent:.1f}%, which --max-slowdown allows."


def _gain(finding: Finding, verdict: Verdict) -> str:
    """Of the plan as a whole where that gains; else of the beam that gains most."""
    best = finding.largest(Rating.BETTER)
    assert best
    is_general = finding.rating is Rating.BETTER and finding.overall.rating is Rating.BETTER
    return _movement(finding.overall if is_general else best, verdict)


def _movement(change: Change, verdict: Verdict) -> str:
    quantity = change.quantity
    subject = NAMES[quantity].in_prose
    if quantity is Quantity.TRANSIT_ERROR and verdict.is_estimate:
        subject = f"estimated {subject}"
    if change.place and len({each.place for each in verdict.changes}) > 1:
        subject += f" of {_place(change.place)}"
    before, after = amount(quantity, change.before), amount(quantity, change.after)
    if before == after:
        return f"the {subject} stays at {after}"
    return f"the {subject} {'rises' if change.after > change.before else 'falls'} from {before} to {after}"


def _place(place: Place) -> str:
    details = []
    if place.direction:
        details.append(f"direction {place.direction}")
    if place.setting:
        details.append(f"at {setting_name(place.setting)}")
    return f"beam {place.beam} ({', '.join(details)})" if details else f"beam {place.beam}"


def losses(verdict: Verdict) -> list[str]:
    """The largest loss of each quantity, beside its margin."""
    sentences = []
    for finding in verdict.findings:
        if change := finding.largest(Rating.WORSE):
            unit = " s" if change.quantity.is_time else " points"
            margin = f"{change.margin:,.{NAMES[change.quantity].decimals}f}{unit}"
            sentences.append(f"{_movement(change, verdict)} (margin {margin})")
    return sentences


def advice(verdict: Verdict, occasion: Occasion) -> str:
    """What to do. It rests on ratings and doubts alone, so that it is the same wherever those are."""
    if occasion is Occasion.BELOW_PASS_RATE:
        return "Do not use this order on these settings: it misses the pass rate. Try a lower --intensity."
    if not verdict.order_changed:
        return "Keep the given plan."
    if verdict.rating is Rating.NO_REAL_CHANGE:
        if verdict.doubts:
            return "Keep the given plan: no real gain was found, though that is in doubt."
        return "Keep the given plan: a new one would cost a QA for no real gain."
    if verdict.rating is Rating.WORSE:
        return f"Keep the given plan.{_remedy(verdict)}"
    if verdict.rating is Rating.MIXED:
        return f"Keep the given plan, unless the gain matters more to you than the loss.{_remedy(verdict)}"
    return _advice_on_a_gain(verdict, occasion)


def _advice_on_a_gain(verdict: Verdict, occasion: Occasion) -> str:
    if [doubt.kind for doubt in verdict.doubts] == [DoubtKind.NO_MACHINE]:
        if verdict.options.has_motion or verdict.options.dose_rate:
            return "Name your machine (--machine) before you decide. The gain rests on its timing, beam on or off."
        return (
            "Name your machine (--machine) before you decide. If it keeps the beam on between spots, this order is "
            "likely the better one. If it turns the beam off, keep the given plan unless the time matters."
        )
    if verdict.doubts:
        return IN_DOUBT
    if occasion is Occasion.NO_PLAN_WRITTEN:
        return "This order is worth a new plan, which this run did not write."
    if verdict.weighs(Quantity.DOSE_RATE_COVERAGE):
        return "Prefer the optimized plan, after your own review and QA. The dose rate is a research measure."
    return "Use the optimized plan, once it has passed your own review and QA."


def _remedy(verdict: Verdict) -> str:
    lost = {change.quantity for change in verdict.losses}
    if Quantity.DOSE_RATE_COVERAGE in lost:
        return " --objective dose-rate orders for the dose rate."
    if Quantity.INTERPLAY in lost:
        return " --objective interplay orders against the motion."
    if lost & {Quantity.TRANSIT_ERROR, Quantity.PASS_RATE}:
        return " --objective dose orders for a low transit error."
    gaining = verdict.finding(Quantity.INTERPLAY).beams(Rating.BETTER)
    if lost == {Quantity.DELIVERY_TIME} and all(each.place and each.place.beam in gaining for each in verdict.losses):
        # A quicker order would give that gain up.
        return " --max-slowdown says how much longer a delivery may take for less interplay."
    if any(quantity.is_time for quantity in lost):
        return " --objective time orders for a short delivery."
    return ""


def basis(verdict: Verdict) -> str:
    """The machine and the settings, to follow "Judged on"."""
    machine = verdict.machine_choice.machine
    name = machine.name
    if verdict.machine_choice.chosen_by is ChosenBy.DEFAULT:
        name += " (assumed)"
    parts = [name, f"beam {'on' if machine.beam_on_between_spots else 'off'} between spots"]
    settings = [setting for model in verdict.models for setting in model.settings]
    if machine.bends_moves and machine.beam_on_between_spots:
        parts.append("hockey-stick moves")
    if by_layer := layer_rates_per_s(verdict):
        parts.append(f"intensity by layer {intensity_range(min(by_layer), max(by_layer))}")
    elif rates := dict.fromkeys(intensity(each.intensity_per_s, each.mu_per_s) for each in settings):
        parts.append(f"intensity {' and '.join(rates)}")
    if repaints := dict.fromkeys(str(each.repaint) for each in settings if each.repaint):
        parts.append(f"paintings {' and '.join(repaints)}")
    if any(model.scaled_to_gy for model in verdict.models):
        parts.append("particle numbers estimated from the dose")
    if verdict.weighs(Quantity.INTERPLAY):
        parts.append(_motion(verdict))
    return ", ".join(parts)


def _motion(verdict: Verdict) -> str:
    options = verdict.options
    words = f"target moving {motion_sizes(options)}"
    if options.motion_trace:
        words += " as recorded"
    elif options.is_sine:
        words += f" every {options.period_s:g} s"
    else:
        words += f" irregularly, {mean_periods(options)}"
    if along_mm := round(max((model.motion.along_beam_mm for model in verdict.models if model.motion), default=0), 1):
        words += f" (up to {along_mm:g} mm along a beam left out)"
    return words


def motion_sizes(options: EvaluateOptions) -> str:
    """Such as "10 mm along x", or "10 mm inferior and 3 mm anterior"."""
    axes = (
        (options.motion_x_mm, "along x", ""),
        (options.motion_y_mm, "along y", ""),
        (options.motion_si_mm, "superior", "inferior"),
        (options.motion_ap_mm, "anterior", "posterior"),
        (options.motion_lr_mm, "left", "right"),
    )
    return " and ".join(
        f"{abs(size_mm):g} mm {back if size_mm < 0 else forth}" for size_mm, forth, back in axes if size_mm is not None
    )


def mean_periods(options: EvaluateOptions) -> str:
    """Of irregular breathing."""
    if options.given_period_s:
        return f"about every {options.period_s:g} s"
    return "every {:g} to {:g} s".format(*IRREGULAR_PERIODS_S)


def not_checked(verdict: Verdict) -> list[str]:
    """Each to follow "Not checked:"."""
    missing = []
    if verdict.beams_left_out:
        missing.append(f"{beam_list(list(verdict.beams_left_out))} at all")
    stand_ins = (Quantity.FLUENCE_DIFFERENCE, Quantity.TRAVEL_TIME)
    if verdict.machine_choice.machine.beam_on_between_spots:
        without_dose = [beam for each in verdict.findings if each.quantity in stand_ins for beam in each.beams()]
        if without_dose:
            missing.append(f"the 3D dose of {beam_list(without_dose)}")
        if not verdict.weighs(Quantity.PASS_RATE):
            missing.append("the gamma pass rate")
    if not verdict.weighs(Quantity.DELIVERY_TIME):
        missing.append("the delivery time")
    if not verdict.weighs(Quantity.INTERPLAY):
        missing.append("a moving target (--motion-x, --motion-y)")
    if not verdict.weighs(Quantity.DOSE_RATE_COVERAGE):
        missing.append("the dose rate")
    return missing


def terms(verdict: Verdict) -> list[str]:
    """What the quantities mean, for a reader who meets them here first."""
    options = verdict.options
    meanings = {
        Quantity.DOSE_RATE_COVERAGE: (
            f"Dose-rate coverage is the share of the voxels above {options.dose_threshold_gy:g} Gy that reach "
            f"{options.rate_threshold_gy_per_s:g} Gy/s."
        ),
        Quantity.TRANSIT_ERROR: "Transit error is the largest dose error over any 1 cm cube, in % of the high dose.",
        Quantity.FLUENCE_DIFFERENCE: "Fluence difference is the largest error in any layer, in % of its plateau.",
        Quantity.TRAVEL_TIME: "Travel time is what the magnets spend moving the beam from spot to spot.",
        Quantity.PASS_RATE: (
            f"A voxel passes gamma if the dose with no transit agrees within {options.gamma_dose_percent:g}% and "
            f"{options.gamma_distance_mm:g} mm."
        ),
        Quantity.INTERPLAY: (
            "Interplay is how much the target's dose depends on "
            f"{'the phase at which its motion starts' if options.is_sine else 'the breaths that the delivery meets'}."
        ),
    }
    return [meaning for quantity, meaning in meanings.items() if verdict.weighs(quantity)]
