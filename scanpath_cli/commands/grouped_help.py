"""Plain --help, with the options under the headings of their groups."""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand

from scanpath_cli.options.declare import Group

_ARGUMENTS, _OTHER = "Arguments", "Other options"


class GroupedCommand(TyperCommand):
    # Typer keeps the types of these parameters private.
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: defaultdict[str, list[tuple[str, str]]] = defaultdict(list)
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                sections[_heading(parameter)].append(record)
        for heading in (_ARGUMENTS, *Group, _OTHER):
            if sections[heading]:
                with formatter.section(heading):
                    formatter.write_dl(sections[heading])


def _heading(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return _ARGUMENTS
    return Group(parameter.rich_help_panel) if parameter.rich_help_panel in list(Group) else _OTHER
