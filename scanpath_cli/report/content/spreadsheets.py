"""The rows of the CSV reports. Their keys are the columns, which scripts depend on."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING

from scanpath_cli.report.content.columns import Row
from scanpath_cli.report.documents.optimize import FiguresEntry, OptimizeDocument

if TYPE_CHECKING:
    from scanpath_cli.optimization import Result
    from scanpath_cli.report.documents.evaluate import EvaluateDocument

TRACE_COLUMNS = ("beam", "layer", "cooling_step", "moves", "temperature_mm", "cost_mm")
_NESTED = ("gamma_histogram", "layers")


def optimize_rows(document: OptimizeDocument) -> Iterator[Row]:
    """One for each layer, each beam and the plan."""
    yield from ({"level": "layer", **layer} for layer in document["layers"])
    yield from ({"level": "beam", **beam} for beam in document["beams"])
    for entry in document["left_alone"]:
        if entry["layer"] is None:
            yield {"level": "beam", "beam": entry["beam"], "left_alone": entry["reason"]}
    figures = set(FiguresEntry.__annotations__).union(*document["beams"])
    yield {
        "level": "plan",
        **{field: value for field, value in document.items() if field in figures},
        "removed": document["removed"],
        "warnings": document["warnings"],
        "scanpath_version": document["scanpath_version"],
        "seed": document["seed"],
        "options": json.dumps(document["options"]),
        "input_sha256": document["input"]["sha256"],
        "output_sha256": document["output"]["sha256"] if document["output"] else None,
        **_verdict_cells(document),
    }


def evaluate_rows(document: "EvaluateDocument") -> Iterator[Row]:
    for result in document["results"]:
        yield {
            **{field: value for field, value in result.items() if field not in _NESTED},
            "assumptions": document["assumptions"] + document["beams"][result["beam_index"]]["assumptions"],
            "warnings": document["warnings"],
            **_verdict_cells(document),
        }


def trace_rows(result: "Result") -> Iterator[Row]:
    for (beam, number, _), solution in zip(result.plan.numbered_layers(), result.solutions, strict=True):
        yield from ({"beam": beam.number, "layer": number, **point._asdict()} for point in solution.trace)


def _verdict_cells(document: "OptimizeDocument | EvaluateDocument") -> Row:
    """The plan's verdict and, with --identify, what names it."""
    verdict = document["verdict"]
    return {"verdict": verdict["rating"], "verdict_headline": verdict["headline"], **document.get("identity", {})}
