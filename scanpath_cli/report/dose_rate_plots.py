"""Draws each order's dose-rate map with its path, and the dose-rate volume histogram."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Circle as CirclePatch
from matplotlib.patches import Rectangle as RectanglePatch

from scanpath_cli.evaluation.beam_run import BeamEvaluation
from scanpath_cli.evaluation.dose_rate import DoseRateViews
from scanpath_cli.evaluation.outcome import OrderName
from scanpath_cli.options.dose_rate import Circle, Rectangle
from scanpath_cli.report.pictures import ORDER_COLOURS, ORDER_LINE_STYLES
from scanpath_cli.report.wording import pass_rate

# The colours run from the threshold over this to the threshold times this.
_COLOUR_RANGE = 2.0
_MOST_SPOTS_DRAWN = 600
_BORDER_MM = 4.0


def draw_dose_rates(figure: Figure | SubFigure, beam: BeamEvaluation) -> None:
    """One row of panels: a map for each order, then the histogram. Some voxel must count in the given order."""
    views, orders = beam.views.dose_rate, beam.orders
    assert views
    threshold = views.options.rate_threshold_gy_per_s
    figure.suptitle(
        f"Dose rate in water above {views.options.dose_threshold_gy:g} Gy. The maps are at a depth of "
        f"{views.depth_mm:g} mm; blue reaches {threshold:g} Gy/s"
    )
    *panels, histogram = figure.subplots(1, len(orders) + 1)
    x, y = views.plane.x, views.plane.y
    rows, columns = np.nonzero(~np.isnan(views.maps_gy_per_s[OrderName.GIVEN]))
    for panel, (order, layers) in zip(panels, orders.items(), strict=True):
        drawn = panel.imshow(
            views.maps_gy_per_s[order],
            colormaps["RdBu"].with_extremes(bad="0.85"),
            LogNorm(threshold / _COLOUR_RANGE, threshold * _COLOUR_RANGE),
            origin="lower",
            extent=(x.edges_mm[0], x.edges_mm[-1], y.edges_mm[0], y.edges_mm[-1]),
            interpolation="nearest",
        )
        if len(layers) == 1 and len(layers[0]) <= _MOST_SPOTS_DRAWN:
            panel.plot(*layers[0].xy_mm.T, ".-", color="black", linewidth=0.6, markersize=2, alpha=0.7)
        _draw_region(panel, views.options.shape)
        panel.set(
            title=order.label,
            xlabel="x (mm)",
            xlim=(x.centres_mm[columns.min()] - _BORDER_MM, x.centres_mm[columns.max()] + _BORDER_MM),
            ylim=(y.centres_mm[rows.min()] - _BORDER_MM, y.centres_mm[rows.max()] + _BORDER_MM),
        )
    panels[0].set_ylabel("y (mm)")
    bar = figure.colorbar(drawn, cax=panels[-1].inset_axes((1.04, 0.0, 0.05, 1.0)), label="Gy/s", extend="both")
    ticks = [threshold / _COLOUR_RANGE, threshold, threshold * _COLOUR_RANGE]
    bar.set_ticks(ticks, labels=[f"{tick:g}" for tick in ticks])
    bar.minorticks_off()
    _draw_histogram(histogram, views)


def _draw_region(panel: Axes, shape: Rectangle | Circle | None) -> None:
    if isinstance(shape, Circle):
        panel.add_patch(CirclePatch((shape.x_mm, shape.y_mm), shape.radius_mm, fill=False, color="gold", lw=2))
    elif shape:
        size_mm = shape.high_x_mm - shape.low_x_mm, shape.high_y_mm - shape.low_y_mm
        panel.add_patch(RectanglePatch((shape.low_x_mm, shape.low_y_mm), *size_mm, fill=False, color="gold", lw=2))


def _draw_histogram(axes: Axes, views: DoseRateViews) -> None:
    threshold = views.options.rate_threshold_gy_per_s
    widest = 1.5 * threshold
    for order, (rates_gy_per_s, percents) in views.histograms.items():
        if not len(percents):
            continue
        coverage_percent = views.summaries[order].coverage_percent or 0.0
        axes.plot(
            np.append(0, rates_gy_per_s),
            np.append(100, percents),
            color=ORDER_COLOURS[order],
            linestyle=ORDER_LINE_STYLES[order],
            linewidth=1.8,
            label=f"{order.label}: {pass_rate(coverage_percent)}%",
        )
        widest = max(widest, rates_gy_per_s[math.floor(0.98 * len(percents))])
    axes.axvline(threshold, color="black", linewidth=0.8)
    axes.set(
        xlabel="dose rate (Gy/s)",
        ylabel="counted volume at or above it (%)",
        xlim=(0, 1.15 * widest),
        ylim=(0, 104),
        yticks=range(0, 101, 25),
    )
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False, borderaxespad=0.2, labelspacing=0.2)
