"""Makes the columns of tables from the fields of a document."""

from collections.abc import Callable, Mapping
from typing import Any

from scanpath_cli.report.blocks import Column
from scanpath_cli.report.documents import verdict_words
from scanpath_cli.verdict import Quantity

Row = Mapping[str, Any]
Layout = str | Callable[[float], str]  # a format specification, or what stands in for one


def figure(value: float | None, layout: Layout) -> str:
    if value is None:
        return "-"
    return format(value, layout) if isinstance(layout, str) else layout(value)


def text(name: str, cell: Callable[[Any], str]) -> Column:
    return Column(name, cell, is_text=True)


def number(name: str, unit: str, field: str, layout: Layout = ",", is_detail: bool = False) -> Column:
    return Column(name, lambda row: figure(row.get(field), layout), unit, is_detail=is_detail)


def before_and_after(name: str, unit: str, fields: tuple[str, str], layout: Layout, is_detail: bool = False) -> Column:
    def cell(row: Row) -> str:
        if row.get(fields[0]) is None:
            return "-"
        return " → ".join(figure(row[field], layout) for field in fields)

    return Column(name, cell, unit, is_detail=is_detail)


def layout_of(quantity: Quantity) -> Layout:
    return lambda value: verdict_words.number(quantity, value)


def weighed(quantity: Quantity) -> Column:
    """With the name and the rounding that it has in the verdict. A quantity's value is the name of its field."""
    name = verdict_words.NAMES[quantity]
    return number(name.in_table, name.unit.strip(), quantity, layout_of(quantity))


BEAM = number("Beam", "", "beam", "d")
LAYER = number("Layer", "", "layer", "d")
ENERGY = number("MeV", "", "energy_mev", ".1f")
SPOTS = number("Spots", "", "spots")
