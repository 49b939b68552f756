"""Draws layers in the given and the optimized order, as in the paper's figures 6 and 7."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scanpath_cli.delivery.timeline import with_corners
from scanpath_cli.optimization.pairs import LayerPair
from scanpath_cli.plan import Floats, Layer
from scanpath_cli.report.content import wording
from scanpath_cli.report.documents.verdict_words import length_change
from scanpath_cli.report.pictures.drawing import (
    BLUE,
    GREEN,
    GREY,
    VERMILLION,
    WHITE,
    Box,
    Discs,
    Drawing,
    Lettering,
    Strokes,
)
from scanpath_cli.report.pictures.panel import Panel, Pen, legend
from scanpath_cli.text import plural

_STEP, _JUMP = Pen(BLUE, 1.0), Pen(VERMILLION, 1.8)
_TRIANGLE = np.array([(0, -4.5), (4, 3), (-4, 3), (0, -4.5)])
_SQUARE = Box(-3.2, -3.2, 6.4, 6.4).outline
# Around each of a layer's two panels.
_LEFT_PT, _ABOVE_PT, _BELOW_PT = 46.0, 38.0, 34.0
_LEGEND_PT = 24.0


def spot_radii_mm(pair: LayerPair, layer: Layer) -> Floats:
    """Areas go with the weights, but no spot vanishes or covers its neighbour."""
    share: Floats = layer.weights / (layer.weights.max() or 1.0)
    # An order for dose or interplay may step further than to a neighbour.
    step_mm = min(pair.step_mm, replace(pair, after=pair.before).step_mm)
    return step_mm * np.maximum(0.38 * np.sqrt(share), 0.07)


def layers_drawing(pairs: Sequence[LayerPair]) -> Drawing:
    """One layer large, or a sheet of them."""
    columns = max(1, round(math.sqrt(len(pairs) / 2)))
    side_pt = 290.0 if len(pairs) == 1 else 180.0
    width_pt, height_pt = 2 * (_LEFT_PT + side_pt), _ABOVE_PT + side_pt + _BELOW_PT
    drawing = Drawing(columns * width_pt + 12, math.ceil(len(pairs) / columns) * height_pt + _LEGEND_PT)
    for index, pair in enumerate(pairs):
        row, column = divmod(index, columns)
        room = Box(column * width_pt + _LEFT_PT, row * height_pt + _ABOVE_PT, side_pt, side_pt)
        drawing.add(Lettering(room.right + _LEFT_PT / 2, room.top - 20, _heading(pair), is_bold=True))
        given = _path_panel(drawing, room, pair, pair.before)
        given.frame(f"As given: {pair.length_mm(pair.before):,.0f} mm", "x (mm)", "y (mm)")
        optimized = _path_panel(drawing, room._replace(left=room.right + _LEFT_PT), pair, pair.after)
        optimized.frame(_optimized_title(pair), "x (mm)")
    _legend(drawing)
    return drawing


def _heading(pair: LayerPair) -> str:
    beam = f"Beam {pair.beam.number} {pair.beam.name[:30]}".strip()
    return f"{beam}, {wording.layer_title(pair.number, pair.before.energy_mev)}, {plural(len(pair.before), 'spot')}"


def _optimized_title(pair: LayerPair) -> str:
    if pair.before.keep_reason:
        return "Left alone"
    outcome = length_change(pair.reduction_percent) if pair.reduction_percent else "unchanged"
    return f"Optimized: {pair.length_mm(pair.after):,.0f} mm, {outcome}"


def _path_panel(drawing: Drawing, room: Box, pair: LayerPair, layer: Layer) -> Panel:
    xy_mm = layer.xy_mm
    x_mm, y_mm = (xy_mm.min(axis=0) + xy_mm.max(axis=0)) / 2
    half_mm = 0.53 * np.ptp(xy_mm, axis=0).max() + pair.step_mm
    panel = Panel(drawing, room, (x_mm - half_mm, x_mm + half_mm), (y_mm - half_mm, y_mm + half_mm))
    spots = panel.points(xy_mm)
    path_mm = np.concatenate([xy_mm, xy_mm[:1]]) if layer.paintings > 1 else xy_mm
    way = panel.points(with_corners(path_mm, pair.machine))
    jumps = np.flatnonzero(pair.is_long_jump(path_mm)).tolist()
    runs = zip([0, *(jump + 1 for jump in jumps)], [*jumps, len(path_mm) - 1], strict=True)

    def between(first: int, last: int) -> Floats:
        stride = 2 if pair.machine.bends_moves else 1
        return way[stride * first : stride * last + 1]

    drawing.add(
        Discs(spots, spot_radii_mm(pair, layer) * room.width / (2 * half_mm), GREY),
        Strokes([between(first, last) for first, last in runs if last > first], _STEP.colour, _STEP.width),
        Strokes([between(jump, jump + 1) for jump in jumps], _JUMP.colour, _JUMP.width),
        Strokes([spots[-1] + _SQUARE], fill=WHITE),
        Strokes([spots[0] + _TRIANGLE], fill=GREEN),
    )
    return panel


def _legend(drawing: Drawing) -> None:
    left, y = drawing.width / 2 - 180, drawing.height - _LEGEND_PT / 2
    legend(drawing, left, y - 5.5, {"step": _STEP})
    legend(drawing, left + 60, y - 5.5, {"long jump": _JUMP})
    spot, start, end = (np.array([left + offset, y]) for offset in (155, 260, 315))
    drawing.add(
        Discs(spot[None], np.array([3.5]), GREY), Strokes([start + _TRIANGLE], fill=GREEN), Strokes([end + _SQUARE])
    )
    for mark, text in ((spot, "spot, by weight"), (start, "start"), (end, "end")):
        drawing.add(Lettering(mark[0] + 9, y + 3, text, "start"))
