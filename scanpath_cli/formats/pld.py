"""IBA .pld: a Beam row, then Layer rows, each followed by its Element rows."""

import re
from dataclasses import dataclass, field

import numpy as np

from scanpath_cli import text
from scanpath_cli.errors import PlanError
from scanpath_cli.formats import Parsed
from scanpath_cli.formats.csv.cells import try_split
from scanpath_cli.formats.csv.numbers import decimal_mark, optional_number, parse_numbers
from scanpath_cli.formats.rows import RowSource, check_rows, row_differences
from scanpath_cli.formats.stated import CUT_SHORT, Findings, adds_up, direction_of, miscounted, no_screen
from scanpath_cli.options import ReadOptions
from scanpath_cli.particles import PROTON
from scanpath_cli.plan import Beam, Floats, Layer, Order, Unit

screen, differences = no_screen, row_differences
_ROW_START = re.compile(r'\s*"?(beam|layer|element)"? *([,;\t])', re.IGNORECASE)
_ELEMENT_CELLS = ("x", "y", "the weight", "the last value")
_TURNS = "the gantry turns while it is given"


@dataclass
class _Row:
    line_number: int
    cells: list[str]


@dataclass
class _LayerRows:
    head: _Row
    elements: list[_Row] = field(default_factory=list)
    extras: list[_Row] = field(default_factory=list)


@dataclass
class _BeamRows:
    head: _Row
    extras: list[_Row]
    layers: list[_LayerRows] = field(default_factory=list)


def recognizes(head: bytes) -> bool:
    starts = [_ROW_START.match(line) for line in text.head_lines(head)[:200]]
    kinds = {start[1].lower() for start in starts if start}
    return "beam" in kinds and len(kinds) > 1


def read(data: bytes, options: ReadOptions) -> Parsed:
    decoded = text.decode(data, options.encoding)
    lines, ends = decoded.lines()
    # A spreadsheet may have saved it with semicolons or tabs, and decimal commas.
    separator = next((start[2] for start in map(_ROW_START.match, lines) if start), ",")
    sections = _sections(lines, separator)
    reader = _Reader(options.decimal or _decimal_mark(sections, separator))
    beams = [reader.beam(number, rows) for number, rows in enumerate(sections, 1)]
    return Parsed(beams, RowSource(decoded, lines, ends, reader.spot_rows), reader.findings.warnings)


def _cells(line: str, separator: str) -> list[str]:
    line = line.rstrip(f"{separator} \t\x1a")
    # A name may hold a stray quote.
    cells = try_split(line, separator) or line.split(separator)
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def _sections(lines: list[str], separator: str) -> list[_BeamRows]:
    beams: list[_BeamRows] = []
    file_extras: list[_Row] = []
    since_elements: list[_Row] = []  # between two layers, an extra row may be meant for either
    for line_number, line in enumerate(lines, 1):
        row = _Row(line_number, _cells(line, separator))
        kind = row.cells[0].lower()
        layer = beams[-1].layers[-1] if beams and beams[-1].layers else None
        if kind == "beam":
            beams.append(_BeamRows(row, file_extras + since_elements))
            since_elements = []
        elif kind == "layer" and beams and len(row.cells) >= 5:
            beams[-1].layers.append(_LayerRows(row, extras=since_elements))
            since_elements = []
        elif kind == "element" and layer and len(row.cells) == 5:
            layer.elements.append(row)
            since_elements = []
        elif _is_extra(row):
            if not beams:
                file_extras.append(row)
            elif layer is None or _extra_values(row).keys() == {"type"}:
                beams[-1].extras.append(row)
            else:
                layer.extras.append(row)
                if layer.elements:
                    since_elements.append(row)
        elif kind in ("layer", "element") or (beams and any(row.cells) and not kind.startswith("#")):
            raise PlanError(f"line {line_number}: not a whole Beam, Layer or Element row in its place. {CUT_SHORT}")
    return beams


def _is_extra(row: _Row) -> bool:
    """A row of data behind a #, as opposed to a comment in words."""
    kind = row.cells[0].lower()
    return re.match(r"# *extra\b", kind) is not None or (len(row.cells) > 1 and bool(re.fullmatch(r"#\w+", kind)))


def _extra_values(row: _Row) -> dict[str, str]:
    """Empty for a row that is not `#extra` and pairs of a key and a value."""
    kind, *cells = (cell.lower() for cell in row.cells)
    if kind.replace(" ", "") != "#extra" or len(cells) % 2:
        return {}
    return dict(zip(cells[::2], cells[1::2], strict=True))


def _decimal_mark(beams: list[_BeamRows], separator: str) -> str:
    cells, line_numbers = [], []
    for beam in beams:
        for layer in beam.layers:
            cells.append(layer.head.cells[2])
            line_numbers.append(layer.head.line_number)
            for element in layer.elements:
                cells += element.cells[1:4]
                line_numbers += [element.line_number] * 3
    return decimal_mark({"numbers": cells}, line_numbers, separator, large=[])


