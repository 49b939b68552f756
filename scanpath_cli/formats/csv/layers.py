"""Finds which of a CSV file's spots make up each layer and beam."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scanpath_cli import limits
from scanpath_cli.errors import PlanError
from scanpath_cli.formats.checks import check_count
from scanpath_cli.formats.csv.columns import SETTING_ROLES, SIZE_ROLES, Role
from scanpath_cli.formats.csv.layout import Layout
from scanpath_cli.formats.csv.numbers import optional_number
from scanpath_cli.formats.csv.spots import Spots
from scanpath_cli.formats.csv.table import SpotRows

Indices = NDArray[np.intp]
_Keys = Sequence[Hashable]  # one for each spot; equal where the cells mean the same
_SHORTEST_RUN = 4  # fewer rows together are scattered ones, not a layer


@dataclass(frozen=True)
class Grouping:
    layers: list[Indices]  # the spots of each
    beam_ids: Indices  # for each spot, from 0
    warnings: list[str]


def group_spots(table: SpotRows, layout: Layout, spots: Spots, group_rows: bool) -> Grouping:
    """A layer is a run of rows with one beam, energy, layer number and setting of the machine."""
    beam_ids = label_ids(table, layout, Role.BEAM)
    sections = np.searchsorted(table.section_starts, np.arange(len(spots)), "right")
    keys: list[_Keys] = [beam_ids.tolist(), sections.tolist(), spots.paintings.tolist()]
    if spots.energies_mev is not None:
        keys.append(spots.energies_mev.tolist())
    keys += [_label_keys(table.cells[place]) for place in layout.places(Role.LAYER)]
    energy_ids = _ids(keys, len(spots))

    settings = _changing_settings(table, layout, spots.decimal, energy_ids)
    layer_ids = _ids([energy_ids.tolist(), *settings.values()], len(spots)) if settings else energy_ids
    order = np.lexsort((layer_ids, beam_ids)) if group_rows else np.arange(len(spots))
    starts = _run_starts(layer_ids[order])
    if _is_cut_up(layer_ids[order], energy_ids[order]):
        busiest = max(settings, key=lambda place: len(_run_starts(_ids([settings[place]], len(spots)))))
        warnings = [
            f"{layout.title(busiest)} changes every few spots. Each change ends a layer, so little can be reordered. "
            "If it is no setting of the machine, skip it with --columns."
        ]
    else:
        warnings = _check_grouping(layer_ids[order], table)
    check_count(len(starts), limits.MAX_LAYERS, "layers")
    return Grouping(np.split(order, starts[1:]), beam_ids, warnings)


def label_ids(table: SpotRows, layout: Layout, role: Role) -> Indices:
    """For each spot, a number from 0 for its beam's or layer's label, however that is spelt."""
    return _ids([_label_keys(table.cells[place]) for place in layout.places(role)], len(table.spot_rows))


def _changing_settings(table: SpotRows, layout: Layout, decimal: str, energy_ids: Indices) -> dict[int, _Keys]:
    """The columns whose changes end a layer, by their places."""
    settings = {}
    for place in layout.places(*SETTING_ROLES, *SIZE_ROLES):
        cells = table.cells[place]
        meanings = {cell: setting_key(cell, decimal) for cell in set(cells)}
        if len(set(meanings.values())) == 1:
            continue
        keys: _Keys = [meanings[cell] for cell in cells]
        if layout.columns[place].role in SETTING_ROLES or not _differs_by_spot(keys, energy_ids):
            settings[place] = keys
    return settings


def _differs_by_spot(sizes: _Keys, energy_ids: Indices) -> bool:
    """Whether sizes belong to the spots, as measured ones do. No order of the rows changes the answer."""
    spots = np.bincount(energy_ids)
    distinct = Counter(energy_id for energy_id, _ in set(zip(energy_ids.tolist(), sizes, strict=True)))
    return any(count > max(2, spots[energy_id] / _SHORTEST_RUN) for energy_id, count in distinct.items())


def setting_key(cell: str, decimal: str) -> float | str:
    """Equal for 90 and 90.0, and for IN and in."""
    number = optional_number(cell, decimal)
    return _folded(cell) if number is None else number


def _folded(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().split()).rstrip(".")


def _label_keys(cells: list[str]) -> _Keys:
    """Left and LEFT are one beam, as are 1 and 1.0; 1.1 and 1.10 are two."""
    keys = {cell: re.sub(r"^([0-9]+)[.,]0+$", r"\1", _folded(cell)) for cell in set(cells)}
    return [keys[cell] for cell in cells]


def _ids(columns: Sequence[_Keys], spots: int) -> Indices:
    """Numbers the distinct rows of these columns by first appearance."""
    if not columns:
        return np.zeros(spots, np.intp)
    known: dict[tuple[Hashable, ...], int] = {}
    return np.array([known.setdefault(key, len(known)) for key in zip(*columns, strict=True)])


def _run_starts(ids: Indices) -> Indices:
    return np.flatnonzero(np.diff(ids, prepend=-1))


def _repeated_runs(ids: Indices) -> tuple[Indices, Indices]:
    """The start and length of each run whose id has come before."""
    starts = _run_starts(ids)
    repeated = np.ones(len(starts), bool)
    repeated[np.unique(ids[starts], return_index=True)[1]] = False
    return starts[repeated], np.diff(starts, append=len(ids))[repeated]


def _is_scattered(ids: Indices) -> bool:
    _, lengths = _repeated_runs(ids)
    return len(lengths) > 0 and bool(np.median(lengths) < _SHORTEST_RUN)


def _is_cut_up(layer_ids: Indices, energy_ids: Indices) -> bool:
    """Whether rows that are grouped by energy fall into scraps only through their settings."""
    layers, energies = len(_run_starts(layer_ids)), len(_run_starts(energy_ids))
    if layers == energies or _is_scattered(energy_ids):
        return False
    return _is_scattered(layer_ids) or layers > max(_SHORTEST_RUN * energies, len(layer_ids) / 2)


def _check_grouping(layer_ids: Indices, table: SpotRows) -> list[str]:
    """Whole layers may come again, as in volumetric rescanning. Scattered rows are another matter."""
    starts, _ = _repeated_runs(layer_ids)
    if not len(starts):
        return []
    place = f"line {table.line_numbers[starts[0]]}"
    if _is_scattered(layer_ids):
        raise PlanError(
            f"{place}: an earlier layer comes again, so the rows are not grouped by beam and energy. "
            "Use --group-rows to gather them, or add a layer column."
        )
    return [
        f"At {place} an earlier energy comes again, so the rows are not grouped. Each run of rows is "
        "taken as a layer of its own; --group-rows gathers them instead."
    ]
