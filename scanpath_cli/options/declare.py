"""Declares an option once, as a field of a dataclass. Its flag, help and checks all come from there."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import Field, field, fields
from enum import StrEnum
from numbers import Integral, Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin

from scanpath_cli.errors import OptionError
from scanpath_cli.frozen import frozen
from scanpath_cli.machine import Machine, load_machine
from scanpath_cli.particles import Particle

Value = TypeVar("Value")


class Group(StrEnum):
    """The headings of --help, in their order there."""

    EVERYDAY = "Everyday options"
    OUTPUT = "Output"
    CHECKS = "Checks"
    SEARCH = "Search"
    BEAM = "Beam model"
    COMPARISON = "Comparing doses"
    MOTION = "Moving target"
    DOSE_RATE = "Dose rate"
    READING = "Reading plans"
    CLASSIC = "The paper's method (--method classic)"


class Unstated(float):
    """A default that can be told from the same number when it is given, also after `replace` or pickling.

    None would be plainer, but scripts read `EvaluateOptions().dose_gy` as the 2 Gy that it stands for.
    """


@frozen()
class Flag:
    """How a field appears on the command line."""

    name: str
    help: str
    group: Group
    metavar: str | None
    between: tuple[float, float] | None  # the least and the most that a number may be
    otherwise: str | None  # what applies when it is not given, if the default does not show that


def option(
    default: Value,
    name: str,
    help: str,
    group: Group,
    metavar: str | None = None,
    *,
    between: tuple[float, float] | None = None,
    otherwise: str | None = None,
) -> Value:
    """A dataclass field that is also a flag."""
    return field(default=default, metadata={"flag": Flag(name, help, group, metavar, between, otherwise)})


def nested(default: Value, groups: tuple[Group, ...]) -> Value:
    """A dataclass field that holds another dataclass of options, of which only these groups are flags."""
    return field(default=default, metadata={"groups": groups})


def declared(options: Any) -> Iterator[tuple[Field[Any], Flag]]:
    """The fields of a dataclass, or of an instance, that have a flag."""
    for each in fields(options):
        if "flag" in each.metadata:
            yield each, each.metadata["flag"]


def stated_flags(options: Any, *names: str | Group) -> list[str]:
    """The flags of those of these fields, or groups of them, that differ from their default."""
    return [flag.name for each, flag, _ in stated_fields(options) if each.name in names or flag.group in names]


def stated_fields(options: Any) -> Iterator[tuple[Field[Any], Flag, Any]]:
    """Each field that differs from its default, with its flag and its value."""
    for each, flag in declared(options):
        value = getattr(options, each.name)
        if (value != each.default or isinstance(each.default, Unstated)) and not isinstance(value, Unstated):
            yield each, flag, value


def is_repeated(declared_field: Field[Any]) -> bool:
    return get_origin(declared_field.type) is tuple


def value_type(declared_field: Field[Any]) -> Any:
    """The type of one value: float for `float | None` and for `tuple[float, ...]`."""
    if is_repeated(declared_field) or isinstance(declared_field.type, UnionType):
        return next(member for member in get_args(declared_field.type) if member is not NoneType)
    return declared_field.type


def require(condition: bool, message: str) -> None:
    if not condition:
        raise OptionError(message)


def settle(options: object) -> None:
    """Check each field of a frozen dataclass and give it its declared type, so that it takes what its flag takes."""
    for each, flag in declared(options):
        value = getattr(options, each.name)
        if is_repeated(each):
            value = tuple(_checked(item, each, flag) for item in _as_many(value))
        elif not isinstance(value, Unstated) and (value is not None or each.default is not None):
            value = _checked(value, each, flag)
        object.__setattr__(options, each.name, value)


def _as_many(value: object) -> Iterable[object]:
    if value is None:
        return ()
    if isinstance(value, Iterable) and not isinstance(value, str):
        return value
    return (value,)


def _checked(value: Any, declared_field: Field[Any], flag: Flag) -> object:
    wanted = value_type(declared_field)
    if wanted in (int, float):
        return _checked_number(value, wanted, flag)
    if wanted is bool:
        require(value in (True, False), f"{declared_field.name} must be True or False, not {value!r}.")
        return bool(value)
    if issubclass(wanted, StrEnum):
        require(value in list(wanted), f"{declared_field.name} must be one of {', '.join(wanted)}, not {value!r}.")
        return wanted(value)
    if wanted is Machine:
        require(isinstance(value, Machine | str | os.PathLike), f"{flag.name} must be a name or a file, not {value!r}.")
        return load_machine(value)
    if wanted is Path:
        require(isinstance(value, str | os.PathLike), f"{flag.name} must be a path, not {value!r}.")
        return Path(value)
    require(isinstance(value, str), f"{flag.name} must be text, not {value!r}.")
    if wanted is Particle and not isinstance(value, Particle):
        return Particle.named(value)
    return value


def _checked_number(value: Any, wanted: type[int] | type[float], flag: Flag) -> float:
    require(isinstance(value, Real), f"{flag.name} must be a number, not {value!r}.")
    if flag.between:
        least, most = flag.between
        require(least <= value <= most, f"{flag.name} must lie between {least:g} and {most:g}.")
    if wanted is int:
        require(isinstance(value, Integral) or float(value).is_integer(), f"{flag.name} must be a whole number.")
    return wanted(value)
