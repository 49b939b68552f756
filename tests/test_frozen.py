"""The quick frozen dataclass behaves as the standard one does."""

import pickle
from dataclasses import FrozenInstanceError, dataclass, field, replace
from functools import cached_property

import pytest

from scanpath_cli.frozen import frozen


def spot_class(decorator):
    @decorator
    class Spot:
        x_mm: float
        weight: float = 1.0
        notes: list = field(default_factory=list, compare=False, repr=False)

        @cached_property
        def doubled_mm(self):
            return 2 * self.x_mm

    return Spot


@frozen()
class Travelling:
    x_mm: float


@pytest.mark.parametrize("public", [True, False])
@pytest.mark.parametrize("eq", [True, False])
def test_it_shows_compares_and_hashes_as_the_standard_kind(eq, public):
    def behaviour(kind):
        spot, twin = kind(3.0), kind(3.0, notes=["other"])
        comparisons = spot == twin, spot == replace(spot, weight=2.0), spot == (3.0, 1.0), len({spot, twin})
        return repr(twin), spot.doubled_mm, comparisons

    assert behaviour(spot_class(frozen(eq=eq, public=public))) == behaviour(spot_class(dataclass(frozen=True, eq=eq)))


@pytest.mark.parametrize("name", ["x_mm", "weight", "notes", "doubled_mm", "unknown"])
def test_nothing_can_be_set_or_deleted(name):
    spot = spot_class(frozen())(3.0)
    with pytest.raises(FrozenInstanceError):
        setattr(spot, name, 5.0)
    with pytest.raises(FrozenInstanceError):
        delattr(spot, name)


@pytest.mark.parametrize(
    ("arguments", "keywords"),
    [((), {}), ((), {"weight": 2.0}), ((1.0, 2.0, [], 4.0), {}), ((1.0,), {"x_mm": 1.0}), ((1.0,), {"y_mm": 1.0})],
)
def test_missing_repeated_and_unknown_arguments_are_refused(arguments, keywords):
    with pytest.raises(TypeError, match="takes x_mm, weight, notes"):
        spot_class(frozen())(*arguments, **keywords)


def test_fields_keep_their_order_and_share_no_default():
    kind = spot_class(frozen())
    spot = kind(weight=2.0, x_mm=3.0)
    assert list(vars(spot).items()) == [("x_mm", 3.0), ("weight", 2.0), ("notes", [])]
    assert spot.notes is not kind(3.0).notes


def test_it_is_still_frozen_in_a_worker():
    arrived = pickle.loads(pickle.dumps(Travelling(3.0)))
    assert arrived == Travelling(3.0)
    with pytest.raises(FrozenInstanceError):
        arrived.x_mm = 5.0
