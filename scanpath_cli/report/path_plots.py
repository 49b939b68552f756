"""Draws layers in the given and the optimized order, as in the paper's figures 6 and 7."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from scanpath_cli.optimization.pairs import LayerPair
from scanpath_cli.plan import Layer
from scanpath_cli.report import wording
from scanpath_cli.report.paths import spot_radii_mm
from scanpath_cli.report.pictures import BLUE, GREEN, GREY, VERMILLION, beam_title, layer_title

_START = {"marker": "^", "markerfacecolor": GREEN, "markeredgecolor": "black", "linestyle": ""}
_END = {"marker": "s", "markerfacecolor": "white", "markeredgecolor": "black", "linestyle": ""}
_GAP_IN = 0.12
_LEGEND_IN = 0.45


class _Cell(NamedTuple):
    """The room of one layer on a sheet: two square panels, and margins that grow with the font."""

    side_in: float
    font_pt: float

    @property
    def left_in(self) -> float:
        return 0.065 * self.font_pt

    @property
    def above_and_below_in(self) -> float:
        return 0.055 * self.font_pt

    @property
    def width_in(self) -> float:
        return self.left_in + 2 * (self.side_in + _GAP_IN)

    @property
    def height_in(self) -> float:
        return self.side_in + 2 * self.above_and_below_in


def layers_figure(pairs: Sequence[LayerPair]) -> Figure:
    """One layer large, or a sheet of them. Matplotlib's own layout would be far slower for a large sheet."""
    columns = max(1, round(math.sqrt(len(pairs) / 2)))
    rows = math.ceil(len(pairs) / columns)
    cell = _Cell(4.2, 11.0) if len(pairs) == 1 else _Cell(2.1, 8.0)
    height_in = rows * cell.height_in + _LEGEND_IN
    figure = Figure(figsize=(columns * cell.width_in, height_in))
    for index, pair in enumerate(pairs):
        row, column = divmod(index, columns)
        x_in = column * cell.width_in + cell.left_in
        y_in = height_in - (row + 1) * cell.height_in + cell.above_and_below_in
        _draw_pair(figure, pair, cell, x_in, y_in)
    handles = {
        "step": Line2D([], [], color=BLUE),
        "long jump": Line2D([], [], color=VERMILLION, linewidth=2.2),
        "spot, by weight": Line2D([], [], color=GREY, marker="o", linestyle=""),
        "start": Line2D([], [], **_START),  # type: ignore[arg-type]
        "end": Line2D([], [], **_END),  # type: ignore[arg-type]
    }
    figure.legend(handles.values(), handles, loc="lower center", ncols=5, frameon=False, fontsize=cell.font_pt)
    return figure


def _draw_pair(figure: Figure, pair: LayerPair, cell: _Cell, x_in: float, y_in: float) -> None:
    """Both panels and their heading, from the lower left corner of the first."""
    width_in, height_in = figure.get_size_inches()
    side_in, font = cell
    panels = (pair.before, _given_title(pair)), (pair.after, _optimized_title(pair))
    for place, (layer, title) in enumerate(panels):
        left_in = x_in + place * (side_in + _GAP_IN)
        axes = figure.add_axes((left_in / width_in, y_in / height_in, side_in / width_in, side_in / height_in))
        _draw(axes, pair, layer, font)
        axes.set_title(title, fontsize=font, pad=4)
        axes.set_xlabel("x (mm)", fontsize=font, labelpad=2)
        if place == 0:
            axes.set_ylabel("y (mm)", fontsize=font, labelpad=1)
        axes.tick_params(labelsize=font - 1, labelleft=place == 0)
    spots = wording.count(len(pair.before), "spot")
    heading = f"{beam_title(pair.beam)}, {layer_title(pair.number, pair.before)}, {spots}"
    heading_y_in = y_in + side_in + 0.03 * font
    figure.text((x_in + side_in) / width_in, heading_y_in / height_in, heading, ha="center", size=font, weight="bold")


def _given_title(pair: LayerPair) -> str:
    return f"As given: {pair.length_mm(pair.before):,.0f} mm"


def _optimized_title(pair: LayerPair) -> str:
    if pair.before.keep_reason:
        return "Left alone"
    outcome = wording.change(pair.reduction_percent) if pair.reduction_percent else "unchanged"
    return f"Optimized: {pair.length_mm(pair.after):,.0f} mm, {outcome}"


def _draw(axes: Axes, pair: LayerPair, layer: Layer, font: float) -> None:
    xy_mm = layer.xy_mm
    sizes_mm = 2 * spot_radii_mm(pair, layer)
    axes.add_collection(
        EllipseCollection(
            sizes_mm, sizes_mm, 0, units="xy", offsets=xy_mm, offset_transform=axes.transData, color=GREY, linewidths=0
        )
    )
    path_mm = np.concatenate([xy_mm, xy_mm[:1]]) if layer.paintings > 1 else xy_mm
    steps = np.stack([path_mm[:-1], path_mm[1:]], axis=1)
    is_long = pair.is_long_jump(path_mm)
    axes.add_collection(LineCollection(list(steps[~is_long]), colors=BLUE, linewidths=font / 10, capstyle="round"))
    axes.add_collection(
        LineCollection(list(steps[is_long]), colors=VERMILLION, linewidths=font / 5.5, capstyle="round")
    )
    for point, style in ((xy_mm[-1], _END), (xy_mm[0], _START)):
        axes.plot(*point, markersize=0.8 * font, **style)  # type: ignore[arg-type]
    centre_mm = (xy_mm.min(axis=0) + xy_mm.max(axis=0)) / 2
    half_mm = 0.53 * np.ptp(xy_mm, axis=0).max() + pair.step_mm
    axes.set(
        xlim=centre_mm[0] + np.array([-half_mm, half_mm]), ylim=centre_mm[1] + np.array([-half_mm, half_mm]), aspect=1
    )
