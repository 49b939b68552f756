"""Builds a command only when it is asked for: making the flags of all of them is a tenth of a short run."""

from importlib import import_module
from typing import Any

import typer
from typer.core import TyperGroup

from scanpath_cli.commands.declared import with_declared_flags
from scanpath_cli.commands.grouped_help import GroupedCommand

# In the order of --help. Each is the function of that name, in the module of that name.
COMMANDS = ("optimize", "verify", "evaluate", "delivered", "info", "convert", "plot", "machines", "schema")


class LazyGroup(TyperGroup):
    # Typer keeps the types of contexts and commands private.
    def list_commands(self, ctx: Any) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        # For a mistyped name, Typer suggests one of those that are built.
        for name in [cmd_name] if cmd_name in COMMANDS else COMMANDS:
            if name not in self.commands:
                self.commands[name] = _built(name)
        return self.commands.get(cmd_name)


def _built(name: str) -> Any:
    function = getattr(import_module(f"{__package__}.{name}"), name)
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command(cls=GroupedCommand)(with_declared_flags(function))
    return typer.main.get_command(app)
