"""A report as one self-contained page."""

import base64
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby
from typing import TYPE_CHECKING

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from scanpath_cli.report import printable
from scanpath_cli.report.blocks import TONE_COLOURS, Column, Report, TableRole

if TYPE_CHECKING:
    from scanpath_cli.report.pictures.drawing import Drawing


def page_chunks(report: Report, is_index: bool = False) -> Iterator[bytes]:
    """A rerun knows its own pages, and a batch's index, by the generator that they name."""
    chunks = _template().generate(report=report, generator=f"scanpath {'index' if is_index else 'report'}")
    return (chunk.encode() for chunk in chunks)


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_as_plain_text,
    )
    environment.globals.update(TONE_COLOURS=TONE_COLOURS, TableRole=TableRole)
    environment.filters.update(kind=lambda block: type(block).__name__, image_source=_image_source, groups=_groups)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template("page.html")


def _as_plain_text(value: object) -> object:
    if isinstance(value, str) and not isinstance(value, Markup):
        return printable(value)
    return value


def _groups(columns: Sequence[Column]) -> list[tuple[str, int]]:
    """Each heading over columns, and how many it spans."""
    return [(group, len(list(members))) for group, members in groupby(columns, lambda column: column.group)]


def _image_source(drawing: "Drawing") -> Markup:
    from scanpath_cli.report.renderers.svg import svg_bytes

    return Markup("data:image/svg+xml;base64," + base64.b64encode(svg_bytes(drawing)).decode())
