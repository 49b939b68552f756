"""The JSON document of `scanpath delivered`."""

from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Literal, NotRequired, TypedDict

from scanpath_cli.records.results import (
    BeamCheck,
    DeliveryCheck,
    LayerCheck,
    RecordFinding,
    RecordVerdict,
    TimeComparison,
)
from scanpath_cli.report.documents import FileEntry, Header, file_entry, header, sha256


class DeliveredTime(TypedDict):
    """A recorded time, and the model's for the same stretch in the delivered and in the planned order."""

    recorded_s: float
    model_delivered_s: float | None
    model_planned_s: float | None


class DeliveredTotals(TypedDict):
    verdict: RecordVerdict
    planned_length_mm: float | None
    delivered_length_mm: float | None
    longer_percent: float | None
    time_in_layers: DeliveredTime | None


class DeliveredLayer(TypedDict):
    """delivered_length_mm is null unless the whole layer is matched. first_departure counts recorded spots from 1."""

    layer: int
    energy_mev: float | None
    verdict: RecordVerdict
    finding: RecordFinding
    planned_length_mm: float
    delivered_length_mm: float | None
    planned_spots: int
    recorded_spots: int
    recorded_paintings: int
    missing_spots: int
    unmatched_spots: int
    tuning_spots: int
    split_spots: int
    extra_spots: NotRequired[int]
    extra_meterset: NotRequired[float]
    unmeasured_spots: NotRequired[int]
    first_departure: int | None
    offset_mm: list[float] | None
    largest_deviation_mm: float | None
    time: DeliveredTime | None


class DeliveredBeam(DeliveredTotals):
    """One delivery of a beam; records is empty for a beam that has none. time includes the layer switches."""

    beam: int
    fraction: int | None
    records: list[str]
    unplaced_spots: int
    machine: str | None
    time: DeliveredTime | None
    layers: list[DeliveredLayer]


class DeliveredDocument(Header, DeliveredTotals):
    """Totals of length are over the layers that have a delivered length."""

    kind: Literal["delivered"]
    input: FileEntry
    records: list[FileEntry]
    tolerance_mm: float
    beams: list[DeliveredBeam]
    notes: list[str]
    assumptions: list[str]


def delivered_document(check: DeliveryCheck) -> DeliveredDocument:
    return {
        **header(),
        "kind": "delivered",
        "input": file_entry(check.plan),
        "records": [
            {"name": Path(record.name).name, "format": "dicom", "sha256": sha256(record.data)}
            for record in check.records
        ],
        "tolerance_mm": check.tolerance_mm,
        **_totals(check.verdict, check.layers),
        "beams": [_beam_entry(beam) for beam in check.beams],
        "notes": list(check.notes),
        "assumptions": list(check.assumptions),
    }


def _totals(verdict: RecordVerdict, layers: Sequence[LayerCheck]) -> DeliveredTotals:
    whole = [layer for layer in layers if layer.delivered_length_mm is not None]
    planned_mm = sum(layer.planned_length_mm for layer in whole)
    delivered_mm = sum(layer.delivered_length_mm or 0.0 for layer in whole)
    return {
        "verdict": verdict,
        "planned_length_mm": planned_mm if whole else None,
        "delivered_length_mm": delivered_mm if whole else None,
        "longer_percent": 100 * (delivered_mm / planned_mm - 1) if planned_mm else None,
        "time_in_layers": _time_entry(_summed([layer.time for layer in layers if layer.time])),
    }


def _summed(times: Sequence[TimeComparison]) -> TimeComparison | None:
    """Over those that the model has a time for, or else over all."""
    if modelled := [astuple(time) for time in times if time.model_delivered_s is not None]:
        return TimeComparison(*map(sum, zip(*modelled, strict=True)))
    return TimeComparison(sum(time.recorded_s for time in times)) if times else None


def _beam_entry(beam: BeamCheck) -> DeliveredBeam:
    return {
        "beam": beam.beam,
        "fraction": beam.fraction,
        "records": [Path(name).name for name in beam.records],
        **_totals(beam.verdict, beam.layers),
        "unplaced_spots": beam.unplaced_spots,
        "machine": beam.machine,
        "time": _time_entry(beam.time),
        "layers": [_layer_entry(layer) for layer in beam.layers],
    }


def _layer_entry(layer: LayerCheck) -> DeliveredLayer:
    return {
        "layer": layer.layer,
        "energy_mev": layer.energy_mev,
        "verdict": layer.verdict,
        "finding": layer.finding,
        "planned_length_mm": layer.planned_length_mm,
        "delivered_length_mm": layer.delivered_length_mm,
        "planned_spots": layer.planned_spots,
        "recorded_spots": layer.recorded_spots,
        "recorded_paintings": layer.recorded_paintings,
        "missing_spots": layer.missing_spots,
        "unmatched_spots": layer.unmatched_spots,
        "tuning_spots": layer.tuning_spots,
        "split_spots": layer.split_spots,
        "extra_spots": layer.extra_spots,
        "extra_meterset": layer.extra_meterset,
        "unmeasured_spots": layer.unmeasured_spots,
        "first_departure": layer.first_departure,
        "offset_mm": list(layer.offset_mm) if layer.offset_mm else None,
        "largest_deviation_mm": layer.largest_deviation_mm,
        "time": _time_entry(layer.time),
    }


def _time_entry(time: TimeComparison | None) -> DeliveredTime | None:
    if time is None:
        return None
    return {
        "recorded_s": time.recorded_s,
        "model_delivered_s": time.model_delivered_s,
        "model_planned_s": time.model_planned_s,
    }
