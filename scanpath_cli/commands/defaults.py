"""Site defaults. A flag wins over a SCANPATH_* variable, which wins over the TOML file."""

import os
from pathlib import Path
from typing import Any

import typer

from scanpath_cli.errors import OptionError
from scanpath_cli.tomlfile import read_toml

# These overwrite files, lift a safety rule, reach the network or name one run's files: flags only.
_FLAGS_ONLY = {"force", "override_not_allowed", "scheduler", "output", "report", "trace", "plot", "save_dose"}


def site_defaults(context: typer.Context, config: Path | None) -> dict[str, dict[str, Any]]:
    """The invoked command's defaults, as Typer's default map."""
    commands: Any = getattr(context.command, "commands")  # noqa: B009 (its class is private to Typer)
    settable = {
        name: {
            parameter.opts[0].removeprefix("--").replace("-", "_"): parameter
            for parameter in command.params
            if parameter.opts[0].startswith("--") and parameter.name not in _FLAGS_ONLY
        }
        for name, command in commands.items()
    }
    invoked = context.invoked_subcommand or ""
    path = config or Path(typer.get_app_dir("scanpath")) / "config.toml"
    stored = _file_values(path, settable, invoked) if config or path.is_file() else {}

    defaults = {}
    for key, parameter in settable.get(invoked, {}).items():
        variable = f"SCANPATH_{key.upper()}"
        value: Any
        if value := os.environ.get(variable):
            source, value = variable, value.split() if parameter.multiple else value
        elif key in stored:
            source, value = f"{path}: {key}", stored[key]
            # As text, so that a value meets the same checks as one typed after a flag.
            as_list = value if isinstance(value, list) else [value]
            value = list(map(str, as_list)) if parameter.multiple else str(value)
        else:
            continue
        try:
            parameter.process_value(context, value)
        except typer.BadParameter as error:
            raise OptionError(f"{source}: {error.message} Correct it.") from None
        defaults[parameter.name] = value
    return {invoked: defaults}


def _file_values(path: Path, settable: dict[str, dict[str, Any]], invoked: str) -> dict[str, Any]:
    """Keys at the top serve every command that has the option; a [command] table serves that one."""
    stored = read_toml(path)
    tables = {name: stored.pop(name) for name in settable if isinstance(stored.get(name), dict)}
    values = {}
    for name, table in {"": stored, **tables}.items():
        known = settable[name] if name else {key for options in settable.values() for key in options}
        for key, value in table.items():
            if key.replace("-", "_") not in known:
                raise OptionError(f"{path}: {key!r} is no option that a file may set. Remove it.")
            if name in ("", invoked):
                values[key.replace("-", "_")] = value
    return values
