"""scanpath delivered"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Exit, Option

from scanpath_cli.commands import console, flags
from scanpath_cli.commands.declared import Flags
from scanpath_cli.commands.machines import MachineFor, machine_rule
from scanpath_cli.limits import DEFAULT_TOLERANCE_MM
from scanpath_cli.options import Options, require
from scanpath_cli.options.declare import Group

# What the model's times depend on.
_TIME_OPTIONS = ("intensities_per_s", "particle", "calibration", "particles_per_mu", "particles_per_spot", "dose_gy")


def delivered(
    context: Context,
    plan: flags.PlanPath,
    records: Annotated[
        list[Path], Argument(metavar="RECORD...", help="Its RT Ion Beams Treatment Records, in any order.")
    ],
    # The first name is the site default's, which must not be evaluate's `tolerance`, a percentage.
    tolerance_mm: Annotated[
        float,
        Option(
            "--tolerance-mm",
            "--tolerance",
            metavar="MM",
            help="How far a spot may lie from the plan's.",
            rich_help_panel=Group.EVERYDAY,
        ),
    ] = DEFAULT_TOLERANCE_MM,
    beams: Annotated[
        list[int] | None,
        Option("--beam", metavar="N", help="Check only this beam; may be repeated.", rich_help_panel=Group.EVERYDAY),
    ] = None,
    ignore_reference: Annotated[
        bool,
        Option(
            "--ignore-reference",
            help="Compare the spots even if a record refers to another plan.",
            rich_help_panel=Group.EVERYDAY,
        ),
    ] = False,
    layers: flags.Layers = False,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    machine_for: MachineFor = None,
    *,
    options: Annotated[Options, Flags(only=("machine", *_TIME_OPTIONS))],
    read_options: flags.Reading,
) -> None:
    """Check that a machine kept the plan's order.

    Exits with 0 if the records prove that it did, 1 if it did not, and 2 if they are not this plan's or cannot tell.

    The machine and the beam model only set the times that are shown beside the record's. Give --intensity only once.
    """
    from scanpath_cli.formats import read_plan
    from scanpath_cli.records import check_delivery
    from scanpath_cli.records.results import RecordVerdict
    from scanpath_cli.report.documents.delivered import delivered_document

    flags.check_one_stdin(plan, *records, options.physics.calibration)
    require(len(options.physics.intensities_per_s) <= 1, "A delivery has one intensity. Give --intensity once.")
    check = check_delivery(
        read_plan(plan, read_options),
        records,
        tolerance_mm=tolerance_mm,
        beams=beams or (),
        ignore_reference=ignore_reference,
        options=options,
        machines=machine_rule(context, options.machine, machine_for),
    )
    document = delivered_document(check)
    if as_json:
        console.emit_json(document)
    elif not quiet or check.verdict is not RecordVerdict.KEPT:
        from scanpath_cli.report.content.delivered import answer, delivered_summary

        console.show(answer(document) if quiet else delivered_summary(document, layers))
    if check.verdict is RecordVerdict.NOT_KEPT:
        raise Exit(console.CHECK_FAILED)
    if check.verdict is RecordVerdict.CANNOT_TELL:
        raise Exit(console.FAILED)
