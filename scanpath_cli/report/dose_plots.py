"""Draws an evaluation: fluence maps (the paper's figure 8), dose slices and gamma (figure 9)."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from scanpath_cli.delivery.compare import HISTOGRAM_STEP, plateau
from scanpath_cli.delivery.grid import Axis, Image
from scanpath_cli.evaluation.results import BeamEvaluation, OrderName
from scanpath_cli.report import wording
from scanpath_cli.report.pictures import ORDER_COLOURS, beam_title, layer_title

_PANEL_INCHES = 3.0


def evaluation_figure(beams: Sequence[BeamEvaluation]) -> Figure:
    """For each beam at its first setting: the reference, then each order's difference from it."""
    heights = [4.0 + 5.6 * (beam.views.volume is not None) for beam in beams]
    figure = Figure(figsize=(_PANEL_INCHES * (1 + len(beams[0].orders)) + 1.6, sum(heights)), layout="constrained")
    parts = figure.subfigures(len(beams), 1, squeeze=False, height_ratios=heights)
    for part, beam in zip(parts[:, 0], beams, strict=True):
        _draw_beam(part, beam)
    return figure


def _draw_beam(figure: SubFigure, beam: BeamEvaluation) -> None:
    views, setting = beam.views, beam.outcomes[0].setting
    paintings = f", {wording.count(setting.repaint, 'painting')}" if setting.repaint else ""
    figure.suptitle(f"{beam_title(beam.beam)} at {wording.intensity(vars(setting))}{paintings}", weight="bold")
    heights = [3.5, 3.5, 2.3] if views.volume else [1.0]
    rows = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights)[:, 0]

    level = plateau(views.fluence[OrderName.REFERENCE]) or 1.0
    rows[0].suptitle(f"Fluence of {layer_title(views.layer, beam.beam.layers[views.layer - 1])}")
    _draw_maps(rows[0], views.fluence, level, views.pixels.x, views.pixels.y, "y (mm)", "particles a pixel")
    if views.volume and beam.plateau_gy:
        rows[1].suptitle(f"Dose in water at y = {views.slice_y_mm:g} mm")
        panels = _draw_maps(
            rows[1], views.dose_slice_gy, beam.plateau_gy, views.volume.plane.x, views.volume.z, "depth (mm)", "Gy"
        )
        panels[0].invert_yaxis()
        _draw_histogram(rows[2].subplots(), beam)


def _draw_maps(
    figure: SubFigure, maps: dict[OrderName, Image], level: float, x: Axis, y: Axis, y_label: str, unit: str
) -> list[Axes]:
    panels = list(figure.subplots(1, len(maps), sharex=True, sharey=True))
    frame = {"origin": "lower", "extent": (*x.edges_mm[[0, -1]], *y.edges_mm[[0, -1]]), "interpolation": "nearest"}
    differences = {
        name: 100 * (image - maps[OrderName.REFERENCE]) / level
        for name, image in maps.items()
        if name != OrderName.REFERENCE
    }
    # One scale for all orders, so that a paler map is a better one.
    limit = max(max(float(np.abs(image).max()) for image in differences.values()), 0.01)
    figure.colorbar(
        panels[0].imshow(maps[OrderName.REFERENCE], cmap="cividis", **frame), ax=panels[0], label=unit, shrink=0.85
    )
    panels[0].set(title="no transit", ylabel=y_label, xlabel="x (mm)")
    for panel, (name, difference) in zip(panels[1:], differences.items(), strict=True):
        drawn = panel.imshow(difference, cmap="RdBu_r", vmin=-limit, vmax=limit, **frame)
        panel.set(title=f"{name}: up to {np.abs(difference).max():.2f}%", xlabel="x (mm)")
    figure.colorbar(drawn, ax=panels[1:], label="difference (% of plateau)", shrink=0.85)
    return panels


def _draw_histogram(axes: Axes, beam: BeamEvaluation) -> None:
    for outcome, style in zip(beam.outcomes[: len(beam.orders)], ("--", "-", ":"), strict=False):
        if compared := outcome.comparison:
            counts = compared.gamma_histogram
            passing = wording.pass_rate(compared.gamma_pass_percent)
            label = f"{outcome.order}: mean {compared.gamma_mean:.3f}, {passing}% pass"
            edges = HISTOGRAM_STEP * np.arange(len(counts) + 1)
            axes.stairs(counts, edges, color=ORDER_COLOURS[outcome.order], linestyle=style, linewidth=1.8, label=label)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(
        yscale="log",
        xlabel="gamma (the last bin holds all higher values)",
        ylabel="voxels",
        xlim=(0, None),
        ylim=(0.7, None),
    )
    axes.legend(frameon=False, loc="upper right")
