"""Self-contained HTML pages: a plan's report, an evaluation's, and the index of a batch."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from scanpath_cli.report import printable, wording
from scanpath_cli.report.documents import Document, header
from scanpath_cli.report.documents.optimize import OptimizeDocument

if TYPE_CHECKING:
    from scanpath_cli.optimization import Result
    from scanpath_cli.report.paths import LayerPair


@cache
def page_templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value,
    )
    environment.globals["wording"] = wording
    environment.filters["fig"] = wording.figure
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def browser_data(pairs: "Iterable[LayerPair]") -> list[Document]:
    """Each path as a flat list of x, y and radius, in hundredths of a millimetre."""
    import numpy as np

    return [
        {
            "label": printable(f"Beam {pair.beam.number} {pair.beam.name}".strip() + f", layer {pair.number}")
            + (f", {pair.before.energy_mev:.1f} MeV" if pair.before.energy_mev else ""),
            "note": pair.before.keep_reason,
            "closed": pair.before.paintings > 1,
            "longJump": round(100 * pair.long_jump_mm),
            "lengths": [round(pair.length_mm(layer), 1) for layer in (pair.before, pair.after)],
            "paths": [
                np.rint(100 * np.column_stack([layer.xy_mm, pair.radii_mm(layer)])).astype(int).ravel().tolist()
                for layer in (pair.before, pair.after)
            ],
        }
        for pair in pairs
    ]


def optimize_page(document: OptimizeDocument, result: "Result", dose: Document | None) -> bytes:
    """`dose` is the document of an evaluation of the same two orders."""
    from scanpath_cli.report.paths import LayerPair

    pairs = (LayerPair(*old, new) for old, new in zip(result.plan.numbered_layers(), result.layers, strict=True))
    return (
        page_templates()
        .get_template("optimize.html")
        .render(report=document, browser=browser_data(pairs), dose=dose)
        .encode()
    )


def index_page(
    command: str, rows: Iterable[Document], counts: Counter[str], skipped: Counter[str], folder: Path
) -> Iterator[bytes]:
    def link(page: str) -> str:
        try:
            return quote(os.fsencode(Path(os.path.relpath(page, folder)).as_posix()))
        except ValueError:  # on another drive
            return Path(page).absolute().as_uri()

    template = page_templates().get_template("index.html")
    chunks = template.generate(report=header(), command=command, rows=rows, counts=counts, skipped=skipped, link=link)
    return (chunk.encode() for chunk in chunks)
