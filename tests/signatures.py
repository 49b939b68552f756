"""Describes the public API of the installed release: python tests/signatures.py > tests/stored/RELEASE/api.txt

A line holds a name and, if it can be called, its parameters. Types are left out, since they break no call.
"""

import dataclasses
import inspect
from enum import Enum
from inspect import Parameter

import scanpath_cli

_PROTOCOLS = ("__len__", "__iter__", "__getitem__")


def public_api():
    """The parameters of each public name and member; None for a field, a property or an exception."""
    api = {}
    for name in scanpath_cli.__all__:
        thing = getattr(scanpath_cli, name)
        if not inspect.isclass(thing):
            api[name] = parameters_of(thing)
        elif issubclass(thing, Exception):
            api[name] = None
        else:
            api[name] = parameters_of(thing)
            for member in _members(thing):
                value = getattr(thing, member, None)
                api[f"{name}.{member}"] = parameters_of(value) if callable(value) else None
    return api


def _members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return sorted({name for name in (*dir(kind), *fields) if not name.startswith("_") or name in _PROTOCOLS})


def parameters_of(function):
    """As `name` or `name=default`, with a `*` before each that is keyword-only."""
    fields = dataclasses.fields(function) if dataclasses.is_dataclass(function) else ()
    factories = {field.name: field.default_factory for field in fields if callable(field.default_factory)}
    described = []
    for name, parameter in inspect.signature(function).parameters.items():
        assert parameter.kind in (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY), f"{function}: {name}"
        text = f"*{name}" if parameter.kind is Parameter.KEYWORD_ONLY else name
        if parameter.default is not Parameter.empty:
            text += f"={_in_short(factories[name]() if name in factories else parameter.default)}"
        described.append(text)
    return described


def _in_short(value):
    if isinstance(value, Enum):
        return repr(value.value)
    if type(value).__repr__ is object.__repr__:  # which holds its address
        return f"{type(value).__name__}()"
    if not dataclasses.is_dataclass(value):
        return repr(value)
    # Only what differs from the defaults, so that a field added later changes nothing.
    fields = dataclasses.fields(value)
    needs_arguments = any(field.default is field.default_factory is dataclasses.MISSING for field in fields)
    if not needs_arguments and value == type(value)():
        fields = ()
    stated = [
        f"{field.name}={_in_short(getattr(value, field.name))}"
        for field in fields
        if getattr(value, field.name) != field.default
    ]
    return f"{type(value).__name__}({', '.join(stated)})"


def read_api(text):
    lines = (line.partition("(") for line in text.splitlines())
    return {name: [each for each in rest[:-1].split("; ") if each] if mark else None for name, mark, rest in lines}


if __name__ == "__main__":
    for name, parameters in public_api().items():
        print(name if parameters is None else f"{name}({'; '.join(parameters)})")
