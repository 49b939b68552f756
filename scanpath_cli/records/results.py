"""What a check of treatment records finds."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from scanpath_cli.formats.dicom.record import Record
from scanpath_cli.plan import Plan


class RecordVerdict(StrEnum):
    """Whether the plan's order was delivered. cannot_tell: the records prove neither."""

    KEPT = "kept"
    NOT_KEPT = "not_kept"
    CANNOT_TELL = "cannot_tell"

    @classmethod
    def of_all(cls, verdicts: Iterable["RecordVerdict"]) -> "RecordVerdict":
        """One part that was not kept decides. To be kept, every part must be, and there must be one."""
        found = set(verdicts)
        if cls.NOT_KEPT in found:
            return cls.NOT_KEPT
        return cls.KEPT if found == {cls.KEPT} else cls.CANNOT_TELL


class RecordFinding(StrEnum):
    """The reason for a layer's verdict."""

    IN_ORDER = "in_order"
    REORDERED = "reordered"
    NOT_RECORDED = "not_recorded"
    SPOTS_MISSING = "spots_missing"
    CUT_SHORT = "cut_short"
    UNMATCHED_SPOTS = "unmatched_spots"
    INDICES_DISAGREE = "indices_disagree"
    AMBIGUOUS_SPOTS = "ambiguous_spots"
    METERSETS_DIFFER = "metersets_differ"
    FLAGGED_REORDERED = "flagged_reordered"
    PARTS_UNORDERED = "parts_unordered"

    @property
    def verdict(self) -> RecordVerdict:
        if self is RecordFinding.IN_ORDER:
            return RecordVerdict.KEPT
        return RecordVerdict.NOT_KEPT if self is RecordFinding.REORDERED else RecordVerdict.CANNOT_TELL


@dataclass(frozen=True)
class TimeComparison:
    """A time from the record, beside the model's for the same stretch of the delivery."""

    recorded_s: float
    model_delivered_s: float | None = None  # in the order of the record
    model_planned_s: float | None = None


@dataclass(frozen=True)
class LayerCheck:
    """Lengths are those of all paintings, through the planned positions of the spots that have a weight."""

    layer: int  # its number in the beam, from 1
    energy_mev: float | None
    finding: RecordFinding
    planned_spots: int  # those with a weight
    planned_length_mm: float
    recorded_spots: int = 0
    delivered_length_mm: float | None = None  # None unless the whole layer is matched
    recorded_paintings: int = 0  # 1 also where the record sums them
    missing_spots: int = 0
    unmatched_spots: int = 0
    tuning_spots: int = 0
    split_spots: int = 0
    first_departure: int | None = None  # the first recorded spot, from 1, that is not the plan's next
    offset_mm: tuple[float, float] | None = None  # common to the layer's spots
    largest_deviation_mm: float | None = None  # of a matched spot, beyond that offset
    time: TimeComparison | None = None

    @property
    def verdict(self) -> RecordVerdict:
        return self.finding.verdict


@dataclass(frozen=True)
class BeamCheck:
    """One delivery of a beam. A beam that no record holds has one too, with no records."""

    beam: int
    fraction: int | None
    records: tuple[str, ...]  # their names, in order of delivery
    layers: tuple[LayerCheck, ...]
    unplaced_spots: int = 0  # at an energy or control point that no layer has
    machine: str | None = None  # of the model's times
    time: TimeComparison | None = None  # from the first control point to the last

    @property
    def verdict(self) -> RecordVerdict:
        if self.unplaced_spots:
            return RecordVerdict.CANNOT_TELL
        return RecordVerdict.of_all(layer.verdict for layer in self.layers)


@dataclass(frozen=True)
class DeliveryCheck:
    plan: Plan
    records: tuple[Record, ...]
    tolerance_mm: float
    beams: tuple[BeamCheck, ...]
    notes: tuple[str, ...]
    assumptions: tuple[str, ...]  # of the model's times

    @property
    def verdict(self) -> RecordVerdict:
        return RecordVerdict.of_all(beam.verdict for beam in self.beams)

    @property
    def layers(self) -> list[LayerCheck]:
        return [layer for beam in self.beams for layer in beam.layers]


def lengths_mm(layers: Iterable[LayerCheck]) -> tuple[float, float] | tuple[None, None]:
    """The planned and the delivered length, over the layers that have both."""
    pairs = [(a.planned_length_mm, a.delivered_length_mm) for a in layers if a.delivered_length_mm is not None]
    if not pairs:
        return None, None
    return sum(planned for planned, _ in pairs), sum(delivered for _, delivered in pairs)


def longer_percent(layers: Iterable[LayerCheck]) -> float | None:
    """How much longer the delivered path is than the planned one."""
    planned_mm, delivered_mm = lengths_mm(layers)
    if not planned_mm or delivered_mm is None:
        return None
    return 100 * (delivered_mm / planned_mm - 1)


def layer_times(layers: Iterable[LayerCheck]) -> TimeComparison | None:
    """Summed over the layers that the model has a time for, or else over all that have a recorded one."""
    timed = [layer.time for layer in layers if layer.time]
    modelled = [time for time in timed if time.model_delivered_s is not None]
    if modelled:
        return TimeComparison(
            sum(time.recorded_s for time in modelled),
            sum(time.model_delivered_s or 0.0 for time in modelled),
            sum(time.model_planned_s or 0.0 for time in modelled),
        )
    return TimeComparison(sum(time.recorded_s for time in timed)) if timed else None
