"""Groups a CSV file's spots into layers and beams."""

import re
import unicodedata
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from scanpath_cli import limits
from scanpath_cli.errors import PlanError
from scanpath_cli.formats.checks import check_count
from scanpath_cli.formats.csv.columns import LABEL_ROLES, NUMERIC_ROLES, SCALES
from scanpath_cli.formats.csv.layout import Layout
from scanpath_cli.formats.csv.numbers import decimal_mark, parse_numbers
from scanpath_cli.formats.csv.table import Table
from scanpath_cli.formats.rows import check_rows
from scanpath_cli.options import ReadOptions
from scanpath_cli.plan import Beam, Floats, Layer, Order, Unit

_Ids = NDArray[np.intp]


def build_beams(table: Table, layout: Layout, options: ReadOptions) -> tuple[list[Beam], list[Order], list[str]]:
    """The beams, each layer's rows, and warnings."""
    values = _numeric_columns(table, layout, options)
    xy_mm = np.column_stack([values["x"], values["y"]])
    weights = values.get("weight", np.ones(len(xy_mm)))
    check_rows(xy_mm, weights, table.line_numbers)
    paintings = values.get("paintings", np.ones(len(xy_mm)))
    energies = values.get("energy")
    _require(table, (paintings >= 1) & (paintings == np.floor(paintings)) & np.isfinite(paintings), "paintings")
    if energies is not None:
        if (
            len(energies) > 2
            and np.isclose(energies[-1], energies[:-1].sum())
            and np.isclose(weights[-1], weights[:-1].sum())
        ):
            raise PlanError(f"line {table.line_numbers[-1]}: this row is the sum of those above it. Delete it.")
        _require(table, (energies > 0) & (energies < limits.MAX_ENERGY_MEV), "energy")

    labels = {role: [table.cells[place] for place in layout.places(role)] for role in LABEL_ROLES}
    keys = {role: list(map(_label_keys, columns)) for role, columns in labels.items()}
    beam_ids = _ids(keys["beam"], len(xy_mm))
    sections = np.searchsorted(table.section_starts, np.arange(len(xy_mm)), "right")
    numbers = [column.tolist() for column in (beam_ids, sections, paintings, energies) if column is not None]
    layer_ids = _ids([*numbers, *keys["layer"], *keys["setting"]], len(xy_mm))

    spots = np.lexsort((layer_ids, beam_ids)) if options.group_rows else np.arange(len(xy_mm))
    starts = np.flatnonzero(np.diff(layer_ids[spots], prepend=-1))
    warnings = _check_grouping(layer_ids[spots], starts, table)
    check_count(len(starts), limits.MAX_LAYERS, "layers")
    if "weight" not in values:
        warnings.append("No column holds weights, so every spot counts as 1.")

    runs = np.split(spots, starts[1:])
    weight_place = layout.place("weight")
    unit = {"mu": Unit.MU, "np": Unit.NP}.get(layout.columns[weight_place].unit) if weight_place is not None else None
    beams: list[Beam] = []
    for beam_id, beam_runs in groupby(runs, lambda run: int(beam_ids[run[0]])):
        layers = []
        for run in beam_runs:
            energy_mev = None if energies is None else float(f"{energies[run[0]]:.15g}")
            layers.append(Layer(energy_mev, xy_mm[run], weights[run], int(paintings[run[0]])))
        label = labels["beam"][0][run[0]] if labels["beam"] else ""
        number, name = (int(label), "") if re.fullmatch("[0-9]{1,9}", label) else (beam_id + 1, label)
        beams.append(Beam(number, tuple(layers), name, unit=unit, meterset_per_weight=1.0 if unit else None))
    if lone := [beam for beam in beams if sum(map(len, beam.layers)) == 1 and len(beams) > 1]:
        warnings.append(f"Beam {lone[0].number} has only one spot. Check that its name is spelt like the others.")
    spot_rows = np.array(table.spot_rows, np.intc)
    return beams, [spot_rows[run, None] for run in runs], warnings


def _numeric_columns(table: Table, layout: Layout, options: ReadOptions) -> dict[str, Floats]:
    places = {role: place for role in NUMERIC_ROLES if (place := layout.place(role)) is not None}
    cells = {role: table.cells[place] for role, place in places.items()}
    decimal = options.decimal or decimal_mark(cells, table.line_numbers, layout.separator, large=["weight"])
    with np.errstate(over="ignore"):
        return {
            role: parse_numbers(cells[role], decimal, table.line_numbers, role)
            * SCALES.get(role, {}).get(layout.columns[place].unit, 1.0)
            for role, place in places.items()
        }


def _require(table: Table, valid: NDArray[np.bool_], role: str) -> None:
    if not valid.all():
        line_number = table.line_numbers[int(valid.argmin())]
        raise PlanError(f"line {line_number}: {role} is out of range. Check its value and unit.")


def _label_keys(cells: list[str]) -> list[str]:
    """Left and LEFT are one beam, as are 1 and 1.0."""
    plain = {cell: " ".join(unicodedata.normalize("NFKC", cell).casefold().split()).rstrip(".") for cell in set(cells)}
    keys = {cell: re.sub(r"^([0-9]+)[.,]0+$", r"\1", text) for cell, text in plain.items()}
    return [keys[cell] for cell in cells]


def _ids(columns: list[list[str]], spots: int) -> _Ids:
    """Numbers the distinct rows of these columns by first appearance."""
    if not columns:
        return np.zeros(spots, np.intp)
    known: dict[tuple[str, ...], int] = {}
    return np.array([known.setdefault(key, len(known)) for key in zip(*columns, strict=True)])


def _check_grouping(layer_ids: _Ids, starts: _Ids, table: Table) -> list[str]:
    """Whole layers may come again, as in volumetric rescanning. Scattered rows are another matter."""
    run_ids = layer_ids[starts]
    again = np.flatnonzero(run_ids[1:] <= np.maximum.accumulate(run_ids)[:-1]) + 1
    if len(np.unique(run_ids)) == len(run_ids):
        return []
    place = f"line {table.line_numbers[starts[again[0]]]}"
    if np.median(np.diff(starts, append=len(layer_ids))[again]) < 4:
        raise PlanError(
            f"{place}: an earlier layer comes again, so the rows are not grouped by beam and energy. "
            "Use --group-rows to gather them, or add a layer column."
        )
    return [
        f"At {place} an earlier energy comes again, so the rows are not grouped. Each run of rows is "
        "taken as a layer of its own; --group-rows gathers them instead."
    ]
