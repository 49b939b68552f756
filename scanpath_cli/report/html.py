"""Self-contained HTML pages: a plan's report, an evaluation's, and the index of a batch."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from scanpath_cli.report import printable, record, triage, verdict_table, wording
from scanpath_cli.report.documents import header
from scanpath_cli.report.documents.batch import SummaryDocument
from scanpath_cli.report.documents.optimize import OptimizeDocument

if TYPE_CHECKING:
    from scanpath_cli.evaluation.results import Evaluation
    from scanpath_cli.optimization import Result
    from scanpath_cli.optimization.pairs import LayerPair
    from scanpath_cli.plan import Layer


def _as_plain_text(value: object) -> object:
    if isinstance(value, str) and not isinstance(value, Markup):
        return printable(value)
    return value


@cache
def page_templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_as_plain_text,
    )
    environment.globals.update(wording=wording, verdict_table=verdict_table, record=record)
    environment.filters["fig"] = wording.figure
    environment.filters["quantity_heading"] = triage.heading
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


class BrowserLayer(TypedDict):
    """What browser.js is given. Each path is a flat list of x, y and radius, in hundredths of a millimetre.

    `passStarts` has, for each path, the spots at which its rescanning passes start.
    """

    label: str
    note: str | None
    closed: bool
    longJump: int
    lengths: list[float]
    paths: list[list[int]]
    passStarts: list[list[int]]


def browser_data(pairs: "Iterable[LayerPair]") -> list[BrowserLayer]:
    return [
        {
            "label": _browser_label(pair),
            "note": pair.before.keep_reason,
            "closed": pair.before.paintings > 1,
            "longJump": round(100 * pair.long_jump_mm),
            "lengths": [round(pair.length_mm(layer), 1) for layer in (pair.before, pair.after)],
            "paths": [_browser_path(pair, layer) for layer in (pair.before, pair.after)],
            "passStarts": [_pass_starts(layer) for layer in (pair.before, pair.after)],
        }
        for pair in pairs
    ]


def _browser_label(pair: "LayerPair") -> str:
    parts = [f"Beam {pair.beam.number} {pair.beam.name}".strip(), f"layer {pair.number}"]
    if pair.before.energy_mev:
        parts.append(f"{pair.before.energy_mev:.1f} MeV")
    return printable(", ".join(parts))


def _pass_starts(layer: "Layer") -> list[int]:
    from scanpath_cli.passes import split_passes

    stop_starts, bounds = split_passes(layer.xy_mm)
    return [int(stop_starts[bound]) for bound in bounds[:-1]]


def _browser_path(pair: "LayerPair", layer: "Layer") -> list[int]:
    import numpy as np

    from scanpath_cli.report.paths import spot_radii_mm

    spots_mm = np.column_stack([layer.xy_mm, spot_radii_mm(pair, layer)])
    hundredths: list[int] = np.rint(100 * spots_mm).astype(int).ravel().tolist()
    return hundredths


def optimize_page(document: OptimizeDocument, result: "Result", evaluation: "Evaluation | None") -> bytes:
    """`evaluation` is of the same two orders, where there is one."""
    from scanpath_cli.report.documents.evaluate import evaluate_document
    from scanpath_cli.report.evaluate_wording import assumptions

    page = (
        page_templates()
        .get_template("optimize.html")
        .render(
            report=document,
            browser=browser_data(result.pairs),
            most_changed_layer=result.most_changed_layer,
            assumed=assumptions(evaluate_document(evaluation)) if evaluation else document["dose_assumptions"],
            stamp="",
        )
    )
    return page.encode()


def index_page(
    command: str, rows: Iterable[SummaryDocument], totals: triage.Totals, skipped: Counter[Any], folder: Path
) -> Iterator[bytes]:
    """`rows` come worst first. `folder` is the page's own, from which its links start."""

    def link(page: str) -> str:
        try:
            return quote(os.fsencode(Path(os.path.relpath(page, folder)).as_posix()))
        except ValueError:  # on another drive
            return Path(page).absolute().as_uri()

    template = page_templates().get_template("index.html")
    chunks = template.generate(
        report=header(),
        command=command,
        rows=rows,
        totals=totals,
        worst=next((standing for standing in triage.Standing if totals.standings[standing]), None),
        quantities=[quantity for quantity in triage.COLUMNS_OF if quantity in totals.quantities],
        skipped=skipped,
        link=link,
        triage=triage,
    )
    return (chunk.encode() for chunk in chunks)