class _Reader:
    def __init__(self, decimal: str) -> None:
        self._decimal = decimal
        self.spot_rows: list[Order] = []
        self.findings = Findings()

    def beam(self, number: int, rows: _BeamRows) -> Beam:
        line_number = rows.head.line_number
        # Counted from the end, since a name in this row may hold commas. Never quote the row.
        totals = [optional_number(cell, self._decimal) for cell in rows.head.cells[1:][-3:]]
        if len(totals) < 3 or None in totals:
            raise PlanError(f"line {line_number}: the Beam row must end in three totals. Export it again.")
        meterset, total_weight, stated_layers = (total or 0.0 for total in totals)
        if stated_layers != len(rows.layers):
            statement = f"line {line_number}: the Beam row states {stated_layers:g} layers"
            raise miscounted(statement, stated_layers, len(rows.layers))
        layers = []
        weight_so_far = 0.0
        layers_add_up = True
        for layer_rows in rows.layers:
            layer = self._layer(layer_rows, rows.extras)
            if layer is None:
                continue
            layers.append(layer)
            weight = float(layer.weights.sum())
            weight_so_far += weight
            stated = optional_number(layer_rows.head.cells[3], self._decimal)
            # A running total is as good as the layer's own.
            if stated is not None and not adds_up(stated, weight_so_far):
                layers_add_up &= self.findings.check_total(layer_rows.head.line_number, "the layer", stated, weight)
        if layers_add_up:
            self.findings.check_total(line_number, "the beam", total_weight, weight_so_far)
        scale = meterset / total_weight if 0 < meterset < 1e30 and 1e-30 < total_weight < 1e30 else None
        return Beam(number, tuple(layers), particle=PROTON, unit=Unit.MU, meterset_per_weight=scale)

    def _layer(self, rows: _LayerRows, beam_extras: list[_Row]) -> Layer | None:
        head = rows.head
        energy_mev = float(parse_numbers([head.cells[2]], self._decimal, [head.line_number], "the energy")[0])
        stated_rows = self._count(head, 4, "the Element count")
        paintings = self._count(head, 5, "the number of paintings") if len(head.cells) > 5 else 1
        if stated_rows != len(rows.elements):
            statement = f"line {head.line_number}: the Layer row states {stated_rows} Element rows"
            raise miscounted(statement, stated_rows, len(rows.elements))
        if not rows.elements:
            return None
        line_numbers = [element.line_number for element in rows.elements]
        x_mm, y_mm, weights, last_values = (
            parse_numbers([element.cells[place] for element in rows.elements], self._decimal, line_numbers, what)
            for place, what in enumerate(_ELEMENT_CELLS, 1)
        )
        xy_mm = np.column_stack([x_mm, y_mm])
        check_rows(xy_mm, weights, line_numbers)

        extras = beam_extras + rows.extras
        reason = next(filter(None, map(self._extra_reason, extras)), None)
        indices = np.array(line_numbers, np.intc) - 1
        if np.array_equal(xy_mm[::2], xy_mm[1::2]) and not weights[::2].any():
            self.spot_rows.append(indices.reshape(-1, 2))
            xy_mm, weights = xy_mm[1::2], weights[1::2]
            reason = reason or _unknown_value_reason(head, last_values)
        else:
            self.spot_rows.append(indices[:, None])
            reason = reason or "its Element rows are not pairs at one position, so the beam may deliver while it moves"
        angles_deg = [angle for row in extras for angle in self._angles_deg(row)]
        if len(set(angles_deg)) > 1:
            reason = reason or f"{_TURNS}, from {angles_deg[0]:g} to {angles_deg[-1]:g} degrees"
        direction = direction_of(angles_deg[0] if angles_deg else None)
        return Layer(energy_mev, xy_mm, weights, max(paintings, 1), keep_reason=reason, direction=direction)

    def _count(self, row: _Row, place: int, what: str) -> int:
        return text.count(row.cells[place].replace(self._decimal, "."), row.line_number, what)

    def _angles_deg(self, row: _Row) -> list[float]:
        """The gantry angles at a layer's start and end, if the row states just these."""
        values = _extra_values(row)
        if values.keys() != {"anglemin", "anglemax"}:
            return []
        start_deg, end_deg = (optional_number(values[key], self._decimal) for key in ("anglemin", "anglemax"))
        if start_deg is None or end_deg is None:
            return []
        return [start_deg, end_deg]

    def _extra_reason(self, row: _Row) -> str | None:
        """Only a row that is known to state a beam at rest allows a new order."""
        values = _extra_values(row)
        if values == {"type": "dynamic"}:
            return f"{_TURNS} (the beam is a DYNAMIC arc)"
        if values == {"type": "static"} or self._angles_deg(row):
            return None
        return f"line {row.line_number} is an extra row that is not known, and may describe a movement"


def _unknown_value_reason(head: _Row, last_values: Floats) -> str | None:
    if len(head.cells) > 6:
        return "its Layer row has further values that are not known"
    pairs = last_values.reshape(-1, 2)
    if (pairs != pairs[0]).any():
        return "the last value of its Element rows changes from spot to spot, and may depend on the order"
    return None
