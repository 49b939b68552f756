"""Reads a beam's control points, carrying forward what is stated only once, and pairs them into layers."""

from collections.abc import Iterator

import numpy as np

from scanpath_cli import limits
from scanpath_cli.errors import PlanError
from scanpath_cli.formats.checks import check_count
from scanpath_cli.formats.dicom.changes import Attribute, ChangeTracker
from scanpath_cli.formats.dicom.devices import RangeShifters
from scanpath_cli.formats.dicom.structure import Item
from scanpath_cli.formats.dicom.values import (
    TAG,
    code,
    finite_numbers,
    float_array,
    has,
    items,
    numbers,
    vr_of,
    whole_number,
)
from scanpath_cli.frozen import frozen
from scanpath_cli.plan import Floats

MAP, WEIGHTS = "ScanSpotPositionMap", "ScanSpotMetersetWeights"
# With the gantry and couch angles, these place a layer in the patient.
PLACEMENT = (
    "IsocenterPosition",
    "GantryPitchAngle",
    "BeamLimitingDeviceAngle",
    "TableTopEccentricAngle",
    "TableTopPitchAngle",
    "TableTopRollAngle",
    "TableTopVerticalPosition",
    "TableTopLongitudinalPosition",
    "TableTopLateralPosition",
)
_NUMBERS = (
    *PLACEMENT,
    "GantryAngle",
    "PatientSupportAngle",
    "NominalBeamEnergy",
    "NumberOfPaintings",
    "ScanningSpotSize",
    "RadiationAtomicNumber",
    "RadiationMassNumber",
)
# These only describe a layer, so a plan in which they cannot be read is still reordered.
_DESCRIPTIVE = {"IsocenterPosition", "TableTopEccentricAngle", "RadiationAtomicNumber", "RadiationMassNumber"}
_ROTATIONS = (
    "GantryRotationDirection",
    "GantryPitchRotationDirection",
    "BeamLimitingDeviceRotationDirection",
    "PatientSupportRotationDirection",
    "TableTopEccentricRotationDirection",
    "TableTopPitchRotationDirection",
    "TableTopRollRotationDirection",
)
_NUMBER_TAGS = {TAG[keyword]: keyword for keyword in _NUMBERS}
_ROTATION_TAGS = {TAG[keyword]: keyword for keyword in _ROTATIONS}

Settings = dict[str, tuple[float, ...]]


@frozen(eq=False)
class ControlPoint:
    item: Item
    xy_mm: Floats
    weights: Floats  # empty where none are stated
    irradiates: bool  # has a weight other than zero
    inherits_map: bool
    settings: Settings  # by keyword, as in force here
    rotations: dict[str, str]  # likewise
    changes: list[Attribute]  # since the control point before
    reordering: str
    range_shifter_mm: float | None


@frozen()
class LayerPoints:
    """A control point with weights, and its neighbours."""

    index: int
    opening: ControlPoint
    following: ControlPoint | None
    unpaired_before: ControlPoint | None  # has no weights, yet closes no layer

    @property
    def closing(self) -> ControlPoint | None:
        if self.following is None or self.following.irradiates:
            return None
        return self.following

    @property
    def own_points(self) -> list[ControlPoint]:
        return [self.opening, self.closing] if self.closing else [self.opening]


def read_control_points(beam: Item) -> list[ControlPoint]:
    check_count(len(items(beam, "IonControlPointSequence")) // 2, limits.MAX_LAYERS, "layers")
    points: list[ControlPoint] = []
    settings: Settings = {}
    rotations: dict[str, str] = {}
    tracker, shifters = ChangeTracker(), RangeShifters(beam)
    reordering = code(beam, "ScanSpotReorderingAllowed")
    xy_mm = np.empty((0, 2))
    spots = 0
    for index, item in enumerate(items(beam, "IonControlPointSequence")):
        try:
            settings = settings | _stated_settings(item)
            xy_mm, weights = _spots(item, xy_mm)
        except PlanError as error:
            raise PlanError(f"control point {index}: {error}") from None
        spots += len(weights)
        check_count(spots, 2 * limits.MAX_PLAN_SPOTS, "spots in the control points of a beam")
        reordering = code(item, "ScanSpotReorderingAllowed") or reordering
        rotations = rotations | _stated_rotations(item)
        points.append(
            ControlPoint(
                item,
                xy_mm,
                weights,
                irradiates=bool(np.count_nonzero(weights)),
                inherits_map=not item.value(TAG[MAP]),
                settings=settings,
                rotations=rotations,
                changes=tracker.advance(item),
                reordering=reordering,
                range_shifter_mm=shifters.advance(item),
            )
        )
    return points


def _stated_settings(item: Item) -> Settings:
    stated = {}
    for tag, keyword in _NUMBER_TAGS.items():
        if tag not in item.elements:
            continue
        values = finite_numbers(item, keyword) if keyword in _DESCRIPTIVE else numbers(item, keyword)
        if values:
            stated[keyword] = tuple(values)
    return stated


def _stated_rotations(item: Item) -> dict[str, str]:
    present = [keyword for tag, keyword in _ROTATION_TAGS.items() if tag in item.elements]
    return {keyword: code(item, keyword) for keyword in present if code(item, keyword)}


def _spots(item: Item, earlier_mm: Floats) -> tuple[Floats, Floats]:
    for keyword in (MAP, WEIGHTS):
        if has(item, keyword) and vr_of(item.elements[TAG[keyword]]) not in ("FL", "OF"):
            raise PlanError(f"{keyword} is not stored as 32-bit floats. Export the plan again.")
    positions, weights = float_array(item, MAP), float_array(item, WEIGHTS)
    stated = whole_number(item, "NumberOfScanSpotPositions")
    inherits_map = len(positions) == 0 and len(weights) in (0, len(earlier_mm))
    if inherits_map:
        if len(weights) == 0 and stated in (None, 0, len(earlier_mm)):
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
    previous = None
    previous_closes = False
    for index, point in enumerate(points):
        follows_opening = previous is not None and previous.irradiates
        # Two control points without weights are a layer of zeros, and the second closes the first.
        unpaired = None if follows_opening or previous_closes else previous
        if point.irradiates:
            following = points[index + 1] if index + 1 < len(points) else None
            yield LayerPoints(index, point, following, unpaired)
            previous_closes = False
        else:
            previous_closes = follows_opening or unpaired is not None
            if not previous_closes and not point.inherits_map and not len(point.weights):
                raise PlanError(f"control point {index}: it has positions but no weights. Export the plan again.")
        previous = point
