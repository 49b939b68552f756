"""A plan as the search and the dose model see it. Arrays are read-only."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

from scanpath_cli.files import PRIVATE, Access
from scanpath_cli.options import ReadOptions

Floats = NDArray[np.float64]
Order = NDArray[np.intc]

_PARTICLES = {(1, 1): "proton", (2, 4): "helium", (6, 12): "carbon", (8, 16): "oxygen"}


def particle_name(atomic_number: int | None, mass_number: int | None) -> str:
    if atomic_number is None or mass_number is None:
        return "ion"
    return _PARTICLES.get((atomic_number, mass_number), f"ion Z={atomic_number} A={mass_number}")


@dataclass(frozen=True, eq=False)
class Layer:
    """Spots that are given at one energy, in delivery order."""

    energy_mev: float | None  # per nucleon for ions
    xy_mm: Floats
    weights: Floats  # totals over all paintings
    paintings: int = 1
    spot_fwhm_mm: tuple[float, float] | None = None
    range_shifter_mm: float | None = 0.0  # water-equivalent; None for one of unstated thickness
    keep_reason: str | None = None  # why the order must stay

    def __post_init__(self) -> None:
        for name in ("xy_mm", "weights"):
            values = np.array(getattr(self, name), np.float64, order="C")
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    def __len__(self) -> int:
        return len(self.weights)

    def reordered(self, order: Order) -> Self:
        return replace(self, xy_mm=self.xy_mm[order], weights=self.weights[order])


@dataclass(frozen=True, eq=False)
class Beam:
    number: int
    layers: tuple[Layer, ...]
    name: str = ""
    particle: str | None = None  # "proton", "carbon" and so on; None where the file does not say
    scan_mode: str | None = None
    unit: str | None = None  # "MU" or "NP"; None for relative weights
    meterset_per_weight: float | None = None  # in `unit`
    pass_reason: str | None = None  # why a beam with no layers is passed through


@dataclass(frozen=True)
class Rewritten:
    """A source file with new orders applied."""

    data: bytes
    removed: tuple[str, ...] = ()


class Source(Protocol):
    """The file that a plan came from. Writing reorders it; it is never rebuilt from the model."""

    def rewrite(self, orders: Sequence[Order]) -> Rewritten:
        """Apply one permutation to each layer, taken in the order of `Plan.layers`."""


@dataclass(frozen=True)
class Difference:
    """Something other than the allowed order in which two plans differ."""

    field: str
    detail: str
    beam: int | None = None
    layer: int | None = None

    def __str__(self) -> str:
        places = [
            f"{name} {value}" for name, value in (("beam", self.beam), ("layer", self.layer)) if value is not None
        ]
        return f"{', '.join([*places, self.field])}: {self.detail}"


@dataclass(frozen=True, eq=False)
class Plan:
    name: str  # the path as given
    format: str
    beams: tuple[Beam, ...]
    data: bytes = field(repr=False)
    source: Source = field(repr=False)
    read_options: ReadOptions
    warnings: tuple[str, ...] = ()
    access: Access = PRIVATE  # who may read what is made from it

    @property
    def layers(self) -> list[Layer]:
        return [layer for beam in self.beams for layer in beam.layers]

    def numbered_layers(self) -> Iterator[tuple[Beam, int, Layer]]:
        """Each layer with its beam and its number in that beam, from 1."""
        for beam in self.beams:
            for number, layer in enumerate(beam.layers, 1):
                yield beam, number, layer
