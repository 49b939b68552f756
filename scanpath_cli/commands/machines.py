"""scanpath machines, and the flag that gives each treatment room its machine."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from scanpath_cli.commands import console
from scanpath_cli.commands.declared import Flags, is_typed
from scanpath_cli.machine import (
    DEFAULT_MACHINE,
    PRESETS,
    Machine,
    MachineRule,
    load_machine,
    machine_file,
    named_machine,
)
from scanpath_cli.options import ReadOptions, require
from scanpath_cli.options.declare import Group
from scanpath_cli.options.unused import no_effect

_READS_LOGS_WITH = ("columns", "encoding", "decimal")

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
    context: Context,
    names: Annotated[
        list[str] | None,
        Argument(metavar="[NAME | --fit LOG...]", help="A preset, or a file to check. Without it, all are listed."),
    ] = None,
    fit: Annotated[
        bool,
        Option(
            "--fit",
            help="Fit a machine to these logs: treatment records with spot times, or CSV files; - for stdin.",
            rich_help_panel=Group.EVERYDAY,
        ),
    ] = False,
    *,
    read_options: Annotated[ReadOptions, Flags(only=_READS_LOGS_WITH)],
) -> None:
    """List the presets, print a machine file, or fit one to logs.

    Save what it prints as a TOML file, put in your own values, and give that file to the other commands as --machine.
    """
    names = names or []
    if fit:
        require(
            bool(names), "--fit needs a log: a treatment record with spot times, or a CSV with a row for each spot."
        )
        # A site's default names the columns of its plans, which have no time.
        columns = read_options.columns if is_typed(context, "columns") else None
        _print_fitted([Path(name) for name in names], replace(read_options, columns=columns))
        return
    require(len(names) <= 1, "Give one preset or machine file. To fit a machine to logs, add --fit.")
    unused = [f"--{name}" for name in _READS_LOGS_WITH if is_typed(context, name)]
    console.warn_of_flags(no_effect(unused, "without --fit"), quiet=False)
    if names:
        console.emit(machine_file(load_machine(names[0])))
        return
    from scanpath_cli.report.content.machines import machines_summary

    console.show(machines_summary(list(PRESETS.values()), DEFAULT_MACHINE))


def _print_fitted(paths: list[Path], read_options: ReadOptions) -> None:
    from scanpath_cli.fitting import fit_machine
    from scanpath_cli.fitting.writing import fitted_file
    from scanpath_cli.formats.log import read_log

    # A log that counted twice would halve the variances, and check the fit on layers that it has seen.
    require(len({path.resolve() for path in paths}) == len(paths), "A log is named twice. Name each once.")
    logs = [read_log(path, read_options) for path in paths]
    text, warnings = fitted_file(fit_machine(logs))
    for number, log in enumerate(logs, 1):
        # By number, since logs are often named after patients.
        console.warn(f"log {number}", log.warnings)
    console.warn_of_flags(warnings, quiet=False)
    console.emit(text)
