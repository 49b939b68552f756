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
    VISITS_DIFFER = "visits_differ"
    COPY_OF_PLAN = "copy_of_plan"
    NO_METERSETS = "no_metersets"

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
    extra_spots: int = 0  # astray or out of turn, other than tuning spots
    extra_meterset: float = 0.0  # theirs, in the record's unit
    unmeasured_spots: int = 0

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
    time: TimeComparison | None = None  # from the first control point to the end of the last layer

    @property
    def verdict(self) -> RecordVerdict:
        unplaced = [RecordVerdict.CANNOT_TELL] if self.unplaced_spots else []
        return RecordVerdict.of_all([*unplaced, *(layer.verdict for layer in self.layers)])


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
