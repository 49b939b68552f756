"""Self-contained HTML pages: a plan's report, an evaluation's, and the index of a batch."""

import base64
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
from scanpath_cli.report.document import Document, new_document

if TYPE_CHECKING:
    from scanpath_cli.delivery.results import Evaluation
    from scanpath_cli.optimization import Result
    from scanpath_cli.report.paths import LayerPair

# More pictures than this would make the page too large to file.
_MOST_BEAM_PICTURES = 8


@cache
def _environment() -> Environment:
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


def _browser_data(pairs: "Iterable[LayerPair]") -> list[Document]:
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


def optimize_page(document: Document, result: "Result", dose: Document | None) -> bytes:
    """`dose` is the document of an evaluation of the same two orders."""
    from scanpath_cli.report.paths import LayerPair

    pairs = (LayerPair(*old, new) for old, new in zip(result.plan.numbered_layers(), result.layers, strict=True))
    return (
        _environment()
        .get_template("optimize.html")
        .render(report=document, browser=_browser_data(pairs), dose=dose)
        .encode()
    )


def evaluate_page(document: Document, evaluation: "Evaluation") -> bytes:
    from scanpath_cli.report.dose_plots import evaluation_figure
    from scanpath_cli.report.paths import LayerPair
    from scanpath_cli.report.pictures import picture_bytes
    from scanpath_cli.search.layer import length_bound_mm

    pairs = [
        LayerPair(beam.beam, number, before, after)
        for beam in evaluation.beams
        for number, (before, after) in enumerate(zip(beam.orders["input"], beam.orders["optimized"], strict=True), 1)
    ]
    before_mm = sum(pair.length_mm(pair.before) for pair in pairs)
    after_mm = sum(pair.length_mm(pair.after) for pair in pairs)
    bound_mm = sum(
        pair.length_mm(pair.before)
        if pair.before.keep_reason
        else length_bound_mm(pair.after.xy_mm, pair.after.paintings)
        for pair in pairs
    )
    path = {
        "before_mm": before_mm,
        "after_mm": after_mm,
        "above_optimum_percent": 100 * (after_mm / bound_mm - 1) if bound_mm else 0,
    }
    pictures = [
        base64.b64encode(picture_bytes(evaluation_figure([beam]), "png")).decode()
        for beam in evaluation.beams[:_MOST_BEAM_PICTURES]
    ]
    template = _environment().get_template("evaluate.html")
    return template.render(report=document, browser=_browser_data(pairs), pictures=pictures, path=path).encode()


def index_page(
    command: str, rows: Iterable[Document], counts: Counter[str], skipped: Counter[str], folder: Path
) -> Iterator[bytes]:
    def link(page: str) -> str:
        try:
            return quote(os.fsencode(Path(os.path.relpath(page, folder)).as_posix()))
        except ValueError:  # on another drive
            return Path(page).absolute().as_uri()

    template = _environment().get_template("index.html")
    chunks = template.generate(
        report=new_document("summary"), command=command, rows=rows, counts=counts, skipped=skipped, link=link
    )
    return (chunk.encode() for chunk in chunks)
