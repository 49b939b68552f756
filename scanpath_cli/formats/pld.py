"""IBA .pld: a Beam row, then Layer rows, each followed by its Element rows."""

from dataclasses import dataclass, field

import numpy as np

from scanpath_cli import text
from scanpath_cli.errors import PlanError
from scanpath_cli.formats import Parsed
from scanpath_cli.formats.rows import RowSource, check_rows, row_differences
from scanpath_cli.options import ReadOptions
from scanpath_cli.particles import PROTON
from scanpath_cli.plan import Beam, Layer, Order, Unit

differences = row_differences


@dataclass
class _LayerRows:
    line_number: int
    energy_mev: float
    stated_rows: int
    paintings: int
    rows: list[int] = field(default_factory=list)
    values: list[list[float]] = field(default_factory=list)


def _cells(line: str) -> list[str]:
    return [cell.strip().strip('"') for cell in line.rstrip(", \t\x1a").split(",")]


def recognizes(head: bytes) -> bool:
    kinds = [_cells(line)[0].lower() for line in text.head_lines(head)[:200]]
    return "beam" in kinds and ("layer" in kinds or "element" in kinds)


def screen(head: bytes, options: ReadOptions) -> bool:
    return False


def read(data: bytes, options: ReadOptions) -> Parsed:
    decoded = text.decode(data, options.encoding)
    lines, ends = decoded.lines()
    beams: list[Beam] = []
    spot_rows: list[Order] = []
    for line_number, header, layers in _sections(lines):
        # Counted from the end, since a name in this row may hold commas. Never quote the row.
        if len(header) < 4 or not all(map(text.is_number, header[-3:])):
            raise PlanError(f"line {line_number}: the Beam row must end in three totals. Export it again.")
        stated_layers = text.count(header[-1], line_number, "the layer count")
        if stated_layers != len(layers):
            raise PlanError(
                f"line {line_number}: the Beam row states {stated_layers} layers, but {len(layers)} follow. "
                "The file may be cut short: export it again."
            )
        built = [_layer(layer) for layer in layers if layer.rows or layer.stated_rows]
        spot_rows += [rows for _, rows in built]
        meterset, total_weight = float(header[-3]), float(header[-2])
        scale = meterset / total_weight if 0 < meterset < 1e30 and 1e-30 < total_weight < 1e30 else None
        layers_read = tuple(layer for layer, _ in built)
        beams.append(Beam(len(beams) + 1, layers_read, particle=PROTON, unit=Unit.MU, meterset_per_weight=scale))
    return Parsed(beams, RowSource(decoded, lines, ends, spot_rows), [])


def _sections(lines: list[str]) -> list[tuple[int, list[str], list[_LayerRows]]]:
    """For each Beam row: its line number, its cells and its layers."""
    beams: list[tuple[int, list[str], list[_LayerRows]]] = []
    for line_number, line in enumerate(lines, 1):
        cells = _cells(line)
        kind = cells[0].lower()
        if kind == "beam":
            beams.append((line_number, cells, []))
        elif kind == "layer" and beams and len(cells) >= 5:
            energy_mev = text.number(cells[2], line_number, "the energy")
            stated_rows = text.count(cells[4], line_number, "the Element count")
            paintings = text.count(cells[5], line_number, "the number of paintings") if cells[5:] else 1
            beams[-1][2].append(_LayerRows(line_number, energy_mev, stated_rows, max(paintings, 1)))
        elif kind == "element" and beams and beams[-1][2] and len(cells) == 5:
            layer = beams[-1][2][-1]
            layer.rows.append(line_number - 1)
            names = ("x", "y", "the weight", "the last value")
            layer.values.append([text.number(c, line_number, n) for c, n in zip(cells[1:], names, strict=True)])
        elif kind in ("layer", "element") or (beams and cells != [""] and not kind.startswith("#")):
            raise PlanError(
                f"line {line_number}: not a whole Beam, Layer or Element row in its place. "
                "The file may be cut short: export it again."
            )
    return beams


def _layer(layer: _LayerRows) -> tuple[Layer, Order]:
    if len(layer.rows) != layer.stated_rows:
        raise PlanError(
            f"line {layer.line_number}: the Layer row states {layer.stated_rows} Element rows, but "
            f"{len(layer.rows)} follow. The file may be cut short: export it again."
        )
    values, rows = np.array(layer.values), np.array(layer.rows, np.intc)
    xy_mm, weights = values[:, :2], values[:, 2]
    check_rows(xy_mm, weights, (rows + 1).tolist())
    if np.array_equal(xy_mm[::2], xy_mm[1::2]) and not weights[::2].any():
        return Layer(layer.energy_mev, xy_mm[1::2], weights[1::2], layer.paintings), rows.reshape(-1, 2)
    reason = "its Element rows are not pairs at one position, so the beam may deliver while it moves"
    return Layer(layer.energy_mev, xy_mm, weights, layer.paintings, keep_reason=reason), rows[:, None]
