"""Reads a beam's control points, carrying forward what is stated only once, and pairs them into layers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scanpath_cli import limits
from scanpath_cli.errors import PlanError
from scanpath_cli.formats.checks import check_count
from scanpath_cli.formats.dicom.structure import Item
from scanpath_cli.formats.dicom.values import TAG, code, has, items, number, numbers, vr_of, whole_number
from scanpath_cli.plan import Floats

MAP, WEIGHTS = "ScanSpotPositionMap", "ScanSpotMetersetWeights"
# Where one of these changes while a layer is given, a spot's place in the order decides where it lands.
MOTION = (
    "GantryAngle",
    "GantryPitchAngle",
    "BeamLimitingDeviceAngle",
    "PatientSupportAngle",
    "TableTopPitchAngle",
    "TableTopRollAngle",
    "TableTopVerticalPosition",
    "TableTopLongitudinalPosition",
    "TableTopLateralPosition",
)
_CARRIED = (*MOTION, "NominalBeamEnergy", "NumberOfPaintings", "ScanningSpotSize", "SnoutPosition")

Settings = dict[str, tuple[float, ...]]


@dataclass(frozen=True, eq=False)
class ControlPoint:
    item: Item
    xy_mm: Floats
    weights: Floats  # empty where none are stated
    inherits_map: bool
    settings: Settings  # by keyword, as in force here
    reordering: str
    range_shifter_mm: float | None

    @property
    def irradiates(self) -> bool:
        return bool(self.weights.any())


@dataclass(frozen=True)
class LayerPoints:
    """A control point with weights, and its neighbours."""

    index: int
    opening: ControlPoint
    following: ControlPoint | None
    unpaired_before: ControlPoint | None  # has no weights, yet closes no layer

    @property
    def closing(self) -> ControlPoint | None:
        return self.following if self.following and not self.following.irradiates else None


def read_control_points(beam: Item) -> list[ControlPoint]:
    check_count(len(items(beam, "IonControlPointSequence")) // 2, limits.MAX_LAYERS, "layers")
    points: list[ControlPoint] = []
    settings: Settings = {}
    shifters_mm: dict[int | None, float | None] = {}
    thickness_mm: dict[int | None, float] = {}
    reordering, xy_mm, spots = code(beam, "ScanSpotReorderingAllowed"), np.empty((0, 2)), 0
    for index, item in enumerate(items(beam, "IonControlPointSequence")):
        try:
            settings = settings | _stated_settings(item)
            xy_mm, weights = _spots(item, xy_mm)
        except PlanError as error:
            raise PlanError(f"control point {index}: {error}") from None
        spots += len(weights)
        check_count(spots, 2 * limits.MAX_PLAN_SPOTS, "spots in the control points of a beam")
        reordering = code(item, "ScanSpotReorderingAllowed") or reordering
        for shifter in items(item, "RangeShifterSettingsSequence"):
            key = whole_number(shifter, "ReferencedRangeShifterNumber")
            if (stated_mm := number(shifter, "RangeShifterWaterEquivalentThickness")) is not None:
                thickness_mm[key] = stated_mm
            is_out = code(shifter, "RangeShifterSetting").strip("0") in ("OUT", "")
            shifters_mm[key] = 0.0 if is_out else thickness_mm.get(key)
        known_mm = [value for value in shifters_mm.values() if value is not None]
        total_mm = sum(known_mm, 0.0) if len(known_mm) == len(shifters_mm) else None
        inherits_map = not item.value(TAG[MAP])
        points.append(ControlPoint(item, xy_mm, weights, inherits_map, settings, reordering, total_mm))
    return points


def _stated_settings(item: Item) -> Settings:
    stated = {keyword: numbers(item, keyword) for keyword in _CARRIED if has(item, keyword)}
    for device in items(item, "BeamLimitingDevicePositionSequence"):
        stated[f"LeafJawPositions {code(device, 'RTBeamLimitingDeviceType')}"] = numbers(device, "LeafJawPositions")
    return {keyword: tuple(values.tolist()) for keyword, values in stated.items() if len(values)}


def _spots(item: Item, earlier_mm: Floats) -> tuple[Floats, Floats]:
    for keyword in (MAP, WEIGHTS):
        if has(item, keyword) and vr_of(item.elements[TAG[keyword]]) not in ("FL", "OF"):
            raise PlanError(f"{keyword} is not stored as 32-bit floats. Export the plan again.")
    positions, weights = numbers(item, MAP), numbers(item, WEIGHTS)
    stated = whole_number(item, "NumberOfScanSpotPositions")
    if not len(positions) and len(weights) in (0, len(earlier_mm)):
        if not len(weights) and stated in (None, 0, len(earlier_mm)):
            return earlier_mm, weights
        positions = earlier_mm.ravel()
    count = len(positions) / 2
    if stated not in (None, count) or len(weights) not in (0, count) or not count.is_integer():
        raise PlanError(
            f"NumberOfScanSpotPositions is {'absent' if stated is None else stated}, with {count:g} positions "
            f"and {len(weights)} weights. They must agree: export the plan again."
        )
    if not np.isfinite(positions).all():
        spot = int(np.isfinite(positions).argmin()) // 2 + 1
        raise PlanError(f"the position of spot {spot} is not a finite number. Export the plan again.")
    return positions.reshape(-1, 2), weights


def pair_layers(points: list[ControlPoint]) -> Iterator[LayerPoints]:
    """Layers are found by their weights: some systems write one control point a layer, most write two."""
    open_before = None
    for index, point in enumerate(points):
        if point.irradiates:
            unpaired = open_before if open_before and not open_before.irradiates else None
            yield LayerPoints(index, point, next(iter(points[index + 1 : index + 2]), None), unpaired)
            open_before = point
        elif open_before is None and not point.inherits_map and not len(point.weights):
            raise PlanError(f"control point {index}: it has positions but no weights. Export the plan again.")
        else:
            open_before = None if open_before else point
