"""GATE and MCsquare plan descriptions: each key on a line that starts with #, and its value on the next."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from scanpath_cli import text
from scanpath_cli.errors import PlanError
from scanpath_cli.formats import Parsed
from scanpath_cli.formats.rows import RowSource, parse_spots, row_differences
from scanpath_cli.formats.stated import CUT_SHORT, Findings, adds_up, direction_of, is_off, miscounted, no_screen
from scanpath_cli.options import ReadOptions
from scanpath_cli.plan import Beam, Direction, Floats, Layer, Order

screen, differences = no_screen, row_differences
_FIRST_LINE = re.compile(r"\s*#+\s*TREATMENT-PLAN-DESCRIPTION", re.IGNORECASE)
# A key is its first word; free text may follow.
_KEY = re.compile(r"#+\s*(x\s+y\s+weight|[\w-]*)", re.IGNORECASE)
_SPELLINGS = {"isocentreposition": "isocenterposition", "spottunedid": "spottuneid", "spottunnedid": "spottuneid"}
_SPOT_LIST = "x y weight"

# The keys that are known to say nothing of movement, in lower case. Any other keeps a layer's order.
_PLAN_KEYS = {
    "planname", "numberoffractions", "fractionid", "numberoffields", "fieldsid", "totalmetersetweightofallfields",
}  # fmt: skip
_FIELD_KEYS = {
    "fieldid", "finalcumulativemetersetweight", "gantryangle", "patientsupportangle", "isocenterposition",
    "numberofcontrolpoints", "rangeshifterid", "rangeshiftertype",
}  # fmt: skip
_COUNTER_KEYS = {"controlpointindex", "cumulativemetersetweight", "nbofscannedspots"}
_BEAM_KEYS = {"energy", "spottuneid"}
_SHIFTER_KEYS = {"rangeshiftersetting", "isocentertorangeshifterdistance", "rangeshifterwaterequivalentthickness"}
_POINT_KEYS = _COUNTER_KEYS | _BEAM_KEYS | _SHIFTER_KEYS


class _Entry(NamedTuple):
    line_number: int  # of the value
    key: str
    value: str


@dataclass
class _Section:
    """The entries of the plan, a field or a control point."""

    line_number: int
    entries: list[_Entry] = field(default_factory=list)

    def find(self, key: str) -> _Entry | None:
        return next((entry for entry in self.entries if entry.key == key.lower()), None)

    def value(self, key: str) -> str:
        entry = self.find(key)
        return entry.value if entry else ""

    def required(self, key: str) -> tuple[str, int, str]:
        """The arguments for `text.number` or `text.count`."""
        entry = self.find(key)
        if entry is None:
            raise PlanError(f"line {self.line_number}: the section that starts here has no {key}. {CUT_SHORT}")
        return entry.value, entry.line_number, key

    def unknown_key_reason(self, known: set[str]) -> str | None:
        seen = set()
        for entry in self.entries:
            if entry.key not in known:
                return f"line {entry.line_number} is the value of an unknown key, which may describe a movement"
            if entry.key in seen:
                return f"line {entry.line_number} gives a key a second value"
            seen.add(entry.key)
        return None


@dataclass
class _ControlPoint(_Section):
    line_numbers: list[int] = field(default_factory=list)  # of its spots
    spots: list[list[str]] = field(default_factory=list)


@dataclass
class _Field(_Section):
    points: list[_ControlPoint] = field(default_factory=list)


class _Point(NamedTuple):
    """A control point with its numbers read."""

    section: _ControlPoint
    xy_mm: Floats
    weights: Floats

    @property
    def rows(self) -> Order:
        return np.array(self.section.line_numbers, np.intc)[:, None] - np.intc(1)


def recognizes(head: bytes) -> bool:
    return any(map(_FIRST_LINE.match, text.head_lines(head)[:200]))


def read(data: bytes, options: ReadOptions) -> Parsed:
    decoded = text.decode(data, options.encoding)
    lines, ends = decoded.lines()
    plan, fields = _sections(lines)
    if not fields:
        raise PlanError(f"there is no #FIELD-DESCRIPTION, so no field. {CUT_SHORT}")
    if plan.find("NumberOfFields"):
        _check_count(plan, "NumberOfFields", len(fields))

    findings = Findings()
    plan_reason = None
    for entry in plan.entries:
        if entry.key not in _PLAN_KEYS:
            plan_reason = findings.unknown_header(entry.line_number, f"{entry.key} {entry.value}") or plan_reason
    source = RowSource(decoded, lines, ends, spot_rows=[])
    beams = []
    weight_so_far = 0.0
    for index, section in enumerate(fields, 1):
        layers = _layers(section, plan_reason, source)
        weight = sum(float(layer.weights.sum()) for layer in layers)
        weight_so_far += weight
        _check_total(section, weight, weight_so_far, findings, last_line=len(lines))
        field_id = section.value("FieldID")
        beams.append(Beam(int(field_id) if re.fullmatch("[0-9]{1,9}", field_id) else index, tuple(layers)))
    return Parsed(beams, source, findings.warnings)


def _sections(lines: list[str]) -> tuple[_Section, list[_Field]]:
    plan = _Section(1)
    fields: list[_Field] = []
    section = plan
    key = None  # that the next value belongs to
    listing: _ControlPoint | None = None  # whose spots are being listed
    for line_number, padded in enumerate(lines, 1):
        line = padded.strip(" \t\x1a\xa0")
        if not line:
            continue
        if match := _KEY.match(line):
            key = " ".join(match[1].lower().split())
            key = _SPELLINGS.get(key, key)
            if key == "field-description":
                section, key, listing = _Field(line_number), None, None
                fields.append(section)
            elif key == "controlpointindex" and fields:
                section, listing = _ControlPoint(line_number), None
                fields[-1].points.append(section)
            elif key == _SPOT_LIST and isinstance(section, _ControlPoint):
                listing, key = section, None
            continue
        words = line.split()
        # A row of spots may also follow a comment.
        if listing and (key is None or (key not in _POINT_KEYS and len(words) >= 3)):
            listing.line_numbers.append(line_number)
            listing.spots.append(words)
        elif key is not None or not fields:
            section.entries.append(_Entry(line_number, key or "", line))
        else:
            raise PlanError(f"line {line_number}: a value with no key above it. Correct that row.")
        key = None
    return plan, fields


def _check_count(section: _Section, key: str, found: int, exact: bool = False) -> None:
    """More than is stated loses nothing, so it is refused only where the count must be `exact`."""
    value, line_number, _ = section.required(key)
    stated = text.count(value, line_number, key)
    if stated > found or (exact and stated < found):
        raise miscounted(f"line {line_number}: {key} states {stated}", stated, found)


def _check_total(section: _Field, weight: float, weight_so_far: float, findings: Findings, last_line: int) -> None:
    entry = section.find("FinalCumulativeMeterSetWeight")
    stated = text.finite_number(entry.value) if entry else None
    # OpenTPS lets the total run on through the fields.
    if entry is None or stated is None or adds_up(stated, weight_so_far):
        return
    is_own_total = findings.check_total(entry.line_number, "the field", stated, weight)
    # With no line end after it, only the total shows whether the last number is whole.
    if not is_own_total and section.points and last_line in section.points[-1].line_numbers[-1:]:
        raise PlanError(
            f"line {last_line}: the last row has no line end, and its field does not add up to its "
            "FinalCumulativeMeterSetWeight. If the file is not cut short, end the line."
        )


def _read_point(section: _ControlPoint) -> _Point:
    _check_count(section, "NbOfScannedSpots", len(section.spots), exact=True)
    for line_number, words in zip(section.line_numbers, section.spots, strict=True):
        expected = max(len(section.spots[0]), 3)
        if len(words) != expected:
            raise PlanError(
                f"line {line_number}: a spot row needs x, y and a weight, and as many values as the others, "
                f"but has {len(words)} where {expected} are expected. Correct it, or export the file again."
            )
    return _Point(section, *parse_spots(section.spots, section.line_numbers, "the weight"))


def _layers(section: _Field, plan_reason: str | None, source: RowSource) -> list[Layer]:
    """A layer is a control point with weights and the weightless one after it, if any. Its rows go into `source`."""
    _check_count(section, "NumberOfControlPoints", len(section.points))
    field_reason = plan_reason or section.unknown_key_reason(_FIELD_KEYS)
    points = [_read_point(point) for point in section.points]
    layers = []
    closing = None  # the control point that last closed a layer with no change
    unclaimed: list[_Point] = []  # the other weightless ones since then
    for point, following in zip(points, [*points[1:], None], strict=False):
        if not point.weights.any():
            if point is not closing:
                unclaimed.append(point)
            continue
        reason = field_reason or _point_reason(point)
        if any(np.array_equal(earlier.xy_mm, point.xy_mm) for earlier in unclaimed):
            reason = reason or "the control point before it has the same positions but no weights"
        unclaimed = []
        if following and not following.weights.any():
            closing_reason = _point_reason(following) or _closing_reason(point, following)
            reason = reason or closing_reason
            if not closing_reason and len(following.weights):
                closing = following
                source.closing_rows[len(source.spot_rows)] = following.rows
        source.spot_rows.append(point.rows)
        layers.append(
            Layer(
                text.number(*point.section.required("Energy")),
                point.xy_mm,
                point.weights,
                range_shifter_mm=_range_shifter_mm(section, point.section),
                keep_reason=reason,
                direction=_direction(section, point.section),
            )
        )
    return layers


def _point_reason(point: _Point) -> str | None:
    further_values = {tuple(map(_meaning, words[3:])) for words in point.section.spots}
    if len(further_values) > 1:
        return "its spots have a further column, such as a time, that may depend on their order"
    return point.section.unknown_key_reason(_POINT_KEYS)


def _closing_reason(opening: _Point, closing: _Point) -> str | None:
    compared = _SHIFTER_KEYS
    # A closing control point with no spots has placeholders for its energy and tune.
    if len(closing.weights):
        if not np.array_equal(opening.xy_mm, closing.xy_mm):
            return "its two control points have different positions"
        compared = _SHIFTER_KEYS | _BEAM_KEYS
    for entry in closing.section.entries:
        if entry.key in compared and _meaning(entry.value) != _meaning(opening.section.value(entry.key)):
            return f"a setting changes within it, at line {entry.line_number}"
    return None


def _meaning(value: str) -> float | str:
    number = text.finite_number(value)
    return value.lower() if number is None else number


def _range_shifter_mm(section: _Field, point: _ControlPoint) -> float | None:
    setting = point.value("RangeShifterSetting")
    if setting and is_off(setting):
        return 0.0
    thickness_mm = text.finite_number(point.value("RangeShifterWaterEquivalentThickness"))
    if thickness_mm is None and not setting and is_off(section.value("RangeShifterID")):
        return 0.0
    return thickness_mm


def _direction(section: _Field, point: _ControlPoint) -> Direction:
    gantry, couch, isocentre = (
        point.value(key) or section.value(key) for key in ("GantryAngle", "PatientSupportAngle", "IsocenterPosition")
    )
    position_mm = [text.finite_number(word) for word in isocentre.split()]
    other = []
    if len(position_mm) == 3 and None not in position_mm:
        other.append(("isocentre", ", ".join(map(str, position_mm))))
    return direction_of(text.finite_number(gantry), text.finite_number(couch), other)
