"""Turns the options that a dataclass declares into a command's flags, and the flags back into the dataclass."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import Field, fields, is_dataclass, replace
from functools import wraps
from typing import Annotated, Any, get_args

from typer import Context, Option

from scanpath_cli.frozen import frozen
from scanpath_cli.machine import Machine
from scanpath_cli.options.declare import Flag, Group, Unstated, declared, is_repeated, value_type
from scanpath_cli.particles import Particle

# Ways to state one thing, of which EvaluateOptions takes only one.
_RIVALS = (
    (("intensities_per_s",), ("currents_na",)),
    (("motion_x_mm", "motion_y_mm"), ("motion_si_mm", "motion_ap_mm", "motion_lr_mm")),
    (("calibration",), ("particles_per_mu",), ("particles_per_spot",)),
    (("margin_gy",), ("percentile",)),
)


@frozen()
class Flags:
    """Marks a command's parameter as a dataclass of options, as in `Annotated[Options, Flags(only=("seed",))]`.

    `only` and `without` hold field names and groups. They also reach into nested dataclasses.
    """

    only: tuple[str | Group, ...] | None = None
    without: tuple[str | Group, ...] = ()

    def chosen(self, options_type: Any) -> Iterator[tuple[Field[Any], Flag]]:
        for field, flag in declared(options_type):
            names = {field.name, flag.group}
            wanted = self.only is None or not names.isdisjoint(self.only)
            if wanted and names.isdisjoint(self.without):
                yield field, flag

    def within(self, nested: Field[Any]) -> "Flags":
        """The same choice, less the groups that a nested dataclass does not offer."""
        offered = nested.metadata.get("groups", Group)
        return replace(self, without=(*self.without, *(group for group in Group if group not in offered)))


def with_declared_flags(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer must see it: with one parameter for each flag."""
    parameters: list[inspect.Parameter] = []
    marked: dict[str, tuple[Any, Flags]] = {}
    for parameter in inspect.signature(command).parameters.values():
        match get_args(parameter.annotation):
            case (options_type, Flags() as flags):
                marked[parameter.name] = options_type, flags
                parameters += _parameters(options_type, flags)
            case _:
                parameters.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))

    @wraps(command)
    def run(**values: Any) -> None:
        if "context" in values:
            _drop_overruled_defaults(values["context"], values)
        built = {name: _build(options_type, flags, values) for name, (options_type, flags) in marked.items()}
        command(**values, **built)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def is_typed(context: Context, parameter: str) -> bool:
    """Whether it was given on the command line, and not as a site default."""
    source = context.get_parameter_source(parameter)
    # Typer keeps the class of these sources private.
    return source is not None and source.name == "COMMANDLINE"


def _drop_overruled_defaults(context: Context, values: dict[str, Any]) -> None:
    """A flag wins over a site default that states the same thing in another way."""
    for ways in _RIVALS:
        typed = [way for way in ways if any(is_typed(context, name) for name in way)]
        overruled = [name for way in ways if typed and way not in typed for name in way]
        values.update((name, None) for name in overruled if name in values)


def _nested(options_type: Any) -> Iterator[Field[Any]]:
    return (field for field in fields(options_type) if is_dataclass(field.type) and "flag" not in field.metadata)


def _parameters(options_type: Any, flags: Flags) -> Iterator[inspect.Parameter]:
    for field, flag in flags.chosen(options_type):
        yield _parameter(field, flag)
    for field in _nested(options_type):
        yield from _parameters(field.type, flags.within(field))


def _parameter(field: Field[Any], flag: Flag) -> inspect.Parameter:
    typed, default = value_type(field), field.default
    if typed in (Machine, Particle):
        typed = str
    if isinstance(default, Machine):
        default = default.name
    if is_repeated(field):
        typed, default = list[typed], None  # type: ignore[valid-type]
    if default is None or isinstance(default, Unstated):
        typed, default = typed | None, None
    help_text = f"{flag.help}  [default: {flag.otherwise}]" if flag.otherwise else flag.help
    option = Option(flag.name, metavar=flag.metavar, help=help_text, rich_help_panel=flag.group)
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(field.name, kind, default=default, annotation=Annotated[typed, option])


def _build(options_type: Any, flags: Flags, values: dict[str, Any]) -> Any:
    """Takes the values that it uses out of `values`."""
    own = {field.name: values.pop(field.name) for field, _ in flags.chosen(options_type)}
    own = {name: value for name, value in own.items() if value is not None}
    nested = {field.name: _build(field.type, flags.within(field), values) for field in _nested(options_type)}
    return options_type(**own, **nested)
