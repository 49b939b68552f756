"""Frozen dataclasses that are quick to define, for the modules that every run loads.

`dataclass(frozen=True)` compiles six methods for each class. Here only `__init__` is compiled, and all classes share
the rest, which saves 5% of a run of `optimize` on a small plan. The public API keeps the standard kind, since only
that can be the base of a user's frozen dataclass.
"""

from collections.abc import Callable
from dataclasses import FrozenInstanceError, dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

Class = TypeVar("Class", bound=type)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(*, eq: bool = True) -> Callable[[Class], Class]:
    """As `dataclass(frozen=True, eq=eq)`, for a class that defines none of the shared methods itself."""
    methods: dict[str, object] = {"__setattr__": _set_once, "__delattr__": _refuse, "__repr__": _described}
    if eq:
        methods |= {"__eq__": _is_equal, "__hash__": _hashed}

    def decorate(cls: Class) -> Class:
        dataclass(cls, repr=False, eq=False)
        for name, method in methods.items():
            setattr(cls, name, method)
        return cls

    return decorate


def _set_once(self: Any, name: str, value: object) -> None:
    """Lets only `__init__` through, after which every field has a value."""
    values = self.__dict__
    if name in values or name not in self.__dataclass_fields__:
        _refuse(self, name)
    values[name] = value


def _refuse(self: Any, name: str) -> None:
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
