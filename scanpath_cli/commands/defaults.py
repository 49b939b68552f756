"""Site defaults. A flag wins over a SCANPATH_* variable, which wins over the TOML file."""

import os
from collections.abc import Container, Iterable
from pathlib import Path
from typing import Any

import typer

from scanpath_cli.commands.lazy_group import COMMANDS
from scanpath_cli.errors import OptionError
from scanpath_cli.options.search import PHYSICS_GROUPS
from scanpath_cli.tomlfile import read_toml

# These overwrite files, lift a safety rule, reach the network or name one run's files or beams: flags only.
_FLAGS_ONLY = {
    "force", "renew_reports", "override_not_allowed", "ignore_reference", "scheduler",
    "output", "report", "trace", "plot", "save_dose", "beams", "fit",
}  # fmt: skip


# For each command, its parameters by the key that sets them. Typer keeps their class private.
_Settable = dict[str, dict[str, Any]]


def site_defaults(context: typer.Context, config: Path | None) -> dict[str, dict[str, Any]]:
    """The invoked command's defaults, as Typer's default map."""
    invoked = context.invoked_subcommand or ""
    path = config or Path(typer.get_app_dir("scanpath")) / "config.toml"
    has_file = config is not None or path.is_file()
    # Only a file's keys are checked against the other commands, which are slow to build.
    settable = _settable_parameters(context, COMMANDS if has_file else [invoked])
    stored = _file_values(path, settable, invoked) if has_file else {}

    defaults = {}
    for key, parameter in settable.get(invoked, {}).items():
        variable = f"SCANPATH_{key.upper()}"
        value: str | list[str]
        if text := os.environ.get(variable):
            source = variable
            value = text.split() if parameter.multiple else text
        elif key in stored:
            source = f"{path}: {key}"
            value = _as_typed(stored[key], parameter.multiple)
        else:
            continue
        try:
            parameter.process_value(context, value)
        except typer.BadParameter as error:
            raise OptionError(f"{source}: {error.message} Correct it.") from None
        defaults[parameter.name] = value
    return {invoked: defaults}


def _settable_parameters(context: typer.Context, commands: Iterable[str]) -> _Settable:
    program: Any = context.command
    return {
        name: {
            _key(parameter.opts[0]): parameter
            for parameter in program.get_command(context, name).params
            if parameter.opts[0].startswith("--") and parameter.name not in _FLAGS_ONLY
        }
        for name in commands
    }


def _key(name: str) -> str:
    return name.removeprefix("--").replace("-", "_")


def _as_typed(value: object, repeated: bool) -> str | list[str]:
    """As text, so that a value from the file meets the same checks as one typed after a flag."""
    if not repeated:
        return str(value)
    return [str(each) for each in value] if isinstance(value, list) else [str(value)]


def _file_values(path: Path, settable: _Settable, invoked: str) -> dict[str, Any]:
    """Keys at the top serve every command that has the option; a [command] table serves that one."""
    stored = read_toml(path)
    tables: dict[str, dict[str, Any]] = {}
    for name, parameters in settable.items():
        if isinstance(stored.get(name), dict):
            tables[name] = _checked_keys(path, stored.pop(name), parameters)
    values = _checked_keys(path, stored, {key for parameters in settable.values() for key in parameters})
    if invoked == "optimize":
        # Its page must show the dose that `evaluate` would.
        for key, value in tables.get("evaluate", {}).items():
            if settable["evaluate"][key].rich_help_panel in PHYSICS_GROUPS:
                values[key] = value
    return values | tables.get(invoked, {})


def _checked_keys(path: Path, table: dict[str, Any], known: Container[str]) -> dict[str, Any]:
    for key in table:
        if _key(key) not in known:
            raise OptionError(f"{path}: {key!r} is no option that a file may set. Remove it.")
    return {_key(key): value for key, value in table.items()}
