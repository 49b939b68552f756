"""Reads a log of what a machine delivered: a treatment record with spot times, or a CSV with a row for each spot."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from scanpath_cli import limits, text
from scanpath_cli.errors import PlanError
from scanpath_cli.files import STDIO, read_input
from scanpath_cli.formats import HEAD_BYTES
from scanpath_cli.formats.checks import check_count
from scanpath_cli.formats.csv.beams import BeamBuilder, read_preamble
from scanpath_cli.formats.csv.cells import try_split
from scanpath_cli.formats.csv.columns import NUMERIC_ROLES, Role, SpotColumn
from scanpath_cli.formats.csv.headings import LONGEST_HEADING, readings
from scanpath_cli.formats.csv.layers import Grouping, label_ids
from scanpath_cli.formats.csv.layout import Layout, find_layout
from scanpath_cli.formats.csv.numbers import decimal_mark, parse_numbers
from scanpath_cli.formats.csv.properties import Properties
from scanpath_cli.formats.csv.spots import Spots, read_spots
from scanpath_cli.formats.csv.table import SpotRows, read_table
from scanpath_cli.formats.dicom.record import parse_record
from scanpath_cli.formats.dicom.structure import ION_PLAN_CLASS, looks_like_dicom, parse_file
from scanpath_cli.formats.dicom.values import code, is_sequence
from scanpath_cli.formats.foreign import identify
from scanpath_cli.formats.tables import TIME_S
from scanpath_cli.options import ReadOptions
from scanpath_cli.options.declare import stated_fields
from scanpath_cli.options.unused import no_effect
from scanpath_cli.particles import Particle
from scanpath_cli.plan import Floats, Unit

_WHAT_A_LOG_IS = "Give a treatment record with spot times, or a CSV with layer or energy, x, y, MU and time_s."
_TIME_NAME = r"(scan)?(spot|beamon|delivery)?(elapsed|abs|absolute)?(t|time|timestamp|timeoffset|datetime|zeit)|elapsed"
_START_NAME = r"(scan)?(spot)?(t|time|timestamp)?(of)?(start|begin|beginn)(t|time|timestamp|zeit)?"
_LATEST_S = 1e12
_MOST_BACKWARD_SHARE = 0.25  # of the rows; fewer are jitter, or clocks that start again


@dataclass(frozen=True, eq=False)
class LoggedLayer:
    """Its spots in order of delivery."""

    energy_mev: float | None
    xy_mm: Floats  # NaN for a spot that was not measured
    metersets: Floats
    start_s: Floats
    continues_clock: bool  # it follows the layer before it in one beam, and is timed by the same clock


@dataclass(frozen=True)
class DeliveryLog:
    """Holds no name, ID, date or file name, so that nothing made from it can."""

    layers: list[LoggedLayer]
    units: set[Unit | None]  # of its beams; None for relative weights
    particles: set[Particle]  # those that it names
    warnings: list[str]


def read_log(path: Path, options: ReadOptions = ReadOptions()) -> DeliveryLog:
    """The kind of log is told from its content; `-` is standard input. Raises PlanError, with the file's name."""
    try:
        data = read_input(path)
        return _record_log(data, options) if looks_like_dicom(data) else _csv_log(data, options)
    except PlanError as error:
        raise PlanError(f"{'standard input' if path == STDIO else path}: {error}") from None


def _record_log(data: bytes, options: ReadOptions) -> DeliveryLog:
    if code(parse_file(data, is_sequence).dataset, "SOPClassUID") == ION_PLAN_CLASS:
        raise PlanError(f"this is a plan, which holds no times. {_WHAT_A_LOG_IS}")
    record = parse_record(data, "")
    layers, beams, untimed = [], [], 0
    for beam in record.beams:
        is_on_clock = False
        for index, segment in enumerate(beam.segments):
            if segment.offsets_s is None or segment.xy_mm is None:
                untimed += 1
                is_on_clock = False
                continue
            start_s = segment.offsets_s + (segment.start_s or 0.0)
            continues_clock = is_on_clock and segment.start_s is not None
            layers.append(LoggedLayer(segment.energy_mev, segment.xy_mm, segment.metersets, start_s, continues_clock))
            is_on_clock = index == 0 or segment.start_s is not None
            beams.append(beam)
    if not layers:
        raise PlanError(
            "the record has no spots with both a position and a time (ScanSpotTimeOffset), so it cannot tell any "
            "value. Export it with them, or give the machine's own log as a CSV."
        )
    warnings = [*record.warnings, *no_effect([flag.name for _, flag, _ in stated_fields(options)], "on a record")]
    if untimed:
        warnings.append(f"Control points with no spot times or positions are left out: {untimed}.")
    particles = {beam.particle for beam in beams if beam.particle}
    return DeliveryLog(layers, {beam.unit for beam in beams}, particles, warnings)


