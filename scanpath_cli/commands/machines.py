"""scanpath machines, and the flag that gives each treatment room its machine."""

from typing import Annotated

from typer import Argument, Context, Option

from scanpath_cli.commands import console
from scanpath_cli.commands.flags import is_typed
from scanpath_cli.machine import (
    DEFAULT_MACHINE,
    PRESETS,
    Machine,
    MachineRule,
    load_machine,
    machine_file,
    named_machine,
)
from scanpath_cli.options.declare import Group
from scanpath_cli.options.unused import no_effect

MachineFor = Annotated[
    list[str] | None,
    Option("--machine-for", metavar="ROOM=MACHINE", rich_help_panel=Group.EVERYDAY,
           help="The machine of plans with this TreatmentMachineName; may be repeated."),
]  # fmt: skip


def machine_rule(context: Context, machine: Machine, machine_for: list[str] | None) -> MachineRule:
    """--machine on the command line holds for every plan. As a site default, it holds for rooms that are not named."""
    by_name = tuple(map(named_machine, machine_for or []))
    if is_typed(context, "machine"):
        if is_typed(context, "machine_for"):
            console.warn_of_flags(no_effect(["--machine-for"], "with --machine"), context.params["quiet"])
        return MachineRule(chosen=machine)
    is_site_default = "machine" in (context.default_map or {})
    return MachineRule(by_name=by_name, site_default=machine if is_site_default else None)


def machines(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="A preset, or a file to check. Without it, all are listed.")
    ] = None,
) -> None:
    """List the machine presets, or print one as a file to edit.

    Save it with `scanpath machines cnao > room.toml`, and use it with --machine room.toml.
    """
    if name:
        console.emit(machine_file(load_machine(name)))
        return
    from scanpath_cli.report.content.machines import machines_summary

    console.show(machines_summary(list(PRESETS.values()), DEFAULT_MACHINE))
