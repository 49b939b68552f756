"""Builds beams and layers from an RT Ion Plan."""

import math
import warnings
from collections.abc import Iterator

from pydicom.charset import convert_encodings, decode_bytes

from scanpath_cli.errors import PlanError
from scanpath_cli.formats import Parsed
from scanpath_cli.formats.dicom import order_rules, quirks
from scanpath_cli.formats.dicom.control_points import (
    ControlPoint,
    LayerPoints,
    pair_layers,
    read_control_points,
)
from scanpath_cli.formats.dicom.header import require_ion_plan
from scanpath_cli.formats.dicom.structure import Item, parse_file
from scanpath_cli.formats.dicom.values import TAG, code, items, number, standard_vr, whole_number
from scanpath_cli.formats.dicom.writer import DicomSource
from scanpath_cli.options import ReadOptions
from scanpath_cli.particles import PROTON, Particle
from scanpath_cli.plan import Beam, Layer, Unit


def read_ion_plan(data: bytes, options: ReadOptions) -> Parsed:
    file = parse_file(data, lambda tag: standard_vr(tag) == "SQ")
    require_ion_plan(file)
    if file.damage:
        raise PlanError(str(file.damage))
    dataset = file.dataset
    if not items(dataset, "IonBeamSequence"):
        raise PlanError("the plan has no beams (IonBeamSequence), or is cut short. Export it with its beams.")

    notes = list(quirks.plan_quirks(file))
    if missing := quirks.missing_at_end(dataset):
        notes.append(f"The file ends before {missing}. Check that it was not cut short.")
    plan_reason = order_rules.vendor_reason(dataset, skip="IonBeamSequence")
    metersets = dict(reversed(list(_metersets(dataset))))
    beams, layer_points = [], []
    for index, item in enumerate(items(dataset, "IonBeamSequence"), 1):
        stated = whole_number(item, "BeamNumber")
        beam_number = index if stated is None else stated
        passed = order_rules.pass_reason(item)
        try:
            points = [] if passed else read_control_points(item)
            pairs = list(pair_layers(points))
        except PlanError as error:
            raise PlanError(f"beam {beam_number}, {error}") from None
        reason = order_rules.mode_reason(item) or plan_reason
        reason = reason or order_rules.vendor_reason(item, skip="IonControlPointSequence")
        if pairs:
            notes += [f"Beam {beam_number}: {quirk}" for quirk in quirks.beam_quirks(item, points)]
        else:
            passed = passed or reason or order_rules.vendor_reason(item) or "it has no spots with weight"
        if any(point.irradiates and point.inherits_map for point in points):
            reason = reason or "layers of this beam share one position map"
        layers = tuple(
            _layer(pair.opening, reason or order_rules.layer_reason(item, pair, options.override_not_allowed))
            for pair in pairs
        )
        layer_points += pairs
        unit = code(item, "PrimaryDosimeterUnit")
        beams.append(
            Beam(
                beam_number,
                layers,
                name=_name(item, dataset),
                particle=_particle(item),
                scan_mode=" ".join(code(item, k)[:16] for k in ("ScanMode", "ModulatedScanModeType")).strip(),
                unit=Unit(unit) if unit in list(Unit) else None,
                meterset_per_weight=_meterset_per_weight(item, pairs, metersets.get(beam_number)),
                pass_reason=passed,
            )
        )
    return Parsed(beams, DicomSource(data, file, layer_points), notes)


def _layer(point: ControlPoint, keep_reason: str | None) -> Layer:
    (energy_mev, *_) = point.settings.get("NominalBeamEnergy", (None,))
    (paintings, *_) = point.settings.get("NumberOfPaintings", (1,))
    size_mm = point.settings.get("ScanningSpotSize", ())
    size_known = len(size_mm) == 2 and all(0 < side < math.inf for side in size_mm)
    return Layer(
        energy_mev,
        point.xy_mm,
        point.weights,
        paintings=int(paintings) if 1 <= paintings < math.inf else 1,
        spot_fwhm_mm=(size_mm[0], size_mm[1]) if size_known else None,
        range_shifter_mm=point.range_shifter_mm,
        keep_reason=keep_reason,
    )


def _metersets(dataset: Item) -> Iterator[tuple[int | None, float]]:
    for group in items(dataset, "FractionGroupSequence"):
        for beam in items(group, "ReferencedBeamSequence"):
            if meterset := number(beam, "BeamMeterset"):
                yield whole_number(beam, "ReferencedBeamNumber"), meterset


def _meterset_per_weight(beam: Item, pairs: list[LayerPoints], meterset: float | None) -> float | None:
    total = number(beam, "FinalCumulativeMetersetWeight") or sum(p.opening.weights.sum() for p in pairs)
    return float(meterset / total) if meterset and total and 1e-30 < meterset / total < 1e30 else None


def _particle(beam: Item) -> Particle | None:
    radiation = code(beam, "RadiationType")
    if radiation == "PROTON":
        return PROTON
    if radiation != "ION":
        return Particle(radiation[:16].lower()) if radiation else None
    return Particle.of(whole_number(beam, "RadiationAtomicNumber"), whole_number(beam, "RadiationMassNumber"))


def _name(beam: Item, dataset: Item) -> str:
    raw = beam.value(TAG["BeamName"])[:256]
    character_sets = code(beam, "SpecificCharacterSet") or code(dataset, "SpecificCharacterSet")
    with warnings.catch_warnings():
        # A name that does not decode is only shown a little wrong; its bytes are kept.
        warnings.simplefilter("ignore")
        try:
            name = decode_bytes(raw, convert_encodings(character_sets.split("\\")), set())
        except (LookupError, ValueError):
            name = raw.decode("latin-1")
    return name.strip(" \0")
