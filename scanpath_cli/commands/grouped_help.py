"""Plain --help, with the options under the headings of their groups and examples at the end."""

import re
from collections import defaultdict
from typing import Any

from typer.core import TyperCommand

from scanpath_cli.options.declare import Group

_ARGUMENTS, _OTHER = "Arguments", "Other options"
_NO_BREAK = "\N{NO-BREAK SPACE}"
_FLAG_COLUMN_WIDTH = 34  # at most, with its margins
# For each command, what an example is for and its arguments.
EXAMPLES = {
    "optimize": [
        ("A new plan, and a record to file", "plan.dcm --report record.pdf --identify"),
        ("The least transit error, rather than the shortest path", "plan.dcm --objective dose -o new.dcm"),
        ("An archive, with the worst plans first on its index", "archive -o optimized --report index.html"),
    ],
    "verify": [("Exit with 1 if anything but the order differs", "plan.dcm plan.optimized.dcm")],
    "evaluate": [
        ("Exit with 1 if the new order is worse in any beam", "plan.dcm plan.optimized.dcm --no-worse"),
        ("With a target that moves 10 mm", "plan.dcm --motion-y 10 --report dose.html"),
    ],
    "delivered": [("Did the machine keep the new order?", "plan.optimized.dcm record.dcm")],
    "info": [("Every layer, and what would be left alone", "plan.dcm --layers")],
    "convert": [("The spots, for a spreadsheet", "plan.dcm spots.csv")],
    "plot": [("One layer in both orders", "plan.dcm --beam 1 --layer 2 -o layer.png")],
    "machines": [
        ("A preset as a file to edit", "hitachi > room.toml"),
        ("A file that is fitted to what the machine delivered", "--fit record.dcm log.csv > room.toml"),
    ],
    "schema": [("Save it for a validator", "> scanpath.schema.json")],
}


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
                    _write_options(formatter, sections[heading])

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        examples = EXAMPLES[self.name or ""]
        with formatter.section("Example" if len(examples) == 1 else "Examples"):
            # Not wrapped, so that each can be copied whole.
            for purpose, arguments in examples:
                formatter.write(f"  # {purpose}\n  scanpath {self.name} {arguments}".rstrip() + "\n")


def _write_options(formatter: Any, options: list[tuple[str, str]]) -> None:
    """Keeps each `[default: ...]` on one line, where it fits on one."""

    def unbroken(default: re.Match[str]) -> str:
        fits = len(default[0]) <= formatter.width - _FLAG_COLUMN_WIDTH
        return default[0].replace(" ", _NO_BREAK) if fits else default[0]

    formatter.write_dl([(flags, re.sub(r"\[default: .*\]", unbroken, text)) for flags, text in options])
    formatter.buffer = [text.replace(_NO_BREAK, " ") for text in formatter.buffer]


def _heading(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return _ARGUMENTS
    return Group(parameter.rich_help_panel) if parameter.rich_help_panel in list(Group) else _OTHER
