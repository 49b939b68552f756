"""The sections and tables of `scanpath optimize`."""

from collections.abc import Iterable, Sequence
from functools import partial

from scanpath_cli.objectives.base import Reported
from scanpath_cli.objectives.registry import beam_objective
from scanpath_cli.options import Objective
from scanpath_cli.report.blocks import (
    Block,
    Blocks,
    Bullets,
    Column,
    Facts,
    Heading,
    Paragraph,
    Report,
    Table,
    TableRole,
)
from scanpath_cli.report.content import record, wording
from scanpath_cli.report.content.columns import BEAM, ENERGY, LAYER, SPOTS, Layout, Row, before_and_after, number, text
from scanpath_cli.report.content.verdict import besides_doubts, verdict_blocks
from scanpath_cli.report.documents.optimize import OptimizedLayer, OptimizeDocument
from scanpath_cli.report.documents.verdict_words import length_change, pass_rate

_BEST = {
    Objective.LENGTH: "shortest possible",
    Objective.CHEBYSHEV: "least possible Chebyshev length",
    Objective.TIME: "least travel time",
}
_BEAM_NAME = text("Beam", lambda row: row["label"])


def optimize_summary(document: OptimizeDocument, name: str, show_layers: bool) -> Blocks:
    """For the terminal."""
    yield Heading(f"{name}: {wording.size(document)}")
    yield from verdict_blocks(document)
    if show_layers:
        yield layer_table(document)
    yield from _beam_tables(document, names_in_full=False)
    yield from map(Paragraph, _notes(document))
    if "identity" in document:
        yield Facts(record.identity_rows(document["identity"]))
    if _objective(document).is_for_whole_beams:
        yield Bullets("Assumed", document["dose_assumptions"])
    yield Bullets("Left alone", wording.left_alone(document["left_alone"]))
    yield Bullets("Removed", document["removed"])


def optimize_report(document: OptimizeDocument, details: Iterable[Block], assumed: Sequence[str]) -> Report:
    """For a page or a PDF, each with its own `details`."""
    blocks = [
        *record.opening(document),
        Bullets("Notes", _notes(document)),
        Bullets("Removed", document["removed"]),
        Heading("Beams"),
        *_beam_tables(document, names_in_full=True),
        *details,
        Bullets("Assumed", assumed),
    ]
    subtitle = wording.size(document) + ("" if document["output"] else ". Dry run: no plan was written")
    title = f"Scan path of {document['input']['name']}"
    return Report(title, subtitle, blocks, record.footer(document, document["input"], document.get("renewed")))


def layer_table(document: OptimizeDocument) -> Table:
    note = Column("Note", _layer_note, is_text=True, is_detail=True)
    return Table([BEAM, LAYER, ENERGY, *_path_columns(document), note], document["layers"], role=TableRole.LAYERS)


def _objective(document: OptimizeDocument) -> Objective:
    return Objective(document["options"]["objective"])


def _beam_tables(document: OptimizeDocument, names_in_full: bool) -> Blocks:
    rows: list[Row] = [{**beam, "label": wording.beam_label(beam, names_in_full)} for beam in document["beams"]]
    role = TableRole.PLAIN
    if len(rows) > 1:
        rows.append({**document, "label": "Plan", "layer_count": len(document["layers"])})
        role = TableRole.WITH_TOTAL
    yield Table([_BEAM_NAME, number("Layers", "", "layer_count"), *_path_columns(document)], rows, role=role)
    if _objective(document).is_for_whole_beams:
        yield from _objective_table(document, rows)


def _objective_table(document: OptimizeDocument, beams: Sequence[Row]) -> Blocks:
    """Whatever the objective declares that it reports, with a row for each order of each beam."""
    known = [each for each in beam_objective(_objective(document)).reports if each.before_field in document]
    rows: list[Row] = []
    for beam in beams:
        given = {each.title: beam.get(each.before_field) for each in known}
        optimized = {each.title: beam.get(each.after_field) for each in known}
        rows += [{"label": beam["label"], "order": "given", **given}, {"label": "", "order": "optimized", **optimized}]
    if known:
        columns = [_BEAM_NAME, text("Order", lambda row: row["order"]), *map(_reported_column, known)]
        yield Table(columns, rows, "What the objective reports")


