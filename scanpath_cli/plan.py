"""A plan as the search and the dose model see it. Arrays are read-only."""

from collections.abc import Iterator, Sequence
from dataclasses import field, replace
from enum import StrEnum
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from scanpath_cli.files import PRIVATE, Access
from scanpath_cli.frozen import frozen
from scanpath_cli.options import ReadOptions
from scanpath_cli.particles import Particle

_Scalar = TypeVar("_Scalar", bound=np.generic)
# As in numpy.typing, whose import would be 2% of a short run.
NDArray = np.ndarray[tuple[Any, ...], np.dtype[_Scalar]]
Floats = NDArray[np.float64]
Order = NDArray[np.intc]


class Unit(StrEnum):
    """What a beam's meterset counts."""

    MU = "MU"
    NP = "NP"  # particles


class ScanType(StrEnum):
    """What a plan says of the beam between two spots (DICOM's ModulatedScanModeType)."""

    STATIONARY = "STATIONARY"  # dose is given only at the spots
    LEAPING = "LEAPING"  # the beam stays on, except on the way to a spot of zero weight
    LINEAR = "LINEAR"  # weight is spread along the moves
    MIXED = "MIXED"


@frozen(public=True)
class Direction:
    """Where a layer is given from. Layers that differ in this share no frame, so their doses cannot be summed."""

    gantry_deg: float | None = None
    couch_deg: float | None = None
    other: tuple[tuple[str, str], ...] = ()  # name and value of the isocentre, pitch, roll and so on


@frozen()
class FractionGroup:
    """What one fraction group prescribes for one beam."""

    number: int
    meterset_per_weight: float | None = None  # in the beam's unit
    beam_dose_gy: float | None = None  # a point dose for one fraction
    dose_is_effective: bool = False


@frozen(public=True, eq=False)
class Layer:
    """Spots that are given at one energy, in delivery order."""

    energy_mev: float | None  # per nucleon for ions
    xy_mm: Floats
    weights: Floats  # totals over all paintings
    paintings: int = 1
    spot_fwhm_mm: tuple[float, float] | None = None
    range_shifter_mm: float | None = 0.0  # water-equivalent; None for one of unstated thickness
    keep_reason: str | None = None  # why the order must stay
    particle: Particle | None = None  # only where a beam mixes species
    direction: Direction = Direction()
    energy_spread_mev: float | None = None  # one sigma, where a spot list states it

    def __post_init__(self) -> None:
        for name in ("xy_mm", "weights"):
            values = np.array(getattr(self, name), np.float64, order="C")
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    def __len__(self) -> int:
        return len(self.weights)

    def reordered(self, order: Order) -> Self:
        return replace(self, xy_mm=self.xy_mm[order], weights=self.weights[order])


@frozen(public=True, eq=False)
class Beam:
    number: int
    layers: tuple[Layer, ...]
    name: str = ""
    particle: Particle | None = None  # None where the file does not say, or each layer has its own
    scan_mode: str | None = None  # in the file's words, to be shown
    unit: Unit | None = None  # None for relative weights
    meterset_per_weight: float | None = None  # in `unit`, in the first fraction group that states it
    pass_reason: str | None = None  # why a beam with no layers is skipped
    scan_type: ScanType | None = None
    fraction_groups: tuple[FractionGroup, ...] = ()  # those that hold this beam, in the file's order
    ripple_filter_mm: float | None = 0.0  # its thickness; None for one of unstated thickness
    devices: tuple[str, ...] = ()  # whatever else lies in the beam, such as "an aperture block"
    treatment_machine: str | None = None  # the plan's name for the room
    source_distances_mm: tuple[float, float] | None = None  # from the virtual sources of x and y to the isocentre
    isocentre_depth_mm: float | None = None  # below the surface, at the first control point
    patient_position: str | None = None  # as DICOM codes it, such as HFS


@frozen()
class Rewritten:
    """A source file with new orders applied."""

    data: bytes
    removed: tuple[str, ...] = ()


class Source(Protocol):
    """The file that a plan came from. Writing reorders it; it is never rebuilt from the model."""

    def rewrite(self, orders: Sequence[Order], label: str | None = None) -> Rewritten:
        """Apply one permutation to each layer, taken in the order of `Plan.layers`.

        `label` is the new plan's label, with `{label}` for the old one. Only a plan that has `identity` takes it.
        """


@frozen(public=True)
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


@frozen()
class Identity:
    """What a clinic knows a DICOM plan by. It can identify a patient, so reports hold it only on request."""

    label: str
    uid: str
    patient_id: str = field(default="", repr=False)  # only to tell whether two plans are for one patient


@frozen(public=True, eq=False)
class Plan:
    name: str  # the path as given
    format: str
    beams: tuple[Beam, ...]
    data: bytes = field(repr=False)
    source: Source = field(repr=False)
    read_options: ReadOptions
    warnings: tuple[str, ...] = ()
    access: Access = PRIVATE  # who may read what is made from it
    identity: Identity | None = field(default=None, repr=False)

    @property
    def layers(self) -> list[Layer]:
        return [layer for beam in self.beams for layer in beam.layers]

    def numbered_layers(self) -> Iterator[tuple[Beam, int, Layer]]:
        """Each layer with its beam and its number in that beam, from 1."""
        for beam in self.beams:
            for number, layer in enumerate(beam.layers, 1):
                yield beam, number, layer
