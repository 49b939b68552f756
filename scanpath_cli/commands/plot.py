"""scanpath plot"""

from pathlib import Path
from typing import Annotated

from typer import Context, Option

from scanpath_cli.commands import console, flags
from scanpath_cli.commands.machines import MachineFor, machine_rule
from scanpath_cli.options import Objective, require
from scanpath_cli.options.declare import Group, stated_flags
from scanpath_cli.options.unused import no_effect
from scanpath_cli.report import PictureKind, picture_kind

_MOST_LAYERS_A_SHEET = 200

Picture = Annotated[
    Path,
    Option("--output", "-o", metavar="FILE", help="The picture: .png, .svg or .pdf; - for PNG on stdout.",
           rich_help_panel=Group.EVERYDAY),
]  # fmt: skip
Beams = Annotated[
    list[int] | None, Option(metavar="N", help="Only this beam; may be repeated.", rich_help_panel=Group.EVERYDAY)
]
Layers = Annotated[
    list[int] | None,
    Option(metavar="N", help="Only this layer, from 1; may be repeated.", rich_help_panel=Group.EVERYDAY),
]


def plot(
    context: Context,
    plan: flags.PlanPath,
    output: Picture,
    reordered: flags.ReorderedPath = None,
    beam: Beams = None,
    layer: Layers = None,
    force: flags.Force = False,
    quiet: flags.Quiet = False,
    jobs: flags.Jobs = None,
    machine_for: MachineFor = None,
    *,
    options: flags.SearchOnTheSpot,
    read_options: flags.Reading,
) -> None:
    """Draw layers in the given and the optimized order."""
    from scanpath_cli.files import STDIO, check_destinations, write_file
    from scanpath_cli.formats import read_plan
    from scanpath_cli.optimization import optimize_if_allowed
    from scanpath_cli.optimization.pairs import LayerPair
    from scanpath_cli.report.pictures.paths import layers_drawing
    from scanpath_cli.report.render import picture_bytes
    from scanpath_cli.verification import require_same_spots

    flags.check_one_stdin(plan, reordered)
    kind = PictureKind.PNG if output == STDIO else picture_kind(output)
    given = read_plan(plan, read_options)
    check_destinations([output], [plan, reordered or plan], force)
    numbered = list(given.numbered_layers())
    shown = [
        index
        for index, (its_beam, number, _) in enumerate(numbered)
        if (not beam or its_beam.number in beam) and (not layer or number in layer)
    ]
    require(bool(shown), f"{given.name}: it has no such beam or layer. `scanpath info --layers` lists them.")
    require(
        len(shown) <= _MOST_LAYERS_A_SHEET,
        f"{given.name}: {len(shown)} layers are too many for one sheet. Choose with --beam or --layer.",
    )
    unused = [f"--beam {each}" for each in beam or [] if all(numbered[index][0].number != each for index in shown)]
    unused += [f"--layer {each}" for each in layer or [] if all(numbered[index][1] != each for index in shown)]
    console.warn_of_flags(no_effect(unused, "where the plan has no such layer"), quiet)
    access, machines = given.access, machine_rule(context, options.machine, machine_for)
    if reordered:
        of_search = stated_flags(options, "seed", "effort", "objective", "min_gain_percent")
        console.warn_of_flags(no_effect(of_search, "where the second file gives the order"), quiet)
        second = read_plan(reordered, read_options)
        require_same_spots(given, second)
        after, access = second.layers, access.narrowed(second.access)
    else:
        require(
            options.objective is not Objective.INTERPLAY,
            "plot knows no motion, so it cannot order against it. Run optimize first, and give plot both files.",
        )
        after = optimize_if_allowed(given, options, jobs, machines)
    machine_of = {each: machines.choose([each.treatment_machine]).machine for each in given.beams}
    pairs = [LayerPair(*numbered[index], after[index], machine_of[numbered[index][0]]) for index in shown]
    picture = picture_bytes(layers_drawing(pairs), kind)
    with console.quiet_on_closed_pipe():
        write_file(output, picture, access, force)
    if not quiet:
        console.warn(given.name, given.warnings)
        if output != STDIO:
            console.list_written([output])
