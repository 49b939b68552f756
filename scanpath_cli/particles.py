"""The species of a beam."""

import re
from typing import Self

from scanpath_cli.errors import OptionError

_NAMES = {(1, 1): "proton", (2, 4): "helium", (6, 12): "carbon", (8, 16): "oxygen"}
# In lower case, with no spaces or hyphens.
_SPELLINGS = {
    (1, 1): ("proton", "p", "p+", "h", "h+", "1h", "h1", "hydrogen"),
    (2, 4): ("helium", "he", "4he", "he4", "helium4", "alpha"),
    (6, 12): ("carbon", "c", "12c", "c12", "carbon12"),
    (8, 16): ("oxygen", "o", "16o", "o16", "oxygen16"),
}
_HEAVIEST_MASS_NUMBER = 300


class Particle(str):
    """A species. It is also its name, such as "carbon", which is how reports and scripts know it."""

    atomic_number: int | None = None
    mass_number: int | None = None

    @classmethod
    def of(cls, atomic_number: int | None, mass_number: int | None) -> Self:
        """The species with these numbers, or a nameless "ion" where a plan leaves one of them out."""
        if atomic_number is None or mass_number is None:
            particle = cls("ion")
        else:
            particle = cls(_NAMES.get((atomic_number, mass_number), f"ion Z={atomic_number} A={mass_number}"))
        particle.atomic_number, particle.mass_number = atomic_number, mass_number
        return particle

    @classmethod
    def named(cls, name: str) -> Self:
        """From a name or a symbol, such as "protons", "C-12" or "Z=10 A=20". Raises OptionError for any other."""
        spelling = re.sub(r"[\s_,-]", "", name.lower())
        spelling = re.sub(r"(?<=.)(ions?|s)$", "", spelling)
        for numbers, spellings in _SPELLINGS.items():
            if spelling in spellings:
                return cls.of(*numbers)
        numbered = re.fullmatch(r"(?:ion)?z=([0-9]{1,3})a=([0-9]{1,3})", spelling)
        if numbered and 1 <= int(numbered[1]) <= int(numbered[2]) <= _HEAVIEST_MASS_NUMBER:
            return cls.of(int(numbered[1]), int(numbered[2]))
        raise OptionError(
            f"{name[:40]!r} is no known particle. Give {', '.join(_NAMES.values())}, a symbol such as p or 12C, "
            "or its numbers as in 'Z=10 A=20'."
        )


PROTON, HELIUM, CARBON, OXYGEN = (Particle.of(*numbers) for numbers in _NAMES)