def _csv_log(data: bytes, options: ReadOptions) -> DeliveryLog:
    if foreign := identify(data[:HEAD_BYTES]):
        advice = foreign.advice if foreign.is_container else _WHAT_A_LOG_IS
        raise PlanError(f"this is {foreign.kind}, which is not read as a log. {advice}")
    lines, ends = text.decode(data, options.encoding).lines()
    layout = _layout(lines, options)
    time_place, time_unit = _time_column(layout)
    table = read_table(lines, ends, layout)
    rows = (try_split(table.rows[row].rstrip("\x1a"), layout.separator) for row in table.spot_rows)
    time_cells = [cells[time_place] if time_place < len(cells) else "" for cells in rows]

    is_clock = ":" in time_cells[0]
    numeric: dict[str, list[str]] = {} if is_clock else {"time": time_cells}
    numeric |= {str(layout.columns[place].role): table.cells[place] for place in layout.places(*NUMERIC_ROLES)[::-1]}
    decimal = options.decimal or decimal_mark(numeric, table.line_numbers, layout.separator, [Role.WEIGHT, "time"])
    spots = read_spots(table, layout, decimal)
    _require_delivered_spots(layout, spots)
    warnings = [*layout.warnings, *table.warnings, *spots.warnings]
    if is_clock:
        start_s = _clock_times_s(time_cells, table)
    else:
        start_s = _counted_times_s(time_cells, time_unit, decimal, table)
        if not time_unit:
            warnings.append("No unit is given for the time, so it is read in seconds. Name it time_ms for others.")

    grouping = _grouping(table, layout, spots, start_s)
    properties = Properties(table, layout, decimal)
    beams = BeamBuilder(layout, spots, properties, read_preamble([], spots)).beams(grouping)
    rows_of_layers = iter(grouping.layers)
    layers = []
    for beam in beams:
        for index, layer in enumerate(beam.layers):
            metersets = layer.weights * (beam.meterset_per_weight or 1.0)
            layers.append(
                LoggedLayer(layer.energy_mev, layer.xy_mm, metersets, start_s[next(rows_of_layers)], index > 0)
            )
    units = {beam.unit if beam.meterset_per_weight else None for beam in beams}
    particles = {layer.particle or beam.particle for beam in beams for layer in beam.layers}
    if particles == {None} and re.search(r"(?<!fract)ions?", layout.unit(Role.WEIGHT)):
        particles = {Particle.of(None, None)}
    return DeliveryLog(
        layers, units, {each for each in particles if each}, [*warnings, *grouping.warnings, *properties.warnings]
    )


def _layout(lines: list[str], options: ReadOptions) -> Layout:
    """A plan's, which knows no time column: that one is skipped in --columns, and then given its name."""
    names = (options.columns or "").split(",")
    times = {place: name for place, name in enumerate(names) if _time_unit(name, _START_NAME, _TIME_NAME) is not None}
    if times:
        options = replace(
            options, columns=",".join("-" if place in times else name for place, name in enumerate(names))
        )
    try:
        layout = find_layout(lines, options)
    except PlanError as error:
        if options.columns:
            raise
        # The cause holds, but the advice for a plan would leave out the time.
        raise PlanError(
            f"{str(error).partition('. ')[0]}. {_WHAT_A_LOG_IS} "
            "Its columns can be named in order, as in --columns layer,x_mm,y_mm,mu,time_s"
        ) from None
    for place, name in times.items():
        layout.columns[place] = SpotColumn(None, "", name)
    return layout


