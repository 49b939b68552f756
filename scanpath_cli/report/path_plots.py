"""Draws layers in the given and the optimized order, as in the paper's figures 6 and 7."""

import math
from collections.abc import Sequence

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


def layers_figure(pairs: Sequence[LayerPair]) -> Figure:
    """One layer large, or a sheet of them. Laid out by hand, which is far quicker for a large sheet."""
    across = max(1, round(math.sqrt(len(pairs) / 2)))
    down = math.ceil(len(pairs) / across)
    side, font = (4.2, 11.0) if len(pairs) == 1 else (2.1, 8.0)
    gap, left, above, below, legend = 0.12, 0.065 * font, 0.055 * font, 0.055 * font, 0.45
    cell_width, cell_height = left + 2 * side + 2 * gap, above + side + below
    width, height = across * cell_width, down * cell_height + legend
    figure = Figure(figsize=(width, height))
    for index, pair in enumerate(pairs):
        x, y = index % across * cell_width + left, height - (index // across + 1) * cell_height + below
        before_mm, after_mm = pair.length_mm(pair.before), pair.length_mm(pair.after)
        outcome = wording.change(pair.reduction_percent) if after_mm != before_mm else "unchanged"
        titles = f"As given: {before_mm:,.0f} mm", f"Optimized: {after_mm:,.0f} mm, {outcome}"
        if pair.before.keep_reason:
            titles = titles[0], "Left alone"
        for column, layer in enumerate((pair.before, pair.after)):
            axes = figure.add_axes(((x + column * (side + gap)) / width, y / height, side / width, side / height))
            _draw(axes, pair, layer, font)
            axes.set_title(titles[column], fontsize=font, pad=4)
            axes.set_xlabel("x (mm)", fontsize=font, labelpad=2)
            axes.set_ylabel("" if column else "y (mm)", fontsize=font, labelpad=1)
            axes.tick_params(labelsize=font - 1, labelleft=not column)
        spots = wording.count(len(pair.before), "spot")
        heading = f"{beam_title(pair.beam)}, {layer_title(pair.number, pair.before)}, {spots}"
        figure.text(
            (x + side) / width, (y + side + 0.03 * font) / height, heading, ha="center", size=font, weight="bold"
        )
    handles = {
        "step": Line2D([], [], color=BLUE),
        "long jump": Line2D([], [], color=VERMILLION, linewidth=2.2),
        "spot, by weight": Line2D([], [], color=GREY, marker="o", linestyle=""),
        "start": Line2D([], [], **_START),  # type: ignore[arg-type]
        "end": Line2D([], [], **_END),  # type: ignore[arg-type]
    }
    figure.legend(handles.values(), handles, loc="lower center", ncols=5, frameon=False, fontsize=font)
    return figure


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