def _reported_column(reported: Reported) -> Column:
    layout: Layout = f",.{reported.decimals}f"
    if reported.over and reported.unit == "%":
        # A share is rounded down, so that 100 means all.
        layout = partial(pass_rate, decimals=reported.decimals)
    return number(reported.title, reported.unit, reported.title, layout)


def _path_columns(document: OptimizeDocument) -> list[Column]:
    saving = number("Saved", "", "reduction_percent", lambda percent: f"{percent:.1f}%")
    if _objective(document) is not Objective.LENGTH:
        # Where another objective is served, a longer path is no loss, and so no negative saving.
        saving = number("Change", "", "reduction_percent", lambda percent: f"{-percent:+z.1f}%")
    travel_fields = "travel_time_before_s", "travel_time_after_s"
    return [
        SPOTS,
        number("Given", "mm", "length_before_mm", ",.0f"),
        number("Zigzag", "mm", "length_zigzag_mm", ",.0f"),
        number("Optimized", "mm", "length_after_mm", ",.0f"),
        saving,
        number("Bound", "mm", "lower_bound_mm", ",.0f", is_detail=True),
        before_and_after("Longest jump", "mm", ("longest_jump_before_mm", "longest_jump_after_mm"), ".0f"),
        before_and_after("Travel time", "ms", travel_fields, lambda time_s: f"{1000 * time_s:,.1f}", is_detail=True),
    ]


def _layer_note(layer: OptimizedLayer) -> str:
    notes = []
    if not layer["changed"]:
        notes.append("left alone" if layer["left_alone"] else "as given")
    if layer["passes"] > 1:
        notes.append(f"{layer['passes']} passes")
    if layer["paintings"] > 1:
        notes.append(f"{layer['paintings']} paintings")
    return ", ".join(notes)


def _notes(document: OptimizeDocument) -> list[str]:
    """What there is to say of a new plan, besides its verdict."""
    sentences: list[str | None] = []
    if document["changed"]:
        sentences.append(f"The path is {length_change(document['reduction_percent'])}.")
    elif "forgone_gain_percent" in document:
        sentences.append(f"The plan is unchanged: {wording.forgone_gain(document)}.")
    elif "forgone_verdict" in document:
        sentences.append(f"The plan is unchanged: {wording.forgone_order(document)}")
    else:
        sentences.append("No layer could be improved: the plan is unchanged.")
    if "above_optimum_percent" in document:
        best = _BEST[_objective(document)] + (" with these passes" if _passes(document) else "")
        sentences.append(f"It is at most {wording.gap(document['above_optimum_percent'])} above the {best}.")
    sentences += [
        *document.get("notes", []),
        _passes(document),
        f"Travel time on {document['options']['machine']['name']}: {document['travel_time_before_s']:.3f} s "
        f"given, {document['travel_time_after_s']:.3f} s optimized.",
        document.get("machine_note"),
        "Verified: every layer has the same spots and weights, bit for bit.",
        _label(document),
    ]
    return besides_doubts(document, filter(None, sentences))


def _passes(document: OptimizeDocument) -> str | None:
    """A sentence on the layers that have several rescanning passes, if any has."""
    counts = [layer["passes"] for layer in document["layers"] if layer["passes"] > 1]
    if not counts:
        return None
    number = str(max(counts)) if min(counts) == max(counts) else f"{min(counts)} to {max(counts)}"
    layers = "1 layer has" if len(counts) == 1 else f"{len(counts):,} layers have"
    return f"{layers} {number} rescanning passes; the zigzag and the optimized order keep them."


def _label(document: OptimizeDocument) -> str | None:
    """A sentence on the new plan's label, where there is something to know."""
    asked = document["options"].get("label_sha256") is not None
    if wording.shares_its_label(document):
        advice = "--label gave the old one" if asked else "--label tells the two plans apart"
        return f"The plan's label is unchanged: {advice}."
    if asked and not document["changed"]:
        return "An unchanged plan keeps its label, so --label was not used."
    return None