def _time_unit(heading: str, *patterns: str) -> str | None:
    """The unit of a heading that has one of these names; None for any other."""
    if len(heading) <= LONGEST_HEADING:
        for name, unit in readings(heading, TIME_S):
            if any(re.fullmatch(pattern, name) for pattern in patterns):
                return unit
    return None


def _time_column(layout: Layout) -> tuple[int, str]:
    """Its place and unit. One that says "start" is preferred to one that only says "time"."""
    place_name = f"line {layout.first_data_line}" if layout.header_line else "--columns"
    for pattern in (_START_NAME, _TIME_NAME):
        units = {place: _time_unit(layout.columns[place].heading, pattern) for place in layout.places(None)}
        found = [(place, unit or layout.columns[place].unit) for place, unit in units.items() if unit is not None]
        if len(found) > 1:
            raise PlanError(
                f"{place_name}: columns {found[0][0] + 1} and {found[1][0] + 1} could both be the time at which a "
                "spot starts. Name the one that is meant start_s, or say which with --columns."
            )
        if found:
            return found[0]
    raise PlanError(f"{place_name}: no column holds the time at which each spot starts. Name that one time_s.")


def _require_delivered_spots(layout: Layout, spots: Spots) -> None:
    if not (layout.places(Role.WEIGHT) and layout.places(Role.ENERGY, Role.LAYER)):
        raise PlanError("--columns must name a log's layer or energy and its MU, as in layer,x_mm,y_mm,mu,time_s")
    if (spots.paintings > 1).any():
        raise PlanError("its rows have several paintings but one time. Give each painting of a spot its own row.")


def _counted_times_s(cells: list[str], unit: str, decimal: str, table: SpotRows) -> Floats:
    if unit and unit not in TIME_S:
        raise PlanError("the unit of the time is not s, ms, us, ns or min. Convert it, or use --columns.")
    start_s = parse_numbers(cells, decimal, table.line_numbers, "time") * TIME_S.get(unit, 1.0)
    is_valid = np.abs(start_s) < _LATEST_S
    if not is_valid.all():
        raise PlanError(f"line {table.line_numbers[int(is_valid.argmin())]}: time is out of range. Correct that row.")
    return start_s


def _clock_times_s(cells: list[str], table: SpotRows) -> Floats:
    """Times of day, as 14:03:07.125, which may follow an ISO date. Only their differences are kept."""
    moments = []
    for line_number, cell in zip(table.line_numbers, cells, strict=True):
        dated = re.sub(r"^(?=[0-9]:)", "0", cell)
        dated = re.sub(r"^(?=[0-9]{2}:[0-9]{2}:)", "2000-01-01T", dated)
        try:
            moments.append(datetime.fromisoformat(dated).replace(tzinfo=None))
        except ValueError:
            # The cell is not quoted: a treatment date can identify a patient.
            raise PlanError(
                f"line {line_number}: time is neither a number nor a time such as 14:03:07.125. Correct that row."
            ) from None
    return np.array([(moment - moments[0]).total_seconds() for moment in moments])


def _grouping(table: SpotRows, layout: Layout, spots: Spots, start_s: Floats) -> Grouping:
    """A layer is a run of rows with one label or energy. Unlike a plan's, it may be taken up again later."""
    beam_ids = label_ids(table, layout, Role.BEAM)
    # A label is preferred, since a log's energies may be measured ones.
    has_labels = spots.energies_mev is None or layout.places(Role.LAYER)
    layer_keys = np.asarray(label_ids(table, layout, Role.LAYER) if has_labels else spots.energies_mev)
    order = np.arange(len(spots))
    warnings = []
    if (np.diff(start_s) < 0).sum() > _MOST_BACKWARD_SHARE * len(spots):
        order = np.lexsort((start_s, beam_ids))
        warnings.append("The rows are not in the order of their times. The order of the times is used.")
    starts = np.flatnonzero((np.diff(beam_ids[order]) != 0) | (np.diff(layer_keys[order]) != 0)) + 1
    check_count(len(starts) + 1, limits.MAX_LAYERS, "layers")
    return Grouping(np.split(order, starts), beam_ids, warnings)
