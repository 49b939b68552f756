"""Frozen dataclasses that are quick to define, for the modules that every run loads.

`dataclass(frozen=True)` compiles six methods for each class. Here none is compiled, which saves 7% of a run of
`optimize` on a small plan. The public API keeps the standard kind, which has a signature and can be a base class.
"""

from collections.abc import Callable
from dataclasses import MISSING, FrozenInstanceError, dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

Class = TypeVar("Class", bound=type)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(*, eq: bool = True) -> Callable[[Class], Class]:
    """As `dataclass(frozen=True, eq=eq)`, for a class with plain fields that leaves these methods to it."""
    methods: dict[str, object] = {"__setattr__": _refuse, "__delattr__": _refuse, "__repr__": _described}
    if eq:
        methods |= {"__eq__": _is_equal, "__hash__": _hashed}

    def decorate(cls: Class) -> Class:
        assert not {"__init__", "__post_init__", *methods} & vars(cls).keys()
        cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would work out a signature for it
        dataclass(cls, init=False, repr=False, eq=False)
        for name, method in (methods | {"__init__": _initializer(cls)}).items():
            setattr(cls, name, method)
        return cls

    return decorate


def _initializer(cls: Any) -> Callable[..., None]:
    defaults = {each.name: each.default for each in fields(cls)}
    factories = {each.name: each.default_factory for each in fields(cls) if each.default_factory is not MISSING}
    needed = {name for name, default in defaults.items() if default is MISSING and name not in factories}

    def initialize(self: Any, /, *arguments: object, **keywords: object) -> None:
        given = dict(zip(defaults, arguments, strict=False), **keywords)
        if len(given) != len(arguments) + len(keywords) or not needed <= given.keys() <= defaults.keys():
            raise TypeError(f"{cls.__name__} takes {', '.join(defaults)}, each once unless it has a default")
        values = self.__dict__
        values.update(defaults)
        for name, factory in factories.items():
            values[name] = factory()
        values.update(given)

    return initialize


def _refuse(self: Any, name: str, value: object = None) -> None:
    raise FrozenInstanceError(f"cannot change {type(self).__name__}.{name}")


def _described(self: Any) -> str:
    shown = ", ".join(f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__qualname__}({shown})"


def _compared(self: Any) -> tuple[object, ...]:
    return tuple(getattr(self, each.name) for each in fields(self) if each.compare)


def _is_equal(self: Any, other: Any) -> Any:
    return _compared(self) == _compared(other) if type(other) is type(self) else NotImplemented


def _hashed(self: Any) -> int:
    return hash(_compared(self))
