"""Frozen dataclasses that are quick to define, for the modules that every run loads.

`dataclass(frozen=True)` compiles six methods for each class. Here classes share them, which saves 8% of a run of
`optimize` on a small plan.
"""

from collections.abc import Callable
from dataclasses import MISSING, FrozenInstanceError, dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

Class = TypeVar("Class", bound=type)


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(*, eq: bool = True, kw_only: bool = False, public: bool = False) -> Callable[[Class], Class]:
    """As `dataclass(frozen=True)`. Only a `public` one has a signature, `kw_only`, `__post_init__` or subclasses."""

    def decorate(cls: Class) -> Class:
        methods: dict[str, object] = {"__repr__": _described}
        if eq:
            methods |= {"__eq__": _is_equal, "__hash__": _hashed}
        if public:
            dataclass(cls, frozen=True, kw_only=kw_only, repr=False, eq=False)
        else:
            assert not (kw_only or hasattr(cls, "__post_init__"))
            cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would work out a signature for it
            dataclass(cls, init=False, repr=False, eq=False)
            methods |= {"__init__": _initializer(cls), "__setattr__": _refuse, "__delattr__": _refuse}
        for name, method in methods.items():
            assert name not in vars(cls)
            setattr(cls, name, method)
        return cls

    return decorate


def _initializer(cls: Any) -> Callable[..., None]:
    defaults = {each.name: each.default for each in fields(cls)}
    factories = {each.name: each.default_factory for each in fields(cls) if each.default_factory is not MISSING}
    needed = {name for name, default in defaults.items() if default is MISSING and name not in factories}

    def initialize(self: Any, /, *arguments: object, **keywords: object) -> None:
        given = dict(zip(defaults, arguments, strict=False), **keywords)
        values = defaults | given
        is_each_once = len(given) == len(arguments) + len(keywords) and len(values) == len(defaults)
        if not (is_each_once and (len(given) == len(defaults) or needed <= given.keys())):
            raise TypeError(f"{cls.__name__} takes {', '.join(defaults)}, each once unless it has a default")
        for name, factory in factories.items():
            if name not in given:
                values[name] = factory()
        object.__setattr__(self, "__dict__", values)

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
