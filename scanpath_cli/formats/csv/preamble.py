"""The `# key value` comments above the header, in which Astroid's gigaproton lists describe their beam."""

from dataclasses import dataclass

from scanpath_cli.formats.csv.cells import SEPARATORS
from scanpath_cli.formats.csv.numbers import optional_number
from scanpath_cli.formats.csv.spots import Spots
from scanpath_cli.formats.stated import adds_up, direction_of
from scanpath_cli.plan import Direction

_PADDING = "".join(SEPARATORS) + '"'  # what a spreadsheet leaves around a value


@dataclass(frozen=True)
class Preamble:
    beam_name: str
    direction: Direction
    warnings: list[str]


def read_preamble(lines: list[str], spots: Spots) -> Preamble:
    values = {}
    for line in lines:
        if line.lstrip(_PADDING).startswith("#"):
            key, _, value = line.strip(_PADDING + "#").replace("\t", " ").partition(" ")
            values[key.lower()] = value.strip(_PADDING)

    def number(key: str) -> float | None:
        return optional_number(values.get(key, ""), spots.decimal)

    warnings = []
    rows, gigaprotons = number("rows_total"), number("gigaproton_total")
    if rows is not None and rows != len(spots):
        warnings.append(f"rows_total states {rows:g} rows, but {len(spots)} follow. Check that the file is whole.")
    elif gigaprotons is not None and not adds_up(gigaprotons, spots.weights.sum()):
        warnings.append(
            f"gigaproton_total states {gigaprotons:g}, but the rows sum to {spots.weights.sum():g}. Check the file."
        )
    direction = direction_of(number("gantry"), number("couch_rotation"))
    return Preamble(values.get("beam_name", "")[:64], direction, warnings)
