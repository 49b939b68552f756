"""Every call and attribute that a release offered stays valid."""

from pathlib import Path

import pytest
from signatures import parameters_of, public_api, read_api

import scanpath_cli

RELEASES = sorted((Path(__file__).parent / "stored").glob("*/api.txt"))
# The two releases spell one default differently. None lets a plan state its dose, and is still 2 Gy where none does.
DEFAULT_DOSE = "*dose_gy=2.0", "*dose_gy=None"


def keeps_calls_valid(old, new):
    """Each old parameter keeps its name, place and default, or gains one. Each new one has a default."""

    def by_name(parameters):
        return {text.lstrip("*").partition("=")[0]: text.partition("=")[2] for text in parameters}

    def by_place(parameters):
        return list(by_name(text for text in parameters if not text.startswith("*")))

    old_defaults, new_defaults = by_name(old), by_name(new)
    return (
        by_place(new)[: len(by_place(old))] == by_place(old)
        and all(name in new_defaults and default in ("", new_defaults[name]) for name, default in old_defaults.items())
        and all(default for name, default in new_defaults.items() if name not in old_defaults)
    )


def breaks(released, present):
    found = []
    for name, old in released.items():
        if name not in present:
            found.append(f"{name} is gone")
            continue
        new = present[name]
        is_valid = old == new if None in (old, new) else keeps_calls_valid(old, new)
        if not is_valid:
            found.append(f"{name} took {old}, and now takes {new}")
    return found


@pytest.mark.parametrize("stored", RELEASES, ids=lambda path: path.parent.name)
def test_what_a_release_offered_is_still_valid(stored):
    released = read_api(stored.read_text().replace(*DEFAULT_DOSE))
    assert {"optimize", "Options", "Result.orders"} <= released.keys()
    assert breaks(released, public_api()) == []


def test_every_release_is_held():
    assert {"414066a", "c182071", "0.2.0"} <= {path.parent.name for path in RELEASES}


@pytest.mark.parametrize("name", ["OptionError", "OutputError", "PlanError"])
def test_one_except_clause_catches_every_error(name):
    assert issubclass(getattr(scanpath_cli, name), scanpath_cli.ScanpathError)


@pytest.mark.parametrize(
    ("changed", "is_valid"),
    [
        (lambda a, b=1, new=2, *, c=3: 0, True),
        (lambda a, b=1, *, new=2, c=3: 0, True),
        (lambda a=0, b=1, c=3: 0, True),
        (lambda a, new=2, b=1, *, c=3: 0, False),
        (lambda a, b=1, *, new, c=3: 0, False),
        (lambda renamed, b=1, *, c=3: 0, False),
        (lambda a, b=2, *, c=3: 0, False),
        (lambda a, b, *, c=3: 0, False),
        (lambda a, *, b=1, c=3: 0, False),
        (lambda a, b=1: 0, False),
    ],
)
def test_only_a_change_that_breaks_a_call_is_refused(changed, is_valid):
    assert keeps_calls_valid(parameters_of(lambda a, b=1, *, c=3: 0), parameters_of(changed)) is is_valid


def test_a_lost_member_and_a_property_turned_method_are_breaks():
    assert len(breaks({"A.gone": None, "A.size": None, "A.same": None}, {"A.size": ["self"], "A.same": None})) == 2
