"""What lies in a beam: range shifters, a ripple filter and all other devices."""

import re
from collections.abc import Iterator

from scanpath_cli.formats.dicom.structure import Item
from scanpath_cli.formats.dicom.values import code, items, number, whole_number

_OUT = re.compile(r"OUT|OFF|NONE|[+-]?0+(\.0*)?( ?[CM]M)?")
_RIPPLE_FILTER = re.compile(r"RIPPLE|RIFI")
_THICKNESS_MM = re.compile(r"([0-9]+(?:[.,][0-9]+)?)[ _]?MM")
_BLOCKS = {"APERTURE": "an aperture block", "SHIELDING": "a shielding block"}


class RangeShifters:
    """Follows the range shifters of one beam through its control points."""

    def __init__(self, beam: Item) -> None:
        self._declared = _count(beam, "RangeShifterSequence", "NumberOfRangeShifters")
        self._settings: dict[int | None, str] = {}
        self._thickness_mm: dict[tuple[int | None, str], float] = {}
        self._total_mm: float | None = None if self._declared else 0.0

    def advance(self, point: Item) -> float | None:
        """The water-equivalent thickness of all shifters at `point`; None if that of one is not stated."""
        shifters = items(point, "RangeShifterSettingsSequence")
        for shifter in shifters:
            key = whole_number(shifter, "ReferencedRangeShifterNumber")
            setting = code(shifter, "RangeShifterSetting") or self._settings.get(key, "")
            self._settings[key] = setting
            # A thickness belongs to the setting that it was stated with.
            stated_mm = number(shifter, "RangeShifterWaterEquivalentThickness")
            if _OUT.fullmatch(setting):
                self._thickness_mm[key, setting] = 0.0
            elif stated_mm is not None and stated_mm >= 0:
                self._thickness_mm[key, setting] = stated_mm
        if shifters:
            self._total_mm = self._sum_mm()
        return self._total_mm

    def _sum_mm(self) -> float | None:
        in_force = list(self._settings.items())
        if len(in_force) < self._declared or any(key not in self._thickness_mm for key in in_force):
            return None
        return sum(self._thickness_mm[key] for key in in_force)


def ripple_filter_mm(beam: Item) -> float | None:
    """DICOM knows a ripple filter only as a range modulator, so its kind and thickness come from its name."""
    total_mm = 0.0
    for modulator in filter(_is_ripple_filter, items(beam, "RangeModulatorSequence")):
        thickness = _THICKNESS_MM.search(_modulator_name(modulator))
        if not thickness:
            return None
        total_mm += float(thickness[1].replace(",", "."))
    return total_mm


def other_devices(beam: Item) -> tuple[str, ...]:
    """Each kind of device in the beam once, in words, apart from range shifters and a ripple filter."""
    return tuple(dict.fromkeys(_other_devices(beam)))


def _other_devices(beam: Item) -> Iterator[str]:
    blocks = items(beam, "IonBlockSequence")
    for block in blocks:
        yield _BLOCKS.get(code(block, "BlockType"), "a block")
    if _count(beam, "IonBlockSequence", "NumberOfBlocks") > len(blocks):
        yield "a block"
    if _count(beam, "IonRangeCompensatorSequence", "NumberOfCompensators"):
        yield "a range compensator"
    if _count(beam, "ReferencedBolusSequence", "NumberOfBoli"):
        yield "a bolus"
    ripple_filters = sum(map(_is_ripple_filter, items(beam, "RangeModulatorSequence")))
    if _count(beam, "RangeModulatorSequence", "NumberOfRangeModulators") > ripple_filters:
        yield "a range modulator"
    yield from _spreading_devices(beam)
    if items(beam, "IonBeamLimitingDeviceSequence") or _settings(beam, "BeamLimitingDevicePositionSequence"):
        yield "a collimator"
    wedges = _settings(beam, "IonWedgePositionSequence")
    if _count(beam, "IonWedgeSequence", "NumberOfWedges") and not _always_out(wedges, "WedgePosition"):
        yield "a wedge"
    if items(beam, "ApplicatorSequence"):
        yield "an applicator"
    if items(beam, "GeneralAccessorySequence"):
        yield "an accessory"


def _spreading_devices(beam: Item) -> Iterator[str]:
    settings: dict[int | None, list[Item]] = {}
    for setting in _settings(beam, "LateralSpreadingDeviceSettingsSequence"):
        settings.setdefault(whole_number(setting, "ReferencedLateralSpreadingDeviceNumber"), []).append(setting)
    devices = items(beam, "LateralSpreadingDeviceSequence")
    for device in devices:
        own = settings.pop(whole_number(device, "LateralSpreadingDeviceNumber"), [])
        kind = code(device, "LateralSpreadingDeviceType")
        has_thickness = any(number(setting, "LateralSpreadingDeviceWaterEquivalentThickness") for setting in own)
        if _always_out(own, "LateralSpreadingDeviceSetting"):
            continue
        if kind == "SCATTERER":
            yield "a scatterer"
        elif kind != "MAGNET" or has_thickness:
            yield "a lateral spreading device"
    if _count(beam, "LateralSpreadingDeviceSequence", "NumberOfLateralSpreadingDevices") > len(devices):
        yield "a lateral spreading device"


def _count(beam: Item, sequence: str, stated_count: str) -> int:
    return max(len(items(beam, sequence)), whole_number(beam, stated_count) or 0)


def _settings(beam: Item, sequence: str) -> list[Item]:
    return [setting for point in items(beam, "IonControlPointSequence") for setting in items(point, sequence)]


def _always_out(settings: list[Item], keyword: str) -> bool:
    return bool(settings) and all(_OUT.fullmatch(code(setting, keyword)) for setting in settings)


def _modulator_name(modulator: Item) -> str:
    return f"{code(modulator, 'RangeModulatorID')[:16]}; {code(modulator, 'RangeModulatorDescription')[:64]}"


def _is_ripple_filter(modulator: Item) -> bool:
    return bool(_RIPPLE_FILTER.search(_modulator_name(modulator)))
