"""Names the options that are given but cannot have an effect in a run, whatever the plan."""

from collections.abc import Iterator

from scanpath_cli.options.declare import Group, stated_flags
from scanpath_cli.options.evaluate import EvaluateOptions
from scanpath_cli.options.search import Method, Objective, Options


def no_effect(flags: list[str], reason: str) -> list[str]:
    """The warning, if there are any flags."""
    if not flags:
        return []
    *others, last = flags
    subject = f"{', '.join(others)} and {last} have" if others else f"{last} has"
    return [f"{subject} no effect {reason}."]


def unused_in_optimization(options: Options) -> Iterator[str]:
    """`options` hold the machine that the plan gets."""
    physics, with_method = options.physics, f"with --method {options.method}"
    if options.method is not Method.ANNEAL:
        yield from no_effect(stated_flags(options, "effort"), with_method)
    if options.method in (Method.NEAREST, Method.ZIGZAG):
        yield from no_effect(stated_flags(options, "seed"), with_method)
    if options.method is not Method.CLASSIC:
        yield from no_effect(stated_flags(options.classic, Group.CLASSIC), "without --method classic")
    elif options.classic.segment_size:
        yield from no_effect(stated_flags(options.classic, "segment_fraction"), "with --segment-size")
    if not (options.machine.beam_on_between_spots or physics.has_motion):
        of_gamma = stated_flags(physics, "gamma", "gamma_dose_percent", "gamma_distance_mm", "cutoff_percent")
        yield from no_effect(of_gamma, _with_beam_off(options))
    yield from _of_physics(physics)


def unused_in_evaluation(physics: EvaluateOptions, search: Options, is_searched: bool) -> Iterator[str]:
    if not is_searched:
        flags = stated_flags(search, "seed", "effort", "min_gain_percent")
        if search.objective not in (Objective.DOSE_RATE, Objective.INTERPLAY):  # these say what is weighed
            flags += stated_flags(search, "objective")
        yield from no_effect(flags, "where the second file gives the order")
    if not search.machine.beam_on_between_spots:
        yield from no_effect(stated_flags(physics, "tolerance_percent"), _with_beam_off(search))
    yield from _of_physics(physics)


def _of_physics(physics: EvaluateOptions) -> Iterator[str]:
    if not physics.has_motion:
        yield from no_effect(stated_flags(physics, Group.MOTION), "without --motion-x, -y, -si, -ap or -lr")
    elif physics.motion_trace:
        yield from no_effect(stated_flags(physics, "breathing", "period_s", "phases"), "with --motion-trace")
    elif not physics.is_sine:
        yield from no_effect(stated_flags(physics, "phases"), "with --breathing irregular")
    if not physics.dose_rate:
        yield from no_effect(stated_flags(physics, Group.DOSE_RATE), "without --dose-rate")
    if not physics.depth_table:
        yield from no_effect(stated_flags(physics, "depth_table_particle"), "without --depth-table")


def _with_beam_off(options: Options) -> str:
    return f"on {options.machine.name}, which turns the beam off between spots"
